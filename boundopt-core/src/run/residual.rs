//! The optimality and the violation that a run reports.

use crate::problem::{Bounds, Point};
use crate::sparse::SparseMatrix;
use crate::{Problem, vector};

/// A constraint may miss its range by this fraction of its terms through rounding.
const ROUNDING: f64 = 1e-13;

/// How good an iterate is.
#[derive(Clone, Copy, Default)]
pub(super) struct Quality {
    pub(super) optimality: f64,
    pub(super) violation: f64,
    /// The part of the violation that rounding does not account for.
    pub(super) excess: f64,
}

/// The workspace of the KKT residual.
pub(super) struct Residual {
    /// The Jacobian, at whichever point the run last needed it.
    pub(super) jacobian: SparseMatrix,
    /// The Lagrangian's gradient there.
    pub(super) slopes: Vec<f64>,
}

impl Residual {
    pub(super) fn new(jacobian: &SparseMatrix) -> Self {
        Self {
            jacobian: jacobian.clone(),
            slopes: vec![0.0; jacobian.columns()],
        }
    }

    /// The KKT residual at `point`, where the Jacobian is up to date. The projected step of the
    /// constraints along their duals covers complementarity and the duals' signs.
    pub(super) fn quality(
        &mut self,
        point: &Point,
        bounds: Bounds<'_>,
        ranges: Bounds<'_>,
    ) -> Quality {
        point.lagrangian_gradient(&self.jacobian, &mut self.slopes);
        let stationarity = match vector::is_finite(&self.slopes) {
            true => bounds.optimality(&point.x, &self.slopes),
            false => f64::INFINITY,
        };
        let excess = |row: usize| match ranges.miss(row, point.constraints[row]) {
            ..=0.0 => 0.0,
            miss => {
                let terms =
                    point.constraints[row].abs() + self.jacobian.row_magnitude(row, &point.x);
                miss - ROUNDING * terms.min(f64::MAX)
            }
        };
        Quality {
            optimality: stationarity.max(ranges.optimality(&point.constraints, &point.duals)),
            violation: ranges.violation(&point.constraints),
            excess: vector::largest(point.constraints.len(), excess),
        }
    }
}

/// Brings `jacobian` up to date at `x`, and says whether it is finite. A slope along a fixed
/// variable that is not, as that of `√x` at 0, becomes zero.
pub(super) fn fill_jacobian(
    problem: &mut dyn Problem,
    x: &[f64],
    bounds: Bounds<'_>,
    jacobian: &mut SparseMatrix,
) -> bool {
    problem.jacobian(x, jacobian);
    if vector::is_finite(jacobian.values()) {
        return true;
    }
    let (pattern, values) = jacobian.split_mut();
    for (&j, value) in pattern.indices().iter().zip(values) {
        if !value.is_finite() && bounds.lower[j as usize] == bounds.upper[j as usize] {
            *value = 0.0;
        }
    }
    vector::is_finite(jacobian.values())
}
