//! Evaluation that counts, stays within the bounds and rejects what is not finite.

use super::progress::FEASIBLE;
use super::{Form, Run};
use crate::problem::{Bounds, Point};
use crate::sparse::SparseMatrix;
use crate::{Error, Hessian, vector};

/// How far inside its bounds a start that cannot be evaluated is moved, relative to its size.
const START_PUSH: f64 = 1e-2;

/// How far from a bound a slope that is infinite there is taken, relative to the bound's size.
const SLOPE_PUSH: f64 = 1e-12;

/// The fraction of the way to a bound that a variable goes when the bound itself is singular.
const RETREAT: f64 = 0.99;

/// A change in the objective below this fraction of it may be rounding error. Sums of millions of
/// terms lose about three digits.
pub(crate) const VALUE_NOISE: f64 = 1e3 * f64::EPSILON;

/// A step below this fraction of every variable is so short that the trapezoidal rule, whose error
/// is of third order, is exact to rounding.
const SHORT_STEP: f64 = 1e-6;

impl Run<'_> {
    /// Projects `point.x` onto the bounds and sets `point.value`, and `point.constraints` if there
    /// are any. If something is not finite, the value is `+∞` and the result `false`.
    pub fn evaluate_value(&mut self, point: &mut Point) -> bool {
        self.evaluate_with(point, |run, point| run.problem.value(&point.x))
    }

    /// Sets `point.gradient`, at a point whose value has been evaluated. If the gradient is not
    /// finite, the result is `false` and the point must be rejected.
    ///
    /// An infinite slope that holds a variable on its bound, as that of `√x` at 0, is fine: it is
    /// replaced by the slope just inside.
    pub fn evaluate_gradient(&mut self, point: &mut Point) -> bool {
        self.gradient_at(&mut point.x, &mut point.gradient) || self.mend_slopes(point)
    }

    /// [`evaluate_value`](Self::evaluate_value) and [`evaluate_gradient`](Self::evaluate_gradient)
    /// in one pass.
    pub fn evaluate(&mut self, point: &mut Point) -> bool {
        let has_value = self.evaluate_with(point, |run, point| {
            run.state.stats.gradient_evaluations += 1;
            run.problem
                .value_and_gradient(&point.x, &mut point.gradient)
        });
        has_value && (vector::is_finite(&point.gradient) || self.mend_slopes(point))
    }

    fn evaluate_with(
        &mut self,
        point: &mut Point,
        value: impl FnOnce(&mut Self, &mut Point) -> f64,
    ) -> bool {
        point.value = f64::INFINITY;
        if !vector::is_finite(&point.x) {
            return false;
        }
        self.bounds().project(&mut point.x);
        self.state.stats.evaluations += 1;
        let value = value(self, point);
        if !point.constraints.is_empty() {
            self.problem
                .constraint_values(&point.x, &mut point.constraints);
        }
        self.state.progress.met_negative_infinity |= value == f64::NEG_INFINITY
            && self.constraint_limits().violation(&point.constraints) <= FEASIBLE
            && vector::is_finite(&point.constraints);
        let is_finite = value.is_finite() && vector::is_finite(&point.constraints);
        if is_finite {
            point.value = value;
        }
        is_finite
    }

    /// Projects `x` onto the bounds, overwrites `gradient`, and says whether that is finite.
    pub fn gradient_at(&mut self, x: &mut [f64], gradient: &mut [f64]) -> bool {
        if !vector::is_finite(x) {
            return false;
        }
        self.bounds().project(x);
        self.state.stats.gradient_evaluations += 1;
        self.problem.gradient(x, gradient);
        vector::is_finite(gradient)
    }

    /// Replaces the slopes that are not finite, if each holds its variable on a bound.
    fn mend_slopes(&mut self, point: &mut Point) -> bool {
        let bounds = self.bounds();
        let holds =
            |bounds: Bounds<'_>, i: usize, slope: f64| bounds.room(i, point.x[i], -slope) == 0.0;
        let can_be_mended = |(i, &slope): (usize, &f64)| match slope {
            _ if slope.is_nan() => !bounds.is_inside(i, point.x[i]),
            _ => slope.is_finite() || holds(bounds, i, slope),
        };
        if !point.gradient.iter().enumerate().all(can_be_mended) {
            return false;
        }
        let [mut x, mut gradient] = std::mem::take(&mut self.state.inside);
        x.clone_from(&point.x);
        gradient.resize(x.len(), 0.0);
        for i in (0..x.len()).filter(|&i| !point.gradient[i].is_finite()) {
            x[i] = (self.bounds()).push_off(i, x[i], x[i], SLOPE_PUSH, x[i].abs().max(1.0));
        }
        self.gradient_at(&mut x, &mut gradient);
        let bounds = self.bounds();
        let mut is_mended = true;
        for (i, (slope, &inside)) in point.gradient.iter_mut().zip(&gradient).enumerate() {
            if slope.is_finite() {
                continue;
            }
            if bounds.lower[i] == bounds.upper[i] {
                *slope = 0.0;
            } else if inside.is_finite() && (inside == 0.0 || holds(bounds, i, inside)) {
                *slope = inside;
            } else {
                is_mended = false;
            }
        }
        self.state.inside = [x, gradient];
        is_mended
    }

    /// Pulls the variables that a step from `point` to `trial` has put on a bound back a little,
    /// for a trial that was not finite: the bound may be a singularity, as 0 is for `ln x`.
    /// Says whether there were any.
    pub fn retreat(&self, point: &Point, trial: &mut Point) -> bool {
        let bounds = self.bounds();
        let mut has_moved = false;
        for (i, (to, &from)) in trial.x.iter_mut().zip(&point.x).enumerate() {
            if *to != from && !bounds.is_inside(i, *to) {
                *to = from + RETREAT * (*to - from);
                has_moved = true;
            }
        }
        has_moved
    }

    /// Evaluates `trial`, after a [`retreat`](Self::retreat) if that is needed, and gives the
    /// [`decrease`](Self::decrease) from `point`, if all is finite there.
    pub(crate) fn try_point(&mut self, point: &Point, trial: &mut Point) -> Option<f64> {
        let is_finite = self.evaluate(trial)
            || (self.limit().is_none() && self.retreat(point, trial) && self.evaluate(trial));
        is_finite.then(|| self.decrease(point, trial))
    }

    /// How much lower the objective is at `trial` than at `point`. Both need value and gradient.
    ///
    /// Where rounding would swamp the difference of the values, as with `1e12 + (x − 30)²`, this
    /// integrates the gradient along the step instead.
    pub fn decrease(&self, point: &Point, trial: &Point) -> f64 {
        let difference = point.value - trial.value;
        // A wrong gradient must not lead uphill by many steps that each hide in the rounding.
        let progress = &self.state.progress;
        let noise = VALUE_NOISE * progress.best.value.abs().max(progress.magnitude());
        let ceiling = progress.best.value + noise;
        if !self.is_rounding(point, trial) || (point.value <= ceiling && ceiling < trial.value) {
            return difference;
        }
        let slopes = point.gradient.iter().zip(&trial.gradient);
        let ends = point.x.iter().zip(&trial.x);
        let doubled: f64 = slopes
            .zip(ends)
            .map(|((g, h), (x, y))| (g + h) * (x - y))
            .sum();
        0.5 * doubled
    }

    /// Whether the values at two points may differ by rounding error alone, so that
    /// [`decrease`](Self::decrease) needs the gradients.
    pub fn is_rounding(&self, point: &Point, trial: &Point) -> bool {
        let change = (point.value - trial.value).abs();
        if change <= VALUE_NOISE * point.value.abs() {
            return true;
        }
        // A value near zero may be what is left of large terms that cancel.
        change <= VALUE_NOISE * self.state.progress.magnitude() && {
            let mut ends = point.x.iter().zip(&trial.x).zip(self.least_size());
            ends.all(|((x, y), least_size)| (x - y).abs() <= SHORT_STEP * x.abs().max(*least_size))
        }
    }

    /// Brings the objective's Hessian up to date at `x`, which must be within the bounds. A
    /// constant one is filled once. Entries may be infinite or NaN.
    pub fn evaluate_hessian(&mut self, x: &[f64]) -> Option<&Hessian> {
        self.evaluate_form(x, Form::Exact)
    }

    /// The same for either form.
    pub(crate) fn evaluate_form(&mut self, x: &[f64], form: Form) -> Option<&Hessian> {
        self.last_hessian()?;
        (self.state.hessian).objective(self.problem, x, form, &mut self.state.stats)
    }

    /// Brings the [`approximation`](Self::approximation) up to date at `x`.
    pub(crate) fn evaluate_approximation(&mut self, x: &[f64]) -> Option<&Hessian> {
        (self.state.hessian).objective(self.problem, x, Form::Exact, &mut self.state.stats)
    }

    /// As [`evaluate_hessian`](Self::evaluate_hessian), for
    /// `objective_weight · f + Σ weights[i] · cᵢ`. The weights are minus the duals.
    pub fn evaluate_lagrangian_hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        weights: &[f64],
    ) -> Option<&Hessian> {
        let fill = |hessian: &mut Hessian| {
            self.problem
                .lagrangian_hessian(x, objective_weight, weights, hessian)
        };
        self.state.hessian.other(fill, &mut self.state.stats)
    }

    /// Brings a copy of the problem's Jacobian up to date at `x`, which must be within the
    /// bounds, and says whether it is finite.
    pub fn evaluate_jacobian(&mut self, x: &[f64], jacobian: &mut SparseMatrix) -> bool {
        super::residual::fill_jacobian(self.problem, x, self.state.bounds.view(), jacobian)
    }

    /// Evaluates the start, or failing that a point just inside the bounds from it.
    pub(super) fn evaluate_start(&mut self, point: &mut Point) -> Result<(), Error> {
        if self.evaluate(point) {
            return Ok(());
        }
        let mut inside = point.clone();
        for (i, x) in inside.x.iter_mut().enumerate() {
            *x = (self.bounds()).push_off(i, *x, *x, START_PUSH, x.abs().max(1.0));
        }
        if inside.x != point.x && self.evaluate(&mut inside) {
            *point = inside;
            return Ok(());
        }
        let cause = self.problem.explain_non_finite(&point.x);
        Err(Error::NonFiniteStart {
            cause: cause.unwrap_or_else(|| self.describe_non_finite(point)),
        })
    }

    fn describe_non_finite(&mut self, point: &Point) -> String {
        /// The most variables whose values the message lists.
        const LISTED: usize = 6;
        let value = self.problem.value(&point.x);
        let first = |values: &[f64]| values.iter().position(|value| !value.is_finite());
        let variable = |i: usize| format!("{} = {}", self.problem.variable_name(i), point.x[i]);
        let what = match (first(&point.constraints), first(&point.gradient)) {
            (Some(i), _) => format!(
                "{} is {}",
                self.problem.constraint_name(i),
                point.constraints[i]
            ),
            (_, Some(i)) if value.is_finite() => {
                return format!("the slope is {} at {}", point.gradient[i], variable(i));
            }
            _ => format!("the objective is {value}"),
        };
        let listed: Vec<String> = (0..point.x.len().min(LISTED)).map(variable).collect();
        let rest = if point.x.len() > LISTED { ", …" } else { "" };
        format!("{what} at {}{rest}", listed.join(", "))
    }
}
