//! The convex part of a formula's Hessian: Gauss-Newton, for any formula.
//!
//! The Hessian is a sum, over the operations, of each one's adjoint times its own curvature along
//! its operands' gradients. This keeps the summands that curve upwards, from the root down to the
//! squares. A square of `r` gives `2 ∇r ∇rᵀ`, and what lies beneath it is left out. A robust loss
//! above it is concave, and so only weighs it, as in iteratively reweighted least squares.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::jet::{Jets, by_node};
use crate::{Comparison, Function, Graph, Node, ONE, Operation, ZERO};

/// A stand-in for a formula's second derivatives that, times the formula's weight, has no negative
/// eigenvalue.
#[derive(Clone, Default)]
pub struct Convex {
    /// One triangle, with no entry that the exact one lacks.
    pub second: BTreeMap<(Node, Node), Node>,
    /// The leaves that are reached other than through a square.
    pub outer: BTreeSet<Node>,
}

/// Where a node stands on a way down from the root.
#[derive(Clone, Copy)]
enum Level {
    Outer,
    /// Beneath a square.
    Residual,
}

/// The convex part of `root`, whose nodes have these `jets`, in a sum where it has this `weight`.
/// There is none if a user's function stands outside the squares, as its inside is not known.
pub(crate) fn convexify(
    graph: &mut Graph,
    root: Node,
    jets: &Jets,
    weight: Node,
) -> Option<Convex> {
    let nodes = graph.reachable(&[root]);
    let mut sweep = Sweep {
        graph,
        jets,
        root,
        weight,
        bases: HashMap::new(),
        adjoints: [HashMap::from([(root, ONE)]), HashMap::new()],
        convex: Convex::default(),
    };
    for &node in nodes.iter().filter(|node| jets.contains_key(node)) {
        let base = sweep.base(node);
        sweep.bases.insert(node, base);
    }
    for &node in nodes.iter().rev() {
        if let Some(adjoint) = sweep.adjoints[Level::Residual as usize].remove(&node) {
            sweep.within_residual(node, adjoint);
        }
        if let Some(adjoint) = sweep.adjoints[Level::Outer as usize].remove(&node) {
            sweep.outside(node, adjoint)?;
        }
    }
    Some(sweep.convex)
}

struct Sweep<'a> {
    graph: &'a mut Graph,
    jets: &'a Jets,
    root: Node,
    weight: Node,
    /// For each node that varies, the deepest one of which it is a function of one argument, with no
    /// square in between.
    bases: HashMap<Node, Node>,
    /// For each [`Level`], the adjoints that are still to be passed on.
    adjoints: [HashMap<Node, Node>; 2],
    convex: Convex,
}

