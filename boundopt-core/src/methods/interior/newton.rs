//! The primary step: the primal-dual direction and a backtracking search along it (§3.2).

use super::barrier::Rule;
use super::barrier_problem::{BarrierProblem, Direction};
use super::system::System;
use super::{Safeguards, Taken};
use crate::run::Run;
use crate::vector;

/// `η`, `δ` and `imax` of Algorithm 2.1.
const SUFFICIENT: f64 = 1e-8;
const SHORTEST: f64 = 1e-5;
const MOST_BACKTRACKS: usize = 3;

/// A step that a bound cuts to less than this is blocked.
const BLOCKED: f64 = 0.5;

/// The fraction of the way to its bound that a variable goes in a projected step.
const PROJECTED_TAU: f64 = 0.99;

/// The corrector is damped in proportion if the predictor can go less far than this.
const TRUSTED_PREDICTOR: f64 = 1.0 / 3.0;

/// The most second-order corrections of one step, and the fraction of the infeasibility that each
/// must leave at most for another to follow.
const MOST_CORRECTIONS: usize = 4;
const CORRECTION_GAIN: f64 = 0.5;

/// A solve with a larger relative residual means that the linearized constraints have no solution.
const SOLVABLE: f64 = 1e-6;

/// Unless they miss one another by at most this multiple of their rounding error, as those do that
/// differ only in variables all but on their bounds.
const AGREEMENT: f64 = 1e4;

/// A corrector is dropped if it leaves less than this fraction of the predictor's step length.
const CORRECTOR_LENGTH: f64 = 0.5;

/// It is dropped too if it descends only with this multiple of the exact penalty.
const CORRECTOR_PENALTY: f64 = 2.0;

#[derive(Default)]
pub(super) struct NewtonStep {
    direction: Direction,
    /// The predictor, and later the direction with its second-order correction.
    other: Direction,
    /// What each product of a gap and its multiplier is to become.
    targets: Vec<f64>,
    /// The residuals with the curvature that corrections have seen.
    corrected: Vec<f64>,
}

/// What a step works on.
pub(super) struct Context<'a, 'r> {
    pub(super) run: &'a mut Run<'r>,
    pub(super) problem: &'a mut BarrierProblem,
    pub(super) system: &'a mut System,
    pub(super) rule: &'a mut Rule,
    pub(super) safeguards: Safeguards,
}

impl Context<'_, '_> {
    /// Solves in place, and says whether there is a solution. Dependent constraints may disagree
    /// by their rounding errors.
    pub(super) fn solve(&mut self, direction: &mut Direction) -> bool {
        self.system.wanted.clone_from(&direction.duals);
        let residual = self.system.solve(self.run, self.problem, direction);
        let problem = &*self.problem;
        let wanted = &self.system.wanted;
        let miss = |row: usize| problem.row_change(row, &direction.primal) - wanted[row];
        residual <= SOLVABLE
            || (residual.is_finite() && problem.row_norm(miss) <= AGREEMENT * problem.noise[1])
    }

    /// `τ`.
    pub(super) fn tau(&self) -> f64 {
        self.rule.tau(self.problem.barrier)
    }

    pub(super) fn try_step(&mut self, step: &[f64], length: f64) -> Option<f64> {
        (self.problem).try_step(self.run, step, length, self.safeguards.resets_slacks)
    }

    /// The Newton direction towards these products of gaps and multipliers, if there is one.
    fn newton(&mut self, direction: &mut Direction, target: impl Fn(usize) -> f64) -> Option<()> {
        self.problem.load_equations(direction, &target);
        self.solve(direction).then_some(())?;
        self.problem.recover_multipliers(direction, &target);
        Some(())
    }
}

impl NewtonStep {
    /// Takes a step with the system as it is factorized, unless it would be too short. After a
    /// trust-region step, `radius` caps the first backtrack.
    pub(super) fn step(&mut self, context: &mut Context<'_, '_>, radius: f64) -> Option<Taken> {
        let slope = self.find_direction(context)?;
        let longest = context
            .problem
            .longest_steps(&self.direction, context.tau());
        let [primal, dual] = longest;
        if primal < BLOCKED
            && !context.problem.has_constraints()
            && let Some(taken) = self.project(context, primal * slope)
        {
            return Some(taken);
        }
        if primal.min(dual) <= SHORTEST {
            return None;
        }
        let extent = primal * context.problem.extent(&self.direction.primal);
        let taken = |fraction: f64| Taken {
            extent: fraction * extent,
            progress: fraction * primal,
            is_blocked: primal < BLOCKED,
        };
        let mut fraction = 1.0;
        for backtracks in 0..=MOST_BACKTRACKS {
            if fraction <= SHORTEST || context.run.limit().is_some() {
                break;
            }
            let decrease = context.try_step(&self.direction.primal, fraction * primal);
            let needed = -SUFFICIENT * fraction * primal * slope.min(0.0);
            if decrease.is_some_and(|decrease| decrease >= needed)
                && (context.problem).accept(context.run, &self.direction, fraction * dual)
            {
                return Some(taken(fraction));
            }
            if backtracks == 0 && decrease.is_some() && self.correct(context, primal).is_some() {
                return Some(taken(1.0));
            }
            fraction *= if backtracks == 0 {
                (radius / extent).min(0.5)
            } else {
                0.5
            };
        }
        None
    }

