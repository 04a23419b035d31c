//! What data alone says of a formula: whether it is zero at any variables, and which leaves it
//! then does without. The answers are conditions on data, which can be tested once, in `new`.

use std::collections::HashMap;

use crate::{Comparison, Function, Graph, Node, ONE, Operation, Truth, ZERO};

/// Where the nodes of some formulas are 0 at any variables, and where they are 1.
pub struct Zeros {
    roots: Vec<Node>,
    known: HashMap<Node, [Truth; 2]>,
}

impl Zeros {
    pub fn new(graph: &mut Graph, roots: &[Node]) -> Self {
        let mut zeros = Self {
            roots: roots.to_vec(),
            known: HashMap::new(),
        };
        for node in graph.reachable(roots) {
            let truths = zeros.rule(graph, node);
            zeros.known.insert(node, truths);
        }
        zeros
    }

    pub fn is_zero(&self, node: Node) -> Truth {
        self.known[&node][0]
    }

    /// Where the formulas need each node.
    pub fn needs(&self, graph: &mut Graph) -> HashMap<Node, Truth> {
        let mut needs: HashMap<Node, Truth> = self
            .roots
            .iter()
            .map(|&root| (root, Truth::Always))
            .collect();
        for node in graph.reachable(&self.roots).into_iter().rev() {
            let is_needed = self.is_zero(node).negated(graph).and(needs[&node], graph);
            for operand in graph.operands(node).to_vec() {
                let earlier = needs.entry(operand).or_insert(Truth::Never);
                *earlier = earlier.or(is_needed, graph);
            }
        }
        needs
    }

    fn rule(&self, graph: &mut Graph, node: Node) -> [Truth; 2] {
        use Function::*;
        const NEVER: Truth = Truth::Never;
        if let Some(value) = graph.literal(node) {
            return [0.0, 1.0].map(|special| {
                if value == special {
                    Truth::Always
                } else {
                    NEVER
                }
            });
        }
        let operation = graph.operation(node);
        if let Operation::Compare(_) | Operation::And | Operation::Or | Operation::Not = operation {
            return [NEVER; 2];
        }
        let operands = graph.operands(node).to_vec();
        if graph.traits(node).is_data()
            && !matches!(operation, Operation::Call { .. } | Operation::Output(_))
        {
            return [ZERO, ONE]
                .map(|special| Truth::When(graph.compare(Comparison::Equal, node, special)));
        }
        let known: Vec<[Truth; 2]> = operands.iter().map(|operand| self.known[operand]).collect();
        match (operation, &known[..]) {
            (Operation::Leaf(_), _) => [graph.vanishing(node).map_or(NEVER, Truth::When), NEVER],
            (Operation::Add, [a, b]) => {
                let [left, right] = [(a, b), (b, a)].map(|(zero, one)| zero[0].and(one[1], graph));
                [a[0].and(b[0], graph), left.or(right, graph)]
            }
            (Operation::Subtract, [a, b]) => {
                let [zeros, ones] = [0, 1].map(|special| a[special].and(b[special], graph));
                [zeros.or(ones, graph), a[1].and(b[0], graph)]
            }
            (Operation::Multiply, [a, b]) => [a[0].or(b[0], graph), NEVER],
            (Operation::Power(1..), [a]) => *a,
            (Operation::Negate | Operation::Divide, [a, ..])
            | (
                Operation::Apply(
                    Sqrt | Cbrt | Sin | Tan | Asin | Atan | Sinh | Tanh | Asinh | Atanh | ExpM1
                    | Ln1p | Erf | Xlogx,
                ),
                [a],
            ) => [a[0], NEVER],
            (Operation::Apply(Exp | Exp2 | Cos | Cosh), [a]) => [NEVER, a[0]],
            (Operation::Apply(Ln | Log2 | Log10), [a]) => [a[1], NEVER],
            (Operation::Apply(Hypot), [a, b]) => [a[0].and(b[0], graph), NEVER],
            (Operation::Apply(Powi | Powf), [base, exponent])
                if graph.traits(operands[1]).is_data() =>
            {
                let is_positive =
                    Truth::When(graph.compare(Comparison::Greater, operands[1], ZERO));
                [
                    base[0].and(is_positive, graph),
                    base[1].or(exponent[0], graph),
                ]
            }
            (Operation::Select, [_, a, b]) => {
                [0, 1].map(|special| match graph.traits(operands[0]).is_data() {
                    true => Truth::select(operands[0], a[special], b[special], graph),
                    false => a[special].and(b[special], graph),
                })
            }
            _ => [NEVER; 2],
        }
    }
}
