//! Maths inside a formula: it becomes nodes of the graph, and its sums become intermediates.

use boundopt_graph::{Function, Graph, Node, ZERO};
use quote::{quote, quote_spanned};
use syn::Expr;
use syn::spanned::Spanned;

use super::terms::leftover_of;
use super::{Lowering, algebra, data};
use crate::resolve::{Form, MAX_INLINE_SUMMANDS, Reduction, Step, Summand, Tree};
use crate::source::Site;

impl Lowering<'_> {
    /// The node of a single number.
    pub(super) fn value(&mut self, tree: &Tree<'_>) -> Node {
        self.values(tree)[0]
    }

    /// A node for each number, flat.
    pub(super) fn values(&mut self, tree: &Tree<'_>) -> Vec<Node> {
        let size = tree.shape.size();
        match &tree.form {
            &Form::Number(value) => vec![self.out.graph.number(value)],
            Form::Data if tree.shape.is_scalar() => {
                vec![self.datum(tree.source, &self.real(tree.source))]
            }
            Form::Data => self.data(tree),
            Form::Entry(entry) => self.entry(entry, tree),
            &Form::Named(number) => self.names[number].clone(),
            Form::List(items) => items.iter().flat_map(|item| self.values(item)).collect(),
            Form::Repeat(entry) => self.values(entry).into_iter().cycle().take(size).collect(),
            Form::Part(whole, offset) => self.values(whole)[*offset..][..size].to_vec(),
            Form::Pick(array, index) => self.pick(array, index, tree),
            Form::Chain(summands) => self.chain(summands, tree),
            Form::Multiply(sides) => self.by_component(sides, size, Graph::multiply),
            Form::Divide(sides) => self.by_component(sides, size, Graph::divide),
            Form::Apply(function, arguments) => {
                let arguments: Vec<Node> = arguments
                    .iter()
                    .map(|argument| self.value(argument))
                    .collect();
                vec![self.out.graph.apply(*function, &arguments)]
            }
            Form::Algebra(method, operands) => {
                let receiver = self.values(&operands[0]);
                let argument = operands
                    .get(1)
                    .map(|operand| self.values(operand))
                    .unwrap_or_default();
                algebra::apply(
                    &mut self.out.graph,
                    *method,
                    operands[0].shape.parts().len(),
                    &receiver,
                    &argument,
                )
            }
            Form::Power(base, exponent) => vec![self.power(base, exponent)],
            Form::Call(path, arguments) => self.call(path, arguments, tree),
            Form::Block(steps, tail) => self.block(steps, |lowering| lowering.values(tail)),
            Form::Branch(choice, arms) => self.branch(*choice, arms, tree.source),
            Form::Piecewise(condition, arms) => self.piecewise(condition, arms),
            Form::Reduce(Reduction::Sum, _) => {
                self.intermediate(Site::of(tree.source), size, |lowering, target| {
                    lowering.add_terms(tree, target)
                })
            }
            Form::Reduce(Reduction::Product, repeat) => self.product(repeat, tree.source),
            Form::Reduce(Reduction::LogSumExp, repeat) => {
                vec![self.log_sum_exp(repeat, tree.source)]
            }
        }
    }

    pub(super) fn block(
        &mut self,
        steps: &[Step<'_>],
        tail: impl FnOnce(&mut Self) -> Vec<Node>,
    ) -> Vec<Node> {
        let (nodes, code) = self.nested(|lowering| {
            lowering.steps(steps);
            tail(lowering)
        });
        self.emit(quote!({ #code }));
        nodes
    }

    /// Data that is an array or a tuple: a leaf for each number.
    fn data(&mut self, tree: &Tree<'_>) -> Vec<Node> {
        let (nodes, names): (Vec<Node>, Vec<syn::Ident>) = (0..tree.shape.size())
            .map(|_| self.data_leaf(tree.source))
            .unzip();
        let places = tree.shape.spell(&|at| {
            let name = &names[at];
            quote!(#name)
        });
        let running = data::running(tree.source);
        let value = self.shaped(tree.source, &tree.shape);
        self.emit(quote!(#running #places = #value;));
        nodes
    }

    /// A product or quotient, of which one side may be a single number for all components.
    fn by_component(
        &mut self,
        sides: &[Tree<'_>; 2],
        size: usize,
        combine: fn(&mut Graph, Node, Node) -> Node,
    ) -> Vec<Node> {
        let a = self.values(&sides[0]);
        let b = self.values(&sides[1]);
        (0..size)
            .map(|at| combine(&mut self.out.graph, a[at % a.len()], b[at % b.len()]))
            .collect()
    }

    /// `a · w + b` inside a loss is one intermediate, so that its row of the Jacobian is whole.
    /// Summands that do not vary stay outside, as do those that other rows may share.
    fn chain(&mut self, summands: &[Summand<'_>], tree: &Tree<'_>) -> Vec<Node> {
        let size = tree.shape.size();
        let may_join = |summand: &&Summand<'_>| {
            tree.is_ordered
                || summand.tree.varies && (!summand.tree.shares || summand.tree.splits())
        };
        let joined: Vec<&Summand<'_>> = summands.iter().filter(may_join).collect();
        let has_sum = joined
            .iter()
            .any(|summand| summand.tree.reduces && summand.tree.splits());
        let joins = has_sum && joined.len() > 1 || joined.len() > MAX_INLINE_SUMMANDS;
        let mut totals = vec![ZERO; size];
        if joins {
            totals = self.intermediate(Site::of(tree.source), size, |lowering, target| {
                let rest = lowering.split_chain(joined.iter().copied(), size, target);
                lowering.push_term(&rest, &leftover_of(joined.into_iter()), target);
            });
        }
        for summand in summands
            .iter()
            .filter(|summand| !(joins && may_join(summand)))
        {
            let values = self.values(&summand.tree);
            self.accumulate(&mut totals, summand, &values);
        }
        totals
    }

    fn power(&mut self, base: &Tree<'_>, exponent: &Expr) -> Node {
        let base = self.value(base);
        let code = self.expression(exponent);
        let exponent = self.datum(
            exponent,
            &quote_spanned!(exponent.span()=> __boundopt::data::exponent(#code)),
        );
        self.out.graph.apply(Function::Powi, &[base, exponent])
    }
}
