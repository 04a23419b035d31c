//! Newton's method on the constraints and bounds that look active, with no barrier.
//!
//! Near a solution it converges at once, and leaves what is active exactly on its limit and every
//! other dual exactly zero. So it polishes the answer, and follows it when the problem changes a
//! little. It uses the analysis of the primal-dual matrix, with other diagonal entries.

use super::barrier_problem::{BarrierProblem, Direction};
use super::newton::Context;
use crate::vector;

/// An unknown within this fraction of its size from a bound is taken to be on it.
const NEAR: f64 = 1e-8;

/// A multiplier below this fraction of the objective's unit may be zero.
const WEAK: f64 = 1e-7;

/// The shifts, as fractions of the Hessian's row sums, that make a semidefinite matrix definite, and
/// that only real negative curvature survives.
const SEMIDEFINITE: f64 = 1e-10;
const INDEFINITE: f64 = 1e-4;

/// The most holds that one step releases because they contradict one another.
const MOST_EXCHANGES: usize = 3;

/// The curvature that stands for a hold then, as a multiple of the objective's unit.
const STIFFNESS: f64 = 1e8;

#[derive(Default)]
pub(super) struct ActiveSet {
    /// For each unknown, the sign of the side that holds it, or zero.
    holds: Vec<f64>,
    direction: Direction,
}

impl ActiveSet {
    /// Takes for active each side whose multiplier, against the objective's `unit`, is larger than
    /// its gap. If the duals `are_exact`, a constraint with one is active wherever it is now.
    pub(super) fn identify(&mut self, problem: &mut BarrierProblem, unit: f64, are_exact: bool) {
        (problem.now.slacks).copy_from_slice(&problem.now.point.constraints);
        problem.linearize();
        self.holds.clear();
        self.holds.resize(problem.sizes.len(), 0.0);
        for side in &problem.sides {
            let size = problem.sizes[side.index];
            let gap = side.sign * (problem.now.unknown(side.index) - side.bound) / size;
            let multiplier = side.sign * problem.slopes[side.index] * size / unit;
            let is_known = are_exact && side.index >= problem.variables && multiplier > 0.0;
            if is_known || gap <= multiplier.max(NEAR) {
                self.holds[side.index] = side.sign;
            }
        }
    }

    /// Takes a Newton step and revises the set. Returns the number of changes to it, or `None` if
    /// there is no step to a minimum.
    pub(super) fn step(&mut self, context: &mut Context<'_, '_>) -> Option<usize> {
        for exchanges in 0.. {
            if self.impose(context.problem) && !context.problem.now.evaluate(context.run) {
                return None;
            }
            self.linearize(context);
            if self.solve(context)? {
                break;
            }
            (exchanges < MOST_EXCHANGES).then_some(())?;
            self.release_weakest(context)?;
        }
        let problem = &mut *context.problem;
        vector::add_scaled(&mut problem.now.point.x, 1.0, &self.direction.primal);
        vector::add_scaled(&mut problem.now.point.duals, 1.0, &self.direction.duals);
        let mut changes = self.hold_violated(problem, 0..problem.variables);
        problem.now.evaluate(context.run).then_some(())?;
        (problem.now.slacks).copy_from_slice(&problem.now.point.constraints);
        problem.linearize();
        changes += self.release(problem);
        Some(changes + self.hold_violated(problem, problem.variables..problem.sizes.len()))
    }

    /// Finds the Newton step, and says whether the constraints agree on it. `None` if the matrix
    /// has negative curvature.
    fn solve(&mut self, context: &mut Context<'_, '_>) -> Option<bool> {
        let Context {
            run,
            problem,
            system,
            ..
        } = context;
        (system.factorize_shifted(run, problem, 0.0)
            || system.factorize_shifted(run, problem, SEMIDEFINITE))
        .then_some(())?;
        problem.load_equations(&mut self.direction, |_| 0.0);
        Some(context.solve(&mut self.direction))
    }