impl Sweep<'_> {
    fn varies(&self, node: Node) -> bool {
        self.graph.traits(node).degree > 0
    }

    fn base(&self, node: Node) -> Node {
        let operands = match (self.graph.operation(node), self.graph.operands(node)) {
            (Operation::Select, [_, values @ ..]) => values,
            (Operation::Call { .. } | Operation::Output(_), _) => &[],
            (_, operands) => operands,
        };
        let mut bases = operands
            .iter()
            .filter_map(|operand| self.bases.get(operand));
        match bases.next() {
            Some(first) if bases.all(|base| base == first) && self.residual(node).is_none() => {
                *first
            }
            _ => node,
        }
    }

    /// `r`, if `node` is a multiple of `r²`, an even power of `r` or `|r|`.
    fn residual(&self, node: Node) -> Option<Node> {
        match (self.graph.operation(node), self.graph.operands(node)) {
            (Operation::Power(exponent @ 2..), &[base]) if exponent % 2 == 0 => Some(base),
            (Operation::Multiply, &[a, b])
                if self.varies(a) && self.unscaled(a) == self.unscaled(b) =>
            {
                Some(self.unscaled(a))
            }
            (Operation::Select, &[condition, negated, value]) => {
                let is = |node: Node, operation: Operation, operands: &[Node]| {
                    self.graph.operation(node) == operation && self.graph.operands(node) == operands
                };
                (is(
                    condition,
                    Operation::Compare(Comparison::Less),
                    &[value, ZERO],
                ) && is(negated, Operation::Negate, &[value]))
                .then_some(value)
            }
            _ => None,
        }
    }

    /// `node` without its constant factors.
    fn unscaled(&self, mut node: Node) -> Node {
        loop {
            node = match (self.graph.operation(node), self.graph.operands(node)) {
                (Operation::Negate, &[a]) => a,
                (Operation::Multiply | Operation::Divide, &[a, b]) if !self.varies(b) => a,
                (Operation::Multiply, &[a, b]) if !self.varies(a) => b,
                _ => return node,
            };
        }
    }

    /// Keeps what curves upwards of a node outside the squares, and passes its adjoint on.
    fn outside(&mut self, node: Node, adjoint: Node) -> Option<()> {
        if let Some(residual) = self.residual(node) {
            let [slope, mut curvature] = by_node(self.graph, node, residual);
            if curvature == ZERO {
                // The parabola that touches `|r|` from above.
                curvature = self.graph.divide(ONE, node);
            }
            self.keep(adjoint, curvature, residual);
            self.pass(Level::Residual, residual, adjoint, slope);
            return Some(());
        }
        let base = self.bases[&node];
        if base != node {
            let [slope, curvature] = by_node(self.graph, node, base);
            self.keep(adjoint, curvature, base);
            self.pass(Level::Outer, base, adjoint, slope);
            return Some(());
        }
        let operands = self.graph.operands(node).to_vec();
        match (self.graph.operation(node), &operands[..]) {
            (Operation::Leaf(_), _) => _ = self.convex.outer.insert(node),
            (Operation::Output(_), _) => return None,
            (Operation::Apply(Function::Hypot), _) => self.norm(node, adjoint),
            (Operation::Divide, &[_, divisor]) => {
                let inverse = self.graph.power(divisor, -2);
                let half = self.graph.multiply(node, inverse);
                let curvature = self.graph.times(2.0, half);
                self.keep(adjoint, curvature, divisor);
                self.pass_on(Level::Outer, node, adjoint);
            }
            _ => self.pass_on(Level::Outer, node, adjoint),
        }
        Some(())
    }

    /// A residual that is a distance keeps its stiffness across the line, while it is in tension.
    fn within_residual(&mut self, node: Node, adjoint: Node) {
        match self.graph.operation(node) {
            Operation::Apply(Function::Sqrt) => {
                let operand = self.graph.operands(node)[0];
                let [slope, _] = by_node(self.graph, node, operand);
                self.pass(Level::Outer, operand, adjoint, slope);
            }
            Operation::Apply(Function::Hypot) => self.norm(node, adjoint),
            Operation::Add | Operation::Subtract => self.pass_on(Level::Residual, node, adjoint),
            _ if self.unscaled(node) != node => self.pass_on(Level::Residual, node, adjoint),
            _ => {}
        }
    }

    /// `hypot`, as the root of two squares.
    fn norm(&mut self, node: Node, adjoint: Node) {
        let curvature = self.graph.divide(ONE, node);
        for side in self.graph.operands(node).to_vec() {
            self.keep(adjoint, curvature, side);
        }
    }

    /// Passes an adjoint on to each operand of an operation with several.
    fn pass_on(&mut self, level: Level, node: Node, adjoint: Node) {
        let operands = self.graph.operands(node).to_vec();
        let slopes = match (self.graph.operation(node), &operands[..]) {
            (Operation::Negate, _) => vec![self.graph.number(-1.0)],
            (Operation::Add, _) => vec![ONE, ONE],
            (Operation::Subtract, _) => vec![ONE, self.graph.number(-1.0)],
            (Operation::Multiply, &[a, b]) => vec![b, a],
            (Operation::Divide, &[_, divisor]) => {
                let ratio = self.graph.divide(node, divisor);
                vec![self.graph.divide(ONE, divisor), self.graph.negate(ratio)]
            }
            (Operation::Select, &[condition, ..]) => {
                vec![
                    ZERO,
                    self.graph.select(condition, ONE, ZERO),
                    self.graph.select(condition, ZERO, ONE),
                ]
            }
            (Operation::Apply(function), &[a, b]) => {
                self.graph.binary_rule(function, a, b, node).0.to_vec()
            }
            _ => Vec::new(),
        };
        for (operand, slope) in operands.into_iter().zip(slopes) {
            self.pass(level, operand, adjoint, slope);
        }
    }

    fn pass(&mut self, level: Level, to: Node, adjoint: Node, slope: Node) {
        if self.varies(to) && slope != ZERO {
            let product = self.times(adjoint, slope);
            let total = self.adjoints[level as usize].entry(to).or_insert(ZERO);
            *total = self.graph.add(*total, product);
        }
    }

    /// A product in which the zero of a piece that does not hold wins.
    fn times(&mut self, adjoint: Node, factor: Node) -> Node {
        match self.graph.traits(adjoint).has_flat_piece && self.graph.literal(factor).is_none() {
            true => self.graph.node(Operation::Guard, &[adjoint, factor]),
            false => self.graph.multiply(adjoint, factor),
        }
    }

    /// Adds `adjoint · curvature · ∇along ∇alongᵀ`, wherever that curves upwards in the sum.
    fn keep(&mut self, adjoint: Node, curvature: Node, along: Node) {
        let Some(slopes) = self.jets.get(&along).map(|jet| &jet.first) else {
            return;
        };
        let exact = &self.jets[&self.root].second;
        let fits = slopes
            .keys()
            .all(|&i| slopes.range(i..).all(|(&j, _)| exact.contains_key(&(i, j))));
        if curvature == ZERO || !fits {
            return;
        }
        let coefficient = self.times(adjoint, curvature);
        let weighted = self.graph.multiply(self.weight, coefficient);
        let is_convex = self.graph.compare(Comparison::Greater, weighted, ZERO);
        let coefficient = self.graph.select(is_convex, coefficient, ZERO);
        for (&i, &left) in slopes {
            let left = self.graph.multiply(coefficient, left);
            for (&j, &right) in slopes.range(i..) {
                let entry = self.graph.multiply(left, right);
                let total = self.convex.second.entry((i, j)).or_insert(ZERO);
                *total = self.graph.add(*total, entry);
            }
        }
    }
}
