//! Formulas as the source that a user would write.

use std::fmt::{self, Display};

use crate::grammar::{Case, Condition, FIRST_EXTENDED, Formula, Index, LENGTH};

pub(crate) fn model(seed: u64, case: &Case) -> String {
    let sense = if case.maximizes {
        "maximize"
    } else {
        "minimize"
    };
    let constraint = case.constraint.as_ref().map_or(String::new(), |body| {
        format!("constraint c[i in 0..2]: ({body}) <= 1.0;")
    });
    if seed >= FIRST_EXTENDED {
        // A length that is a literal, and one that is not, pass a whole `var` in different ways.
        let [length, v] =
            [["5", "v[2]: [f64; 3]"], ["LENGTH", "v: [[f64; 3]; 2]"]][seed as usize % 2];
        return format!(
            "macro_rules! case {{ ($w:ident, $t:expr, $shared:expr) => {{ problem! {{\n    struct Case{seed}($w: &[f64]);\n    let w = $w;\n    \
             var a;\n    var x[{length}];\n    param p = 0.7;\n    var {v};\n    let t = $shared;\n    {sense} {};\n    {constraint}\n}} }} }}\n\
             case!(w, 0.25 + 0.5, {});\n",
            case.objective, case.shared
        );
    }
    format!(
        "problem! {{\n    struct Case{seed}(w: &[f64]);\n    var a;\n    var x[{LENGTH}];\n    param p = 0.7;\n    var v[2, 3];\n    \
         let t = {};\n    {sense} {};\n    {constraint}\n}}\n",
        case.shared, case.objective
    )
}

impl Display for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            factor,
            shift,
            modulus,
            ..
        } = self;
        match self.name {
            Some(name) => write!(f, "({factor} * {name} + {shift}) % {modulus}"),
            None => write!(f, "{}_usize", shift % modulus),
        }
    }
}

impl Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::IsZero(index) => write!(f, "{index} == 0"),
            Self::Less(a, b) => write!(f, "{a} < {b}"),
            Self::Not(inner) => write!(f, "!({inner})"),
            Self::Both(is_and, a, b) => {
                write!(f, "({a}) {} ({b})", if *is_and { "&&" } else { "||" })
            }
        }
    }
}

impl Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(value) => write!(f, "({value:?})"),
            Self::Integer(value) => write!(f, "{value}"),
            Self::Datum(index) => write!(f, "w[{index}]"),
            Self::Scalar => write!(f, "a"),
            Self::Parameter => write!(f, "p"),
            Self::Vector(index) => write!(f, "x[{index}]"),
            Self::Matrix(row, column) => write!(f, "v[[{row}, {column}]]"),
            Self::Previous(name, other) => {
                write!(f, "(if {name} > 0 {{ x[{name} - 1] }} else {{ {other} }})")
            }
            Self::Named(name) => write!(f, "{name}"),
            Self::Negate(inner) => write!(f, "(-{inner})"),
            Self::Binary(operator, a, b) => write!(f, "({a} {operator} {b})"),
            Self::Apply(name, is_method, arguments) => {
                let list = |from: usize| {
                    arguments[from..]
                        .iter()
                        .map(Self::to_string)
                        .collect::<Vec<_>>()
                        .join(", ")
                };
                if *is_method {
                    write!(f, "{}.{name}({})", arguments[0], list(1))
                } else {
                    write!(f, "{name}({})", list(0))
                }
            }
            Self::Powi(base, exponent) => write!(f, "{base}.powi({exponent})"),
            Self::PowiOfData(base, exponent) => write!(f, "powi({base}, ({exponent}) as i32)"),
            Self::Call(a, b, index) => write!(f, "blend({a}, w[{index}], {b})"),
            Self::Reduce(kind, name, end, body) => write!(f, "{kind}(0..{end}, |{name}| {body})"),
            Self::Let(name, value, body) => write!(f, "({{ let {name} = {value}; {body} }})"),
            Self::LetIndex(name, value, body) => write!(f, "({{ let {name} = {value}; {body} }})"),
            Self::If(condition, then, otherwise) => {
                write!(f, "(if {condition} {{ {then} }} else {{ {otherwise} }})")
            }
            Self::Extended(formula) => write!(f, "{formula}"),
            Self::Match(index, [a, b, c]) => {
                write!(f, "(match {index} {{ 0 => {a}, 1 => {b}, _ => {c} }})")
            }
        }
    }
}
