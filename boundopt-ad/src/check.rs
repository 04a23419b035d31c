//! Checking a hand-written problem's derivatives against differences.

use std::fmt;

use boundopt_core::sparse::SparseMatrix;
use boundopt_core::toolkit::{Assembly, Folding};
use boundopt_core::{Error, Fidelity, Hessian, Problem, SecondOrder};

/// The relative step: near the cube root of the rounding unit, as suits second-order formulas.
const STEP: f64 = 6e-6;

/// The relative error, beyond the differences' own uncertainty, from which an entry is wrong.
const TOLERANCE: f64 = 1e-5;

/// The rounding error that a computed value is granted, in units of its last place.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// Which derivative an entry belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Derivative {
    /// The objective's gradient.
    Gradient,
    /// The constraints' Jacobian.
    Jacobian,
    /// The objective's Hessian; with constraints, that of a fixed weighted sum of it and them.
    Hessian,
}

/// One entry of a derivative, beside its estimate from differences.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Discrepancy {
    /// The derivative.
    pub derivative: Derivative,
    /// The row: 0 in the gradient, a constraint in the Jacobian, a variable in the Hessian.
    pub row: usize,
    /// The variable that was moved.
    pub column: usize,
    /// The entry in words, with the problem's names for its variables.
    pub name: String,
    /// What the problem gave.
    pub given: f64,
    /// What differences give.
    pub estimated: f64,
    /// Their relative distance, less the uncertainty of the differences.
    pub error: f64,
}

/// The result of [`check_derivatives`]. Print it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DerivativeCheck {
    /// The worst entry, unless nothing could be checked. A wrong gradient or Jacobian spoils the
    /// Hessian's estimate, so their errors take precedence.
    pub worst: Option<Discrepancy>,
    /// The number of entries that were checked.
    pub entries: usize,
}

impl DerivativeCheck {
    /// Whether every entry agrees with its estimate to a relative 1e-5.
    pub fn is_correct(&self) -> bool {
        self.worst
            .as_ref()
            .is_none_or(|worst| worst.error <= TOLERANCE)
    }
}

impl fmt::Display for DerivativeCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.worst {
            Some(Discrepancy {
                name,
                given,
                estimated,
                error,
                ..
            }) if !self.is_correct() => {
                write!(
                    f,
                    "{name} is {given:e}, but differences give {estimated:e} (relative error {error:.1e})"
                )
            }
            _ => write!(
                f,
                "all {} entries of the derivatives agree with differences",
                self.entries
            ),
        }
    }
}

/// Compares every first and second derivative that `problem` offers with differences at `x`, and
/// names the worst entry. An entry that is missing from a sparse pattern counts as zero. A
/// Hessian that does not claim to be [exact](Fidelity) is passed over.
///
/// `x` is projected onto the bounds, which the differences never leave, so fixed variables are
/// passed over. It takes four evaluations a variable: check a small instance, at a point with no
/// special structure.
///
/// # Errors
/// If `x` or the bounds are not valid, or the problem is not finite at `x`.
pub fn check_derivatives(problem: &mut impl Problem, x: &[f64]) -> Result<DerivativeCheck, Error> {
    let x = crate::adapter::project(problem.lower(), problem.upper(), x)?;
    let mut probe = Probe::new(problem);
    let centre = probe.sample(&x);
    if let Some(&value) = centre[..=probe.weights.len()]
        .iter()
        .find(|value| !value.is_finite())
    {
        return Err(Error::invalid_value(
            "the problem's value at `x`".to_owned(),
            value,
            "derivatives need a finite one",
        ));
    }
    let mut columns = Columns::new(&mut probe, &x)?;
    let mut worst: [Option<Discrepancy>; 2] = [None, None];
    let mut entries: usize = 0;
    for column in 0..x.len() {
        let estimates = probe.differences(&x, &centre, column);
        for (place, (given, (estimated, uncertainty))) in columns
            .get(&mut probe, &x, column)
            .into_iter()
            .zip(estimates)
            .enumerate()
        {
            if !(estimated + uncertainty).is_finite() {
                continue;
            }
            let distance = if given.is_finite() {
                (given - estimated).abs() - uncertainty
            } else {
                f64::INFINITY
            };
            let error = if distance > 0.0 {
                distance / given.abs().min(f64::MAX).max(estimated.abs())
            } else {
                0.0
            };
            let worst = &mut worst[usize::from(place > probe.weights.len())];
            if worst.as_ref().is_none_or(|worst| error > worst.error) {
                let (derivative, row, name) = probe.describe(place, column);
                *worst = Some(Discrepancy {
                    derivative,
                    row,
                    column,
                    name,
                    given,
                    estimated,
                    error,
                });
            }
            entries += 1;
        }
    }
    let [first, second] = worst;
    let is_first = first.as_ref().is_some_and(|first| {
        first.error > TOLERANCE
            || second
                .as_ref()
                .is_none_or(|second| first.error >= second.error)
    });
    Ok(DerivativeCheck {
        worst: if is_first { first } else { second },
        entries,
    })
}

/// A problem as one function, whose values are the objective, the constraints, and the gradient
/// of their weighted sum.
struct Probe<'a> {
    problem: &'a mut dyn Problem,
    weights: Vec<f64>,
    jacobian: Option<SparseMatrix>,
}

