//! A projected search on the free variables (Moré and Toraldo, SIAM J. Optim. 1, 1991, §4).

use super::cauchy::SUFFICIENT_DECREASE;
use super::{Quadratic, ReducedSystem, Step};
use crate::driver::Bounds;
use crate::linalg::FreeSet;
use crate::vector;

/// The tries after which a search settles for the first bound in its way.
const MOST_TRIES: usize = 20;

/// A backtracking search along `P[target + β w]`, which may put many variables on bounds at once.
#[derive(Clone, Debug)]
pub struct ProjectedSearch {
    /// Compact: where the variables end, how far they move, and the Hessian times that.
    ends: Vec<f64>,
    moves: Vec<f64>,
    image: Vec<f64>,
}

impl ProjectedSearch {
    /// Room for `size` variables.
    pub fn new(size: usize) -> Self {
        let room = || Vec::with_capacity(size);
        Self {
            ends: room(),
            moves: room(),
            image: room(),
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
        for vector in [&mut self.ends, &mut self.moves, &mut self.image] {
            vector.resize(direction.len(), 0.0);
        }
        let (mut length, mut first_bound): (f64, Option<f64>) = (1.0, None);
        for tries in 1.. {
            let (linear, stopped): (f64, usize) =
                self.project(model.bounds(), system.free(), (length, direction), step);
            system.product(model, &self.moves, &mut self.image);
            let bend: f64 = 0.5 * vector::dot(&self.moves, &self.image);
            let decrease: f64 = linear - bend;
            if decrease > 0.0 && decrease >= SUFFICIENT_DECREASE * linear && decrease.is_finite() {
                for (place, index) in system.free().iter().enumerate() {
                    step.target[index] = self.ends[place];
                    step.slopes[index] += self.image[place];
                }
                step.decrease += decrease;
                return stopped;
            }
            let first_bound: f64 = *first_bound.get_or_insert_with(|| {
                length_to_first_bound(model.bounds(), system.free(), direction, &step.target)
            });
            if stopped == 0 || length <= first_bound {
                break;
            }
            let share: f64 = vector::clamp(0.5 * linear / bend, 0.25, 0.5);
            length = if tries < MOST_TRIES {
                first_bound.max(share * length)
            } else {
                first_bound
            };
        }
        0
    }

    /// Finds the moves, and returns the linear model's decrease and how many end on a bound.
    fn project(
        &mut self,
        bounds: Bounds<'_>,
        free: &FreeSet,
        (length, direction): (f64, &[f64]),
        step: &Step,
    ) -> (f64, usize) {
        let (mut linear, mut stopped): (f64, usize) = (0.0, 0);
        let outputs = self.ends.iter_mut().zip(&mut self.moves);
        for ((index, d), (end, moved)) in free.iter().zip(direction).zip(outputs) {
            let from: f64 = step.target[index];
            *end = vector::clamp(from + length * d, bounds.lower[index], bounds.upper[index]);
            *moved = *end - from;
            linear -= step.slopes[index] * *moved;
            stopped += usize::from(!bounds.is_inside(index, *end));
        }
        (linear, stopped)
    }
}

/// The least positive length at which a variable meets a bound, rounded up so that it does.
fn length_to_first_bound(bounds: Bounds<'_>, free: &FreeSet, direction: &[f64], x: &[f64]) -> f64 {
    let lengths = (free.iter().zip(direction)).map(|(i, &d)| bounds.room(i, x[i], d) / d.abs());
    let least: f64 = lengths
        .filter(|&length| length > 0.0)
        .fold(f64::INFINITY, f64::min);
    least * (1.0 + 4.0 * f64::EPSILON)
}
