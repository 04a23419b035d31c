//! Vectors, closures, indexed values and the like, as source.

use std::fmt::{self, Display};

use crate::arrays::{Extended, Matrix, STEPS, Singular, Vector};

impl Display for Extended {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Measure(name, vectors) => {
                let argument = vectors.get(1).map(Vector::to_string).unwrap_or_default();
                write!(f, "{}.{name}({argument})", vectors[0])
            }
            Self::OfMatrix(name, matrix) => write!(f, "{matrix}.{name}()"),
            Self::Component(vector, index) => write!(f, "{vector}[{index}]"),
            Self::Parts(number, vector, body) => {
                write!(
                    f,
                    "({{ let pair = ({number}, {vector}); let (t, [f, ..]) = (pair.0, pair.1); {body} }})"
                )
            }
            Self::Closure {
                name,
                body,
                caller,
                argument,
                index,
            } => {
                write!(
                    f,
                    "({{ let g = |f, {name}: usize| f * {body}; sum(0..2, |{caller}| g({argument}, {index})) }})"
                )
            }
            Self::Indexed {
                name,
                first,
                step,
                index,
            } => {
                write!(f, "({{ let y[{name} in 0..{STEPS}] = ")?;
                match first {
                    Some(first) => write!(
                        f,
                        "if {name} == 0 {{ {first} }} else {{ let f = y[{name} - 1]; (f + {step}).sin() }}"
                    )?,
                    None => write!(f, "{step}")?,
                }
                write!(f, "; y[{index}] * y[{STEPS} - 1] }})")
            }
            Self::Whole(vector) => write!(f, "spread(&x, {vector}, &w[1..])"),
            Self::Fragment(index) => write!(f, "(w[{index}] * $t)"),
            Self::Singular(kind, index, positive) => {
                let zero = format!("ZEROS[{index}]");
                match kind {
                    Singular::Root => write!(f, "({zero} / {positive}).sqrt()"),
                    Singular::Saturation => {
                        write!(f, "(1 - (-{positive} * {zero}).exp()).powf(1.2)")
                    }
                    Singular::Hill => write!(f, "(a / (1 + ({positive} / {zero}).powf(1.5)))"),
                    Singular::RootOfSum => {
                        write!(f, "sum(0..w.len(), |_| {zero} * {positive}).sqrt()")
                    }
                    Singular::WeightOnSum => {
                        write!(
                            f,
                            "({{ let s = sum(0..w.len(), |_| (a * a + 1 - if {zero} == 0.0 {{ a * a + 1 }} else {{ 0 }}).sqrt()); {zero} * s * {positive} }})"
                        )
                    }
                }
            }
        }
    }
}

impl Display for Vector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Entry(index) => write!(f, "v[{index}]"),
            Self::List([a, b, c]) => write!(f, "[{a}, {b}, {c}]"),
            Self::Shifted(vector, index) => write!(f, "({vector} - ROWS[{index}])"),
            Self::Binary('x', sides) => write!(f, "{}.cross({})", sides[0], sides[1]),
            Self::Binary(operator, sides) => write!(f, "({} {operator} {})", sides[0], sides[1]),
            Self::Scaled(factor, vector, divisor) => {
                write!(f, "({factor} * -{vector} / {divisor})")
            }
            Self::Normalize(vector) => write!(f, "{vector}.normalize()"),
            Self::Matmul(matrix, vector) => write!(f, "{matrix}.matmul({vector})"),
            Self::If(condition, then, index) => {
                write!(f, "(if {condition} {{ {then} }} else {{ ROWS[{index}] }})")
            }
            Self::Sum(name, end, body) => write!(f, "sum(0..={end}, |{name}| {body})"),
            Self::Call(vector) => write!(f, "({{ let u: [f64; 3] = twist({vector}); u }})"),
            Self::Recurrence(name, parts, index) => write!(
                f,
                "({{ let s[{name} in 0..{STEPS}]: [f64; 3] = if {name} == 0 {{ {} }} else {{ \
                 let [_, f, _] = s[{name} - 1]; 0.5 * s[{name} - 1] + {} }}; s[{index}] }})",
                parts[0], parts[1]
            ),
        }
    }
}

impl Display for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rows(last) => write!(f, "[v[0], v[1], {last}]"),
            Self::Transpose(matrix) => write!(f, "{matrix}.transpose()"),
            Self::Times(matrix) => write!(
                f,
                "({{ let rows: [[f64; 3]; 3] = ROWS; {matrix}.matmul(rows) }})"
            ),
            Self::Inverse => write!(
                f,
                "([v[0], v[1]].transpose().matmul([v[0], v[1]]) + IDENTITY).inverse()"
            ),
        }
    }
}
