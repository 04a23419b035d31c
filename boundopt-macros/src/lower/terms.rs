//! Maths that is added to a row: sums and branches there split into terms of their own.

use boundopt_graph::{GENERAL, Graph, Node, ONE, Operation, ZERO};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::Expr;
use syn::spanned::Spanned;

use super::data::{self, builder, local};
use super::{Leaf, Lowering, Role, Target, Term};
use crate::resolve::{Choice, Form, Loop, Summand, Tree};
use crate::source::Site;

/// A multiplication or a division.
type Combine = fn(&mut Graph, Node, Node) -> Node;

/// Whether a sum or a branch on data is added to `tree`, perhaps with a constant factor.
pub(super) fn splits(tree: &Tree<'_>) -> bool {
    match &tree.form {
        Form::Sum(_) | Form::Branch(..) => true,
        Form::Chain(summands) => summands.iter().any(|summand| splits(&summand.tree)),
        Form::Block(_, tail) => splits(tail),
        Form::Multiply(_) | Form::Divide(_) => scaled(tree).is_some(),
        _ => false,
    }
}

/// The constant factor or divisor of a product, and the part that splits.
fn scaled<'a>(tree: &'a Tree<'a>) -> Option<(&'a Tree<'a>, &'a Tree<'a>)> {
    let (sides, may_swap) = match &tree.form {
        Form::Multiply(sides) => (sides, true),
        Form::Divide(sides) => (sides, false),
        _ => return None,
    };
    let (factor, rest): (&Tree<'a>, &Tree<'a>) = if may_swap && sides[1].varies {
        (&sides[0], &sides[1])
    } else {
        (&sides[1], &sides[0])
    };
    (!factor.varies && rest.varies && splits(rest)).then_some((factor, rest))
}

/// The source of what stays of `tree` when its sums and branches have split off.
fn leftover(tree: &Tree<'_>) -> TokenStream {
    match &tree.result().form {
        Form::Chain(summands) if splits(tree) => leftover_of(summands.iter()),
        _ => tree.result().source.to_token_stream(),
    }
}

