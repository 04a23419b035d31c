//! Leaving a stationary point that is not a minimum.

use super::ReducedSystem;
use super::dominance::{LEAST_CURVATURE, is_plainly_minimum};
use crate::curvature::{CurvatureModel, Quadratic};
use crate::linalg::{Adjustment, CgEnd, CgTarget, ConjugateGradients};
use crate::problem::{Bounds, Point};
use crate::run::Run;
use crate::vector;

/// Conjugate gradients cannot cut a random residual by this factor without meeting any negative
/// curvature that there is, unless the residual is almost orthogonal to it.
const RESIDUAL: f64 = 1e-6;

/// The most iterations of that search.
const MOST_ITERATIONS: usize = 60;

/// The most searches, each without the variables that the last pushed through their bounds.
const MOST_SEARCHES: u64 = 4;

/// The most tries along a direction, each a quarter as long as the last.
const MOST_TRIES: usize = 30;

/// A search for a lower point along a direction of negative curvature.
#[derive(Clone, Debug)]
pub struct SaddleEscape {
    is_blocked: Vec<bool>,
    /// Until there is a direction to try, its two vectors are compact workspace.
    trial: Point,
}

impl SaddleEscape {
    /// Room for `size` variables.
    pub fn new(size: usize) -> Self {
        let room = || Vec::with_capacity(size);
        let trial = Point {
            x: room(),
            gradient: room(),
            ..Point::default()
        };
        Self {
            is_blocked: Vec::with_capacity(size),
            trial,
        }
    }

    /// Moves `point`, where the stopping test holds, to a lower one if the Hessian curves down
    /// along a direction that the bounds allow. Says whether it has moved. A secant model never does.
    ///
    /// The search covers the variables that no slope holds on a bound. It changes the free set of
    /// the `solver`'s system, and the contents of its conjugate gradients.
    pub fn escape(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        curvature: &mut CurvatureModel,
        solver: (&mut ReducedSystem, &mut ConjugateGradients),
    ) -> bool {
        let (system, cg) = solver;
        curvature.is_faithful()
            && !self.is_needless(run, point)
            && self.search(run, point, curvature, system, cg)
    }

    /// Whether `point` is plainly no saddle, without any assembly. It comes before a search.
    pub(super) fn is_needless(&mut self, run: &mut Run<'_>, point: &Point) -> bool {
        is_plainly_minimum(run, point, &mut self.is_blocked, &mut self.trial.x)
    }

    pub(super) fn search(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        curvature: &mut CurvatureModel,
        system: &mut ReducedSystem,
        cg: &mut ConjugateGradients,
    ) -> bool {
        curvature.assemble(run);
        for search in 0..MOST_SEARCHES {
            system.select(|i| !self.is_blocked[i]);
            if system.free().is_empty() {
                break;
            }
            let mut model = curvature.at(run, point);
            if !self.find_direction(&mut model, system, cg, search) {
                break;
            }
            for sign in [1.0, -1.0] {
                if self.curves_down(&mut model, system, sign, cg.direction())
                    && self.descend(&mut model, system, sign, cg.direction())
                {
                    std::mem::swap(point, &mut self.trial);
                    return true;
                }
            }
            if !self.block(run.bounds(), point, system, cg.direction()) {
                break;
            }
        }
        false
    }

    fn find_direction(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        system: &mut ReducedSystem,
        cg: &mut ConjugateGradients,
        search: u64,
    ) -> bool {
        system.prepare(model, &Adjustment::default());
        if system.is_definite_within(10.0 * LEAST_CURVATURE) {
            return false;
        }
        let count = system.free().len();
        if let Some(matrix) = system.matrix() {
            matrix.sparse().off_diagonal_sums(&mut self.trial.gradient);
        }
        let diagonal = (system.matrix())
            .filter(|matrix| matrix.factored().is_none())
            .map(|matrix| matrix.sparse().diagonal());
        // An empty row has no curvature at all, which would end the search before its time.
        let weight = |place: usize| match diagonal {
            Some(diagonal) => (diagonal[place].abs() + self.trial.gradient[place]).sqrt(),
            None => 1.0,
        };
        self.trial.x.clear();
        self.trial
            .x
            .extend((0..count).map(|place| weight(place) * vector::scatter(place, search)));
        let residual = RESIDUAL * vector::norm(&self.trial.x);
        let target = CgTarget::new(residual).at_most(MOST_ITERATIONS);
        system.solve(model, cg, &self.trial.x, target).end == CgEnd::NegativeCurvature
    }

    /// Whether the Hessian curves down along `sign` times the direction, less the variables that
    /// this pushes outwards from a bound.
    fn curves_down(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        system: &mut ReducedSystem,
        sign: f64,
        direction: &[f64],
    ) -> bool {
        let bounds = model.bounds();
        let x = &model.point.x;
        let allowed = |(i, &d): (usize, &f64)| {
            if bounds.room(i, x[i], sign * d) > 0.0 {
                d
            } else {
                0.0
            }
        };
        self.trial.x.clear();
        self.trial
            .x
            .extend(system.free().iter().zip(direction).map(allowed));
        let mut size = 0.0;
        if let Some(matrix) = system.matrix() {
            matrix.diagonal_estimate(&mut self.trial.gradient);
            size = (self.trial.gradient.iter().zip(&self.trial.x))
                .map(|(entry, d)| entry.abs() * d * d)
                .sum();
        }
        self.trial.gradient.resize(self.trial.x.len(), 0.0);
        system.product(model, &self.trial.x, &mut self.trial.gradient);
        vector::dot(&self.trial.x, &self.trial.gradient) < -LEAST_CURVATURE * size
    }

    /// Looks for a lower point along the projection of `sign` times the direction.
    fn descend(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        system: &mut ReducedSystem,
        sign: f64,
        direction: &[f64],
    ) -> bool {
        let point = model.point;
        let moves = || system.free().iter().zip(direction);
        let relative = |(i, d): (usize, &f64)| d.abs() / model.run.typical_size(i, point.x[i]);
        let mut length = sign / moves().map(relative).fold(0.0, f64::max);
        self.trial.copy_from(point);
        for _ in 0..MOST_TRIES {
            for (i, d) in moves() {
                self.trial.x[i] = point.x[i] + length * d;
            }
            if self.trial.x == point.x || model.run.limit().is_some() {
                break;
            }
            if model.run.evaluate_value(&mut self.trial)
                && self.trial.value < point.value
                && !model.run.is_rounding(point, &self.trial)
                && model.run.evaluate_gradient(&mut self.trial)
            {
                return true;
            }
            length *= 0.25;
        }
        false
    }

    /// Blocks the variables on a bound that the direction, or its opposite if that blocks fewer,
    /// pushes outwards. Says whether there were any.
    fn block(
        &mut self,
        bounds: Bounds<'_>,
        point: &Point,
        system: &ReducedSystem,
        direction: &[f64],
    ) -> bool {
        let pushed = |sign: f64| {
            (system.free().iter().zip(direction))
                .filter(move |&(i, &d)| d != 0.0 && bounds.room(i, point.x[i], sign * d) == 0.0)
        };
        let sign = if pushed(1.0).count() <= pushed(-1.0).count() {
            1.0
        } else {
            -1.0
        };
        let mut has_blocked = false;
        for (i, _) in pushed(sign) {
            self.is_blocked[i] = true;
            has_blocked = true;
        }
        has_blocked
    }
}
