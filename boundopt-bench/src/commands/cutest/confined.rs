//! A problem that starts at another point, and keeps near it.

use boundopt::sparse::SparseMatrix;
use boundopt::{Constraints, Hessian, Problem, SecondOrder};

pub(super) struct Confined<'a> {
    problem: &'a mut dyn Problem,
    lower: Vec<f64>,
    upper: Vec<f64>,
    start: &'a [f64],
}

impl<'a> Confined<'a> {
    /// Keeps each variable within its bounds, and within `radius` of `start`, which is in them.
    pub(super) fn new(
        problem: &'a mut dyn Problem,
        start: &'a [f64],
        radius: impl Fn(usize) -> f64,
    ) -> Self {
        let lower = |(j, lower): (usize, &f64)| lower.max(start[j] - radius(j));
        let upper = |(j, upper): (usize, &f64)| upper.min(start[j] + radius(j));
        Self {
            lower: problem.lower().iter().enumerate().map(lower).collect(),
            upper: problem.upper().iter().enumerate().map(upper).collect(),
            problem,
            start,
        }
    }
}

impl Problem for Confined<'_> {
    fn lower(&self) -> &[f64] {
        &self.lower
    }

    fn upper(&self) -> &[f64] {
        &self.upper
    }

    fn start(&self) -> &[f64] {
        self.start
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        self.problem.value(x)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        self.problem.gradient(x, gradient);
    }

    fn second_order(&self) -> SecondOrder {
        self.problem.second_order()
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        self.problem.hessian(x, hessian);
    }

    fn constraints(&self) -> Option<Constraints<'_>> {
        self.problem.constraints()
    }

    fn constraint_values(&mut self, x: &[f64], values: &mut [f64]) {
        self.problem.constraint_values(x, values);
    }

    fn jacobian(&mut self, x: &[f64], jacobian: &mut SparseMatrix) {
        self.problem.jacobian(x, jacobian);
    }

    fn lagrangian_hessian(&mut self, x: &[f64], weight: f64, weights: &[f64], into: &mut Hessian) {
        self.problem.lagrangian_hessian(x, weight, weights, into);
    }
}
