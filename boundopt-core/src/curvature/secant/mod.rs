//! Approximations of the Hessian from the changes in the gradient.

pub(crate) mod columns;
mod compact;
mod dense;
mod matrix;
mod middle;
mod model;
#[cfg(test)]
pub(crate) mod tests;

use std::any::Any;

pub(crate) use compact::{CompactBfgs, pair_terms};
pub(crate) use dense::DenseSecant;
pub(crate) use matrix::SecantMatrix;
pub(crate) use middle::Middle;
pub(crate) use model::SecantModel;

use crate::problem::Point;
use crate::run::Run;
use crate::vector;

/// The fraction of its curvature that a definite matrix keeps along a step that showed none.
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

/// How an approximation begins, and what it makes of a step that shows no curvature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rules {
    /// Sized by what the pairs show, so that the objective's units do not matter, and flattened.
    Measured,
    /// Of size one, with such steps skipped, as Conn, Gould and Toint do.
    Published,
}

impl Rules {
    pub(crate) fn published_if(is_published: bool) -> Self {
        if is_published {
            Self::Published
        } else {
            Self::Measured
        }
    }
}
