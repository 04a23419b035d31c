//! The one way to converge.
//!
//! A method returns when it seems to be near a solution, or can go no further. Newton's step from
//! there says how far the solution is, in any units and about any origin. If that step is negligible
//! and the point is no saddle, the run has converged. If not, the run takes the step and goes on.

mod active;
mod bounded;
mod constrained;
mod face;
mod iteration;
mod kkt;
mod pole;
mod probe;
mod residuals;
mod scales;
mod search;

use bounded::BoundedTest;
use constrained::ConstrainedTest;

use super::ReducedSystem;
use crate::curvature::CurvatureModel;
use crate::linalg::ConjugateGradients;
use crate::problem::Point;
use crate::run::{Algorithm, Purpose, Run};
use crate::{Error, Fidelity, Status, vector};

/// How often a run under constraints leaves a saddle point, and by what fraction of the variables'
/// sizes.
const MOST_ESCAPES: u64 = 4;
const ESCAPE: f64 = 0.1;

/// The measurable steps of the test after which a method that has not stalled has its turn again.
pub(crate) const LONG_TURN: usize = 30;

/// What it takes to solve a Newton system with bounds alone.
pub(crate) struct NewtonParts<'a> {
    pub(crate) curvature: &'a mut CurvatureModel,
    pub(crate) system: &'a mut ReducedSystem,
    pub(crate) cg: &'a mut ConjugateGradients,
}

/// Why a method is asked to go on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Resume {
    /// The stopping test does not hold yet. With bounds alone, it may have moved the point.
    TooSoon,
    /// The point has moved off a saddle, or back to the start.
    Elsewhere,
    /// The method ended with this status, and the stopping test does not hold.
    After(Status),
}

/// A method as the stopping test sees it.
pub(crate) trait Resumable: Algorithm {
    /// Goes on with a run, unless there is nothing else to try.
    fn resume(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        why: Resume,
    ) -> Result<Option<Status>, Error> {
        match why {
            Resume::After(_) => Ok(None),
            _ => self.run(run, point).map(Some),
        }
    }

    /// Its own linear algebra, if that suits the test.
    fn lend(&mut self) -> Option<NewtonParts<'_>> {
        None
    }

    /// Whether it factorizes the Hessian under constraints, so that the test can afford to.
    fn factorizes(&self) -> bool {
        false
    }

    /// The measurable steps that the test may take before the method has its turn again.
    fn turn(&self) -> usize {
        LONG_TURN
    }

    /// Whether it has left the best point behind, to try another path.
    fn is_elsewhere(&self) -> bool {
        false
    }

    /// What becomes of a run in which it stalls.
    fn on_stall(&self) -> Stall {
        Stall::GoOn
    }
}

/// What follows when a method stalls.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stall {
    /// Newton's method takes over.
    GoOn,
    /// It takes over only next to a solution: the result is to be the method's own.
    Polish,
    /// The run ends where the method did, on purpose short of a solution.
    Stay,
}

/// What the stopping test has made of a point.
enum Verdict {
    Converged,
    /// The conditions of first order hold, but lower points may be near. With bounds alone the
    /// point has moved to one, and has not been checked there.
    Saddle,
    /// The method should go on.
    TooSoon,
    Ended(Status),
}

/// A method, and the stopping test after it.
pub(crate) struct Finished<M> {
    method: M,
    bounded: Option<BoundedTest>,
    constrained: Option<Box<ConstrainedTest>>,
    /// A stationary point under constraints that the run has left, to see whether it is a saddle.
    left: Option<Point>,
    has_converged: bool,
}

impl<M: Resumable + 'static> Finished<M> {
    pub(crate) fn boxed(method: M) -> Box<dyn Algorithm> {
        Box::new(Self {
            method,
            bounded: None,
            constrained: None,
            left: None,
            has_converged: false,
        })
    }
}

