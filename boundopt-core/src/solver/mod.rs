//! Solving a [`Problem`]: a method made from the settings, and run again and again.

mod create;
mod information;
mod linearization;

use std::fmt;

pub use information::Information;
pub use linearization::{Degeneracy, Expansion, Linearization};

use crate::problem::Point;
use crate::run::{Algorithm, Engine, Run};
use crate::steps::{Finished, Resumable, Stall};
use crate::{Curvature, Error, Problem, Settings, Solution, Status};

/// Minimizes a hand-written problem.
///
/// # Errors
/// If the problem or the settings are not valid, or the run does not converge. In the last case
/// the error holds the [best point](Error::best_point).
pub fn minimize(problem: &mut impl Problem, settings: &Settings) -> Result<Solution, Error> {
    ProblemSolver::new(problem, settings)?
        .run()?
        .into_converged()
}

/// A problem with a solver's workspace and analysis, for solving it more than once.
pub struct ProblemSolver<P: Problem> {
    problem: P,
    settings: Settings,
    engine: Engine,
    /// The [revision](Problem::prepare_to_solve) of the problem that the engine was made for.
    revision: u64,
    /// Whether the problem may have changed since that was asked.
    was_lent: bool,
    is_method_foreign: bool,
}

impl<P: Problem> ProblemSolver<P> {
    /// A solver that will begin at the problem's start.
    ///
    /// # Errors
    /// If the problem or the settings are not valid, or do not go together.
    pub fn new(mut problem: P, settings: &Settings) -> Result<Self, Error> {
        let revision = problem.prepare_to_solve()?;
        let engine = Engine::new(&mut problem, settings, |run| create::method(settings, run))?;
        Ok(Self {
            problem,
            settings: settings.clone(),
            engine,
            revision,
            was_lent: false,
            is_method_foreign: false,
        })
    }

    /// A solver that runs a method of your own in place of the settings' method.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn with_algorithm(
        mut problem: P,
        settings: &Settings,
        algorithm: impl Algorithm + 'static,
    ) -> Result<Self, Error> {
        let revision = problem.prepare_to_solve()?;
        let engine = Engine::new(&mut problem, settings, |_| {
            Ok(Finished::boxed(Foreign(algorithm)))
        })?;
        Ok(Self {
            problem,
            settings: settings.clone(),
            engine,
            revision,
            was_lent: false,
            is_method_foreign: true,
        })
    }

    /// Runs the method, and reports where it ended, whatever the status.
    ///
    /// A later run goes on from there with what the method has learnt: the active set, the
    /// multipliers, the trust region and the secant memory. Limits and counts begin afresh.
    ///
    /// # Errors
    /// If changed bounds are not valid, the start cannot be evaluated, or a factorization that
    /// the method cannot do without would pass the memory limit.
    pub fn run(&mut self) -> Result<Solution, Error> {
        self.follow_changes()?;
        let status = self.engine.run(&mut self.problem)?;
        Ok(self.engine.report(&mut self.problem, status))
    }

    /// Has the next run begin at `x`, projected onto the bounds.
    ///
    /// # Errors
    /// If `x` has the wrong length or its projection is not finite.
    pub fn start_from(&mut self, x: &[f64]) -> Result<(), Error> {
        self.follow_changes()?;
        self.engine.start_from(&self.problem, x)
    }

    /// Sets the method up anew, at the same point, if the problem's structure has changed.
    fn follow_changes(&mut self) -> Result<(), Error> {
        if !self.was_lent {
            return Ok(());
        }
        let revision = self.problem.prepare_to_solve()?;
        if revision != self.revision {
            if self.is_method_foreign {
                let rule = "its structure has changed, so a method of your own needs a new solver";
                return Err(Error::invalid_structure("the problem".to_owned(), rule));
            }
            let settings = &self.settings;
            let mut engine = Engine::new(&mut self.problem, settings, |run| {
                create::method(settings, run)
            })?;
            if engine.point().x.len() == self.engine.point().x.len() {
                engine.start_from(&self.problem, &self.engine.point().x)?;
            }
            self.engine = engine;
            self.revision = revision;
        }
        self.was_lent = false;
        Ok(())
    }

    /// The optimality conditions, linearized where the last run ended.
    #[doc(hidden)]
    pub fn linearize(&mut self) -> Result<Linearization, Error> {
        Linearization::new(
            &mut self.problem,
            self.engine.point(),
            self.settings.memory_limit,
        )
    }

    /// The same for the covariance of a fit, with exact or Gauss-Newton `curvature`.
    #[doc(hidden)]
    pub fn information(&mut self, curvature: Curvature) -> Result<Information, Error> {
        Information::new(
            &mut self.problem,
            self.engine.point(),
            curvature,
            self.settings.memory_limit,
        )
    }

    /// The problem.
    pub fn problem(&self) -> &P {
        &self.problem
    }

    /// The problem, to be changed. The next run reads its bounds and limits again, and refills a
    /// constant Hessian. Its sizes and sparsity patterns must stay as they are, unless it
    /// [tells of the change](Problem::prepare_to_solve), as a [`Composite`](crate::Composite) does.
    pub fn problem_mut(&mut self) -> &mut P {
        self.was_lent = true;
        self.engine.problem_changed();
        &mut self.problem
    }
}

impl<P: Problem> fmt::Debug for ProblemSolver<P> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("ProblemSolver")
            .field("variables", &self.engine.point().x.len())
            .field("settings", &self.settings)
            .field("last_run", self.engine.stats())
            .finish_non_exhaustive()
    }
}

/// A method of the user's own.
struct Foreign<A>(A);

impl<A: Algorithm> Algorithm for Foreign<A> {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        self.0.run(run, point)
    }
}

impl<A: Algorithm> Resumable for Foreign<A> {
    fn on_stall(&self) -> Stall {
        Stall::Polish
    }
}