    /// With bounds alone, takes the whole step with each variable stopped short of its own bound,
    /// if that gains more than the step that the first such variable cuts short could: `-change`.
    fn project(&mut self, context: &mut Context<'_, '_>, change: f64) -> Option<Taken> {
        let tau = context.tau().min(PROJECTED_TAU);
        self.other.primal.clone_from(&self.direction.primal);
        context.problem.clip(&mut self.other.primal, tau);
        context
            .try_step(&self.other.primal, 1.0)
            .filter(|&decrease| decrease >= -change)?;
        let problem = &mut *context.problem;
        problem.recover_multipliers(&mut self.other, |k| self.targets[k]);
        for (k, side) in problem.sides.iter().enumerate() {
            let old = problem.now.multipliers[k];
            let gap = problem.trial.gaps[k];
            let is_stopped =
                side.sign * self.direction.primal[side.index] < -tau * problem.now.gaps[k];
            let least = match is_stopped {
                true => (side.sign * problem.trial.point.gradient[side.index])
                    .max(problem.barrier / gap),
                false => ((1.0 - tau) * old).min(problem.barrier / gap),
            };
            self.other.multipliers[k] = self.other.multipliers[k].max(least - old);
        }
        let extent = problem.extent(&self.other.primal);
        (problem.accept(context.run, &self.other, 1.0)).then_some(Taken {
            extent,
            progress: 1.0,
            is_blocked: false,
        })
    }

    /// Finds the direction, with `μ` and the penalty for it. Returns the merit function's slope.
    fn find_direction(&mut self, context: &mut Context<'_, '_>) -> Option<f64> {
        if context.rule.is_free() && !context.problem.sides.is_empty() {
            let predicted = self.predict(context)?;
            context.newton(&mut self.direction, |k| self.targets[k])?;
            let (penalty, slope) = descent(context, &self.direction);
            let problem = &mut *context.problem;
            let [primal, dual] = problem.longest_steps(&self.direction, 1.0);
            let exact = problem.exact_penalty(&self.direction.duals);
            if slope < 0.0
                && primal.min(dual) >= CORRECTOR_LENGTH * predicted
                && penalty <= problem.penalty.max(CORRECTOR_PENALTY * exact)
            {
                problem.penalty = penalty;
                return Some(slope);
            }
        }
        self.targets.clear();
        (self.targets).resize(context.problem.sides.len(), context.problem.barrier);
        context.newton(&mut self.direction, |k| self.targets[k])?;
        let (penalty, slope) = descent(context, &self.direction);
        context.problem.penalty = penalty;
        Some(slope)
    }

    /// Sets `μ` and the targets from a step with no barrier (Mehrotra, SIAM J. Optim. 2, 1992).
    /// Returns that step's length.
    fn predict(&mut self, context: &mut Context<'_, '_>) -> Option<f64> {
        context.newton(&mut self.other, |_| 0.0)?;
        let problem = &mut *context.problem;
        let [primal, dual] = problem.longest_steps(&self.other, 1.0);
        let weight = (primal.min(dual) / TRUSTED_PREDICTOR).min(1.0);
        let mut sum = 0.0;
        self.targets.clear();
        for (k, side) in problem.sides.iter().enumerate() {
            let gap = side.sign * self.other.primal[side.index];
            let multiplier = self.other.multipliers[k];
            sum += (problem.now.gaps[k] + primal * gap)
                * (problem.now.multipliers[k] + dual * multiplier);
            self.targets.push(-gap * multiplier * weight);
        }
        let after = sum / problem.sides.len() as f64;
        problem.barrier = (context.rule).predicted(problem.now.complementarity(), after);
        self.targets
            .iter_mut()
            .for_each(|target| *target += problem.barrier);
        Some(primal.min(dual))
    }

    /// Tries the second-order correction of a rejected step of `length`: the Newton direction for
    /// constraints that have the curvature seen along that step. This is (3.10) and (3.11) in one
    /// solve.
    fn correct(&mut self, context: &mut Context<'_, '_>, mut length: f64) -> Option<()> {
        let problem = &mut *context.problem;
        (problem.has_constraints() && context.safeguards.corrects).then_some(())?;
        self.corrected.clone_from(&problem.residuals);
        // The first correction needs curvature to correct, and each later one needs the last to have helped.
        let mut worthwhile =
            (1.0 - length) * problem.infeasibility() + problem.noise[1]..f64::INFINITY;
        for _ in 0..MOST_CORRECTIONS {
            let problem = &mut *context.problem;
            let left =
                |row: usize| problem.trial.point.constraints[row] - problem.trial.slacks[row];
            let infeasibility = problem.row_norm(left);
            (worthwhile.contains(&infeasibility) && context.run.limit().is_none()).then_some(())?;
            worthwhile.end = CORRECTION_GAIN * infeasibility;
            problem.load_equations(&mut self.other, |k| self.targets[k]);
            for (row, (right, corrected)) in self
                .other
                .duals
                .iter_mut()
                .zip(&mut self.corrected)
                .enumerate()
            {
                *corrected = length * *corrected + left(row);
                *right = -*corrected;
            }
            context.solve(&mut self.other).then_some(())?;
            (context.problem).recover_multipliers(&mut self.other, |k| self.targets[k]);
            let [primal, dual] = context.problem.longest_steps(&self.other, context.tau());
            if context.try_step(&self.other.primal, primal)? > 0.0 {
                return context
                    .problem
                    .accept(context.run, &self.other, dual)
                    .then_some(());
            }
            length = primal;
        }
        None
    }
}

/// The penalty that a Newton `direction` needs, and the merit function's slope along it then.
fn descent(context: &mut Context<'_, '_>, direction: &Direction) -> (f64, f64) {
    let problem = &mut *context.problem;
    let slope = problem.slope_along(&direction.primal);
    let progress = problem.infeasibility();
    if progress == 0.0 {
        return (problem.penalty, slope);
    }
    let curvature = problem.curvature_along(context.run, &direction.primal);
    let penalty = problem.penalty_for(slope + 0.5 * vector::larger(curvature, 0.0), progress);
    (penalty, slope - penalty * progress)
}
