//! A quick proof that a stationary point is no saddle.

use crate::problem::Point;
use crate::run::Run;
use crate::{Hessian, LowRank, vector};

/// Curvature counts as negative from this fraction of the diagonal on.
pub(super) const LEAST_CURVATURE: f64 = 1e-9;

/// Whether Gershgorin's discs show that the Hessian at the stationary `point` curves down in no
/// direction that the bounds allow. It reads the problem's own matrix, so nothing need be assembled.
///
/// Leaves in `is_blocked` the variables that are fixed, or held on a bound by their slopes.
pub(super) fn is_plainly_minimum(
    run: &mut Run<'_>,
    point: &Point,
    is_blocked: &mut Vec<bool>,
    margins: &mut Vec<f64>,
) -> bool {
    // An interior method ends near the bounds that hold its variables, not on them.
    let bounds = run.bounds();
    let near = bounds.optimality(&point.x, &point.gradient);
    let flat = near.min(run.target_slope());
    is_blocked.resize(point.x.len(), false);
    let vectors: [&[f64]; 4] = [&point.x, &point.gradient, bounds.lower, bounds.upper];
    vector::assign(is_blocked, vectors, |_, _, [x, slope, lower, upper]| {
        let room = if slope > 0.0 { x - lower } else { upper - x };
        (lower == upper) | ((slope.abs() > flat) & (room <= near))
    });
    !is_blocked.contains(&false)
        || (run.evaluate_hessian(&point.x))
            .is_some_and(|hessian| is_dominant(hessian, is_blocked, margins))
}

fn is_dominant(hessian: &Hessian, is_blocked: &[bool], margins: &mut Vec<f64>) -> bool {
    margins.clear();
    margins.resize(is_blocked.len(), 0.0);
    if hessian
        .low_rank()
        .is_some_and(|part| !add_slack(part, margins))
    {
        return false;
    }
    for i in (0..is_blocked.len()).filter(|&i| !is_blocked[i]) {
        let (columns, values) = hessian.sparse().row(i);
        let mut margin = margins[i];
        for (&j, value) in columns.iter().zip(values) {
            if j as usize == i {
                margin += value * (1.0 + LEAST_CURVATURE);
            } else if !is_blocked[j as usize] {
                margin -= value.abs();
                margins[j as usize] -= value.abs();
            }
        }
        if margin < 0.0 || margin.is_nan() {
            return false;
        }
    }
    true
}

/// Says whether `W` is a diagonal with no negative entry, and if so adds to `margins` the
/// curvature that is negligible beside that of `Jᵀ W J`.
fn add_slack(part: &LowRank, margins: &mut [f64]) -> bool {
    let rank = part.rows().rows();
    let is_positive = |a: usize| match part.weights().row(a) {
        (&[b], &[weight]) => b as usize == a && weight >= 0.0,
        (columns, _) => columns.is_empty(),
    };
    if !(0..rank).all(is_positive) {
        return false;
    }
    // With many rows the slack would cost more than it could save.
    for a in 0..rank.min(margins.len().isqrt()) {
        let weight = LEAST_CURVATURE * part.weights().row(a).1.iter().sum::<f64>();
        let (columns, slopes) = part.rows().row(a);
        for (&j, slope) in columns.iter().zip(slopes) {
            margins[j as usize] += weight * slope * slope;
        }
    }
    true
}
