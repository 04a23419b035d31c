//! The matrix of a small element, under symmetric rank-one updates.

use crate::vector;

/// The least cosine between a step and its residual at which the update has rank one. Below it the
/// update is Powell's symmetric Broyden one, which stays small. Among thousands of elements some always
/// have a cosine near zero, and one wild matrix spoils the step of all: on minsurfo, 10⁻⁸ takes five
/// times the evaluations.
const LEAST_COSINE: f64 = 0.1;

#[derive(Default)]
pub(super) struct Dense {
    /// The upper triangle by rows; empty until it is set.
    triangle: Vec<f64>,
}

/// The positions in an upper triangle, by rows.
fn positions(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(move |i| (i..size).map(move |j| (i, j)))
}

impl Dense {
    pub(super) fn triangle(&self) -> &[f64] {
        &self.triangle
    }

    /// Becomes the symmetric part of a full matrix. Entries that are not finite count as zero.
    pub(super) fn set(&mut self, size: usize, columns: &[f64]) {
        let entry = |(i, j): (usize, usize)| match [columns[i * size + j], columns[j * size + i]] {
            [a, b] if a.is_finite() && b.is_finite() => a.midpoint(b),
            [a, _] | [_, a] if a.is_finite() => a,
            _ => 0.0,
        };
        self.triangle.clear();
        self.triangle.reserve_exact(size * (size + 1) / 2);
        self.triangle.extend(positions(size).map(entry));
    }

    /// `y += B x`.
    pub(super) fn add_product(&self, x: &[f64], y: &mut [f64]) {
        for ((i, j), entry) in positions(x.len()).zip(&self.triangle) {
            y[i] += entry * x[j];
            if i != j {
                y[j] += entry * x[i];
            }
        }
    }

    /// Corrects the matrix, whose `residual` along `step` is `B s − y`.
    pub(super) fn update(&mut self, step: &[f64], residual: &[f64]) {
        let along = vector::dot(residual, step);
        let [residuals, steps] = [residual, step].map(|it| vector::dot(it, it));
        if !(residuals / steps).is_normal() {
            return;
        }
        let is_rank_one = along.abs() >= LEAST_COSINE * residuals.sqrt() * steps.sqrt();
        for ((i, j), entry) in positions(step.len()).zip(&mut self.triangle) {
            *entry -= if is_rank_one {
                residual[i] * residual[j] / along
            } else {
                let crossed = residual[i] * step[j] + step[i] * residual[j];
                (crossed - along / steps * step[i] * step[j]) / steps
            };
        }
    }
}
