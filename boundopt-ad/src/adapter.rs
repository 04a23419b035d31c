//! A [`Problem`] from a function that is generic over its number type, with no macro.

use boundopt_core::sparse::{Pattern, SparseMatrix};
use boundopt_core::{Error, Hessian, Problem, SecondOrder};
use num_dual::{Dual64, DualNum, HyperDual64};

/// Up to this many variables the Hessian is a dense matrix; beyond, solvers get products.
const MAX_DENSE: usize = 500;

/// A number that the user's own functions are generic over: `f64`, or one of num-dual's.
///
/// Write constants as `f64` (`a * 2.0 + k`), and compare with `a.re()`. num-dual's rules give NaN
/// for some functions at the edge of their domain: see the language reference.
pub trait Scalar: DualNum<Primitive = f64> + Copy {}

impl<D: DualNum<Primitive = f64> + Copy> Scalar for D {}

/// An objective that can be evaluated at any [`Scalar`], for [`DualProblem`].
pub trait Objective {
    /// The objective at `x`.
    fn evaluate<D: Scalar>(&self, x: &[D]) -> D;
}

/// An [`Objective`] with bounds and a start, differentiated by dual numbers.
///
/// It sees no sparsity: a gradient costs `n` evaluations, and a Hessian `n (n + 1) / 2`. Past
/// 500 variables it offers products instead, at `n` evaluations each. For large problems, use
/// `problem!`, which can call generic functions for single terms.
#[derive(Clone, Debug)]
pub struct DualProblem<F> {
    objective: F,
    lower: Vec<f64>,
    upper: Vec<f64>,
    start: Vec<f64>,
    first: Vec<Dual64>,
    second: Vec<HyperDual64>,
}

impl<F: Objective> DualProblem<F> {
    /// The problem of minimizing `objective` within the bounds, from `start`.
    ///
    /// # Errors
    /// If the lengths differ, bounds admit no value, or the start is not finite.
    pub fn new(objective: F, lower: &[f64], upper: &[f64], start: &[f64]) -> Result<Self, Error> {
        Ok(Self {
            objective,
            lower: lower.to_vec(),
            upper: upper.to_vec(),
            start: project(lower, upper, start)?,
            first: vec![Dual64::from_re(0.0); start.len()],
            second: vec![HyperDual64::from_re(0.0); start.len()],
        })
    }

    /// `uᵀ H v`, where `u` is a unit vector and `v` is what `second` holds as its other seed.
    fn curvature(&mut self, unit: usize) -> f64 {
        self.second[unit].eps1 = 1.0;
        let result = self.objective.evaluate(&self.second).eps1eps2;
        self.second[unit].eps1 = 0.0;
        result
    }
}

/// Checks bounds and a point, and projects the point onto them.
pub(crate) fn project(lower: &[f64], upper: &[f64], x: &[f64]) -> Result<Vec<f64>, Error> {
    Error::check_length("`upper`", lower.len(), upper.len())?;
    Error::check_length("the point", lower.len(), x.len())?;
    let project = |(index, &value): (usize, &f64)| {
        let name = || format!("x[{index}]");
        Error::check_bounds(name, lower[index], upper[index])?;
        Error::check_start(name, value, lower[index], upper[index])
    };
    x.iter().enumerate().map(project).collect()
}

impl<F: Objective> Problem for DualProblem<F> {
    fn lower(&self) -> &[f64] {
        &self.lower
    }

    fn upper(&self) -> &[f64] {
        &self.upper
    }

    fn start(&self) -> &[f64] {
        &self.start
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        self.objective.evaluate(x)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        self.first
            .iter_mut()
            .zip(x)
            .for_each(|(dual, &value)| *dual = Dual64::from_re(value));
        for (index, slope) in gradient.iter_mut().enumerate() {
            self.first[index].eps = 1.0;
            *slope = self.objective.evaluate(&self.first).eps;
            self.first[index].eps = 0.0;
        }
    }

    fn second_order(&self) -> SecondOrder {
        let size = self.start.len();
        if size > MAX_DENSE {
            return SecondOrder::Products;
        }
        let triangle = (0..size).flat_map(|row| (row..size).map(move |column| (row, column)));
        let hessian = Pattern::from_entries(size, size, triangle)
            .and_then(|pattern| Hessian::new(SparseMatrix::zeros(pattern)));
        hessian.map_or(SecondOrder::Products, SecondOrder::Matrix)
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        self.second
            .iter_mut()
            .zip(x)
            .for_each(|(dual, &value)| *dual = HyperDual64::from_re(value));
        let mut values = hessian.sparse_values_mut().iter_mut();
        for row in 0..x.len() {
            self.second[row].eps2 = 1.0;
            for (column, value) in (row..x.len()).zip(&mut values) {
                *value = self.curvature(column);
            }
            self.second[row].eps2 = 0.0;
        }
    }

    fn hessian_product(&mut self, x: &[f64], direction: &[f64], product: &mut [f64]) {
        for ((dual, &value), &along) in self.second.iter_mut().zip(x).zip(direction) {
            *dual = HyperDual64::new(value, 0.0, along, 0.0);
        }
        for (index, entry) in product.iter_mut().enumerate() {
            *entry = self.curvature(index);
        }
    }
}
