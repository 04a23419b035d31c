//! The code that records one element of a term.

use boundopt_graph::{Graph, Node, ONE, Operation, ZERO};
use proc_macro2::TokenStream;
use quote::quote;
use syn::spanned::Spanned;

use super::data::{builder, local};
use super::{Leaf, Lowering, Target, Term};
use crate::source::Site;

/// A multiplication or a division.
type Combine = fn(&mut Graph, Node, Node) -> Node;

/// The slot of a formula that is data times one slot, and the data's formula.
fn monomial(graph: &mut Graph, node: Node) -> Option<(Node, Node)> {
    let operands = graph.operands(node).to_vec();
    let is_data = |operand: Node| graph.traits(operand).is_data();
    let (inner, factor, combine): (Node, Node, Combine) =
        match (graph.operation(node), &operands[..]) {
            (Operation::Leaf(_), _) => {
                return (graph.traits(node).degree > 0).then_some((node, ONE));
            }
            (Operation::Negate, &[inner]) => (inner, graph.number(-1.0), Graph::multiply),
            (Operation::Multiply, &[inner, factor] | &[factor, inner]) if is_data(factor) => {
                (inner, factor, Graph::multiply)
            }
            (Operation::Divide, &[inner, divisor]) if is_data(divisor) => {
                (inner, divisor, Graph::divide)
            }
            _ => return None,
        };
    let (slot, coefficient) = monomial(graph, inner)?;
    Some((slot, combine(graph, coefficient, factor)))
}

impl Lowering<'_> {
    /// The formulas that `rest` adds to the target, which takes on their traits.
    fn roots(&mut self, rest: &[Node], target: &Target) -> Vec<Node> {
        let root = |&rest: &Node| {
            let root = self.out.graph.multiply(target.scale, rest);
            let traits = &mut self.out.spaces[target.space].traits;
            *traits = traits.plus(self.out.graph.traits(root));
            root
        };
        rest.iter().map(root).collect()
    }

    /// The space of a node that is a slot, and the code of its index.
    pub(super) fn slot(&self, node: Node) -> Option<(usize, TokenStream)> {
        let Operation::Leaf(leaf) = self.out.graph.operation(node) else {
            return None;
        };
        let Leaf::Slot { space, fixed } = self.out.leaves[leaf] else {
            return None;
        };
        let name = local("leaf", leaf);
        Some((
            space,
            fixed.map_or_else(|| quote!(#name), |index| quote!(#index)),
        ))
    }

    /// Code that computes a node of data, here.
    pub(super) fn inline(&self, node: Node) -> TokenStream {
        let data = self.out.graph.leaves(&[node]);
        let values = data.iter().map(|&(_, leaf)| local("leaf", leaf));
        crate::emit::inline(&self.out.graph, node, &data, &quote!([#(#values),*]))
    }

    /// Records an element of a new term, here. It adds one of `rest` to each of the target's rows.
    pub(super) fn push_term(&mut self, rest: &[Node], source: &TokenStream, target: &Target) {
        let roots = self.roots(rest, target);
        if roots.iter().all(|&root| root == ZERO) {
            return;
        }
        let flags = self.note_element(&roots, target);
        let mut inputs = self.out.graph.leaves(&[&roots[..], &flags].concat());
        inputs.sort_by_key(|&(_, leaf)| matches!(self.out.leaves[leaf], Leaf::Datum(_)));
        let (spaces, indices): (Vec<usize>, Vec<TokenStream>) = inputs
            .iter()
            .filter_map(|&(node, _)| self.slot(node))
            .unzip();
        let values = inputs[spaces.len()..]
            .iter()
            .map(|&(_, leaf)| local("leaf", leaf));
        let builder = builder();
        let number = self.out.terms.len();
        let recorder = local("term", number);
        let severing = self.sever(&roots, &inputs, &recorder);
        let formula = crate::emit::formula_name(number);
        let Target { space, row, .. } = target;
        self.prologue.extend(quote!(let mut #recorder = __boundopt::Recorder::new(&#formula, &[#space, #(#spaces),*]);));
        self.epilogue.extend(quote!(#recorder.finish(#builder)?;));
        self.emit(
            quote!(#severing #recorder.push(#builder, &[#row, #(#indices),*], &[#(#values),*])?;),
        );
        self.out.terms.push(Term {
            roots,
            site: Site::of(source),
            span: source.span(),
            inputs,
            role: self.out.spaces[*space].role,
            is_in_loop: self.frames.len() > 1,
            is_in_recurrence: !self.recurrences.is_empty(),
        });
    }

    /// Records entries of sparse matrices instead, if each of `rest` is data times one slot.
    pub(super) fn push_linear(
        &mut self,
        rest: &[Node],
        source: &TokenStream,
        target: &Target,
    ) -> bool {
        let roots = self.roots(rest, target);
        let entry = |root: Node| {
            let (slot, coefficient) = monomial(&mut self.out.graph, root)?;
            Some((self.slot(slot)?, coefficient))
        };
        let Some(entries) = roots.iter().copied().map(entry).collect::<Option<Vec<_>>>() else {
            return false;
        };
        self.note_element(&roots, target);
        let site = Site::of(source);
        for (offset, ((from, index), coefficient)) in (0_u32..).zip(entries) {
            let data = self.out.graph.leaves(&[coefficient]);
            let datum = match data[..] {
                [(_, leaf)] if let Leaf::Datum(datum) = &self.out.leaves[leaf] => datum,
                _ => &site,
            };
            let coefficient = self.inline(coefficient);
            let builder = builder();
            let recorder = local("linear", self.out.linear_terms);
            let Target { space, row, .. } = target;
            self.prologue.extend(
                quote!(let mut #recorder = __boundopt::LinearRecorder::new(&#site, #space, #from);),
            );
            self.epilogue.extend(quote!(#recorder.submit(#builder);));
            let push =
                quote!(#recorder.push(#builder, #row + #offset, #index, #coefficient, &#datum)?;);
            self.emit(push);
            self.out.linear_terms += 1;
            self.spare_rows_of(from);
        }
        true
    }
}
