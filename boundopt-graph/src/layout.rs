//! A formula's derivatives, numbered as the outputs of its kernels.

use std::collections::HashMap;

use crate::{Graph, Jet, Node};

/// Which output holds each derivative. Equal derivatives share one.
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
    /// Lays out `jet`. `input` gives a leaf's place among the formula's inputs.
    pub fn new(graph: &Graph, jet: &Jet, input: impl Fn(Node) -> usize) -> Self {
        let mut slopes = Outputs::default();
        let mut curvatures = Outputs::default();
        let first = (jet.first.iter())
            .map(|(&leaf, &node)| [input(leaf), slopes.place(node)])
            .collect();
        let second = (jet.second.iter())
            .map(|(&(a, b), &node)| [input(a), input(b), curvatures.place(node)])
            .collect();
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

/// Distinct nodes, each with its place among a kernel's outputs.
#[derive(Default)]
struct Outputs {
    nodes: Vec<Node>,
    places: HashMap<Node, usize>,
}

impl Outputs {
    fn place(&mut self, node: Node) -> usize {
        *self.places.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }
}
