//! Telling a pole from a minimum.
//!
//! Within rounding of a pole, as of `−ln x` at 0, the curvature is so large that Newton's step is as
//! short as at a minimum. But at a minimum a step many times as long overshoots, and turns the slope.

use super::scales::LAST_PLACES;
use crate::problem::Point;
use crate::run::Run;

/// That multiple of one variable's own Newton step, or of its rounding error.
const OVERSHOOT: f64 = 1e3;

/// The variables whose free `slopes` would gain most, by their `curvatures` and over their own sizes,
/// each with a value that ought to overshoot.
pub(super) fn overshoots(
    run: &Run<'_>,
    point: &Point,
    slopes: &[f64],
    curvatures: &[f64],
) -> impl Iterator<Item = (usize, f64)> + use<> {
    let mut best: [(f64, Option<(usize, f64)>); 2] = [(0.0, None); 2];
    for (i, ((&x, &slope), curvature)) in point.x.iter().zip(slopes).zip(curvatures).enumerate() {
        let length = OVERSHOOT * (slope / curvature).abs().max(LAST_PLACES * x.abs());
        if slope != 0.0 && length < run.bounds().room(i, x, -slope) {
            let gains = [slope * slope / curvature, slope.abs() * run.own_size(i, x)];
            for (best, gain) in best.iter_mut().zip(gains) {
                if gain >= best.0 {
                    *best = (gain, Some((i, x - length.copysign(slope))));
                }
            }
        }
    }
    let [(_, first), (_, second)] = best;
    first.into_iter().chain(second.filter(|_| second != first))
}