    /// Where more is held than can be, makes the holds stiff springs, and releases the one whose
    /// multiplier would first turn as they take the strain: the ratio test of the dual simplex method.
    fn release_weakest(&mut self, context: &mut Context<'_, '_>) -> Option<()> {
        let problem = &mut *context.problem;
        for i in (0..self.holds.len()).filter(|&i| self.holds[i] != 0.0) {
            problem.sigma[i] = STIFFNESS * problem.scale / problem.sizes[i].powi(2);
        }
        self.solve(context)?.then_some(())?;
        let problem = &mut *context.problem;
        let ratios = self.holds.iter().enumerate().filter_map(|(i, hold)| {
            let before = (hold * problem.slopes[i]).max(0.0);
            let pull = hold * problem.sigma[i] * self.direction.primal[i];
            (pull > 0.0).then(|| {
                (
                    i,
                    (before + WEAK * problem.scale / problem.sizes[i]) / (before + pull),
                )
            })
        });
        let (weakest, _) = ratios.min_by(|a, b| a.1.total_cmp(&b.1))?;
        self.holds[weakest] = 0.0;
        Some(())
    }

    /// Whether the Lagrangian curves downwards along some direction that no bound or constraint
    /// with a multiplier forbids.
    pub(super) fn has_descent(&mut self, context: &mut Context<'_, '_>, unit: f64) -> bool {
        let problem = &mut *context.problem;
        self.identify(problem, unit, false);
        for (i, hold) in self.holds.iter_mut().enumerate() {
            if *hold * problem.slopes[i] * problem.sizes[i] <= WEAK * unit {
                *hold = 0.0;
            }
        }
        self.linearize(context);
        !(context.system).factorize_shifted(context.run, context.problem, INDEFINITE)
    }

    /// Puts what is held on its bound, and zeroes the other duals. Says whether a variable moved.
    fn impose(&self, problem: &mut BarrierProblem) -> bool {
        let mut has_moved = false;
        for (i, &hold) in self.holds.iter().enumerate() {
            if hold != 0.0 || problem.is_fixed(i) {
                let bound = if hold > 0.0 {
                    problem.lower[i]
                } else {
                    problem.upper[i]
                };
                let old = std::mem::replace(problem.now.unknown_mut(i), bound);
                has_moved |= i < problem.variables && old != bound;
            } else if let Some(row) = i.checked_sub(problem.variables) {
                problem.now.point.duals[row] = 0.0;
            }
        }
        has_moved
    }

    fn linearize(&self, context: &mut Context<'_, '_>) {
        let problem = &mut *context.problem;
        problem.now.gaps.fill(1.0);
        problem.now.multipliers.fill(0.0);
        problem.linearize();
        for (sigma, _) in
            (problem.sigma.iter_mut().zip(&self.holds)).filter(|(_, hold)| **hold != 0.0)
        {
            *sigma = f64::INFINITY;
        }
        problem.update_curvature(context.run);
    }

    fn hold_violated(
        &mut self,
        problem: &BarrierProblem,
        unknowns: std::ops::Range<usize>,
    ) -> usize {
        let mut changes: usize = 0;
        for side in problem
            .sides
            .iter()
            .filter(|side| unknowns.contains(&side.index))
        {
            let row = side.index.checked_sub(problem.variables);
            let gap = side.sign * (problem.now.unknown(side.index) - side.bound);
            if self.holds[side.index] == 0.0
                && gap < -row.map_or(0.0, |row| problem.row_noise(&problem.now, row))
            {
                // Twice the sign marks a hold that is too new to have a multiplier.
                self.holds[side.index] = 2.0 * side.sign;
                changes += 1;
            }
        }
        changes
    }

    fn release(&mut self, problem: &BarrierProblem) -> usize {
        let mut changes: usize = 0;
        for (hold, slope) in self.holds.iter_mut().zip(&problem.slopes) {
            if hold.abs() == 1.0 && *hold * slope < 0.0 {
                *hold = 0.0;
                changes += 1;
            }
            *hold = hold.clamp(-1.0, 1.0);
        }
        changes
    }
}
