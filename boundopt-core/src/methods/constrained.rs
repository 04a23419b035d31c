//! What `Auto` does under general constraints.

use super::augmented_lagrangian::AugmentedLagrangian;
use super::interior::{Interior, MOST_RESTARTS};
use crate::driver::{Algorithm, Point, Run};
use crate::{Curvature, Error, Preconditioner, Status};

/// How often the interior method may begin anew before the augmented Lagrangian has its turn.
const FIRST_RESTARTS: u32 = 2;

/// An interior method, and the augmented Lagrangian where that cannot run or does not arrive.
pub(crate) struct Constrained {
    interior: Option<Interior>,
    lagrangian: AugmentedLagrangian,
    start: Point,
}

impl Constrained {
    /// Takes the direct method, unless the settings ask for products or the factor is too large.
    pub(crate) fn new(run: &Run<'_>) -> Self {
        let wants_products =
            run.curvature() == Curvature::FiniteDifference || run.preconditioner().is_some();
        let interior = match run.preconditioner() {
            Some(Preconditioner::IncompleteCholesky) => None,
            _ if wants_products => Interior::cg(run).ok(),
            _ => Interior::direct(run).or_else(|_| Interior::cg(run)).ok(),
        };
        Self {
            interior,
            lagrangian: AugmentedLagrangian::new(run),
            start: Point::default(),
        }
    }
}

impl Algorithm for Constrained {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        let Some(interior) = &mut self.interior else {
            return self.lagrangian.run(run, point);
        };
        self.start.copy_from(point);
        interior.restarts = FIRST_RESTARTS;
        let first: Status = interior.run(run, point)?;
        if !matches!(first, Status::Stalled | Status::Infeasible) {
            return Ok(first);
        }
        if run.rests(point) {
            run.confirm();
            return Ok(Status::Converged);
        }
        // Another path from the start may miss the trap, be it a local minimum of the violation.
        point.copy_from(&self.start);
        run.renew_patience();
        let second: Status = self.lagrangian.run(run, point)?;
        if second != Status::Stalled {
            return Ok(second);
        }
        if first == Status::Infeasible && !run.has_been_feasible() {
            return Ok(first);
        }
        // The augmented Lagrangian often comes near a solution that it cannot finish.
        run.renew_patience();
        interior.restarts = MOST_RESTARTS;
        interior.run(run, point)
    }
}
