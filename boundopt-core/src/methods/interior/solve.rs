//! A whole run: a warm beginning, the steps, a search for feasibility if they lead nowhere, and
//! the last touches.

use super::active_set::ActiveSet;
use super::barrier_problem::BarrierProblem;
use super::newton::Context;
use super::{Ending, Interior, MOST_RESTARTS, context};
use crate::methods::penalty::Augmented;
use crate::problem::Point;
use crate::run::{Algorithm, Run};
use crate::{Curvature, Error, Method, Status, vector};

/// Slow steps in a row after which feasibility is sought for itself.
const MOST_SLOW: usize = 10;

/// The excess of fallback steps at which the direct method begins anew, doubled each time. The
/// duals or the penalty have then usually grown out of all proportion.
const MOST_FALLBACKS: usize = 20;

/// The most Newton steps on the active set, to follow a solution and to polish one.
const MOST_FOLLOWING: usize = 10;
const MOST_POLISHING: usize = 3;

/// Polishing may raise the KKT residual to this fraction of the objective's unit.
const POLISHED: f64 = 1e-11;

/// The least fraction of a cold start's push that a warm one makes.
const LEAST_PUSH: f64 = 1e-3;

/// How often a run leaves a saddle point, by what fraction of the variables' sizes, and the fraction of
/// the objective's unit that it must gain by that.
const MOST_ESCAPES: u64 = 4;
const ESCAPE: f64 = 0.1;
const GAIN: f64 = 1e-8;

impl Algorithm for Interior {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        self.solve(run, point, MOST_RESTARTS)
    }
}

/// Why a series of steps has ended.
enum Halt {
    Ended(Status),
    /// The steps do little for feasibility, or none helps.
    Stuck,
    /// Most of them are fallback steps.
    Crawling,
}

impl Interior {
    /// A run that may begin anew so many times.
    pub(crate) fn solve(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        restarts: u32,
    ) -> Result<Status, Error> {
        let last = self.last.take().filter(|_| run.is_warm());
        self.begin(run, point, usize::MAX);
        let ending = match (self.check(run).or_else(|| self.follow(run, last?)), last) {
            (Some(status), Some(last)) => Ending {
                status,
                is_polished: last.is_polished || run.stats().iterations > 0,
            },
            (Some(status), None) => Ending {
                status: self.leave_saddles(run, status, restarts)?,
                is_polished: false,
            },
            (None, Some(last)) if !matches!(last.status, Status::Infeasible | Status::Stalled) => {
                let fraction = self.disturbance();
                self.descend(run, fraction, restarts)?
            }
            (None, _) => self.descend(run, 1.0, restarts)?,
        };
        Ok(self.end(run, point, ending))
    }

    /// Goes on for at most so many `iterations` from a `point` that another method has checked.
    pub(crate) fn take_over(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        iterations: usize,
    ) -> Result<Status, Error> {
        self.begin(run, point, run.stats().iterations + iterations);
        let ending = self.descend(run, 1.0, MOST_RESTARTS)?;
        Ok(self.end(run, point, ending))
    }

    fn begin(&mut self, run: &mut Run<'_>, point: &Point, handover: usize) {
        run.enter(self.method);
        self.problem.load(run, point);
        self.history.steps = 0;
        self.handover = handover;
    }

    fn end(&mut self, run: &mut Run<'_>, point: &mut Point, ending: Ending) -> Status {
        point.copy_from(self.point());
        if ending.status == Status::Stalled && self.rule.floor().is_some() {
            run.prefer(point);
        }
        self.last = Some(ending);
        ending.status
    }

    /// The steps from near the current point, and the last touches.
    fn descend(
        &mut self,
        run: &mut Run<'_>,
        fraction: f64,
        restarts: u32,
    ) -> Result<Ending, Error> {
        let status = self.iterate(run, fraction, restarts)?;
        let status = self.leave_saddles(run, status, restarts)?;
        let is_polished = status == Status::Converged && self.polish(run);
        Ok(Ending {
            status,
            is_polished,
        })
    }

