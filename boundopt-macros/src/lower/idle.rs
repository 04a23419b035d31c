//! The code that finds, in `new`, the rows of intermediates that data makes idle.
//!
//! Inside one formula the graph knows where a zero of data makes a part constant. This carries it
//! across an intermediate: outward for a sum that is zero, and inward for one that is not needed.

use boundopt_graph::{Comparison, Node, Operation, Truth, ZERO, Zeros};
use proc_macro2::TokenStream;
use quote::quote;

use super::data::{builder, local};
use super::{Leaf, Lowering, Role, Target};

impl Lowering<'_> {
    /// If it matters whether a slot's row is zero at any point, sets a datum that says so.
    pub(super) fn flag_vanishing(&mut self, slot: Node) {
        let Some((space, row)) = self
            .slot(slot)
            .filter(|(space, _)| self.assumed.tracked.contains(space))
        else {
            return;
        };
        let flag = self.flags.get(&slot).copied().unwrap_or_else(|| {
            let (leaf, _) = self.leaf(Leaf::Datum(self.out.spaces[space].site.clone()));
            let flag = self.out.graph.leaf(leaf, Default::default());
            let vanishes = self.out.graph.compare(Comparison::Equal, flag, ZERO);
            self.out.graph.set_vanishing(slot, vanishes);
            self.flags.insert(slot, flag);
            flag
        });
        if let Operation::Leaf(leaf) = self.out.graph.operation(flag) {
            let builder = builder();
            let name = local("leaf", leaf);
            self.emit(quote!(#name = #builder.varying(#space, #row);));
        }
    }

    /// Notes what a new element of the target reads and adds, and returns the flags of its slots.
    pub(super) fn note_element(&mut self, roots: &[Node], target: &Target) -> Vec<Node> {
        let slots = self.computed_slots(roots);
        let is_tracked = self.assumed.tracked.contains(&target.space);
        if is_tracked || self.out.graph.has_cusp(roots) {
            self.found
                .tracked
                .extend(slots.iter().map(|&(_, space)| space));
        }
        if self.out.graph.may_be_steep(roots)
            || slots.iter().any(|(_, space)| self.steep.contains(space))
        {
            self.steep.insert(target.space);
        }
        if is_tracked {
            let zeros = Zeros::new(&mut self.out.graph, roots);
            for (offset, &root) in (0_u32..).zip(roots) {
                let builder = builder();
                let is_zero = self.truth(zeros.is_zero(root));
                let Target { space, row, .. } = target;
                self.emit(
                    quote!(if !(#is_zero) { #builder.set_varying(#space, #row + #offset, true)?; }),
                );
            }
        }
        slots
            .iter()
            .filter_map(|(slot, _)| self.flags.get(slot).copied())
            .collect()
    }

    /// Notes rows that the run time fills, which can be steep and other than zero.
    pub(super) fn note_opaque(&mut self, target: &Target, width: usize) {
        let Target { space, row, .. } = target;
        self.steep.insert(*space);
        if self.assumed.tracked.contains(space) {
            let builder = builder();
            let offsets = 0..width as u32;
            self.emit(quote!(#(#builder.set_varying(#space, #row + #offsets, true)?;)*));
        }
    }

    /// Notes a factor of a product, which is zero at any point if the factor is.
    pub(super) fn note_factor(&mut self, factors: usize, factor: &syn::Ident, product: &Target) {
        let Target { space, row, .. } = product;
        if self.assumed.tracked.contains(space) {
            let builder = builder();
            self.found.tracked.insert(factors);
            self.emit(quote!(if #builder.varying(#factors, #factor) == 0.0 { #builder.set_varying(#space, #row, false)?; }));
        }
    }

    /// Code that tells `recorder` of the steep slots that its next element does without.
    pub(super) fn sever(
        &mut self,
        roots: &[Node],
        inputs: &[(Node, usize)],
        recorder: &syn::Ident,
    ) -> TokenStream {
        let mut slots = self.computed_slots(roots);
        slots.retain(|(_, space)| self.steep.contains(space));
        let mut code = TokenStream::new();
        if slots.is_empty() {
            return code;
        }
        let needs = Zeros::new(&mut self.out.graph, roots).needs(&mut self.out.graph);
        for (place, (node, _)) in inputs.iter().enumerate() {
            if slots.iter().any(|(slot, _)| slot == node) && needs[node] != Truth::Always {
                let builder = builder();
                let is_needed = self.truth(needs[node]);
                code.extend(quote!(if !(#is_needed) { #recorder.sever(#builder, #place)?; }));
            }
        }
        code
    }

    /// Notes that some rows of a space may turn out not to be needed.
    pub(super) fn spare_rows_of(&mut self, space: usize) {
        if self.steep.contains(&space) {
            let builder = builder();
            self.prologue
                .extend(quote!(#builder.spare_unneeded_rows();));
        }
    }

    /// The slots of some formulas that read intermediates, with their spaces.
    fn computed_slots(&self, roots: &[Node]) -> Vec<(Node, usize)> {
        let slots = self
            .out
            .graph
            .leaves(roots)
            .into_iter()
            .filter_map(|(node, _)| Some((node, self.slot(node)?.0)));
        slots
            .filter(|&(_, space)| self.out.spaces[space].role == Role::Intermediate)
            .collect()
    }

    /// Code for a condition on data.
    fn truth(&self, truth: Truth) -> TokenStream {
        match truth {
            Truth::Never => quote!(false),
            Truth::Always => quote!(true),
            Truth::When(condition) => self.inline(condition),
        }
    }
}
