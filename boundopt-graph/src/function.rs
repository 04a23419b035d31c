//! The elementary functions.

use std::f64::consts::PI;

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
    Erf "erf" 1, Erfc "erfc" 1, LnGamma "ln_gamma" 1,
    Digamma "digamma" 1, Trigamma "trigamma" 1,
}

/// The functions of the language. The last two serve only in derivatives.
const WRITTEN: &[(Function, &str, usize)] = FUNCTIONS.split_at(Function::Digamma as usize).0;

impl Function {
    pub fn named(name: &str) -> Option<Self> {
        WRITTEN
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
                Self::Log
                    | Self::Clamp
                    | Self::MulAdd
                    | Self::ToDegrees
                    | Self::ToRadians
                    | Self::Erf
                    | Self::Erfc
                    | Self::LnGamma
            )
        })
    }

    pub fn names() -> Vec<&'static str> {
        WRITTEN.iter().map(|entry| entry.1).collect()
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
                | Self::LnGamma
                | Self::Digamma
                | Self::Trigamma
        )
    }

    /// Whether its value can be finite at an infinite argument.
    pub(super) fn levels_off(self) -> bool {
        use Function::*;
        matches!(
            self,
            Powi | Powf
                | Exp
                | Exp2
                | ExpM1
                | Atan
                | Atan2
                | Tanh
                | Softplus
                | Sigmoid
                | Erf
                | Erfc
        )
    }

    /// Whether a derivative can be infinite where the value is finite.
    pub(super) fn has_cusp(self) -> bool {
        use Function::*;
        matches!(
            self,
            Powi | Powf | Sqrt | Cbrt | Hypot | Atan2 | Asin | Acos | Acosh | Xlogx
        )
    }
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

    pub(crate) fn of(&mut self, function: Function, argument: Node) -> Node {
        self.apply(function, &[argument])
    }
}
