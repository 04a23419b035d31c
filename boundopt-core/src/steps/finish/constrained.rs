//! The stopping test under general constraints: Newton's method on those that look active.
//!
//! Near a solution it converges at once, and leaves what is active exactly on its limit and every
//! other dual exactly zero. So it also follows a solution when the problem changes a little.

use super::Verdict;
use super::active::{ActiveSet, INDEFINITE, SHORT};
use super::kkt::Shape;
use super::scales::{Scales, is_negligible_gain};
use crate::problem::Point;
use crate::run::Run;
use crate::{Status, vector};

/// The fractions of the variables' curvatures that are added, where less gives no step or a wild one.
const DAMPINGS: [f64; 4] = [0.0, 1e-10, INDEFINITE, 1e-2];

/// A step below this fraction of the variables' own sizes is the last.
const NEGLIGIBLE: f64 = 1e-7;

/// It is not taken if the residuals are below this fraction of what passes.
const POLISHED: f64 = 1e-4;
/// Residuals within this multiple of what passes leave Newton's step to tell how far the solution is.
const NEARLY: f64 = 1e3;

/// Under the least damping, a step beyond this fraction of the variables' lengths follows a real slope.
const FAR: f64 = 0.5;

/// Beyond this multiple, more damping is not worth a try while the method can go on.
const HOPELESS: f64 = 1e6;
/// Slopes are slight if following them for the variables' lengths would gain less than this fraction
/// of the objective.
const LEVEL: f64 = 1e-5;
/// The most steps for one damping, and the most of them that change the active set.
const MOST_STEPS: usize = 80;
const MOST_CHANGES: usize = 10;

/// A step on the same set makes progress if it cuts the error, or the next step, to this fraction.
const PROGRESS: f64 = 0.9;

/// The most steps that make none, where the residuals are too small to show any.
const MOST_SETBACKS: usize = 3;

pub(super) struct ConstrainedTest {
    pub(super) factorizes: bool,
    active: ActiveSet,
    /// The point that the method gave, and the best since then.
    given: Point,
    best: Point,
    standing: Standing,
    /// Whether a regular matrix has given a long step from a point whose residuals pass.
    is_far: bool,
    /// Whether any step has been found.
    has_stepped: bool,
    /// Whether the matrix is concave with the least damping, and convex with the next.
    is_slightly_concave: bool,
}

/// How a point stands, from worst to best.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Standing {
    /// Its residuals do not pass, and this is minus their error.
    Fails(f64),
    /// They are rounding error, and hide nothing that matters.
    AtRest,
    /// They are rounding error, and Newton's step is negligible.
    Settled,
}

/// What is known of an iterate and of its step.
#[derive(Clone, Copy)]
struct Stride {
    error: f64,
    value: f64,
    /// The largest move, beside the variables' lengths.
    moved: f64,
    is_short: bool,
}

impl ConstrainedTest {
    pub(super) fn new(run: &Run<'_>, factorizes: bool) -> Self {
        Self {
            factorizes,
            active: ActiveSet::new(run, factorizes),
            given: Point::default(),
            best: Point::default(),
            standing: Standing::Fails(f64::NEG_INFINITY),
            is_far: false,
            has_stepped: false,
            is_slightly_concave: false,
        }
    }

