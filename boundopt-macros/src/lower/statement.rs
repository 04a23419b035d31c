//! The code of declarations, the objective and constraints.

use boundopt_graph::Traits;
use proc_macro2::TokenStream;
use quote::quote;
use syn::Ident;
use syn::ext::IdentExt;

use super::data::{self, builder, local};
use super::terms::leftover_of;
use super::{Lowering, Role, Space, Target};
use crate::resolve::{Item, Limits, Summand};
use crate::shape::Shape;
use crate::source::Site;
use crate::syntax::{Axis, Declaration, Kind};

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
        shape: declaration.shape.clone(),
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
                let shape = &self.out.spaces[space].shape;
                let bounds = self.bounds(bounds, shape);
                let start = self.spread_or(start, &quote!(0.0), shape);
                self.declare(
                    space,
                    &quote!(#builder.variables::<#shape>(#space, #bounds, #start)?;),
                );
            }
            &Item::Parameter { space, value } => {
                let shape = &self.out.spaces[space].shape;
                let value = self.spread(value, shape);
                self.declare(
                    space,
                    &quote!(#builder.parameters::<#shape>(#space, #value)?;),
                );
            }
            Item::Constraint {
                space,
                summands,
                limits,
            } => {
                self.out.spaces[*space].shape = summands[0].tree.shape.clone();
                let lower = |lowering: &mut Self| lowering.constraint(*space, summands, limits);
                let is_single = self.resolved.declarations[*space].dimensions.is_empty();
                let body = if is_single {
                    self.nested(lower).1
                } else {
                    self.framed(lower)
                };
                self.declare(*space, &body);
            }
            Item::Objective { keyword, tree } => {
                let space = self.add_space(Role::Objective, Site::of(keyword));
                let row = local("row", space);
                self.out.objective = space;
                self.out.maximizes = *keyword == "maximize";
                self.emit(quote!(let #row: u32 = #builder.row(#space)?;));
                self.add_terms(tree, &Target::new(space, row));
            }
        }
    }

    fn declare(&mut self, space: usize, body: &TokenStream) {
        let declaration = self.resolved.declarations[space];
        self.for_each_entry(space, &declaration.name, &declaration.axes(), body);
    }

    /// Gives a space its shape, or room for one more indexed `let`, and runs `body` for each entry.
    pub(super) fn for_each_entry(
        &mut self,
        space: usize,
        name: &Ident,
        axes: &[Axis<'_>],
        body: &TokenStream,
    ) {
        let builder = builder();
        let grid = local("grid", space);
        let within = self.out.spaces[space].shape.extents().unwrap_or_default();
        let dimension = |start: TokenStream, end: TokenStream, is_closed: bool| quote!(__boundopt::Dimension { start: #start, end: #end, is_closed: #is_closed });
        let outer = axes.iter().map(|axis| {
            let start = axis
                .start
                .map_or_else(|| quote!(0), |start| self.whole(start));
            dimension(start, self.whole(axis.end), axis.is_closed)
        });
        let dimensions: Vec<TokenStream> = outer
            .chain(
                within
                    .iter()
                    .map(|length| dimension(quote!(0), quote!(#length), false)),
            )
            .collect();
        let mut code = self.without_jumps(body);
        for (at, axis) in axes.iter().enumerate().rev() {
            let index = axis.index.map_or_else(|| quote!(_), |index| quote!(#index));
            code = quote!(for #index in #grid.indices(#at) { #code });
        }
        let running = data::running(name);
        let rank = dimensions.len();
        let inner_rank = within.len();
        self.emit(quote! {
            #running
            let #grid: __boundopt::Grid<#rank> = #builder.declare_entries(#space, &[#(#dimensions),*], #inner_rank)?;
            #code
        });
    }

    fn constraint(&mut self, space: usize, summands: &[Summand<'_>], limits: &Limits<'_>) {
        let builder = builder();
        let row = local("row", space);
        let shape: &Shape = &summands[0].tree.shape;
        let range = match *limits {
            Limits::Within(bounds) => self.bounds(Some(bounds), shape),
            Limits::At {
                is_lower,
                is_upper,
                value,
            } => {
                let limit = local("limit", 0);
                let value = self.spread_or(value, &quote!(0.0), shape);
                let end = |is_set: bool, infinity: TokenStream| {
                    if is_set {
                        quote!(#limit)
                    } else {
                        self.spread_or(None, &infinity, shape)
                    }
                };
                let lower = end(is_lower, quote!(f64::NEG_INFINITY));
                let upper = end(is_upper, quote!(f64::INFINITY));
                quote!({ let #limit: #shape = #value; #lower..=#upper })
            }
        };
        let running = data::running(&self.resolved.declarations[space].name);
        self.emit(
            quote!(#running let #row: u32 = #builder.constraints::<#shape>(#space, #range)?;),
        );
        let target = Target::new(space, row);
        let rest = self.split_chain(summands.iter(), shape.size(), &target);
        self.push_term(&rest, &leftover_of(summands.iter()), &target);
    }
}
