//! Approximations of the Hessian from the changes in the gradient.

use std::any::Any;

use crate::{Curvature, Error};

/// A symmetric matrix `B` that learns from steps.
pub(crate) trait Secant: Any + Send {
    /// Takes in that the gradient changed by `change` over `step`, unless a safeguard skips it.
    fn update(&mut self, step: &[f64], change: &[f64]);

    /// Overwrites `product` with `B x`.
    fn product(&mut self, x: &[f64], product: &mut [f64]);
}

/// The approximation that `curvature` names, for `size` variables.
pub(crate) fn create(curvature: Curvature, _size: usize) -> Result<Box<dyn Secant>, Error> {
    let rule: &str = "this version has no secant updates";
    Err(Error::invalid_setting("curvature", curvature, rule))
}
