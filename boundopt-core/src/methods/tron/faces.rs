//! Tron's minor iterations, each on the face of the box that the step has reached.

use crate::driver::{Bounds, Run};
use crate::linalg::{Adjustment, CgEnd, CgOutcome, CgTarget, ConjugateGradients};
use crate::parts::{CurvatureModel, ProjectedSearch, Quadratic, ReducedSystem, Step};
use crate::{Error, vector};

/// The loosest relative residual of a Newton system, as in the paper.
const LOOSEST_FORCING: f64 = 0.1;

/// The tightest. The next iteration corrects what is left, from a fresh gradient.
const TIGHTEST_FORCING: f64 = 1e-6;

/// The residual need not fall below this share of what the stopping test asks.
const MARGIN: f64 = 0.1;

/// The most faces that one step visits.
const MOST_FACES: usize = 20;

/// The most iterations of the first solve. It doubles whenever a solve uses it up, so that a poor
/// preconditioner is noticed early, and a hard system is still solved.
const FIRST_BUDGET: usize = 100;

pub(super) struct Faces {
    pub(super) system: ReducedSystem,
    pub(super) cg: ConjugateGradients,
    search: ProjectedSearch,
    descent: Vec<f64>,
    /// The norm of the free gradient in the last iteration.
    last_norm: f64,
    budget: usize,
}

impl Faces {
    pub(super) fn new(run: &Run<'_>, curvature: &CurvatureModel) -> Result<Self, Error> {
        Ok(Self {
            system: ReducedSystem::new(run, curvature)?,
            cg: ConjugateGradients::new(run.size()),
            search: ProjectedSearch::new(run.size()),
            descent: Vec::with_capacity(run.size()),
            last_norm: 0.0,
            budget: FIRST_BUDGET,
        })
    }

    /// Forgets how fast the gradient has been falling.
    pub(super) fn begin(&mut self) {
        self.last_norm = 0.0;
    }

    /// Extends a Cauchy step by Newton steps on the free variables, for as long as each puts more
    /// of them on their bounds (§5).
    pub(super) fn improve(&mut self, model: &mut Quadratic<'_, '_>, radius: f64, step: &mut Step) {
        let mut residual: Option<f64> = None;
        for _ in 0..MOST_FACES {
            let bounds: Bounds<'_> = model.bounds();
            self.system.select(|i| bounds.is_inside(i, step.target[i]));
            let residual: f64 = *residual.get_or_insert_with(|| self.forcing(model));
            self.system.free().gather(&step.slopes, &mut self.descent);
            if vector::norm(&self.descent) <= residual {
                return;
            }
            vector::scale(&mut self.descent, -1.0);
            self.system.prepare(model, &Adjustment::default());
            let target: CgTarget = CgTarget::new(residual).within(radius).at_most(self.budget);
            let outcome: CgOutcome = self
                .system
                .solve(model, &mut self.cg, &self.descent, target);
            if outcome.iterations == self.budget {
                self.budget = (2 * self.budget).min(FIRST_BUDGET + 4 * model.run.size());
            }
            let stopped: usize =
                (self.search).search(model, &mut self.system, self.cg.step(), step);
            if stopped == 0 || outcome.end != CgEnd::Converged {
                return;
            }
        }
    }

    /// The residual at which to end: a share of the free gradient that falls as fast as the
    /// gradient itself has (Eisenstat and Walker's second choice).
    fn forcing(&mut self, model: &Quadratic<'_, '_>) -> f64 {
        (self.system.free()).gather(&model.point.gradient, &mut self.descent);
        let norm: f64 = vector::norm(&self.descent);
        let fall: f64 = norm / std::mem::replace(&mut self.last_norm, norm);
        let enough: f64 = MARGIN * model.run.target_slope() / vector::max_norm(&self.descent);
        norm * vector::clamp(enough.max(fall * fall), TIGHTEST_FORCING, LOOSEST_FORCING)
    }
}
