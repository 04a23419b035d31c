//! The books that the policy is kept informed from: what each step has cost, and what came of it.

use super::Outcome;
use super::costs::StepCosts;
use super::gains::Mark;
use super::newton::Newton;
use super::policy::{Kind, Offer, Policy};
use super::rescaling::Rescaling;
use crate::problem::Point;
use crate::run::{Run, VALUE_NOISE};
use crate::{Curvature, Status};

/// A run begins with secant steps if a first Newton step is expected to cost this many of them: up to a
/// few variables; beyond, where it takes more of them; and if it is warm, and so needs few of Newton's.
const SECANT_FIRST: [f64; 2] = [9.0, 15.0];
const FEW: usize = 100;
const SECANT_FIRST_IF_WARM: f64 = 100.0;

pub(super) struct Choice {
    pub(super) policy: Policy,
    pub(super) rescaling: Rescaling,
    pub(super) costs: StepCosts,
    spent: f64,
    was_mixed: bool,
    /// Whether a tolerance stands for the stopping test, which then takes no Newton steps of its own.
    has_tolerance: bool,
}

/// The counts from which a cost follows.
#[derive(Clone, Copy)]
pub(super) struct Meter {
    evaluations: usize,
    hessians: usize,
    /// The cost of Tron's linear algebra so far, and of its taking in one Hessian.
    algebra: f64,
    assembly: f64,
}

impl Choice {
    /// Begins at `point`, if the problem and the settings leave a choice.
    pub(super) fn new(run: &Run<'_>, point: &Point) -> Option<Self> {
        let hessian = run.last_hessian().filter(|_| {
            run.curvature() == Curvature::Exact && !run.problem().has_constant_hessian()
        })?;
        let costs = StepCosts::new(run, hessian);
        let offer = Offer {
            secant: (run.preconditioner().is_none()
                && costs.secant_bytes(run.size()) <= run.memory_limit())
            .then_some(costs.secant + costs.problem.gradient),
            has_gauss_newton: run.problem().has_gauss_newton(),
            secant_first: match run.is_warm() {
                true => SECANT_FIRST_IF_WARM,
                false => SECANT_FIRST[usize::from(run.size() > FEW)],
            },
            newton: costs.newton,
            setting_up: costs.setting_up,
        };
        Some(Self {
            policy: Policy::new(point.value, &offer),
            rescaling: Rescaling::new(run, &costs),
            costs,
            spent: 0.0,
            was_mixed: false,
            has_tolerance: run.tolerance().is_some(),
        })
    }

    /// Whether any step has been of another kind than Newton's.
    pub(super) fn was_mixed(&self) -> bool {
        self.was_mixed
    }

    pub(super) fn meter(run: &Run<'_>, newton: Option<&mut Newton>) -> Meter {
        let [algebra, assembly] = newton.map_or([0.0; 2], |newton| newton.tron.costs(run));
        Meter {
            evaluations: run.stats().evaluations,
            hessians: run.stats().hessian_evaluations,
            algebra,
            assembly,
        }
    }

    /// Adds the cost of the step between two readings.
    pub(super) fn charge(&mut self, before: Meter, after: Meter) {
        let StepCosts {
            problem, secant, ..
        } = self.costs;
        self.spent += (after.algebra - before.algebra).max(0.0)
            + secant
            + (after.evaluations - before.evaluations) as f64 * problem.gradient
            + (after.hessians - before.hessians) as f64 * (problem.hessian + after.assembly);
    }

    /// Tells the policy of a step that has ended at `value`. Any kind but Newton's gives way to
    /// another where it stalls.
    pub(super) fn weigh(&mut self, outcome: Outcome, value: f64, has_struggled: bool) -> Outcome {
        let kind = self.policy.kind();
        self.was_mixed |= kind != Kind::Newton;
        let cost = self.spent;
        match outcome {
            Outcome::Moved => self.policy.observe(Mark { cost, value }, has_struggled),
            Outcome::Ended(status) if status != Status::Stalled || kind == Kind::Newton => {}
            _ => {
                self.policy.give_way(cost);
                return Outcome::Declined;
            }
        }
        // Rounding errors would decide every trial from here on.
        if self.has_tolerance && self.policy.has_gained_at_most(VALUE_NOISE * value.abs()) {
            self.policy.keep_to_newton();
        }
        outcome
    }

    /// Whether the run goes on in spite of `status`. The first steps of a secant trial are short however
    /// far the answer is, so they end that trial where they would call for the stopping test.
    pub(super) fn overrules(&mut self, run: &mut Run<'_>, status: Status) -> bool {
        let is_misled = status == Status::Converged
            && self.policy.is_trying_secant()
            && run.tolerance().is_none()
            && run.iteration_limit().is_none();
        if is_misled {
            self.policy.give_way(self.spent);
            run.renew_patience();
        }
        is_misled
    }
}
