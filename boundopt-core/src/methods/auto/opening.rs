//! A first step on a quadratic that needs no Hessian.
//!
//! One step along the projected gradient solves many a quadratic. Setting up Newton's method costs
//! several times as much as trying that, so it is put off until the step has been tried.

use crate::problem::Point;
use crate::run::Run;
use crate::{Method, Status, vector};

/// What became of the step.
pub(super) enum Opening {
    /// There is none, and the start has not been checked.
    Declined,
    /// The point has moved, and has been checked.
    Taken,
    Ended(Status),
}

/// Tries the step.
pub(super) fn open(run: &mut Run<'_>, point: &mut Point) -> Opening {
    let mut trial = Point::zeros(run.size(), 0);
    if run.iteration_limit().is_some() || !find_step(run, point, &mut trial) {
        return Opening::Declined;
    }
    run.enter(Method::Tron);
    match run.check(point) {
        None | Some(Status::Converged) => std::mem::swap(point, &mut trial),
        Some(status) => return Opening::Ended(status),
    }
    run.check(point).map_or(Opening::Taken, Opening::Ended)
}

/// Overwrites `trial` with the end of the path `P[x − α g]` if it has one, or else with the
/// minimizer along its first piece. Says whether that is lower.
fn find_step(run: &mut Run<'_>, point: &Point, trial: &mut Point) -> bool {
    let bounds = run.bounds();
    let vectors: [&[f64]; 4] = [&point.x, &point.gradient, bounds.lower, bounds.upper];
    let [squares] = vector::sums(vectors, |[x, slope, lower, upper]| {
        [if x == end([x, slope, lower, upper]) {
            0.0
        } else {
            slope * slope
        }]
    });
    if !squares.is_normal() {
        return false;
    }
    vector::assign(&mut trial.x, vectors, |_, _, entries| end(entries));
    if !vector::is_finite(&trial.x) {
        // The change in the gradient over any step tells the curvature along it.
        let length = vector::max_norm(&point.x).max(1.0) / squares.sqrt();
        if !go(run, point, length, trial) {
            return false;
        }
        let vectors: [&[f64]; 4] = [&point.x, &point.gradient, &trial.x, &trial.gradient];
        let [linear, curvature] =
            vector::sums(vectors, |[x, g, y, h]| [g * (x - y), (h - g) * (y - x)]);
        if curvature <= 0.0
            || run.limit().is_some()
            || !go(run, point, length * linear / curvature, trial)
        {
            return false;
        }
    } else if !run.evaluate(trial) {
        return false;
    }
    trial.value < point.value
}

/// Where the path ends for one variable.
#[inline(always)]
fn end([x, slope, lower, upper]: [f64; 4]) -> f64 {
    let rising = if slope < 0.0 { upper } else { x };
    if slope > 0.0 { lower } else { rising }
}

fn go(run: &mut Run<'_>, point: &Point, length: f64, trial: &mut Point) -> bool {
    vector::assign(
        &mut trial.x,
        [&point.x, &point.gradient],
        |_, _, [x, slope]| x - length * slope,
    );
    run.evaluate(trial)
}