pub(super) fn leftover_of<'t>(summands: impl Iterator<Item = &'t Summand<'t>>) -> TokenStream {
    let stays = |summand: &&Summand<'_>| {
        !matches!(summand.tree.result().form, Form::Sum(_) | Form::Branch(..))
    };
    let mut tokens = TokenStream::new();
    for Summand {
        is_subtracted,
        tree,
    } in summands.filter(stays)
    {
        if scaled(tree).is_some_and(|(_, rest)| matches!(rest.form, Form::Sum(_))) {
            continue;
        }
        let source = tree.source;
        match is_subtracted {
            true => tokens.extend(quote_spanned!(source.span()=> -)),
            false if !tokens.is_empty() => tokens.extend(quote_spanned!(source.span()=> +)),
            false => {}
        }
        tokens.extend(if let Form::Chain(_) = tree.form {
            quote_spanned!(source.span()=> (#source))
        } else {
            source.to_token_stream()
        });
    }
    tokens
}

/// An `if` or `match` on data, with this code in its arms.
pub(super) fn choose(choice: Choice<'_>, arms: &[TokenStream]) -> TokenStream {
    match choice {
        Choice::If(condition) => {
            let running = data::running(condition);
            let test = data::expression(condition);
            quote!(#running if #test #({ #arms })else*)
        }
        Choice::Match(branch) => {
            let running = data::running(&branch.expr);
            let subject = data::expression(&branch.expr);
            let heads = branch.arms.iter().map(|arm| {
                let pattern = &arm.pat;
                let guard = arm.guard.as_ref().map(|(_, guard)| data::expression(guard));
                guard.map_or_else(|| quote!(#pattern), |guard| quote!(#pattern if #guard))
            });
            quote!(#running match #subject { #(#heads => { #arms })* })
        }
    }
}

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
    let (slot, coefficient): (Node, Node) = monomial(graph, inner)?;
    Some((slot, combine(graph, coefficient, factor)))
}

impl Lowering<'_> {
    /// Adds the whole of `tree` to the target.
    pub(super) fn add_terms(&mut self, tree: &Tree<'_>, target: &Target) {
        let rest = self.split(tree, target);
        self.push_term(rest, &leftover(tree), target);
    }

    /// Adds the sums and branches in `tree` to the target, and returns the rest, unscaled.
    fn split(&mut self, tree: &Tree<'_>, target: &Target) -> Node {
        match &tree.form {
            Form::Chain(summands) => self.split_chain(summands.iter(), target),
            Form::Block(steps, tail) => self.block(steps, |lowering| lowering.split(tail, target)),
            Form::Sum(repeat) => {
                self.repeat(repeat, |lowering| {
                    let rest = lowering.split(&repeat.body, target);
                    let source = leftover(&repeat.body);
                    if !lowering.push_linear(rest, &source, target) {
                        lowering.push_term(rest, &source, target);
                    }
                });
                ZERO
            }
            Form::Branch(choice, arms) => {
                let arms: Vec<TokenStream> = arms
                    .iter()
                    .map(|arm| self.nested(|lowering| lowering.add_terms(arm, target)).1)
                    .collect();
                self.emit(choose(*choice, &arms));
                ZERO
            }
            _ => {
                let Some((factor, rest)) = scaled(tree) else {
                    return self.value(tree);
                };
                let combine = if let Form::Divide(_) = tree.form {
                    Graph::divide
                } else {
                    Graph::multiply
                };
                let factor = self.value(factor);
                let inner = Target {
                    scale: combine(&mut self.out.graph, target.scale, factor),
                    ..target.clone()
                };
                let rest = self.split(rest, &inner);
                combine(&mut self.out.graph, rest, factor)
            }
        }
    }

    pub(super) fn split_chain<'t>(
        &mut self,
        summands: impl Iterator<Item = &'t Summand<'t>>,
        target: &Target,
    ) -> Node {
        let negated = Target {
            scale: self.out.graph.negate(target.scale),
            ..target.clone()
        };
        summands.fold(ZERO, |total, summand| {
            let rest = self.split(
                &summand.tree,
                if summand.is_subtracted {
                    &negated
                } else {
                    target
                },
            );
            self.accumulate(total, summand, rest)
        })
    }

    pub(super) fn accumulate(&mut self, total: Node, summand: &Summand<'_>, value: Node) -> Node {
        if summand.is_subtracted {
            self.out.graph.subtract(total, value)
        } else {
            self.out.graph.add(total, value)
        }
    }

    /// A loop over the items of a sum or product.
    fn repeat(&mut self, repeat: &Loop<'_>, body: impl FnOnce(&mut Self)) {
        let item = local("item", 0);
        let pattern = repeat.pattern;
        let running = data::running(repeat.items);
        let items = data::expression(repeat.items);
        let body = self.framed(body);
        let items = quote_spanned!(repeat.items.span()=> (#items));
        self.emit(quote!(#running for #item in #items { let #pattern = #item; #body }));
    }

    /// A new computed space with one more row each time that this code runs. Returns a slot that
    /// reads the row, which `fill` adds terms to.
    pub(super) fn intermediate(
        &mut self,
        site: Site,
        fill: impl FnOnce(&mut Self, &Target),
    ) -> Node {
        let builder = builder();
        let space = self.add_space(Role::Intermediate, site);
        self.read_row(space, &quote!(#builder.row(#space)?), fill)
    }

    fn read_row(
        &mut self,
        space: usize,
        new_row: &TokenStream,
        fill: impl FnOnce(&mut Self, &Target),
    ) -> Node {
        let (leaf, row) = self.leaf(Leaf::Slot {
            space,
            is_scalar: false,
        });
        self.emit(quote!(#row = #new_row;));
        // The row is computed whatever the conditions around it say.
        let guards: Vec<Node> = std::mem::take(&mut self.guards);
        fill(
            self,
            &Target {
                space,
                row,
                scale: ONE,
            },
        );
        self.guards = guards;
        self.out.graph.leaf(leaf, self.out.spaces[space].traits)
    }

    /// Each factor gets a row of its own, and the run time multiplies them.
    pub(super) fn product(&mut self, repeat: &Loop<'_>, source: &Expr) -> Node {
        let space = self.add_space(Role::Intermediate, Site::of(source));
        let factors = self.add_space(Role::Intermediate, Site::of(repeat.body.result().source));
        let builder = builder();
        let recorder = local("product", space);
        let row = local("row", factors);
        self.prologue.extend(quote!(let mut #recorder: __boundopt::ProductRecorder = __boundopt::ProductRecorder::new(#space, #factors);));
        self.epilogue.extend(quote!(#recorder.finish(#builder)?;));
        self.read_row(space, &quote!(#recorder.row(#builder)?), |lowering, _| {
            lowering.repeat(repeat, |lowering| {
                lowering.emit(quote!(let #row: u32 = #builder.row(#factors)?;));
                lowering.add_terms(
                    &repeat.body,
                    &Target {
                        space: factors,
                        row,
                        scale: ONE,
                    },
                );
            });
            let mut traits = lowering.out.spaces[factors].traits;
            traits.degree = GENERAL * traits.degree.min(1);
            lowering.out.spaces[space].traits = traits;
        })
    }

    /// The formula that `rest` adds to the target, which takes on its traits.
    fn root(&mut self, rest: Node, target: &Target) -> Node {
        let root = self.out.graph.multiply(target.scale, rest);
        let traits = &mut self.out.spaces[target.space].traits;
        *traits = traits.plus(self.out.graph.traits(root));
        root
    }

    /// The space of a slot, and the code of its index; `None` for a datum.
    fn slot(&self, leaf: usize) -> Option<(usize, TokenStream)> {
        let Leaf::Slot { space, is_scalar } = self.out.leaves[leaf] else {
            return None;
        };
        let name = local("leaf", leaf);
        Some((space, if is_scalar { quote!(0) } else { quote!(#name) }))
    }

    /// Records an element of a new term, here.
    pub(super) fn push_term(&mut self, rest: Node, source: &TokenStream, target: &Target) {
        let root = self.root(rest, target);
        if root == ZERO {
            return;
        }
        let mut inputs: Vec<(Node, usize)> = self.out.graph.leaves(root);
        inputs.sort_by_key(|&(_, leaf)| matches!(self.out.leaves[leaf], Leaf::Datum(_)));
        let (spaces, indices): (Vec<usize>, Vec<TokenStream>) = inputs
            .iter()
            .filter_map(|&(_, leaf)| self.slot(leaf))
            .unzip();
        let values = inputs[spaces.len()..]
            .iter()
            .map(|&(_, leaf)| local("leaf", leaf));
        let builder = builder();
        let recorder = local("term", self.out.terms.len());
        let number = self.out.terms.len();
        let formula = crate::emit::formula_name(number);
        let Target { space, row, .. } = target;
        self.prologue.extend(quote!(let mut #recorder: __boundopt::Recorder = __boundopt::Recorder::new(&#formula, &[#space, #(#spaces),*]);));
        self.epilogue.extend(quote!(#recorder.finish(#builder)?;));
        self.emit(quote!(#recorder.push(#builder, &[#row, #(#indices),*], &[#(#values),*])?;));
        self.out.terms.push(Term {
            root,
            site: Site::of(source),
            span: source.span(),
            inputs,
            is_in_loop: self.frames.len() > 1,
        });
    }

    /// Records an entry of a sparse matrix instead, if `rest` is data times one slot.
    fn push_linear(&mut self, rest: Node, source: &TokenStream, target: &Target) -> bool {
        let root = self.root(rest, target);
        let Some((slot, coefficient)) = monomial(&mut self.out.graph, root) else {
            return false;
        };
        let Some((from, index)) = self
            .out
            .graph
            .leaves(slot)
            .first()
            .and_then(|&(_, leaf)| self.slot(leaf))
        else {
            return false;
        };
        let site = Site::of(source);
        let data: Vec<(Node, usize)> = self.out.graph.leaves(coefficient);
        let datum = match data[..] {
            [(_, leaf)] if let Leaf::Datum(datum) = &self.out.leaves[leaf] => datum,
            _ => &site,
        };
        let values = data.iter().map(|&(_, leaf)| local("leaf", leaf));
        let coefficient =
            crate::emit::inline(&self.out.graph, coefficient, &data, &quote!([#(#values),*]));
        let builder = builder();
        let recorder = local("linear", self.out.linear_terms);
        let Target { space, row, .. } = target;
        self.prologue.extend(quote!(let mut #recorder: __boundopt::LinearRecorder = __boundopt::LinearRecorder::new(&#site, #space, #from);));
        self.epilogue.extend(quote!(#recorder.submit(#builder);));
        let push = quote!(#recorder.push(#builder, #row, #index, #coefficient, &#datum)?;);
        self.emit(push);
        self.out.linear_terms += 1;
        true
    }
}
