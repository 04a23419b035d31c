//! Newton's method with a trust region and projected searches.
//!
//! Lin and Moré, "Newton's method for large bound-constrained optimization problems",
//! SIAM J. Optim. 9, 1999.

use crate::driver::{Algorithm, Bounds, Point, Run};
use crate::linalg::{Adjustment, CgEnd, CgTarget, ConjugateGradients};
use crate::parts::{
    CauchySearch, CurvatureModel, ProjectedSearch, Quadratic, ReducedSystem, SaddleEscape, Step,
    TrustRegion,
};
use crate::{Error, Method, Status, vector};

/// The loosest relative residual of a Newton system, as in the paper.
const LOOSEST_FORCING: f64 = 0.1;

/// The tightest. The next iteration corrects what is left, from a fresh gradient.
const TIGHTEST_FORCING: f64 = 1e-6;

/// The most faces that one step visits.
const MOST_FACES: usize = 20;

pub(crate) struct Tron {
    curvature: CurvatureModel,
    region: TrustRegion,
    cauchy: CauchySearch,
    faces: Faces,
    saddle: SaddleEscape,
    step: Step,
}

/// The minor iterations, each on the face of the box that the step has reached.
struct Faces {
    system: ReducedSystem,
    cg: ConjugateGradients,
    search: ProjectedSearch,
    descent: Vec<f64>,
    /// The norm of the free gradient in the last iteration.
    last_norm: f64,
}

impl Tron {
    pub(crate) fn new(run: &Run<'_>) -> Result<Self, Error> {
        let size: usize = run.size();
        let curvature: CurvatureModel = CurvatureModel::new(run)?;
        Ok(Self {
            faces: Faces {
                system: ReducedSystem::new(run, &curvature)?,
                cg: ConjugateGradients::new(size),
                search: ProjectedSearch::new(size),
                descent: Vec::with_capacity(size),
                last_norm: 0.0,
            },
            curvature,
            region: TrustRegion::new(size),
            cauchy: CauchySearch::new(size),
            saddle: SaddleEscape::new(size),
            step: Step::new(size),
        })
    }

    /// Moves `point` by one accepted step, or gives the status that ends the run.
    fn advance(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<(), Status> {
        self.curvature.update(run, point);
        loop {
            let radius: f64 = self.region.radius();
            let mut model: Quadratic<'_, '_> = self.curvature.at(run, point);
            self.cauchy.search(&mut model, radius, &mut self.step);
            self.faces.improve(&mut model, radius, &mut self.step);
            if self.region.try_step(run, point, &self.step) {
                return Ok(());
            }
            if let Some(status) = run.limit() {
                return Err(status);
            }
            if self.region.has_collapsed() {
                return Err(Status::Stalled);
            }
        }
    }

    /// Moves a stationary `point` downhill if it is a saddle, and says whether it has.
    fn leave_saddle(&mut self, run: &mut Run<'_>, point: &mut Point) -> bool {
        let Faces { system, cg, .. } = &mut self.faces;
        run.iteration_limit().is_none()
            && (self.saddle).escape(run, point, &mut self.curvature, (system, cg))
    }
}

impl Algorithm for Tron {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        run.enter(Method::Tron);
        self.curvature.begin(point);
        self.region.begin(run, point);
        self.faces.last_norm = 0.0;
        loop {
            let outcome: Result<(), Status> = match run.check(point) {
                None => self.advance(run, point),
                Some(Status::Converged) if self.leave_saddle(run, point) => Ok(()),
                Some(status) => Err(status),
            };
            if let Err(status) = outcome {
                return Ok(status);
            }
        }
    }
}

impl Faces {
    /// Extends a Cauchy step by Newton steps on the free variables, for as long as each puts more
    /// of them on their bounds (§5).
    fn improve(&mut self, model: &mut Quadratic<'_, '_>, radius: f64, step: &mut Step) {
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
            let target: CgTarget = CgTarget::new(residual).within(radius);
            let end: CgEnd = (self
                .system
                .solve(model, &mut self.cg, &self.descent, target))
            .end;
            let stopped: usize =
                (self.search).search(model, &mut self.system, self.cg.step(), step);
            if stopped == 0 || end != CgEnd::Converged {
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
        norm * vector::clamp(fall * fall, TIGHTEST_FORCING, LOOSEST_FORCING)
    }
}
