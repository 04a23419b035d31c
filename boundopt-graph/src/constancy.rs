//! Where a part of a formula is constant though it mentions variables: because data is zero or
//! infinite, as in `d * x` and `x / d`, or because a flat piece holds.
//!
//! The derivatives of such a part are zero, even where the rules would multiply zero by infinity.

use std::collections::{HashMap, HashSet};

use crate::{Comparison, Function, Graph, Node, ONE, Operation, Traits, ZERO};

/// When something holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Truth {
    Never,
    Always,
    /// Where this condition does.
    When(Node),
}

impl Truth {
    pub fn and(self, other: Self, graph: &mut Graph) -> Self {
        match (self, other) {
            (Self::Never, _) | (_, Self::Never) => Self::Never,
            (Self::Always, rest) | (rest, Self::Always) => rest,
            (Self::When(a), Self::When(b)) if a == b => self,
            (Self::When(a), Self::When(b)) => Self::When(graph.node(Operation::And, &[a, b])),
        }
    }

    pub fn or(self, other: Self, graph: &mut Graph) -> Self {
        match (self, other) {
            (Self::Always, _) | (_, Self::Always) => Self::Always,
            (Self::Never, rest) | (rest, Self::Never) => rest,
            (Self::When(a), Self::When(b)) if a == b => self,
            (Self::When(a), Self::When(b)) => Self::When(graph.node(Operation::Or, &[a, b])),
        }
    }

    pub fn negated(self, graph: &mut Graph) -> Self {
        match self {
            Self::Never => Self::Always,
            Self::Always => Self::Never,
            Self::When(a) if graph.operation(a) == Operation::Not => {
                Self::When(graph.operands(a)[0])
            }
            Self::When(a) => Self::When(graph.node(Operation::Not, &[a])),
        }
    }

    /// `then` where `condition` holds, and `otherwise` elsewhere.
    pub(crate) fn select(condition: Node, then: Self, otherwise: Self, graph: &mut Graph) -> Self {
        if then == otherwise {
            return then;
        }
        let then = Self::When(condition).and(then, graph);
        Self::When(condition)
            .negated(graph)
            .and(otherwise, graph)
            .or(then, graph)
    }
}

/// A value at which an operand settles an operation's result, whatever the other operand is.
#[derive(Clone, Copy)]
enum Special {
    Zero,
    One,
    Infinite,
    ZeroOrInfinite,
}

/// Finds where nodes are constant.
pub(crate) struct Constancy {
    is_active: fn(Traits) -> bool,
    /// The nodes that could be infinite without the formula's being so.
    may_be_infinite: HashSet<Node>,
    known: HashMap<Node, Truth>,
}

impl Constancy {
    /// For `nodes`, which come in rising order, and for what is made of them later.
    pub(crate) fn new(
        graph: &Graph,
        nodes: impl DoubleEndedIterator<Item = Node>,
        is_active: fn(Traits) -> bool,
    ) -> Self {
        let mut may_be_infinite = HashSet::new();
        for node in nodes.rev() {
            let operands = graph.operands(node);
            may_be_infinite.extend(match graph.operation(node) {
                _ if may_be_infinite.contains(&node) => operands,
                Operation::Divide => &operands[1..],
                Operation::Power(..0) => operands,
                Operation::Apply(function) if function.levels_off() => operands,
                _ => &[],
            });
        }
        Self {
            is_active,
            may_be_infinite,
            known: HashMap::new(),
        }
    }

    /// Where `root` does not change with the active leaves.
    pub(crate) fn is_constant(&mut self, graph: &mut Graph, root: Node) -> Truth {
        let mut waiting = vec![root];
        while let Some(&node) = waiting.last() {
            let is_active = (self.is_active)(graph.traits(node));
            let unknown = graph
                .operands(node)
                .iter()
                .filter(|operand| is_active && !self.known.contains_key(operand));
            let count = waiting.len();
            waiting.extend(unknown);
            if waiting.len() == count {
                waiting.pop();
                let truth = if is_active {
                    self.rule(graph, node)
                } else {
                    Truth::Always
                };
                self.known.insert(node, truth);
            }
        }
        self.known[&root]
    }

    /// Where `node` is zero, and stays so as the active leaves change.
    pub(crate) fn vanishes(&mut self, graph: &mut Graph, node: Node) -> Truth {
        self.is_constant(graph, node);
        self.stays(graph, node, Special::Zero)
    }

