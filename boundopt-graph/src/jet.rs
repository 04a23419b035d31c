//! Forward hyper-dual arithmetic on the graph, with only the structurally nonzero parts.

use std::collections::{BTreeMap, HashMap};

use crate::constancy::{Constancy, Truth};
use crate::convex::{Convex, convexify};
use crate::rules::Second;
use crate::{Graph, Node, ONE, Operation, Traits, ZERO, pair};

/// The most operations that one term's derivatives may take; beyond it, compiling takes minutes.
const MAX_OPERATIONS: usize = 40_000;

/// The first and second derivatives of a node, by the leaves that they are taken by. The second
/// ones hold one triangle.
#[derive(Clone, Default)]
pub struct Jet {
    pub first: BTreeMap<Node, Node>,
    pub second: BTreeMap<(Node, Node), Node>,
    /// That of a whole formula, if it was asked for and there is one.
    pub convex: Option<Convex>,
}

/// The jet of each node that has one.
pub(crate) type Jets = HashMap<Node, Jet>;

/// Differentiates `root` by the leaves for which `is_active` holds.
pub fn differentiate(
    graph: &mut Graph,
    root: Node,
    is_active: fn(Traits) -> bool,
) -> Result<Jet, String> {
    let mut jets = propagate(graph, root, None, is_active)?;
    Ok(jets.remove(&root).unwrap_or_default())
}

/// Differentiates `root` by the variables, with its convex part in a sum where it has this `weight`.
pub fn differentiate_with_convex(
    graph: &mut Graph,
    root: Node,
    weight: Node,
) -> Result<Jet, String> {
    let mut jets = propagate(graph, root, None, varies)?;
    let is_curved = jets.get(&root).is_some_and(|jet| !jet.second.is_empty());
    let convex = is_curved
        .then(|| convexify(graph, root, &jets, weight))
        .flatten();
    Ok(Jet {
        convex,
        ..jets.remove(&root).unwrap_or_default()
    })
}

/// The slope and the curvature of `node` by `base`, through which alone it varies.
pub(crate) fn by_node(graph: &mut Graph, node: Node, base: Node) -> [Node; 2] {
    // This is a small part of what has been differentiated already, so it is within the limit.
    let jet = propagate(graph, node, Some(base), varies)
        .ok()
        .and_then(|mut jets| jets.remove(&node))
        .unwrap_or_default();
    [jet.first.get(&base), jet.second.get(&(base, base))].map(|part| part.copied().unwrap_or(ZERO))
}

fn varies(traits: Traits) -> bool {
    traits.degree > 0
}

/// The jets of what `root` is made of: by the active leaves, or else by `base` alone.
fn propagate(
    graph: &mut Graph,
    root: Node,
    base: Option<Node>,
    is_active: fn(Traits) -> bool,
) -> Result<Jets, String> {
    let nodes = graph.reachable(&[root]);
    let mut constancy = Constancy::new(graph, nodes.iter().copied(), is_active);
    let mut limit = graph.len() + MAX_OPERATIONS;
    let mut jets = Jets::new();
    if let Some(base) = base {
        jets.entry(base).or_default().first.insert(base, ONE);
    }
    let flat = Jet::default();
    for node in nodes {
        let is_leaf = graph.operands(node).is_empty();
        if !is_active(graph.traits(node)) || base.is_some_and(|base| node <= base || is_leaf) {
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
            constancy: &mut constancy,
            jet: Jet::default(),
        };
        builder.rule(node, &operands, &inner);
        let unmasked = builder.graph.len();
        builder.mask(node, &operands, is_active);
        let mut jet = builder.jet;
        limit += graph.len() - unmasked;
        jet.first.retain(|_, derivative| *derivative != ZERO);
        jet.second.retain(|_, derivative| *derivative != ZERO);
        if graph.len() + jet.second.len() > limit {
            return Err(format!(
                "the derivatives of this term take more than {MAX_OPERATIONS} operations; write its long parts with `sum` or `product`"
            ));
        }
        jets.insert(node, jet);
    }
    Ok(jets)
}

/// The upper triangle, by rows.
fn triangle(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(move |i| (i..size).map(move |j| (i, j)))
}

