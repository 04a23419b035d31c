//! The stopping test with bounds alone.

use std::ops::ControlFlow;

use super::face::NewtonStep;
use super::iteration::{History, Iteration, Outcome};
use super::scales::{RESOLUTION, Scales};
use super::search::Search;
use super::{NewtonParts, Stall, Verdict};
use crate::curvature::CurvatureModel;
use crate::linalg::ConjugateGradients;
use crate::problem::Point;
use crate::run::{Run, VALUE_NOISE};
use crate::steps::{ReducedSystem, SaddleEscape};
use crate::{Curvature, Error, Status};

/// A variable may be on a plateau beyond this multiple of its start.
const PLATEAU: f64 = 100.0;

/// A method of the user's own is finished from no further than this fraction of the variables' sizes.
const POLISHING: f64 = 1e-3;

/// The test's own linear algebra, for a method that lends none.
struct OwnParts {
    curvature: CurvatureModel,
    system: ReducedSystem,
    cg: ConjugateGradients,
}

pub(super) struct BoundedTest {
    /// As [`Resumable::turn`](super::Resumable::turn).
    pub(super) turn: usize,
    search: Search,
    saddle: SaddleEscape,
    /// Made when first needed: many a solution is a vertex, and many a method lends its own.
    work: Option<Box<(Scales, NewtonStep)>>,
    own: Option<Box<OwnParts>>,
}

impl BoundedTest {
    pub(super) fn new(size: usize) -> Self {
        Self {
            turn: 0,
            search: Search::new(size),
            saddle: SaddleEscape::new(size),
            work: None,
            own: None,
        }
    }

    /// Tests the checked `point`, and moves it for as long as the test fails and a step helps.
    /// `stall` is given if the method can go no further.
    pub(super) fn apply(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        mut lent: Option<NewtonParts<'_>>,
        stall: Option<Stall>,
    ) -> Result<Verdict, Error> {
        let given = point.value;
        let outcome = match run.tolerance() {
            Some(tolerance) if run.optimality(point) > tolerance => Outcome::Stuck,
            _ => match self.iterate(run, point, &mut lent, stall)? {
                ControlFlow::Continue(outcome) => outcome,
                ControlFlow::Break(verdict) => return Ok(verdict),
            },
        };
        if matches!(outcome, Outcome::Stuck | Outcome::AtRest) {
            if let Some(status) = run.iteration_limit() {
                return Ok(Verdict::Ended(status));
            } else if run.is_bottomless_at_rest(point) {
                return Ok(Verdict::Ended(Status::Unbounded));
            } else if outcome == Outcome::Stuck {
                // A method that has only asked too soon may know better, as may one that has been helped.
                let has_gained = point.value < given - VALUE_NOISE * given.abs();
                return Ok(if stall.is_none() && (run.is_due() || has_gained) {
                    Verdict::TooSoon
                } else if stall != Some(Stall::Polish)
                    && self.leaves_saddle(run, point, &mut lent)?
                {
                    Verdict::Saddle
                } else {
                    Verdict::Ended(Status::Stalled)
                });
            }
        }
        if self.leaves_saddle(run, point, &mut lent)?
            || (outcome == Outcome::AtRest && self.leaves_ridge(run, point, &mut lent)?)
        {
            return Ok(Verdict::Saddle);
        } else if run.tolerance().is_none() && self.is_on_plateau(run, point) {
            return Ok(Verdict::Ended(Status::Stalled));
        }
        // A limit may have cut the search for a lower point short.
        if let Some(status) = run
            .limit()
            .filter(|&status| status != Status::EvaluationLimit || outcome != Outcome::Level)
        {
            return Ok(Verdict::Ended(status));
        }
        if let (Outcome::Negligible, Some(work)) = (outcome, &self.work)
            && work.1.largest_move > RESOLUTION
            && run.stats().iterations > 0
            && self.search.take_last(run, point, &work.1)
        {
            run.record(point, None);
        }
        Ok(Verdict::Converged)
    }

