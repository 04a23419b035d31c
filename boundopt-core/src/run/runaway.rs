//! Telling an unbounded objective from one whose minimum is far away.

use super::Run;
use crate::problem::Point;
use crate::vector;

/// A variable beyond this multiple of the start's size may be running away.
const FAR: f64 = 1e20;

/// One that has come to rest beyond this multiple may have been stopped by rounding alone.
const FAR_AT_REST: f64 = 1e8;

/// So may an objective that has fallen by this multiple of the least magnitude that it has had.
const DEEP: f64 = 1e6;

/// An objective below this multiple of its start is taken for `−∞`.
const BOTTOMLESS: f64 = -1e100;

/// A change of a constraint below this fraction of its terms says nothing.
const ROW_NOISE: f64 = 1e-9;

/// The ray ahead is probed at lengths that grow by this factor, as far as numbers go.
const STRIDE: f64 = 1e8;

/// A fall counts as kept up if it is at least this fraction of the last, or of the whole so far.
const KEPT_UP: f64 = 0.5;
const STILL_STEEP: f64 = 1e-3;

impl Run<'_> {
    /// Whether the objective falls without end beyond a feasible iterate, which follows the best.
    pub(super) fn is_running_away(&mut self, point: &Point) -> bool {
        let progress = &self.state.progress;
        let is_bottomless = point.value < BOTTOMLESS * progress.start_value.abs().max(1.0);
        if point.value >= progress.best.value.min(progress.start_value)
            || !(is_bottomless || self.has_gone(point, FAR))
        {
            false
        } else if self.has_constraints() {
            self.has_fallen_deep(point) && !self.has_limit_ahead(point)
        } else {
            self.falls_along_ray(point)
        }
    }

    /// Whether a point at which no step helps is one at which numbers have given out: next to a
    /// value of `−∞`, or far out and deep down on a slope that is as steep as ever.
    pub(crate) fn is_bottomless_at_rest(&self, point: &Point) -> bool {
        let progress = &self.state.progress;
        let [slopes] = vector::sums(
            [&point.x, &point.gradient],
            |[x, slope]| [(x * slope).abs()],
        );
        let is_steep = slopes >= STILL_STEEP * (progress.start_value - point.value);
        self.has_been_feasible()
            && (progress.met_negative_infinity
                || (self.has_fallen_deep(point) && is_steep && self.has_gone(point, FAR_AT_REST)))
    }

    /// Whether a variable with no bound ahead is beyond this `multiple` of the start's size.
    fn has_gone(&self, point: &Point, multiple: f64) -> bool {
        let far = multiple * self.state.progress.start_size;
        let is_open = |i: usize, x: f64| self.bounds().room(i, x, x) > f64::MAX.sqrt();
        vector::max_norm(&point.x) > far
            && (point.x.iter().enumerate()).any(|(i, &x)| x.abs() > far && is_open(i, x))
    }

    fn has_fallen_deep(&self, point: &Point) -> bool {
        point.value < -DEEP * self.state.progress.smallest_value
    }

    /// Whether the step from the best point has taken a constraint towards a limit that it is not on.
    fn has_limit_ahead(&self, point: &Point) -> bool {
        let Some(residual) = &self.state.residual else {
            return false;
        };
        (point
            .constraints
            .iter()
            .zip(&self.best().constraints)
            .enumerate())
        .any(|(row, (&now, before))| {
            let noise = ROW_NOISE * residual.jacobian.row_magnitude(row, &point.x);
            let room = self.constraint_limits().room(row, now, now - before);
            (now - before).abs() > noise && room > noise && room.is_finite()
        })
    }

    /// Whether the objective keeps up its fall along the last step, however far that is extended.
    fn falls_along_ray(&mut self, point: &Point) -> bool {
        let from = self.best().x.clone();
        let mut probe = point.clone();
        let mut last = point.value;
        let mut fall = 0.0;
        let mut length = 1.0;
        while self.limit().is_none() {
            length *= STRIDE;
            vector::assign(&mut probe.x, [&point.x, &from], |_, _, [x, from]| {
                x + length * (x - from)
            });
            if !vector::is_finite(&probe.x) {
                return true;
            }
            if !self.evaluate_value(&mut probe) {
                // Terms that overflow end the ray, once it has fallen out of all proportion.
                return self.state.progress.met_negative_infinity || last < BOTTOMLESS;
            }
            if last - probe.value <= KEPT_UP * fall {
                return false;
            }
            fall = last - probe.value;
            last = probe.value;
        }
        false
    }
}
