//! A problem from a closure.

use std::fmt;

use super::Problem;
use crate::Error;

/// A [`Problem`] from a closure that writes a gradient and returns a value.
///
/// The gradient arrives as zeros. [`Composite::add_fn`](crate::Composite::add_fn) makes one of these
/// and adds it.
///
/// ```
/// # use boundopt_core::{FnProblem, Settings, minimize};
/// let mut bowl = FnProblem::new(&[0.0], |x, gradient| {
///     gradient[0] = 2.0 * (x[0] - 3.0);
///     (x[0] - 3.0).powi(2)
/// })
/// .with_bounds(&[-1.0], &[1.0])?;
/// assert_eq!(minimize(&mut bowl, &Settings::default())?.x, [1.0]);
/// # Ok::<(), boundopt_core::Error>(())
/// ```
#[derive(Clone)]
pub struct FnProblem<F> {
    function: F,
    /// Each [`Row`], one after another. There may be a million such problems.
    numbers: Vec<f64>,
    /// Whether the last call was for a value alone, so that its gradient has not been handed out.
    has_spare_gradient: bool,
}

#[derive(Clone, Copy)]
enum Row {
    Lower,
    Upper,
    Start,
    SparePoint,
    SpareGradient,
}

const ROWS: usize = Row::SpareGradient as usize + 1;

impl<F: FnMut(&[f64], &mut [f64]) -> f64> FnProblem<F> {
    /// The problem of minimizing `function` from `start`, with no bounds.
    pub fn new(start: &[f64], function: F) -> Self {
        let mut problem = Self {
            function,
            numbers: vec![0.0; ROWS * start.len()],
            has_spare_gradient: false,
        };
        problem.row_mut(Row::Lower).fill(f64::NEG_INFINITY);
        problem.row_mut(Row::Upper).fill(f64::INFINITY);
        problem.row_mut(Row::Start).copy_from_slice(start);
        problem
    }

    /// The same within these bounds.
    ///
    /// # Errors
    /// If a length is not that of the start, or a pair of bounds admits no value.
    pub fn with_bounds(mut self, lower: &[f64], upper: &[f64]) -> Result<Self, Error> {
        Error::check_length("`lower`", self.size(), lower.len())?;
        Error::check_length("`upper`", self.size(), upper.len())?;
        for (index, (&lower, &upper)) in lower.iter().zip(upper).enumerate() {
            Error::check_bounds(|| self.variable_name(index), lower, upper)?;
        }
        self.row_mut(Row::Lower).copy_from_slice(lower);
        self.row_mut(Row::Upper).copy_from_slice(upper);
        Ok(self)
    }
}

impl<F> FnProblem<F> {
    fn size(&self) -> usize {
        self.numbers.len() / ROWS
    }

    fn row(&self, row: Row) -> &[f64] {
        &self.numbers[row as usize * self.size()..][..self.size()]
    }

    fn row_mut(&mut self, row: Row) -> &mut [f64] {
        let size = self.size();
        &mut self.numbers[row as usize * size..][..size]
    }
}

impl<F: FnMut(&[f64], &mut [f64]) -> f64> Problem for FnProblem<F> {
    fn lower(&self) -> &[f64] {
        self.row(Row::Lower)
    }

    fn upper(&self) -> &[f64] {
        self.row(Row::Upper)
    }

    fn start(&self) -> &[f64] {
        self.row(Row::Start)
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        self.row_mut(Row::SparePoint).copy_from_slice(x);
        self.has_spare_gradient = true;
        let gradient = &mut self.numbers[Row::SpareGradient as usize * x.len()..];
        gradient.fill(0.0);
        (self.function)(x, gradient)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        if std::mem::take(&mut self.has_spare_gradient) && self.row(Row::SparePoint) == x {
            gradient.copy_from_slice(self.row(Row::SpareGradient));
        } else {
            self.value_and_gradient(x, gradient);
        }
    }

    fn value_and_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.has_spare_gradient = false;
        gradient.fill(0.0);
        (self.function)(x, gradient)
    }

    fn prepare_to_solve(&mut self) -> Result<u64, Error> {
        self.has_spare_gradient = false;
        Ok(0)
    }
}

impl<F> fmt::Debug for FnProblem<F> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("FnProblem")
            .field("variables", &self.size())
            .finish_non_exhaustive()
    }
}