    /// Takes Newton steps for as long as they help and are not negligible.
    fn iterate(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        lent: &mut Option<NewtonParts<'_>>,
        stall: Option<Stall>,
    ) -> Result<ControlFlow<Verdict, Outcome>, Error> {
        let mut history = History::new(if stall == Some(Stall::Polish) {
            POLISHING
        } else {
            f64::INFINITY
        });
        if run.stats().iterations > 0 && self.search.snap(run, point) {
            run.amend(point);
        }
        let mut has_moved = false;
        loop {
            if has_moved && stall.is_none() && history.measurable >= self.turn {
                return Ok(ControlFlow::Break(Verdict::TooSoon));
            }
            match has_moved
                .then(|| run.record(point, None))
                .flatten()
                .or(run.limit())
            {
                // The test itself needs no iteration.
                None | Some(Status::IterationLimit) => {}
                Some(Status::Stalled) => history.lose_patience(),
                Some(Status::EvaluationLimit) if run.tolerance().is_some() => {}
                Some(status) => return Ok(ControlFlow::Break(Verdict::Ended(status))),
            }
            if run.tolerance().is_some() || run.optimality(point) == 0.0 {
                return Ok(ControlFlow::Continue(Outcome::Level));
            }
            let size = run.size();
            let (scales, newton) = &mut **(self.work)
                .get_or_insert_with(|| Box::new((Scales::new(size), NewtonStep::new(size))));
            let parts = parts(run, lent, &mut self.own)?;
            let search = &mut self.search;
            let outcome = Iteration {
                run,
                point,
                parts,
                scales,
                newton,
                search,
                history: &mut history,
            }
            .advance();
            if outcome != Outcome::Helped {
                return Ok(ControlFlow::Continue(outcome));
            }
            self.search.try_zeros(run, point, &newton.moves);
            has_moved = true;
        }
    }

    /// Whether a variable has drifted to where the objective no longer depends on it, as when an
    /// exponential underflows. Such a point is no minimum, though every derivative may vanish.
    fn is_on_plateau(&mut self, run: &mut Run<'_>, point: &Point) -> bool {
        let is_level = |run: &Run<'_>, i: usize| {
            run.has_drifted(i, point.x[i], PLATEAU)
                && (point.gradient[i] * point.x[i]).abs() <= f64::EPSILON * point.value.abs()
        };
        point.value != 0.0
            && (0..run.size()).any(|i| is_level(run, i))
            && self.search.is_level_ahead(run, point, is_level)
    }

    /// Moves `point` to a lower one, if it lies on a level line that is a saddle further along. That is so
    /// where two parts of a mixture have merged.
    fn leaves_ridge(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        lent: &mut Option<NewtonParts<'_>>,
    ) -> Result<bool, Error> {
        for sign in [1.0, -1.0] {
            let Some((scales, newton)) = self.work.as_deref() else {
                break;
            };
            if newton.softest.is_empty()
                || run.problem().has_constant_hessian()
                || scales.is_zero(run, point)
            {
                break;
            }
            let noise = scales.value_noise;
            if let Some(mut far) = self
                .search
                .level_with(run, point, &newton.softest, sign, noise)
                && self.leaves_saddle(run, &mut far, lent)?
                && far.value < point.value - noise
            {
                *point = far;
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Moves a stationary `point` to a lower one, if curvature or a probe finds one.
    fn leaves_saddle(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        lent: &mut Option<NewtonParts<'_>>,
    ) -> Result<bool, Error> {
        let has_curvature = matches!(
            run.curvature(),
            Curvature::Exact | Curvature::GaussNewton | Curvature::FiniteDifference
        );
        if !(has_curvature || run.tolerance().is_none()) {
            return Ok(false);
        }
        if !self.saddle.is_needless(run, point) {
            let NewtonParts {
                curvature,
                system,
                cg,
            } = parts(run, lent, &mut self.own)?;
            curvature.update(run, point);
            if (has_curvature || curvature.matrix().is_some())
                && self.saddle.search(run, point, curvature, system, cg)
            {
                return Ok(true);
            }
        }
        // Where slope and curvature both vanish, as at a start of zero on a product, neither can tell.
        if run.stats().iterations > 0
            || (0..run.size()).all(|i| point.gradient[i] != 0.0 || run.bounds().width(i) == 0.0)
        {
            return Ok(false);
        }
        Ok(self.search.leaves_flat_start(run, point))
    }
}

/// The method's linear algebra, or else the test's own.
fn parts<'a>(
    run: &Run<'_>,
    lent: &'a mut Option<NewtonParts<'_>>,
    own: &'a mut Option<Box<OwnParts>>,
) -> Result<NewtonParts<'a>, Error> {
    if let Some(NewtonParts {
        curvature,
        system,
        cg,
    }) = lent
    {
        return Ok(NewtonParts {
            curvature,
            system,
            cg,
        });
    }
    let OwnParts {
        curvature,
        system,
        cg,
    } = match own {
        Some(own) => &mut **own,
        None => {
            let curvature = CurvatureModel::faithful(run)?;
            let system = ReducedSystem::with_preconditioner(run, &curvature, None)?;
            &mut **own.insert(Box::new(OwnParts {
                curvature,
                system,
                cg: ConjugateGradients::new(run.size()),
            }))
        }
    };
    Ok(NewtonParts {
        curvature,
        system,
        cg,
    })
}
