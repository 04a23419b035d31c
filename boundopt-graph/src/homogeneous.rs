//! Whether a formula is a linear or a quadratic form in its slots.

use std::collections::HashMap;

use crate::{Graph, Node, Operation};

impl Graph {
    /// 1 if `root` is written as a sum of data times single slots, and 2 if as one of data times
    /// two. An intermediate counts as a slot, whatever its own degree.
    pub fn homogeneous_degree(&self, root: Node) -> Option<u8> {
        let mut degrees: HashMap<Node, u8> = HashMap::new();
        for node in self.reachable(&[root]) {
            let traits = self.traits(node);
            let of = |operand: usize| degrees[&self.operands(node)[operand]];
            let degree = match self.operation(node) {
                Operation::Call { .. } => return None,
                _ if traits.is_data() => 0,
                Operation::Leaf(_) if traits.degree > 0 => 1,
                Operation::Negate => of(0),
                Operation::Add | Operation::Subtract if of(0) == of(1) => of(0),
                Operation::Multiply if of(0) + of(1) <= 2 => of(0) + of(1),
                Operation::Divide if of(1) == 0 => of(0),
                _ => return None,
            };
            degrees.insert(node, degree);
        }
        Some(degrees[&root]).filter(|&degree| degree > 0)
    }
}
