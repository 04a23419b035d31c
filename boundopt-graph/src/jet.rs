//! Forward hyper-dual arithmetic on the graph, with only the structurally nonzero parts.

use std::collections::{BTreeMap, HashMap};

use crate::function::Second;
use crate::{Graph, Node, ONE, Operation, Traits, ZERO};

/// The most operations that one term's derivatives may take; beyond it, compiling takes minutes.
const MAX_OPERATIONS: usize = 40_000;

/// The first and second derivatives of a node, by the leaves that they are taken by. The second
/// ones hold one triangle.
#[derive(Clone, Default)]
pub struct Jet {
    pub first: BTreeMap<Node, Node>,
    pub second: BTreeMap<(Node, Node), Node>,
}

/// Differentiates `root` by the leaves for which `is_active` holds.
pub fn differentiate(
    graph: &mut Graph,
    root: Node,
    is_active: fn(Traits) -> bool,
) -> Result<Jet, String> {
    let limit = graph.len() + MAX_OPERATIONS;
    let mut jets: HashMap<Node, Jet> = HashMap::new();
    let flat = Jet::default();
    for node in graph.reachable(&[root]) {
        if !is_active(graph.traits(node)) {
            continue;
        }
        let mut operands: Vec<Node> = graph.operands(node).to_vec();
        if let Operation::Output(_) = graph.operation(node) {
            operands = graph.operands(operands[0]).to_vec();
        }
        let inner: Vec<&Jet> = operands
            .iter()
            .map(|operand| jets.get(operand).unwrap_or(&flat))
            .collect();
        let mut builder = Builder {
            graph,
            jet: Jet::default(),
        };
        builder.rule(node, &operands, &inner);
        let mut jet = builder.jet;
        jet.first.retain(|_, derivative| *derivative != ZERO);
        jet.second.retain(|_, derivative| *derivative != ZERO);
        if graph.len() + jet.second.len() > limit {
            return Err(format!(
                "the derivatives of this term take more than {MAX_OPERATIONS} operations; write its long parts with `sum` or `product`"
            ));
        }
        jets.insert(node, jet);
    }
    Ok(jets.remove(&root).unwrap_or_default())
}

struct Builder<'a> {
    graph: &'a mut Graph,
    jet: Jet,
}