    /// Moves `point` to a solution nearby, or else leaves it as it is. Unless it `is_last_resort`, it
    /// tries no more damping where Newton's method has got nowhere near.
    pub(super) fn apply(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        is_last_resort: bool,
    ) -> Verdict {
        self.given.copy_from(point);
        self.best.copy_from(point);
        self.standing = Standing::Fails(f64::NEG_INFINITY);
        self.is_far = false;
        self.has_stepped = false;
        let mut end: Option<Status> = None;
        for damping in DAMPINGS {
            end = self.iterate(run, point, damping).err().or(run.limit());
            point.copy_from(&self.best);
            let is_hopeless =
                self.has_stepped && self.standing < Standing::Fails(-HOPELESS) && !is_last_resort;
            // Damping may hide a long way along a weak direction.
            if self.standing == Standing::AtRest && damping > 0.0 && end.is_none() {
                end = self.iterate(run, point, 0.0).err().or(run.limit());
                point.copy_from(&self.best);
            }
            if self.standing >= Standing::AtRest || end.is_some() || is_hopeless {
                break;
            }
        }
        let has_passed = self.standing == Standing::Settled
            || (self.standing == Standing::AtRest && !self.is_far);
        if !has_passed || run.limit().is_some() {
            point.copy_from(&self.given);
            return end.map_or(Verdict::TooSoon, Verdict::Ended);
        }
        let may_be_saddle = self.may_be_saddle(run, point);
        match run.limit() {
            Some(status) => Verdict::Ended(status),
            None if may_be_saddle => Verdict::Saddle,
            None => Verdict::Converged,
        }
    }

    /// Newton steps from `point` for as long as they make progress. Keeps the best of the iterates.
    fn iterate(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        damping: f64,
    ) -> Result<(), Status> {
        if !self.active.measure(run, point) {
            return Ok(());
        }
        self.keep_if_best(run, point, false, false);
        self.active.identify(run, point);
        let mut last = Stride {
            error: f64::INFINITY,
            value: f64::INFINITY,
            moved: f64::INFINITY,
            is_short: false,
        };
        let mut changes: usize = 0;
        let mut setbacks: usize = 0;
        let mut has_changed = true;
        for steps in 0..MOST_STEPS {
            let is_finite = self.active.impose(run, point)
                || (run.evaluate(point) && self.active.measure(run, point));
            let Some(now) = is_finite
                .then(|| self.judge(run, point, damping, last))
                .flatten()
            else {
                break;
            };
            let is_done = self.standing >= Standing::AtRest
                && now.error <= 1.0
                && (steps > 0 || run.stats().iterations == 0)
                && (self.standing == Standing::Settled || damping > 0.0)
                && self.active.own_move(run, point) <= NEGLIGIBLE;
            let has_progressed = has_changed
                || now.moved < PROGRESS * last.moved
                || now.error < PROGRESS * last.error;
            setbacks += usize::from(!has_progressed);
            if is_done {
                self.take_last(run, point, now.error);
                break;
            }
            if (!has_progressed && (setbacks > MOST_SETBACKS || !self.is_far))
                || changes > MOST_CHANGES
            {
                break;
            }
            run.iteration_limit().map_or(Ok(()), Err)?;
            let Some(changed) = self.active.take_step(run, point) else {
                break;
            };
            last = now;
            has_changed = changed;
            changes += usize::from(changed);
            self.keep_if_best(run, point, false, false);
            match run.record(point, Some(&self.active.residuals.jacobian)) {
                None | Some(Status::Stalled | Status::IterationLimit) => {}
                Some(status) => return Err(status),
            }
        }
        Ok(())
    }

    /// Takes the negligible step from a `point` that passes with this `error`, if that lowers it.
    fn take_last(&mut self, run: &mut Run<'_>, point: &mut Point, error: f64) {
        if error > POLISHED
            && run.tolerance().is_none()
            && run.iteration_limit().is_none()
            && self.active.take_step(run, point) == Some(false)
            && self.active.residuals.error(run, point) < error
        {
            self.best.copy_from(point);
            run.record(point, Some(&self.active.residuals.jacobian));
        }
    }

