//! When secant steps take new units from the Hessian's diagonal.

use super::costs::StepCosts;
use crate::problem::Point;
use crate::run::{Form, Run};

/// A cold run begins with the diagonal if that costs no more than so many secant steps.
const AT_ONCE: f64 = 8.0;
/// Otherwise the secant steps since the last must have cost this multiple of it, and as much as all
/// before them.
const WAIT: f64 = 2.0;
/// Converting the pairs costs about so many steps.
const FEWEST_STEPS: f64 = 4.0;

pub(super) struct Rescaling {
    /// The version of the run's Hessian that was seen last.
    version: u64,
    /// The secant steps so far, that at which the next diagonal is due, and the fewest between two.
    steps: f64,
    due: f64,
    least: f64,
}

impl Rescaling {
    pub(super) fn new(run: &Run<'_>, costs: &StepCosts) -> Self {
        let price =
            (costs.problem.hessian + costs.diagonal) / (costs.secant + costs.problem.gradient);
        let least = WAIT * price;
        Self {
            version: run.hessian_version(),
            steps: 0.0,
            due: if price <= AT_ONCE && !run.is_warm() {
                0.0
            } else {
                least
            },
            least,
        }
    }

    /// Takes note of a secant step from `point`, and gives a diagonal for it if one is due. That of a
    /// Hessian which other steps have left is always taken.
    pub(super) fn diagonal(&mut self, run: &mut Run<'_>, point: &Point) -> Option<Vec<f64>> {
        self.steps += 1.0;
        if run.hessian_version() == self.version {
            if self.steps <= self.due {
                return None;
            }
            let form = if run.problem().has_gauss_newton() {
                Form::GaussNewton
            } else {
                Form::Exact
            };
            run.evaluate_form(&point.x, form);
        }
        self.version = run.hessian_version();
        self.due = self.steps + self.least.max(self.steps).max(FEWEST_STEPS);
        run.last_hessian()
            .map(|hessian| hessian.diagonal_estimate())
    }
}
