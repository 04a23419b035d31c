//! Expressions in postfix order, so that no walk over one needs recursion.

use std::ops::Range;

use boundopt_graph::{Comparison, Function};

/// The largest whole exponent that becomes part of a term's shape. Any other is data.
const LARGEST_EXPONENT: f64 = 64.0;

/// An operation with a fixed number of operands. A condition is 1 or 0.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Negate,
    /// A power with this exponent.
    Power(i8),
    Apply(Function),
    /// AMPL's `a less b`, which is `max(a - b, 0)`.
    Excess,
    Remainder,
    /// AMPL's `a div b`.
    Quotient,
    Floor,
    Ceiling,
    /// To as many decimal places as the second operand says.
    Round,
    Truncate,
    /// Rounds to as many significant digits as the second operand says.
    Precision,
    Compare(Comparison),
    And,
    Or,
    Not,
    If,
}

impl Operator {
    pub(crate) fn arity(self) -> usize {
        match self {
            Self::Negate | Self::Power(_) | Self::Floor | Self::Ceiling | Self::Not => 1,
            Self::Apply(function) => function.arity(),
            Self::If => 3,
            _ => 2,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Number(f64),
    Variable(u32),
    /// The value of a subexpression that is computed apart, by its number.
    Piece(u32),
    Operation(Operator),
}

#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub(crate) kind: Kind,
    /// The length of the subtree that ends here.
    pub(crate) span: usize,
    /// Where it stands in the file.
    pub(crate) position: usize,
}

/// How a node is made of others, if it is a linear function of them.
pub(crate) enum Linear {
    /// The first plus or minus the second.
    Sum {
        left: usize,
        right: usize,
        sign: f64,
    },
    Product {
        operand: usize,
        factor: f64,
    },
    Quotient {
        operand: usize,
        divisor: f64,
    },
}

/// A stack of expressions. An operation takes the last ones as its operands.
#[derive(Default)]
pub(crate) struct Tree {
    pub(crate) nodes: Vec<Node>,
}

impl Tree {
    /// The root of the last expression.
    pub(crate) fn root(&self) -> usize {
        self.nodes.len() - 1
    }

    /// The nodes of the subtree that ends at `root`.
    pub(crate) fn range(&self, root: usize) -> Range<usize> {
        root + 1 - self.nodes[root].span..root + 1
    }

    /// The root of the subtree that comes before the one at `root`.
    fn before(&self, root: usize) -> usize {
        root - self.nodes[root].span
    }

    fn number(&self, node: usize) -> Option<f64> {
        match self.nodes[node].kind {
            Kind::Number(value) => Some(value),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn push_leaf(&mut self, kind: Kind, position: usize) {
        self.nodes.push(Node {
            kind,
            span: 1,
            position,
        });
    }

    /// Applies `operator`. Arithmetic on numbers is done now, and a square is known as one however
    /// it is spelt.
    pub(crate) fn push_operation(&mut self, operator: Operator, position: usize) {
        let last = self.root();
        match (operator, self.number(last)) {
            (Operator::Negate, Some(value)) => self.nodes[last].kind = Kind::Number(-value),
            (_, Some(right)) if self.fold(operator, right) => {}
            (Operator::Apply(Function::Powf), Some(exponent)) => self.raise(exponent, position),
            (Operator::Multiply, None) => self.multiply(position),
            _ => self.push_plain(operator, position),
        }
    }

    fn push_plain(&mut self, operator: Operator, position: usize) {
        let end = self.nodes.len();
        let start = (0..operator.arity()).fold(end, |end, _| end - self.nodes[end - 1].span);
        self.nodes.push(Node {
            kind: Kind::Operation(operator),
            span: end + 1 - start,
            position,
        });
    }

    /// Replaces the last two expressions by the result, if they are numbers and it is finite.
    fn fold(&mut self, operator: Operator, right: f64) -> bool {
        let operation: fn(f64, f64) -> f64 = match operator {
            Operator::Add => |a, b| a + b,
            Operator::Subtract => |a, b| a - b,
            Operator::Multiply => |a, b| a * b,
            Operator::Divide => |a, b| a / b,
            _ => return false,
        };
        let left = self.root() - 1;
        let result = self.number(left).map(|left| operation(left, right));
        let Some(result) = result.filter(|result| result.is_finite()) else {
            return false;
        };
        self.nodes.pop();
        self.nodes[left].kind = Kind::Number(result);
        true
    }

    fn raise(&mut self, exponent: f64, position: usize) {
        let operator = if exponent == 0.5 {
            Operator::Apply(Function::Sqrt)
        } else if exponent.fract() == 0.0 && exponent.abs() <= LARGEST_EXPONENT {
            Operator::Power(exponent as i8)
        } else {
            return self.push_plain(Operator::Apply(Function::Powf), position);
        };
        self.nodes.pop();
        if operator != Operator::Power(1) {
            self.push_plain(operator, position);
        }
    }

    /// Writes `a * a` as `a²`, and `(c * a) * a` as `c * a²`.
    fn multiply(&mut self, position: usize) {
        let right = self.root();
        let left = self.before(right);
        if self.are_equal(left, right) {
            self.nodes.truncate(left + 1);
            return self.push_plain(Operator::Power(2), position);
        }
        let is_product = self.nodes[left].kind == Kind::Operation(Operator::Multiply);
        if is_product && self.are_equal(left - 1, right) {
            self.nodes.truncate(left);
            self.push_plain(Operator::Power(2), position);
        }
        self.push_plain(Operator::Multiply, position);
    }

    fn are_equal(&self, a: usize, b: usize) -> bool {
        let kinds = |root: usize| self.nodes[self.range(root)].iter().map(|node| node.kind);
        self.nodes[a].span == self.nodes[b].span && kinds(a).eq(kinds(b))
    }

    /// The operands of a sum, or of a multiple by a finite number.
    #[inline]
    pub(crate) fn as_linear(&self, node: usize) -> Option<Linear> {
        let Kind::Operation(operator) = self.nodes[node].kind else {
            return None;
        };
        let right = node - 1;
        let finite = |node: usize| self.number(node).filter(|value| value.is_finite());
        let product = |operand: usize, factor: f64| Linear::Product { operand, factor };
        match operator {
            Operator::Add | Operator::Subtract => Some(Linear::Sum {
                left: self.before(right),
                right,
                sign: if operator == Operator::Add { 1.0 } else { -1.0 },
            }),
            Operator::Negate => Some(product(right, -1.0)),
            Operator::Multiply => {
                let left = self.before(right);
                (finite(left).map(|factor| product(right, factor)))
                    .or_else(|| finite(right).map(|factor| product(left, factor)))
            }
            Operator::Divide => Some(Linear::Quotient {
                divisor: finite(right).filter(|divisor| divisor.is_normal())?,
                operand: self.before(right),
            }),
            _ => None,
        }
    }
}
