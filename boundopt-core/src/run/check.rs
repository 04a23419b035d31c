//! The check that ends each iteration: the best point, the observers and the reasons to stop.

use super::Run;
use super::progress::FEASIBLE;
use super::residual::{Quality, fill_jacobian};
use crate::problem::Point;
use crate::sparse::SparseMatrix;
use crate::{Iterate, Status, vector};

/// Idle iterations that end a run, unless it took more than this to get there.
const MOST_IDLE: usize = 200;

impl Run<'_> {
    /// Takes note of an iterate of a problem with bounds alone, and gives the status to end with,
    /// if it is time to end. Call it at the start, and once after each iteration.
    ///
    /// It counts the iteration, keeps the best point, tells the observers, and applies the limits.
    /// `point` needs its value and gradient. `Converged` says that the stopping test is due: the
    /// solver applies it when the method returns, and runs the method again if there is more to do.
    pub fn check(&mut self, point: &Point) -> Option<Status> {
        let quality = self.bounded_quality(point);
        self.conclude(point, quality)
    }

    /// [`check`](Self::check) for a problem that may have general constraints. `point` also needs
    /// its constraints and duals, and `jacobian` must be up to date there.
    pub fn check_constrained(&mut self, point: &Point, jacobian: &SparseMatrix) -> Option<Status> {
        let quality = self.quality_with(point, Some(jacobian));
        self.conclude(point, quality)
    }

    /// A check of an iterate that the stopping test has stepped to, so that it is never due.
    pub(crate) fn record(
        &mut self,
        point: &Point,
        jacobian: Option<&SparseMatrix>,
    ) -> Option<Status> {
        let quality = self.quality_with(point, jacobian);
        self.state.progress.note(point, quality.optimality);
        self.state.approach.note(quality.optimality);
        self.count(point, quality)
    }

    /// Takes note that the last iterate has been put exactly on its bounds, which is no iteration.
    pub(crate) fn amend(&mut self, point: &Point) {
        let quality = self.bounded_quality(point);
        self.state.progress.keep_if_best(point, quality);
    }

    /// The size of slope below which the stopping test may hold, or 0 while that is not known.
    /// An inner solve need not go far below it.
    pub fn target_slope(&self) -> f64 {
        self.tolerance().unwrap_or(self.state.approach.target())
    }

    fn conclude(&mut self, point: &Point, quality: Quality) -> Option<Status> {
        self.state.progress.note(point, quality.optimality);
        let is_due = match self.tolerance() {
            Some(tolerance) => quality.optimality <= tolerance,
            None => self.is_test_due(point, quality.optimality),
        };
        let status = self.count(point, quality);
        self.state.progress.is_due = is_due;
        if is_due && status != Some(Status::Unbounded) {
            Some(Status::Converged)
        } else {
            status
        }
    }

    fn is_test_due(&mut self, point: &Point, slope: f64) -> bool {
        let state = &mut *self.state;
        if !state.progress.has_checked {
            return state.approach.is_due_at_start(slope);
        }
        let previous = state.progress.previous();
        let step = vector::largest_of([&point.x, previous], |[x, previous]| (x - previous).abs());
        let size = vector::largest_of([&point.x, &state.least.sizes], |[x, least]| {
            vector::larger(x.abs(), least)
        });
        state
            .approach
            .is_due(step / size, slope, state.progress.idle)
    }

    /// Counts and shows an iterate, and gives any reason to end but convergence.
    fn count(&mut self, point: &Point, quality: Quality) -> Option<Status> {
        let is_unbounded = quality.excess <= FEASIBLE && self.is_running_away(point);
        let state = &mut *self.state;
        (state.least).widen(state.bounds.view(), self.problem.start(), &point.x);
        state.stats.iterations += usize::from(state.progress.has_checked);
        state.progress.has_checked = true;
        state.progress.is_due = false;
        state.progress.met_negative_infinity &= point.value >= state.progress.best.value;
        state.progress.keep_if_best(point, quality);
        self.observe(point, quality);
        if is_unbounded {
            Some(Status::Unbounded)
        } else if self.state.progress.idle > MOST_IDLE.max(self.state.stats.iterations / 2) {
            Some(Status::Stalled)
        } else {
            self.iteration_limit()
        }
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

    /// The KKT residual at an evaluated `point`.
    pub(crate) fn optimality(&mut self, point: &Point) -> f64 {
        self.quality_with(point, None).optimality
    }

    /// The quality of `point`. Without its `jacobian`, the run evaluates its own.
    pub(super) fn quality_with(
        &mut self,
        point: &Point,
        jacobian: Option<&SparseMatrix>,
    ) -> Quality {
        let bounds = self.state.bounds.view();
        let Some(residual) = &mut self.state.residual else {
            return self.bounded_quality(point);
        };
        match jacobian {
            Some(jacobian) => (residual.jacobian.values_mut()).copy_from_slice(jacobian.values()),
            None => _ = fill_jacobian(self.problem, &point.x, bounds, &mut residual.jacobian),
        }
        residual.quality(point, bounds, self.state.ranges.view())
    }

    fn bounded_quality(&self, point: &Point) -> Quality {
        Quality {
            optimality: self.bounds().optimality(&point.x, &point.gradient),
            ..Quality::default()
        }
    }

    /// Whether the last check found the stopping test due.
    pub(crate) fn is_due(&self) -> bool {
        self.state.progress.is_due
    }

    /// Has the stopping test due at the iterate that was checked last, as if the check had found so.
    pub(crate) fn ask_for_test(&mut self) {
        self.state.progress.is_due = true;
    }

    /// Forgets the last steps, for a method that takes over or begins at another point.
    pub(crate) fn renew_patience(&mut self) {
        self.state.progress.idle = 0;
        self.state.approach.renew();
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
