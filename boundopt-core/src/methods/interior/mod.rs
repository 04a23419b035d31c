//! Interior methods, for bounds and general constraints.
//!
//! `InteriorDirect` is Algorithm 2.1 of Waltz, Morales, Nocedal and Orban, "An interior algorithm
//! for nonlinear optimization that combines line search and trust region steps", Math.
//! Programming 107, 2006, whose sections and equations these files cite. `InteriorCg` takes its
//! trust-region steps alone.

mod active_set;
mod barrier;
mod curvature;
mod line_search;
mod merit;
mod normal;
mod solve;
mod start;
mod subproblem;
mod system;
#[cfg(test)]
mod tests;
mod trust_region;

use active_set::ActiveSet;
use barrier::Rule;
use line_search::{Context, LineSearch};
use subproblem::{Direction, Subproblem};
use system::System;
use trust_region::TrustRegion;

use crate::driver::{Point, Run};
use crate::linalg::Folding;
use crate::parts::{Augmented, Units};
use crate::{Barrier, Curvature, Error, Method, Preconditioner, Status};

/// The radius after a line-search step, as a multiple of that step: (3.22).
const RADIUS_AFTER_SEARCH: f64 = 2.0;

/// Steps in a row that change nothing, though `μ` falls after each, before the method gives up.
const MOST_IDLE: usize = 8;

/// How often a run begins anew, after a search for feasibility or a long crawl.
pub(crate) const MOST_RESTARTS: u32 = 10;

/// A step is feeble if it takes less than this share off the linearized infeasibility.
const FEEBLE: f64 = 0.05;

pub(crate) struct Interior {
    method: Method,
    problem: Subproblem,
    system: System,
    rule: Rule,
    search: LineSearch,
    region: TrustRegion,
    active: ActiveSet,
    safeguards: Safeguards,
    /// Whether a matrix of the wrong inertia is shifted for a line search, before the fallback.
    corrects_inertia: bool,
    /// How often a run may begin anew.
    pub(crate) restarts: u32,
    units: Units,
    /// The search for a feasible point, once it has been needed.
    restoration: Option<Box<Augmented>>,
    /// A point to come back to.
    saved: Point,
    work: Direction,
    history: History,
    /// How the last run ended, and whether its answer was polished.
    last: Option<(Status, bool)>,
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
    steps: usize,
    was_trust_region: bool,
    /// Steps in a row that did little for feasibility.
    feeble: usize,
    /// By how many the fallback steps have lately outnumbered the others.
    fallbacks: usize,
}

/// An accepted step.
struct Taken {
    /// Its norm in the trust region.
    extent: f64,
    /// The share of the infeasibility that it removes from the linearized constraints.
    progress: f64,
    /// Whether a bound cut it far short.
    is_blocked: bool,
}

impl Interior {
    /// `InteriorDirect`, with its matrix analysed.
    pub(crate) fn direct(run: &Run<'_>) -> Result<Self, Error> {
        let rule = match run.curvature() {
            Curvature::Exact => Barrier::Adaptive,
            _ => Barrier::Monotone,
        };
        Self::new(
            run,
            Method::InteriorDirect,
            Some(Preconditioner::Cholesky),
            rule,
        )
    }

    /// `InteriorCg`.
    pub(crate) fn cg(run: &Run<'_>) -> Result<Self, Error> {
        let preconditioner = match run.preconditioner() {
            _ if run.constraint_limits().lower.is_empty() => run.preconditioner(),
            Some(Preconditioner::IncompleteCholesky) => {
                return Err(run.settings.conflict_with_method(
                    "Preconditioner::IncompleteCholesky under general constraints".to_owned(),
                    "an incomplete factor cannot project onto the constraints; use \
                     Preconditioner::Diagonal, Preconditioner::Cholesky or Method::AugmentedLagrangian",
                ));
            }
            chosen => chosen.or(Some(Preconditioner::Diagonal)),
        };
        Self::new(run, Method::InteriorCg, preconditioner, Barrier::Monotone)
    }

