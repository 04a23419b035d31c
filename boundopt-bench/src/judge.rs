//! The check of a solver's answer that trusts nothing but the problem.

use boundopt::Problem;

/// What holds at a point of a problem with bounds alone.
#[derive(Clone, Copy, Debug)]
pub struct Measure {
    /// The objective.
    pub objective: f64,
    /// The infinity norm of the projected gradient `P[x − g] − x`. It is infinite if the point is
    /// outside the bounds, or its objective or gradient is not a number.
    pub optimality: f64,
    /// The variables that are exactly on a bound, not counting fixed ones.
    pub active: usize,
}

impl Measure {
    /// Evaluates `problem` at `x`.
    pub fn at(problem: &mut dyn Problem, x: &[f64]) -> Self {
        let mut gradient: Vec<f64> = vec![0.0; x.len()];
        let objective: f64 = problem.value_and_gradient(x, &mut gradient);
        let (lower, upper): (&[f64], &[f64]) = (problem.lower(), problem.upper());
        let is_active = |&i: &usize| lower[i] < upper[i] && (x[i] == lower[i] || x[i] == upper[i]);
        Self {
            objective,
            optimality: if objective.is_finite() {
                projected_gradient(x, &gradient, lower, upper)
            } else {
                f64::INFINITY
            },
            active: (0..x.len()).filter(is_active).count(),
        }
    }
}

/// The infinity norm of `P[x − g] − x`, or infinity if `x` is outside the bounds or `g` has a NaN.
pub fn projected_gradient(x: &[f64], gradient: &[f64], lower: &[f64], upper: &[f64]) -> f64 {
    // Clamping the step, and not the point, keeps a small slope from vanishing beside a large `x`.
    let step = |i: usize| -> f64 {
        let (down, up): (f64, f64) = (lower[i] - x[i], upper[i] - x[i]);
        if down <= 0.0 && 0.0 <= up && !gradient[i].is_nan() {
            (-gradient[i]).clamp(down, up).abs()
        } else {
            f64::INFINITY
        }
    };
    (0..x.len()).map(step).fold(0.0, f64::max)
}

/// How far `objective` is above `best`, relative to `max(1, |best|)`.
pub fn relative_gap(objective: f64, best: f64) -> f64 {
    (objective - best) / best.abs().max(1.0)
}

/// Fails unless two computations of the same numbers agree as closely as rounding allows.
pub fn check_agreement(what: &str, ours: &[f64], theirs: &[f64]) -> anyhow::Result<()> {
    /// Leaves room for a sum of a million terms in another order.
    const TOLERANCE: f64 = 1e-9;
    let largest: f64 = theirs.iter().fold(0.0, |most, it| it.abs().max(most));
    let agrees = |(a, b): (&f64, &f64)| (a - b).abs() <= TOLERANCE * largest;
    anyhow::ensure!(
        ours.len() == theirs.len() && ours.iter().zip(theirs).all(agrees),
        "the model and the hand-written code disagree on {what}"
    );
    Ok(())
}
