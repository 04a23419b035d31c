//! The linear phase: `min gᵀd` within the bounds and `‖d‖∞ ≤ Δ_LP`.
//!
//! Each variable goes against its slope until a bound or the radius stops it, and those that a
//! bound stops are the working set. As the radius grows, these solutions trace the path
//! `P[x − t sgn g]`, so the parametric program is a walk along that.

use crate::curvature::{CurvatureModel, Quadratic};
use crate::problem::Point;
use crate::steps::{ModelPath, Step};
use crate::vector;

/// The fraction of the linear decrease that the Cauchy point must keep.
const SUFFICIENT_DECREASE: f64 = 0.1;

/// The next radius is this multiple of an accepted step, or this fraction of a rejected one.
const BEYOND_ACCEPTED: f64 = 1.2;
const WITHIN_REJECTED: f64 = 0.5;

/// It changes by no more than these factors.
const SHRINK_MOST: f64 = 0.1;
const GROW_MOST: f64 = 7.0;

/// A cube that must fit in the Euclidean region takes this fraction of it.
const FITTING_FRACTION: f64 = 0.8;

pub(super) struct LinearPhase {
    /// The path, if the program is parametric.
    path: Option<ModelPath>,
    radius: f64,
    solution: Vec<f64>,
    moves: Vec<f64>,
    /// The fraction of the way to the solution at which the Cauchy point lies.
    fraction: f64,
}

impl LinearPhase {
    pub(super) fn new(size: usize, curvature: &CurvatureModel, is_parametric: bool) -> Self {
        Self {
            path: is_parametric.then(|| ModelPath::new(size, curvature)),
            radius: 0.0,
            solution: vec![0.0; size],
            moves: vec![0.0; size],
            fraction: 1.0,
        }
    }

    /// Begins a run whose Euclidean region has this `radius`.
    pub(super) fn begin(&mut self, radius: f64, point: &Point) {
        let cube = radius / (point.x.len() as f64).sqrt();
        self.radius = FITTING_FRACTION * cube.min(vector::max_norm(&point.x).max(1.0));
    }

    /// Where the last program ended. The variables on a bound there are the working set.
    pub(super) fn solution(&self) -> &[f64] {
        &self.solution
    }

    /// Solves the program, and overwrites `cauchy` with a step towards its solution that lowers the
    /// quadratic model and is no longer than `radius`.
    pub(super) fn solve(&mut self, model: &mut Quadratic<'_, '_>, radius: f64, cauchy: &mut Step) {
        if let Some(path) = &mut self.path {
            path.search(model, radius, |slope| -slope.signum(), cauchy);
            vector::subtract(&mut self.moves, &cauchy.target, &model.point.x);
            self.radius = vector::max_norm(&self.moves);
            let mut length = vector::norm(&self.moves);
            // Back along the path, on which the model falls all the way, into the region.
            while length > radius {
                self.radius *= FITTING_FRACTION * radius / length;
                self.solve_for_radius(model, cauchy);
                length = vector::norm(&self.moves);
            }
            return self.solution.copy_from_slice(&cauchy.target);
        }
        self.solve_for_radius(model, cauchy);
        self.solution.copy_from_slice(&cauchy.target);
        let linear = -vector::dot(&model.point.gradient, &self.moves);
        let quadratic = linear - cauchy.decrease;
        self.fraction = (radius / vector::norm(&self.moves)).min(1.0);
        while self.fraction * quadratic > (1.0 - SUFFICIENT_DECREASE) * linear
            && self.fraction > 0.0
        {
            self.fraction *= 0.5;
        }
        if self.fraction < 1.0 {
            cauchy.target.copy_from_slice(&model.point.x);
            vector::add_scaled(&mut cauchy.target, self.fraction, &self.moves);
            cauchy.decrease = self.fraction * (linear - self.fraction * quadratic);
        }
    }

    fn solve_for_radius(&mut self, model: &mut Quadratic<'_, '_>, step: &mut Step) {
        let bounds = model.bounds();
        let point = model.point;
        for ((target, x), &slope) in step.target.iter_mut().zip(&point.x).zip(&point.gradient) {
            let sign = if slope == 0.0 { 0.0 } else { slope.signum() };
            *target = vector::clamp(x - sign * self.radius, f64::MIN, f64::MAX);
        }
        bounds.project(&mut step.target);
        step.measure(model, &mut self.moves);
    }

    /// Sets the next radius from the infinity norm of the trial step. It grows only if the
    /// quadratic model agreed with the whole of the linear step.
    pub(super) fn resize(&mut self, length: f64, is_accepted: bool) {
        let (wanted, most) = if is_accepted {
            let cauchy = self.fraction * vector::max_norm(&self.moves);
            let most = if self.fraction == 1.0 { GROW_MOST } else { 1.0 };
            (BEYOND_ACCEPTED * length.max(cauchy), most)
        } else {
            (WITHIN_REJECTED * length, 1.0)
        };
        self.radius = vector::clamp(wanted, SHRINK_MOST * self.radius, most * self.radius);
    }
}
