//! The plane in which the trust-region subproblem is solved (Figure 5 of the paper).

use super::plane;
use super::scaling::Scaling;
use crate::driver::Run;
use crate::linalg::{CgEnd, CgTarget, ConjugateGradients};
use crate::parts::{CurvatureModel, Quadratic, ReducedSystem};
use crate::{Error, Preconditioner, vector};

/// The relative residual of an inexact Newton step (§6).
const INEXACT: f64 = 0.005;

/// That on a secant model, which learns nothing of the variables that a loose solve leaves out:
/// those near a bound, whose scaled slopes are small.
const SECANT: f64 = 1e-6;

/// That of an exact one, where conjugate gradients just refine what the factorization gives.
const EXACT: f64 = 1e-10;

/// The most iterations on a shifted factorization, which magnifies the negative eigenvalues so that
/// they show at once.
const MOST_SHIFTED: usize = 30;

/// The signs of the slopes do alone if they curve down by this share of the other direction.
const ENOUGH_CURVATURE: f64 = 0.9;

/// A second direction within this sine of the first is rounding error.
const LEAST_SINE: f64 = 1e-8;

/// A scaled vector, and the model's matrix times it.
pub(super) struct Direction {
    pub(super) vector: Vec<f64>,
    pub(super) image: Vec<f64>,
}

impl Direction {
    pub(super) fn new(size: usize) -> Self {
        Self {
            vector: vec![0.0; size],
            image: vec![0.0; size],
        }
    }

    /// The curvature along it.
    pub(super) fn bend(&self) -> f64 {
        vector::dot(&self.vector, &self.image)
    }

    /// Brings the image up to date.
    pub(super) fn multiply(&mut self, system: &mut ReducedSystem, model: &mut Quadratic<'_, '_>) {
        system.product(model, &self.vector, &mut self.image);
    }

    fn clear(&mut self) {
        self.vector.fill(0.0);
        self.image.fill(0.0);
    }

    /// Makes the vector a unit one, or zero if it is no longer than `least`, and multiplies it.
    fn normalize(&mut self, least: f64, system: &mut ReducedSystem, model: &mut Quadratic<'_, '_>) {
        let length: f64 = vector::norm(&self.vector);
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
    pub(super) cg: ConjugateGradients,
    is_exact: bool,
    /// The unit vector down the scaled gradient.
    pub(super) steepest: Direction,
    /// Orthonormal, or zero.
    basis: [Direction; 2],
}

impl Subspace {
    pub(super) fn new(run: &Run<'_>, curvature: &CurvatureModel) -> Result<Self, Error> {
        let size: usize = run.size();
        Ok(Self {
            system: ReducedSystem::new(run, curvature)?,
            cg: ConjugateGradients::new(size),
            is_exact: run.preconditioner() == Some(Preconditioner::Cholesky),
            steepest: Direction::new(size),
            basis: [Direction::new(size), Direction::new(size)],
        })
    }

    /// Spans the scaled gradient and the Newton step if the model is convex. Otherwise spans the
    /// scaled signs of the slopes and a direction of negative curvature.
    pub(super) fn span(&mut self, model: &mut Quadratic<'_, '_>, scaling: &Scaling) {
        self.system.select(|_| true);
        self.system.prepare(model, &scaling.adjustment());
        vector::update(&mut self.steepest.vector, &scaling.gradient, |_, g| -g);
        self.steepest.normalize(0.0, &mut self.system, model);
        let is_convex: bool = self.find_newton_or_negative(model, scaling);
        let [first, second]: &mut [Direction; 2] = &mut self.basis;
        first.normalize(0.0, &mut self.system, model);
        second.vector.copy_from_slice(&self.steepest.vector);
        if !is_convex && !model.run.has_published_rules() {
            // What conjugate gradients had gained by then serves all the other variables.
            if vector::max_norm(self.cg.step()) > 0.0 {
                second.vector.copy_from_slice(self.cg.step());
                second.normalize(0.0, &mut self.system, model);
            }
        } else if !is_convex {
            vector::update(&mut second.vector, &scaling.scales, |down, scale| {
                scale.copysign(down)
            });
            second.normalize(0.0, &mut self.system, model);
            if second.bend() < ENOUGH_CURVATURE * first.bend().min(0.0) {
                first.clear();
            }
        }
        // Twice is enough to make nearly parallel vectors orthogonal.
        for _ in 0..2 {
            let along: f64 = vector::dot(&first.vector, &second.vector);
            vector::add_scaled(&mut second.vector, -along, &first.vector);
        }
        second.normalize(LEAST_SINE, &mut self.system, model);
    }

    /// The paper's modified conjugate gradients. Leaves in the first direction a Newton step and
    /// says `true`, or else a direction of negative curvature.
    fn find_newton_or_negative(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        scaling: &Scaling,
    ) -> bool {
        let is_shifted: bool = self.is_exact && !self.system.is_factorized();
        let mut target: CgTarget = match self.is_exact {
            true => CgTarget::new(EXACT).at_most(MOST_SHIFTED),
            false if model.curvature.is_faithful() => CgTarget::new(INEXACT),
            false => CgTarget::new(SECANT),
        };
        let [found, spare]: [&mut [f64]; 2] = self.basis.each_mut().map(|d| &mut d.vector[..]);
        let mut end: CgEnd =
            (self
                .system
                .solve(model, &mut self.cg, &self.steepest.vector, target))
            .end;
        found.copy_from_slice(self.cg.step());
        if is_shifted && end != CgEnd::NegativeCurvature {
            // The factorization has seen what the gradient has no part in.
            for (i, (entry, scale)) in spare.iter_mut().zip(&scaling.scales).enumerate() {
                *entry = scale * vector::scatter(i, 0);
            }
            target.residual *= vector::norm(spare);
            end = self.system.solve(model, &mut self.cg, spare, target).end;
        }
        if end == CgEnd::NegativeCurvature {
            found.copy_from_slice(self.cg.direction());
        }
        end != CgEnd::NegativeCurvature
    }

    /// Overwrites `step` with the model's minimizer in the plane, within `radius`.
    pub(super) fn minimize(&self, scaling: &Scaling, radius: f64, step: &mut Direction) {
        let [first, second]: &[Direction; 2] = &self.basis;
        let across: f64 = vector::dot(&first.image, &second.vector);
        let slopes: [f64; 2] = [first, second].map(|d| vector::dot(&scaling.gradient, &d.vector));
        let weights: [f64; 2] =
            plane::minimize([first.bend(), across, second.bend()], slopes, radius);
        step.clear();
        for (direction, weight) in self.basis.iter().zip(weights) {
            vector::add_scaled(&mut step.vector, weight, &direction.vector);
            vector::add_scaled(&mut step.image, weight, &direction.image);
        }
    }
}
