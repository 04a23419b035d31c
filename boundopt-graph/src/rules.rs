//! The derivatives of the elementary functions.
//!
//! The rules are written into the graph, rather than taken from a library of dual numbers, so
//! that a value and its derivatives share their work, and so that each is right where a bound
//! solver lands: powers at 0, and arguments so large that a naive formula overflows.

use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, LN_10};

use crate::{Function, Graph, Node, ONE, Operation};

/// The second derivative of a function of one argument.
pub(crate) enum Second {
    Value(Node),
    /// Divided by the first. The chain rule then multiplies numbers of moderate size, so that
    /// `ln(1 + exp(400))` keeps its curvature.
    Ratio(Node),
}

impl Graph {
    /// `(1 - u) (1 + u)`, which keeps its digits near ±1.
    fn one_minus_square(&mut self, u: Node) -> Node {
        let below = self.subtract(ONE, u);
        let above = self.add(ONE, u);
        self.multiply(below, above)
    }

    /// The derivatives of `f = function(u)`.
    pub(crate) fn unary_rule(&mut self, function: Function, u: Node, f: Node) -> (Node, Second) {
        let first = self.slope(function, u, f);
        let square = |graph: &mut Self| graph.power(first, 2);
        let ratio =
            |graph: &mut Self, factor: f64, node: Node| Second::Ratio(graph.times(factor, node));
        let with_u = |graph: &mut Self, factor: f64, node: Node| {
            let product = graph.multiply(u, node);
            ratio(graph, factor, product)
        };
        let second = match function {
            Function::Sqrt => {
                let square = square(self);
                ratio(self, -2.0, square)
            }
            Function::Cbrt => {
                let inverse = self.divide(ONE, u);
                ratio(self, -2.0 / 3.0, inverse)
            }
            Function::Exp | Function::ExpM1 => Second::Value(first),
            Function::Exp2 => Second::Value(self.times(LN_2, first)),
            Function::Ln | Function::Ln1p => ratio(self, -1.0, first),
            Function::Log2 => ratio(self, -LN_2, first),
            Function::Log10 => ratio(self, -LN_10, first),
            Function::Sin | Function::Cos => Second::Value(self.negate(f)),
            Function::Sinh | Function::Cosh => Second::Value(f),
            Function::Tan => ratio(self, 2.0, f),
            Function::Tanh => ratio(self, -2.0, f),
            Function::Asin | Function::Acos | Function::Asinh | Function::Acosh => {
                let square = square(self);
                with_u(
                    self,
                    if matches!(function, Function::Asin | Function::Acos) {
                        1.0
                    } else {
                        -1.0
                    },
                    square,
                )
            }
            Function::Atan => with_u(self, -2.0, first),
            Function::Erf | Function::Erfc => ratio(self, -2.0, u),
            Function::LnGamma => Second::Value(self.of(Function::Trigamma, u)),
            Function::Atanh => with_u(self, 2.0, first),
            Function::Softplus => Second::Ratio(self.mirrored_sigmoid(u)),
            Function::Sigmoid => {
                let mirrored = self.mirrored_sigmoid(u);
                Second::Ratio(self.subtract(mirrored, f))
            }
            Function::Xlogx => Second::Value(self.divide(ONE, u)),
            _ => unreachable!("`apply` leaves no other function of one argument"),
        };
        (first, second)
    }

    /// `1 - sigmoid(u)`, without cancellation.
    fn mirrored_sigmoid(&mut self, u: Node) -> Node {
        let negated = self.negate(u);
        self.of(Function::Sigmoid, negated)
    }

