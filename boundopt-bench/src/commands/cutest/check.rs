//! Checks of the reader: the start against the reference, and derivatives against differences.

use anyhow::Result;
use boundopt::{Problem, check_derivatives, vector};
use boundopt_nl::NlProblem;

use super::confined::Confined;
use super::reference::Reference;
use super::verdict::{Record, Verdict};
use crate::judge::relative_gap;

/// The relative distance from the start at which derivatives are checked. Starts are often at
/// kinks or at points of symmetry.
const CHECK_OFFSET: f64 = 0.01;

/// What the minimized objective is multiplied by, to be the author's.
pub(super) fn sense(problem: &NlProblem) -> f64 {
    if problem.is_negated() { -1.0 } else { 1.0 }
}

pub(super) fn start_error(problem: &mut NlProblem, reference: &Reference) -> Option<f64> {
    let start = problem.start().to_vec();
    let mut gradient = vec![0.0; start.len()];
    let value = sense(problem) * problem.value_and_gradient(&start, &mut gradient);
    let errors = [
        relative_gap(value, reference.f_start?).abs(),
        relative_gap(vector::max_norm(&gradient), reference.gradient_start?).abs(),
    ];
    let is_number = !(errors[0] + errors[1]).is_nan();
    Some(if is_number {
        errors[0].max(errors[1])
    } else {
        f64::INFINITY
    })
}

pub(super) fn check(problem: &mut NlProblem, record: &mut Record) -> Result<()> {
    let mut random = fastrand::Rng::with_seed(1);
    let size = |x: f64| if x.abs() < f64::EPSILON { 1.0 } else { x.abs() };
    let moved = |(j, &x): (usize, &f64)| {
        let x = x + CHECK_OFFSET * size(x) * (2.0 * random.f64() - 1.0);
        x.clamp(problem.lower()[j], problem.upper()[j])
    };
    let x: Vec<f64> = problem.start().iter().enumerate().map(moved).collect();
    let mut check = check_derivatives(problem, &x)?;
    if !check.is_correct() {
        // The checker's steps suit variables of size 1 or more, unless the bounds are narrow.
        record.note = format!("with the checker's own steps, {check}");
        let mut confined = Confined::new(problem, &x, |j| CHECK_OFFSET * size(x[j]));
        check = check_derivatives(&mut confined, &x)?;
    }
    record.residual = check.worst.as_ref().map(|worst| worst.error);
    record.verdict = if check.is_correct() {
        Verdict::DerivativesAgree
    } else {
        Verdict::DerivativesDiffer
    };
    Ok(())
}
