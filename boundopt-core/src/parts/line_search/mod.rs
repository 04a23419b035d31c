//! A line search for the strong Wolfe conditions that stays within the bounds.

mod interval;
#[cfg(test)]
mod tests;

use interval::{FLAT_ENOUGH, Interval, Sample};

use crate::driver::{Bounds, Point, Run};
use crate::vector;

/// The most trials of one search: enough to stride over 24 orders of magnitude.
const MOST_TRIALS: usize = 40;

/// A search along `P[x + α (target − x)]`, from `α = 1`.
///
/// The path is straight as far as the target. Beyond it, variables stop at their bounds and the
/// others go on, so that one bound does not end a step on which the objective still falls steeply.
pub(crate) struct LineSearch {
    /// Where the first trial goes. Set it before each search, within the bounds.
    pub(crate) target: Vec<f64>,
    direction: Vec<f64>,
    trial: Point,
    best: Point,
}

impl LineSearch {
    pub(crate) fn new(size: usize) -> Self {
        Self {
            target: vec![0.0; size],
            direction: vec![0.0; size],
            trial: Point::zeros(size, 0),
            best: Point::zeros(size, 0),
        }
    }

    /// The point from which the last successful search began.
    pub(crate) fn previous(&self) -> &Point {
        &self.best
    }

    /// Turns the search from `point` to the target, and gives its slope if that leads downhill.
    pub(crate) fn aim(&mut self, point: &Point) -> Option<f64> {
        vector::subtract(&mut self.direction, &self.target, &point.x);
        let slope: f64 = vector::dot(&point.gradient, &self.direction);
        (slope < 0.0).then_some(slope.max(f64::MIN))
    }

    /// Moves `point` to where the conditions hold, or else to the lowest trial that decreases the
    /// objective enough. Says whether there was one. `slope` is what [`aim`](Self::aim) gave.
    pub(crate) fn search(&mut self, run: &mut Run<'_>, point: &mut Point, slope: f64) -> bool {
        let mut interval: Interval = Interval::new(slope);
        let (mut length, mut lowest): (f64, Option<f64>) = (1.0, None);
        for _ in 0..MOST_TRIALS {
            if !self.place(point, length) {
                break;
            }
            let sample: Sample = self.sample(run, point, length, slope);
            let is_accepted: bool = interval.accepts(sample);
            let is_lowest: bool = lowest.is_none_or(|lowest| sample.value <= lowest);
            if interval.decreases(sample) && is_lowest {
                std::mem::swap(&mut self.best, &mut self.trial);
                lowest = Some(sample.value);
            }
            if is_accepted || run.limit().is_some() {
                break;
            }
            match interval.next(sample) {
                Some(next) => length = next,
                None => break,
            }
        }
        if lowest.is_some() {
            std::mem::swap(point, &mut self.best);
        }
        lowest.is_some()
    }

    /// Sets the trial's variables, and says whether they differ from the point's.
    fn place(&mut self, point: &Point, length: f64) -> bool {
        if length == 1.0 {
            self.trial.x.copy_from_slice(&self.target);
            return true;
        }
        self.trial.x.copy_from_slice(&point.x);
        vector::add_scaled(&mut self.trial.x, length, &self.direction);
        self.trial.x != point.x
    }

    fn sample(&mut self, run: &mut Run<'_>, point: &Point, length: f64, first: f64) -> Sample {
        let decrease: Option<f64> = run.try_point(point, &mut self.trial);
        let mut slope: f64 = vector::dot(&self.trial.gradient, &self.direction);
        if length > 1.0 || slope < FLAT_ENOUGH * first {
            slope = self.slope_ahead(run.bounds());
        }
        Sample {
            length,
            value: decrease.map_or(f64::INFINITY, |decrease| -decrease),
            slope,
        }
    }

    /// The slope at the trial of the variables that can go further.
    fn slope_ahead(&self, bounds: Bounds<'_>) -> f64 {
        let Point { x, gradient, .. } = &self.trial;
        let [slope]: [f64; 1] = vector::sums(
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
