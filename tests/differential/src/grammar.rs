//! Random formulas over the whole language. The build script prints them, and the test makes the
//! same ones again from their seeds and interprets them.

use fastrand::Rng;

use crate::arrays::{Extended, Vector};

pub(crate) const CASES: u64 = 440;

/// The cases from this seed on use the forms of [`Extended`] too, inside a `macro_rules!`.
pub(crate) const FIRST_EXTENDED: u64 = 320;

/// The length of `x` and of the data `w`. `v` is 2 by 3, and `a` and `p` are scalars.
pub(crate) const LENGTH: usize = 5;

pub(crate) const INDEX_NAMES: [&str; 3] = ["i", "j", "n"];
const MATHS_NAMES: [&str; 3] = ["t", "f", "sum"];

/// Functions that take any argument, those that need one above 1, and those that need `|u| < 1`.
const ANYWHERE: [&str; 10] = [
    "sin", "cos", "atan", "asinh", "tanh", "softplus", "sigmoid", "abs", "cos", "sin",
];
const POSITIVE: [&str; 9] = [
    "sqrt", "cbrt", "ln", "ln_1p", "log2", "log10", "recip", "acosh", "xlogx",
];
const SMALL: [&str; 9] = [
    "exp", "exp2", "exp_m1", "tan", "asin", "acos", "atanh", "sinh", "cosh",
];

/// `(factor · name + shift) % modulus`, or only the shift.
#[derive(Clone)]
pub(crate) struct Index {
    pub(crate) name: Option<&'static str>,
    pub(crate) factor: usize,
    pub(crate) shift: usize,
    pub(crate) modulus: usize,
}

pub(crate) type Inner = Box<Formula>;

