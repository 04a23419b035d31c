//! What a method needs that runs others, or comes back to a point that it has left.

use super::progress::FEASIBLE;
use super::{Point, Run};
use crate::Settings;

impl Run<'_> {
    /// Gives the `settings` of a nested solve what is left of this run's time and evaluations.
    pub(crate) fn pass_on_limits(&self, settings: &mut Settings) {
        let own = self.settings;
        let used = self.state.stats.evaluations;
        settings.time_limit =
            (own.time_limit).map(|most| most.saturating_sub(self.state.began.elapsed()));
        settings.max_evaluations = own.max_evaluations.map(|most| most.saturating_sub(used));
        settings.cancel.clone_from(&own.cancel);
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

    /// Runs another method as if cold, and as if the iteration limit were at most `iterations` away.
    pub(crate) fn briefly<R>(
        &mut self,
        iterations: usize,
        method: impl FnOnce(&mut Self) -> R,
    ) -> R {
        let was_warm = std::mem::take(&mut self.state.is_warm);
        self.state.pause = self.state.stats.iterations + iterations;
        let outcome = method(self);
        (self.state.is_warm, self.state.pause) = (was_warm, usize::MAX);
        outcome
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
