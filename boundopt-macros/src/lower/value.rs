//! Maths inside a formula: it becomes nodes of the graph, and its sums become intermediates.

use boundopt_graph::{Comparison, Function, Node, Operation, ZERO};
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, ExprPath, Ident};

use super::data::{self, builder, local};
use super::terms::{choose, leftover_of, splits};
use super::{Leaf, Lowering};
use crate::resolve::{Choice, Condition, Form, Step, Summand, Tree};
use crate::source::Site;

/// A longer run of summands inside a nonlinear function would give a large dense block.
const MAX_INLINE_SUMMANDS: usize = 32;

/// A condition's node, and code for whether the data lets it be true, and lets it be false.
struct Test {
    node: Node,
    may_hold: TokenStream,
    may_fail: TokenStream,
}

impl Lowering<'_> {
    pub(super) fn value(&mut self, tree: &Tree<'_>) -> Node {
        match &tree.form {
            &Form::Number(value) => self.out.graph.number(value),
            Form::Data => self.datum(tree.source, &data::real(tree.source)),
            Form::Entry {
                space,
                indices,
                key,
            } => self.entry(*space, indices, key.as_deref(), tree.source),
            &Form::Named(number) => self.names[number],
            Form::Chain(summands) => self.chain(summands, tree.source),
            Form::Multiply(sides) => {
                let a = self.value(&sides[0]);
                let b = self.value(&sides[1]);
                self.out.graph.multiply(a, b)
            }
            Form::Divide(sides) => {
                let a = self.value(&sides[0]);
                let b = self.value(&sides[1]);
                self.out.graph.divide(a, b)
            }
            Form::Apply(function, arguments) => {
                let arguments: Vec<Node> = arguments
                    .iter()
                    .map(|argument| self.value(argument))
                    .collect();
                self.out.graph.apply(*function, &arguments)
            }
            Form::Power(base, exponent) => self.power(base, exponent),
            Form::Call(path, arguments) => self.call(path, arguments),
            Form::Block(steps, tail) => self.block(steps, |lowering| lowering.value(tail)),
            Form::Branch(choice, arms) => self.branch(*choice, arms, tree.source),
            Form::Piecewise(condition, arms) => self.piecewise(condition, arms),
            Form::Sum(_) => self.intermediate(Site::of(tree.source), |lowering, target| {
                lowering.add_terms(tree, target)
            }),
            Form::Product(repeat) => self.product(repeat, tree.source),
        }
    }

    pub(super) fn block(
        &mut self,
        steps: &[Step<'_>],
        tail: impl FnOnce(&mut Self) -> Node,
    ) -> Node {
        let (node, code) = self.nested(|lowering| {
            lowering.steps(steps);
            tail(lowering)
        });
        self.emit(quote!({ #code }));
        node
    }

    fn entry(&mut self, space: usize, indices: &[&Expr], key: Option<&str>, source: &Expr) -> Node {
        let is_scalar = indices.is_empty();
        let new_slot = |lowering: &mut Self| {
            let (leaf, _) = lowering.leaf(Leaf::Slot { space, is_scalar });
            (
                lowering
                    .out
                    .graph
                    .leaf(leaf, lowering.out.spaces[space].traits),
                leaf,
            )
        };
        if is_scalar {
            let node = self
                .scalars
                .get(&space)
                .copied()
                .unwrap_or_else(|| new_slot(self).0);
            self.scalars.insert(space, node);
            return node;
        }

        let key = key.map(|key| (space, key.to_owned()));
        let earlier: Option<(Node, usize)> = key
            .as_ref()
            .and_then(|key| self.frames.last()?.slots.get(key).copied());
        let (node, leaf) = earlier.unwrap_or_else(|| new_slot(self));
        if let Some((frame, key)) = self.frames.last_mut().zip(key) {
            frame.slots.insert(key, (node, leaf));
        }
        let builder = builder();
        let name = local("leaf", leaf);
        let grid = local("grid", space);
        let site = Site::of(source);
        let indices = indices.iter().map(|index| data::whole(index));
        let is_hot = self.frames.len() > 1
            && self
                .frames
                .last()
                .is_some_and(|frame| frame.slots.len() <= MAX_INLINE_SUMMANDS);
        let position = if is_hot {
            quote!(position)
        } else {
            quote!(position_by_call)
        };
        self.emit(quote!(#builder.at(&#site); #name = #grid.#position([#(#indices),*], #name, #builder)?;),
        );
        node
    }

    /// `a · w + b` inside a loss is one intermediate, so that its row of the Jacobian is whole.
    /// Summands that do not vary stay outside, as do those that other rows may share.
    fn chain(&mut self, summands: &[Summand<'_>], source: &Expr) -> Node {
        let may_join = |summand: &&Summand<'_>| {
            summand.tree.varies && (!summand.tree.shares || splits(&summand.tree))
        };
        let joined: Vec<&Summand<'_>> = summands.iter().filter(may_join).collect();
        let has_sum = joined
            .iter()
            .any(|summand| summand.tree.reduces && splits(&summand.tree));
        let joins = has_sum && joined.len() > 1 || joined.len() > MAX_INLINE_SUMMANDS;
        let mut total = ZERO;
        if joins {
            total = self.intermediate(Site::of(source), |lowering, target| {
                let rest = lowering.split_chain(joined.iter().copied(), target);
                lowering.push_term(rest, &leftover_of(joined.into_iter()), target);
            });
        }
        for summand in summands
            .iter()
            .filter(|summand| !(joins && may_join(summand)))
        {
            let value = self.value(&summand.tree);
            total = self.accumulate(total, summand, value);
        }
        total
    }

    fn power(&mut self, base: &Tree<'_>, exponent: &Expr) -> Node {
        let base = self.value(base);
        let code = data::expression(exponent);
        let exponent = self.datum(
            exponent,
            &quote_spanned!(exponent.span()=> __boundopt::data::exponent(#code)),
        );
        self.out.graph.apply(Function::Powi, &[base, exponent])
    }

    fn call(&mut self, path: &ExprPath, arguments: &[Tree<'_>]) -> Node {
        let names: Vec<Ident> = (0..arguments.len())
            .map(|place| local("argument", place))
            .collect();
        let mut maths = Vec::new();
        let mut given = Vec::new();
        let mut values = Vec::new();
        let (record, record_name): (Node, Ident) = self.data_leaf(path);
        // In a branch that the maths does not take, the record is 0 and the function is not run.
        let guarded = self.guards.iter().fold(record, |record, &guard| {
            self.out.graph.select(guard, record, ZERO)
        });
        let mut operands: Vec<Node> = vec![guarded];
        for (argument, name) in arguments.iter().zip(&names) {
            if argument.is_data() {
                given.push(name);
                values.push(data::expression(argument.source));
            } else {
                maths.push(name);
                operands.push(self.value(argument));
            }
        }

        let function = self.calls;
        self.calls += 1;
        let builder = builder();
        let call = local("call", function);
        let count = maths.len();
        let instance =
            quote_spanned!(path.span()=> |[#(#maths),*], (#(#given,)*)| #path(#(#names),*));
        let running = data::running(path);
        self.prologue
            .extend(quote!(let mut #call = __boundopt::Call::<_, #count>::default();));
        self.epilogue.extend(quote!(#builder.add_call(#call);));
        let record = quote_spanned!(path.span()=> #call.record((#(#values,)*), #instance, #instance, #instance));
        self.emit(quote!(#running #record_name = #record;));
        let result = self
            .out
            .graph
            .node(Operation::Call { function, order: 0 }, &operands);
        self.out.graph.node(Operation::Output(0), &[result])
    }

    /// A branch on data. A datum holds the number of the arm that was taken.
    fn branch(&mut self, choice: Choice<'_>, arms: &[Tree<'_>], source: &Expr) -> Node {
        let (taken, name): (Node, Ident) = self.data_leaf(source);
        let mut lower_arm = |(number, arm): (usize, &Tree<'_>)| {
            let (node, code) = self.nested(|lowering| lowering.value(arm));
            let number = number as f64;
            (node, quote!(#name = #number; #code))
        };
        let (nodes, codes): (Vec<Node>, Vec<TokenStream>) =
            arms.iter().enumerate().map(&mut lower_arm).unzip();
        self.emit(choose(choice, &codes));
        let mut arms = nodes.into_iter().enumerate().rev();
        let last = arms.next().map_or(ZERO, |(_, node)| node);
        arms.fold(last, |otherwise, (number, node)| {
            let number = self.out.graph.number(number as f64);
            let is_taken = self.out.graph.compare(Comparison::Equal, taken, number);
            self.out.graph.select(is_taken, node, otherwise)
        })
    }

    fn piecewise(&mut self, condition: &Condition<'_>, arms: &[Tree<'_>; 2]) -> Node {
        let test = self.test(condition);
        let then = self.when(&test, |lowering| lowering.value(&arms[0]));
        let opposite = self.opposite(&test);
        let otherwise = self.when(&opposite, |lowering| lowering.value(&arms[1]));
        self.out.graph.select(test.node, then, otherwise)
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
                self.emit(choose(Choice::If(source), &[quote!(#name = 1.0;)]));
                let node = self.out.graph.compare(Comparison::Unequal, node, ZERO);
                Test {
                    node,
                    may_hold: quote!((#name != 0.0)),
                    may_fail: quote!((#name == 0.0)),
                }
            }
            Condition::Compare(comparison, [left, right]) => {
                let left = self.value(left);
                let right = self.value(right);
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
                let opposite: Test = self.opposite(&left);
                let right = self.when(if is_and { &left } else { &opposite }, |lowering| {
                    lowering.test(&parts[1])
                });
                let [both, either]: [TokenStream; 2] = [quote!(&&), quote!(||)];
                let (operation, holds, fails) = if is_and {
                    (Operation::And, both, either)
                } else {
                    (Operation::Or, either, both)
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
