//! The subspace, interior, reflective trust-region method.
//!
//! Branch, Coleman and Li, "A subspace, interior, and conjugate gradient method for large-scale
//! bound-constrained minimization problems", SIAM J. Sci. Comput. 21, 1999. Newton steps are exact
//! with [`Preconditioner::Cholesky`](crate::Preconditioner::Cholesky), and otherwise inexact.

mod candidates;
mod plane;
mod scaling;
mod subspace;

use candidates::Candidates;
use scaling::Scaling;
use subspace::Subspace;

use crate::curvature::CurvatureModel;
use crate::curvature::secant::Rules;
use crate::problem::{Bounds, Point};
use crate::run::{Algorithm, Run};
use crate::steps::Resumable;
use crate::{Error, Method, Status, vector};

/// The ratios of actual to predicted decrease above which a step is accepted, `μ`, and from which
/// the region grows, `η`.
const ACCEPTABLE: f64 = 0.25;
const GOOD: f64 = 0.75;

/// The next radius as a multiple of a step that went uphill, was rejected, or was good.
const AFTER_UPHILL: f64 = 0.0625;
const AFTER_POOR: f64 = 0.5;
const AFTER_GOOD: f64 = 2.0;

/// Rejections in a row that shrink the region by 10⁻³⁰ at least, after which nothing is left to try.
const MOST_REJECTIONS: usize = 100;

/// How far inside its bounds a start is moved, relative to the variable's size.
const START_PUSH: f64 = 1e-2;

#[derive(Clone, Copy)]
pub(crate) struct ReflectiveOptions {
    /// Whether to keep strictly to the paper.
    pub(crate) is_published: bool,
    /// Whether a step may be reflected at the first bound that it meets.
    pub(crate) reflects: bool,
}

pub(crate) struct Reflective {
    curvature: CurvatureModel,
    scaling: Scaling,
    subspace: Subspace,
    candidates: Candidates,
    trial: Point,
    radius: f64,
}

impl Algorithm for Reflective {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        run.enter(Method::Reflective);
        self.curvature.begin(point);
        let mut is_first = true;
        loop {
            if let Some(status) = run.check(point) {
                return Ok(status);
            }
            if std::mem::take(&mut is_first) {
                self.begin(run, point);
            }
            if let Err(status) = self.advance(run, point) {
                return Ok(status);
            }
        }
    }
}

impl Reflective {
    pub(crate) fn new(run: &Run<'_>, options: ReflectiveOptions) -> Result<Self, Error> {
        let curvature = CurvatureModel::under(run, Rules::published_if(options.is_published))?;
        Ok(Self {
            scaling: Scaling::new(run.size()),
            subspace: Subspace::new(run, &curvature, options.is_published)?,
            candidates: Candidates::new(run.size(), options),
            trial: Point::zeros(run.size(), 0),
            radius: 0.0,
            curvature,
        })
    }

    /// Moves a cold start off its bounds, unless the objective is not finite there, and sets the radius.
    fn begin(&mut self, run: &mut Run<'_>, point: &mut Point) {
        let bounds = run.bounds();
        for (i, (inside, &x)) in self.trial.x.iter_mut().zip(&point.x).enumerate() {
            *inside = bounds.push_off(i, x, x, START_PUSH, run.typical_size(i, x));
        }
        if !run.is_warm() && self.trial.x != point.x && run.evaluate(&mut self.trial) {
            std::mem::swap(point, &mut self.trial);
        }
        self.scaling.update(run.bounds(), point);
        let kept = if run.is_warm() { self.radius } else { 0.0 };
        self.radius = kept.max(self.scaling.natural_radius(&point.x));
    }

    /// Moves `point` by one accepted step, or gives the status that ends the run.
    fn advance(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<(), Status> {
        self.curvature.update(run, point);
        self.scaling.update(run.bounds(), point);
        loop {
            (self.subspace).span(&mut self.curvature.at(run, point), &self.scaling);
            for _ in 0..MOST_REJECTIONS {
                if let Some(status) = run.limit() {
                    return Err(status);
                }
                let mut model = self.curvature.at(run, point);
                let predicted = (self.candidates).choose(
                    &mut model,
                    &self.scaling,
                    &mut self.subspace,
                    self.radius,
                );
                if !(predicted > 0.0 && self.place_trial(run.bounds(), point)) {
                    break;
                }
                if self.try_step(run, point, predicted) {
                    return Ok(());
                }
            }
            if !self.curvature.forget(run, point) {
                return Err(Status::Stalled);
            }
            self.radius = self.scaling.natural_radius(&point.x);
        }
    }

    /// Sets the trial's variables, and says whether they differ from the point's. A variable that
    /// comes within rounding of the bound that it is pushed against lands on it.
    fn place_trial(&mut self, bounds: Bounds<'_>, point: &Point) -> bool {
        for (i, (to, step)) in self
            .trial
            .x
            .iter_mut()
            .zip(self.candidates.step())
            .enumerate()
        {
            let x = point.x[i];
            let downhill = -point.gradient[i];
            *to = x + self.scaling.scales[i] * step;
            if downhill != 0.0 && bounds.room(i, *to, downhill) <= 2.0 * f64::EPSILON * x.abs() {
                *to = bounds.ahead(i, downhill);
            }
        }
        self.trial.x != point.x
    }

    /// Moves `point` to the trial if the objective agrees with the model, and sets the next radius.
    fn try_step(&mut self, run: &mut Run<'_>, point: &mut Point, predicted: f64) -> bool {
        let step = self.candidates.step();
        let decrease = (run.try_point(point, &mut self.trial)).unwrap_or(f64::NEG_INFINITY);
        let ratio = (decrease - self.scaling.penalty(step)) / predicted;
        let length = vector::norm(step);
        if ratio >= GOOD {
            self.radius = self.radius.max(AFTER_GOOD * length).min(f64::MAX);
        }
        if ratio > ACCEPTABLE {
            std::mem::swap(point, &mut self.trial);
        } else {
            self.radius = length
                * if ratio > 0.0 {
                    AFTER_POOR
                } else {
                    AFTER_UPHILL
                };
        }
        ratio > ACCEPTABLE
    }
}

impl Resumable for Reflective {}
