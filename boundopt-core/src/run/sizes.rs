//! The size of a variable.
//!
//! A method that needs a length takes the *typical* size, which errs on the large side. The stopping
//! test takes the variable's *own*, which errs on the small side.

use super::Run;
use crate::problem::{Bounds, Point};
use crate::vector::{self, larger, smaller};

/// No variable's own size is below this fraction of its value.
const LEAST_OWN: f64 = 1e-8;

impl Run<'_> {
    /// The size of variable `index` when it is at `x`: `|x|`, or near zero what the problem's start
    /// and bounds suggest. Never zero.
    pub fn typical_size(&self, index: usize, x: f64) -> f64 {
        let size = x.abs().max(self.state.least.sizes[index]);
        if size > 0.0 { size } else { 1.0 }
    }

    /// Turns the Hessian's `diagonal` at `point` into magnitudes, none so small that the slope would send
    /// its variable off by many times its size.
    pub(crate) fn bound_curvatures(&self, point: &Point, diagonal: &mut [f64]) {
        /// That multiple.
        const FURTHEST: f64 = 10.0;
        for (i, entry) in diagonal.iter_mut().enumerate() {
            let furthest = FURTHEST * self.typical_size(i, point.x[i]);
            *entry = entry.abs().max(point.gradient[i].abs() / furthest);
        }
    }

    /// For each variable, the size that its start and bounds suggest, which may be zero.
    pub(crate) fn least_size(&self) -> &[f64] {
        &self.state.least.sizes
    }

    /// As [`own_size`], for variable `index`.
    #[inline]
    pub(crate) fn own_size(&self, index: usize, x: f64) -> f64 {
        own_size(x, self.problem.start()[index])
    }
}

/// A variable's distance from zero or from the problem's `start`, whichever is less. So no choice of
/// origin makes it large.
#[inline(always)]
pub(crate) fn own_size(x: f64, start: f64) -> f64 {
    larger(smaller(x.abs(), (x - start).abs()), LEAST_OWN * x.abs())
}

/// For each variable, a size that holds even at zero: the least of 1, its box and its start.
/// Variables that start at zero take the size of the largest.
#[derive(Default)]
pub(crate) struct LeastSizes {
    pub(crate) sizes: Vec<f64>,
    /// The size of the variables that start at zero.
    common: f64,
}

impl LeastSizes {
    /// Begins a run from `x`. `start` is the problem's own.
    pub(crate) fn begin(&mut self, bounds: Bounds<'_>, start: &[f64], x: &[f64]) {
        vector::resize(&mut self.sizes, x.len());
        vector::assign(
            &mut self.sizes,
            [start, bounds.lower, bounds.upper],
            |_, _, [start, lower, upper]| smaller(start.abs(), smaller(upper - lower, 1.0)),
        );
        self.common = 0.0;
        self.widen(bounds, start, x);
    }

    /// Follows the largest variable, in steps of two or more.
    pub(super) fn widen(&mut self, bounds: Bounds<'_>, start: &[f64], x: &[f64]) {
        if self.common >= 0.5 {
            return;
        }
        let largest = vector::max_norm(x).min(1.0);
        if largest > 2.0 * self.common {
            self.common = largest;
            vector::assign(
                &mut self.sizes,
                [start, bounds.lower, bounds.upper],
                |_, size, [start, lower, upper]| {
                    if start == 0.0 {
                        smaller(upper - lower, largest)
                    } else {
                        size
                    }
                },
            );
        }
    }
}