    /// Where an operation does not change with its operand at `place`, because of another operand.
    fn ignores(&mut self, graph: &mut Graph, node: Node, place: usize) -> Truth {
        let operands = graph.operands(node).to_vec();
        let is_open = self.may_be_infinite.contains(&node);
        let other = match (graph.operation(node), &operands[..]) {
            (_, &[a, b]) => [b, a][place],
            _ => return Truth::Never,
        };
        let specials: &[Special] = match (graph.operation(node), place) {
            (Operation::Add | Operation::Subtract, _) if is_open => &[Special::Infinite],
            (Operation::Multiply | Operation::Guard | Operation::Divide, _) if is_open => {
                &[Special::ZeroOrInfinite]
            }
            (Operation::Multiply | Operation::Guard, _) | (Operation::Divide, 1) => {
                &[Special::Zero]
            }
            (Operation::Apply(Function::Powi | Function::Powf), 0) => &[Special::Zero],
            (Operation::Apply(Function::Powf), _) => &[Special::ZeroOrInfinite, Special::One],
            _ => &[],
        };
        if !specials.is_empty() {
            self.is_constant(graph, other);
        }
        specials.iter().fold(Truth::Never, |truth, &special| {
            self.stays(graph, other, special).or(truth, graph)
        })
    }

    /// The truth for an active node, whose operands have theirs.
    fn rule(&mut self, graph: &mut Graph, node: Node) -> Truth {
        let operands = graph.operands(node).to_vec();
        let known = |place: usize| self.known[&operands[place]];
        match graph.operation(node) {
            Operation::Leaf(_) => return graph.vanishing(node).map_or(Truth::Never, Truth::When),
            Operation::Select => return Truth::select(operands[0], known(1), known(2), graph),
            Operation::Compare(_) | Operation::And | Operation::Or | Operation::Not => {
                return Truth::Always;
            }
            _ => {}
        }
        let mut truth = Truth::Always;
        for (place, operand) in operands.iter().enumerate() {
            let own = self.known[operand];
            if own != Truth::Always {
                truth = self
                    .ignores(graph, node, place)
                    .or(own, graph)
                    .and(truth, graph);
            }
        }
        truth
    }

    /// Where a node whose truth is known is constant, with a special value.
    fn stays(&self, graph: &mut Graph, node: Node, special: Special) -> Truth {
        let is_constant = self.known[&node];
        if let Some(value) = graph.literal(node) {
            let holds = match special {
                Special::Zero | Special::ZeroOrInfinite => value == 0.0,
                Special::One => value == 1.0,
                Special::Infinite => false,
            };
            return if holds { Truth::Always } else { Truth::Never };
        }
        if is_constant == Truth::Never {
            return Truth::Never;
        }
        let test = match special {
            Special::Zero => graph.compare(Comparison::Equal, node, ZERO),
            Special::One => graph.compare(Comparison::Equal, node, ONE),
            Special::Infinite => {
                let difference = graph.subtract(node, node);
                graph.compare(Comparison::Unequal, difference, ZERO)
            }
            Special::ZeroOrInfinite => {
                let twice = graph.add(node, node);
                graph.compare(Comparison::Equal, twice, node)
            }
        };
        Truth::When(test).and(is_constant, graph)
    }
}

impl Graph {
    /// Zero where `condition` holds, and else `node`. Unlike a piece, it is only a safeguard.
    pub(crate) fn unless(&mut self, condition: Truth, node: Node) -> Node {
        let condition = match condition {
            Truth::Never => return node,
            Truth::Always => return ZERO,
            Truth::When(condition) => condition,
        };
        let count = self.len();
        let masked = self.select(condition, ZERO, node);
        if masked >= count {
            self.nodes[masked].2.has_flat_piece = self.traits(node).has_flat_piece;
        }
        masked
    }

    /// Notes that a leaf is zero, whatever the variables are, where `condition` holds.
    pub fn set_vanishing(&mut self, leaf: Node, condition: Node) {
        self.vanishing.insert(leaf, condition);
    }

    pub(crate) fn vanishing(&self, leaf: Node) -> Option<Node> {
        self.vanishing.get(&leaf).copied()
    }

    /// Whether a derivative of these formulas can be infinite where their values are finite.
    pub fn has_cusp(&self, roots: &[Node]) -> bool {
        self.reachable(roots)
            .into_iter()
            .any(|node| match self.operation(node) {
                Operation::Apply(function) => function.has_cusp(),
                operation => matches!(operation, Operation::Call { .. }),
            })
    }

    /// Whether it can be infinite at all, short of an overflow.
    pub fn may_be_steep(&self, roots: &[Node]) -> bool {
        self.has_cusp(roots) || roots.iter().any(|&root| self.traits(root).is_singular)
    }
}
