//! A projected search on the free variables (Moré and Toraldo, SIAM J. Optim. 1, 1991, §4).

use std::ops::Range;

use super::cauchy::SUFFICIENT_DECREASE;
use super::{Backtrack, ReducedSystem, Step};
use crate::curvature::Quadratic;
use crate::linalg::FreeSet;
use crate::parallel::Blocks;
use crate::problem::Bounds;
use crate::vector;

/// The tries after which a search settles for the first bound in its way.
const MOST_TRIES: usize = 20;

/// A backtracking search along `P[target + β w]`, which may put many variables on bounds at once.
#[derive(Clone, Debug)]
pub struct ProjectedSearch {
    /// Compact: how far the variables move, and the Hessian times that.
    moves: Vec<f64>,
    product: Vec<f64>,
}

impl ProjectedSearch {
    /// Room for `size` variables.
    pub fn new(size: usize) -> Self {
        let room = || Vec::with_capacity(size);
        Self {
            moves: room(),
            product: room(),
        }
    }

    /// Extends `step` along the compact `direction`, on which the model falls all the way to
    /// `β = 1`, as it does on a conjugate-gradient step. `system` must be prepared, without
    /// adjustment. Returns the number of free variables that the search has put on a bound.
    pub fn search(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        system: &mut ReducedSystem,
        direction: &[f64],
        step: &mut Step,
    ) -> usize {
        self.search_knowing(model, system, direction, None, step)
    }

    /// The same. `residual` is minus the model's gradient at the end of `direction`, if that is
    /// known: it saves the product for a step that no bound stops.
    pub(crate) fn search_knowing(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        system: &mut ReducedSystem,
        direction: &[f64],
        residual: Option<&[f64]>,
        step: &mut Step,
    ) -> usize {
        for vector in [&mut self.moves, &mut self.product] {
            vector::resize(vector, direction.len());
        }
        let mut lengths = Backtrack::new(1.0, MOST_TRIES);
        // Zero until it is needed.
        let mut first_bound = 0.0;
        loop {
            let length = lengths.next_above(first_bound).unwrap_or(first_bound);
            let (linear, stopped) =
                self.project(model.bounds(), system.free(), length, direction, step);
            match residual {
                Some(residual) if length == 1.0 && stopped == 0 => {
                    system.free().gather(&step.slopes, &mut self.product);
                    vector::update(&mut self.product, residual, |slope, residual| {
                        -residual - slope
                    });
                }
                _ => system.product(model, &self.moves, &mut self.product),
            }
            let quadratic = 0.5 * vector::dot(&self.moves, &self.product);
            let decrease = linear - quadratic;
            if decrease > 0.0 && decrease >= SUFFICIENT_DECREASE * linear && decrease.is_finite() {
                self.commit(model.bounds(), system.free(), length, direction, step);
                step.decrease += decrease;
                return stopped;
            }
            if first_bound == 0.0 {
                first_bound =
                    length_to_first_bound(model.bounds(), system.free(), direction, &step.target);
            }
            if stopped == 0 || length <= first_bound {
                return 0;
            }
            lengths.interpolate(linear, quadratic);
        }
    }

    /// The length of the last search's moves.
    pub(crate) fn distance(&self) -> f64 {
        vector::norm(&self.moves)
    }

    /// Finds the moves, and returns the linear model's decrease and how many end on a bound.
    fn project(
        &mut self,
        bounds: Bounds<'_>,
        free: &FreeSet,
        length: f64,
        direction: &[f64],
        step: &Step,
    ) -> (f64, usize) {
        let project = |places: Range<usize>, moves: &mut [f64]| {
            let mut linear = 0.0;
            let mut stopped: usize = 0;
            for ((i, d), moved) in free.at(places.clone()).zip(&direction[places]).zip(moves) {
                let from = step.target[i];
                let lower = bounds.lower[i];
                let upper = bounds.upper[i];
                let end = vector::clamp(from + length * d, lower, upper);
                *moved = end - from;
                linear -= step.slopes[i] * *moved;
                stopped += usize::from((end == lower) | (end == upper));
            }
            (linear, stopped)
        };
        Blocks::heavy(free.len())
            .reduce(&mut self.moves[..], project, |a, b| (a.0 + b.0, a.1 + b.1))
    }

    /// Makes the moves that were last found.
    fn commit(
        &self,
        bounds: Bounds<'_>,
        free: &FreeSet,
        length: f64,
        direction: &[f64],
        step: &mut Step,
    ) {
        let outputs: (&mut [f64], &mut [f64]) = (&mut step.target, &mut step.slopes);
        Blocks::heavy(outputs.0.len()).each(outputs, |indices, (target, slopes)| {
            let places = free.places_among(indices.clone());
            let moves = direction[places.clone()]
                .iter()
                .zip(&self.product[places.clone()]);
            for (i, (d, product)) in free.at(places).zip(moves) {
                let x = &mut target[i - indices.start];
                *x = vector::clamp(*x + length * d, bounds.lower[i], bounds.upper[i]);
                slopes[i - indices.start] += product;
            }
        });
    }
}

/// The least positive length at which a variable meets a bound, rounded up so that it does.
fn length_to_first_bound(bounds: Bounds<'_>, free: &FreeSet, direction: &[f64], x: &[f64]) -> f64 {
    let lengths = (free.iter().zip(direction)).map(|(i, &d)| bounds.room(i, x[i], d) / d.abs());
    let least = lengths
        .filter(|&length| length > 0.0)
        .fold(f64::INFINITY, f64::min);
    least * (1.0 + 4.0 * f64::EPSILON)
}
