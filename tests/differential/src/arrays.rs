//! The rest of the grammar: vectors, closures, indexed values, fragments, and data that is zero.

use crate::grammar::{Condition, Formula, INDEX_NAMES, Index, Inner, LENGTH, Maker};

/// The entries of an indexed value.
pub(crate) const STEPS: usize = 4;

/// A number that is made with these forms.
#[derive(Clone)]
pub(crate) enum Extended {
    /// `dot`, or with one operand `norm` or `norm_squared`.
    Measure(&'static str, Vec<Vector>),
    /// `determinant`, `trace` or `norm_squared`.
    OfMatrix(&'static str, Matrix),
    Component(Vector, Index),
    /// `let (t, [f, ..]) = (number, vector); body`, by way of a named tuple.
    Parts(Formula, Vector, Formula),
    /// `let g = |f, name| body; sum(0..2, |caller| g(argument, index))`.
    Closure {
        name: &'static str,
        body: Formula,
        caller: &'static str,
        argument: Formula,
        index: Index,
    },
    /// `let y[name in 0..STEPS] = step; y[index] * y[STEPS - 1]`. With a first value it is a
    /// recurrence, whose step knows the last element as `f`.
    Indexed {
        name: &'static str,
        first: Option<Formula>,
        step: Formula,
        index: Index,
    },
    /// The user's function `spread`, of all of `x`, a vector and borrowed data.
    Whole(Vector),
    /// `w[index] * $t`, where `$t` is a sum.
    Fragment(Index),
    /// A formula of something positive and `ZEROS[index]`, whose naive derivatives are NaN where
    /// that is 0.
    Singular(Singular, Index, Formula),
}

#[derive(Clone, Copy)]
pub(crate) enum Singular {
    Root,
    Saturation,
    Hill,
    RootOfSum,
    WeightOnSum,
}

/// A vector of three.
#[derive(Clone)]
pub(crate) enum Vector {
    Entry(Index),
    List([Inner; 3]),
    /// `vector - ROWS[index]`.
    Shifted(Box<Vector>, Index),
    /// `+`, `-`, or `x` for `cross`.
    Binary(char, Box<[Vector; 2]>),
    /// `number * -vector / positive`.
    Scaled(Inner, Box<Vector>, Inner),
    Normalize(Box<Vector>),
    Matmul(Box<Matrix>, Box<Vector>),
    /// The other arm is data.
    If(Box<Condition>, Box<Vector>, Index),
    Sum(&'static str, Index, Box<Vector>),
    /// The user's function `twist`.
    Call(Box<Vector>),
    /// A recurrence from the first vector, whose step adds half the last element to the second.
    Recurrence(&'static str, Box<[Vector; 2]>, Index),
}

/// Three by three.
#[derive(Clone)]
pub(crate) enum Matrix {
    /// `[v[0], v[1], vector]`.
    Rows(Vector),
    Transpose(Box<Matrix>),
    /// Times the data `ROWS`.
    Times(Box<Matrix>),
    /// The inverse of `v.transpose().matmul(v) + IDENTITY`.
    Inverse,
}

impl Maker {
    /// Makes something inside the scope of an index and a name of maths.
    fn within<T>(
        &mut self,
        index: &'static str,
        name: Option<&'static str>,
        make: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let names = self.names.len();
        self.indices.push(index);
        self.names.extend(name);
        let made = make(self);
        self.indices.pop();
        self.names.truncate(names);
        made
    }

    pub(crate) fn extended(&mut self, depth: u8) -> Formula {
        let name = self.pick(&INDEX_NAMES);
        let extended = match self.rng.u8(..22) {
            0 => Extended::Measure("dot", vec![self.vector(depth), self.vector(0)]),
            1 | 2 => Extended::Measure(
                self.pick(&["norm", "norm_squared"]),
                vec![self.vector(depth)],
            ),
            3 | 4 => Extended::OfMatrix(
                self.pick(&["determinant", "trace", "norm_squared"]),
                self.matrix(2),
            ),
            5 | 6 => Extended::Component(self.vector(depth), self.index(3)),
            7 => {
                let (number, vector) = (self.maths(depth), self.vector(depth));
                self.names.extend(["t", "f"]);
                let body = Formula::Binary('*', self.inner(depth), Box::new(Formula::Named("f")));
                self.names.truncate(self.names.len() - 2);
                Extended::Parts(number, vector, body)
            }
            8 | 9 => {
                let body = self.within(name, Some("f"), |maker| maker.maths(depth));
                let caller = self.pick(&INDEX_NAMES);
                let (argument, index) =
                    self.within(caller, None, |maker| (maker.maths(0), maker.index(LENGTH)));
                Extended::Closure {
                    name,
                    body,
                    caller,
                    argument,
                    index,
                }
            }
            10 | 11 if self.may_index => {
                let first =
                    (self.rng.u8(..3) > 0).then(|| self.within(name, None, |maker| maker.any(0)));
                let step = self.within(name, first.as_ref().map(|_| "f"), |maker| {
                    maker.maths(depth)
                });
                Extended::Indexed {
                    name,
                    first,
                    step,
                    index: self.index(STEPS),
                }
            }
            12 => Extended::Whole(self.vector(depth.min(1))),
            13 => {
                let end = Index {
                    name: None,
                    factor: 1,
                    shift: self.rng.usize(1..LENGTH),
                    modulus: LENGTH,
                };
                return Formula::Reduce("logsumexp", name, end, self.with_index(name, depth));
            }
            14..=16 => {
                let function = self.pick(&["erf", "erfc", "ln_gamma"]);
                let argument = if function == "ln_gamma" {
                    self.positive(depth)
                } else {
                    self.small(depth)
                };
                return Formula::Apply(function, true, vec![argument]);
            }
            17 if self.may_index => {
                let fragment = Formula::Extended(Box::new(Extended::Fragment(self.index(LENGTH))));
                return Formula::Binary('*', Box::new(fragment), self.inner(depth));
            }
            _ => {
                use Singular::*;
                let kind = [Root, Saturation, Hill, RootOfSum, WeightOnSum][self.rng.usize(..5)];
                Extended::Singular(kind, self.index(LENGTH), self.positive(depth))
            }
        };
        Formula::Extended(Box::new(extended))
    }

    fn vector(&mut self, depth: u8) -> Vector {
        let Some(depth) = depth.checked_sub(1) else {
            return Vector::Entry(self.index(2));
        };
        let name = self.pick(&INDEX_NAMES);
        let inner = |maker: &mut Self| Box::new(maker.vector(depth));
        match self.rng.u8(..11) {
            0 => Vector::List([self.inner(depth), Box::new(self.any(0)), self.inner(0)]),
            1 => Vector::Shifted(inner(self), self.index(3)),
            2 | 3 => {
                let shifted = Vector::Shifted(Box::new(self.vector(0)), self.index(3));
                Vector::Binary(
                    ['+', '-', 'x'][self.rng.usize(..3)],
                    Box::new([self.vector(depth), shifted]),
                )
            }
            4 => Vector::Scaled(self.inner(0), inner(self), Box::new(self.positive(0))),
            5 => Vector::Normalize(Box::new(Vector::Shifted(inner(self), self.index(3)))),
            6 => Vector::Matmul(Box::new(self.matrix(1)), inner(self)),
            7 => Vector::If(Box::new(self.condition(0)), inner(self), self.index(3)),
            8 => Vector::Sum(name, self.index(LENGTH), self.within(name, None, inner)),
            9 if self.may_index => {
                let first = self.within(name, None, |maker| maker.vector(0));
                let step = self.within(name, Some("f"), |maker| maker.vector(depth));
                Vector::Recurrence(name, Box::new([first, step]), self.index(STEPS))
            }
            _ => Vector::Call(inner(self)),
        }
    }

    fn matrix(&mut self, depth: u8) -> Matrix {
        match (depth.checked_sub(1), self.rng.u8(..5)) {
            (Some(depth), 0 | 1) => Matrix::Transpose(Box::new(self.matrix(depth))),
            (Some(depth), 2) => Matrix::Times(Box::new(self.matrix(depth))),
            (Some(_), 3) => Matrix::Inverse,
            _ => Matrix::Rows(Vector::List([
                self.inner(0),
                Box::new(self.any(0)),
                self.inner(0),
            ])),
        }
    }
}
