//! A trust region in the infinity norm, which with the bounds makes one box.
//!
//! Conn, Gould and Toint, "Testing a class of methods for solving minimization problems with
//! simple bounds on the variables", Math. Comp. 50, 1988, §4. As there, each trial point is an
//! iteration, accepted or not.

mod inner;
mod rules;

use inner::InnerIteration;
use rules::RadiusRules;

use crate::curvature::{CurvatureModel, secant};
use crate::problem::Point;
use crate::run::{Algorithm, Run};
use crate::steps::{ModelPath, Resumable, Step};
use crate::{Error, Method, Status, vector};

#[derive(Clone, Copy)]
pub(crate) struct BoxOptions {
    /// Whether to keep strictly to the paper.
    pub(crate) is_published: bool,
    /// Whether conjugate gradients that meet a side fix that variable and go on.
    pub(crate) restarts: bool,
}

pub(crate) struct BoxTrustRegion {
    curvature: CurvatureModel,
    rules: RadiusRules,
    path: ModelPath,
    inner: InnerIteration,
    step: Step,
    trial: Point,
}

impl BoxTrustRegion {
    pub(crate) fn new(run: &Run<'_>, options: BoxOptions) -> Result<Self, Error> {
        let curvature =
            CurvatureModel::under(run, secant::Rules::published_if(options.is_published))?;
        Ok(Self {
            rules: RadiusRules::new(options.is_published),
            path: ModelPath::new(run.size(), &curvature),
            inner: InnerIteration::new(run, &curvature, options)?,
            step: Step::new(run.size()),
            trial: Point::zeros(run.size(), 0),
            curvature,
        })
    }

    /// Steps 2 and 3: the generalized Cauchy point, improved on the variables that are free
    /// there. Says whether the model promises anything.
    fn find_step(&mut self, run: &mut Run<'_>, point: &Point) -> bool {
        let radius = self.rules.radius();
        let residual = self.rules.residual(run.bounds(), point);
        let mut model = self.curvature.at(run, point);
        (self.path).search(&mut model, radius, |slope| -slope, &mut self.step);
        (self.inner).improve(&mut model, self.path.region(), residual, &mut self.step);
        self.step.decrease > 0.0 && self.step.target != point.x
    }

    /// Steps 4 and 5: moves `point` if the objective agrees with the model, and says whether.
    fn try_step(&mut self, run: &mut Run<'_>, point: &mut Point) -> bool {
        self.trial.x.copy_from_slice(&self.step.target);
        let length = vector::largest(run.size(), |i| (self.trial.x[i] - point.x[i]).abs());
        let decrease = (run.try_point(point, &mut self.trial)).unwrap_or(f64::NEG_INFINITY);
        let is_accepted = self.rules.judge(decrease / self.step.decrease, length);
        if is_accepted {
            std::mem::swap(point, &mut self.trial);
        }
        is_accepted
    }
}

impl Algorithm for BoxTrustRegion {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        run.enter(Method::BoxTrustRegion);
        self.curvature.begin(point);
        self.rules.begin(run, point, run.is_warm());
        let mut has_moved = true;
        loop {
            if let Some(status) = run.check(point) {
                return Ok(status);
            }
            if has_moved {
                self.curvature.update(run, point);
            }
            while self.rules.has_collapsed() || !self.find_step(run, point) {
                if !self.curvature.forget(run, point) {
                    return Ok(Status::Stalled);
                }
                self.rules.begin(run, point, false);
            }
            has_moved = self.try_step(run, point);
        }
    }
}

impl Resumable for BoxTrustRegion {}
