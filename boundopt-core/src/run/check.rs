//! The check that ends each iteration: the best point, the observers and the reasons to stop.

use super::progress::{BOTTOMLESS, FEASIBLE, Quality};
use super::stopping::Candidate;
use super::{Run, State};
use crate::problem::Point;
use crate::{Iterate, Status, vector};

/// Idle iterations that end a run, unless it took more than this to get there.
const MOST_IDLE: usize = 200;

impl Run<'_> {
    /// Takes note of an iterate of a problem with bounds alone, and gives the status to end with,
    /// if it is time to end. Call it at the start, and once after each iteration.
    ///
    /// It counts the iteration, keeps the best point, tells the observers, and applies the
    /// stopping test and the limits. `point` needs its value and gradient. A method may go on
    /// after `Converged`, to leave a saddle point.
    pub fn check(&mut self, point: &Point) -> Option<Status> {
        let quality = Quality {
            optimality: self.bounds().optimality(&point.x, &point.gradient),
            ..Quality::default()
        };
        let passes = match self.tolerance() {
            Some(tolerance) => {
                self.state.progress.note(point.value, quality.optimality);
                quality.optimality <= tolerance
            }
            None => self.passes_default_test(point, false),
        };
        self.conclude(point, quality, passes)
    }

    /// The size of slope below which the stopping test may hold, or 0 while that is not known.
    /// An inner solve need not go far below it.
    pub fn target_slope(&self) -> f64 {
        (self.tolerance())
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
        if !self.state.reporter.is_watched() {
            return;
        }
        self.state.stats.elapsed = self.state.limits.elapsed();
        let iterate = Iterate {
            iteration: self.state.stats.iterations,
            method: self.state.reporter.methods.last().copied(),
            x: &point.x,
            objective: self.users_sign() * point.value,
            optimality: quality.optimality,
            violation: quality.violation,
            active_bounds: self.bounds().count_active(&point.x),
            stats: self.state.stats,
        };
        if self.state.reporter.show(&iterate).is_break() {
            self.state.limits.interrupt();
        }
    }

    /// −1 if the user maximizes, else 1.
    pub(super) fn users_sign(&self) -> f64 {
        if self.problem.is_negated() { -1.0 } else { 1.0 }
    }

    /// Lets the method end as converged at a point other than the last that it checked. That point
    /// must have passed a check, or [`rests`](Self::rests).
    pub(crate) fn confirm(&mut self) {
        self.state.progress.has_converged = true;
    }

    /// Has a run that does not converge report `point`, unless that is worse than the start.
    pub(crate) fn prefer(&mut self, point: &Point) {
        if self.state.kkt.is_some() || point.value <= self.state.progress.start_value {
            self.state.progress.best.copy_from(point);
        }
    }

    /// Forgets the idle iterations so far, for a method that takes over from one that stalled.
    pub(crate) fn renew_patience(&mut self) {
        self.state.progress.idle = 0;
    }

    /// The best point of this run so far: the least violated, or the lowest of the feasible ones.
    pub(crate) fn best(&self) -> &Point {
        &self.state.progress.best
    }

    /// Whether some point of this run has satisfied the constraints.
    pub(crate) fn has_been_feasible(&self) -> bool {
        self.state.progress.best_quality.excess <= FEASIBLE
    }
}