    fn check(&mut self, run: &mut Run<'_>) -> Option<Status> {
        let status = run.check_constrained(&self.problem.now.point, &self.problem.now.jacobian);
        status.or((run.stats().iterations >= self.handover).then_some(Status::IterationLimit))
    }

    /// Takes steps from near the current point until the run ends, and begins anew when they halt.
    fn iterate(
        &mut self,
        run: &mut Run<'_>,
        mut fraction: f64,
        restarts: u32,
    ) -> Result<Status, Error> {
        for round in 0..=restarts {
            if !self.restart(run, std::mem::replace(&mut fraction, 1.0)) {
                break;
            }
            match self.take_steps(run, MOST_FALLBACKS << round) {
                Halt::Ended(status) => return Ok(status),
                _ if self.can_restore(run) => {
                    if let Some(status) = self.restore(run)? {
                        return Ok(status);
                    }
                }
                Halt::Stuck => break,
                Halt::Crawling => {}
            }
        }
        Ok(Status::Stalled)
    }

    fn take_steps(&mut self, run: &mut Run<'_>, most_fallbacks: usize) -> Halt {
        let minds_fallbacks =
            self.has_active_set() && self.corrects_inertia && self.problem.has_constraints();
        let mut may_cross = minds_fallbacks
            && self.problem.curvature.is_faithful()
            && !self.problem.sides.is_empty();
        loop {
            match self.advance(run).err().or_else(|| self.check(run)) {
                Some(Status::Stalled) => return Halt::Stuck,
                Some(status) => return Halt::Ended(status),
                None => {}
            }
            if self.history.was_trust_region
                && self.rule.is_nearly_done(&self.problem)
                && std::mem::take(&mut may_cross)
                && let Some(status) = self.cross_over(run)
            {
                return Halt::Ended(status);
            }
            if minds_fallbacks && self.history.fallbacks >= most_fallbacks {
                return Halt::Crawling;
            }
            if self.history.slow >= MOST_SLOW && self.can_restore(run) {
                return Halt::Stuck;
            }
        }
    }

    /// Tries to finish on the active set. Near a degenerate solution the primal-dual matrix is
    /// singular to working precision before the stopping test holds.
    fn cross_over(&mut self, run: &mut Run<'_>) -> Option<Status> {
        let interior = self.problem.now.clone();
        self.follow(
            run,
            Ending {
                status: Status::Converged,
                is_polished: false,
            },
        )
        .or_else(|| {
            self.problem.now = interior;
            self.problem.linearize();
            None
        })
    }

    fn can_restore(&self, run: &Run<'_>) -> bool {
        self.safeguards.restores
            && self
                .units
                .is_violated(self.point(), run.constraint_limits())
    }

    /// Minimizes the violation alone, and gives the status to end with, if it is time to end.
    fn restore(&mut self, run: &mut Run<'_>) -> Result<Option<Status>, Error> {
        let restoration = match &mut self.restoration {
            Some(restoration) => restoration,
            empty => empty.insert(Box::new(Augmented::new(run, None)?)),
        };
        let is_infeasible =
            restoration.restore(run, &mut self.problem.now.point, &mut self.units)?;
        self.problem.now.differentiate(run);
        Ok(self
            .check(run)
            .or(is_infeasible.then_some(Status::Infeasible)))
    }

    fn with_active_set<R>(
        &mut self,
        run: &mut Run<'_>,
        work: impl FnOnce(&mut ActiveSet, &mut Context<'_, '_>) -> R,
    ) -> R {
        work(&mut self.active, &mut context!(self, run))
    }

    /// Whether Newton's method on the active set has what it needs.
    fn has_active_set(&self) -> bool {
        self.method == Method::InteriorDirect && self.rule.floor().is_none()
    }

    fn go_back(&mut self, run: &mut Run<'_>) {
        self.problem.now.point.copy_from(&self.saved);
        self.problem.now.differentiate(run);
    }

