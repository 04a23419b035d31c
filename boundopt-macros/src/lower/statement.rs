//! The code of declarations, the objective, constraints and `let`.

use boundopt_graph::{Node, ONE, Operation, Traits};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{Expr, Pat};

use super::data::{self, builder, local};
use super::terms::leftover_of;
use super::{Lowering, Role, Space, Target};
use crate::resolve::{Item, Limits, Name, Step, Summand, Tree};
use crate::source::Site;
use crate::syntax::{Declaration, Kind};

/// A `let` with more leaves than this is not copied into the terms of inner loops.
const MAX_COPIED_LEAVES: usize = 8;

pub(super) fn space(declaration: &Declaration) -> Space {
    let (role, traits) = match declaration.kind {
        Kind::Variable => (Role::Variable, Traits::VARIABLE),
        Kind::Parameter => (Role::Parameter, Traits::PARAMETER),
        Kind::Constraint => (Role::Constraint, Traits::default()),
    };
    Space {
        role,
        site: Site::of(&declaration.name.unraw()),
        traits,
    }
}

impl Lowering<'_> {
    pub(super) fn item(&mut self, item: &Item<'_>) {
        let builder = builder();
        match item {
            Item::Steps(steps) => self.steps(steps),
            &Item::Variable {
                space,
                bounds,
                start,
            } => {
                let bounds = data::bounds(bounds);
                let start = start.map_or_else(|| quote!(0.0), data::real);
                self.declare(space, quote!(#builder.variable(#space, #bounds, #start)?;));
            }
            &Item::Parameter { space, value } => {
                let value = data::real(value);
                self.declare(space, quote!(#builder.parameter(#space, #value)?;));
            }
            Item::Constraint {
                space,
                summands,
                limits,
            } => {
                let lower = |lowering: &mut Self| lowering.constraint(*space, summands, limits);
                let is_scalar = self.resolved.declarations[*space].dimensions.is_empty();
                let body = if is_scalar {
                    self.nested(lower).1
                } else {
                    self.framed(lower)
                };
                self.declare(*space, body);
            }
            Item::Objective { keyword, tree } => {
                let space = self.add_space(Role::Objective, Site::of(keyword));
                let row = local("row", space);
                (self.out.objective, self.out.maximizes) = (space, *keyword == "maximize");
                self.emit(quote!(let #row: u32 = #builder.row(#space)?;));
                self.add_terms(
                    tree,
                    &Target {
                        space,
                        row,
                        scale: ONE,
                    },
                );
            }
        }
    }

    /// Declares a space's shape, and runs `body` for each entry.
    fn declare(&mut self, space: usize, body: TokenStream) {
        let declaration = self.resolved.declarations[space];
        let builder = builder();
        let grid = local("grid", space);
        let rank = declaration.dimensions.len();
        let limits = declaration.dimensions.iter().map(|dimension| {
            let start = dimension
                .start
                .as_deref()
                .map_or_else(|| quote!(0), data::whole);
            let end = data::whole(&dimension.end);
            let is_closed = dimension.is_closed;
            quote!(__boundopt::Dimension { start: #start, end: #end, is_closed: #is_closed })
        });
        let mut code = body;
        for (axis, dimension) in declaration.dimensions.iter().enumerate().rev() {
            let index = dimension
                .index
                .as_ref()
                .map_or_else(|| quote!(_), |index| quote!(#index));
            code = quote!(for #index in #grid.indices(#axis) { #code });
        }
        let running = data::running(&declaration.name);
        self.emit(quote! {
            #running
            let #grid: __boundopt::Grid<#rank> = #builder.declare(#space, &[#(#limits),*])?;
            #code
        });
    }

    fn constraint(&mut self, space: usize, summands: &[Summand<'_>], limits: &Limits<'_>) {
        let builder = builder();
        let row = local("row", space);
        let range = match *limits {
            Limits::Within(bounds) => data::bounds(Some(bounds)),
            Limits::At {
                is_lower,
                is_upper,
                value,
            } => {
                let limit = local("limit", 0);
                let value = value.map_or_else(|| quote!(0.0), data::real);
                let lower = if is_lower {
                    quote!(#limit)
                } else {
                    quote!(f64::NEG_INFINITY)
                };
                let upper = if is_upper {
                    quote!(#limit)
                } else {
                    quote!(f64::INFINITY)
                };
                quote!({ let #limit: f64 = #value; #lower..=#upper })
            }
        };
        let running = data::running(&self.resolved.declarations[space].name);
        self.emit(quote!(#running let #row: u32 = #builder.constraint(#space, #range)?;));
        let target = Target {
            space,
            row,
            scale: ONE,
        };
        let rest = self.split_chain(summands.iter(), &target);
        self.push_term(rest, &leftover_of(summands.iter()), &target);
    }

    pub(super) fn steps(&mut self, steps: &[Step<'_>]) {
        for step in steps {
            match step {
                Step::Data(statement) => self.emit(data::statement(statement)),
                Step::Bind(parts) if parts.is_empty() => {}
                Step::Bind(parts) => {
                    let (patterns, values): (Vec<&Pat>, Vec<&Expr>) = parts.iter().copied().unzip();
                    let values = values.into_iter().map(data::expression);
                    self.emit(quote!(let (#(#patterns,)*) = (#(#values,)*);));
                }
                Step::Name(number, tree) => {
                    self.names[*number] = self.named(&self.resolved.names[*number], tree)
                }
            }
        }
    }

    /// The node of a maths `let`. A cheap formula becomes part of each term that uses it, which
    /// keeps the Hessian plainly sparse. A costly one that many elements would repeat becomes an
    /// intermediate, as a sum does.
    fn named(&mut self, name: &Name, tree: &Tree<'_>) -> Node {
        let spaces = self.out.spaces.len();
        let node = self.value(tree);
        let operations: Vec<Operation> = self
            .out
            .graph
            .reachable(&[node])
            .into_iter()
            .map(|node| self.out.graph.operation(node))
            .collect();
        let has_call = operations
            .iter()
            .any(|operation| matches!(operation, Operation::Call { .. }));
        let is_costly = has_call
            || operations
                .iter()
                .any(|operation| matches!(operation, Operation::Apply(_)))
            || operations
                .iter()
                .filter(|operation| matches!(operation, Operation::Leaf(_)))
                .count()
                > MAX_COPIED_LEAVES;
        if is_costly && name.is_used_in_loop || has_call && name.is_used_by_several {
            return self.intermediate(Site::of(&name.ident), |lowering, target| {
                lowering.push_term(node, &tree.source.to_token_stream(), target)
            });
        }
        if let (Operation::Leaf(_), Some(space)) = (
            self.out.graph.operation(node),
            self.out.spaces.get_mut(spaces),
        ) {
            space.site = Site::of(&name.ident);
        }
        node
    }
}
