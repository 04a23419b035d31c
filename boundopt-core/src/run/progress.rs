//! The record of a run: its best point, and whether it still gets anywhere.

use super::evaluate::VALUE_NOISE;
use crate::problem::Point;
use crate::vector;

/// A variable beyond this multiple of the start's size, with no bound ahead, is running away.
const RUNAWAY: f64 = 1e20;

/// An objective below this is taken for `−∞`, if no bound lies ahead or no step helps.
pub(super) const BOTTOMLESS: f64 = -1e100;

/// Idle iterations after which the test for a point at rest is first tried. Each try doubles it.
const FIRST_REST: usize = 4;

/// A violation below this is taken for none, in choosing the best point.
pub(super) const FEASIBLE: f64 = 1e-8;

/// How good an iterate is.
#[derive(Clone, Copy, Default)]
pub(super) struct Quality {
    pub(super) optimality: f64,
    pub(super) violation: f64,
    /// The part of the violation that rounding does not account for.
    pub(super) excess: f64,
}

/// The record of a run.
#[derive(Default)]
pub(super) struct Progress {
    pub(super) best: Point,
    pub(super) best_quality: Quality,
    /// Whether the last iterate passed the stopping test.
    pub(super) has_converged: bool,
    pub(super) start_value: f64,
    pub(super) met_negative_infinity: bool,
    pub(super) has_checked: bool,
    highest_value: f64,
    lowest_value: f64,
    pub(super) runaway: f64,
    /// The value and the slope that an iterate must beat not to be idle.
    marks: (f64, f64),
    /// How often the test for a point at rest has been tried.
    rests: usize,
    pub(super) idle: usize,
}

impl Progress {
    /// Begins a run from an evaluated start.
    pub(super) fn begin(&mut self, start: &Point, quality: Quality) {
        let mut best = std::mem::take(&mut self.best);
        best.copy_from(start);
        *self = Self {
            best,
            best_quality: quality,
            start_value: start.value,
            highest_value: start.value,
            lowest_value: start.value,
            runaway: RUNAWAY * vector::max_norm(&start.x).max(1.0),
            marks: (f64::INFINITY, f64::INFINITY),
            ..Self::default()
        };
    }

    /// The size of the objective's terms, as far as its values tell.
    pub(super) fn magnitude(&self) -> f64 {
        self.start_value.abs().max(self.highest_value.abs())
    }

    /// The larger of the objective's magnitude and its fall during the run.
    pub(super) fn range(&self, value: f64) -> f64 {
        value.abs().max(self.highest_value - value)
    }

    pub(super) fn looks_bottomless(&self) -> bool {
        self.best_quality.excess <= FEASIBLE
            && (self.met_negative_infinity || self.best.value < BOTTOMLESS.min(self.start_value))
    }

    /// Whether a run has been idle just long enough to try the test for a point at rest.
    pub(super) fn is_resting(&mut self) -> bool {
        let is_due = self.idle >= FIRST_REST << self.rests;
        self.rests += usize::from(is_due);
        is_due
    }

    /// Counts the iterations in a row that neither change the value nor lower the largest `slope`.
    pub(super) fn note(&mut self, value: f64, slope: f64) {
        self.highest_value = self.highest_value.max(value);
        self.idle += 1;
        // An interior method's value may rise for long, so a rise counts too, unless it is as
        // small as what rounding leaves of a value that is zero.
        let noise = VALUE_NOISE * value.abs();
        let is_lowest = value + noise < self.lowest_value;
        if is_lowest {
            self.lowest_value = value;
        }
        if is_lowest
            || (value - self.marks.0).abs() > noise.max(VALUE_NOISE.powi(2) * self.magnitude())
        {
            self.marks = (value, slope);
            self.idle = 0;
        } else if slope < 0.9 * self.marks.1 {
            self.marks.1 = slope;
            self.idle = 0;
        }
    }

    pub(super) fn keep_if_best(&mut self, point: &Point, quality: Quality) {
        let new = quality.excess;
        let old = self.best_quality.excess;
        let is_tie = point.value <= self.start_value
            && point.value <= self.best.value + VALUE_NOISE * self.best.value.abs()
            && quality.optimality < self.best_quality.optimality;
        let is_better = if new.max(old) <= FEASIBLE {
            point.value <= self.best.value || is_tie
        } else {
            new <= old
        };
        if is_better {
            self.best.copy_from(point);
            self.best_quality = quality;
        }
    }
}
