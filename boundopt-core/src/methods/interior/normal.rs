//! The normal step: a dogleg towards the least squares of the linearized constraints.

use super::barrier_problem::{BarrierProblem, Direction};
use super::composite::scaled_norm;
use super::newton::Context;
use crate::vector;

/// What makes inconsistent linearized constraints a regular least-squares problem.
const DAMPING: f64 = 1e-10;

/// The fraction of the allowed way to the boundary that leaves room for a tangential step.
const BOUNDARY_FRACTION: f64 = 0.9;

#[derive(Default)]
pub(super) struct NormalStep {
    pub(super) step: Vec<f64>,
    /// The minimizer along the scaled steepest descent, and the shortest minimizer of all.
    cauchy: Vec<f64>,
    newton: Direction,
    dogleg: Vec<f64>,
}

impl NormalStep {
    /// Finds the two ends, with the system's diagonal set to the region's metric.
    pub(super) fn prepare(&mut self, context: &mut Context<'_, '_>, scales: &[f64]) -> Option<()> {
        let problem = &*context.problem;
        for vector in [&mut self.step, &mut self.cauchy] {
            vector.clear();
            vector.resize(scales.len(), 0.0);
        }
        if !problem.has_constraints() {
            return Some(());
        }
        for (row, (residual, unit)) in problem.residuals.iter().zip(problem.units()).enumerate() {
            let weight = residual / unit / unit;
            problem.now.jacobian.add_row(row, -weight, &mut self.cauchy);
            self.cauchy[problem.variables + row] = weight;
        }
        for (entry, scale) in self.cauchy.iter_mut().zip(scales) {
            *entry *= scale * scale;
        }
        let speed = problem.row_norm(|row| problem.row_change(row, &self.cauchy));
        let length = (scaled_norm(&self.cauchy, scales) / speed).powi(2);
        vector::scale(
            &mut self.cauchy,
            if length.is_finite() { length } else { 0.0 },
        );
        for damping in [0.0, DAMPING / problem.scale] {
            (context.system).factorize(context.run, context.problem, false, damping)?;
            context.problem.load_equations(&mut self.newton, |_| 0.0);
            self.newton.primal.fill(0.0);
            if context.solve(&mut self.newton) {
                return Some(());
            }
        }
        self.newton.primal.copy_from_slice(&self.cauchy);
        Some(())
    }

    /// Makes the step the better of the dogleg and the shortened Newton step, within `radius` and
    /// within `tau` of the boundary.
    pub(super) fn truncate(
        &mut self,
        problem: &BarrierProblem,
        scales: &[f64],
        radius: f64,
        tau: f64,
    ) {
        if !problem.has_constraints() {
            return;
        }
        let tau = BOUNDARY_FRACTION * tau;
        let shorten = |step: &mut Vec<f64>, whole: &[f64]| {
            let length =
                (problem.longest_after(&[], whole, tau)).min(radius / scaled_norm(whole, scales));
            step.clear();
            step.extend(whole.iter().map(|entry| length * entry));
            length
        };
        if shorten(&mut self.step, &self.newton.primal) == 1.0 {
            return;
        }
        if shorten(&mut self.dogleg, &self.cauchy) == 1.0 {
            vector::subtract(&mut self.dogleg, &self.newton.primal, &self.cauchy);
            // By the triangle inequality, this stays within the radius.
            let room =
                (radius - scaled_norm(&self.cauchy, scales)) / scaled_norm(&self.dogleg, scales);
            let length = problem
                .longest_after(&self.cauchy, &self.dogleg, tau)
                .min(room);
            vector::scale_and_add(&mut self.dogleg, length, &self.cauchy);
        }
        let left = |step: &[f64]| {
            problem.row_norm(|row| problem.residuals[row] + problem.row_change(row, step))
        };
        if left(&self.dogleg) < left(&self.step) {
            std::mem::swap(&mut self.step, &mut self.dogleg);
        }
    }
}
