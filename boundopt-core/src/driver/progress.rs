//! The check that ends each iteration: the best point, the observers and the reasons to stop.

use std::io::Write;

use super::evaluate::VALUE_NOISE;
use super::run::State;
use super::stopping::Candidate;
use super::{Point, Run};
use crate::{Iterate, Status, vector};

/// A variable beyond this multiple of the start's size, with no bound ahead, is running away.
const RUNAWAY: f64 = 1e20;

/// An objective below this is taken for `−∞`, if no bound lies ahead or no step helps.
const BOTTOMLESS: f64 = -1e100;

/// Idle iterations after which the test for a point at rest is first tried. Each try doubles it.
const FIRST_REST: usize = 4;

/// Idle iterations that end a run, unless it took more than this to get there.
const MOST_IDLE: usize = 200;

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
    pub(super) is_interrupted: bool,
    pub(super) met_negative_infinity: bool,
    has_checked: bool,
    is_repeated: bool,
    highest_value: f64,
    lowest_value: f64,
    runaway: f64,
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
            (self.marks, self.idle) = ((value, slope), 0);
        } else if slope < 0.9 * self.marks.1 {
            (self.marks.1, self.idle) = (slope, 0);
        }
    }

    fn keep_if_best(&mut self, point: &Point, quality: Quality) {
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

impl Run<'_> {
    /// Takes note of an iterate of a problem with bounds alone, and gives the status to end with,
    /// if it is time to end. Call it at the start, and once after each iteration.
    ///
    /// It counts the iteration, keeps the best point, tells the observers, and applies the
    /// stopping test and the limits. `point` needs its value and gradient. A method may go on
    /// after `Converged`, to leave a saddle point.
    pub fn check(&mut self, point: &Point) -> Option<Status> {
        if std::mem::take(&mut self.state.progress.is_repeated) {
            return self
                .state
                .progress
                .has_converged
                .then_some(Status::Converged);
        }
        let quality = Quality {
            optimality: self.bounds().optimality(&point.x, &point.gradient),
            ..Quality::default()
        };
        let passes = match self.settings.tolerance {
            Some(tolerance) => {
                self.state.progress.note(point.value, quality.optimality);
                quality.optimality <= tolerance
            }
            None => self.passes_default_test(point, false),
        };
        self.conclude(point, quality, passes)
    }

    /// Says that the next check is of the iterate that was checked last, by a method that takes
    /// over there. It gives the same verdict, and is neither counted nor observed.
    pub(crate) fn check_again(&mut self) {
        self.state.progress.is_repeated = true;
    }

    /// The size of slope below which the stopping test may hold, or 0 while that is not known.
    /// An inner solve need not go far below it.
    pub fn target_slope(&self) -> f64 {
        (self.settings.tolerance)
            .or(self.state.test.target())
            .unwrap_or(0.0)
    }

    pub(super) fn passes_default_test(&mut self, point: &Point, is_at_rest: bool) -> bool {
        let State {
            test,
            progress,
            stats,
            bounds,
            ..
        } = &mut *self.state;
        let bounds = bounds.view();
        let candidate = Candidate {
            x: &point.x,
            gradient: &point.gradient,
            terms: &[],
            range: progress.range(point.value),
            value: point.value,
        };
        let mut gradient = |x: &[f64], gradient: &mut [f64]| {
            stats.gradient_evaluations += 1;
            self.problem.gradient(x, gradient);
        };
        let slope = test.largest_slope(bounds, candidate);
        progress.note(point.value, slope);
        if is_at_rest || progress.is_resting() {
            return test.holds_at_rest(bounds, candidate, &mut gradient);
        }
        test.holds(bounds, candidate, (slope, &progress.best.x), &mut gradient)
    }

    /// The part of a check that does not depend on the kind of problem.
    pub(super) fn conclude(
        &mut self,
        point: &Point,
        quality: Quality,
        passes: bool,
    ) -> Option<Status> {
        let progress = &mut self.state.progress;
        self.state.stats.iterations += usize::from(progress.has_checked);
        progress.has_checked = true;
        progress.keep_if_best(point, quality);
        progress.has_converged = passes;
        let idle = progress.idle;
        self.observe(point, quality);
        if passes {
            Some(Status::Converged)
        } else if quality.excess <= FEASIBLE && self.is_running_away(point) {
            Some(Status::Unbounded)
        } else if idle > MOST_IDLE.max(self.state.stats.iterations / 2) {
            Some(Status::Stalled)
        } else {
            self.iteration_limit()
        }
    }

    fn is_running_away(&self, point: &Point) -> bool {
        let bounds = self.bounds();
        let progress = &self.state.progress;
        let is_open =
            |i: usize, towards: f64| bounds.room(i, point.x[i], towards) > f64::MAX.sqrt();
        if point.value < BOTTOMLESS * progress.magnitude().max(1.0) {
            let steepest = vector::max_norm(&point.gradient);
            let mut slopes = point.gradient.iter().enumerate();
            if slopes.any(|(i, &slope)| slope.abs() == steepest && is_open(i, -slope)) {
                return true;
            }
        }
        point.value < progress.start_value
            && vector::max_norm(&point.x) > progress.runaway
            && (point.x.iter().enumerate())
                .any(|(i, &x)| x.abs() > progress.runaway && is_open(i, x))
    }

    fn observe(&mut self, point: &Point, quality: Quality) {
        if !self.settings.progress && self.settings.observer.is_none() {
            return;
        }
        self.state.stats.elapsed = self.state.began.elapsed();
        let iterate = Iterate {
            iteration: self.state.stats.iterations,
            method: self.state.methods.last().copied(),
            x: &point.x,
            objective: self.users_sign() * point.value,
            optimality: quality.optimality,
            violation: quality.violation,
            active_bounds: self.bounds().count_active(&point.x),
            stats: self.state.stats,
        };
        if self.settings.progress {
            // A closed pipe is no reason to lose the solve.
            let mut out = std::io::stdout().lock();
            if iterate.iteration == 0 {
                let _ = writeln!(out, "{}", Iterate::HEADER);
            }
            let _ = writeln!(out, "{iterate}");
        }
        if let Some(observer) = &self.settings.observer {
            self.state.progress.is_interrupted |= observer.see(&iterate).is_break();
        }
    }

    /// −1 if the user maximizes, else 1.
    pub(super) fn users_sign(&self) -> f64 {
        if self.problem.is_negated() { -1.0 } else { 1.0 }
    }
}
