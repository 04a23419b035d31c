//! Newton's method with a trust region and projected searches.
//!
//! Lin and Moré, "Newton's method for large bound-constrained optimization problems",
//! SIAM J. Optim. 9, 1999.

mod escalation;
mod marquardt;

use escalation::Escalation;
use marquardt::Marquardt;

use crate::curvature::{CurvatureModel, Quadratic};
use crate::linalg::SplitMatrix;
use crate::problem::Point;
use crate::run::{Algorithm, Form, Run};
use crate::steps::{CauchySearch, Faces, NewtonParts, Release, Resumable, Step, TrustRegion};
use crate::{Error, Method, Status};

#[derive(Clone, Copy)]
pub(crate) struct TronOptions {
    /// Whether a warm run may go over to a complete factorization, which allocates.
    escalates_when_warm: bool,
    /// A method that the report names first.
    host: Option<Method>,
}

impl TronOptions {
    /// By itself, a warm run allocates nothing.
    pub(crate) const ALONE: Self = Self {
        escalates_when_warm: false,
        host: None,
    };
    pub(crate) const IN_AUTO: Self = Self {
        escalates_when_warm: true,
        host: None,
    };
    pub(crate) const AS_LAGRANGIAN: Self = Self {
        escalates_when_warm: true,
        host: Some(Method::AugmentedLagrangian),
    };
}

/// Where the minor iterations of a step begin.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Start {
    /// At the Cauchy point, as in the paper.
    Cauchy,
    /// At the iterate, once Newton's method has taken over.
    Iterate,
}

pub(crate) struct Tron {
    options: TronOptions,
    curvature: CurvatureModel,
    region: TrustRegion,
    cauchy: CauchySearch,
    faces: Faces,
    escalation: Escalation,
    marquardt: Marquardt,
    step: Step,
    has_struggled: bool,
}

impl Algorithm for Tron {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        if let Some(host) = self.options.host {
            run.enter(host);
        }
        self.begin(run, point);
        loop {
            if let Some(status) = run.check(point) {
                return Ok(status);
            }
            self.update_model(run, point);
            if let Err(status) = self.advance(run, point) {
                return Ok(status);
            }
        }
    }
}

impl Tron {
    pub(crate) fn new(run: &Run<'_>, options: TronOptions) -> Result<Self, Error> {
        let size = run.size();
        let curvature = CurvatureModel::new(run)?;
        Ok(Self {
            options,
            faces: Faces::new(run, &curvature)?,
            curvature,
            region: TrustRegion::new(size),
            cauchy: CauchySearch::new(size),
            escalation: Escalation::default(),
            marquardt: Marquardt::default(),
            step: Step::new(size),
            has_struggled: false,
        })
    }

    /// Begins a run at `point`, or takes over there from another method.
    pub(super) fn begin(&mut self, run: &mut Run<'_>, point: &Point) {
        run.enter(Method::Tron);
        self.curvature.begin(point);
        self.region.begin(run, point);
        self.faces.begin();
        self.marquardt.begin(run);
        self.escalation.begin(run, &self.faces.system);
    }

    /// Takes this matrix of the problem's from the next iteration on.
    pub(super) fn follow(&mut self, form: Form) {
        self.curvature.follow(form);
    }

    /// Has the next step go no further than this `fraction` of what it would.
    pub(super) fn restrain(&mut self, fraction: f64) {
        self.region.shrink(fraction);
    }

    /// Whether its Newton systems are factorized completely.
    pub(super) fn is_complete(&self) -> bool {
        self.faces.system.is_complete()
    }

    /// On how many faces a Newton system has been solved.
    pub(super) fn systems(&self) -> usize {
        self.faces.visited
    }

    /// Whether this run has cost as much as `count` complete factorizations would.
    pub(super) fn has_cost(&mut self, run: &Run<'_>, count: f64) -> bool {
        (self.escalation).has_cost(run, &self.curvature, &self.faces.system, count)
    }

    /// The cost of the linear algebra since it began, and of taking in one Hessian.
    pub(super) fn costs(&mut self, run: &Run<'_>) -> [f64; 2] {
        [
            self.escalation
                .account(run, &self.curvature, &self.faces.system),
            self.curvature.assembly_cost(),
        ]
    }