impl Builder<'_> {
    fn rule(&mut self, node: Node, operands: &[Node], inner: &[&Jet]) {
        let minus_one = self.graph.number(-1.0);
        match (self.graph.operation(node), operands, inner) {
            (Operation::Leaf(_), ..) => drop(self.jet.first.insert(node, ONE)),
            (Operation::Negate, _, [a]) => self.add_scaled(minus_one, a),
            (operation @ (Operation::Add | Operation::Subtract), _, [a, b]) => {
                self.jet = (*a).clone();
                self.add_scaled(
                    if operation == Operation::Add {
                        ONE
                    } else {
                        minus_one
                    },
                    b,
                );
            }
            (Operation::Multiply, &[u, v], [a, b]) => {
                self.add_scaled(v, a);
                self.add_scaled(u, b);
                self.add_mixed(ONE, &a.first, &b.first);
            }
            (Operation::Divide, &[_, divisor], [a, b]) => self.quotient(node, divisor, a, b),
            (Operation::Power(exponent), &[base], [a]) => {
                let [once, twice] =
                    [1, 2].map(|less| self.graph.power(base, exponent.saturating_sub(less)));
                let exponent = f64::from(exponent);
                let first = self.graph.times(exponent, once);
                let second = self.graph.times(exponent * (exponent - 1.0), twice);
                self.chain(&[first], &[second], &[a]);
            }
            (Operation::Apply(function), &[u], [a]) => {
                match self.graph.unary_rule(function, u, node) {
                    (first, Second::Value(second)) => self.chain(&[first], &[second], inner),
                    (first, Second::Ratio(ratio)) => {
                        self.add_scaled(first, a);
                        self.add_outer(ratio, &a.first, &self.jet.first.clone());
                    }
                }
            }
            (Operation::Apply(function), &[u, v], _) => {
                let (first, second) = self.graph.binary_rule(function, u, v, node);
                self.chain(&first, &second, inner);
            }
            (Operation::Select, &[condition, ..], [_, a, b]) => {
                self.jet = Jet {
                    first: self.select(condition, &a.first, &b.first),
                    second: self.select(condition, &a.second, &b.second),
                };
            }
            (Operation::Output(_), _, [_, arguments @ ..]) => {
                let Operation::Call { function, .. } =
                    self.graph.operation(self.graph.operands(node)[0])
                else {
                    return;
                };
                let count = arguments.len();
                let [first, second]: [Vec<Node>; 2] = [(1, count), (2, count * (count + 1) / 2)]
                    .map(|(order, outputs)| {
                        let call = self
                            .graph
                            .node(Operation::Call { function, order }, operands);
                        (0..outputs)
                            .map(|output| self.graph.node(Operation::Output(output), &[call]))
                            .collect()
                    });
                self.chain(&first, &second, arguments);
            }
            // Conditions have no derivatives, and a call's are those of its output.
            _ => {}
        }
    }

    fn add_second(&mut self, key: (Node, Node), value: Node) {
        let total: &mut Node = self.jet.second.entry(key).or_insert(ZERO);
        *total = self.graph.add(*total, value);
    }

    /// Adds `factor` times a jet.
    fn add_scaled(&mut self, factor: Node, jet: &Jet) {
        for (&leaf, &derivative) in &jet.first {
            let value = self.graph.scale(factor, derivative);
            let total: &mut Node = self.jet.first.entry(leaf).or_insert(ZERO);
            *total = self.graph.add(*total, value);
        }
        for (&key, &derivative) in &jet.second {
            let value = self.graph.scale(factor, derivative);
            self.add_second(key, value);
        }
    }

    /// Adds one triangle of `factor · a bᵀ`.
    fn add_outer(&mut self, factor: Node, a: &BTreeMap<Node, Node>, b: &BTreeMap<Node, Node>) {
        for (&i, &left) in a {
            let left = self.graph.scale(factor, left);
            for (&j, &right) in b.range(i..) {
                let value = self.graph.scale(left, right);
                self.add_second((i, j), value);
            }
        }
    }

    /// Adds `factor · (a bᵀ + b aᵀ)`.
    fn add_mixed(&mut self, factor: Node, a: &BTreeMap<Node, Node>, b: &BTreeMap<Node, Node>) {
        self.add_outer(factor, a, b);
        self.add_outer(factor, b, a);
    }

    /// The chain rule, from a function's gradient and the upper triangle of its Hessian.
    fn chain(&mut self, first: &[Node], second: &[Node], arguments: &[&Jet]) {
        let pairs = (0..arguments.len()).flat_map(|i| (i..arguments.len()).map(move |j| (i, j)));
        for (&factor, argument) in first.iter().zip(arguments) {
            self.add_scaled(factor, argument);
        }
        for (&factor, (i, j)) in second.iter().zip(pairs) {
            if i == j {
                self.add_outer(factor, &arguments[i].first, &arguments[i].first);
            } else {
                self.add_mixed(factor, &arguments[i].first, &arguments[j].first);
            }
        }
    }

    /// From `q b = a`: `q' = (a' - q b') / b` and `q'' = (a'' - q b'' - q' b'ᵀ - b' q'ᵀ) / b`.
    /// No power of `b` is formed, so nothing overflows that the quotient itself survives.
    fn quotient(&mut self, quotient: Node, divisor: Node, a: &Jet, b: &Jet) {
        let inverse = self.graph.divide(ONE, divisor);
        let negated = self.graph.negate(quotient);
        self.jet = a.clone();
        self.add_scaled(negated, b);
        let numerator = std::mem::take(&mut self.jet);
        self.add_scaled(inverse, &numerator);
        let factor = self.graph.negate(inverse);
        let slopes = self.jet.first.clone();
        let scaled: BTreeMap<Node, Node> = b
            .first
            .iter()
            .map(|(&leaf, &slope)| (leaf, self.graph.scale(factor, slope)))
            .collect();
        self.add_mixed(ONE, &slopes, &scaled);
    }

    fn select<K: Ord + Copy>(
        &mut self,
        condition: Node,
        a: &BTreeMap<K, Node>,
        b: &BTreeMap<K, Node>,
    ) -> BTreeMap<K, Node> {
        let part = |side: &BTreeMap<K, Node>, key: &K| side.get(key).copied().unwrap_or(ZERO);
        a.keys()
            .chain(b.keys())
            .map(|key| {
                (
                    *key,
                    self.graph.select(condition, part(a, key), part(b, key)),
                )
            })
            .collect()
    }
}
