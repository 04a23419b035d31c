//! What `Auto` does under general constraints: an interior method, and others where it fails
//! or its factor would fill.

use super::costs;
use crate::linalg::MOST_EXACT_ROWS;
use crate::methods::augmented_lagrangian::AugmentedLagrangian;
use crate::methods::interior::{Interior, InteriorOptions, MOST_RESTARTS};
use crate::problem::Point;
use crate::run::{Algorithm, Run};
use crate::steps::{Resumable, Resume, Stall, nudge};
use crate::{Barrier, Curvature, Error, Preconditioner, Status};

/// How often an interior method may begin anew before the next stage has its turn.
const FEW_RESTARTS: u32 = 2;

/// The iterations of a stage that is only a second opinion.
const FEW_ITERATIONS: usize = 500;

/// How far from the start the first nudged stage begins, as a fraction of the variables' sizes, and
/// the factor by which each begins further than the last.
const ASIDE: f64 = 0.1;
const FURTHER: f64 = 2.0;
/// The number of those stages: up to so many variables and constraints, where they cost next to
/// nothing, and beyond.
const SMALL: usize = 100;
const NUDGES: [usize; 2] = [8, 3];

/// The augmented Lagrangian comes first if one factorization costs so many iterations of conjugate
/// gradients: with few constraints, which its preconditioner takes in exactly, and with more.
const FILLING: [f64; 2] = [40.0, 1000.0];
/// It gives up once it has cost this many factorizations.
const FRUGAL_BUDGET: f64 = 30.0;

/// The stages, each of which follows when the one before fails. Another path from the start may miss
/// the trap, be it a local minimum of the violation.
const STAGES: [Stage; 6] = [
    Stage::Frugal,
    Stage::Interior,
    Stage::TrustRegion,
    Stage::Monotone,
    Stage::Lagrangian,
    Stage::InteriorAgain,
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// The augmented Lagrangian, without a factorization that would fill.
    Frugal,
    Interior,
    /// With trust-region steps alone, whose duals do not grow as those of a singular system do.
    TrustRegion,
    /// With the barrier rule that stays nearer to the central path.
    Monotone,
    Lagrangian,
    /// From where that has stalled: it often comes near a solution that it cannot finish.
    InteriorAgain,
    /// From beside the start, while no point has been feasible. These follow all others.
    Nudged(u64),
}

impl Stage {
    fn at(place: usize) -> Self {
        STAGES
            .get(place)
            .copied()
            .unwrap_or_else(|| Self::Nudged((place + 1 - STAGES.len()) as u64))
    }
}

pub(crate) struct Constrained {
    interior: Option<Interior>,
    /// The method of a later stage, made when that begins.
    other: Option<Box<Interior>>,
    lagrangian: AugmentedLagrangian,
    /// Present while that stage is worth trying.
    frugal: Option<Box<AugmentedLagrangian>>,
    options: InteriorOptions,
    start: Point,
    /// The place of the stage at work.
    stage: usize,
    /// The lowest of the local minima of the violation at which stages have ended.
    least_violated: Option<Point>,
}

impl Constrained {
    /// Takes the direct method, unless the settings ask for products or the factor is too large.
    pub(crate) fn new(run: &Run<'_>, options: InteriorOptions) -> Self {
        let wants_products =
            run.curvature() == Curvature::FiniteDifference || run.preconditioner().is_some();
        let interior = match run.preconditioner() {
            Some(Preconditioner::IncompleteCholesky) => None,
            _ if wants_products => Interior::cg(run, options).ok(),
            _ => Interior::direct(run, options)
                .or_else(|_| Interior::cg(run, options))
                .ok(),
        };
        Self {
            frugal: interior.as_ref().and_then(|interior| frugal(run, interior)),
            interior,
            other: None,
            lagrangian: AugmentedLagrangian::new(run),
            options,
            start: Point::default(),
            stage: 0,
            least_violated: None,
        }
    }

    fn begin(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        is_warm: bool,
    ) -> Result<Status, Error> {
        self.least_violated = None;
        self.other = None;
        self.stage = usize::from(self.frugal.is_none());
        self.start.copy_from(point);
        if let Some(frugal) = &mut self.frugal {
            return frugal.solve(run, point, is_warm);
        }
        match &mut self.interior {
            Some(interior) => interior.solve(run, point, is_warm, FEW_RESTARTS),
            None => self.lagrangian.solve(run, point, is_warm),
        }
    }

