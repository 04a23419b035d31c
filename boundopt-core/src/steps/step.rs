//! A step under construction.

use crate::curvature::Quadratic;
use crate::problem::Point;
use crate::vector;

/// A step from a point that stays within the bounds, and what the quadratic model says of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// Where the step ends. Variables that reach a bound are exactly on it.
    pub target: Vec<f64>,
    /// The model's gradient there, `g + H s`. Searches on free variables update only those.
    pub slopes: Vec<f64>,
    /// The model's decrease, `−q(s)`.
    pub decrease: f64,
}

impl Step {
    /// Room for a step in `size` variables.
    pub fn new(size: usize) -> Self {
        Self {
            target: vec![0.0; size],
            slopes: vec![0.0; size],
            decrease: 0.0,
        }
    }

    /// Becomes the step of length zero from `point`.
    pub(crate) fn clear(&mut self, point: &Point) {
        vector::copy(&mut self.target, &point.x);
        vector::copy(&mut self.slopes, &point.gradient);
        self.decrease = 0.0;
    }

    /// Sets the slopes and the decrease from the target, and overwrites `moves` with `s`.
    pub(crate) fn measure(&mut self, model: &mut Quadratic<'_, '_>, moves: &mut [f64]) {
        vector::subtract(moves, &self.target, &model.point.x);
        model.product(moves, &mut self.slopes);
        let gradient = &model.point.gradient;
        self.decrease = -vector::dot(gradient, moves) - 0.5 * vector::dot(&self.slopes, moves);
        vector::add_scaled(&mut self.slopes, 1.0, gradient);
    }
}
