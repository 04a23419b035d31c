//! Judging a step, and the next radius (Lin and Moré, SIAM J. Optim. 9, 1999, §2).

use super::Step;
use crate::problem::Point;
use crate::run::Run;
use crate::vector;

/// Ratios of actual to predicted decrease: `η₀` accepts a step, below `η₁` the region shrinks,
/// and from `η₂` on it may not.
const ACCEPTABLE: f64 = 1e-4;
const POOR: f64 = 0.25;
const GOOD: f64 = 0.75;

/// Factors of the radius: `σ₁`, `σ₂` and `σ₃`.
const SHRINK_MOST: f64 = 0.25;
const SHRINK_LEAST: f64 = 0.5;
const GROW_MOST: f64 = 4.0;

/// A ratio this near to 1 shows that the model is good far beyond the region, which then grows by
/// the second factor. With `σ₃` alone it can grow and shrink by turns for ever, as `Slqp`'s does on expquad.
const EXACT: f64 = 1e-3;
const GROW_IF_EXACT: f64 = 32.0;

/// A step is extended if its ratio is above this, and its slope has kept this fraction. For a Newton
/// step on `x⁴` they are 1.2 and 0.3, and on `eˣ` 1.26 and 0.37.
const BETTER_THAN_PREDICTED: f64 = 1.1;
const STILL_STEEP: f64 = 0.2;
const MOST_DOUBLINGS: usize = 3;

/// A quadratic is its own model, so its region is there only to catch an unbounded direction,
/// and begins and grows by this factor.
const QUADRATIC_GROWTH: f64 = 1e4;

/// Rejections in a row that shrink the region by 10⁻³⁰ at least, after which nothing is left to try.
const MOST_REJECTIONS: usize = 100;

/// A Euclidean trust region, whose first radius comes from the variables' sizes and so does not
/// depend on the objective's.
#[derive(Clone, Debug)]
pub struct TrustRegion {
    radius: f64,
    is_first_step: bool,
    is_quadratic: bool,
    rejections: usize,
    trial: Point,
    step: Vec<f64>,
}

impl TrustRegion {
    /// Room for `size` variables.
    pub fn new(size: usize) -> Self {
        Self {
            radius: 0.0,
            is_first_step: true,
            is_quadratic: false,
            rejections: 0,
            trial: Point::zeros(size, 0),
            step: vec![0.0; size],
        }
    }

    /// Begins a run at `point`. A warm run keeps the radius, unless it has shrunk to no use.
    pub fn begin(&mut self, run: &Run<'_>, point: &Point) {
        /// The least fraction of the first radius with which a warm run begins.
        const LEAST_WARM: f64 = 1e-2;
        self.is_quadratic = run.problem().has_constant_hessian() && run.last_hessian().is_some();
        let mut first = vector::norm(&point.x).max((run.size() as f64).sqrt());
        if self.is_quadratic {
            first *= QUADRATIC_GROWTH;
        }
        self.is_first_step = !run.is_warm() || self.radius == 0.0;
        self.radius = if self.is_first_step {
            first
        } else {
            self.radius.max(LEAST_WARM * first)
        };
        self.radius = self.radius.min(f64::MAX);
        self.rejections = 0;
    }

    /// Multiplies the radius by `fraction`.
    pub(crate) fn shrink(&mut self, fraction: f64) {
        self.radius *= fraction;
    }

    /// The radius.
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// Whether so many steps in a row have failed that the method has stalled.
    pub fn has_collapsed(&self) -> bool {
        self.rejections >= MOST_REJECTIONS
    }

    /// Evaluates the end of `step`, moves `point` there if the objective falls enough, and sets
    /// the next radius. Says whether the point has moved.
    pub fn try_step(&mut self, run: &mut Run<'_>, point: &mut Point, step: &Step) -> bool {
        vector::copy(&mut self.trial.x, &step.target);
        vector::subtract(&mut self.step, &step.target, &point.x);
        let length = vector::norm(&self.step);
        if length == 0.0 || step.decrease <= 0.0 {
            self.rejections = MOST_REJECTIONS;
            return false;
        }
        let mut actual = self.evaluate(run, point, step.decrease);
        if actual.is_none() && run.limit().is_none() && run.retreat(point, &mut self.trial) {
            actual = self.evaluate(run, point, step.decrease);
        }
        let actual = actual.unwrap_or(f64::NEG_INFINITY);
        let linear = -vector::dot(&point.gradient, &self.step);
        self.resize(length, actual / step.decrease, linear / (linear - actual));
        let is_accepted = actual > ACCEPTABLE * step.decrease;
        self.rejections = if is_accepted { 0 } else { self.rejections + 1 };
        if is_accepted {
            std::mem::swap(point, &mut self.trial);
            if actual > BETTER_THAN_PREDICTED * step.decrease {
                self.extend(run, point, linear, length);
            }
        }
        is_accepted
    }

