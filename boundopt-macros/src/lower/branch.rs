//! Choices inside a formula: by data, and by conditions on maths.

use boundopt_graph::{Comparison, Node, Operation, ZERO};
use proc_macro2::TokenStream;
use quote::quote;
use syn::Expr;

use super::Lowering;
use super::data::{self, builder};
use crate::resolve::{Choice, Condition, Tree};

/// A condition's node, and code for whether the data lets it be true, and lets it be false.
struct Test {
    node: Node,
    may_hold: TokenStream,
    may_fail: TokenStream,
}

impl Lowering<'_> {
    /// An `if` or `match` on data, with this code in its arms.
    pub(super) fn choose(&self, choice: Choice<'_>, arms: &[TokenStream]) -> TokenStream {
        match choice {
            Choice::If(condition) => {
                let running = data::running(condition);
                let test = self.expression(condition);
                quote!(#running if #test #({ #arms })else*)
            }
            Choice::Match(branch) => {
                let running = data::running(&branch.expr);
                let subject = self.expression(&branch.expr);
                let heads = branch.arms.iter().map(|arm| {
                    let pattern = &arm.pat;
                    let guard = arm.guard.as_ref().map(|(_, guard)| self.expression(guard));
                    guard.map_or_else(|| quote!(#pattern), |guard| quote!(#pattern if #guard))
                });
                quote!(#running match #subject { #(#heads => { #arms })* })
            }
        }
    }

    /// A branch on data. A datum holds the number of the arm that was taken.
    pub(super) fn branch(
        &mut self,
        choice: Choice<'_>,
        arms: &[Tree<'_>],
        source: &Expr,
    ) -> Vec<Node> {
        let (taken, name) = self.data_leaf(source);
        let lower_arm = |(number, arm): (usize, &Tree<'_>)| {
            let (nodes, code) = self.nested(|lowering| lowering.values(arm));
            let number = number as f64;
            (nodes, quote!(#name = #number; #code))
        };
        let (options, codes): (Vec<Vec<Node>>, Vec<TokenStream>) =
            arms.iter().enumerate().map(lower_arm).unzip();
        self.emit(self.choose(choice, &codes));
        self.numbered(taken, options)
    }

    /// The entry of an array at an index that is data.
    pub(super) fn pick(&mut self, array: &Tree<'_>, index: &Expr, tree: &Tree<'_>) -> Vec<Node> {
        let options: Vec<Vec<Node>> = self
            .values(array)
            .chunks(tree.shape.size())
            .map(Vec::from)
            .collect();
        let builder = builder();
        let length = options.len();
        let index = self.whole(index);
        let taken = self.datum(tree.source, &quote!(#builder.component(#index, #length)?));
        self.numbered(taken, options)
    }

    /// The option whose number is the datum `taken`.
    fn numbered(&mut self, taken: Node, options: Vec<Vec<Node>>) -> Vec<Node> {
        let mut options = options.into_iter().enumerate().rev();
        let last = options.next().map_or(vec![ZERO], |(_, nodes)| nodes);
        options.fold(last, |otherwise, (number, nodes)| {
            let number = self.out.graph.number(number as f64);
            let is_taken = self.out.graph.compare(Comparison::Equal, taken, number);
            self.select(is_taken, &nodes, &otherwise)
        })
    }

    fn select(&mut self, condition: Node, then: &[Node], otherwise: &[Node]) -> Vec<Node> {
        then.iter()
            .zip(otherwise)
            .map(|(&a, &b)| self.out.graph.select(condition, a, b))
            .collect()
    }

    pub(super) fn piecewise(
        &mut self,
        condition: &Condition<'_>,
        arms: &[Tree<'_>; 2],
    ) -> Vec<Node> {
        let test = self.test(condition);
        let then = self.when(&test, |lowering| lowering.values(&arms[0]));
        let opposite = self.opposite(&test);
        let otherwise = self.when(&opposite, |lowering| lowering.values(&arms[1]));
        self.select(test.node, &then, &otherwise)
    }

    /// Lowers what matters only if `test` holds. Its data runs unless other data rules that out,
    /// so that `i > 0 && x[i - 1] > 0.0` is safe.
    fn when<T>(&mut self, test: &Test, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.guards.push(test.node);
        let (result, code) = self.nested(lower);
        self.guards.pop();
        let may_hold = &test.may_hold;
        self.emit(quote!(if #may_hold { #code }));
        result
    }

    fn opposite(&mut self, test: &Test) -> Test {
        Test {
            node: self.out.graph.node(Operation::Not, &[test.node]),
            may_hold: test.may_fail.clone(),
            may_fail: test.may_hold.clone(),
        }
    }

    fn test(&mut self, condition: &Condition<'_>) -> Test {
        match condition {
            Condition::Data(source) => {
                let (node, name) = self.data_leaf(source);
                self.emit(self.choose(Choice::If(source), &[quote!(#name = 1.0;)]));
                let node = self.out.graph.compare(Comparison::Unequal, node, ZERO);
                Test {
                    node,
                    may_hold: quote!((#name != 0.0)),
                    may_fail: quote!((#name == 0.0)),
                }
            }
            Condition::Compare(comparison, sides) => {
                let left = self.value(&sides[0]);
                let right = self.value(&sides[1]);
                Test {
                    node: self.out.graph.compare(*comparison, left, right),
                    may_hold: quote!(true),
                    may_fail: quote!(true),
                }
            }
            Condition::Not(inner) => {
                let inner = self.test(inner);
                self.opposite(&inner)
            }
            Condition::And(parts) | Condition::Or(parts) => {
                let is_and = matches!(condition, Condition::And(_));
                let left = self.test(&parts[0]);
                let opposite = self.opposite(&left);
                let right = self.when(if is_and { &left } else { &opposite }, |lowering| {
                    lowering.test(&parts[1])
                });
                let (operation, holds, fails) = if is_and {
                    (Operation::And, quote!(&&), quote!(||))
                } else {
                    (Operation::Or, quote!(||), quote!(&&))
                };
                let Test {
                    may_hold: left_holds,
                    may_fail: left_fails,
                    ..
                } = &left;
                let Test {
                    may_hold: right_holds,
                    may_fail: right_fails,
                    ..
                } = &right;
                Test {
                    node: self.out.graph.node(operation, &[left.node, right.node]),
                    may_hold: quote!((#left_holds #holds #right_holds)),
                    may_fail: quote!((#left_fails #fails #right_fails)),
                }
            }
        }
    }
}
