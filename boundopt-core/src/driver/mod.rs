//! What surrounds every method: evaluation, limits, the stopping test and the report.
//!
//! A method is an [`Algorithm`]. It reaches the problem through a [`Run`] alone, which keeps the
//! promises that all methods make.

mod bounds;
mod engine;
mod evaluate;
mod kkt;
mod nested;
mod point;
mod progress;
mod run;
mod solver;
mod stopping;

pub use bounds::Bounds;
pub(crate) use engine::Engine;
pub use point::Point;
pub use run::Run;
pub use solver::{ProblemSolver, minimize};

use crate::{Error, Status};

/// An optimization method, with the workspace that it keeps from one run to the next.
///
/// [`ProblemSolver::with_algorithm`] runs one that is not built in.
pub trait Algorithm: Send {
    /// Improves `point` until [`Run::check`] gives a status, and returns that status, or
    /// [`Status::Stalled`] if no step helps.
    ///
    /// `point` arrives within the bounds, with a finite value and gradient. The solver reports
    /// `Converged` just if the last check did, and then returns `point`. Otherwise it returns the
    /// best point that was checked.
    ///
    /// # Errors
    /// If the method cannot take this problem.
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error>;
}
