//! Vectors, closures, indexed values and the like, interpreted with plain loops.

use boundopt::num_dual::{DualNum, HyperDual64 as Number};

use crate::arrays::{Extended, Matrix, STEPS, Singular, Vector};
use crate::grammar::LENGTH;
use crate::oracle::Scope;
use crate::{IDENTITY, ROWS, WEIGHTS, ZEROS, spread, twist};

type Triple = [Number; 3];

fn by_component(component: impl FnMut(usize) -> Number) -> Triple {
    std::array::from_fn(component)
}

fn dot(a: Triple, b: Triple) -> Number {
    (0..3).map(|c| a[c] * b[c]).sum()
}

fn cross(a: Triple, b: Triple) -> Triple {
    by_component(|c| a[(c + 1) % 3] * b[(c + 2) % 3] - a[(c + 2) % 3] * b[(c + 1) % 3])
}

fn transpose(matrix: [Triple; 3]) -> [Triple; 3] {
    [0, 1, 2].map(|column| matrix.map(|row| row[column]))
}

/// The error function of a small argument, by its Maclaurin series.
pub(crate) fn erf(x: Number) -> Number {
    let mut power = x;
    let term = |n: u8| {
        let term = power / f64::from(2 * n + 1);
        power *= -x * x / f64::from(n + 1);
        term
    };
    (0..25).map(term).sum::<Number>() * std::f64::consts::FRAC_2_SQRT_PI
}

/// `ln Γ` of a positive argument, by Stirling's series 40 steps further on.
pub(crate) fn ln_gamma(x: Number) -> Number {
    let far = x + 40.0;
    let tail = far.recip() / 12.0 - far.powi(-3) / 360.0 + far.powi(-5) / 1260.0;
    (far - 0.5) * far.ln() - far + 0.5 * std::f64::consts::TAU.ln() + tail
        - (0..40).map(|k| (x + f64::from(k)).ln()).sum::<Number>()
}