#[derive(Clone)]
pub(crate) enum Formula {
    Number(f64),
    Integer(u8),
    Datum(Index),
    Scalar,
    Parameter,
    Vector(Index),
    Matrix(Index, Index),
    /// `if name > 0 { x[name - 1] } else { other }`.
    Previous(&'static str, Inner),
    Named(&'static str),
    Negate(Inner),
    Binary(char, Inner, Inner),
    /// A function's name, whether it is spelled as a method, and its arguments.
    Apply(&'static str, bool, Vec<Formula>),
    Powi(Inner, i32),
    PowiOfData(Inner, Index),
    /// The user's function `blend`.
    Call(Inner, Inner, Index),
    /// `sum`, `product` or `logsumexp`, the index's name, the range's end, and the body.
    Reduce(&'static str, &'static str, Index, Inner),
    Let(&'static str, Inner, Inner),
    LetIndex(&'static str, Index, Inner),
    If(Box<Condition>, Inner, Inner),
    Match(Index, [Inner; 3]),
    Extended(Box<Extended>),
}

#[derive(Clone)]
pub(crate) enum Condition {
    IsZero(Index),
    Less(Formula, Formula),
    Not(Box<Condition>),
    Both(bool, Box<Condition>, Box<Condition>),
}

/// A model: `let t = shared; minimize objective;`, and perhaps `constraint c[i in 0..2]`.
pub(crate) struct Case {
    pub(crate) shared: Formula,
    pub(crate) objective: Formula,
    pub(crate) maximizes: bool,
    pub(crate) constraint: Option<Formula>,
}

impl Case {
    pub(crate) fn new(seed: u64) -> Self {
        let mut maker = Maker {
            rng: Rng::with_seed(seed),
            indices: Vec::new(),
            names: Vec::new(),
            is_extended: seed >= FIRST_EXTENDED,
            may_index: false,
        };
        let shared = maker.maths(2);
        maker.names.push("t");
        maker.may_index = true;
        let objective = if maker.is_extended {
            maker.extended(3)
        } else {
            maker.maths(4)
        };
        maker.indices.push("i");
        let constraint = seed.is_multiple_of(4).then(|| maker.maths(3));
        Self {
            shared,
            objective,
            maximizes: seed.is_multiple_of(7),
            constraint,
        }
    }
}

pub(crate) struct Maker {
    pub(crate) rng: Rng,
    pub(crate) indices: Vec<&'static str>,
    pub(crate) names: Vec<&'static str>,
    is_extended: bool,
    /// If not, the formula is passed as a fragment, and must be an expression of plain Rust.
    pub(crate) may_index: bool,
}

fn binary(operator: char, a: Formula, b: Formula) -> Formula {
    Formula::Binary(operator, Box::new(a), Box::new(b))
}

impl Maker {
    pub(crate) fn pick(&mut self, names: &[&'static str]) -> &'static str {
        names[self.rng.usize(..names.len())]
    }

    pub(crate) fn index(&mut self, modulus: usize) -> Index {
        let name = self
            .rng
            .choice(self.indices.iter().copied())
            .filter(|_| self.rng.u8(..8) > 0);
        Index {
            name,
            factor: self.rng.usize(1..3),
            shift: self.rng.usize(..3),
            modulus,
        }
    }

    fn leaf(&mut self) -> Formula {
        match self.rng.u8(..12) {
            0 => Formula::Scalar,
            1 => binary('*', Formula::Parameter, Formula::Vector(self.index(LENGTH))),
            2 | 3 if self.is_extended => Formula::Extended(Box::new(Extended::Component(
                Vector::Entry(self.index(2)),
                self.index(3),
            ))),
            2 | 3 => Formula::Matrix(self.index(2), self.index(3)),
            4..=6 if !self.names.is_empty() => {
                Formula::Named(self.names[self.rng.usize(..self.names.len())])
            }
            7 => binary(
                '*',
                Formula::Datum(self.index(LENGTH)),
                Formula::Vector(self.index(LENGTH)),
            ),
            _ => Formula::Vector(self.index(LENGTH)),
        }
    }

    /// Data, a parameter, or maths.
    pub(crate) fn any(&mut self, depth: u8) -> Formula {
        match self.rng.u8(..10) {
            0 => Formula::Number(f64::from(self.rng.i8(-20..20)) / 8.0),
            1 => Formula::Integer(self.rng.u8(..4)),
            2 => Formula::Datum(self.index(LENGTH)),
            3 => Formula::Parameter,
            _ => self.maths(depth),
        }
    }

    pub(crate) fn inner(&mut self, depth: u8) -> Inner {
        Box::new(self.maths(depth))
    }

    pub(crate) fn positive(&mut self, depth: u8) -> Formula {
        binary(
            '+',
            Formula::Number(1.5),
            Formula::Powi(self.inner(depth), 2),
        )
    }

    pub(crate) fn small(&mut self, depth: u8) -> Formula {
        binary(
            '*',
            Formula::Number(0.75),
            Formula::Apply("sin", true, vec![self.maths(depth)]),
        )
    }

    fn apply(&mut self, names: &[&'static str], arguments: Vec<Formula>) -> Formula {
        Formula::Apply(self.pick(names), self.rng.bool(), arguments)
    }

    pub(crate) fn condition(&mut self, depth: u8) -> Condition {
        match self.rng.u8(..8) {
            0..=2 => Condition::IsZero(self.index(2)),
            3 if depth > 0 => Condition::Not(Box::new(self.condition(depth - 1))),
            4 | 5 if depth > 0 => Condition::Both(
                self.rng.bool(),
                Box::new(self.condition(depth - 1)),
                Box::new(self.condition(depth - 1)),
            ),
            _ => Condition::Less(self.maths(depth), Formula::Datum(self.index(LENGTH))),
        }
    }

    pub(crate) fn with_index(&mut self, name: &'static str, depth: u8) -> Inner {
        self.indices.push(name);
        let body = self.inner(depth);
        self.indices.pop();
        body
    }

    /// A formula that mentions a variable.
    pub(crate) fn maths(&mut self, depth: u8) -> Formula {
        let Some(depth) = depth.checked_sub(1) else {
            return self.leaf();
        };
        if self.is_extended && self.rng.u8(..3) == 0 {
            return self.extended(depth);
        }
        match self.rng.u8(..32) {
            0..=6 => {
                let operator = ['+', '-', '*'][self.rng.usize(..3)];
                let a = self.maths(depth);
                let b = self.any(depth);
                if self.rng.bool() {
                    binary(operator, a, b)
                } else {
                    binary(operator, b, a)
                }
            }
            7 => binary('/', self.any(depth), self.positive(depth)),
            8 => binary(
                '/',
                Formula::Negate(self.inner(depth)),
                Formula::Datum(self.index(LENGTH)),
            ),
            9..=14 => self.function(depth),
            15 => Formula::Powi(self.inner(depth), self.rng.i32(0..4)),
            16 => Formula::PowiOfData(self.inner(depth), self.index(4)),
            17 => Formula::Call(self.inner(depth), self.inner(depth), self.index(LENGTH)),
            18..=24 => {
                let kind = if self.rng.u8(..5) == 0 {
                    "product"
                } else {
                    "sum"
                };
                let name = self.pick(&INDEX_NAMES);
                let mut end = self.index(LENGTH + 1);
                end.shift += if end.name.is_none() { 3 } else { 0 };
                Formula::Reduce(kind, name, end, self.with_index(name, depth))
            }
            25 | 26 => {
                let name = self.pick(&MATHS_NAMES);
                let value = self.inner(depth);
                self.names.push(name);
                let body = binary('*', self.maths(depth), Formula::Named(name));
                self.names.pop();
                Formula::Let(name, value, Box::new(body))
            }
            27 => {
                let name = self.pick(&INDEX_NAMES);
                let value = self.index(LENGTH);
                let before = Formula::Vector(Index {
                    name: self.indices.contains(&name).then_some(name),
                    ..value.clone()
                });
                binary(
                    '*',
                    before,
                    Formula::LetIndex(name, value, self.with_index(name, depth)),
                )
            }
            _ => self.branch(depth),
        }
    }

    fn function(&mut self, depth: u8) -> Formula {
        let (names, arguments): (&[&'static str], _) = match self.rng.u8(..12) {
            0..=2 => (&ANYWHERE, vec![self.maths(depth)]),
            3..=5 => (&POSITIVE, vec![self.positive(depth)]),
            6..=8 => (&SMALL, vec![self.small(depth)]),
            9 => (
                &["hypot", "atan2"],
                vec![self.any(depth), self.positive(depth)],
            ),
            10 => (&["min", "max"], vec![self.maths(depth), self.any(0)]),
            _ => (
                &["powf"],
                vec![
                    self.positive(depth),
                    if self.rng.bool() {
                        self.small(depth)
                    } else {
                        Formula::Number(-1.25)
                    },
                ],
            ),
        };
        let is_literal = matches!(arguments[0], Formula::Integer(_) | Formula::Number(_));
        match self.apply(names, arguments) {
            Formula::Apply(name, _, arguments) if is_literal => {
                Formula::Apply(name, false, arguments)
            }
            formula => formula,
        }
    }

    fn branch(&mut self, depth: u8) -> Formula {
        match (
            self.rng.u8(..6),
            self.rng.choice(self.indices.iter().copied()),
        ) {
            (0 | 1, Some(name)) => Formula::Previous(name, Box::new(self.any(depth))),
            (2, _) => Formula::Match(
                self.index(3),
                [self.inner(depth), Box::new(self.any(depth)), self.inner(0)],
            ),
            // The branch that is not taken is NaN, and has a sum of its own.
            (3, _) => {
                let argument = self.leaf();
                let root = Formula::Apply(
                    "sqrt",
                    true,
                    vec![binary('-', argument.clone(), Formula::Number(0.25))],
                );
                let twice = Index {
                    name: None,
                    factor: 1,
                    shift: 2,
                    modulus: 3,
                };
                let total = Formula::Reduce("sum", "k", twice, Box::new(root));
                let condition = Condition::Less(Formula::Number(0.375), argument);
                Formula::If(
                    Box::new(condition),
                    Box::new(Formula::Powi(Box::new(total), 3)),
                    self.inner(depth),
                )
            }
            _ => Formula::If(
                Box::new(self.condition(depth.min(2))),
                self.inner(depth),
                Box::new(self.any(depth)),
            ),
        }
    }
}
