//! Preconditioned conjugate gradients, truncated at a trust region (Steihaug 1983).

use crate::vector;

/// A symmetric matrix `A`, with a positive definite approximation `M`.
pub trait LinearSystem {
    /// Overwrites `product` with `A x`.
    fn product(&mut self, x: &[f64], product: &mut [f64]);

    /// Overwrites `x` with `M⁻¹ x`. The default is `M = I`.
    fn precondition(&mut self, x: &mut [f64]) {
        let _ = x;
    }

    /// Asked after each iteration, with the step so far. `true` ends the solve.
    fn should_stop(&mut self, step: &[f64]) -> bool {
        let _ = step;
        false
    }
}

/// When conjugate gradients end.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CgTarget {
    /// The Euclidean norm of the residual that is small enough.
    pub residual: f64,
    /// The Euclidean norm that the step may not pass.
    pub radius: f64,
    /// The most iterations. Unless it is set, twice the number of unknowns, and ten more.
    pub max_iterations: Option<usize>,
}

impl CgTarget {
    /// Ends at a residual of this norm, with no trust region.
    pub fn new(residual: f64) -> Self {
        Self {
            residual,
            radius: f64::INFINITY,
            max_iterations: None,
        }
    }

    /// Sets the radius.
    #[must_use]
    pub fn within(mut self, radius: f64) -> Self {
        self.radius = radius;
        self
    }

    /// Sets the most iterations.
    #[must_use]
    pub fn at_most(mut self, iterations: usize) -> Self {
        self.max_iterations = Some(iterations);
        self
    }
}

/// Why conjugate gradients ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CgEnd {
    /// The residual is small enough.
    Converged,
    /// The step has reached the radius.
    Boundary,
    /// The last [direction](ConjugateGradients::direction) does not curve upwards. The step has
    /// followed it to the radius, if that is finite.
    NegativeCurvature,
    /// The iterations ran out, the system asked to stop, or a number was not finite.
    Unfinished,
}

/// What conjugate gradients did.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CgOutcome {
    /// Why they ended.
    pub end: CgEnd,
    /// The number of products with the matrix.
    pub iterations: usize,
}

/// The squared norm `rᵀM⁻¹r` of the residual, which does not depend on the unknowns' units.
#[derive(Clone, Copy)]
pub(crate) struct Energy {
    pub(crate) now: f64,
    first: f64,
}

impl Energy {
    /// Whether the norm has fallen to this `fraction` of the first. Where rounding has made the
    /// preconditioner indefinite, a negative energy is no norm, and only its size counts.
    pub(crate) fn has_fallen_to(self, fraction: f64) -> bool {
        self.now.abs() <= fraction * fraction * self.first && self.first.is_finite()
    }
}

/// A test of the residual, and of the step so far.
type EnergyTest<'a> = &'a mut dyn FnMut(Energy, &[f64]) -> bool;

/// Minimizes `½ sᵀA s − bᵀs` from `s = 0`, and holds the workspace for that.
#[derive(Clone, Debug)]
pub struct ConjugateGradients {
    step: Vec<f64>,
    residual: Vec<f64>,
    direction: Vec<f64>,
    /// The preconditioned residual, then the product with the direction.
    product: Vec<f64>,
}

impl ConjugateGradients {
    /// Room for systems of up to `size` unknowns.
    pub fn new(size: usize) -> Self {
        let room = || Vec::with_capacity(size);
        Self {
            step: room(),
            residual: room(),
            direction: room(),
            product: room(),
        }
    }

    /// The step `s` of the last solve.
    pub fn step(&self) -> &[f64] {
        &self.step
    }

    /// Its residual `b − A s`.
    pub fn residual(&self) -> &[f64] {
        &self.residual
    }

    /// Its last search direction.
    pub fn direction(&self) -> &[f64] {
        &self.direction
    }

