//! A method's view of the solve that it is part of.

use std::time::Instant;

use super::Bounds;
use super::bounds::OwnedBounds;
use super::kkt::Kkt;
use super::progress::Progress;
use super::stopping::StoppingTest;
use crate::{
    Curvature, Hessian, Method, Preconditioner, Problem, SecondOrder, Settings, Stats, Status,
};

/// One run of a solver: guarded evaluation of the problem, the limits and the stopping test.
///
/// It never evaluates outside the bounds, counts the work, and keeps the best point.
pub struct Run<'a> {
    pub(crate) problem: &'a mut dyn Problem,
    pub(crate) settings: &'a Settings,
    pub(super) state: &'a mut State,
}

/// What the driver keeps between runs.
pub(super) struct State {
    /// Checked copies, which a problem cannot change during a run.
    pub(super) bounds: OwnedBounds,
    pub(super) limits: OwnedBounds,
    pub(super) second_order: SecondOrder,
    pub(super) curvature: Curvature,
    /// Counts the times that the Hessian has been filled.
    pub(super) hessian_version: u64,
    /// Whether the Hessian is constant, and filled since the problem last changed.
    pub(super) hessian_is_current: bool,
    pub(super) is_warm: bool,
    /// The iteration at which a method that runs inside another must give way.
    pub(super) pause: usize,
    pub(super) began: Instant,
    pub(super) stats: Stats,
    pub(super) methods: Vec<Method>,
    pub(super) progress: Progress,
    pub(super) test: StoppingTest,
    pub(super) kkt: Option<Kkt>,
    /// A point just inside the bounds, and the gradient there.
    pub(super) inside: [Vec<f64>; 2],
}

impl Run<'_> {
    /// The number of variables.
    pub fn size(&self) -> usize {
        self.bounds().lower.len()
    }

    /// The bounds. They may differ from one run to the next.
    pub fn bounds(&self) -> Bounds<'_> {
        self.state.bounds.view()
    }

    /// The limits of the general constraints: empty if there are none.
    pub fn constraint_limits(&self) -> Bounds<'_> {
        self.state.limits.view()
    }

    /// The problem, for its fixed facts.
    pub fn problem(&self) -> &dyn Problem {
        self.problem
    }

    /// The curvature to use: the user's choice, or the natural one for the method and problem.
    pub fn curvature(&self) -> Curvature {
        self.state.curvature
    }

    /// The preconditioner, if the user chose one.
    pub fn preconditioner(&self) -> Option<Preconditioner> {
        self.settings.preconditioner
    }

    /// The absolute limit on the optimality, if the user chose one.
    pub fn tolerance(&self) -> Option<f64> {
        self.settings.tolerance
    }

    /// The most bytes that one factorization may take.
    pub fn memory_limit(&self) -> usize {
        self.settings.memory_limit
    }

    /// The Hessian as last filled, if the problem offers a matrix and the curvature is exact.
    pub fn last_hessian(&self) -> Option<&Hessian> {
        match &self.state.second_order {
            SecondOrder::Matrix(hessian) => Some(hessian),
            _ => None,
        }
    }

    /// A number that changes whenever [`last_hessian`](Self::last_hessian) does.
    pub fn hessian_version(&self) -> u64 {
        self.state.hessian_version
    }

    /// The size of variable `index` when it is at `x`: `|x|`, or near zero what the problem's start
    /// and bounds suggest. Never zero.
    pub fn typical_size(&self, index: usize, x: f64) -> f64 {
        let size = x.abs().max(self.state.test.reach()[index]);
        if size > 0.0 { size } else { 1.0 }
    }

    /// For each variable, the size that its start and bounds suggest, which may be zero.
    pub(crate) fn reach(&self) -> &[f64] {
        self.state.test.reach()
    }

    /// The objective at the start of this run.
    pub(crate) fn start_value(&self) -> f64 {
        self.state.progress.start_value
    }

    /// Whether this run goes on from an earlier one, so that what the method learnt still applies.
    pub fn is_warm(&self) -> bool {
        self.state.is_warm
    }

    /// The work so far.
    pub fn stats(&self) -> &Stats {
        &self.state.stats
    }

    /// The work so far, for a method to add its factorizations and conjugate gradients.
    pub fn stats_mut(&mut self) -> &mut Stats {
        &mut self.state.stats
    }

    /// Whether the method is to keep strictly to its paper.
    pub(crate) fn has_published_rules(&self) -> bool {
        self.settings.published_rules == Some(true)
    }

    /// Records that `method` takes over.
    pub(crate) fn enter(&mut self, method: Method) {
        if self.state.methods.last() != Some(&method) {
            self.state.methods.push(method);
        }
    }

    /// The status to end with if time or evaluations have run out, or the run is cancelled.
    ///
    /// [`check`](Self::check) asks this too. Ask it in any inner loop that may be long.
    pub fn limit(&self) -> Option<Status> {
        let settings = self.settings;
        let evaluations = self.state.stats.evaluations;
        if (settings.cancel.as_ref()).is_some_and(|token| token.is_cancelled())
            || self.state.progress.is_interrupted
        {
            Some(Status::Interrupted)
        } else if (settings.max_evaluations).is_some_and(|most| evaluations >= most) {
            Some(Status::EvaluationLimit)
        } else if (settings.time_limit).is_some_and(|most| self.state.began.elapsed() >= most) {
            Some(Status::TimeLimit)
        } else {
            None
        }
    }

    /// The status to end with instead of starting another iteration.
    pub(crate) fn iteration_limit(&self) -> Option<Status> {
        let is_used_up =
            self.state.stats.iterations >= self.settings.max_iterations.min(self.state.pause);
        self.limit()
            .or(is_used_up.then_some(Status::IterationLimit))
    }
}
