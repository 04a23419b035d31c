//! The augmented Lagrangian as a problem with bounds alone, and its minimization.
//!
//! It is `σ f + ½ Σ ρᵢ dist(cᵢ − yᵢ / ρᵢ, [lᵢ, uᵢ])²`, the form of Powell, Hestenes and
//! Rockafellar, which needs no slacks. With `σ = 0` and `y = 0` it is the squared violation.

use super::Units;
use crate::driver::{Bounds, Engine, Point, Run};
use crate::sparse::{Pattern, SparseMatrix};
use crate::{
    Curvature, Error, Hessian, Method, Preconditioner, Problem, SecondOrder, Settings, Status,
    vector,
};

/// The most iterations of one minimization.
const MOST_ITERATIONS: usize = 1000;

/// A solver for the subproblems of one problem.
pub(crate) struct Augmented {
    engine: Engine,
    terms: Terms,
}

struct Terms {
    /// `σ`, each `ρᵢ`, and `y`.
    weight: f64,
    penalties: Vec<f64>,
    duals: Vec<f64>,
    /// The derivative of each penalty by its constraint: minus the next duals, times `σ`.
    pulls: Vec<f64>,
    point: Point,
    jacobian: SparseMatrix,
}

/// The terms together with the run that evaluates them.
struct Subproblem<'a, 'r> {
    run: &'a mut Run<'r>,
    terms: &'a mut Terms,
}

impl Augmented {
    /// Sets up the solver. Unless a `preconditioner` is chosen, it factorizes where memory allows:
    /// the penalties square the constraints' condition number.
    pub(crate) fn new(
        run: &mut Run<'_>,
        preconditioner: Option<Preconditioner>,
    ) -> Result<Self, Error> {
        let jacobian = run.blank_jacobian();
        let rows = jacobian.rows();
        let mut terms = Terms {
            weight: 0.0,
            penalties: vec![0.0; rows],
            duals: vec![0.0; rows],
            pulls: vec![0.0; rows],
            point: Point::zeros(run.size(), rows),
            jacobian,
        };
        let settings = (Settings::default().method(Method::Tron))
            .curvature(run.curvature())
            .memory_limit(run.memory_limit())
            .max_iterations(MOST_ITERATIONS);
        let is_exact = run.curvature() == Curvature::Exact;
        let mut subproblem = Subproblem {
            run,
            terms: &mut terms,
        };
        let mut create = |preconditioner: Option<Preconditioner>| {
            Engine::new(
                &mut subproblem,
                &Settings {
                    preconditioner,
                    ..settings.clone()
                },
                None,
            )
        };
        let engine = match preconditioner {
            None if is_exact => create(Some(Preconditioner::Cholesky)).or_else(|_| create(None))?,
            chosen => create(chosen)?,
        };
        Ok(Self { engine, terms })
    }

    /// Sets the terms for the duals of `point`, with a `penalty` on constraints in their units and
    /// the objective in its own. Returns the projected gradient there, and its rounding error.
    pub(crate) fn pose(
        &mut self,
        run: &mut Run<'_>,
        point: &Point,
        units: &Units,
        penalty: f64,
    ) -> [f64; 2] {
        let terms = &mut self.terms;
        terms.weight = units.largest.recip();
        for (row, unit) in units.rows.iter().enumerate() {
            terms.penalties[row] = penalty / unit / unit;
            terms.duals[row] = terms.weight * point.duals[row];
        }
        let mut gradient = std::mem::take(&mut terms.point.gradient);
        Subproblem { run, terms }.gradient(&point.x, &mut gradient);
        let optimality = run.bounds().optimality(&point.x, &gradient);
        gradient.fill(0.0);
        for row in (0..terms.pulls.len()).filter(|&row| terms.pulls[row] != 0.0) {
            let (columns, slopes) = terms.jacobian.row(row);
            let entries = || columns.iter().map(|&j| j as usize).zip(slopes);
            let size: f64 = entries().map(|(j, slope)| (slope * point.x[j]).abs()).sum();
            entries()
                .for_each(|(j, slope)| gradient[j] += terms.penalties[row] * size * slope.abs());
        }
        let noise = f64::EPSILON * vector::max_norm(&gradient);
        terms.point.gradient = gradient;
        [optimality, noise]
    }

    /// Moves `point` to the minimizer of the terms as they are [posed](Self::pose), and gives it
    /// the duals that make the Lagrangian's gradient that of the terms.
    pub(crate) fn minimize(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        tolerance: Option<f64>,
    ) -> Result<Status, Error> {
        self.engine.settings.tolerance = tolerance;
        run.pass_on_limits(&mut self.engine.settings);
        let mut subproblem = Subproblem {
            run,
            terms: &mut self.terms,
        };
        self.engine.problem_changed();
        self.engine.start_from(&subproblem, &point.x)?;
        let status = match self.engine.run(&mut subproblem) {
            Err(Error::NonFiniteStart { .. }) => return Ok(Status::Stalled),
            outcome => outcome?,
        };
        let inner = self.engine.stats();
        run.stats_mut().cg_iterations += inner.cg_iterations;
        run.stats_mut().factorizations += inner.factorizations;
        let terms = &mut self.terms;
        terms.point.x.copy_from_slice(&self.engine.point().x);
        if !run.evaluate(&mut terms.point) {
            return Ok(Status::Stalled);
        }
        terms.pull(run.constraint_limits());
        for (dual, pull) in terms.point.duals.iter_mut().zip(&terms.pulls) {
            *dual = if terms.weight > 0.0 {
                -pull / terms.weight + 0.0
            } else {
                0.0
            };
        }
        point.copy_from(&terms.point);
        Ok(status)
    }

    /// Moves `point` to where the squared violation is least, and says whether that is a minimum
    /// at which the constraints are still violated. The `units` become those there. A run that has
    /// been feasible before goes back there instead.
    pub(crate) fn restore(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        units: &mut Units,
    ) -> Result<bool, Error> {
        point.duals.fill(0.0);
        self.pose(run, point, units, 1.0);
        self.terms.weight = 0.0;
        let status = self.minimize(run, point, None)?;
        run.evaluate_jacobian(&point.x, &mut self.terms.jacobian);
        units.measure(run, point, &self.terms.jacobian);
        let is_violated = |point: &Point| units.is_violated(point, run.constraint_limits());
        if is_violated(point) && !is_violated(run.best()) {
            point.copy_from(run.best());
        }
        Ok(status == Status::Converged && is_violated(point))
    }
}

impl Terms {
    /// Finds the pulls from the constraints' values, and returns the sum of the penalties.
    fn pull(&mut self, limits: Bounds<'_>) -> f64 {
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

impl Subproblem<'_, '_> {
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

impl Problem for Subproblem<'_, '_> {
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
        if let Some(lagrangian) =
            self.run
                .evaluate_lagrangian_hessian(x, terms.weight, &terms.pulls)
        {
            sparse.copy_from_slice(lagrangian.sparse().values());
            if let Some(part) = lagrangian.low_rank() {
                slopes.copy_from_slice(part.rows().values());
                weights.copy_from_slice(part.weights().values());
            }
        }
    }
}