    fn slope(&mut self, function: Function, u: Node, f: Node) -> Node {
        let (numerator, denominator) = match function {
            Function::Exp => return f,
            Function::Exp2 => return self.times(LN_2, f),
            Function::ExpM1 => return self.of(Function::Exp, u),
            Function::Sin => return self.of(Function::Cos, u),
            Function::Cos => {
                let sine = self.of(Function::Sin, u);
                return self.negate(sine);
            }
            Function::Tan => {
                let square = self.power(f, 2);
                return self.add(ONE, square);
            }
            Function::Sinh => return self.of(Function::Cosh, u),
            Function::Cosh => return self.of(Function::Sinh, u),
            Function::Softplus => return self.of(Function::Sigmoid, u),
            Function::Sigmoid => {
                let mirrored = self.mirrored_sigmoid(u);
                return self.multiply(f, mirrored);
            }
            Function::Xlogx => {
                let logarithm = self.of(Function::Ln, u);
                return self.add(logarithm, ONE);
            }
            Function::Erf | Function::Erfc => {
                let square = self.power(u, 2);
                let exponent = self.negate(square);
                let bell = self.of(Function::Exp, exponent);
                let sign = if function == Function::Erf { 1.0 } else { -1.0 };
                return self.times(sign * FRAC_2_SQRT_PI, bell);
            }
            Function::LnGamma => return self.of(Function::Digamma, u),
            Function::Sqrt => (0.5, f),
            Function::Cbrt => (1.0 / 3.0, self.power(f, 2)),
            Function::Ln => (1.0, u),
            Function::Ln1p => (1.0, self.add(ONE, u)),
            Function::Log2 => (1.0 / LN_2, u),
            Function::Log10 => (1.0 / LN_10, u),
            Function::Tanh => {
                let cosine = self.of(Function::Cosh, u);
                (1.0, self.power(cosine, 2))
            }
            Function::Atan => {
                let square = self.power(u, 2);
                (1.0, self.add(ONE, square))
            }
            Function::Atanh => (1.0, self.one_minus_square(u)),
            Function::Asinh => (1.0, self.apply(Function::Hypot, &[u, ONE])),
            Function::Asin | Function::Acos | Function::Acosh => {
                let difference = self.one_minus_square(u);
                let radicand = if function == Function::Acosh {
                    self.negate(difference)
                } else {
                    difference
                };
                (
                    if function == Function::Acos {
                        -1.0
                    } else {
                        1.0
                    },
                    self.of(Function::Sqrt, radicand),
                )
            }
            _ => unreachable!("`apply` leaves no other function of one argument"),
        };
        let numerator = self.number(numerator);
        self.divide(numerator, denominator)
    }

    /// The derivatives of `f = function(a, b)`: by `a` and `b`, then by `aa`, `ab` and `bb`.
    pub(crate) fn binary_rule(
        &mut self,
        function: Function,
        a: Node,
        b: Node,
        f: Node,
    ) -> ([Node; 2], [Node; 3]) {
        if matches!(function, Function::Powi | Function::Powf) {
            return self.power_rule(function, a, b, f);
        }
        let radius = self.apply(Function::Hypot, &[a, b]);
        let inverse = self.divide(ONE, radius);
        let [p, q] = [a, b].map(|side| self.divide(side, radius));
        if function == Function::Hypot {
            let [qq, pq, pp] = [(q, q), (p, q), (p, p)].map(|(left, right)| {
                let product = self.multiply(left, right);
                self.multiply(product, inverse)
            });
            return ([p, q], [qq, self.negate(pq), pp]);
        }
        // The angle of the point (b, a).
        let [p, q] = [p, q].map(|side| self.multiply(side, inverse));
        let [pp, pq, qq] = [(p, p), (p, q), (q, q)].map(|(left, right)| self.multiply(left, right));
        (
            [q, self.negate(p)],
            [
                self.times(-2.0, pq),
                self.subtract(pp, qq),
                self.times(2.0, pq),
            ],
        )
    }

    /// Each product is zero if its first factor is, which gives the limits at a base of 0.
    fn power_rule(
        &mut self,
        function: Function,
        base: Node,
        exponent: Node,
        f: Node,
    ) -> ([Node; 2], [Node; 3]) {
        let guard = |graph: &mut Self, a: Node, b: Node| match graph.literal(a) {
            Some(_) => graph.multiply(a, b),
            None => graph.node(Operation::Guard, &[a, b]),
        };
        let less_one = self.subtract(exponent, ONE);
        let less_two = self.subtract(less_one, ONE);
        let [once, twice] = [less_one, less_two].map(|lower| self.apply(function, &[base, lower]));
        let falling = self.multiply(exponent, less_one);
        let logarithm = self.of(Function::Ln, base);
        let by_exponent = guard(self, f, logarithm);
        let stretched = self.multiply(exponent, logarithm);
        let mixed = self.add(ONE, stretched);
        (
            [guard(self, exponent, once), by_exponent],
            [
                guard(self, falling, twice),
                guard(self, once, mixed),
                guard(self, by_exponent, logarithm),
            ],
        )
    }
}
