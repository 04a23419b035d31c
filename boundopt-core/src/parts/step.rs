//! A step under construction.

/// A step from a point that stays within the bounds, and what the quadratic model says of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// Where the step ends. Variables that reach a bound are exactly on it.
    pub target: Vec<f64>,
    /// The model's gradient there, `g + H s`. Searches on free variables update just those.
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
}
