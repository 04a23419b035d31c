//! The code of `let`s of every kind, and of closures.

use boundopt_graph::{Node, Operation};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, Stmt};

use super::data::{self, builder, local};
use super::{Lowering, Role, Target};
use crate::resolve::{Definition, Name, Step, Tree};
use crate::source::Site;

/// A `let` with more leaves than this is not copied into the terms of inner loops.
const MAX_COPIED_LEAVES: usize = 8;

impl Lowering<'_> {
    pub(super) fn steps(&mut self, steps: &[Step<'_>]) {
        for step in steps {
            match step {
                Step::Data(statement) => self.emit(self.statement(statement)),
                &Step::Hold(number, kind, value) => {
                    let held = local("held", number);
                    let kind = kind.iter();
                    let running = data::running(value);
                    let value = self.expression(value);
                    self.emit(quote!(#running let #held #(: #kind)* = #value;));
                }
                &Step::Settle(number) => {
                    let held = local("held", number);
                    self.emit(quote!({
                        use __boundopt::given::Settle as _;
                        __boundopt::given::Given(&#held).settle();
                    }));
                }
                &Step::Bind(pattern, number) => {
                    let held = local("held", number);
                    self.emit(quote!(let #pattern = #held;));
                }
                Step::Count(pattern, count) => self.emit(quote!(let #pattern = #count;)),
                Step::Name(number, tree) => {
                    self.names[*number] = self.named(&self.resolved.names[*number], tree)
                }
                Step::Check(kind, shape) => {
                    let zeros = shape.spell(&|_| quote_spanned!(kind.span()=> 0.0_f64));
                    self.emit(quote!(let _: #kind = #zeros;));
                }
                Step::Indexed(definition) => self.indexed(definition),
                &Step::Closure(number) => self.closure(number),
                &Step::Restore { closure, capture } => {
                    let name = &self.resolved.closures[closure].captures[capture].name;
                    let borrow = local(&format!("capture_{closure}"), capture);
                    self.emit(quote! {
                        let #name = {
                            use __boundopt::given::{RestoreBorrow as _, RestoreCopy as _};
                            (&&__boundopt::given::Given(#borrow)).restore()
                        };
                    });
                }
            }
        }
    }

    /// The nodes of a maths `let`. A cheap formula becomes part of each term that uses it, which
    /// keeps the Hessian plainly sparse. A costly one that many elements would repeat becomes an
    /// intermediate, as a sum does.
    fn named(&mut self, name: &Name, tree: &Tree<'_>) -> Vec<Node> {
        let spaces = self.out.spaces.len();
        let nodes = self.values(tree);
        let graph = &self.out.graph;
        let operations: Vec<Operation> = graph
            .reachable(&nodes)
            .into_iter()
            .map(|node| graph.operation(node))
            .collect();
        let count =
            |is_counted: fn(&&Operation) -> bool| operations.iter().filter(is_counted).count();
        let leaves = count(|operation| matches!(operation, Operation::Leaf(_)));
        let has_call = count(|operation| matches!(operation, Operation::Call { .. })) > 0;
        let is_costly = has_call
            || count(|operation| matches!(operation, Operation::Apply(_))) > 0
            || leaves > MAX_COPIED_LEAVES * nodes.len();
        if is_costly && name.is_used_in_loop || has_call && name.is_used_by_several {
            return self.intermediate(name.site.clone(), nodes.len(), |lowering, target| {
                lowering.push_term(&nodes, &tree.source.to_token_stream(), target);
            });
        }
        if let Some(space) = self
            .out
            .spaces
            .get_mut(spaces)
            .filter(|_| leaves == operations.len())
        {
            space.site = name.site.clone();
        }
        nodes
    }

    /// An indexed `let` is an intermediate, with rows for all its entries each time that it runs.
    fn indexed(&mut self, definition: &Definition<'_>) {
        let Definition {
            number,
            name,
            axes,
            body,
            is_recurrent,
        } = definition;
        let space = self.add_space(Role::Intermediate, Site::of(name));
        self.out.spaces[space].shape = body.shape.clone();
        self.indexed.insert(*number, space);
        let builder = builder();
        let grid = local("grid", space);
        let next = local("next", space);
        let row = local("row", space);
        let width = body.shape.size() as u32;
        self.recurrences.extend(is_recurrent.then_some(space));
        let code =
            self.framed(|lowering| lowering.add_terms(body, &Target::new(space, row.clone())));
        self.recurrences.retain(|&other| other != space);
        self.emit(quote!(let mut #next: u32 = 0;));
        self.for_each_entry(
            space,
            name,
            axes,
            &quote!(let #row: u32 = #grid.first_row() + #next; #next += #width; #code),
        );
        self.spare_rows_of(space);
        if *is_recurrent {
            self.prologue
                .extend(quote!(#builder.add_recurrence(#space);));
            self.found
                .degrees
                .insert(space, self.out.spaces[space].traits.degree);
        }
    }

    /// Borrows what a call must restore, and keeps the closure as Rust if data needs it.
    fn closure(&mut self, number: usize) {
        let closure = &self.resolved.closures[number];
        for (place, capture) in closure
            .captures
            .iter()
            .enumerate()
            .filter(|(_, capture)| capture.is_restored)
        {
            let name = &capture.name;
            let borrow = local(&format!("capture_{number}"), place);
            let value = if capture.is_snapshot {
                quote!(::core::clone::Clone::clone(&#name))
            } else {
                quote!(#name)
            };
            self.emit(quote!(let #borrow = &#value;));
        }
        let Some(mut statement) = closure.statement.filter(|_| closure.is_kept).cloned() else {
            return;
        };
        // The expansions still need what it would move, unless they have copies.
        if closure.is_expanded
            && !closure.captures.iter().any(|capture| capture.is_snapshot)
            && let Stmt::Local(syn::Local {
                init: Some(init), ..
            }) = &mut statement
            && let Expr::Closure(syntax) = &mut *init.expr
        {
            syntax.capture = None;
        }
        self.emit(self.statement(&statement));
    }
}
