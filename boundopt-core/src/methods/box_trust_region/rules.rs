//! The radius and the accuracy of the inner iteration: the paper's rules, or ones free of units.

use crate::problem::{Bounds, Point};
use crate::run::Run;
use crate::vector;

/// The ratios of actual to predicted decrease above which a step is accepted, `μ`, and from which
/// the region grows, `η` (§5).
const ACCEPTABLE: f64 = 0.25;
const GOOD: f64 = 0.75;

/// The factors of the radius, `γ₀` and `γ₂`.
const SHRINK: f64 = 0.5;
const GROW: f64 = 2.0;

/// The first radius, as a fraction of the projected gradient in the paper, else of the variables.
const FIRST_FRACTION: f64 = 0.1;

/// The radius at which the paper gives up.
const LEAST_RADIUS: f64 = 1e-16;

/// Rejections in a row that shrink the region by 10⁻³⁰, after which nothing is left to try.
const MOST_REJECTIONS: usize = 100;

/// The loosest relative residual, as in (2.8), and the tightest that is asked without the paper.
const FORCING: [f64; 2] = [0.1, 1e-4];

pub(super) struct RadiusRules {
    is_published: bool,
    radius: f64,
    rejections: usize,
    /// What stands for the unit of slope in (2.8): the largest that the run has seen.
    unit: f64,
}

impl RadiusRules {
    pub(super) fn new(is_published: bool) -> Self {
        Self {
            is_published,
            radius: 0.0,
            rejections: 0,
            unit: 0.0,
        }
    }

    /// Begins at `point`, with the first radius, or a larger one that it `keeps`.
    pub(super) fn begin(&mut self, run: &Run<'_>, point: &Point, keeps: bool) {
        let size = if self.is_published {
            self.slope(run.bounds(), point)
        } else {
            vector::max_norm(&point.x).max(1.0)
        };
        self.radius = (FIRST_FRACTION * size).max(if keeps { self.radius } else { 0.0 });
        self.rejections = 0;
        self.unit = 0.0;
    }

    pub(super) fn radius(&self) -> f64 {
        self.radius
    }

    pub(super) fn has_collapsed(&self) -> bool {
        if self.is_published {
            self.radius < LEAST_RADIUS
        } else {
            self.rejections >= MOST_REJECTIONS
        }
    }

    /// The residual `η⁽ᵏ⁾` at which conjugate gradients end (2.8).
    pub(super) fn residual(&mut self, bounds: Bounds<'_>, point: &Point) -> f64 {
        let slope = self.slope(bounds, point);
        if self.is_published {
            return slope.sqrt().min(FORCING[0]) * slope;
        }
        self.unit = self.unit.max(slope);
        vector::clamp((slope / self.unit).sqrt(), FORCING[1], FORCING[0]) * slope
    }

    /// Sets the next radius (2.4) from a step's `ratio` and `length`, and says whether to accept it.
    pub(super) fn judge(&mut self, ratio: f64, length: f64) -> bool {
        // The paper takes no account of a step that ends inside the region, and may try it again.
        let base = if self.is_published {
            self.radius
        } else {
            length
        };
        let is_accepted = ratio > ACCEPTABLE;
        if ratio >= GOOD {
            self.radius = self.radius.max(GROW * base).min(f64::MAX);
        } else if !is_accepted {
            self.radius = SHRINK * base.min(self.radius);
        }
        self.rejections = if is_accepted { 0 } else { self.rejections + 1 };
        is_accepted
    }

    /// The Euclidean norm of the paper's `P[x − g] − x`, or of the slopes that no bound holds.
    fn slope(&self, bounds: Bounds<'_>, point: &Point) -> f64 {
        vector::norm_of(point.x.len(), |i| {
            let slope = point.gradient[i];
            let room = bounds.room(i, point.x[i], -slope);
            if self.is_published || room == 0.0 {
                slope.abs().min(room)
            } else {
                slope
            }
        })
    }
}