impl Scope<'_> {
    pub(crate) fn extended(&self, formula: &Extended) -> Number {
        match formula {
            Extended::Measure(name, vectors) => {
                let product = dot(
                    self.vector(&vectors[0]),
                    self.vector(&vectors[vectors.len() - 1]),
                );
                if *name == "norm" {
                    product.sqrt()
                } else {
                    product
                }
            }
            Extended::OfMatrix(name, matrix) => match (*name, self.matrix(matrix)) {
                ("determinant", [a, b, c]) => dot(a, cross(b, c)),
                ("trace", [a, b, c]) => a[0] + b[1] + c[2],
                (_, rows) => rows.into_iter().map(|row| dot(row, row)).sum(),
            },
            Extended::Component(vector, index) => self.vector(vector)[self.index(index)],
            Extended::Parts(number, vector, body) => self
                .with_name("t", number)
                .with_number("f", self.vector(vector)[0])
                .value(body),
            Extended::Closure {
                name,
                body,
                caller,
                argument,
                index,
            } => {
                let call = |item: usize| {
                    let outer = self.with_index(caller, item);
                    let f = outer.value(argument);
                    f * self
                        .with_index(name, outer.index(index))
                        .with_number("f", f)
                        .value(body)
                };
                call(0) + call(1)
            }
            Extended::Indexed {
                name,
                first,
                step,
                index,
            } => {
                let mut y: Vec<Number> = Vec::new();
                for scope in (0..STEPS).map(|at| self.with_index(name, at)) {
                    y.push(match (first, y.last()) {
                        (Some(first), None) => scope.value(first),
                        (Some(_), Some(&last)) => {
                            (last + scope.with_number("f", last).value(step)).sin()
                        }
                        (None, _) => scope.value(step),
                    });
                }
                y[self.index(index)] * y[STEPS - 1]
            }
            Extended::Whole(vector) => {
                spread(&self.x[1..=LENGTH], self.vector(vector), &WEIGHTS[1..])
            }
            Extended::Fragment(index) => Number::from(WEIGHTS[self.index(index)] * 0.75),
            Extended::Singular(kind, index, positive) => {
                let datum = ZEROS[self.index(index)];
                let positive = self.value(positive);
                match kind {
                    _ if datum == 0.0 => Number::from(0.0),
                    Singular::Root => (positive.recip() * datum).sqrt(),
                    Singular::Saturation => (-(-positive * datum).exp() + 1.0).powf(1.2),
                    Singular::Hill => self.x[0] / ((positive / datum).powf(1.5) + 1.0),
                    Singular::RootOfSum => (positive * datum * LENGTH as f64).sqrt(),
                    Singular::WeightOnSum => {
                        (self.x[0] * self.x[0] + 1.0).sqrt() * positive * (datum * LENGTH as f64)
                    }
                }
            }
        }
    }

    fn entry(&self, row: usize) -> Triple {
        by_component(|c| self.x[1 + LENGTH + 3 * row + c])
    }

    fn vector(&self, vector: &Vector) -> Triple {
        match vector {
            Vector::Entry(index) => self.entry(self.index(index)),
            Vector::List(numbers) => by_component(|c| self.value(&numbers[c])),
            Vector::Shifted(vector, index) => {
                let vector = self.vector(vector);
                by_component(|c| vector[c] - ROWS[self.index(index)][c])
            }
            Vector::Binary(operator, sides) => {
                let [a, b] = sides.each_ref().map(|side| self.vector(side));
                let sign = if *operator == '+' { 1.0 } else { -1.0 };
                if *operator == 'x' {
                    cross(a, b)
                } else {
                    by_component(|c| a[c] + b[c] * sign)
                }
            }
            Vector::Scaled(factor, vector, divisor) => {
                let factor = -self.value(factor) / self.value(divisor);
                self.vector(vector).map(|each| each * factor)
            }
            Vector::Normalize(vector) => {
                let vector = self.vector(vector);
                vector.map(|each| each / dot(vector, vector).sqrt())
            }
            Vector::Matmul(matrix, vector) => {
                let vector = self.vector(vector);
                self.matrix(matrix).map(|row| dot(row, vector))
            }
            Vector::If(condition, then, _) if self.holds(condition) => self.vector(then),
            Vector::If(_, _, index) => ROWS[self.index(index)].map(Number::from),
            Vector::Sum(name, end, body) => {
                let items =
                    (0..=self.index(end)).map(|item| self.with_index(name, item).vector(body));
                items.fold([Number::from(0.0); 3], |total, item| {
                    by_component(|c| total[c] + item[c])
                })
            }
            Vector::Call(vector) => twist(self.vector(vector)),
            Vector::Recurrence(name, parts, index) => (1..=self.index(index)).fold(
                self.with_index(name, 0).vector(&parts[0]),
                |last, at| {
                    let step = self
                        .with_index(name, at)
                        .with_number("f", last[1])
                        .vector(&parts[1]);
                    by_component(|c| last[c] * 0.5 + step[c])
                },
            ),
        }
    }

    fn matrix(&self, matrix: &Matrix) -> [Triple; 3] {
        let [u, v] = [0, 1].map(|row| self.entry(row));
        match matrix {
            Matrix::Rows(last) => [u, v, self.vector(last)],
            Matrix::Transpose(matrix) => transpose(self.matrix(matrix)),
            Matrix::Times(matrix) => {
                let columns = transpose(ROWS.map(|row| row.map(Number::from)));
                self.matrix(matrix)
                    .map(|row| columns.map(|column| dot(row, column)))
            }
            Matrix::Inverse => {
                let [a, b, c] =
                    [0, 1, 2].map(|i| by_component(|j| u[i] * u[j] + v[i] * v[j] + IDENTITY[i][j]));
                transpose([cross(b, c), cross(c, a), cross(a, b)])
                    .map(|row| row.map(|each| each / dot(a, cross(b, c))))
            }
        }
    }
}
