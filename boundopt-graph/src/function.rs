//! The elementary functions, and their derivatives.
//!
//! The rules are written into the graph, rather than taken from a library of dual numbers, so
//! that a value and its derivatives share their work, and so that each is right where a bound
//! solver lands: powers at 0, and arguments so large that a naive formula overflows.

use std::f64::consts::{LN_2, LN_10, PI};

use crate::{Comparison, Graph, Node, ONE, Operation, ZERO};

macro_rules! functions {
    ($($variant:ident $name:literal $arity:literal,)*) => {
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub enum Function { $($variant,)* }

        /// Each function with its name, and its number of arguments with the receiver.
        const FUNCTIONS: &[(Function, &str, usize)] = &[$((Function::$variant, $name, $arity),)*];
    };
}

functions! {
    Powi "powi" 2, Powf "powf" 2, Sqrt "sqrt" 1, Cbrt "cbrt" 1, Recip "recip" 1, Hypot "hypot" 2,
    Exp "exp" 1, Exp2 "exp2" 1, ExpM1 "exp_m1" 1,
    Ln "ln" 1, Ln1p "ln_1p" 1, Log2 "log2" 1, Log10 "log10" 1, Log "log" 2,
    Sin "sin" 1, Cos "cos" 1, Tan "tan" 1, Asin "asin" 1, Acos "acos" 1, Atan "atan" 1, Atan2 "atan2" 2,
    Sinh "sinh" 1, Cosh "cosh" 1, Tanh "tanh" 1, Asinh "asinh" 1, Acosh "acosh" 1, Atanh "atanh" 1,
    Abs "abs" 1, Min "min" 2, Max "max" 2, Clamp "clamp" 3,
    Softplus "softplus" 1, Sigmoid "sigmoid" 1, Xlogx "xlogx" 1,
    MulAdd "mul_add" 3, ToDegrees "to_degrees" 1, ToRadians "to_radians" 1,
}

impl Function {
    pub fn named(name: &str) -> Option<Self> {
        FUNCTIONS
            .iter()
            .find(|entry| entry.1 == name)
            .map(|entry| entry.0)
    }

    /// The function that a plain call means. Those that are only methods leave their common names
    /// to the user.
    pub fn called(name: &str) -> Option<Self> {
        Self::named(name).filter(|function| {
            !matches!(
                function,
                Self::Log | Self::Clamp | Self::MulAdd | Self::ToDegrees | Self::ToRadians
            )
        })
    }

    pub fn names() -> Vec<&'static str> {
        FUNCTIONS.iter().map(|entry| entry.1).collect()
    }

    pub fn name(self) -> &'static str {
        FUNCTIONS[self as usize].1
    }

    pub fn arity(self) -> usize {
        FUNCTIONS[self as usize].2
    }

    pub(crate) fn has_pole(self) -> bool {
        matches!(
            self,
            Self::Powi
                | Self::Powf
                | Self::Ln
                | Self::Ln1p
                | Self::Log2
                | Self::Log10
                | Self::Atanh
        )
    }
}

/// The second derivative of a function of one argument.
pub(crate) enum Second {
    Value(Node),
    /// Divided by the first. The chain rule then multiplies numbers of moderate size, so that
    /// `ln(1 + exp(400))` keeps its curvature.
    Ratio(Node),
}

impl Graph {
    /// Applies a function, in terms of simpler operations where there are such.
    pub fn apply(&mut self, function: Function, arguments: &[Node]) -> Node {
        match (function, arguments) {
            (Function::Powi | Function::Powf, &[base, exponent]) => match self.literal(exponent) {
                // Past this size, repeated multiplication loses digits that `powf` keeps.
                Some(value)
                    if value == f64::from(value as i32)
                        && (function == Function::Powi || value.abs() <= 64.0) =>
                {
                    self.power(base, value as i32)
                }
                _ => self.node(Operation::Apply(function), arguments),
            },
            (Function::Recip, &[a]) => self.divide(ONE, a),
            (Function::ToDegrees, &[a]) => self.times(180.0 / PI, a),
            (Function::ToRadians, &[a]) => self.times(PI / 180.0, a),
            (Function::Log, &[a, base]) => {
                let [a, base] = [a, base].map(|argument| self.of(Function::Ln, argument));
                self.divide(a, base)
            }
            (Function::MulAdd, &[a, b, c]) => {
                let product = self.multiply(a, b);
                self.add(product, c)
            }
            (Function::Abs, &[a]) => {
                let is_negative = self.compare(Comparison::Less, a, ZERO);
                let negated = self.negate(a);
                self.select(is_negative, negated, a)
            }
            // As for `f64`, a NaN gives way to the other argument.
            (Function::Min | Function::Max, &[a, b]) => {
                let order = if function == Function::Min {
                    Comparison::AtMost
                } else {
                    Comparison::AtLeast
                };
                let mut keeps_first = self.compare(order, a, b);
                if self.literal(b).is_none() {
                    let is_nan = self.compare(Comparison::Unequal, b, b);
                    keeps_first = self.node(Operation::Or, &[keeps_first, is_nan]);
                }
                self.select(keeps_first, a, b)
            }
            (Function::Clamp, &[a, low, high]) => {
                let is_below = self.compare(Comparison::Less, a, low);
                let is_above = self.compare(Comparison::Greater, a, high);
                let capped = self.select(is_above, high, a);
                self.select(is_below, low, capped)
            }
            _ => self.node(Operation::Apply(function), arguments),
        }
    }

    fn of(&mut self, function: Function, argument: Node) -> Node {
        self.apply(function, &[argument])
    }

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
