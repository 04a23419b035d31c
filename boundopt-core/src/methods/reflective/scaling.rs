//! The affine scaling of Coleman and Li, under which the bounds drop out of the optimality
//! conditions. A step `s` is `D⁻¹ ŝ`, and its model is `ĝᵀŝ + ½ ŝᵀ(D⁻¹ H D⁻¹ + Ĉ) ŝ`.

use crate::linalg::Adjustment;
use crate::problem::{Bounds, Point};
use crate::vector;

/// A bound further away than this multiple of the variable's size counts as none, or that
/// variable would take the whole trust region.
const FAR: f64 = 1e6;

pub(super) struct Scaling {
    /// `D⁻¹`: the root of the distance to the bound that each slope points at, or 1 without one.
    pub(super) scales: Vec<f64>,
    /// `Ĉ`: the slope's magnitude where there is such a bound.
    addends: Vec<f64>,
    /// `ĝ = D⁻¹ g`.
    pub(super) gradient: Vec<f64>,
    /// The bounds on `ŝ`.
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Scaling {
    pub(super) fn new(size: usize) -> Self {
        Self {
            scales: vec![0.0; size],
            addends: vec![0.0; size],
            gradient: vec![0.0; size],
            lower: vec![0.0; size],
            upper: vec![0.0; size],
        }
    }

    pub(super) fn update(&mut self, bounds: Bounds<'_>, point: &Point) {
        for (i, (&x, &slope)) in point.x.iter().zip(&point.gradient).enumerate() {
            let below = x - bounds.lower[i];
            let above = bounds.upper[i] - x;
            let distance = match slope {
                0.0 => below.max(above),
                _ => bounds.room(i, x, -slope),
            };
            let is_near = distance <= FAR * x.abs().max(1.0);
            let scale = if is_near { distance.sqrt() } else { 1.0 };
            self.scales[i] = scale;
            self.gradient[i] = scale * slope;
            self.addends[i] = if is_near { slope.abs() } else { 0.0 };
            self.lower[i] = -below / scale;
            self.upper[i] = above / scale;
            if scale == 0.0 {
                // The variable stays where it is, and its row must not make the matrix singular.
                self.addends[i] = 1.0;
                self.lower[i] = f64::MIN;
                self.upper[i] = f64::MAX;
            }
        }
    }

    /// The change from `H` to the scaled model's matrix.
    pub(super) fn adjustment(&self) -> Adjustment<'_> {
        (Adjustment::default().scaled(&self.scales)).plus_diagonal(&self.addends)
    }

    /// The bounds on a scaled step.
    pub(super) fn limits(&self) -> Bounds<'_> {
        Bounds {
            lower: &self.lower,
            upper: &self.upper,
        }
    }

    /// `½ sᵀC s`, which the model has and the objective has not.
    pub(super) fn penalty(&self, step: &[f64]) -> f64 {
        let [sum] = vector::sums(
            [step, &self.addends],
            #[inline(always)]
            |[step, addend]| [addend * step * step],
        );
        0.5 * sum
    }

    /// The length of a scaled step that moves each variable by its size, or to its bound.
    pub(super) fn natural_radius(&self, x: &[f64]) -> f64 {
        vector::norm_of(x.len(), |i| match self.addends[i] {
            0.0 => x[i].abs().max(1.0) / self.scales[i].max(1.0),
            _ => self.scales[i].min(x[i].abs().max(1.0) / self.scales[i]),
        })
    }
}