    /// Finds the step from `point`, if there is one, and judges the point by it.
    fn judge(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        damping: f64,
        last: Stride,
    ) -> Option<Stride> {
        let moved = self.active.find_step(run, point, damping);
        if damping == DAMPINGS[1] {
            self.is_slightly_concave = self.active.shape == Shape::Concave;
        } else if damping == INDEFINITE {
            self.is_slightly_concave &= self.active.shape == Shape::Convex;
        }
        let moved = moved?;
        self.has_stepped = true;
        let is_exact = damping == 0.0 && self.active.are_signs_right;
        let is_short = is_exact
            && Scales::is_short(self.active.own_move(run, point))
            && !self.active.system.is_ill_conditioned();
        // Next to a pole the steps are as short as any, but each gains as much as the last.
        let magnitude = point.value.abs();
        let gains_little = is_negligible_gain(self.active.gain(), magnitude)
            || (last.is_short && is_negligible_gain(last.value - point.value, magnitude));
        let mut is_negligible = is_short && gains_little && !self.active.falls_further(run, point);
        if is_negligible && last.is_short && self.active.residuals.error(run, point) > 1.0 {
            let before = vector::max_norm(&point.duals);
            self.active.fit_duals(run, point);
            // Duals that were far too large have made the step short by their own curvature.
            is_negligible = vector::max_norm(&point.duals) >= before / NEARLY;
        }
        let error = self.keep_if_best(run, point, is_negligible, moved < PROGRESS * last.moved);
        if damping > INDEFINITE
            && self.standing < Standing::AtRest
            && self.is_on_level_ridge(run, point)
        {
            self.best.copy_from(point);
            self.standing = Standing::Settled;
            return None;
        }
        if error <= NEARLY && is_exact && run.tolerance().is_none() {
            self.is_far = if moved > SHORT {
                !self.active.system.is_singular()
            } else {
                !is_negligible && self.active.falls_further(run, point)
            };
        }
        if error <= 1.0 && damping == DAMPINGS[1] && run.tolerance().is_none() {
            self.is_far = moved > FAR;
        }
        Some(Stride {
            error,
            value: point.value,
            moved,
            is_short,
        })
    }

    /// Whether the Lagrangian curves down too slightly to count, and its slopes are as slight. They do
    /// not vanish there, as along the singular arc of a control problem.
    fn is_on_level_ridge(&self, run: &Run<'_>, point: &Point) -> bool {
        let residuals = &self.active.residuals;
        self.is_slightly_concave
            && run.tolerance().is_none()
            && self.active.are_signs_right
            && residuals.infeasibility(run, point) <= 1.0
            && residuals.hidden_gain(run, point) <= LEVEL * point.value.abs()
            && !residuals.are_duals_huge(point)
    }

    /// Keeps `point` if it is the best so far, or passes as well as that and `is_nearer`. Returns the
    /// error of its KKT conditions, as a multiple of what the test allows.
    fn keep_if_best(
        &mut self,
        run: &mut Run<'_>,
        point: &Point,
        is_step_negligible: bool,
        is_nearer: bool,
    ) -> f64 {
        let residuals = &self.active.residuals;
        let error = match run.tolerance() {
            Some(tolerance) => run.optimality(point) / tolerance,
            None => residuals.error(run, point),
        };
        let standing = match run.tolerance() {
            _ if error > 1.0 => Standing::Fails(-error),
            Some(_) => Standing::Settled,
            // Huge duals excuse no residual, but a regular matrix's step does not rest on them.
            None if residuals.are_duals_huge(point)
                && (!is_step_negligible || self.active.system.is_singular()) =>
            {
                Standing::Fails(-1.0)
            }
            None if is_step_negligible && !residuals.is_beside_pole(run, point) => {
                Standing::Settled
            }
            None if residuals.hide_nothing(run, point) => Standing::AtRest,
            None => Standing::Fails(-error),
        };
        if standing > self.standing || (standing == self.standing && is_nearer) {
            self.best.copy_from(point);
            self.standing = standing;
        }
        error
    }

    /// Whether the Lagrangian curves downwards along a direction that no multiplier forbids, or the
    /// point is a start on bounds along which the objective is level.
    fn may_be_saddle(&mut self, run: &mut Run<'_>, point: &mut Point) -> bool {
        let bounds = run.bounds();
        let is_level = |i: usize| {
            point.gradient[i] == 0.0 && bounds.width(i) > 0.0 && !bounds.is_inside(i, point.x[i])
        };
        (run.stats().iterations == 0 && !run.is_warm() && (0..run.size()).any(is_level))
            || (run.curvature().is_given()
                && self.active.measure(run, point)
                && self.active.is_concave(run, point))
    }
}
