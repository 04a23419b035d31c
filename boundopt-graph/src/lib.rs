//! The expression graph and its derivative rules. Depend on `boundopt` instead: this crate serves
//! the `problem!` macro and the `.nl` reader, and changes with them.
//!
//! Equal subexpressions are one node, and a derivative is a further node of the same graph.
#![allow(missing_docs, reason = "nothing here is part of the API")]

mod constancy;
mod convex;
mod function;
mod homogeneous;
mod jet;
mod layout;
mod rules;
mod zeros;

use std::collections::{BTreeSet, HashMap};

pub use constancy::Truth;
pub use function::Function;
pub use jet::{Jet, differentiate, differentiate_with_convex};
pub use layout::{ConvexLayout, Layout, call_cost};
pub use zeros::Zeros;

/// A node's number. Operands have lower numbers than what is made of them.
pub type Node = usize;

/// The degree of anything that is not a polynomial of degree two at most.
pub const GENERAL: u8 = 3;

/// The most inputs of a vectorised kernel, for the code that writes kernels and that which runs them.
pub const MAX_VECTOR_INPUTS: usize = 40;

/// The most lanes of a dual number for second derivatives that runs on every processor. Each call
/// of a user's function is compiled for one such.
pub const NARROW_LANES: usize = 3;

/// The place of the second derivative by the arguments `i <= j` of a user's function. Those of
/// `n` arguments come first, so `pair(0, n)` is their number.
pub const fn pair(i: usize, j: usize) -> usize {
    j * (j + 1) / 2 + i
}

