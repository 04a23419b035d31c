//! A line search for the strong Wolfe conditions that stays within the bounds.

mod interval;
#[cfg(test)]
mod tests;

use interval::{FLAT_ENOUGH, Interval, Sample};

use crate::problem::{Bounds, Point};
use crate::run::Run;
use crate::vector;

/// The most trials of one search: enough to stride over 24 orders of magnitude.
const MOST_TRIALS: usize = 40;

/// A change in the objective below this fraction of it, over a step below the second fraction of the
/// variables, may be the noise of terms that cancel. The slopes then know better (Hager and Zhang,
/// SIAM J. Optim. 16, 2005). Secant steps get that short long before the gradient is small.
const NOISE: f64 = 1e-10;
const SHORT_STEP: f64 = 1e-5;

/// A search along `P[x + α (target − x)]`, from `α = 1`.
///
/// The path is straight as far as the target. Beyond it, variables stop at their bounds and the
/// others go on, so that one bound does not end a step on which the objective still falls steeply.
pub(crate) struct LineSearch {
    /// Where the first trial goes. Set it before each search, which uses it up.
    pub(crate) target: Vec<f64>,
    direction: Vec<f64>,
    trial: Point,
    best: Point,
    /// The lowest value of the run, above which no step may go by more than noise.
    lowest: f64,
}

impl LineSearch {
    pub(crate) fn new(size: usize) -> Self {
        Self {
            target: vec![0.0; size],
            direction: vec![0.0; size],
            trial: Point::zeros(size, 0),
            best: Point::zeros(size, 0),
            lowest: f64::INFINITY,
        }
    }

    /// Begins a run.
    pub(crate) fn begin(&mut self) {
        self.lowest = f64::INFINITY;
    }

    /// The point from which the last successful search began.
    pub(crate) fn previous(&self) -> &Point {
        &self.best
    }

    /// Turns the search from `point` to the target's projection, and gives its slope if that leads
    /// downhill.
    pub(crate) fn aim(&mut self, bounds: Bounds<'_>, point: &Point) -> Option<f64> {
        let target = &mut self.target;
        let direction = &mut self.direction;
        vector::dispatch(
            #[inline(always)]
            || project(bounds.lower, bounds.upper, &point.x, target, direction),
        );
        let slope = vector::dot(&point.gradient, &self.direction);
        (slope < 0.0).then_some(slope.max(f64::MIN))
    }

    /// Moves `point` to where the conditions hold, or else to the lowest trial that decreases the
    /// objective enough. Says whether there was one. `slope` is what [`aim`](Self::aim) gave.
    pub(crate) fn search(&mut self, run: &mut Run<'_>, point: &mut Point, slope: f64) -> bool {
        self.lowest = self.lowest.min(point.value);
        let mut interval = Interval::new(slope);
        let mut length = 1.0;
        let mut lowest: Option<f64> = None;
        std::mem::swap(&mut self.trial.x, &mut self.target);
        for _ in 0..MOST_TRIALS {
            let sample = self.sample(run, point, length, slope);
            let is_accepted = interval.accepts(sample);
            let is_lowest = lowest.is_none_or(|lowest| sample.value <= lowest);
            if interval.decreases(sample) && is_lowest {
                std::mem::swap(&mut self.best, &mut self.trial);
                lowest = Some(sample.value);
            }
            if is_accepted || run.limit().is_some() {
                break;
            }
            match interval.next(sample) {
                Some(next) if self.place(point, next) => length = next,
                _ => break,
            }
        }
        if lowest.is_some() {
            std::mem::swap(point, &mut self.best);
        }
        lowest.is_some()
    }

    /// Sets the trial's variables, and says whether they differ from the point's.
    fn place(&mut self, point: &Point, length: f64) -> bool {
        self.trial.x.copy_from_slice(&point.x);
        vector::add_scaled(&mut self.trial.x, length, &self.direction);
        self.trial.x != point.x
    }

    fn sample(&mut self, run: &mut Run<'_>, point: &Point, length: f64, first: f64) -> Sample {
        let decrease = run.try_point(point, &mut self.trial);
        let mut slope = vector::dot(&self.trial.gradient, &self.direction);
        if length > 1.0 || slope < FLAT_ENOUGH * first {
            slope = self.slope_ahead(run.bounds());
        }
        let mut value = decrease.map_or(f64::INFINITY, |decrease| -decrease);
        if value >= 0.0 && value.is_finite() && self.is_noise(point, length) {
            value = length * first.midpoint(slope);
        }
        Sample {
            length,
            value,
            slope,
        }
    }

    /// Whether the trial's value may be above the point's by noise alone.
    fn is_noise(&self, point: &Point, length: f64) -> bool {
        self.trial.value - self.lowest <= NOISE * self.lowest.abs()
            && length * vector::max_norm(&self.direction) <= SHORT_STEP * vector::max_norm(&point.x)
    }

    /// The slope at the trial of the variables that can go further.
    fn slope_ahead(&self, bounds: Bounds<'_>) -> f64 {
        let Point { x, gradient, .. } = &self.trial;
        let [slope] = vector::sums(
            [x, gradient, &self.direction, bounds.lower, bounds.upper],
            #[inline(always)]
            |[x, g, d, lower, upper]| {
                [if (lower < x) & (x < upper) {
                    g * d
                } else {
                    0.0
                }]
            },
        );
        slope
    }
}

/// Projects `target` onto the bounds, and sets `direction = target − x`.
#[inline(always)]
fn project(lower: &[f64], upper: &[f64], x: &[f64], target: &mut [f64], direction: &mut [f64]) {
    let inputs = lower.iter().zip(upper).zip(x);
    for (((&lower, &upper), x), (target, direction)) in inputs.zip(target.iter_mut().zip(direction))
    {
        *target = vector::clamp(*target, lower, upper);
        *direction = *target - x;
    }
}
