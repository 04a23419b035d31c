//! The record of a run: its best point, and whether it still gets anywhere.

use super::evaluate::VALUE_NOISE;
use super::residual::Quality;
use crate::problem::Point;
use crate::vector;

/// The useful iterations before the first checkpoint. Each doubles them.
const FIRST_CHECKPOINT: usize = 16;

/// A violation below this is taken for none, in choosing the best point.
pub(super) const FEASIBLE: f64 = 1e-8;

/// The record of a run.
#[derive(Default)]
pub(super) struct Progress {
    pub(super) best: Point,
    pub(super) best_quality: Quality,
    /// Whether the last check found the stopping test due.
    pub(super) is_due: bool,
    pub(super) start_value: f64,
    /// The largest variable at the start, or 1 if that is more.
    pub(super) start_size: f64,
    /// Whether a feasible trial since the last iterate had the value `−∞`.
    pub(super) met_negative_infinity: bool,
    pub(super) has_checked: bool,
    /// The least magnitude, but for zero, that the objective has had.
    pub(super) smallest_value: f64,
    /// The last iterate, unless that is the best.
    other: Vec<f64>,
    highest_value: f64,
    lowest_value: f64,
    /// The value and the slope that an iterate must beat not to be idle.
    marks: (f64, f64),
    pub(super) idle: usize,
    /// The iterations that were not idle, and the variables at two earlier ones, the older first.
    useful: usize,
    pub(super) checkpoints: [Vec<f64>; 2],
}

impl Progress {
    pub(super) fn new(size: usize) -> Self {
        Self {
            checkpoints: [(); 2].map(|()| Vec::with_capacity(size)),
            other: Vec::with_capacity(size),
            ..Self::default()
        }
    }

    /// Begins a run from an evaluated start.
    pub(super) fn begin(&mut self, start: &Point, quality: Quality) {
        let Self {
            mut best,
            mut checkpoints,
            mut other,
            ..
        } = std::mem::take(self);
        best.copy_from(start);
        other.clear();
        checkpoints.iter_mut().for_each(Vec::clear);
        *self = Self {
            best,
            best_quality: quality,
            start_value: start.value,
            start_size: vector::max_norm(&start.x).max(1.0),
            highest_value: start.value,
            smallest_value: f64::INFINITY,
            lowest_value: start.value,
            marks: (f64::INFINITY, f64::INFINITY),
            checkpoints,
            other,
            ..Self::default()
        };
    }

    /// The variables at the last iterate.
    pub(super) fn previous(&self) -> &[f64] {
        if self.other.is_empty() {
            &self.best.x
        } else {
            &self.other
        }
    }

    /// The size of the objective's terms, as far as its values tell.
    pub(super) fn magnitude(&self) -> f64 {
        self.start_value.abs().max(self.highest_value.abs())
    }

    /// Counts the iterations in a row that neither change the value nor lower the largest `slope`.
    pub(super) fn note(&mut self, point: &Point, slope: f64) {
        let value = point.value;
        self.highest_value = self.highest_value.max(value);
        if value != 0.0 {
            self.smallest_value = self.smallest_value.min(value.abs());
        }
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
        if self.idle == 0 {
            self.useful += 1;
            if self.useful >= FIRST_CHECKPOINT && self.useful.is_power_of_two() {
                self.checkpoints.swap(0, 1);
                self.checkpoints[1].clone_from(&point.x);
            }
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
            self.other.clear();
        } else {
            self.other.clone_from(&point.x);
        }
    }
}
