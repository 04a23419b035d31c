//! A formula's derivatives, numbered as the outputs of its kernels.

use std::collections::HashMap;

use crate::{Graph, Jet, Node, ZERO};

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
    /// Whether the first derivatives depend on data alone.
    pub first_is_fixed: bool,
    /// Whether the second derivatives depend on data alone.
    pub second_is_fixed: bool,
    /// Whether a first derivative is zero on a whole piece of a piecewise formula.
    pub has_flat_piece: bool,
}

impl Layout {
    /// Lays out the jet of each result. `input` gives a leaf's place among the formula's inputs.
    pub fn new(graph: &Graph, jets: &[Jet], input: impl Fn(Node) -> usize) -> Self {
        let mut slopes = Outputs::new(jets.len());
        let mut curvatures = Outputs::new(jets.len());
        let mut first = Vec::new();
        let mut second = Vec::new();
        for (result, jet) in jets.iter().enumerate() {
            first.extend(
                jet.first
                    .iter()
                    .map(|(&leaf, &node)| [input(leaf), slopes.place(result, node)]),
            );
            second.extend(
                jet.second
                    .iter()
                    .map(|(&(a, b), &node)| [input(a), input(b), curvatures.place(result, node)]),
            );
        }
        let is_fixed = |nodes: &[Node]| nodes.iter().all(|&node| graph.traits(node).is_data());
        Self {
            first,
            second,
            first_is_fixed: is_fixed(&slopes.nodes),
            second_is_fixed: is_fixed(&curvatures.nodes),
            has_flat_piece: (slopes.nodes.iter()).any(|&node| graph.traits(node).has_flat_piece),
            slopes: slopes.nodes,
            curvatures: curvatures.nodes,
        }
    }
}

/// A kernel's outputs, which for each result are distinct nodes and then zeros.
struct Outputs {
    nodes: Vec<Node>,
    places: Vec<HashMap<Node, usize>>,
}

impl Outputs {
    fn new(results: usize) -> Self {
        Self {
            nodes: Vec::new(),
            places: vec![HashMap::new(); results],
        }
    }

    fn place(&mut self, result: usize, node: Node) -> usize {
        let results = self.places.len();
        let row = self.places[result].len();
        *self.places[result].entry(node).or_insert_with(|| {
            self.nodes
                .resize(self.nodes.len().max((row + 1) * results), ZERO);
            self.nodes[row * results + result] = node;
            row * results + result
        })
    }
}
