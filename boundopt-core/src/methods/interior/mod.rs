//! Interior methods, for bounds and general constraints.
//!
//! `InteriorDirect` is Algorithm 2.1 of Waltz, Morales, Nocedal and Orban, "An interior algorithm
//! for nonlinear optimization that combines line search and trust region steps", Math.
//! Programming 107, 2006, whose sections and equations these files cite. `InteriorCg` takes its
//! trust-region steps alone.

mod barrier;
mod barrier_problem;
mod composite;
mod merit;
mod newton;
mod normal;
mod solve;
mod start;
mod system;
#[cfg(test)]
mod tests;

use barrier::Rule;
use barrier_problem::{BarrierProblem, Direction};
use composite::CompositeStep;
use newton::{Context, NewtonStep};
use system::System;

use crate::linalg::Folding;
use crate::methods::penalty::{Augmented, Units};
use crate::problem::Point;
use crate::run::Run;
use crate::{Barrier, BarrierPreconditioner, Curvature, Error, Method, Preconditioner, Status};

/// The radius after a line-search step, as a multiple of that step: (3.22).
const RADIUS_AFTER_SEARCH: f64 = 2.0;

/// Steps in a row that change nothing, though `μ` falls after each, before the method gives up.
const MOST_IDLE: usize = 8;

/// How often a run begins anew, after a search for feasibility or a long crawl.
pub(crate) const MOST_RESTARTS: u32 = 10;

/// A step is slow if it takes less than this fraction off the linearized infeasibility.
const SLOW: f64 = 0.05;

#[derive(Clone, Copy)]
pub(crate) struct InteriorOptions {
    pub(crate) barrier: Option<Barrier>,
    pub(crate) barrier_preconditioner: Option<BarrierPreconditioner>,
    /// Whether a matrix of the wrong inertia is shifted for a line search, before the fallback.
    pub(crate) corrects_inertia: bool,
}

pub(crate) struct Interior {
    method: Method,
    problem: BarrierProblem,
    system: System,
    rule: Rule,
    search: NewtonStep,
    region: CompositeStep,
    safeguards: Safeguards,
    corrects_inertia: bool,
    /// The count of iterations at which it hands the run back to another method.
    handover: usize,
    /// That at which it next asks for the stopping test.
    next_test: usize,
    units: Units,
    /// The search for a feasible point, once it has been needed.
    restoration: Option<Box<Augmented>>,
    work: Direction,
    history: History,
    /// Whether the last run left duals and units that the next can use.
    is_settled: bool,
    /// Whether the iterate has its slacks and multipliers, so that steps can go on from it.
    is_under_way: bool,
    /// How often this run has begun anew, and how often it may.
    restarts: u32,
    most_restarts: u32,
}

/// The safeguards, which tests switch off one at a time to show what each is for.
#[derive(Clone, Copy)]
struct Safeguards {
    tests_inertia: bool,
    falls_back: bool,
    corrects: bool,
    resets_slacks: bool,
    restores: bool,
}

/// What the steps since the last beginning have been like.
#[derive(Default)]
struct History {
    was_trust_region: bool,
    /// Whether the stopping test has been asked for ahead of its time.
    has_crossed: bool,
    /// Steps in a row that did little for feasibility.
    slow: usize,
    /// By how many the fallback steps have lately outnumbered the others.
    fallbacks: usize,
}

/// The state of the primal-dual matrix.
#[derive(Clone, Copy)]
enum Matrix {
    /// Factorized, with the inertia of a minimum.
    Convex,
    /// The same, after this shift.
    Shifted(f64),
    Unfactorized,
}

/// An accepted step.
struct Taken {
    /// Its norm in the trust region.
    extent: f64,
    /// The fraction of the infeasibility that it removes from the linearized constraints.
    progress: f64,
    /// Whether a bound cut it far short.
    is_blocked: bool,
}

/// The parts of an [`Interior`] that a step works on, borrowed apart from the step's own.
macro_rules! context {
    ($method:ident, $run:ident) => {
        Context {
            run: $run,
            problem: &mut $method.problem,
            system: &mut $method.system,
            rule: &mut $method.rule,
            safeguards: $method.safeguards,
        }
    };
}

impl Interior {
    /// `InteriorDirect`, with its matrix analysed.
    pub(crate) fn direct(run: &Run<'_>, options: InteriorOptions) -> Result<Self, Error> {
        let rule = match run.curvature() {
            Curvature::Exact | Curvature::GaussNewton => Barrier::Adaptive,
            _ => Barrier::Monotone,
        };
        Self::new(
            run,
            Method::InteriorDirect,
            Some(Preconditioner::Cholesky),
            rule,
            options,
        )
    }

    /// `InteriorCg`.
    pub(crate) fn cg(run: &Run<'_>, options: InteriorOptions) -> Result<Self, Error> {
        let preconditioner = match run.preconditioner() {
            _ if run.constraint_limits().lower.is_empty() => run.preconditioner(),
            Some(Preconditioner::IncompleteCholesky) => {
                return Err(Error::incompatible(
                    "Method::InteriorCg".to_owned(),
                    "Preconditioner::IncompleteCholesky under general constraints".to_owned(),
                    "an incomplete factor cannot project onto the constraints; use \
                     Preconditioner::Diagonal, Preconditioner::Cholesky or Method::AugmentedLagrangian",
                ));
            }
            chosen => chosen.or(Some(Preconditioner::Diagonal)),
        };
        Self::new(
            run,
            Method::InteriorCg,
            preconditioner,
            Barrier::Monotone,
            options,
        )
    }