    fn new(
        run: &Run<'_>,
        method: Method,
        preconditioner: Option<Preconditioner>,
        rule: Barrier,
    ) -> Result<Self, Error> {
        let folding = match preconditioner {
            Some(Preconditioner::Cholesky) => Folding::ForFactorization,
            _ => Folding::ForProducts,
        };
        let problem = Subproblem::new(run, folding)?;
        Ok(Self {
            method,
            system: System::new(run, &problem, preconditioner)?,
            problem,
            rule: Rule::new(run.settings.barrier.unwrap_or(rule)),
            search: LineSearch::default(),
            region: TrustRegion::new(preconditioner, run.settings.barrier_preconditioner),
            active: ActiveSet::default(),
            safeguards: Safeguards {
                tests_inertia: true,
                falls_back: true,
                corrects: true,
                resets_slacks: true,
                restores: true,
            },
            corrects_inertia: run.settings.inertia_correction.unwrap_or(true),
            restarts: MOST_RESTARTS,
            units: Units::default(),
            restoration: None,
            saved: Point::default(),
            work: Direction::default(),
            history: History::default(),
            last: None,
        })
    }

    /// The current iterate.
    fn point(&self) -> &Point {
        &self.problem.now.point
    }

    /// Begins near the current point. A `share` below 1 keeps the duals, and stays that much
    /// nearer to the bounds, with a barrier that much lower.
    fn restart(&mut self, run: &mut Run<'_>, share: f64) -> bool {
        let problem = &mut self.problem;
        problem.curvature.begin();
        if !problem.push_inside(run, share) {
            return false;
        }
        let is_cold = share == 1.0;
        if is_cold && problem.has_constraints() {
            (self.units).measure(run, &problem.now.point, &problem.now.jacobian);
            problem.sizes[problem.variables..].copy_from_slice(&self.units.rows);
            problem.scale = self.units.largest;
        }
        problem.place_slacks(share);
        if is_cold && problem.has_constraints() {
            problem.estimate_duals(run, &mut self.system, &mut self.work);
        } else if is_cold {
            self.units.largest = problem.scale;
        }
        let first = problem.first_barrier(self.units.mean);
        problem.center((share * share * first).max(self.rule.floor().unwrap_or(0.0)));
        self.rule.begin(problem, first);
        self.system.begin();
        self.region.radius = (problem.sizes.len() as f64).sqrt();
        self.history = History::default();
        true
    }

    /// Takes one step of Algorithm 2.1, or gives the status that ends the run.
    fn advance(&mut self, run: &mut Run<'_>) -> Result<(), Status> {
        let problem = &mut self.problem;
        let history = &mut self.history;

        problem.bend(run);
        let mut context = Context {
            run,
            problem,
            system: &mut self.system,
            rule: &mut self.rule,
            safeguards: self.safeguards,
        };
        let mut searched: Option<Taken> = None;
        let mut shift: Option<f64> = None;
        if self.method == Method::InteriorDirect {
            let Context {
                run,
                problem,
                system,
                ..
            } = &mut context;
            let is_convex =
                system.factorize_shifted(run, problem, 0.0) || !self.safeguards.tests_inertia;
            shift = (is_convex || system.convexify(run, problem)).then_some(system.shift);
            if is_convex || (shift.is_some() && self.corrects_inertia) {
                let radius = if history.was_trust_region {
                    self.region.radius
                } else {
                    f64::INFINITY
                };
                searched = self.search.step(&mut context, radius);
            }
        }
        history.was_trust_region = searched.is_none();
        let taken = match searched {
            Some(taken) => {
                self.region.radius = RADIUS_AFTER_SEARCH * taken.extent.max(f64::EPSILON);
                taken
            }
            None if self.safeguards.falls_back => {
                context.rule.hold(context.problem);
                self.region.step(&mut context, shift)?
            }
            None => return Err(Status::Stalled),
        };
        history.steps += 1;
        history.fallbacks = match history.was_trust_region {
            true => history.fallbacks + 1,
            false => history.fallbacks.saturating_sub(1),
        };

        history.feeble = if taken.progress < FEEBLE {
            history.feeble + 1
        } else {
            0
        };
        problem.linearize();
        self.rule.update(problem, taken.is_blocked);
        if self.rule.idle() > MOST_IDLE {
            return Err(Status::Stalled);
        }
        Ok(())
    }
}
