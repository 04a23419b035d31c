//! A formula's derivatives, numbered as the outputs of its kernels.

use std::collections::HashMap;

use crate::{Function, Graph, Jet, Node, Operation, ZERO, pair};

/// Which output holds each derivative. Equal derivatives share one.
///
/// Where a formula has several results, an output belongs to the result whose number is the
/// output's own modulo their count.
pub struct Layout {
    /// `[input, output]` of each first derivative.
    pub first: Vec<[usize; 2]>,
    /// `[input, input, output]` of each second derivative, one triangle.
    pub second: Vec<[usize; 3]>,
    /// The outputs that `first` counts through.
    pub slopes: Vec<Node>,
    /// The outputs that `second` counts through.
    pub curvatures: Vec<Node>,
    /// The convex part, if the formula has one result and its jet has that.
    pub convex: Option<ConvexLayout>,
    /// About the nanoseconds that the first and the second derivatives of an element take.
    pub costs: [usize; 2],
    /// Whether the first derivatives depend on data alone.
    pub first_is_fixed: bool,
    /// Whether the second derivatives depend on data alone.
    pub second_is_fixed: bool,
    /// Whether a first derivative is zero on a whole piece of a piecewise formula.
    pub has_flat_piece: bool,
}

/// The convex part of a formula's Hessian.
pub struct ConvexLayout {
    /// What stands for each of the exact outputs.
    pub curvatures: Vec<Node>,
    /// The inputs that are reached other than through a square.
    pub outer: Vec<usize>,
}

impl Layout {
    /// Lays out the jet of each result. `input` gives a leaf's place among the formula's inputs.
    pub fn new(graph: &Graph, jets: &[Jet], input: impl Fn(Node) -> usize) -> Self {
        let mut slopes = Outputs::new(jets.len());
        let mut curvatures = Outputs::new(jets.len());
        let mut first = Vec::new();
        let mut second = Vec::new();
        let convex = match jets {
            [only] => only.convex.as_ref(),
            _ => None,
        };
        for (result, jet) in jets.iter().enumerate() {
            for (&leaf, &node) in &jet.first {
                first.push([input(leaf), slopes.place(result, [node, ZERO])]);
            }
            for (&(a, b), &node) in &jet.second {
                let stand_in = convex.and_then(|convex| convex.second.get(&(a, b)).copied());
                second.push([
                    input(a),
                    input(b),
                    curvatures.place(result, [node, stand_in.unwrap_or(ZERO)]),
                ]);
            }
        }
        let [slopes, _] = slopes.nodes;
        let [curvatures, stand_ins] = curvatures.nodes;
        let is_fixed = |nodes: &[Node]| nodes.iter().all(|&node| graph.traits(node).is_data());
        Self {
            costs: [cost(graph, &slopes), cost(graph, &curvatures)],
            first,
            second,
            convex: convex.map(|convex| ConvexLayout {
                curvatures: if convex.second.is_empty() {
                    Vec::new()
                } else {
                    stand_ins
                },
                outer: convex.outer.iter().copied().map(&input).collect(),
            }),
            first_is_fixed: is_fixed(&slopes),
            second_is_fixed: is_fixed(&curvatures),
            has_flat_piece: slopes.iter().any(|&node| graph.traits(node).has_flat_piece),
            slopes,
            curvatures,
        }
    }
}

/// A guess at the nanoseconds that a user's function of so many `arguments` takes for its derivatives
/// of one `order`. A lane of second order takes three products.
pub fn call_cost(order: usize, arguments: usize) -> usize {
    const LANE: usize = 200;
    LANE * [1, 1 + arguments, 3 * pair(0, 1 + arguments)][order]
}

/// About the nanoseconds that these nodes take, in a loop that does four operations in one.
fn cost(graph: &Graph, outputs: &[Node]) -> usize {
    let quarters = graph
        .reachable(outputs)
        .into_iter()
        .map(|node| match graph.operation(node) {
            Operation::Number(_) | Operation::Output(_) => 0,
            Operation::Leaf(_) | Operation::Divide | Operation::Apply(Function::Sqrt) => 3,
            Operation::Apply(_) => 25,
            Operation::Call { order, .. } => 4 * call_cost(order, graph.operands(node).len() - 1),
            _ => 1,
        });
    quarters.sum::<usize>().div_ceil(4)
}

/// The outputs of a kernel and of its stand-in, which for each result are distinct pairs of nodes and
/// then zeros.
struct Outputs {
    nodes: [Vec<Node>; 2],
    places: Vec<HashMap<[Node; 2], usize>>,
}

impl Outputs {
    fn new(results: usize) -> Self {
        Self {
            nodes: Default::default(),
            places: vec![HashMap::new(); results],
        }
    }

    fn place(&mut self, result: usize, pair: [Node; 2]) -> usize {
        let results = self.places.len();
        let row = self.places[result].len();
        *self.places[result].entry(pair).or_insert_with(|| {
            for (nodes, node) in self.nodes.iter_mut().zip(pair) {
                nodes.resize(nodes.len().max((row + 1) * results), ZERO);
                nodes[row * results + result] = node;
            }
            row * results + result
        })
    }
}
