//! The trust-region step `(H + λ I)⁻¹ b` (Moré and Sorensen, SIAM J. Sci. Stat. Comput. 4, 1983).
//!
//! Conjugate gradients with an exact preconditioner only cut the Newton step short at the radius.
//! If one direction of little curvature makes up most of that step, all others get nowhere. Damping
//! shortens that direction alone.

use crate::curvature::Quadratic;
use crate::linalg::{Adjustment, CgEnd, CgTarget, ConjugateGradients};
use crate::steps::ReducedSystem;
use crate::vector;

/// The most values of `λ` that are tried, at a factorization each.
const MOST_TRIES: usize = 5;

/// A step whose length is within this factor of the radius is near enough.
const NEAR: f64 = 1.5;

/// The relative residual of each solve, and the most iterations for it.
const RESIDUAL: f64 = 1e-3;
const MOST_ITERATIONS: usize = 50;

/// The workspace of the search for `λ`.
pub(crate) struct DampedStep {
    best: Vec<f64>,
    product: Vec<f64>,
}

impl DampedStep {
    pub(crate) fn new(size: usize) -> Self {
        Self {
            best: Vec::with_capacity(size),
            product: Vec::with_capacity(size),
        }
    }

    /// The better, by the model, of the step with which `cg` has reached the radius on `H s = b`,
    /// and a damped one. Leaves `system` fit for products without adjustment.
    pub(crate) fn improve(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        system: &mut ReducedSystem,
        cg: &mut ConjugateGradients,
        b: &[f64],
        radius: f64,
    ) -> &[f64] {
        cg.step().clone_into(&mut self.best);
        let slope_left = vector::dot(cg.residual(), cg.step());
        let mut decrease = 0.5 * (vector::dot(b, cg.step()) + slope_left);
        // At the solution the residual is λ times the step.
        let mut damping = slope_left / radius / radius;
        let mut below = 0.0;
        let mut above = f64::INFINITY;
        let target = CgTarget::new(RESIDUAL * vector::norm(b)).at_most(MOST_ITERATIONS);
        for _ in 0..MOST_TRIES {
            if !(damping > below && damping < above) {
                break;
            }
            system.prepare(model, &Adjustment::default().shifted(damping));
            if system.solve(model, cg, b, target).end == CgEnd::NegativeCurvature {
                below = damping;
                damping = (4.0 * damping).min((damping * above).sqrt());
                continue;
            }
            let (step, length) = (cg.step(), vector::norm(cg.step()));
            let linear = vector::dot(b, step);
            let fraction = (radius / length).min(1.0);
            let quadratic = linear - vector::dot(cg.residual(), step) - damping * length * length;
            let gained = fraction * (linear - 0.5 * fraction * quadratic);
            if gained > decrease {
                decrease = gained;
                self.best.copy_from_slice(step);
                vector::scale(&mut self.best, fraction);
            }
            if (radius / NEAR..=radius * NEAR).contains(&length) {
                break;
            }
            *(if length > radius {
                &mut below
            } else {
                &mut above
            }) = damping;
            // Newton's method on 1/‖s(λ)‖, which is almost linear.
            step.clone_into(&mut self.product);
            system.precondition(&mut self.product);
            damping += length * length / vector::dot(step, &self.product) * (length / radius - 1.0);
            if damping <= below {
                damping = (below * above).sqrt().max(0.1 * above);
            }
        }
        system.restrict(model, &Adjustment::default());
        &self.best
    }
}
