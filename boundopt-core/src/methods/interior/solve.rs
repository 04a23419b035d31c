//! A whole run: a warm beginning, the steps, and a search for feasibility if they lead nowhere.

use super::{Interior, MOST_RESTARTS};
use crate::methods::penalty::{Augmented, Solving};
use crate::problem::Point;
use crate::run::{Algorithm, Run};
use crate::steps::{Resumable, Resume, Stall};
use crate::{Error, Method, Status, vector};

/// Slow steps in a row after which feasibility is sought for itself.
const MOST_SLOW: usize = 10;

/// The excess of fallback steps at which the direct method begins anew, doubled each time. The
/// duals or the penalty have then usually grown out of all proportion.
const MOST_FALLBACKS: usize = 20;

/// The iterations after which the stopping test is applied in any case, and then at each doubling.
const FIRST_TEST: usize = 100;

/// The least fraction of a cold start's push that a warm one makes.
const LEAST_PUSH: f64 = 1e-3;

/// Why a series of steps has ended.
enum Halt {
    Ended(Status),
    /// The steps do little for feasibility, or none helps.
    Stuck,
    /// Most of them are fallback steps.
    Crawling,
}

impl Algorithm for Interior {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        self.solve(run, point, run.is_warm(), MOST_RESTARTS)
    }
}

impl Resumable for Interior {
    fn resume(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        why: Resume,
    ) -> Result<Option<Status>, Error> {
        Ok(Some(match why {
            // The stopping test has left the iterate as it was.
            Resume::TooSoon if self.is_under_way && point.x == self.point().x => {
                self.iterate(run, point, None)?
            }
            Resume::TooSoon => self.solve(run, point, true, self.most_restarts)?,
            Resume::Elsewhere => self.solve(run, point, false, self.most_restarts)?,
            Resume::After(_) => return Ok(None),
        }))
    }

    fn factorizes(&self) -> bool {
        self.method == Method::InteriorDirect
    }

    fn on_stall(&self) -> Stall {
        if self.rule.floor().is_some() {
            Stall::Stay
        } else {
            Stall::GoOn
        }
    }
}

impl Interior {
    /// A run that may begin anew so many times.
    pub(crate) fn solve(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        is_warm: bool,
        restarts: u32,
    ) -> Result<Status, Error> {
        self.begin(run, point, usize::MAX, restarts);
        if let Some(status) = self.check(run) {
            return Ok(status);
        }
        let push = if is_warm && self.is_settled {
            self.disturbance()
        } else {
            1.0
        };
        self.iterate(run, point, Some(push))
    }

    /// A cold run that stalls after so many `iterations`.
    pub(crate) fn attempt(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        iterations: usize,
        restarts: u32,
    ) -> Result<Status, Error> {
        self.begin(run, point, run.stats().iterations + iterations, restarts);
        match self.check(run) {
            Some(status) => Ok(status),
            None => self.iterate(run, point, Some(1.0)),
        }
    }

    /// Goes on for at most so many `iterations` from a `point` that another method has checked.
    pub(crate) fn take_over(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        iterations: usize,
    ) -> Result<Status, Error> {
        self.begin(
            run,
            point,
            run.stats().iterations + iterations,
            MOST_RESTARTS,
        );
        self.iterate(run, point, Some(1.0))
    }

    fn begin(&mut self, run: &mut Run<'_>, point: &Point, handover: usize, restarts: u32) {
        run.enter(self.method);
        self.problem.load(run, point);
        self.handover = handover;
        self.next_test = run.stats().iterations + FIRST_TEST;
        self.is_under_way = false;
        self.restarts = 0;
        self.most_restarts = restarts;
    }

    fn check(&mut self, run: &mut Run<'_>) -> Option<Status> {
        let status = run.check_constrained(&self.problem.now.point, &self.problem.now.jacobian);
        // The barrier holds the iterates short of a solution on purpose.
        let status = status.filter(|&status| {
            status != Status::Converged
                || self.rule.floor().is_none()
                || run.tolerance().is_some()
                || self.problem.sides.is_empty()
        });
        status
            .or_else(|| run.iteration_limit())
            .or((run.stats().iterations >= self.handover).then_some(Status::Stalled))
    }

    /// Takes steps until the run ends, after a `push` off the bounds if one is given, and begins
    /// anew when they halt. Leaves the last iterate in `point`.
    fn iterate(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        mut push: Option<f64>,
    ) -> Result<Status, Error> {
        let status = loop {
            if self.restarts > self.most_restarts
                || push.is_some_and(|push| !self.restart(run, push))
            {
                break run.limit().unwrap_or(Status::Stalled);
            }
            self.is_under_way = true;
            match self.take_steps(run) {
                Halt::Ended(status) => break status,
                _ if self.can_restore(run) => {
                    self.is_under_way = false;
                    if let Some(status) = self.restore(run)? {
                        break status;
                    }
                }
                Halt::Stuck => break Status::Stalled,
                Halt::Crawling => {}
            }
            self.restarts += 1;
            push = Some(1.0);
        };
        self.is_settled = !matches!(status, Status::Infeasible | Status::Stalled);
        point.copy_from(self.point());
        Ok(status)
    }

    fn take_steps(&mut self, run: &mut Run<'_>) -> Halt {
        let minds_fallbacks = self.method == Method::InteriorDirect
            && self.corrects_inertia
            && self.problem.has_constraints()
            && self.rule.floor().is_none();
        loop {
            match self.advance(run).err().or_else(|| self.check(run)) {
                Some(Status::Stalled) if run.stats().iterations < self.handover => {
                    return Halt::Stuck;
                }
                Some(status) => return Halt::Ended(status),
                None => {}
            }
            // Near a degenerate solution the primal-dual matrix is singular to working precision
            // before the steps get short.
            if minds_fallbacks
                && self.history.was_trust_region
                && self.rule.is_nearly_done(&self.problem)
                && !std::mem::replace(&mut self.history.has_crossed, true)
            {
                run.ask_for_test();
                return Halt::Ended(Status::Converged);
            }
            // A crawl next to a solution may never make the steps short.
            if self.problem.has_constraints()
                && self.rule.floor().is_none()
                && run.stats().iterations >= self.next_test
            {
                self.next_test = 2 * run.stats().iterations;
                run.ask_for_test();
                return Halt::Ended(Status::Converged);
            }
            if minds_fallbacks && self.history.fallbacks >= MOST_FALLBACKS << self.restarts {
                return Halt::Crawling;
            }
            if self.history.slow >= MOST_SLOW && self.can_restore(run) {
                return Halt::Stuck;
            }
        }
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
            empty => empty.insert(Box::new(Augmented::new(run, Solving::Surely)?)),
        };
        let is_infeasible =
            restoration.restore(run, &mut self.problem.now.point, &mut self.units)?;
        self.problem.now.differentiate(run);
        Ok(self
            .check(run)
            .or(is_infeasible.then_some(Status::Infeasible)))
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
}
