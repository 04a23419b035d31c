//! The format's numbers for operators (Gay, "Writing .nl Files", tables 4 to 8).

use boundopt_graph::Comparison::{AtLeast, AtMost, Equal, Greater, Less, Unequal};
use boundopt_graph::Function;

use crate::tree::Operator;

pub(super) enum Opcode {
    Fixed(Operator),
    /// A count follows, and the operator joins that many operands.
    List(Operator),
    /// Slopes and breakpoints follow, and then a variable.
    PiecewiseLinear,
    /// An operator, by name, that has no meaning for a continuous solver.
    Refused(&'static str),
    Unknown,
}

impl Opcode {
    #[inline]
    pub(super) fn new(code: usize) -> Self {
        Self::Fixed(match code {
            0 => Operator::Add,
            1 => Operator::Subtract,
            2 => Operator::Multiply,
            3 => Operator::Divide,
            4 => Operator::Remainder,
            6 => Operator::Excess,
            13 => Operator::Floor,
            14 => Operator::Ceiling,
            16 => Operator::Negate,
            20 => Operator::Or,
            21 => Operator::And,
            // From 62 on, these are `atleast`, `atmost` and `exactly`, their negations, and `<==>`.
            22 | 68 => Operator::Compare(Less),
            23 | 62 => Operator::Compare(AtMost),
            24 | 66 | 73 => Operator::Compare(Equal),
            28 | 63 => Operator::Compare(AtLeast),
            29 | 67 => Operator::Compare(Greater),
            30 | 69 => Operator::Compare(Unequal),
            34 => Operator::Not,
            35 | 72 => Operator::If,
            55 => Operator::Quotient,
            56 => Operator::Precision,
            57 => Operator::Round,
            58 => Operator::Truncate,
            77 => Operator::Power(2),
            11 => return Self::List(Operator::Apply(Function::Min)),
            12 => return Self::List(Operator::Apply(Function::Max)),
            // `count` is the sum of its conditions.
            54 | 59 => return Self::List(Operator::Add),
            70 => return Self::List(Operator::And),
            71 => return Self::List(Operator::Or),
            64 => return Self::PiecewiseLinear,
            60 | 61 => return Self::Refused("numberof"),
            65 => return Self::Refused("if, with strings"),
            74 | 75 => return Self::Refused("alldiff"),
            _ => match function(code) {
                Some(function) => Operator::Apply(function),
                None => return Self::Unknown,
            },
        })
    }
}

fn function(code: usize) -> Option<Function> {
    Some(match code {
        // The last two have a constant exponent and a constant base.
        5 | 76 | 78 => Function::Powf,
        15 => Function::Abs,
        37 => Function::Tanh,
        38 => Function::Tan,
        39 => Function::Sqrt,
        40 => Function::Sinh,
        41 => Function::Sin,
        42 => Function::Log10,
        43 => Function::Ln,
        44 => Function::Exp,
        45 => Function::Cosh,
        46 => Function::Cos,
        47 => Function::Atanh,
        48 => Function::Atan2,
        49 => Function::Atan,
        50 => Function::Asinh,
        51 => Function::Asin,
        52 => Function::Acosh,
        53 => Function::Acos,
        _ => return None,
    })
}
