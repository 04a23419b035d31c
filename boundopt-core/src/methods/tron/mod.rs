//! Newton's method with a trust region and projected searches.
//!
//! Lin and Moré, "Newton's method for large bound-constrained optimization problems",
//! SIAM J. Optim. 9, 1999.

use crate::driver::{Algorithm, Point, Run};
use crate::linalg::SplitMatrix;
use crate::parts::{
    CauchySearch, CurvatureModel, Escalation, Faces, Predictor, Quadratic, SaddleEscape, Step,
    TrustRegion,
};
use crate::{Error, Method, Status};

pub(crate) struct Tron {
    curvature: CurvatureModel,
    region: TrustRegion,
    cauchy: CauchySearch,
    faces: Faces,
    escalation: Escalation,
    saddle: SaddleEscape,
    step: Step,
    /// Whether this run has yet to put variables exactly on their bounds.
    may_snap: bool,
}

impl Algorithm for Tron {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        self.begin(run, point);
        loop {
            if let Some(status) = self.check(run, point) {
                return Ok(status);
            }
            if let Err(status) = self.advance(run, point, None) {
                return Ok(status);
            }
        }
    }
}

impl Tron {
    pub(crate) fn new(run: &Run<'_>) -> Result<Self, Error> {
        let size = run.size();
        let curvature = CurvatureModel::new(run)?;
        Ok(Self {
            faces: Faces::new(run, &curvature)?,
            curvature,
            region: TrustRegion::new(size),
            cauchy: CauchySearch::new(size),
            escalation: Escalation::default(),
            saddle: SaddleEscape::new(size),
            step: Step::new(size),
            may_snap: true,
        })
    }

    /// Begins a run at `point`, or takes over there from another method.
    pub(super) fn begin(&mut self, run: &mut Run<'_>, point: &Point) {
        run.enter(Method::Tron);
        self.curvature.begin(point);
        self.region.begin(run, point);
        self.faces.begin();
        self.escalation.begin(run, &self.faces.system);
        self.may_snap = true;
    }

    /// [`Run::check`], which at the end puts variables exactly on the bounds that they all but touch,
    /// and goes on from a lower point for as long as `point` is a saddle.
    pub(super) fn check(&mut self, run: &mut Run<'_>, point: &mut Point) -> Option<Status> {
        loop {
            let status = run.check(point);
            if status != Some(Status::Converged) || run.iteration_limit().is_some() {
                return status;
            }
            let Faces { system, cg, .. } = &mut self.faces;
            let has_moved = (std::mem::take(&mut self.may_snap) && self.region.snap(run, point))
                || (self.saddle).escape(run, point, &mut self.curvature, (system, cg));
            if !has_moved {
                return status;
            }
        }
    }

    /// On how many faces a Newton system has been solved.
    pub(super) fn systems(&self) -> usize {
        self.faces.visited
    }

    /// Whether this run has cost as much as `count` complete factorizations would.
    pub(super) fn has_cost(&mut self, run: &Run<'_>, count: f64) -> bool {
        (self.escalation).has_cost(run, (&self.curvature, &self.faces.system), count)
    }

    /// The Hessian at `point`, if it is a matrix.
    pub(super) fn hessian(&mut self, run: &mut Run<'_>, point: &Point) -> Option<&SplitMatrix> {
        self.curvature.update(run, point);
        self.curvature.matrix()
    }

    /// Moves `point` by one accepted step, or gives the status that ends the run. A `predictor`
    /// has the first try.
    pub(super) fn advance(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        predictor: Option<&mut Predictor>,
    ) -> Result<(), Status> {
        // A warm run of this method promises to allocate nothing.
        if !run.is_warm() || run.settings.method != Method::Tron {
            (self.escalation).consider(run, &mut self.curvature, &mut self.faces.system);
        }
        self.curvature.update(run, point);
        if predictor.is_some_and(|predictor| self.try_prediction(run, point, predictor)) {
            return Ok(());
        }
        // A secant model that has failed is not to be trusted with a short cut.
        let is_faithful = self.curvature.is_faithful();
        let mut is_settled = is_faithful && self.faces.is_settled();
        loop {
            if let Some(status) = run.limit() {
                return Err(status);
            }
            if self.region.has_collapsed() {
                if !self.curvature.forget(run, point) {
                    return Err(Status::Stalled);
                }
                self.region.begin(run, point);
            }
            let radius = self.region.radius();
            let mut model: Quadratic<'_, '_> = self.curvature.at(run, point);
            if std::mem::take(&mut is_settled) {
                self.step.clear(point);
                self.faces.improve(&mut model, radius, &mut self.step);
                if self.step.decrease == 0.0 {
                    continue;
                }
            } else {
                self.cauchy.search(&mut model, radius, &mut self.step);
                self.faces.improve(&mut model, radius, &mut self.step);
            }
            if self.region.try_step(run, point, &self.step)
                || (is_faithful && self.region.try_shorter(run, point, &mut self.step))
            {
                return Ok(());
            }
        }
    }

    /// Tries a step that begins with a predicted active set in place of the Cauchy step.
    fn try_prediction(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        predictor: &mut Predictor,
    ) -> bool {
        let mut model: Quadratic<'_, '_> = self.curvature.at(run, point);
        let Faces { system, cg, .. } = &mut self.faces;
        if !predictor.predict(&mut model, (system, cg), &mut self.step) {
            return false;
        }
        self.faces.begin();
        if self.step.decrease <= 0.0 {
            self.faces
                .improve(&mut model, self.region.radius(), &mut self.step);
        }
        self.region.try_leap(run, point, &self.step)
    }
}
