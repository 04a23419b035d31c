//! Approximations of the Hessian from the changes in the gradient.

mod columns;
mod compact;
mod dense;
mod face;
mod matrix;
mod middle;
#[cfg(test)]
pub(crate) mod tests;

use std::any::Any;

pub(crate) use compact::CompactBfgs;
pub(crate) use dense::DenseSecant;
pub(crate) use face::{CompactPath, FaceModel};
pub(crate) use matrix::SecantMatrix;

use crate::driver::{Point, Run};
use crate::{Curvature, Error, vector};

/// The share of its curvature that a definite matrix keeps along a step that showed none.
const FLATTENING: f64 = 0.25;

/// A symmetric matrix `B` that learns from steps. It begins as the identity.
pub(crate) trait Secant: Any + Send {
    /// Takes in that the gradient changed by `change` over `step`. Says whether it has: a
    /// safeguard may skip the pair.
    fn update(&mut self, step: &[f64], change: &[f64]) -> bool;

    /// Overwrites `product` with `B x`.
    fn product(&mut self, x: &[f64], product: &mut [f64]);

    /// Forgets every pair, and becomes the identity times `scale`, which must be positive.
    fn reset(&mut self, scale: f64);

    /// Whether it has taken in no pair since it was made or reset.
    fn is_blank(&self) -> bool;

    /// As [`update`](Self::update), but a step that does not curve upwards lowers `B` along it
    /// rather than leave the next step as short. Overwrites `change`.
    fn update_or_flatten(&mut self, step: &[f64], change: &mut [f64]) {
        if !self.update(step, change) && vector::dot(step, change) <= 0.0 {
            self.product(step, change);
            vector::scale(change, FLATTENING);
            self.update(step, change);
        }
    }
}

/// The curvature at which a gradient step from `point` is about as long as the variables that it
/// moves are large. One near zero counts as its room, up to 1; those with no bound ahead count as
/// 1 together.
pub(crate) fn first_scale(run: &Run<'_>, point: &Point) -> f64 {
    let bounds = run.bounds();
    let Point { x, gradient, .. } = point;
    let open = (x.len() as f64).sqrt().recip();
    let size = |i: usize| match bounds.room(i, x[i], -gradient[i]) {
        room if room == 0.0 || gradient[i] == 0.0 => 0.0,
        f64::INFINITY => x[i].abs().max(open),
        room => x[i].abs().max(room.min(1.0)),
    };
    let slope = vector::norm_of(x.len(), |i| f64::from(size(i) > 0.0) * gradient[i]);
    let scale = slope / vector::norm_of(x.len(), size);
    if scale.is_normal() { scale } else { 1.0 }
}

/// What a dense update takes for the size of the Hessian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sizing {
    /// What the pairs show, so that the objective's units do not matter.
    Measured,
    /// One, as Conn, Gould and Toint do.
    Unit,
}

/// The approximation that `curvature` names, for `size` variables.
pub(crate) fn create(
    curvature: Curvature,
    size: usize,
    sizing: Sizing,
    memory_limit: usize,
) -> Result<Box<dyn Secant>, Error> {
    Ok(match curvature {
        Curvature::Lbfgs(pairs) => Box::new(CompactBfgs::new(size, pairs, memory_limit)?),
        _ => Box::new(DenseSecant::new(curvature, size, sizing)?),
    })
}
