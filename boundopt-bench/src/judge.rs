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
        let mut gradient = vec![0.0; x.len()];
        let objective = problem.value_and_gradient(x, &mut gradient);
        let lower = problem.lower();
        let upper: &[f64] = problem.upper();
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
        let down = lower[i] - x[i];
        let up = upper[i] - x[i];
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
    let largest = theirs.iter().fold(0.0, |most, it| it.abs().max(most));
    let agrees = |(a, b): (&f64, &f64)| (a - b).abs() <= TOLERANCE * largest;
    anyhow::ensure!(
        ours.len() == theirs.len() && ours.iter().zip(theirs).all(agrees),
        "the model and the hand-written code disagree on {what}"
    );
    Ok(())
}

/// What holds at a point of a problem with general constraints, for given duals.
#[derive(Clone, Copy, Debug)]
pub struct KktMeasure {
    /// The objective.
    pub objective: f64,
    /// The most by which a constraint misses its range.
    pub violation: f64,
    /// The largest of that, the Lagrangian's projected gradient, and for each constraint the
    /// smaller of its dual and its distance from the limit that the dual's sign names.
    pub optimality: f64,
}

impl KktMeasure {
    /// Evaluates `problem` at `x`. The `duals` are in the sense of the problem's author.
    pub fn at(problem: &mut dyn Problem, x: &[f64], duals: &[f64]) -> Self {
        let sign = if problem.is_negated() { -1.0 } else { 1.0 };
        let mut gradient = vec![0.0; x.len()];
        let mut values = vec![0.0; duals.len()];
        let objective = sign * problem.value_and_gradient(x, &mut gradient);
        if let Some(mut jacobian) = problem.constraints().map(|it| it.jacobian.clone()) {
            problem.constraint_values(x, &mut values);
            problem.jacobian(x, &mut jacobian);
            let weights: Vec<f64> = duals.iter().map(|dual| -sign * dual).collect();
            jacobian.add_transposed_product(&weights, &mut gradient);
        }
        let (lower, upper): (&[f64], &[f64]) = problem
            .constraints()
            .map_or((&[], &[]), |it| (it.lower, it.upper));
        let mut violation: f64 = 0.0;
        let mut optimality = projected_gradient(x, &gradient, problem.lower(), problem.upper());
        for (i, (value, dual)) in values.iter().zip(duals).enumerate() {
            violation = violation.max(lower[i] - value).max(value - upper[i]);
            let room = if sign * dual > 0.0 {
                value - lower[i]
            } else {
                upper[i] - value
            };
            optimality = optimality.max(violation).max(dual.abs().min(room));
        }
        let is_finite = (values.iter().chain(duals).chain([&objective])).all(|it| it.is_finite());
        Self {
            objective,
            violation,
            optimality: if is_finite { optimality } else { f64::INFINITY },
        }
    }
}
