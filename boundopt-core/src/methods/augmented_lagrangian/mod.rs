//! General constraints as a sequence of problems with bounds alone.
//!
//! Conn, Gould and Toint, "A globally convergent augmented Lagrangian algorithm for optimization
//! with general constraints and simple bounds", SIAM J. Numer. Anal. 28, 1991.

mod duals;

use duals::LeastSquaresDuals;

use super::penalty::{Augmented, Solving, Units};
use crate::problem::Point;
use crate::run::{Algorithm, Run};
use crate::sparse::SparseMatrix;
use crate::steps::{Resumable, Resume};
use crate::{Error, Method, Status, vector};

/// The first penalty, with the objective and the constraints in their own units; its growth; and
/// the most, at which rounding in the constraints outweighs the objective.
const FIRST_PENALTY: f64 = 10.0;
const GROWTH: f64 = 10.0;
const MOST_PENALTY: f64 = 1e16;

/// The penalty grows unless a subproblem cuts the error of the constraints to this fraction.
const PROGRESS: f64 = 0.25;

/// An error of the constraints that is rounding, which no penalty can lower.
const ROUNDING: f64 = 1e-14;

/// From this error on, the duals come from least squares: the usual update multiplies the
/// constraints' rounding error by the penalty.
const SETTLED: f64 = 1e-11;

/// A subproblem is solved to this fraction of its first projected gradient, and to a limit that
/// begins at `FIRST_TOLERANCE` and falls by `TIGHTENING` each time.
const FORCING: f64 = 1e-3;
const FIRST_TOLERANCE: f64 = 1e-3;
const TIGHTENING: f64 = 0.2;

/// Subproblems in a row that leave more than this fraction of the violation, before feasibility is
/// sought for itself.
const SLOW: f64 = 0.9;
const MOST_SLOW: usize = 4;

/// A subproblem's answer is thrown away if it multiplies the violation, or this fraction of the
/// constraints' units if that is more, by more than `STRAY`.
const STRAY_FLOOR: f64 = 0.1;
const STRAY: f64 = 2.0;

/// A frugal run asks for the stopping test each time that the error has fallen by this factor. Newton's
/// method on the active set needs no large penalty, which would slow conjugate gradients.
const EARLY_TEST: f64 = 1e-4;

/// Subproblems in a row that move nothing, before the method gives up.
const MOST_IDLE: usize = 3;

pub(crate) struct AugmentedLagrangian {
    /// Made in the first run, which has the problem to evaluate.
    solver: Option<Augmented>,
    solving: Solving,
    /// The iterations of conjugate gradients after which a run gives up.
    budget: usize,
    /// The error of the constraints at which it asks for the stopping test ahead of its time.
    next_test: f64,
    units: Units,
    penalty: f64,
    jacobian: SparseMatrix,
    duals: LeastSquaresDuals,
    last: Point,
}

impl AugmentedLagrangian {
    pub(crate) fn new(run: &Run<'_>) -> Self {
        Self {
            solver: None,
            solving: run.preconditioner().map_or(Solving::Surely, Solving::With),
            budget: usize::MAX,
            next_test: 0.0,
            units: Units::default(),
            penalty: 0.0,
            jacobian: run.blank_jacobian(),
            duals: LeastSquaresDuals::default(),
            last: Point::default(),
        }
    }

    /// One that factorizes only where that pays, and stalls after a `budget` of conjugate gradients.
    pub(crate) fn frugal(run: &Run<'_>, budget: usize) -> Self {
        Self {
            solving: Solving::Frugally,
            budget,
            ..Self::new(run)
        }
    }
}

impl Algorithm for AugmentedLagrangian {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        self.solve(run, point, run.is_warm())
    }
}

impl Resumable for AugmentedLagrangian {
    fn resume(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        why: Resume,
    ) -> Result<Option<Status>, Error> {
        match why {
            Resume::After(_) => Ok(None),
            _ => self.solve(run, point, why == Resume::TooSoon).map(Some),
        }
    }
}

