//! The optimality conditions at a point, recomputed from the problem and each on its own scale.

use boundopt::sparse::SparseMatrix;
use boundopt::{Hessian, Problem, SecondOrder};

/// The sizes below which a variable, a constraint and the objective count as zero. Each is its size
/// at the start, up to 1, so a problem in small units is judged as strictly as any other.
pub(super) struct Scales {
    variables: Vec<f64>,
    constraints: Vec<f64>,
    objective: f64,
}

fn floor(size: f64) -> f64 {
    if size.abs() > 0.0 {
        size.abs().min(1.0)
    } else {
        1.0
    }
}

impl Scales {
    pub(super) fn new(problem: &mut dyn Problem) -> Self {
        let start = problem.start().to_vec();
        let variables: Vec<f64> = start.iter().copied().map(floor).collect();
        let rows = Rows::at(problem, &start);
        let mut terms: Vec<f64> = rows.values.iter().map(|value| value.abs()).collect();
        magnitudes(&rows.jacobian).add_product(&variables, &mut terms);
        Self {
            constraints: terms.into_iter().map(floor).collect(),
            objective: floor(problem.value(&start)),
            variables,
        }
    }

    /// The size of each variable at `x`.
    pub(super) fn sizes(&self, x: &[f64]) -> Vec<f64> {
        (x.iter()
            .zip(&self.variables)
            .map(|(x, floor)| x.abs().max(*floor)))
        .collect()
    }

    pub(super) fn of_objective(&self, objective: f64) -> f64 {
        objective.abs().max(self.objective)
    }
}

/// The general constraints at a point.
pub(super) struct Rows {
    pub(super) values: Vec<f64>,
    pub(super) jacobian: SparseMatrix,
    /// How far each value is above its upper limit, or if negative below its lower one.
    pub(super) excess: Vec<f64>,
}

impl Rows {
    pub(super) fn at(problem: &mut dyn Problem, x: &[f64]) -> Self {
        let mut jacobian = match problem.constraints() {
            Some(constraints) => constraints.jacobian.clone(),
            None => SparseMatrix::from_triplets(0, x.len(), &[]).expect("no entry is out of range"),
        };
        let mut values = vec![0.0; jacobian.rows()];
        problem.constraint_values(x, &mut values);
        problem.jacobian(x, &mut jacobian);
        let (lower, upper) = limits(problem);
        let excess = |i: usize| values[i] - values[i].clamp(lower[i], upper[i]);
        Self {
            excess: (0..values.len()).map(excess).collect(),
            values,
            jacobian,
        }
    }
}

fn limits(problem: &dyn Problem) -> (&[f64], &[f64]) {
    (problem.constraints()).map_or((&[], &[]), |all| (all.lower, all.upper))
}

fn magnitudes(matrix: &SparseMatrix) -> SparseMatrix {
    let mut matrix = matrix.clone();
    (matrix.values_mut().iter_mut()).for_each(|value| *value = value.abs());
    matrix
}

/// The larger, where a NaN counts as infinite.
fn worse(a: f64, b: f64) -> f64 {
    if b.is_nan() { f64::INFINITY } else { a.max(b) }
}

pub(super) struct Residuals {
    /// Of what is minimized.
    pub(super) objective: f64,
    /// The most by which a constraint or a bound is missed.
    pub(super) violation: f64,
    /// The same, relative to the size of the constraint's terms.
    pub(super) feasibility: f64,
    stationarity: f64,
    complementarity: f64,
}

impl Residuals {
    /// `duals` are in the sense of the problem's author.
    pub(super) fn at(problem: &mut dyn Problem, scales: &Scales, x: &[f64], duals: &[f64]) -> Self {
        let sizes = scales.sizes(x);
        let sign = if problem.is_negated() { 1.0 } else { -1.0 };
        let weights: Vec<f64> = duals.iter().map(|dual| sign * dual).collect();
        let mut slopes = vec![0.0; x.len()];
        let objective = problem.value_and_gradient(x, &mut slopes);
        let objective_scale = scales.of_objective(objective);
        let rows = Rows::at(problem, x);

        // What each slope of the Lagrangian is made of, and how it moves with the variables' sizes.
        let mut slope_terms: Vec<f64> = slopes.iter().map(|slope| slope.abs()).collect();
        let jacobian = magnitudes(&rows.jacobian);
        let weight_sizes: Vec<f64> = weights.iter().map(|weight| weight.abs()).collect();
        jacobian.add_transposed_product(&weight_sizes, &mut slope_terms);
        if let SecondOrder::Matrix(mut hessian) = problem.second_order() {
            problem.lagrangian_hessian(x, 1.0, &weights, &mut hessian);
            add_magnitudes(&hessian, &sizes, &mut slope_terms);
        }
        rows.jacobian.add_transposed_product(&weights, &mut slopes);

        let mut residuals = Self {
            objective,
            violation: 0.0,
            feasibility: 0.0,
            stationarity: if objective.is_finite() {
                0.0
            } else {
                f64::INFINITY
            },
            complementarity: 0.0,
        };
        for (j, &slope) in slopes.iter().enumerate() {
            let below = x[j] - problem.lower()[j];
            let above = problem.upper()[j] - x[j];
            residuals.add_violation(-below.min(above), sizes[j]);
            // A slope is small if it is so among its terms, or if following it gains nothing.
            let room = if slope > 0.0 { below } else { above };
            if room > 0.0 && slope != 0.0 {
                let gain = slope.abs() * room.min(sizes[j]) / objective_scale;
                let residual = gain.min(slope.abs() / slope_terms[j]);
                residuals.stationarity = worse(residuals.stationarity, residual);
            }
        }
        let mut row_terms = vec![0.0; weights.len()];
        jacobian.add_product(&sizes, &mut row_terms);
        let (lower, upper) = limits(problem);
        for (i, &weight) in weights.iter().enumerate() {
            let value = rows.values[i];
            let scale = row_terms[i].max(value.abs()).max(scales.constraints[i]);
            residuals.add_violation(rows.excess[i].abs(), scale);
            let slack = if weight > 0.0 {
                upper[i] - value
            } else {
                value - lower[i]
            };
            let slack = slack.clamp(0.0, scale);
            let residual = (weight.abs() * slack / objective_scale).min(slack / scale);
            residuals.complementarity = worse(residuals.complementarity, residual);
        }
        residuals
    }

    fn add_violation(&mut self, violation: f64, scale: f64) {
        self.violation = worse(self.violation, violation);
        self.feasibility = worse(self.feasibility, violation / scale);
    }

    pub(super) fn largest(&self) -> f64 {
        (self.feasibility.max(self.stationarity)).max(self.complementarity)
    }
}

/// Adds `(|S| + |J|ᵀ |W| |J|) sizes` to `totals`.
fn add_magnitudes(hessian: &Hessian, sizes: &[f64], totals: &mut [f64]) {
    // The diagonal counts twice, which is no matter for a scale.
    let add_symmetric = |triangle: &SparseMatrix, x: &[f64], y: &mut [f64]| {
        let triangle = magnitudes(triangle);
        triangle.add_product(x, y);
        triangle.add_transposed_product(x, y);
    };
    add_symmetric(hessian.sparse(), sizes, totals);
    if let Some(low_rank) = hessian.low_rank() {
        let rows = magnitudes(low_rank.rows());
        let mut inner = vec![0.0; rows.rows()];
        let mut weighted = inner.clone();
        rows.add_product(sizes, &mut inner);
        add_symmetric(low_rank.weights(), &inner, &mut weighted);
        rows.add_transposed_product(&weighted, totals);
    }
}
