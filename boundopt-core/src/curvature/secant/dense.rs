//! The four dense updates of Conn, Gould and Toint, Math. Comp. 50, 1988, §5.

use super::{Rules, Secant};
use crate::{Curvature, Error, vector};

/// The most variables: the matrix then takes 32 MB, and each product milliseconds.
const MOST_VARIABLES: usize = 2000;

/// An update is skipped if it would add curvature beyond this multiple of the Hessian's size:
/// (5.1) for BFGS and DFP, and the limit on the correction for SR1.
const MOST_GROWTH: f64 = 1e8;

/// Curvature below this fraction of the matrix's size is lost in its rounding, so it begins anew.
const LEAST_VISIBLE: f64 = 1e-13;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Formula {
    Bfgs,
    Dfp,
    Psb,
    Sr1,
}

/// A full symmetric matrix under one of the updates.
pub(crate) struct DenseSecant {
    formula: Formula,
    rules: Rules,
    /// Both triangles, by rows.
    entries: Vec<f64>,
    /// `B s`, and then the residual `r = y − B s` for the formulas that use it.
    product: Vec<f64>,
    is_blank: bool,
}

impl DenseSecant {
    /// The identity, to be updated as `curvature` says.
    pub(crate) fn new(curvature: Curvature, size: usize, rules: Rules) -> Result<Self, Error> {
        let refusal = |rule: String| Err(Error::invalid_setting("curvature", curvature, rule));
        let formula = match curvature {
            Curvature::Bfgs => Formula::Bfgs,
            Curvature::Dfp => Formula::Dfp,
            Curvature::Psb => Formula::Psb,
            Curvature::Sr1 => Formula::Sr1,
            _ => return refusal("a dense secant update is needed here".to_owned()),
        };
        if size > MOST_VARIABLES {
            return refusal(format!(
                "a dense update takes at most {MOST_VARIABLES} variables and the problem has \
                 {size}; use Curvature::Lbfgs"
            ));
        }
        let mut secant = Self {
            formula,
            rules,
            entries: vec![0.0; size * size],
            product: vec![0.0; size],
            is_blank: true,
        };
        secant.reset(1.0);
        Ok(secant)
    }

    /// Row `index` of the matrix.
    pub(crate) fn row(&self, index: usize) -> &[f64] {
        let size = self.product.len();
        &self.entries[index * size..][..size]
    }

    /// The size against which the safeguards measure, after scaling a blank or outdated matrix
    /// to the pair (Shanno and Phua, Math. Programming 14, 1978).
    fn resize(&mut self, step: &[f64], change: &[f64]) -> f64 {
        if self.rules == Rules::Published {
            return 1.0;
        }
        let size = vector::largest(step.len(), |i| self.row(i)[i].abs());
        let shown = vector::norm(change) / vector::norm(step);
        if shown.is_normal() && (self.is_blank || shown < LEAST_VISIBLE * size) {
            self.reset(shown);
            return shown;
        }
        vector::larger(shown, size)
    }

    /// `B += α a aᵀ + β (a bᵀ + b aᵀ) + γ b bᵀ` for `b` the product, unless a weight is not finite.
    fn correct(&mut self, a: &[f64], [alpha, beta, gamma]: [f64; 3]) -> bool {
        let b = &self.product;
        let long_a = vector::max_norm(a);
        let long_b = vector::max_norm(b);
        let largest = (alpha.abs() * long_a + 2.0 * beta.abs() * long_b) * long_a
            + gamma.abs() * long_b * long_b;
        if !largest.is_finite() {
            return false;
        }
        for (i, row) in self.entries.chunks_exact_mut(a.len()).enumerate() {
            // Each term is symmetric in i and j to the bit.
            for ((entry, a_j), b_j) in row.iter_mut().zip(a).zip(b) {
                *entry +=
                    alpha * (a[i] * a_j) + beta * (a[i] * b_j + b[i] * a_j) + gamma * (b[i] * b_j);
            }
        }
        self.is_blank = false;
        true
    }
}

impl Secant for DenseSecant {
    fn update(&mut self, step: &[f64], change: &[f64]) -> bool {
        let most = MOST_GROWTH * self.resize(step, change);
        let quadratic = vector::dot(step, change);
        let is_convex = quadratic > 0.0 && vector::dot(change, change) <= most * quadratic;
        let mut product = std::mem::take(&mut self.product);
        self.product(step, &mut product);
        if self.formula != Formula::Bfgs {
            vector::scale_and_add(&mut product, -1.0, change);
        }
        let along = vector::dot(&product, step);
        self.product = product;
        match self.formula {
            Formula::Bfgs => {
                is_convex
                    && along > 0.0
                    && self.correct(change, [1.0 / quadratic, 0.0, -1.0 / along])
            }
            Formula::Dfp => {
                is_convex
                    && self.correct(
                        change,
                        [-along / quadratic / quadratic, 1.0 / quadratic, 0.0],
                    )
            }
            Formula::Psb => {
                let square = vector::dot(step, step);
                square > 0.0 && self.correct(step, [-along / square / square, 1.0 / square, 0.0])
            }
            Formula::Sr1 => {
                let square = vector::dot(&self.product, &self.product);
                square > 0.0
                    && square <= most * along.abs()
                    && self.correct(step, [0.0, 0.0, 1.0 / along])
            }
        }
    }

    fn product(&mut self, x: &[f64], product: &mut [f64]) {
        let rows = self.entries.chunks_exact(x.len().max(1));
        for (entry, row) in product.iter_mut().zip(rows) {
            *entry = vector::dot(row, x);
        }
    }

    fn reset(&mut self, scale: f64) {
        let scale = match self.rules {
            Rules::Measured => scale,
            Rules::Published => 1.0,
        };
        self.entries.fill(0.0);
        for entry in self.entries.iter_mut().step_by(self.product.len() + 1) {
            *entry = scale;
        }
        self.is_blank = true;
    }

    fn is_blank(&self) -> bool {
        self.is_blank
    }
}
