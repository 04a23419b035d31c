//! Telling a pole from a minimum.
//!
//! Within rounding of a pole, as of `−ln x` at 0, the curvature is so large that Newton's step is as
//! short as at a minimum. But at a minimum a step many times as long overshoots, and turns the slope.

use super::scales::LAST_PLACES;
use crate::problem::Point;
use crate::run::Run;

/// That multiple of one variable's own Newton step, or of its rounding error.
const OVERSHOOT: f64 = 1e3;

/// The variable whose free `slope` would gain most, and a value of it that ought to overshoot.
pub(super) fn overshoot(
    run: &Run<'_>,
    point: &Point,
    slopes: &[f64],
    curvatures: &[f64],
) -> Option<(usize, f64)> {
    let ends = (point.x.iter().zip(slopes).zip(curvatures).enumerate()).filter_map(
        |(i, ((&x, &slope), curvature))| {
            let length = OVERSHOOT * (slope / curvature).abs().max(LAST_PLACES * x.abs());
            (slope != 0.0 && length < run.bounds().room(i, x, -slope))
                .then(|| (slope * slope / curvature, i, x - length.copysign(slope)))
        },
    );
    ends.max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, i, end)| (i, end))
}
