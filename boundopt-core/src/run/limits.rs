//! When a run must end, wherever it has got to.

use std::time::{Duration, Instant};

use crate::{CancelToken, HAS_CLOCK, Settings, Stats, Status};

/// The limits of one run, and its clock.
pub(crate) struct Limits {
    began: Option<Instant>,
    time: Option<Duration>,
    evaluations: Option<usize>,
    iterations: usize,
    cancel: Option<CancelToken>,
    /// Whether an observer has ended the run.
    is_interrupted: bool,
}

impl Limits {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            began: HAS_CLOCK.then(Instant::now),
            time: settings.time_limit,
            evaluations: settings.max_evaluations,
            iterations: settings.max_iterations,
            cancel: settings.cancel.clone(),
            is_interrupted: false,
        }
    }

    /// Starts the clock.
    pub(super) fn begin(&mut self) {
        self.began = HAS_CLOCK.then(Instant::now);
        self.is_interrupted = false;
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.began.map_or(Duration::ZERO, |began| began.elapsed())
    }

    pub(super) fn interrupt(&mut self) {
        self.is_interrupted = true;
    }

    /// The status to end with at once, after the work in `stats`.
    pub(super) fn status(&self, stats: &Stats) -> Option<Status> {
        if self.is_interrupted || self.cancel.as_ref().is_some_and(CancelToken::is_cancelled) {
            Some(Status::Interrupted)
        } else if (self.evaluations).is_some_and(|most| stats.evaluations >= most) {
            Some(Status::EvaluationLimit)
        } else if self.time.is_some_and(|most| self.elapsed() >= most) {
            Some(Status::TimeLimit)
        } else {
            None
        }
    }

    /// The status to end with instead of starting another iteration.
    pub(super) fn status_between_iterations(&self, stats: &Stats) -> Option<Status> {
        let is_used_up = stats.iterations >= self.iterations;
        (self.status(stats)).or(is_used_up.then_some(Status::IterationLimit))
    }

    /// What is left after the work in `stats`, for a nested run of so many `iterations`.
    pub(super) fn remaining(&self, stats: &Stats, iterations: usize) -> Self {
        Self {
            time: self.time.map(|most| most.saturating_sub(self.elapsed())),
            evaluations: (self.evaluations).map(|most| most.saturating_sub(stats.evaluations)),
            iterations,
            cancel: self.cancel.clone(),
            ..*self
        }
    }
}
