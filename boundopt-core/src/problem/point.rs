//! An iterate.

use crate::sparse::SparseMatrix;

/// A point within the bounds, and what is known there. Everything is in the sense of minimizing.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Point {
    /// The variables.
    pub x: Vec<f64>,
    /// The objective.
    pub value: f64,
    /// The objective's gradient.
    pub gradient: Vec<f64>,
    /// The values of the general constraints.
    pub constraints: Vec<f64>,
    /// Their multipliers `y`, in the Lagrangian `f − yᵀc`: positive at a lower limit.
    pub duals: Vec<f64>,
}

impl Point {
    /// The origin, with room for this many variables and general constraints.
    pub fn zeros(variables: usize, constraints: usize) -> Self {
        Self {
            x: vec![0.0; variables],
            value: 0.0,
            gradient: vec![0.0; variables],
            constraints: vec![0.0; constraints],
            duals: vec![0.0; constraints],
        }
    }

    /// Overwrites `slopes` with `∇f − Jᵀy`, for the `jacobian` at this point.
    pub(crate) fn lagrangian_gradient(&self, jacobian: &SparseMatrix, slopes: &mut [f64]) {
        slopes.copy_from_slice(&self.gradient);
        for (row, &dual) in self
            .duals
            .iter()
            .enumerate()
            .filter(|(_, dual)| **dual != 0.0)
        {
            jacobian.add_row(row, -dual, slopes);
        }
    }

    /// Becomes a copy of `other`, in the memory that it has.
    pub fn copy_from(&mut self, other: &Self) {
        for (to, from) in [
            (&mut self.x, &other.x),
            (&mut self.gradient, &other.gradient),
        ] {
            if to.len() == from.len() {
                crate::vector::copy(to, from);
            } else {
                to.clone_from(from);
            }
        }
        self.value = other.value;
        self.constraints.clone_from(&other.constraints);
        self.duals.clone_from(&other.duals);
    }
}
