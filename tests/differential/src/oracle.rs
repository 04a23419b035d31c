//! Formulas interpreted with num-dual's dense hyper-dual numbers.

use boundopt::num_dual::{DualNum, HyperDual64 as Number};

use crate::grammar::{Condition, Formula, Index, LENGTH};
use crate::oracle_arrays::{erf, ln_gamma};
use crate::{WEIGHTS, blend};

/// The flat variables, and the names in scope.
#[derive(Clone)]
pub(crate) struct Scope<'a> {
    pub(crate) x: &'a [Number],
    pub(crate) indices: Vec<(&'static str, usize)>,
    pub(crate) names: Vec<(&'static str, Number)>,
}

fn find<T: Copy>(bindings: &[(&str, T)], name: &str) -> T {
    bindings
        .iter()
        .rev()
        .find(|binding| binding.0 == name)
        .unwrap()
        .1
}

impl Scope<'_> {
    pub(crate) fn index(&self, index: &Index) -> usize {
        (index
            .name
            .map_or(0, |name| index.factor * find(&self.indices, name))
            + index.shift)
            % index.modulus
    }

    pub(crate) fn with_index(&self, name: &'static str, value: usize) -> Self {
        Self {
            indices: [&self.indices[..], &[(name, value)]].concat(),
            ..self.clone()
        }
    }

    pub(crate) fn with_name(&self, name: &'static str, value: &Formula) -> Self {
        self.with_number(name, self.value(value))
    }

    pub(crate) fn with_number(&self, name: &'static str, value: Number) -> Self {
        Self {
            names: [&self.names[..], &[(name, value)]].concat(),
            ..self.clone()
        }
    }

    pub(crate) fn holds(&self, condition: &Condition) -> bool {
        match condition {
            Condition::IsZero(index) => self.index(index) == 0,
            Condition::Less(a, b) => self.value(a).re < self.value(b).re,
            Condition::Not(inner) => !self.holds(inner),
            Condition::Both(true, a, b) => self.holds(a) && self.holds(b),
            Condition::Both(false, a, b) => self.holds(a) || self.holds(b),
        }
    }

    pub(crate) fn value(&self, formula: &Formula) -> Number {
        match formula {
            Formula::Number(value) => Number::from(*value),
            Formula::Integer(value) => Number::from(f64::from(*value)),
            Formula::Datum(index) => Number::from(WEIGHTS[self.index(index)]),
            Formula::Scalar => self.x[0],
            Formula::Parameter => Number::from(0.7),
            Formula::Vector(index) => self.x[1 + self.index(index)],
            Formula::Matrix(row, column) => {
                self.x[1 + LENGTH + 3 * self.index(row) + self.index(column)]
            }
            Formula::Previous(name, other) => match find(&self.indices, name) {
                0 => self.value(other),
                index => self.x[index],
            },
            Formula::Named(name) => find(&self.names, name),
            Formula::Negate(inner) => -self.value(inner),
            Formula::Binary('+', a, b) => self.value(a) + self.value(b),
            Formula::Binary('-', a, b) => self.value(a) - self.value(b),
            Formula::Binary('*', a, b) => self.value(a) * self.value(b),
            Formula::Binary(_, a, b) => self.value(a) / self.value(b),
            Formula::Apply(name, _, arguments) => apply(
                name,
                self.value(&arguments[0]),
                self.value(&arguments[arguments.len() - 1]),
            ),
            Formula::Powi(base, exponent) => (0..*exponent).map(|_| self.value(base)).product(),
            Formula::PowiOfData(base, exponent) => (0..self.index(exponent))
                .map(|_| self.value(base))
                .product(),
            Formula::Call(a, b, index) => {
                blend(self.value(a), WEIGHTS[self.index(index)], self.value(b))
            }
            Formula::Reduce(kind, name, end, body) => {
                let values =
                    (0..self.index(end)).map(|item| self.with_index(name, item).value(body));
                match *kind {
                    "sum" => values.sum(),
                    "product" => values.product(),
                    _ => values.map(|value| value.exp()).sum::<Number>().ln(),
                }
            }
            Formula::Let(name, value, body) => self.with_name(name, value).value(body),
            Formula::LetIndex(name, value, body) => {
                self.with_index(name, self.index(value)).value(body)
            }
            Formula::If(condition, then, otherwise) => self.value(if self.holds(condition) {
                then
            } else {
                otherwise
            }),
            Formula::Extended(formula) => self.extended(formula),
            Formula::Match(index, arms) => self.value(&arms[self.index(index)]),
        }
    }
}

fn apply(name: &str, a: Number, b: Number) -> Number {
    match name {
        "sin" => a.sin(),
        "cos" => a.cos(),
        "tan" => a.tan(),
        "asin" => a.asin(),
        "acos" => a.acos(),
        "atan" => a.atan(),
        "sinh" => a.sinh(),
        "cosh" => a.cosh(),
        "tanh" => a.tanh(),
        "asinh" => a.asinh(),
        "acosh" => a.acosh(),
        "atanh" => a.atanh(),
        "sqrt" => a.sqrt(),
        "cbrt" => a.cbrt(),
        "recip" => a.recip(),
        "exp" => a.exp(),
        "exp2" => a.exp2(),
        "exp_m1" => a.exp_m1(),
        "ln" => a.ln(),
        "ln_1p" => a.ln_1p(),
        "log2" => a.log2(),
        "log10" => a.log10(),
        "softplus" => a.exp().ln_1p(),
        "sigmoid" => ((-a).exp() + 1.0).recip(),
        "xlogx" => a * a.ln(),
        "erf" => erf(a),
        "erfc" => -erf(a) + 1.0,
        "ln_gamma" => ln_gamma(a),
        "abs" => a * if a.re < 0.0 { -1.0 } else { 1.0 },
        "hypot" => (a * a + b * b).sqrt(),
        "atan2" => a.atan2(b),
        "powf" => a.powd(b),
        "min" => [b, a][usize::from(a.re <= b.re)],
        "max" => [b, a][usize::from(a.re >= b.re)],
        _ => panic!("no oracle for {name}"),
    }
}
