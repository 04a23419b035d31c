//! The first iterate: strictly inside the bounds, with multipliers and a barrier parameter that
//! have the problem's own units.

use super::barrier_problem::{BarrierProblem, Direction};
use super::system::System;
use crate::run::Run;
use crate::vector;

/// How far inside its bounds a variable begins at least, as a fraction of its size.
const PUSH: f64 = 1e-2;

/// The same for a slack and, under constraints, for a variable that starts on a bound. No step can
/// be projected there, so it needs room.
const WIDE_PUSH: f64 = 1e-1;

/// A push to a point that is not finite is repeated this often, shorter by this factor.
const RETRIES: usize = 6;
const RETREAT: f64 = 0.01;

/// The first `μ`, as a fraction of the mean change of the Lagrangian over a variable's size.
const FIRST_BARRIER: f64 = 0.1;

/// The infeasibility never passes this multiple of the first, or of the constraints' units if they
/// are more. Under a low penalty the merit function may have no floor, and steps would run away.
const MOST_GROWTH: f64 = 30.0;
/// Least-squares duals that are worth more than this multiple of the whole gradient come from
/// nearly dependent constraints, and are dropped.
const MOST_DUAL: f64 = 1e3;

impl BarrierProblem {
    /// Moves the current point inside, `fraction` of the way of a cold start. Says whether it is finite
    /// there.
    pub(super) fn push_inside(&mut self, run: &mut Run<'_>, mut fraction: f64) -> bool {
        let from_bound = if self.has_constraints() {
            WIDE_PUSH
        } else {
            PUSH
        };
        // A slope that is not finite may be a kink, as that of a norm at the origin.
        let is_kink = !vector::is_finite(self.now.jacobian.values());
        for _ in 0..RETRIES {
            self.trial.point.copy_from(&self.now.point);
            for (i, x) in self.trial.point.x.iter_mut().enumerate() {
                let lower = self.lower[i];
                let upper = self.upper[i];
                let push = fraction
                    * if *x == lower || *x == upper {
                        from_bound
                    } else {
                        PUSH
                    };
                if is_kink {
                    *x += push * x.abs().max(1.0) * vector::scatter(i, 0);
                }
                for bound in [lower, upper] {
                    let size = bound.abs().clamp(1.0, f64::MAX);
                    *x = run.bounds().push_off(i, *x, bound, push, size);
                }
            }
            let has_moved = self.trial.point.x != self.now.point.x;
            if (!has_moved || run.evaluate(&mut self.trial.point)) && self.trial.differentiate(run)
            {
                std::mem::swap(&mut self.now, &mut self.trial);
                return true;
            }
            fraction *= RETREAT;
        }
        false
    }

    /// Places the slacks near their constraints, and measures every gap.
    pub(super) fn place_slacks(&mut self, fraction: f64) {
        let now = &mut self.now;
        for (i, (slack, &value)) in
            (self.variables..).zip(now.slacks.iter_mut().zip(&now.point.constraints))
        {
            let lower = self.lower[i];
            let upper = self.upper[i];
            // A violated constraint needs room for its multiplier to find its size.
            let margin = (fraction * WIDE_PUSH * self.sizes[i])
                .max(lower - value)
                .max(value - upper);
            let margin = margin.min(fraction * WIDE_PUSH * (upper - lower));
            *slack = vector::clamp(value, lower + margin, upper - margin);
        }
        for (k, side) in self.sides.iter().enumerate() {
            let width = self.upper[side.index] - self.lower[side.index];
            let least = f64::EPSILON * side.bound.abs().min(width) + f64::MIN_POSITIVE.sqrt();
            now.gaps[k] = (side.sign * (now.unknown(side.index) - side.bound)).max(least);
        }
        now.multipliers.fill(0.0);
        self.linearize();
    }

    /// Sets the duals by least squares, unless they come out absurd.
    pub(super) fn estimate_duals(
        &mut self,
        run: &mut Run<'_>,
        system: &mut System,
        work: &mut Direction,
    ) {
        self.now.point.duals.fill(0.0);
        self.linearize();
        self.fill_metric(1.0, &mut system.diagonal);
        self.load_equations(work, |_| 0.0);
        work.duals.fill(0.0);
        if system.factorize(run, self, false, 0.0).is_none() {
            return;
        }
        system.solve(run, self, work);
        let worth = vector::largest(work.duals.len(), |row| {
            work.duals[row].abs() * self.units()[row]
        });
        if vector::is_finite(&work.duals) && worth <= MOST_DUAL * self.scale * self.variables as f64
        {
            self.now.point.duals.copy_from_slice(&work.duals);
            self.linearize();
        }
    }

    /// The `μ` of a cold start. The objective is known to change by `change` over some variable.
    pub(super) fn first_barrier(&self, change: f64) -> f64 {
        let moving = (0..self.variables).filter(|&i| !self.is_fixed(i));
        let changes = moving
            .clone()
            .map(|i| self.now.point.gradient[i].abs() * self.sizes[i]);
        let mean = (changes.sum::<f64>() / moving.count() as f64).max(change);
        FIRST_BARRIER * if mean.is_normal() { mean } else { self.scale }
    }

    /// Gives each side the multiplier that its slope asks for, and at least the central one.
    pub(super) fn center(&mut self, barrier: f64) {
        self.barrier = barrier;
        let now = &mut self.now;
        for (k, side) in self.sides.iter().enumerate() {
            let nearness = (self.sizes[side.index] / now.gaps[k]).min(1.0);
            let wanted = (side.sign * self.slopes[side.index]).max(0.0);
            now.multipliers[k] = nearness * wanted + barrier / now.gaps[k];
        }
        for (i, dual) in (self.variables..).zip(&mut now.point.duals) {
            *dual = if self.lower[i] == self.upper[i] {
                *dual
            } else {
                0.0
            };
        }
        for (side, multiplier) in self.sides.iter().zip(&now.multipliers) {
            if let Some(row) = side.index.checked_sub(self.variables) {
                now.point.duals[row] += side.sign * multiplier;
            }
        }
        self.linearize();
        self.penalty = self.exact_penalty(&[]);
        self.ceiling = MOST_GROWTH * self.infeasibility().max(1.0);
    }
}