impl<'a> Probe<'a> {
    fn new(problem: &'a mut dyn Problem) -> Self {
        let jacobian = problem
            .constraints()
            .map(|constraints| constraints.jacobian.clone());
        // Unequal weights, so that no two constraints' errors cancel.
        let weights: Vec<f64> = (0..jacobian.as_ref().map_or(0, SparseMatrix::rows))
            .map(|row| 1.5 + (row as f64).cos())
            .collect();
        Self {
            problem,
            weights,
            jacobian,
        }
    }

    fn sample(&mut self, x: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; 1 + self.weights.len() + x.len()];
        let (rows, gradient) = values.split_at_mut(1 + self.weights.len());
        rows[0] = self.problem.value(x);
        self.problem.gradient(x, gradient);
        if let Some(jacobian) = &mut self.jacobian {
            self.problem.constraint_values(x, &mut rows[1..]);
            self.problem.jacobian(x, jacobian);
            jacobian.add_transposed_product(&self.weights, gradient);
        }
        values
    }

    /// Each value's slope along one variable, and how uncertain that is. Empty if it is fixed.
    fn differences(&mut self, x: &[f64], centre: &[f64], column: usize) -> Vec<(f64, f64)> {
        let lower = self.problem.lower()[column];
        let upper = self.problem.upper()[column];
        let step = (STEP * x[column].abs().max(1.0)).min((upper - lower) / 1000.0);
        if step == 0.0 {
            return Vec::new();
        }
        // Two points beside the centre, in steps, and the weights of all three.
        let (offsets, weights) = match (
            x[column] - 2.0 * step >= lower,
            x[column] + 2.0 * step <= upper,
        ) {
            (true, true) => ([-1.0, 1.0], [-0.5, 0.5, 0.0]),
            (false, _) => ([1.0, 2.0], [2.0, -0.5, -1.5]),
            (true, false) => ([-1.0, -2.0], [-2.0, 0.5, 1.5]),
        };
        let mut moved = x.to_vec();
        let [fine, coarse]: [Vec<f64>; 2] = [step, 2.0 * step].map(|step| {
            let [a, b] = offsets.map(|offset| {
                moved[column] = (x[column] + offset * step).clamp(lower, upper);
                self.sample(&moved)
            });
            (0..centre.len())
                .map(|row| {
                    (weights[0] * a[row] + weights[1] * b[row] + weights[2] * centre[row]) / step
                })
                .collect()
        });
        let with_uncertainty = |row: usize| {
            (
                fine[row],
                2.0 * (fine[row] - coarse[row]).abs() + ROUNDING * centre[row].abs() / step,
            )
        };
        (0..centre.len()).map(with_uncertainty).collect()
    }

    fn describe(&self, place: usize, column: usize) -> (Derivative, usize, String) {
        let by = self.problem.variable_name(column);
        match place.checked_sub(1 + self.weights.len()) {
            _ if place == 0 => (
                Derivative::Gradient,
                0,
                format!("the gradient's entry for {by}"),
            ),
            None => (
                Derivative::Jacobian,
                place - 1,
                format!("the Jacobian's entry for constraint {} and {by}", place - 1),
            ),
            Some(row) => (
                Derivative::Hessian,
                row,
                format!(
                    "the Hessian's entry for {} and {by}",
                    self.problem.variable_name(row)
                ),
            ),
        }
    }
}

/// The derivatives that the problem gives, in the order of [`Probe::sample`].
struct Columns {
    gradient: Vec<f64>,
    jacobian: Option<SparseMatrix>,
    matrix: Option<Assembly>,
    has_products: bool,
}

impl Columns {
    /// To be made right after a sample at `x`.
    fn new(probe: &mut Probe<'_>, x: &[f64]) -> Result<Self, Error> {
        let mut gradient = vec![0.0; x.len()];
        probe.problem.gradient(x, &mut gradient);
        let second_order = probe.problem.second_order();
        let has_products = matches!(
            second_order,
            SecondOrder::Products | SecondOrder::Preconditioned(_)
        ) && probe.jacobian.is_none();
        let mut assemble = |mut hessian: Hessian| {
            Error::check_length("a row of the Hessian", x.len(), hessian.size())?;
            match probe.jacobian {
                Some(_) => probe
                    .problem
                    .lagrangian_hessian(x, 1.0, &probe.weights, &mut hessian),
                None => probe.problem.hessian(x, &mut hessian),
            }
            let mut matrix = Assembly::new(&hessian, Folding::ForProducts, usize::MAX)?;
            matrix.update(&hessian);
            Ok::<Assembly, Error>(matrix)
        };
        let matrix = if let SecondOrder::Matrix(hessian) = second_order
            && hessian.fidelity() == Fidelity::Exact
        {
            Some(assemble(hessian)?)
        } else {
            None
        };
        Ok(Self {
            gradient,
            jacobian: probe.jacobian.clone(),
            matrix,
            has_products,
        })
    }

    fn get(&mut self, probe: &mut Probe<'_>, x: &[f64], column: usize) -> Vec<f64> {
        let unit: Vec<f64> = (0..x.len())
            .map(|index| f64::from(index == column))
            .collect();
        let mut values = vec![self.gradient[column]];
        if let Some(jacobian) = &self.jacobian {
            values.extend((0..jacobian.rows()).map(|row| {
                jacobian
                    .pattern()
                    .position(row, column)
                    .map_or(0.0, |at| jacobian.values()[at])
            }));
        }
        let mut product = vec![0.0; x.len()];
        match &mut self.matrix {
            Some(matrix) => matrix.product(&unit, &mut product),
            None if self.has_products => probe.problem.hessian_product(x, &unit, &mut product),
            None => product.clear(),
        }
        [values, product].concat()
    }
}
