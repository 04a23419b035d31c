//! What surrounds every method: guarded evaluation, limits, the best point and the stopping test.
//!
//! A method is an [`Algorithm`]. It reaches the problem through a [`Run`] alone, which keeps the
//! promises that all methods make.

mod approach;
mod check;
mod diagnosis;
mod engine;
mod evaluate;
mod hessian;
mod limits;
mod memory;
mod progress;
mod reporter;
mod residual;
mod runaway;
mod sizes;

pub(crate) use engine::Engine;
pub(crate) use evaluate::VALUE_NOISE;
pub(crate) use hessian::{Form, Purpose};
pub(crate) use limits::Limits;
pub(crate) use sizes::{LeastSizes, own_size};

use approach::Approach;
use hessian::HessianCache;
use progress::Progress;
use reporter::Reporter;
use residual::Residual;

use crate::problem::{Bounds, OwnedBounds, Point};
use crate::sparse::{Pattern, SparseMatrix};
use crate::{Curvature, Error, Fidelity, Hessian, Method, Preconditioner, Problem, Stats, Status};

/// An optimization method, with the workspace that it keeps from one run to the next.
///
/// [`ProblemSolver::with_algorithm`](crate::ProblemSolver::with_algorithm) runs one that is not built in.
pub trait Algorithm: Send {
    /// Improves `point` until [`Run::check`] gives a status, and returns that status, or
    /// [`Status::Stalled`] if no step helps.
    ///
    /// `point` arrives within the bounds, with a finite value and gradient. The solver applies the
    /// stopping test to where the method ends, and reports `Converged` only if that holds.
    /// Otherwise it may call this again, or it returns the best point that was checked.
    ///
    /// # Errors
    /// If the method cannot take this problem.
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error>;
}

/// One run of a solver: guarded evaluation of the problem, the limits and the stopping test.
///
/// It never evaluates outside the bounds, counts the work, and keeps the best point.
pub struct Run<'a> {
    pub(crate) problem: &'a mut dyn Problem,
    state: &'a mut State,
}

/// The parts of a run, which an [`Engine`] keeps from one to the next.
struct State {
    /// Checked copies, which a problem cannot change during a run.
    bounds: OwnedBounds,
    ranges: OwnedBounds,
    choices: Choices,
    hessian: HessianCache,
    limits: Limits,
    reporter: Reporter,
    progress: Progress,
    approach: Approach,
    least: LeastSizes,
    residual: Option<Residual>,
    stats: Stats,
    is_warm: bool,
    cold_value: f64,
    /// A point just inside the bounds, and the gradient there.
    inside: [Vec<f64>; 2],
}

/// The settings that every method heeds. Those of one method are in its own options.
struct Choices {
    curvature: Curvature,
    preconditioner: Option<Preconditioner>,
    tolerance: Option<f64>,
    memory_limit: usize,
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
        self.state.ranges.view()
    }

    pub(crate) fn has_constraints(&self) -> bool {
        self.state.residual.is_some()
    }

    /// A copy of the problem's Jacobian to evaluate into; it has no rows if there are no constraints.
    pub(crate) fn blank_jacobian(&self) -> SparseMatrix {
        match &self.state.residual {
            Some(residual) => residual.jacobian.clone(),
            None => SparseMatrix::zeros(Pattern::from_valid(self.size(), vec![0], Vec::new())),
        }
    }

    /// Whether an unknown of a KKT system is always in it: a variable that is not fixed or, numbered
    /// after the variables, a constraint that is an equality.
    pub(crate) fn is_expected(&self, index: usize) -> bool {
        match index.checked_sub(self.size()) {
            Some(row) => self.constraint_limits().width(row) == 0.0,
            None => self.bounds().width(index) > 0.0,
        }
    }

    /// The problem, for its fixed facts.
    pub fn problem(&self) -> &dyn Problem {
        self.problem
    }

    /// The curvature to use: the user's choice, or the natural one for the method and problem.
    pub fn curvature(&self) -> Curvature {
        self.state.choices.curvature
    }

    /// The form of the problem's matrix that goes with that.
    pub(crate) fn form(&self) -> Form {
        if self.curvature() == Curvature::GaussNewton {
            Form::GaussNewton
        } else {
            Form::Exact
        }
    }

    /// The preconditioner, if the user chose one.
    pub fn preconditioner(&self) -> Option<Preconditioner> {
        self.state.choices.preconditioner
    }

    /// The absolute limit on the optimality, if the user chose one.
    pub fn tolerance(&self) -> Option<f64> {
        self.state.choices.tolerance
    }

    /// The most bytes that one factorization may take.
    pub fn memory_limit(&self) -> usize {
        self.state.choices.memory_limit
    }

    /// The Hessian as last filled, if the problem offers a matrix and the curvature is exact.
    pub fn last_hessian(&self) -> Option<&Hessian> {
        self.state.hessian.matrix()
    }

    /// A matrix that is good only for preconditioning products, in place of that.
    pub(crate) fn approximation(&self) -> Option<&Hessian> {
        self.state.hessian.approximation()
    }

    /// How near the problem's second derivatives are to the true ones, at best.
    pub(crate) fn fidelity(&self) -> Fidelity {
        self.state.hessian.fidelity()
    }

    /// Has the second derivatives serve this `purpose` from now on.
    pub(crate) fn serve(&mut self, purpose: Purpose) {
        self.state.hessian.serve(purpose);
    }

    /// A number that changes whenever [`last_hessian`](Self::last_hessian) does.
    pub fn hessian_version(&self) -> u64 {
        self.state.hessian.version()
    }

    /// The objective at the start of this run.
    pub(crate) fn start_value(&self) -> f64 {
        self.state.progress.start_value
    }

    /// The objective at the start of the last cold run.
    pub(crate) fn cold_value(&self) -> f64 {
        self.state.cold_value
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

    /// Records that `method` takes over.
    pub(crate) fn enter(&mut self, method: Method) {
        self.state.reporter.enter(method);
    }

    /// The status to end with if time or evaluations have run out, or the run is cancelled.
    ///
    /// [`check`](Self::check) asks this too. Ask it in any inner loop that may be long.
    pub fn limit(&self) -> Option<Status> {
        self.state.limits.status(&self.state.stats)
    }

    /// The status to end with instead of starting another iteration.
    pub(crate) fn iteration_limit(&self) -> Option<Status> {
        self.state
            .limits
            .status_between_iterations(&self.state.stats)
    }

    /// What is left of this run's time and evaluations, for a nested one of so many `iterations`.
    pub(crate) fn remaining(&self, iterations: usize) -> Limits {
        self.state.limits.remaining(&self.state.stats, iterations)
    }
}