    /// Whether the last step met negative curvature, or was not the first that was tried.
    pub(super) fn has_struggled(&self) -> bool {
        self.has_struggled
    }

    /// [`advance`](Self::advance), unless the model curves down on the way. Says whether it has.
    pub(super) fn advance_if_convex(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
    ) -> Result<bool, Status> {
        self.faces.stops_if_concave = true;
        let outcome = self.advance(run, point);
        self.faces.stops_if_concave = false;
        outcome.map(|()| !self.faces.is_concave)
    }

    /// The Hessian at `point`, if it is a matrix.
    pub(super) fn hessian(&mut self, run: &mut Run<'_>, point: &Point) -> Option<&SplitMatrix> {
        self.curvature.update(run, point);
        self.curvature.matrix()
    }

    /// Moves the model to `point`, with a complete factorization from now on if that pays.
    pub(super) fn update_model(&mut self, run: &mut Run<'_>, point: &Point) {
        if !run.is_warm() || self.options.escalates_when_warm {
            (self.escalation).consider(run, &mut self.curvature, &mut self.faces.system);
        }
        self.curvature.update(run, point);
    }

    /// Moves `point` by one accepted step (§2), or gives the status that ends the run.
    pub(super) fn advance(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<(), Status> {
        // A secant model that has failed is not to be trusted with a short cut.
        let is_faithful = self.curvature.is_faithful();
        let mut next = if is_faithful && self.faces.is_settled() {
            Start::Iterate
        } else {
            Start::Cauchy
        };
        self.has_struggled = false;
        self.faces.is_concave = false;
        loop {
            self.renew_if_collapsed(run, point)?;
            let start = std::mem::replace(&mut next, Start::Cauchy);
            self.find_step(run, point, start, self.region.radius());
            self.has_struggled |= self.faces.is_concave;
            if self.faces.is_concave && self.faces.stops_if_concave {
                return Ok(());
            }
            if start == Start::Iterate && self.step.decrease == 0.0 {
                continue;
            }
            // The ratio of actual to predicted decrease accepts the step, and sets the radius.
            if self.region.try_step(run, point, &self.step) {
                return Ok(());
            }
            self.has_struggled = true;
            if is_faithful && self.region.try_shorter(run, point, &mut self.step) {
                return Ok(());
            }
        }
    }

    /// The Cauchy step (§6), improved by minor iterations (§5).
    fn find_step(&mut self, run: &mut Run<'_>, point: &Point, start: Start, radius: f64) {
        let mut model = self.curvature.at(run, point);
        match start {
            Start::Cauchy => self.cauchy.search(&mut model, radius, &mut self.step),
            Start::Iterate => self.step.clear(point),
        }
        (self.faces).improve(&mut model, Release::BySlope, radius, &mut self.step);
    }

    /// Begins a collapsed region anew on a secant model without its pairs, or ends the run.
    fn renew_if_collapsed(&mut self, run: &Run<'_>, point: &Point) -> Result<(), Status> {
        run.limit().map_or(Ok(()), Err)?;
        if self.region.has_collapsed() {
            if !self.curvature.forget(run, point) {
                return Err(Status::Stalled);
            }
            self.region.begin(run, point);
        }
        Ok(())
    }

    /// Tries a step that begins where `propose` says, if it does, in place of the Cauchy step.
    pub(super) fn try_from(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        propose: impl FnOnce(&mut Quadratic<'_, '_>, &mut Faces, &mut Step) -> bool,
    ) -> bool {
        let mut model = self.curvature.at(run, point);
        if !propose(&mut model, &mut self.faces, &mut self.step) {
            return false;
        }
        self.faces.begin();
        if self.step.decrease <= 0.0 {
            let radius = self.region.radius();
            (self.faces).improve(&mut model, Release::BySlope, radius, &mut self.step);
        }
        self.region.try_leap(run, point, &self.step)
    }
}

impl Resumable for Tron {
    fn lend(&mut self) -> Option<NewtonParts<'_>> {
        self.faces.lend(&mut self.curvature)
    }
}
