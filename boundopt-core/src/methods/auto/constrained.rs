//! What `Auto` does under general constraints.

use crate::methods::augmented_lagrangian::AugmentedLagrangian;
use crate::methods::interior::{Interior, InteriorOptions};
use crate::problem::Point;
use crate::run::{Algorithm, Run};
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
    pub(crate) fn new(run: &Run<'_>, options: InteriorOptions) -> Self {
        let wants_products =
            run.curvature() == Curvature::FiniteDifference || run.preconditioner().is_some();
        let interior = match run.preconditioner() {
            Some(Preconditioner::IncompleteCholesky) => None,
            _ if wants_products => Interior::cg(run, options).ok(),
            _ => Interior::direct(run, options)
                .or_else(|_| Interior::cg(run, options))
                .ok(),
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
        let first = interior.solve(run, point, FIRST_RESTARTS)?;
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
        interior.run(run, point)
    }
}
