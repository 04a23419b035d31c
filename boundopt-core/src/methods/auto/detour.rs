//! Other paths from beside the start, for a run that has strayed into a valley without end.

use crate::problem::Point;
use crate::run::Run;
use crate::steps::nudge;

/// The iterations for which a drifting run goes on, and that each other path may take.
const PATIENCE: usize = 200;

/// A run does not drift while it gains more than this fraction of the objective between two looks.
const LEVEL: f64 = 0.1;

/// The number of other paths.
const MOST_PATHS: u64 = 3;

/// How far from the start they begin, as a fraction of the variables' sizes.
const ASIDE: f64 = 0.1;
/// The fraction of the usual first step with which they begin: a long one is how a run goes astray.
pub(super) const CAUTION: f64 = 0.01;

#[derive(Default)]
pub(super) struct Detour {
    /// The paths that have been begun. One more than the most marks the way back.
    paths: u64,
    /// The count of iterations at which the last began.
    began: usize,
    /// Whether the run had stalled before the first.
    had_stalled: bool,
    /// The objective at the last look.
    value: f64,
}

impl Detour {
    pub(super) fn is_under_way(&self) -> bool {
        (1..=MOST_PATHS).contains(&self.paths)
    }

    /// Whether this path is to take Newton's steps alone, as every other one does.
    pub(super) fn is_exact(&self) -> bool {
        self.is_under_way() && self.paths % 2 == 1
    }

    pub(super) fn is_beginning(&self, run: &Run<'_>) -> bool {
        self.is_under_way() && run.stats().iterations == self.began
    }

    /// Moves `point` to the beginning of another path, or back to the best point after the last, if it
    /// is time to. Says whether it has. The way here `was_mixed` if not all its steps were Newton's.
    pub(super) fn consider(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        has_stalled: bool,
        was_mixed: bool,
    ) -> bool {
        let is_due = has_stalled || run.stats().iterations >= self.began + PATIENCE;
        let fall = std::mem::replace(&mut self.value, point.value) - point.value;
        let is_drifting = || {
            fall <= LEVEL * point.value.abs()
                && (point.x.iter().enumerate()).any(|(i, &x)| run.is_drifting(i, x))
        };
        if !is_due
            || run.is_warm()
            || run.tolerance().is_some()
            || !(self.is_under_way()
                || (self.paths == 0 && ((has_stalled && was_mixed) || is_drifting())))
        {
            return false;
        }
        self.had_stalled |= self.paths == 0 && has_stalled;
        self.began = run.stats().iterations;
        run.renew_patience();
        while self.paths < MOST_PATHS {
            self.paths += 1;
            point.x.copy_from_slice(run.problem().start());
            run.bounds().project(&mut point.x);
            if nudge(run, point, ASIDE, self.paths) {
                return true;
            }
        }
        self.paths += 1;
        point.copy_from(run.best());
        !(self.had_stalled && has_stalled)
    }
}
