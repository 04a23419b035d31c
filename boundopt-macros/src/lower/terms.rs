//! Maths that is added to rows: sums and branches there split into terms of their own.

use boundopt_graph::{Graph, Node, ZERO};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote_spanned};
use syn::spanned::Spanned;

use super::{Lowering, Target};
use crate::resolve::{Form, Reduction, Summand, Tree};

/// The source of what stays of `tree` when its sums and branches have split off.
fn leftover(tree: &Tree<'_>) -> TokenStream {
    match &tree.result().form {
        Form::Chain(summands) if tree.splits() => leftover_of(summands.iter()),
        _ => tree.result().source.to_token_stream(),
    }
}

pub(super) fn leftover_of<'t>(summands: impl Iterator<Item = &'t Summand<'t>>) -> TokenStream {
    let stays = |summand: &&Summand<'_>| {
        !matches!(
            summand.tree.result().form,
            Form::Reduce(Reduction::Sum, _) | Form::Branch(..)
        )
    };
    let mut tokens = TokenStream::new();
    for Summand {
        is_subtracted,
        tree,
    } in summands.filter(stays)
    {
        if tree.scaled().is_some_and(|(_, rest)| rest.is_sum()) {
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

impl Lowering<'_> {
    /// Adds the whole of `tree` to the target.
    pub(super) fn add_terms(&mut self, tree: &Tree<'_>, target: &Target) {
        let rest = self.split(tree, target);
        self.push_term(&rest, &leftover(tree), target);
    }

    /// Adds the sums and branches in `tree` to the target, and returns the rest, unscaled.
    fn split(&mut self, tree: &Tree<'_>, target: &Target) -> Vec<Node> {
        match &tree.form {
            Form::Chain(summands) => {
                return self.split_chain(summands.iter(), tree.shape.size(), target);
            }
            Form::Block(steps, tail) => {
                return self.block(steps, |lowering| lowering.split(tail, target));
            }
            Form::Reduce(Reduction::Sum, repeat) => self.repeat(repeat, |lowering| {
                let rest = lowering.split(&repeat.body, target);
                let source = leftover(&repeat.body);
                if !lowering.push_linear(&rest, &source, target) {
                    lowering.push_term(&rest, &source, target);
                }
            }),
            Form::Branch(choice, arms) => {
                let lower_arm =
                    |arm: &Tree<'_>| self.nested(|lowering| lowering.add_terms(arm, target)).1;
                let arms: Vec<TokenStream> = arms.iter().map(lower_arm).collect();
                self.emit(self.choose(*choice, &arms));
            }
            _ => return self.split_product(tree, target),
        }
        vec![ZERO; tree.shape.size()]
    }

    /// The same for anything else, which may be a constant factor on something that splits.
    fn split_product(&mut self, tree: &Tree<'_>, target: &Target) -> Vec<Node> {
        let Some((factor, rest)) = tree.scaled() else {
            return self.values(tree);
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
        rest.into_iter()
            .map(|rest| combine(&mut self.out.graph, rest, factor))
            .collect()
    }

    pub(super) fn split_chain<'t>(
        &mut self,
        summands: impl Iterator<Item = &'t Summand<'t>>,
        width: usize,
        target: &Target,
    ) -> Vec<Node> {
        let negated = Target {
            scale: self.out.graph.negate(target.scale),
            ..target.clone()
        };
        let mut totals = vec![ZERO; width];
        for summand in summands {
            let rest = self.split(
                &summand.tree,
                if summand.is_subtracted {
                    &negated
                } else {
                    target
                },
            );
            self.accumulate(&mut totals, summand, &rest);
        }
        totals
    }

    pub(super) fn accumulate(
        &mut self,
        totals: &mut [Node],
        summand: &Summand<'_>,
        values: &[Node],
    ) {
        let combine = if summand.is_subtracted {
            Graph::subtract
        } else {
            Graph::add
        };
        for (total, &value) in totals.iter_mut().zip(values) {
            *total = combine(&mut self.out.graph, *total, value);
        }
    }
}