    /// As [`System::multiplications`].
    pub(crate) fn multiplications(&self) -> Option<f64> {
        self.system.multiplications()
    }

    fn new(
        run: &Run<'_>,
        method: Method,
        preconditioner: Option<Preconditioner>,
        rule: Barrier,
        options: InteriorOptions,
    ) -> Result<Self, Error> {
        let problem = BarrierProblem::new(run, Folding::for_preconditioner(preconditioner))?;
        Ok(Self {
            method,
            system: System::new(run, &problem, preconditioner)?,
            problem,
            rule: Rule::new(options.barrier.unwrap_or(rule)),
            search: NewtonStep::default(),
            region: CompositeStep::new(preconditioner, options.barrier_preconditioner),
            safeguards: Safeguards {
                tests_inertia: true,
                falls_back: true,
                corrects: true,
                resets_slacks: true,
                restores: true,
            },
            corrects_inertia: options.corrects_inertia,
            handover: usize::MAX,
            next_test: usize::MAX,
            units: Units::default(),
            restoration: None,
            work: Direction::default(),
            history: History::default(),
            is_settled: false,
            is_under_way: false,
            restarts: 0,
            most_restarts: MOST_RESTARTS,
        })
    }

    /// The current iterate.
    fn point(&self) -> &Point {
        &self.problem.now.point
    }

    /// Begins near the current point. A `fraction` below 1 keeps the duals, and stays that much
    /// nearer to the bounds, with a barrier that much lower.
    fn restart(&mut self, run: &mut Run<'_>, fraction: f64) -> bool {
        let problem = &mut self.problem;
        problem.curvature.begin();
        if !problem.push_inside(run, fraction) {
            return false;
        }
        let is_cold = fraction == 1.0;
        if is_cold && problem.has_constraints() {
            (self.units).measure(run, &problem.now.point, &problem.now.jacobian);
            problem.sizes[problem.variables..].copy_from_slice(&self.units.rows);
            problem.scale = self.units.largest;
        }
        problem.place_slacks(fraction);
        if is_cold && problem.has_constraints() {
            problem.estimate_duals(run, &mut self.system, &mut self.work);
        } else if is_cold {
            self.units.largest = problem.scale;
        }
        let first = problem.first_barrier(self.units.mean);
        problem.center((fraction * fraction * first).max(self.rule.floor().unwrap_or(0.0)));
        self.rule.begin(problem, first);
        self.system.begin();
        self.region.radius = (problem.sizes.len() as f64).sqrt();
        self.history = History::default();
        true
    }

    /// Takes one step of Algorithm 2.1, or gives the status that ends the run.
    fn advance(&mut self, run: &mut Run<'_>) -> Result<(), Status> {
        self.problem.update_curvature(run);
        let matrix = self.factorize(run);
        let searched = self.search_along_newton(run, matrix);
        self.history.was_trust_region = searched.is_none();
        let taken = match searched {
            Some(taken) => taken,
            None => self.fall_back(run, matrix)?,
        };
        self.history.record(&taken);
        // The barrier parameter for the next step (§3.5).
        self.problem.linearize();
        self.rule.update(&mut self.problem, taken.is_blocked);
        if self.rule.idle() > MOST_IDLE {
            Err(Status::Stalled)
        } else {
            Ok(())
        }
    }

    /// Factorizes the primal-dual matrix (2.4), and reads its inertia.
    fn factorize(&mut self, run: &mut Run<'_>) -> Matrix {
        let Self {
            system, problem, ..
        } = self;
        if self.method != Method::InteriorDirect {
            Matrix::Unfactorized
        } else if system.factorize_shifted(run, problem, 0.0) || !self.safeguards.tests_inertia {
            Matrix::Convex
        } else if system.convexify(run, problem) {
            Matrix::Shifted(system.shift)
        } else {
            Matrix::Unfactorized
        }
    }

    /// The line-search step (§3.2), if the matrix allows one and it is not too short.
    fn search_along_newton(&mut self, run: &mut Run<'_>, matrix: Matrix) -> Option<Taken> {
        match matrix {
            Matrix::Convex => {}
            Matrix::Shifted(_) if self.corrects_inertia => {}
            _ => return None,
        }
        let radius = if self.history.was_trust_region {
            self.region.radius
        } else {
            f64::INFINITY
        };
        let taken = self.search.step(&mut context!(self, run), radius)?;
        self.region.radius = RADIUS_AFTER_SEARCH * taken.extent.max(f64::EPSILON);
        Some(taken)
    }

    /// The trust-region step that safeguards it.
    fn fall_back(&mut self, run: &mut Run<'_>, matrix: Matrix) -> Result<Taken, Status> {
        if !self.safeguards.falls_back {
            return Err(Status::Stalled);
        }
        self.rule.hold(&mut self.problem);
        let shift = match matrix {
            Matrix::Convex => Some(0.0),
            Matrix::Shifted(shift) => Some(shift),
            Matrix::Unfactorized => None,
        };
        self.region.step(&mut context!(self, run), shift)
    }
}

impl History {
    fn record(&mut self, taken: &Taken) {
        self.fallbacks = match self.was_trust_region {
            true => self.fallbacks + 1,
            false => self.fallbacks.saturating_sub(1),
        };
        self.slow = if taken.progress < SLOW {
            self.slow + 1
        } else {
            0
        };
    }
}