    /// After a first rejection, tries the part of `step` that fits the smaller region, which costs
    /// an evaluation but no linear algebra. Spoils the step's slopes.
    pub(crate) fn try_shorter(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        step: &mut Step,
    ) -> bool {
        if self.rejections != 1 || run.limit().is_some() {
            return false;
        }
        let fraction = self.radius / vector::norm(&self.step);
        let linear = -vector::dot(&point.gradient, &self.step);
        step.decrease = fraction * (linear - fraction * (linear - step.decrease));
        vector::assign(&mut step.target, [&point.x, &self.step], |_, _, [x, s]| {
            x + fraction * s
        });
        step.decrease > 0.0 && step.target != point.x && self.try_step(run, point, step)
    }

    /// Doubles the step that has led to `point`, for as long as the objective still falls steeply
    /// there. On an exponential or a high power, a Newton step goes only a small part of the way.
    fn extend(&mut self, run: &mut Run<'_>, point: &mut Point, linear: f64, mut length: f64) {
        if -vector::dot(&point.gradient, &self.step) < STILL_STEEP * linear {
            return;
        }
        for _ in 0..MOST_DOUBLINGS {
            if run.limit().is_some() {
                return;
            }
            vector::copy(&mut self.trial.x, &point.x);
            vector::add_scaled(&mut self.trial.x, 1.0, &self.step);
            if !run.evaluate(&mut self.trial) || run.decrease(point, &self.trial) <= 0.0 {
                return;
            }
            std::mem::swap(point, &mut self.trial);
            length *= 2.0;
            self.radius = self.radius.max(length).min(f64::MAX);
            if vector::dot(&point.gradient, &self.step) >= 0.0 {
                return;
            }
            vector::scale(&mut self.step, 2.0);
        }
    }

    /// The same for a step that was not confined to the region, and so says nothing about it.
    pub(crate) fn try_leap(&mut self, run: &mut Run<'_>, point: &mut Point, step: &Step) -> bool {
        vector::copy(&mut self.trial.x, &step.target);
        let is_accepted = step.decrease > 0.0
            && (self.evaluate(run, point, step.decrease))
                .is_some_and(|actual| actual > ACCEPTABLE * step.decrease);
        if is_accepted {
            std::mem::swap(point, &mut self.trial);
        }
        is_accepted
    }

    /// Takes a step that damping has restrained, or else a part of it, if the objective falls enough.
    /// Gives the ratio of actual to predicted decrease, which is 0 for a part. The radius follows.
    pub(crate) fn try_damped(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        step: &mut Step,
    ) -> Option<f64> {
        let before = point.value;
        self.rejections = 0;
        self.is_first_step = false;
        self.radius = vector::norm_of(point.x.len(), |i| step.target[i] - point.x[i]);
        let is_whole = self.try_step(run, point, step);
        let has_moved = is_whole || self.try_shorter(run, point, step);
        self.rejections = 0;
        has_moved.then(|| {
            if is_whole {
                (before - point.value).max(0.0) / step.decrease
            } else {
                0.0
            }
        })
    }

    /// The decrease at the trial point, if all is finite there. It has its gradient if it is
    /// acceptable.
    fn evaluate(&mut self, run: &mut Run<'_>, point: &Point, predicted: f64) -> Option<f64> {
        let trial = &mut self.trial;
        // Most steps succeed, and value and gradient together cost less than apart.
        if self.rejections == 0 {
            return run.evaluate(trial).then(|| run.decrease(point, trial));
        }
        if !run.evaluate_value(trial) {
            return None;
        }
        let difference = point.value - trial.value;
        if difference <= ACCEPTABLE * predicted && !run.is_rounding(point, trial) {
            return Some(difference);
        }
        run.evaluate_gradient(trial)
            .then(|| run.decrease(point, trial))
    }

    /// `overshoot` is twice the fraction of the step at which the parabola through what is known of
    /// the objective has its minimum, or not positive if it has none.
    fn resize(&mut self, length: f64, ratio: f64, overshoot: f64) {
        if self.is_quadratic && ratio >= GOOD {
            self.radius = self.radius.max(QUADRATIC_GROWTH * length).min(f64::MAX);
            return;
        }
        if std::mem::take(&mut self.is_first_step) && ratio < GOOD {
            self.radius = self.radius.min(length);
        }
        let best = if overshoot < 0.0 && ratio > 0.0 {
            GROW_MOST
        } else {
            0.5 * overshoot
        };
        let wanted = SHRINK_MOST.max(best) * length;
        let radius = self.radius;
        self.radius = if (ratio - 1.0).abs() <= EXACT {
            radius.max(GROW_IF_EXACT * length)
        } else if ratio >= GOOD {
            radius.max(wanted.max(2.0 * length).min(GROW_MOST * radius))
        } else if ratio >= POOR {
            vector::clamp(wanted, SHRINK_MOST * radius, GROW_MOST * radius)
        } else if ratio > ACCEPTABLE {
            vector::clamp(wanted, SHRINK_MOST * radius, SHRINK_LEAST * radius)
        } else {
            wanted.min(SHRINK_LEAST * radius.min(length))
        }
        .min(f64::MAX);
    }
}
