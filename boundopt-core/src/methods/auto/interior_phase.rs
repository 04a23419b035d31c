//! Handing a run over to the interior method, for an active set that does not settle.

use crate::methods::interior::{Interior, InteriorOptions};
use crate::methods::tron::Tron;
use crate::problem::Point;
use crate::run::Run;
use crate::{Curvature, Error, Method, Status};

/// The Newton systems, in iterations that changed the active set, after which it counts as restless.
/// A nonlinear problem needs more of them anyway.
const RESTLESS: usize = 24;
const RESTLESS_IF_NONLINEAR: usize = 64;

/// The run must have cost this many complete factorizations, about half of an interior solve.
const FACTORIZATIONS: f64 = 8.0;

/// An interior method that is going to help has done so by now.
const MOST_ITERATIONS: usize = 60;

/// The decision, which falls at most once in a run.
pub(super) struct InteriorPhase {
    /// The count of Newton systems at the last look.
    systems: usize,
    restless: usize,
    is_open: bool,
}

impl InteriorPhase {
    pub(super) fn new(run: &Run<'_>, tron: &Tron) -> Self {
        Self {
            systems: tron.systems(),
            restless: 0,
            is_open: run.curvature() == Curvature::Exact
                && run.last_hessian().is_some()
                && run.preconditioner().is_none(),
        }
    }

    /// Takes note of an iterate whose count of active bounds `is_steady` or not, and says whether it is time.
    pub(super) fn is_due(&mut self, run: &Run<'_>, is_steady: bool, tron: &mut Tron) -> bool {
        let systems = tron.systems() - std::mem::replace(&mut self.systems, tron.systems());
        if is_steady {
            return false;
        }
        self.restless += systems;
        let most = if run.problem().has_constant_hessian() {
            RESTLESS
        } else {
            RESTLESS_IF_NONLINEAR
        };
        self.is_open && self.restless >= most && tron.has_cost(run, FACTORIZATIONS)
    }

    /// Runs the interior method from the checked `point`, and leaves there the lower of its end and
    /// that. Gives a status if the run must end.
    pub(super) fn run(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        kept: &mut Option<Box<Interior>>,
        options: InteriorOptions,
    ) -> Result<Option<Status>, Error> {
        self.is_open = false;
        if kept.is_none() {
            *kept = Interior::direct(run, options).ok().map(Box::new);
        }
        let Some(interior) = kept else {
            return Ok(None);
        };
        let mut end = point.clone();
        let status = interior.take_over(run, &mut end, MOST_ITERATIONS)?;
        let is_near = status == Status::Converged && end.value <= run.start_value();
        if is_near || end.value < point.value {
            *point = end;
        }
        if is_near {
            run.enter(Method::Tron);
            return Ok(Some(status));
        }
        run.renew_patience();
        Ok(run.iteration_limit())
    }
}