impl<M: Resumable> Algorithm for Finished<M> {
    /// Leaves in `point` the point to report, and gives the status that is true of it.
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        let may_follow =
            std::mem::take(&mut self.has_converged) && run.is_warm() && run.has_constraints();
        let mut status = match may_follow {
            true => self.follow(run, point)?,
            false => self.method.run(run, point)?,
        };
        if !(may_follow && self.has_converged) {
            status = self.finish(run, point, status)?;
        }
        // What the last run left may mislead this one.
        if may_follow
            && matches!(status, Status::Stalled | Status::Infeasible)
            && run.go_back_to_start(point).is_ok()
        {
            status = self
                .method
                .resume(run, point, Resume::Elsewhere)?
                .unwrap_or(status);
            status = self.finish(run, point, status)?;
        }
        self.has_converged = status == Status::Converged;
        let stays = status == Status::Stalled
            && self.method.on_stall() == Stall::Stay
            && (run.has_constraints() || point.value <= run.start_value());
        if !(stays || matches!(status, Status::Converged | Status::Infeasible)) {
            point.copy_from(run.best());
        }
        Ok(status)
    }
}

impl<M: Resumable> Finished<M> {
    /// Follows the last solution to that of the changed problem on its active set, or else runs the
    /// method.
    fn follow(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        if self.method.factorizes() && run.last_hessian().is_some() {
            run.enter(crate::Method::InteriorDirect);
            if let Some(status) = run.record(point, None) {
                return Ok(status);
            }
            self.has_converged = matches!(
                self.test(run, point, Status::Converged)?,
                Verdict::Converged
            );
            if self.has_converged {
                return Ok(Status::Converged);
            }
        }
        self.method.run(run, point)
    }

    /// Applies the test to where the method has ended with `status`, and has the two take turns.
    fn finish(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        mut status: Status,
    ) -> Result<Status, Error> {
        let mut escapes: u64 = 0;
        self.left = None;
        loop {
            if status == Status::Converged && !run.is_due() {
                status = Status::Stalled;
            }
            let verdict = match status {
                Status::Stalled if self.method.on_stall() == Stall::Stay => return Ok(status),
                Status::Converged | Status::Stalled => self.test(run, point, status)?,
                _ => Verdict::Ended(status),
            };
            let why = match verdict {
                Verdict::Converged => return Ok(self.lower_of_both(run, point, Status::Converged)),
                Verdict::Saddle if run.has_constraints() => {
                    escapes += 1;
                    if !self.step_aside(run, point, escapes) {
                        return Ok(self.lower_of_both(run, point, Status::Converged));
                    }
                    Resume::Elsewhere
                }
                Verdict::Saddle => Resume::Elsewhere,
                Verdict::TooSoon => Resume::TooSoon,
                // The point that was left is a solution, unless a lower one has been seen.
                Verdict::Ended(Status::Stalled | Status::Infeasible)
                    if (self.left.as_ref())
                        .is_some_and(|left| !is_lower(run, run.best(), left)) =>
                {
                    return Ok(self.lower_of_both(run, point, Status::Stalled));
                }
                Verdict::Ended(end @ (Status::Stalled | Status::Infeasible)) => Resume::After(end),
                Verdict::Ended(end) => return Ok(end),
            };
            if let Some(limit) = run.iteration_limit() {
                return Ok(limit);
            }
            if why == Resume::Elsewhere {
                run.renew_patience();
            }
            status = match (self.method.resume(run, point, why)?, why) {
                (Some(status), _) => status,
                (None, Resume::After(end)) => return Ok(self.lower_of_both(run, point, end)),
                (None, _) => Status::Stalled,
            };
        }
    }