    /// Iterates on `A s = b` until `target` is met.
    pub fn solve(
        &mut self,
        system: &mut dyn LinearSystem,
        b: &[f64],
        target: CgTarget,
    ) -> CgOutcome {
        self.iterate(system, b, target, None)
    }

    /// The same, but it has also converged when `is_enough` says so. A preconditioner may then be
    /// a projection, which gives zero for a residual that is not.
    pub(crate) fn solve_until(
        &mut self,
        system: &mut dyn LinearSystem,
        b: &[f64],
        target: CgTarget,
        is_enough: EnergyTest<'_>,
    ) -> CgOutcome {
        self.iterate(system, b, target, Some(is_enough))
    }

    fn iterate(
        &mut self,
        system: &mut dyn LinearSystem,
        b: &[f64],
        target: CgTarget,
        mut is_enough: Option<EnergyTest<'_>>,
    ) -> CgOutcome {
        for vector in [
            &mut self.step,
            &mut self.direction,
            &mut self.residual,
            &mut self.product,
        ] {
            vector::resize(vector, b.len());
        }
        vector::map(&mut self.step, |_| 0.0);
        vector::map(&mut self.direction, |_| 0.0);
        vector::copy(&mut self.residual, b);
        let most = target.max_iterations.unwrap_or(2 * b.len() + 10);
        let mut iterations: usize = 0;
        let mut last_energy = f64::INFINITY;
        let mut first_energy: Option<f64> = None;
        let mut is_preconditioned = true;
        let end = loop {
            if vector::norm(&self.residual) <= target.residual {
                break CgEnd::Converged;
            }
            if iterations >= most || (iterations > 0 && system.should_stop(&self.step)) {
                break CgEnd::Unfinished;
            }
            vector::copy(&mut self.product, &self.residual);
            if is_preconditioned {
                system.precondition(&mut self.product);
            }
            let energy = vector::dot(&self.residual, &self.product);
            let first = *first_energy.get_or_insert(energy);
            if (is_enough.as_mut())
                .is_some_and(|test| test(Energy { now: energy, first }, &self.step))
            {
                break CgEnd::Converged;
            }
            if !(energy > 0.0 && energy.is_finite()) {
                // Rounding has made the preconditioner indefinite. A plain step is better than none.
                if iterations == 0 && is_enough.is_none() && std::mem::take(&mut is_preconditioned)
                {
                    continue;
                }
                break CgEnd::Unfinished;
            }
            vector::scale_and_add(&mut self.direction, energy / last_energy, &self.product);
            last_energy = energy;
            system.product(&self.direction, &mut self.product);
            iterations += 1;
            let curvature = vector::dot(&self.direction, &self.product);
            if !curvature.is_finite() {
                break CgEnd::Unfinished;
            }
            let to_radius = length_to_sphere(&self.step, &self.direction, target.radius);
            if curvature > 0.0 && energy / curvature < to_radius {
                self.advance(energy / curvature);
                continue;
            }
            if to_radius.is_finite() {
                self.advance(to_radius);
            }
            break if curvature > 0.0 {
                CgEnd::Boundary
            } else {
                CgEnd::NegativeCurvature
            };
        };
        CgOutcome { end, iterations }
    }

    fn advance(&mut self, length: f64) {
        vector::add_scaled(&mut self.step, length, &self.direction);
        vector::add_scaled(&mut self.residual, -length, &self.product);
    }
}

/// The `t ≥ 0` at which `‖from + t · direction‖ = radius`, for `from` inside that sphere.
pub(crate) fn length_to_sphere(from: &[f64], direction: &[f64], radius: f64) -> f64 {
    if radius.is_infinite() {
        return radius;
    }
    let speed = vector::norm(direction);
    let along = vector::dot(from, direction) / speed / radius;
    let slack = (1.0 - (vector::norm(from) / radius).powi(2)).max(0.0);
    let root = (along * along + slack).sqrt();
    let fraction = if along > 0.0 {
        slack / (along + root)
    } else {
        root - along
    };
    fraction * radius / speed
}