struct Builder<'a> {
    graph: &'a mut Graph,
    constancy: &'a mut Constancy,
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
                    convex: None,
                };
            }
            (Operation::Output(result), _, [_, arguments @ ..]) => {
                let Operation::Call {
                    function, results, ..
                } = self.graph.operation(self.graph.operands(node)[0])
                else {
                    return;
                };
                let mut output = |order: usize, place: usize| {
                    let call = self.graph.node(
                        Operation::Call {
                            function,
                            order,
                            results,
                        },
                        operands,
                    );
                    self.graph
                        .node(Operation::Output(place * results + result), &[call])
                };
                let first: Vec<Node> = (0..arguments.len()).map(|place| output(1, place)).collect();
                let second: Vec<Node> = triangle(arguments.len())
                    .map(|(i, j)| output(2, pair(i, j)))
                    .collect();
                self.chain(&first, &second, arguments);
            }
            // Conditions have no derivatives, and a call's are those of its output.
            _ => {}
        }
    }

    /// Zeroes the derivatives where `node` is constant, if the rules could give NaN there.
    fn mask(&mut self, node: Node, operands: &[Node], is_active: fn(Traits) -> bool) {
        let is_active = |operand: &Node| is_active(self.graph.traits(*operand));
        let mut derivatives = self.jet.first.values().chain(self.jet.second.values());
        let may_fail = match self.graph.operation(node) {
            Operation::Apply(function) => function.has_cusp() || function.levels_off(),
            Operation::Power(..0) | Operation::Output(_) => true,
            Operation::Divide => is_active(&operands[1]),
            // A factor that is data is guarded already.
            Operation::Multiply => {
                operands.iter().all(is_active)
                    && derivatives.any(|&each| self.graph.traits(each).is_singular)
            }
            _ => false,
        };
        if may_fail {
            let is_constant = self.constancy.is_constant(self.graph, node);
            for derivative in self
                .jet
                .first
                .values_mut()
                .chain(self.jet.second.values_mut())
            {
                *derivative = self.graph.unless(is_constant, *derivative);
            }
        }
    }

    /// Of two factors, one that may be zero over a whole region, because it is data or comes from
    /// a flat piece, while the other is infinite; and that other.
    fn at_risk(&self, a: Node, b: Node) -> Option<(Node, Node)> {
        [(b, a), (a, b)].into_iter().find(|&(factor, other)| {
            let traits = self.graph.traits(factor);
            self.graph.traits(other).is_singular
                && (traits.degree == 0 || traits.has_flat_piece)
                && self.graph.literal(factor).is_none()
        })
    }

    /// A product in a second derivative, where the zero of such a factor wins.
    fn scale(&mut self, a: Node, b: Node) -> Node {
        match self.at_risk(a, b) {
            Some((factor, other)) => self.graph.node(Operation::Guard, &[factor, other]),
            None => self.graph.multiply(a, b),
        }
    }

    /// A product in a slope. Where a piece begins, a zero may be only a value, and must not win:
    /// a solver would take the point for stationary.
    fn scale_first(&mut self, a: Node, b: Node) -> Node {
        if self
            .at_risk(a, b)
            .is_none_or(|(factor, _)| self.graph.traits(factor).degree == 0)
        {
            return self.scale(a, b);
        }
        let vanishes = [a, b].into_iter().fold(Truth::Never, |truth, factor| {
            self.constancy
                .vanishes(self.graph, factor)
                .or(truth, self.graph)
        });
        let product = self.graph.multiply(a, b);
        self.graph.unless(vanishes, product)
    }

    fn add_second(&mut self, key: (Node, Node), value: Node) {
        let total: &mut Node = self.jet.second.entry(key).or_insert(ZERO);
        *total = self.graph.add(*total, value);
    }

    /// Adds `factor` times a jet.
    fn add_scaled(&mut self, factor: Node, jet: &Jet) {
        for (&leaf, &derivative) in &jet.first {
            let value = self.scale_first(factor, derivative);
            let total: &mut Node = self.jet.first.entry(leaf).or_insert(ZERO);
            *total = self.graph.add(*total, value);
        }
        for (&key, &derivative) in &jet.second {
            // Beside a finite slope, a curvature grows more slowly than a factor vanishes.
            let is_outweighed = self.graph.traits(derivative).has_real_power
                && self.graph.literal(factor).is_none();
            let value = if is_outweighed {
                self.graph.node(Operation::Guard, &[factor, derivative])
            } else {
                self.scale(factor, derivative)
            };
            self.add_second(key, value);
        }
    }

    /// Adds one triangle of `factor · a bᵀ`.
    fn add_outer(&mut self, factor: Node, a: &BTreeMap<Node, Node>, b: &BTreeMap<Node, Node>) {
        for (&i, &left) in a {
            let left = self.scale(factor, left);
            for (&j, &right) in b.range(i..) {
                let value = self.scale(left, right);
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
        for (&factor, argument) in first.iter().zip(arguments) {
            self.add_scaled(factor, argument);
        }
        for (&factor, (i, j)) in second.iter().zip(triangle(arguments.len())) {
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
            .map(|(&leaf, &slope)| (leaf, self.scale(factor, slope)))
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