    /// Runs the next stage that applies after one that has failed with `end` at `point`, if any does.
    fn go_on_after(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        end: Status,
    ) -> Result<Option<Status>, Error> {
        let violation = |point: &Point| run.constraint_limits().violation(&point.constraints);
        if end == Status::Infeasible
            && (self.least_violated.as_ref())
                .is_none_or(|least| violation(point) < violation(least))
        {
            self.least_violated = Some(point.clone());
        }
        let nudges = NUDGES[usize::from(point.x.len() + point.duals.len() > SMALL)];
        while self.stage + 1 < STAGES.len() + nudges {
            self.stage += 1;
            self.other = None;
            self.frugal = None;
            run.renew_patience();
            if let Some(status) = self.try_stage(run, point, end)? {
                return Ok(Some(status));
            }
        }
        match self
            .least_violated
            .take()
            .filter(|_| !run.has_been_feasible())
        {
            Some(least_violated) => *point = least_violated,
            // A stage that has seen a feasible point has shown such a verdict wrong.
            None if end == Status::Infeasible => return Ok(Some(Status::Stalled)),
            None => return Ok(None),
        }
        // Given once more, the verdict ends the run.
        Ok((end != Status::Infeasible).then_some(Status::Infeasible))
    }

    fn try_stage(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        end: Status,
    ) -> Result<Option<Status>, Error> {
        let Some(interior) = &mut self.interior else {
            return Ok(None);
        };
        let has_choice = interior.factorizes() && run.curvature() == Curvature::Exact;
        let other = match Stage::at(self.stage) {
            Stage::Interior => {
                point.copy_from(&self.start);
                return interior.solve(run, point, false, FEW_RESTARTS).map(Some);
            }
            Stage::TrustRegion if has_choice => Interior::cg(run, self.options),
            Stage::Monotone if has_choice && self.options.barrier.is_none() => Interior::direct(
                run,
                InteriorOptions {
                    barrier: Some(Barrier::Monotone),
                    ..self.options
                },
            ),
            Stage::Lagrangian => {
                point.copy_from(&self.start);
                return self.lagrangian.solve(run, point, false).map(Some);
            }
            Stage::InteriorAgain if end == Status::Stalled => {
                return interior.solve(run, point, false, MOST_RESTARTS).map(Some);
            }
            Stage::Nudged(stream) if !run.has_been_feasible() => {
                point.copy_from(&self.start);
                return nudge(run, point, ASIDE * FURTHER.powi(stream as i32 - 1), stream)
                    .then(|| interior.attempt(run, point, FEW_ITERATIONS, FEW_RESTARTS))
                    .transpose();
            }
            _ => return Ok(None),
        };
        let Ok(other) = other else {
            return Ok(None);
        };
        point.copy_from(&self.start);
        (self.other.insert(Box::new(other)))
            .attempt(run, point, FEW_ITERATIONS, FEW_RESTARTS)
            .map(Some)
    }
}

/// The method of the frugal stage, if the factorizations of `interior` are costly enough.
fn frugal(run: &Run<'_>, interior: &Interior) -> Option<Box<AugmentedLagrangian>> {
    let hessian = run
        .last_hessian()
        .filter(|_| interior.factorizes() && run.curvature().is_given())?;
    let jacobian = run.problem().constraints()?.jacobian.pattern();
    let iterations = costs::in_iterations(interior.multiplications()?, hessian, jacobian);
    let is_filling = iterations >= FILLING[usize::from(jacobian.rows() > MOST_EXACT_ROWS)];
    is_filling.then(|| {
        Box::new(AugmentedLagrangian::frugal(
            run,
            (FRUGAL_BUDGET * iterations) as usize,
        ))
    })
}

impl Algorithm for Constrained {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        self.begin(run, point, run.is_warm())
    }
}

impl Resumable for Constrained {
    fn resume(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        why: Resume,
    ) -> Result<Option<Status>, Error> {
        let at_work = (self.other.as_deref_mut().or(self.interior.as_mut()))
            .filter(|_| !matches!(Stage::at(self.stage), Stage::Frugal | Stage::Lagrangian));
        match (why, at_work) {
            (Resume::Elsewhere, _) => self.begin(run, point, false).map(Some),
            (Resume::After(end), _) => self.go_on_after(run, point, end),
            (Resume::TooSoon, Some(interior)) => interior.resume(run, point, why),
            (Resume::TooSoon, None) => {
                (self.frugal.as_deref_mut().unwrap_or(&mut self.lagrangian)).resume(run, point, why)
            }
        }
    }

    fn factorizes(&self) -> bool {
        self.frugal.is_none() && self.interior.as_ref().is_some_and(Interior::factorizes)
    }

    fn on_stall(&self) -> Stall {
        self.interior
            .as_ref()
            .map_or(Stall::GoOn, Interior::on_stall)
    }
}
