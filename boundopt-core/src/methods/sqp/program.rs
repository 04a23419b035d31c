//! The quadratic program `min gᵀs + ½ sᵀB s` within the bounds, for a limited-memory `B`.
//!
//! An active-set method that may change many bounds at once. Each minor iteration frees the
//! variables whose multipliers have the wrong sign, by a step to the Cauchy point, and goes on to
//! the minimizer on that face, projected. The model falls at least as far as at the Cauchy point,
//! so the iteration converges, and it ends exactly once it has found the right face.

use crate::curvature::secant::Secant;
use crate::linalg::Stop;
use crate::problem::{Bounds, Point};
use crate::steps::{Backtrack, FaceModel};
use crate::vector;

/// The program is solved once its projected gradient has fallen to this fraction.
const TOLERANCE: f64 = 1e-6;

/// Or once a minor iteration adds less than this fraction to the decrease, which is rounding.
const LEAST_GAIN: f64 = 1e-10;

/// The most minor iterations. The step in hand leads downhill in any case.
const MOST_ITERATIONS: usize = 50;

/// The most halvings of a projected step before it is cut at its first bound instead.
const MOST_HALVINGS: usize = 4;

/// The fraction of the Cauchy point's decrease that a projected step must reach: all, but for rounding.
const CAUCHY_FRACTION: f64 = 0.99;

pub(super) struct Program {
    /// The model's gradient at the solution so far.
    slopes: Vec<f64>,
    cauchy: Vec<f64>,
    minimizer: Vec<f64>,
    /// A candidate, the move to it, and `B` times that.
    end: Vec<f64>,
    moves: Vec<f64>,
    product: Vec<f64>,
}

impl Program {
    pub(super) fn new(size: usize) -> Self {
        let room = || vec![0.0; size];
        Self {
            slopes: room(),
            cauchy: room(),
            minimizer: room(),
            end: room(),
            moves: room(),
            product: room(),
        }
    }

    /// Overwrites `solution` with the minimizer within the bounds of a model aimed from `point`.
    pub(super) fn solve(
        &mut self,
        model: &mut FaceModel,
        bounds: Bounds<'_>,
        point: &Point,
        solution: &mut [f64],
        stop: Stop<'_>,
    ) {
        solution.copy_from_slice(&point.x);
        self.slopes.copy_from_slice(&point.gradient);
        let enough = TOLERANCE * vector::norm(&model.path.direction);
        let mut total = 0.0;
        for _ in 0..MOST_ITERATIONS {
            let least = CAUCHY_FRACTION * model.cauchy_point(bounds, solution, &self.slopes);
            if !model.minimize_on_face(bounds, solution, &mut self.minimizer) {
                return;
            }
            let decrease = self.approach_minimizer(model, bounds, solution, least);
            if decrease.is_nan() || decrease <= LEAST_GAIN * total {
                return;
            }
            total += decrease;
            solution.copy_from_slice(&self.end);
            vector::add_scaled(&mut self.slopes, 1.0, &self.product);
            model.aim(bounds, solution, &self.slopes);
            if vector::norm(&model.path.direction) <= enough || stop() {
                return;
            }
        }
    }

    /// Finds an `end` on the projected path from the Cauchy point to the minimizer that is lower
    /// than `from` by `least`, and returns by how much.
    fn approach_minimizer(
        &mut self,
        model: &mut FaceModel,
        bounds: Bounds<'_>,
        from: &[f64],
        least: f64,
    ) -> f64 {
        model.path.end(bounds, from, &mut self.cauchy);
        let mut lengths = Backtrack::new(1.0, 1 + MOST_HALVINGS);
        while lengths.shorten(&self.cauchy, &mut self.minimizer) {
            self.end.copy_from_slice(&self.minimizer);
            let decrease = self.measure(model, bounds, from);
            if decrease >= least {
                return decrease;
            }
        }
        self.end.copy_from_slice(&self.cauchy);
        bounds.move_towards(&mut self.end, &mut self.minimizer);
        self.measure(model, bounds, from)
    }

    /// Projects `end`, and returns the model's decrease from `from` to there.
    fn measure(&mut self, model: &mut FaceModel, bounds: Bounds<'_>, from: &[f64]) -> f64 {
        bounds.project(&mut self.end);
        vector::subtract(&mut self.moves, &self.end, from);
        model.compact.product(&self.moves, &mut self.product);
        -vector::dot(&self.moves, &self.slopes) - 0.5 * vector::dot(&self.moves, &self.product)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::curvature::secant::tests::{entries, random, symmetric, times};

    #[test]
    fn the_solution_meets_the_programs_optimality_conditions() {
        let size = 40;
        let mut rng = fastrand::Rng::with_seed(1);
        let lower = vec![-0.02; size];
        let upper = vec![0.05; size];
        let bounds = Bounds {
            lower: &lower,
            upper: &upper,
        };
        let hessian = symmetric(&mut rng, size, 0.01);
        let mut model = FaceModel::new(size, 8, usize::MAX).unwrap();
        let mut program = Program::new(size);
        let mut solution = vec![0.0; size];
        let mut old = Point::zeros(size, 0);
        let mut point = Point::zeros(size, 0);
        for _ in 0..50 {
            point.gradient = random(&mut rng, size);
            old.x = random(&mut rng, size);
            old.gradient = times(&hessian, &old.x);
            vector::add_scaled(&mut old.gradient, 1.0, &point.gradient);
            model.learn(bounds, &old, &point);
            program.solve(
                &mut model,
                bounds,
                &point,
                &mut solution,
                crate::linalg::NEVER,
            );
            let mut slopes = times(&entries(&mut model.compact, size), &solution);
            vector::add_scaled(&mut slopes, 1.0, &point.gradient);
            assert!(bounds.optimality(&solution, &slopes) < 1e-5);
            assert!(bounds.violation(&solution) == 0.0 && bounds.count_active(&solution) > 0);
        }
    }
}