    fn test(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        status: Status,
    ) -> Result<Verdict, Error> {
        let has_stalled = status == Status::Stalled;
        let stall = self.method.on_stall();
        // A method that is not built in may have left anything in `point`.
        let is_unknown = stall == Stall::Polish && !(run.has_constraints() && run.evaluate(point));
        let is_above_start = !run.has_constraints()
            && point.value > run.start_value()
            && !run.is_rounding(run.best(), point);
        if is_unknown
            || (is_above_start && !self.method.is_elsewhere())
            || (has_stalled && !run.has_constraints() && !self.method.is_elsewhere())
        {
            point.copy_from(run.best());
        }
        run.serve(Purpose::Test);
        let verdict = if run.has_constraints() {
            let factorizes = self.method.factorizes();
            self.constrained
                .take_if(|test| test.factorizes != factorizes);
            let test = (self.constrained)
                .get_or_insert_with(|| Box::new(ConstrainedTest::new(run, factorizes)));
            Ok(test.apply(run, point, has_stalled || run.stats().iterations == 0))
        } else {
            let test = (self.bounded).get_or_insert_with(|| BoundedTest::new(run.size()));
            test.turn = self.method.turn();
            let lent = (self.method.lend()).filter(|_| run.fidelity() != Fidelity::Estimate);
            test.apply(run, point, lent, has_stalled.then_some(stall))
        };
        run.serve(Purpose::Step);
        Ok(match verdict? {
            Verdict::TooSoon
                if has_stalled
                    && run.has_constraints()
                    && run.is_bottomless_at_rest(run.best()) =>
            {
                Verdict::Ended(Status::Unbounded)
            }
            Verdict::TooSoon if has_stalled => {
                Verdict::Ended(run.limit().unwrap_or(Status::Stalled))
            }
            // The best point is never given up for a higher minimum.
            Verdict::Converged
                if self.method.is_elsewhere() && is_lower(run, run.best(), point) =>
            {
                Verdict::Ended(Status::Stalled)
            }
            verdict => verdict,
        })
    }

    /// Keeps a stationary `point` that may be a saddle, and moves a little way off it. Says whether
    /// it has: not if the last such move gained nothing.
    fn step_aside(&mut self, run: &mut Run<'_>, point: &mut Point, escapes: u64) -> bool {
        if escapes > MOST_ESCAPES
            || (self.left.as_ref()).is_some_and(|left| !is_lower(run, point, left))
        {
            return false;
        }
        let left = self.left.insert(point.clone());
        let is_finite = nudge(run, point, ESCAPE, escapes);
        if !is_finite {
            point.copy_from(left);
        }
        is_finite
    }

    /// Ends with `status` at `point`, or as converged at the point that was left if that is no worse.
    fn lower_of_both(&mut self, run: &Run<'_>, point: &mut Point, status: Status) -> Status {
        let other = if status == Status::Converged {
            &*point
        } else {
            run.best()
        };
        match self.left.take().filter(|left| !is_lower(run, other, left)) {
            Some(left) => {
                *point = left;
                Status::Converged
            }
            None => status,
        }
    }
}

/// Moves each variable by up to this `fraction` of its size, and says whether all is finite there.
/// Each even `stream` goes the other way than the one before it.
pub(crate) fn nudge(run: &mut Run<'_>, point: &mut Point, fraction: f64, stream: u64) -> bool {
    for (i, x) in point.x.iter_mut().enumerate() {
        let size = run.typical_size(i, *x).min(run.bounds().width(i));
        let step = fraction
            * size
            * vector::scatter(i, stream.div_ceil(2))
            * if stream.is_multiple_of(2) { -1.0 } else { 1.0 };
        *x += if run.bounds().room(i, *x, step) > 0.0 {
            step
        } else {
            -step
        };
    }
    run.evaluate(point)
}

/// Whether the objective at `point` is below that at `other` by more than two solves may differ.
fn is_lower(run: &Run<'_>, point: &Point, other: &Point) -> bool {
    /// The fraction of the objective by which two solves at one minimum may differ.
    const SAME: f64 = 1e-8;
    point.value < other.value - SAME * other.value.abs() && !run.is_rounding(other, point)
}
