//! The augmented Lagrangian as a [`Problem`].

use crate::problem::{Bounds, Point};
use crate::run::{Form, Run};
use crate::sparse::{Pattern, SparseMatrix};
use crate::{Error, Hessian, Problem, SecondOrder, vector};

pub(super) struct Terms {
    /// `σ`, each `ρᵢ`, and `y`.
    pub(super) weight: f64,
    pub(super) penalties: Vec<f64>,
    pub(super) duals: Vec<f64>,
    /// The derivative of each penalty by its constraint: minus the next duals, times `σ`.
    pub(super) pulls: Vec<f64>,
    pub(super) point: Point,
    pub(super) jacobian: SparseMatrix,
}

/// The terms together with the run that evaluates them.
pub(super) struct PenaltyProblem<'a, 'r> {
    pub(super) run: &'a mut Run<'r>,
    pub(super) terms: &'a mut Terms,
}

impl Terms {
    /// Finds the pulls from the constraints' values, and returns the sum of the penalties.
    pub(super) fn pull(&mut self, limits: Bounds<'_>) -> f64 {
        let mut sum = 0.0;
        for (row, (pull, penalty)) in self.pulls.iter_mut().zip(&self.penalties).enumerate() {
            let towards =
                |limit: f64| penalty * (self.point.constraints[row] - limit) - self.duals[row];
            *pull = towards(limits.lower[row]).min(0.0) + towards(limits.upper[row]).max(0.0);
            sum += 0.5 * *pull * *pull / penalty;
        }
        sum
    }
}

impl PenaltyProblem<'_, '_> {
    /// Evaluates the constraints and their Jacobian, and says whether they are finite.
    fn linearize(&mut self, x: &[f64]) -> bool {
        (self.run.problem).constraint_values(x, &mut self.terms.point.constraints);
        self.terms.pull(self.run.constraint_limits());
        self.run.evaluate_jacobian(x, &mut self.terms.jacobian);
        vector::is_finite(&self.terms.point.constraints)
    }

    /// The Lagrangian's Hessian with the Jacobian's rows added to its low-rank part.
    fn widen(&self, lagrangian: &Hessian) -> Result<Hessian, Error> {
        let jacobian = &self.terms.jacobian;
        let part = lagrangian.low_rank();
        let rank = part.map_or(0, |part| part.rows().rows());
        let rows = rank + jacobian.rows();
        fn entries(matrix: &SparseMatrix, first: usize) -> impl Iterator<Item = (usize, usize)> {
            (0..matrix.rows()).flat_map(move |i| {
                matrix
                    .row(i)
                    .0
                    .iter()
                    .map(move |&j| (first + i, j as usize))
            })
        }
        let slopes = part.into_iter().flat_map(|part| entries(part.rows(), 0));
        let weights = part.into_iter().flat_map(|part| entries(part.weights(), 0));
        let slopes = Pattern::from_entries(
            rows,
            jacobian.columns(),
            slopes.chain(entries(jacobian, rank)),
        )?;
        let weights =
            Pattern::from_entries(rows, rows, weights.chain((rank..rows).map(|i| (i, i))))?;
        Hessian::new(lagrangian.sparse().clone())?
            .with_low_rank(SparseMatrix::zeros(slopes), SparseMatrix::zeros(weights))
    }
}

impl Problem for PenaltyProblem<'_, '_> {
    fn lower(&self) -> &[f64] {
        self.run.bounds().lower
    }

    fn upper(&self) -> &[f64] {
        self.run.bounds().upper
    }

    fn start(&self) -> &[f64] {
        self.run.problem().start()
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        self.terms.point.x.copy_from_slice(x);
        if !self.run.evaluate_value(&mut self.terms.point) {
            return f64::NAN;
        }
        self.terms.weight * self.terms.point.value + self.terms.pull(self.run.constraint_limits())
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        gradient.fill(0.0);
        if self.terms.weight > 0.0 {
            self.terms.point.x.copy_from_slice(x);
            self.run.gradient_at(&mut self.terms.point.x, gradient);
            vector::scale(gradient, self.terms.weight);
        }
        if self.linearize(x) {
            (self.terms.jacobian).add_transposed_product(&self.terms.pulls, gradient);
        } else {
            gradient.fill(f64::NAN);
        }
    }

    fn second_order(&self) -> SecondOrder {
        let widened = self.run.last_hessian().and_then(|it| self.widen(it).ok());
        widened.map_or(SecondOrder::None, SecondOrder::Matrix)
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        self.fill(x, Form::Exact, hessian);
    }

    fn has_gauss_newton(&self) -> bool {
        self.run.problem().has_gauss_newton()
    }

    fn gauss_newton(&mut self, x: &[f64], hessian: &mut Hessian) {
        self.fill(x, Form::GaussNewton, hessian);
    }
}

impl PenaltyProblem<'_, '_> {
    fn fill(&mut self, x: &[f64], form: Form, hessian: &mut Hessian) {
        self.linearize(x);
        let terms = &*self.terms;
        let (sparse, slopes, weights) = hessian.values_mut();
        let (slopes, jacobian) = slopes.split_at_mut(slopes.len() - terms.jacobian.values().len());
        let (weights, penalties) = weights.split_at_mut(weights.len() - terms.pulls.len());
        jacobian.copy_from_slice(terms.jacobian.values());
        let limits = self.run.constraint_limits();
        for (row, penalty) in penalties.iter_mut().enumerate() {
            let is_active = terms.pulls[row] != 0.0 || limits.lower[row] == limits.upper[row];
            *penalty = if is_active { terms.penalties[row] } else { 0.0 };
        }
        let (inner, factor) = match form {
            Form::Exact => (
                self.run
                    .evaluate_lagrangian_hessian(x, terms.weight, &terms.pulls),
                1.0,
            ),
            Form::GaussNewton => (self.run.evaluate_form(x, form), terms.weight),
        };
        if let Some(inner) = inner {
            vector::update(sparse, inner.sparse().values(), |_, value| factor * value);
            if let Some(part) = inner.low_rank() {
                slopes.copy_from_slice(part.rows().values());
                vector::update(weights, part.weights().values(), |_, value| factor * value);
            }
        }
    }
}