    /// Follows the `last` run's solution to that of the changed problem on its active set, for as
    /// long as that set settles. If it does not, the point stays as it was.
    fn follow(&mut self, run: &mut Run<'_>, last: Ending) -> Option<Status> {
        let Ending {
            status,
            is_polished,
        } = last;
        if status != Status::Converged
            || !self.has_active_set()
            || !self.problem.curvature.is_faithful()
        {
            return None;
        }
        self.saved.copy_from(&self.problem.now.point);
        (self.active).identify(&mut self.problem, self.units.largest, is_polished);
        let mut earlier: [usize; 2] = [usize::MAX; 2];
        for _ in 0..MOST_FOLLOWING {
            let Some(changes) = self.with_active_set(run, ActiveSet::step) else {
                break;
            };
            if let Some(status) = self.check(run) {
                return Some(status);
            }
            if changes > earlier[0].max(earlier[1]) {
                break;
            }
            earlier = [earlier[1], changes];
        }
        self.go_back(run);
        None
    }

    /// How far the current point is from a solution, as a fraction of how far a cold start may be.
    fn disturbance(&mut self) -> f64 {
        let problem = &mut self.problem;
        (problem.now.slacks).copy_from_slice(&problem.now.point.constraints);
        problem.linearize();
        let error = vector::largest(problem.sizes.len(), |i| {
            let x = problem.now.unknown(i);
            let size = problem.sizes[i];
            let target = x - problem.slopes[i] * size * size / self.units.largest;
            (vector::clamp(target, problem.lower[i], problem.upper[i]) - x).abs() / size
        });
        error.sqrt().clamp(LEAST_PUSH, 1.0)
    }

    /// Replaces a converged point by one exactly on its active set, if that has converged too.
    fn polish(&mut self, run: &mut Run<'_>) -> bool {
        if !self.has_active_set() || self.problem.sides.is_empty() {
            return false;
        }
        self.saved.copy_from(&self.problem.now.point);
        (self.active).identify(&mut self.problem, self.units.largest, false);
        let worst = run
            .optimality(&self.saved)
            .max(POLISHED * self.problem.scale);
        for _ in 0..MOST_POLISHING {
            if run.limit().is_some() || self.with_active_set(run, ActiveSet::step).is_none() {
                break;
            }
            let point = &self.problem.now.point;
            let is_no_worse = run.decrease(&self.saved, point)
                >= -GAIN
                    * self
                        .units
                        .largest
                        .min(point.value.abs().max(self.problem.scale));
            if is_no_worse && run.optimality(point) <= worst && run.rests(point) {
                return true;
            }
        }
        self.go_back(run);
        false
    }

    /// Under constraints, goes on from beside a converged point that is a saddle, and keeps the
    /// better of the two ends. A symmetric start leads to such points.
    fn leave_saddles(
        &mut self,
        run: &mut Run<'_>,
        status: Status,
        restarts: u32,
    ) -> Result<Status, Error> {
        let applies = status == Status::Converged
            && self.has_active_set()
            && self.problem.has_constraints()
            && run.curvature() == Curvature::Exact;
        if applies && self.history.steps == 0 {
            let BarrierProblem {
                now,
                sizes,
                variables,
                ..
            } = &mut self.problem;
            self.units.measure(run, &now.point, &now.jacobian);
            sizes[*variables..].copy_from_slice(&self.units.rows);
        }
        for stream in (0..MOST_ESCAPES).filter(|_| applies) {
            let unit = self.units.largest;
            let is_convex = self.history.steps > 0 && self.system.shift == 0.0;
            if is_convex
                || run.iteration_limit().is_some()
                || !self.with_active_set(run, |active, context| active.has_descent(context, unit))
            {
                break;
            }
            self.saved.copy_from(&self.problem.now.point);
            let BarrierProblem { now, sizes, .. } = &mut self.problem;
            for (i, x) in now.point.x.iter_mut().enumerate() {
                *x += ESCAPE * sizes[i] * vector::scatter(i, stream);
            }
            let end = match now.evaluate(run) {
                true => self.iterate(run, 1.0, restarts)?,
                false => Status::Stalled,
            };
            if end == Status::Unbounded {
                return Ok(end);
            }
            if end != Status::Converged || run.decrease(&self.saved, self.point()) <= GAIN * unit {
                self.go_back(run);
                run.confirm();
                break;
            }
        }
        Ok(status)
    }
}