impl AugmentedLagrangian {
    /// A run that begins with the last one's penalty and the duals of `point`, if it `is_warm`.
    pub(crate) fn solve(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        is_warm: bool,
    ) -> Result<Status, Error> {
        run.enter(Method::AugmentedLagrangian);
        let solver = match &mut self.solver {
            Some(solver) => solver,
            empty => empty.insert(Augmented::new(run, self.solving)?),
        };
        run.evaluate_jacobian(&point.x, &mut self.jacobian);
        // The penalty is kept only from a run that ends well.
        let mut penalty = std::mem::take(&mut self.penalty);
        if !is_warm || penalty == 0.0 {
            self.units.measure(run, point, &self.jacobian);
            point.duals.fill(0.0);
            penalty = FIRST_PENALTY;
        }
        let is_frugal = self.solving == Solving::Frugally;
        if is_frugal && run.stats().iterations == 0 {
            self.next_test = EARLY_TEST;
        }
        let mut tolerance = FIRST_TOLERANCE;
        let mut last_error = f64::INFINITY;
        let mut slow: usize = 0;
        let mut idle: usize = 0;
        let mut is_infeasible = false;
        loop {
            run.evaluate_jacobian(&point.x, &mut self.jacobian);
            if let Some(status) = run.check_constrained(point, &self.jacobian) {
                self.penalty = if status == Status::Stalled {
                    0.0
                } else {
                    penalty
                };
                return Ok(status);
            }
            if last_error < self.next_test && run.tolerance().is_none() {
                self.next_test = EARLY_TEST * last_error;
                self.penalty = penalty;
                run.ask_for_test();
                return Ok(Status::Converged);
            } else if run.stats().cg_iterations > self.budget || (is_frugal && slow >= MOST_SLOW) {
                return Ok(Status::Stalled);
            }
            let is_stuck = idle >= MOST_IDLE || penalty > MOST_PENALTY;
            let is_violated = self.units.is_violated(point, run.constraint_limits());
            if is_infeasible {
                return Ok(Status::Infeasible);
            } else if is_violated && slow >= MOST_SLOW {
                is_infeasible = solver.restore(run, point, &mut self.units)?;
                slow = 0;
                idle = 0;
                continue;
            } else if penalty > MOST_PENALTY || (is_stuck && !is_violated) {
                return Ok(Status::Stalled);
            }

            self.last.copy_from(point);
            let [optimality, noise] = solver.pose(run, point, &self.units, penalty);
            let wanted = tolerance.min(FORCING * optimality).max(noise);
            let status = solver.minimize(run, point, Some(wanted))?;
            if is_frugal && status == Status::IterationLimit {
                return Ok(Status::Stalled);
            }
            let violation = |point: &Point| self.units.violation(point, run.constraint_limits());
            let has_strayed = violation(point) > STRAY * violation(&self.last).max(STRAY_FLOOR);
            if has_strayed
                || (status == Status::Unbounded
                    && self.units.is_violated(point, run.constraint_limits()))
            {
                // The penalty is too weak to hold the objective.
                point.copy_from(&self.last);
                penalty *= GROWTH;
                continue;
            }
            slow = if violation(point) > SLOW * violation(&self.last) {
                slow + 1
            } else {
                0
            };
            idle = if point.x == self.last.x { idle + 1 } else { 0 };
            // The change of the duals measures violation and complementarity at once.
            let error = vector::largest(point.duals.len(), |row| {
                (point.duals[row] - self.last.duals[row]).abs() * self.units.rows[row]
            }) / (penalty * self.units.largest);
            if error > (PROGRESS * last_error).max(ROUNDING) {
                penalty *= GROWTH;
            }
            tolerance *= TIGHTENING;
            last_error = error;
            if error <= SETTLED {
                self.duals.refine(run, point, &mut self.jacobian);
            }
        }
    }
}
