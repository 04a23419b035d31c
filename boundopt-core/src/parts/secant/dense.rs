//! The four dense updates of Conn, Gould and Toint, Math. Comp. 50, 1988, §5.

use super::{Secant, Sizing};
use crate::{Curvature, Error, vector};

/// The most variables: the matrix then takes 32 MB, and each product milliseconds.
const MOST_VARIABLES: usize = 2000;

/// An update is skipped if it would add curvature beyond this multiple of the Hessian's size:
/// (5.1) for BFGS and DFP, and the limit on the correction for SR1.
const MOST_GROWTH: f64 = 1e8;

/// Curvature below this share of the matrix's size is lost in its rounding, so it begins anew.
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
    sizing: Sizing,
    /// Both triangles, by rows.
    entries: Vec<f64>,
    /// `B s`, and then the residual `r = y − B s` for the formulas that use it.
    image: Vec<f64>,
    is_blank: bool,
}

impl DenseSecant {
    /// The identity, to be updated as `curvature` says.
    pub(crate) fn new(curvature: Curvature, size: usize, sizing: Sizing) -> Result<Self, Error> {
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
            sizing,
            entries: vec![0.0; size * size],
            image: vec![0.0; size],
            is_blank: true,
        };
        secant.reset(1.0);
        Ok(secant)
    }

    /// Row `index` of the matrix.
    pub(crate) fn row(&self, index: usize) -> &[f64] {
        let size = self.image.len();
        &self.entries[index * size..][..size]
    }

    /// The size against which the safeguards measure, after scaling a blank or outdated matrix
    /// to the pair (Shanno and Phua, Math. Programming 14, 1978).
    fn resize(&mut self, step: &[f64], change: &[f64]) -> f64 {
        if self.sizing == Sizing::Unit {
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

    /// `B += α a aᵀ + β (a bᵀ + b aᵀ) + γ b bᵀ` for `b` the image, unless a weight is not finite.
    fn correct(&mut self, a: &[f64], [alpha, beta, gamma]: [f64; 3]) -> bool {
        let b = &self.image;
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
        let bend = vector::dot(step, change);
        let is_convex = bend > 0.0 && vector::dot(change, change) <= most * bend;
        let mut image = std::mem::take(&mut self.image);
        self.product(step, &mut image);
        if self.formula != Formula::Bfgs {
            vector::scale_and_add(&mut image, -1.0, change);
        }
        let along = vector::dot(&image, step);
        self.image = image;
        match self.formula {
            Formula::Bfgs => {
                is_convex && along > 0.0 && self.correct(change, [1.0 / bend, 0.0, -1.0 / along])
            }
            Formula::Dfp => {
                is_convex && self.correct(change, [-along / bend / bend, 1.0 / bend, 0.0])
            }
            Formula::Psb => {
                let square = vector::dot(step, step);
                square > 0.0 && self.correct(step, [-along / square / square, 1.0 / square, 0.0])
            }
            Formula::Sr1 => {
                let square = vector::dot(&self.image, &self.image);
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
        let scale = match self.sizing {
            Sizing::Measured => scale,
            Sizing::Unit => 1.0,
        };
        self.entries.fill(0.0);
        for entry in self.entries.iter_mut().step_by(self.image.len() + 1) {
            *entry = scale;
        }
        self.is_blank = true;
    }

    fn is_blank(&self) -> bool {
        self.is_blank
    }
}
