//! The steps that stay inside the bounds, of which the model picks the best (Figure 2).

use super::ReflectiveOptions;
use super::scaling::Scaling;
use super::subspace::{Ray, Subspace};
use crate::curvature::Quadratic;
use crate::linalg::length_to_sphere;
use crate::vector;

/// A step goes at least this fraction of the way to a bound in its path, and more as the steps
/// get short, which keeps the convergence quadratic.
const LEAST_FRACTION: f64 = 0.95;

pub(super) struct Candidates {
    reflects: bool,
    clips: bool,
    /// The subproblem's solution, and a direction that is derived from it.
    plane: Ray,
    other: Ray,
    best: Best,
}

/// The lowest of the steps offered so far, each of which ends a straight leg from `corner`.
struct Best {
    corner: Vec<f64>,
    step: Vec<f64>,
    value: f64,
}

/// The model along a leg.
#[derive(Clone, Copy)]
struct Leg {
    value: f64,
    slope: f64,
    curvature: f64,
}

impl Candidates {
    pub(super) fn new(size: usize, options: ReflectiveOptions) -> Self {
        Self {
            reflects: options.reflects,
            clips: !options.is_published,
            plane: Ray::new(size),
            other: Ray::new(size),
            best: Best {
                corner: vec![0.0; size],
                step: vec![0.0; size],
                value: 0.0,
            },
        }
    }

    /// The scaled step that was chosen last.
    pub(super) fn step(&self) -> &[f64] {
        &self.best.step
    }

    /// Chooses a step within `radius`, and returns the model's decrease.
    pub(super) fn choose(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        scaling: &Scaling,
        subspace: &mut Subspace,
        radius: f64,
    ) -> f64 {
        let Self {
            plane, other, best, ..
        } = self;
        let limits = scaling.limits();
        let gradient = &scaling.gradient;
        subspace.minimize(scaling, radius, plane);
        let fraction = fraction(model, scaling, &plane.vector);
        best.value = 0.0;
        best.corner.fill(0.0);

        // The scaled gradient step.
        let steepest = &subspace.steepest;
        let most = radius.min(fraction * limits.longest_step(&best.corner, &steepest.vector));
        best.offer(steepest, Leg::first(gradient, steepest), [0.0, most]);

        // The subproblem's solution, cut short of the boundary.
        let to_bound = limits.longest_step(&best.corner, &plane.vector);
        let leg = Leg::first(gradient, plane);
        best.offer(
            plane,
            leg,
            [
                0.0,
                if to_bound > 1.0 {
                    1.0
                } else {
                    fraction * to_bound
                },
            ],
        );

        // The same with each variable cut short by itself (Heinkenschloss, Ulbrich and Ulbrich).
        if self.clips && to_bound <= 1.0 {
            for (i, (clipped, &step)) in other.vector.iter_mut().zip(&plane.vector).enumerate() {
                *clipped =
                    vector::clamp(step, fraction * limits.lower[i], fraction * limits.upper[i]);
            }
            other.multiply(&mut subspace.system, model);
            best.offer(other, Leg::first(gradient, other), [0.0, 1.0]);
        }

        // Its reflection at the first bound.
        if self.reflects && to_bound <= 1.0 {
            limits.advance(&mut best.corner, to_bound, &plane.vector);
            for (i, (turned, &step)) in other.vector.iter_mut().zip(&plane.vector).enumerate() {
                let has_met = limits.room(i, best.corner[i], step) == 0.0;
                *turned = if has_met { -step } else { step };
            }
            other.multiply(&mut subspace.system, model);
            let mut second = Leg::first(gradient, other);
            second.value = leg.at(to_bound);
            second.slope += to_bound * vector::dot(&plane.product, &other.vector);
            let most = (fraction * limits.longest_step(&best.corner, &other.vector))
                .min(length_to_sphere(&best.corner, &other.vector, radius));
            best.offer(
                other,
                second,
                [((1.0 - fraction) * to_bound).min(most), most],
            );
        }
        -best.value
    }
}

/// The fraction `θ` of the way to a bound that a step may go.
fn fraction(model: &Quadratic<'_, '_>, scaling: &Scaling, step: &[f64]) -> f64 {
    let x = &model.point.x;
    let relative = |i: usize| (scaling.scales[i] * step[i]).abs() / model.run.typical_size(i, x[i]);
    LEAST_FRACTION.max(1.0 - vector::largest(x.len(), relative))
}

impl Best {
    /// Takes the lowest point of a leg within a range of lengths, if that is lower.
    fn offer(&mut self, direction: &Ray, leg: Leg, [least, most]: [f64; 2]) {
        let length = if leg.curvature > 0.0 {
            vector::clamp(-leg.slope / leg.curvature, least, most)
        } else if leg.at(least) < leg.at(most) {
            least
        } else {
            most
        };
        if leg.at(length) < self.value {
            self.value = leg.at(length);
            self.step.copy_from_slice(&self.corner);
            vector::add_scaled(&mut self.step, length, &direction.vector);
        }
    }
}

impl Leg {
    /// A leg from the origin.
    fn first(gradient: &[f64], direction: &Ray) -> Self {
        Self {
            value: 0.0,
            slope: vector::dot(gradient, &direction.vector),
            curvature: direction.curvature(),
        }
    }

    fn at(self, length: f64) -> f64 {
        self.value + length * (self.slope + 0.5 * length * self.curvature)
    }
}
