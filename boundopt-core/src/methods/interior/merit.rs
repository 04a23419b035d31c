//! Trial points, and the merit function `f − μ Σ ln gap + ν ‖c(x) − s‖` that judges them (§3.1).

use super::barrier_problem::{BarrierProblem, Direction, ROUNDING};
use crate::run::Run;
use crate::vector;

/// `ρ` of (3.4): the fraction of the predicted decrease that must come from feasibility.
const FEASIBILITY_FRACTION: f64 = 0.1;

/// The penalty is raised this far beyond its need, in place of the `+ 1` of (3.6), which has units.
const PENALTY_MARGIN: f64 = 1.2;

/// A gap below this fraction of its bound is known better than the unknown is.
const NARROW: f64 = 1e-3;

/// A multiplier stays within this factor of `μ / gap`, which keeps `Σ` bounded.
const MULTIPLIER_SPREAD: f64 = 1e10;

/// Ratios of gaps are multiplied in groups of this many, for one logarithm a group.
const GROUP: usize = 8;

impl BarrierProblem {
    /// The least penalty at which the merit function is exact for the duals after `change`.
    pub(super) fn exact_penalty(&self, change: &[f64]) -> f64 {
        let dual = |row: usize| self.now.point.duals[row] + change.get(row).unwrap_or(&0.0);
        self.row_norm(|row| dual(row) * self.units()[row].powi(2))
    }

    /// The penalty for a step along which the barrier function's model changes by `change`, and
    /// the norm of the residuals falls by `progress`: (3.5) and (3.6).
    pub(super) fn penalty_for(&self, change: f64, progress: f64) -> f64 {
        let needed = change / ((1.0 - FEASIBILITY_FRACTION) * progress);
        if progress > self.noise[1] && needed > self.penalty {
            PENALTY_MARGIN * needed
        } else {
            self.penalty
        }
    }

    /// Evaluates the trial point at `length` along `step`, and returns how much lower the merit
    /// function is there, with an allowance for rounding. `None` if it is not finite.
    pub(super) fn try_step(
        &mut self,
        run: &mut Run<'_>,
        step: &[f64],
        length: f64,
        resets_slacks: bool,
    ) -> Option<f64> {
        self.place_trial(step, length);
        if !run.evaluate(&mut self.trial.point) {
            return None;
        }
        if resets_slacks {
            self.reset_slacks();
        }
        let now = &self.now;
        let trial = &self.trial;
        let groups = trial.gaps.chunks(GROUP).zip(now.gaps.chunks(GROUP));
        let growth: f64 = groups
            .map(|(new, old)| {
                new.iter()
                    .zip(old)
                    .map(|(a, b)| a / b)
                    .product::<f64>()
                    .ln()
            })
            .sum();
        let barrier = run.decrease(&now.point, &trial.point) + self.barrier * growth;
        let left = self.row_norm(|row| trial.point.constraints[row] - trial.slacks[row]);
        let allowance = self.noise[0]
            + ROUNDING * self.barrier * now.gaps.len() as f64
            + self.penalty * self.noise[1];

        let merit = barrier + self.penalty * (self.infeasibility() - left) + allowance;
        self.gain = merit - 2.0 * allowance;
        (merit.is_finite() && left <= self.ceiling).then_some(merit)
    }

    fn place_trial(&mut self, step: &[f64], length: f64) {
        let now = &self.now;
        let trial = &mut self.trial;
        trial.point.x.copy_from_slice(&now.point.x);
        trial.slacks.copy_from_slice(&now.slacks);
        vector::add_scaled(&mut trial.point.x, length, step);
        vector::add_scaled(&mut trial.slacks, length, &step[self.variables..]);
        for (k, side) in self.sides.iter().enumerate() {
            let gap = now.gaps[k] + length * side.sign * step[side.index];
            let unknown = trial.unknown_mut(side.index);
            trial.gaps[k] = if gap <= NARROW * side.bound.abs() {
                *unknown = side.bound + side.sign * gap;
                gap
            } else {
                // Rounding that has piled up in the gap goes, unless it is all that is left.
                vector::larger(side.sign * (*unknown - side.bound), 0.5 * gap)
            };
        }
    }

    /// Moves each slack towards its constraint for as long as that lowers the barrier too (§3.3).
    fn reset_slacks(&mut self) {
        let first = (self.sides).partition_point(|side| side.index < self.variables);
        for k in first..self.sides.len() {
            let index = self.sides[k].index;
            let sign = self.sides[k].sign;
            let row = index - self.variables;
            let to_middle = 0.5 * (self.upper[index] - self.lower[index]) - self.trial.gaps[k];
            let gain = sign * (self.trial.point.constraints[row] - self.trial.slacks[row]);
            let gain = gain.min(to_middle);
            if gain > self.row_noise(&self.trial, row) {
                self.trial.slacks[row] += sign * gain;
                for other in k.saturating_sub(1)..self.sides.len().min(k + 2) {
                    if self.sides[other].index == index {
                        self.trial.gaps[other] += self.sides[other].sign * sign * gain;
                    }
                }
            }
        }
    }

    /// Moves to the trial point, and `length` along the dual part of `direction`, unless the
    /// Jacobian is not finite there. Says whether it has.
    pub(super) fn accept(&mut self, run: &mut Run<'_>, direction: &Direction, length: f64) -> bool {
        if !self.trial.differentiate(run) {
            return false;
        }
        let now = &self.now;
        let trial = &mut self.trial;
        trial.point.duals.copy_from_slice(&now.point.duals);
        vector::add_scaled(&mut trial.point.duals, length, &direction.duals);
        let changes = now.multipliers.iter().zip(&direction.multipliers);
        for ((new, gap), (old, change)) in
            (trial.multipliers.iter_mut().zip(&trial.gaps)).zip(changes)
        {
            let central = self.barrier / gap;
            let least = central / MULTIPLIER_SPREAD;
            let most = central * MULTIPLIER_SPREAD;
            *new = vector::clamp(old + length * change, least, most);
        }
        std::mem::swap(&mut self.now, &mut self.trial);
        true
    }

    /// Whether the step that has just been accepted changed the merit function, or the variables,
    /// by no more than rounding does.
    pub(super) fn has_stood_still(&self) -> bool {
        let new = &self.now;
        let old = &self.trial;
        let size = f64::EPSILON * vector::max_norm(&new.point.x);
        let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= ROUNDING * a.abs().max(size);
        self.gain <= 0.0 || new.point.x.iter().zip(&old.point.x).all(is_near)
    }
}