pub const ZERO: Node = 0;
pub const ONE: Node = 1;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Comparison {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operation {
    /// The bits of an `f64`.
    Number(u64),
    /// A slot or a datum, by its number.
    Leaf(usize),
    Negate,
    Add,
    Subtract,
    Multiply,
    /// A product that is zero if its first factor is, even if the second is infinite.
    Guard,
    Divide,
    /// The whole part of a quotient. It is constant in pieces, and so has no derivatives.
    WholeQuotient,
    Power(i32),
    Apply(Function),
    Compare(Comparison),
    And,
    Or,
    Not,
    /// Of a condition and two values.
    Select,
    /// A user's function, or its derivatives of some order, of a record and then the arguments.
    Call {
        function: usize,
        order: usize,
        /// The number of its results, which is the fastest index of its outputs.
        results: usize,
    },
    /// One of the numbers that a call returns.
    Output(usize),
}

/// What a node depends on.
#[derive(Clone, Copy, Default)]
pub struct Traits {
    /// Its degree in the variables, up to [`GENERAL`].
    pub degree: u8,
    pub has_parameter: bool,
    /// Whether it can be infinite at the edge of its domain, as the slope of a root is.
    is_singular: bool,
    /// Whether it is made of a real power, whose curvature can be infinite where its slope is not.
    has_real_power: bool,
    /// Whether it is made of a piecewise value that is zero on one piece.
    pub has_flat_piece: bool,
}

impl Traits {
    pub const VARIABLE: Self = Self {
        degree: 1,
        has_parameter: false,
        is_singular: false,
        has_real_power: false,
        has_flat_piece: false,
    };
    pub const PARAMETER: Self = Self {
        degree: 0,
        has_parameter: true,
        is_singular: false,
        has_real_power: false,
        has_flat_piece: false,
    };

    pub fn is_data(self) -> bool {
        self.degree == 0 && !self.has_parameter
    }

    /// The traits of a function of this that is no polynomial.
    pub fn nonlinear(self) -> Self {
        Self {
            degree: GENERAL * self.degree.min(1),
            ..self
        }
    }

    /// The traits of a sum's value, as read through a slot.
    pub fn plus(self, other: Self) -> Self {
        Self {
            degree: self.degree.max(other.degree),
            has_parameter: self.has_parameter || other.has_parameter,
            is_singular: false,
            has_real_power: false,
            has_flat_piece: false,
        }
    }
}

pub struct Graph {
    nodes: Vec<(Operation, Vec<Node>, Traits)>,
    known: HashMap<(Operation, Vec<Node>), Node>,
    vanishing: HashMap<Node, Node>,
}

impl Default for Graph {
    fn default() -> Self {
        Self::new()
    }
}

impl Graph {
    pub fn new() -> Self {
        let mut graph = Self {
            nodes: Vec::new(),
            known: HashMap::new(),
            vanishing: HashMap::new(),
        };
        graph.number(0.0);
        graph.number(1.0);
        graph
    }

    #[allow(clippy::len_without_is_empty, reason = "a graph always holds 0 and 1")]
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn operation(&self, node: Node) -> Operation {
        self.nodes[node].0
    }

    pub fn operands(&self, node: Node) -> &[Node] {
        &self.nodes[node].1
    }

    pub fn traits(&self, node: Node) -> Traits {
        self.nodes[node].2
    }

    /// The nodes that `roots` are made of, themselves included, operands first.
    pub fn reachable(&self, roots: &[Node]) -> BTreeSet<Node> {
        let mut seen: BTreeSet<Node> = BTreeSet::new();
        let mut waiting: Vec<Node> = roots.to_vec();
        while let Some(node) = waiting.pop() {
            if seen.insert(node) {
                waiting.extend(self.operands(node));
            }
        }
        seen
    }

    /// The nodes and numbers of the leaves that `roots` are made of.
    pub fn leaves(&self, roots: &[Node]) -> Vec<(Node, usize)> {
        let leaf = |node: Node| {
            if let Operation::Leaf(leaf) = self.operation(node) {
                Some((node, leaf))
            } else {
                None
            }
        };
        self.reachable(roots).into_iter().filter_map(leaf).collect()
    }

    pub fn leaf(&mut self, leaf: usize, traits: Traits) -> Node {
        self.nodes.push((Operation::Leaf(leaf), Vec::new(), traits));
        self.nodes.len() - 1
    }

    pub fn node(&mut self, operation: Operation, operands: &[Node]) -> Node {
        let key: (Operation, Vec<Node>) = (operation, operands.to_vec());
        if let Some(&node) = self.known.get(&key) {
            return node;
        }
        self.nodes.push((
            operation,
            operands.to_vec(),
            self.infer(operation, operands),
        ));
        self.known.insert(key, self.nodes.len() - 1);
        self.nodes.len() - 1
    }

    fn infer(&self, operation: Operation, operands: &[Node]) -> Traits {
        let degree = |operand: usize| self.traits(operands[operand]).degree;
        let mut traits = operands.iter().fold(Traits::default(), |traits, &operand| {
            traits.plus(self.traits(operand))
        });
        let has_pole = match operation {
            Operation::Divide => degree(1) > 0,
            Operation::Power(exponent) => exponent < 0,
            Operation::Apply(function) => function.has_pole(),
            Operation::Call { .. } => true,
            _ => false,
        };
        traits.is_singular = traits.degree > 0
            && (has_pole
                || operands
                    .iter()
                    .any(|&operand| self.traits(operand).is_singular));
        traits.has_real_power = traits.degree > 0 && operation == Operation::Apply(Function::Powf)
            || operands
                .iter()
                .any(|&operand| self.traits(operand).has_real_power);
        traits.has_flat_piece = operation == Operation::Select && operands.contains(&ZERO)
            || operands
                .iter()
                .any(|&operand| self.traits(operand).has_flat_piece);
        traits.degree = match operation {
            Operation::Negate | Operation::Add | Operation::Subtract => traits.degree,
            Operation::Multiply | Operation::Guard => degree(0) + degree(1),
            Operation::Divide if degree(1) == 0 => degree(0),
            Operation::Power(2) => 2 * degree(0),
            Operation::Select if degree(0) == 0 => traits.degree,
            _ => GENERAL * traits.degree,
        }
        .min(GENERAL);
        traits
    }

    pub fn number(&mut self, value: f64) -> Node {
        self.node(Operation::Number((value + 0.0).to_bits()), &[])
    }

    pub fn literal(&self, node: Node) -> Option<f64> {
        if let Operation::Number(bits) = self.operation(node) {
            Some(f64::from_bits(bits))
        } else {
            None
        }
    }

    /// A binary operation, done now if both operands are literals.
    fn folded(
        &mut self,
        operation: Operation,
        a: Node,
        b: Node,
        fold: fn(f64, f64) -> f64,
    ) -> Node {
        match self
            .literal(a)
            .zip(self.literal(b))
            .map(|(a, b)| fold(a, b))
        {
            Some(value) if value.is_finite() => self.number(value),
            _ => self.node(operation, &[a, b]),
        }
    }

    pub fn negate(&mut self, a: Node) -> Node {
        match self.operation(a) {
            Operation::Number(bits) => self.number(-f64::from_bits(bits)),
            Operation::Negate => self.operands(a)[0],
            _ => self.node(Operation::Negate, &[a]),
        }
    }

    pub fn add(&mut self, a: Node, b: Node) -> Node {
        match (a, b) {
            (ZERO, other) | (other, ZERO) => other,
            _ if self.operation(b) == Operation::Negate => self.subtract(a, self.operands(b)[0]),
            _ => self.folded(Operation::Add, a.min(b), a.max(b), |a, b| a + b),
        }
    }

    pub fn subtract(&mut self, a: Node, b: Node) -> Node {
        match (a, b) {
            (_, ZERO) => a,
            (ZERO, _) => self.negate(b),
            _ => self.folded(Operation::Subtract, a, b, |a, b| a - b),
        }
    }

    pub fn multiply(&mut self, a: Node, b: Node) -> Node {
        match (a, b) {
            (ZERO, _) | (_, ZERO) => ZERO,
            (ONE, other) | (other, ONE) => other,
            _ if self.literal(a) == Some(-1.0) => self.negate(b),
            _ if self.literal(b) == Some(-1.0) => self.negate(a),
            _ => self.folded(Operation::Multiply, a.min(b), a.max(b), |a, b| a * b),
        }
    }

    pub fn divide(&mut self, a: Node, b: Node) -> Node {
        if a == ZERO || b == ONE {
            a
        } else {
            self.folded(Operation::Divide, a, b, |a, b| a / b)
        }
    }

    pub fn power(&mut self, base: Node, exponent: i32) -> Node {
        match exponent {
            0 => ONE,
            1 => base,
            _ => self.node(Operation::Power(exponent), &[base]),
        }
    }

    pub fn compare(&mut self, comparison: Comparison, a: Node, b: Node) -> Node {
        self.node(Operation::Compare(comparison), &[a, b])
    }

    pub fn select(&mut self, condition: Node, then: Node, otherwise: Node) -> Node {
        if then == otherwise {
            then
        } else {
            self.node(Operation::Select, &[condition, then, otherwise])
        }
    }

    /// A literal times a node.
    fn times(&mut self, factor: f64, node: Node) -> Node {
        let factor = self.number(factor);
        self.multiply(factor, node)
    }
}
