//! The plane in which the trust-region subproblem is solved (Figure 5 of the paper).

use super::plane;
use super::scaling::Scaling;
use crate::curvature::{CurvatureModel, Quadratic};
use crate::linalg::{CgEnd, CgTarget, ConjugateGradients};
use crate::run::Run;
use crate::steps::ReducedSystem;
use crate::{Error, Preconditioner, vector};

/// The relative residual of an inexact Newton step (§6).
const INEXACT: f64 = 0.005;

/// That on a secant model, which learns nothing of the variables that a loose solve leaves out:
/// those near a bound, whose scaled slopes are small.
const SECANT: f64 = 1e-6;

/// The most iterations on a complete factorization. The first is the Newton step, or if the factor
/// is shifted they magnify the negative eigenvalues so that those show at once.
const MOST_FACTORIZED: usize = 30;

/// Negative curvature below this fraction of that along the gradient is the rounding of a singular
/// matrix.
const LEAST_CURVATURE: f64 = 1e-10;

/// The relative residual of a search for negative curvature from a random vector.
const SEARCH: f64 = 1e-6;

/// The signs of the slopes do alone if they curve down by this fraction of the other direction.
const ENOUGH_CURVATURE: f64 = 0.9;

/// A second direction within this sine of the first is rounding error.
const LEAST_SINE: f64 = 1e-8;

/// A scaled vector, and the model's matrix times it.
pub(super) struct Ray {
    pub(super) vector: Vec<f64>,
    pub(super) product: Vec<f64>,
}

impl Ray {
    pub(super) fn new(size: usize) -> Self {
        Self {
            vector: vec![0.0; size],
            product: vec![0.0; size],
        }
    }

    /// The curvature along it.
    pub(super) fn curvature(&self) -> f64 {
        vector::dot(&self.vector, &self.product)
    }

    /// Brings the product up to date.
    pub(super) fn multiply(&mut self, system: &mut ReducedSystem, model: &mut Quadratic<'_, '_>) {
        system.product(model, &self.vector, &mut self.product);
    }

    fn clear(&mut self) {
        self.vector.fill(0.0);
        self.product.fill(0.0);
    }

    /// Makes the vector a unit one, or zero if it is no longer than `least`, and multiplies it.
    fn normalize(&mut self, least: f64, system: &mut ReducedSystem, model: &mut Quadratic<'_, '_>) {
        let length = vector::norm(&self.vector);
        if length > least && length.is_normal() {
            vector::scale(&mut self.vector, length.recip());
            self.multiply(system, model);
        } else {
            self.clear();
        }
    }
}

pub(super) struct Subspace {
    pub(super) system: ReducedSystem,
    cg: ConjugateGradients,
    is_exact: bool,
    is_published: bool,
    /// The unit vector down the scaled gradient.
    pub(super) steepest: Ray,
    /// Orthonormal, or zero.
    basis: [Ray; 2],
}

impl Subspace {
    pub(super) fn new(
        run: &Run<'_>,
        curvature: &CurvatureModel,
        is_published: bool,
    ) -> Result<Self, Error> {
        let size = run.size();
        Ok(Self {
            system: ReducedSystem::new(run, curvature)?,
            cg: ConjugateGradients::new(size),
            is_exact: run.preconditioner() == Some(Preconditioner::Cholesky),
            is_published,
            steepest: Ray::new(size),
            basis: [Ray::new(size), Ray::new(size)],
        })
    }

    /// Spans the scaled gradient and the Newton step if the model is convex. Otherwise spans the
    /// direction of negative curvature and the scaled signs of the slopes, or the step before it.
    pub(super) fn span(&mut self, model: &mut Quadratic<'_, '_>, scaling: &Scaling) {
        self.system.select(|_| true);
        self.system.prepare(model, &scaling.adjustment());
        vector::update(&mut self.steepest.vector, &scaling.gradient, |_, g| -g);
        self.steepest.normalize(0.0, &mut self.system, model);
        let is_convex = self.find_newton_or_negative(model, scaling);
        let [first, second] = &mut self.basis;
        first.normalize(0.0, &mut self.system, model);
        if is_convex || vector::max_norm(&second.vector) == 0.0 || self.is_published {
            second.vector.copy_from_slice(&self.steepest.vector);
        }
        if !is_convex && !self.is_published {
            // What conjugate gradients had gained by then serves all the other variables.
            second.normalize(0.0, &mut self.system, model);
        } else if !is_convex {
            vector::update(&mut second.vector, &scaling.scales, |down, scale| {
                scale.copysign(down)
            });
            second.normalize(0.0, &mut self.system, model);
            if second.curvature() < ENOUGH_CURVATURE * first.curvature().min(0.0) {
                first.clear();
            }
        }
        // Twice is enough to make nearly parallel vectors orthogonal.
        for _ in 0..2 {
            let along = vector::dot(&first.vector, &second.vector);
            vector::add_scaled(&mut second.vector, -along, &first.vector);
        }
        second.normalize(LEAST_SINE, &mut self.system, model);
    }

    /// The paper's modified conjugate gradients. Leaves in the first direction a Newton step and
    /// says `true`, or else a direction of negative curvature, with the step until then in the second.
    fn find_newton_or_negative(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        scaling: &Scaling,
    ) -> bool {
        let forcing = if model.curvature.is_faithful() {
            INEXACT
        } else {
            SECANT
        };
        let mut target = CgTarget::new(forcing);
        if self.is_exact {
            target = target.at_most(MOST_FACTORIZED);
        }
        let mut end = (self
            .system
            .solve(model, &mut self.cg, &self.steepest.vector, target))
        .end;
        let is_first_direction = vector::max_norm(self.cg.step()) == 0.0;
        self.basis[0].vector.copy_from_slice(self.cg.step());
        let spare = &mut self.basis[1];
        if self.is_exact && !self.system.is_factorized() && end != CgEnd::NegativeCurvature {
            // The factorization has seen what the gradient has no part in.
            for (i, (entry, scale)) in spare.vector.iter_mut().zip(&scaling.scales).enumerate() {
                *entry = scale * vector::scatter(i, 0);
            }
            target.residual = SEARCH * vector::norm(&spare.vector);
            end = self
                .system
                .solve(model, &mut self.cg, &spare.vector, target)
                .end;
        }
        if end != CgEnd::NegativeCurvature {
            return true;
        }
        spare.vector.copy_from_slice(self.cg.direction());
        spare.normalize(0.0, &mut self.system, model);
        let is_convex = !is_first_direction
            && spare.curvature() >= -LEAST_CURVATURE * self.steepest.curvature().abs();
        if !is_convex {
            self.basis.swap(0, 1);
        }
        is_convex
    }

    /// Overwrites `step` with the model's minimizer in the plane, within `radius`.
    pub(super) fn minimize(&self, scaling: &Scaling, radius: f64, step: &mut Ray) {
        let [first, second] = &self.basis;
        let across = vector::dot(&first.product, &second.vector);
        let slopes = [first, second].map(|d| vector::dot(&scaling.gradient, &d.vector));
        let weights = plane::minimize(
            [first.curvature(), across, second.curvature()],
            slopes,
            radius,
        );
        step.clear();
        for (direction, weight) in self.basis.iter().zip(weights) {
            vector::add_scaled(&mut step.vector, weight, &direction.vector);
            vector::add_scaled(&mut step.product, weight, &direction.product);
        }
    }
}
