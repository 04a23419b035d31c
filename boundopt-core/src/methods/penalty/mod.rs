//! The augmented Lagrangian as a problem with bounds alone, and its minimization.
//!
//! It is `σ f + ½ Σ ρᵢ dist(cᵢ − yᵢ / ρᵢ, [lᵢ, uᵢ])²`, the form of Powell, Hestenes and
//! Rockafellar, which needs no slacks. With `σ = 0` and `y = 0` it is the squared violation.

mod problem;
mod units;

use problem::{PenaltyProblem, Terms};
pub(super) use units::{Units, variable_size};

use super::tron::{Tron, TronOptions};
use crate::problem::Point;
use crate::run::{Engine, Run};
use crate::steps::Finished;
use crate::{Error, Method, Preconditioner, Problem, Settings, Status, vector};

/// The most iterations of one minimization, and of one that has a factorization to fall back on.
const MOST_ITERATIONS: usize = 1000;
const FEW_ITERATIONS: usize = 100;

/// How the subproblems' Newton systems are solved.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Solving {
    /// With a complete factor where memory allows: the penalties square the constraints' condition number.
    Surely,
    /// As for any problem with bounds alone.
    Frugally,
    With(Preconditioner),
}

/// A solver for the subproblems of one problem.
pub(crate) struct Augmented {
    engine: Engine,
    terms: Terms,
    most_iterations: usize,
}

impl Augmented {
    pub(crate) fn new(run: &mut Run<'_>, solving: Solving) -> Result<Self, Error> {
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
            .memory_limit(run.memory_limit());
        let is_exact = run.curvature().is_given();
        let mut subproblem = PenaltyProblem {
            run,
            terms: &mut terms,
        };
        let (options, most_iterations) = match solving {
            Solving::Frugally => (TronOptions::IN_AUTO, FEW_ITERATIONS),
            _ => (TronOptions::ALONE, MOST_ITERATIONS),
        };
        let mut create = |preconditioner: Option<Preconditioner>| {
            Engine::new(
                &mut subproblem,
                &Settings {
                    preconditioner,
                    ..settings.clone()
                },
                |run| Ok(Finished::boxed(Tron::new(run, options)?)),
            )
        };
        let engine = match solving {
            Solving::Surely if is_exact => {
                create(Some(Preconditioner::Cholesky)).or_else(|_| create(None))?
            }
            Solving::Surely | Solving::Frugally => create(None)?,
            Solving::With(chosen) => create(Some(chosen))?,
        };
        Ok(Self {
            engine,
            terms,
            most_iterations,
        })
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
        PenaltyProblem { run, terms }.gradient(&point.x, &mut gradient);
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
        self.engine
            .confine(run.remaining(self.most_iterations), tolerance);
        let mut subproblem = PenaltyProblem {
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
    ///
    /// The constraints count in their own units, and then as they are written: either may find a
    /// feasible point that the other misses, and the second is what a user sees.
    pub(crate) fn restore(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        units: &mut Units,
    ) -> Result<bool, Error> {
        let mut is_least = true;
        for is_plain in [false, true] {
            point.duals.fill(0.0);
            self.pose(run, point, units, 1.0);
            self.terms.weight = 0.0;
            if is_plain {
                self.terms.penalties.fill(1.0);
            }
            is_least &= self.minimize(run, point, None)? == Status::Converged;
            run.evaluate_jacobian(&point.x, &mut self.terms.jacobian);
            units.measure(run, point, &self.terms.jacobian);
            if !units.is_violated(point, run.constraint_limits()) {
                return Ok(false);
            } else if !units.is_violated(run.best(), run.constraint_limits()) {
                point.copy_from(run.best());
                return Ok(false);
            }
        }
        Ok(is_least)
    }
}
