//! The choice of the barrier parameter.
//!
//! The monotone rule is that of §3.5. The adaptive one chooses anew in each iteration, from how
//! far a step with no barrier could go, for as long as the error keeps falling, and else turns to
//! the monotone rule for one subproblem (Nocedal, Wächter and Waltz, SIAM J. Optim. 19, 2009).

use super::barrier_problem::BarrierProblem;
use crate::{Barrier, vector};

/// The factors by which the monotone rule lowers `μ`, after a subproblem that took fewer than
/// `FEW_ITERATIONS` and after any other.
const FALLS: [f64; 2] = [100.0, 5.0];
const FEW_ITERATIONS: usize = 3;

/// A subproblem is solved once its error is within this multiple of `μ`.
const SOLVED: f64 = 10.0;

/// The adaptive rule goes on while the error is below this fraction of the largest of the last few.
const PROGRESS: f64 = 0.9999;
const MEMORY: usize = 4;

/// The fraction of the complementarity at which the monotone rule takes over.
const TAKEOVER: f64 = 0.8;

/// The most that one iteration lowers `μ` by.
const STEEPEST_FALL: f64 = 1e-6;

/// `μ` stays above this fraction of the other errors, or the iterates would jam at the boundary.
const LAG: f64 = 1e-3;

/// `μ` stays above this fraction of its first value, so that no quotient of gaps overflows.
const LEAST: f64 = 1e-100;

/// At this fraction of the first `μ`, the active set is plain to see.
const NEARLY_DONE: f64 = 1e-9;

/// `τ` of (2.8) at first, and how near to 1 it comes as `μ` falls.
const FIRST_TAU: f64 = 0.995;
const LEAST_MARGIN: f64 = 1e-8;

/// Infeasibility weighs at least this multiple of `μ` a unit, however small the duals are.
const FEASIBILITY_WEIGHT: f64 = 1e4;

/// A blocked step that still gains much shows that `μ` is too low for the way that is left. The
/// adaptive rule then raises it to this multiple of the gain for each side.
const RISE: f64 = 1.0;

/// An error below this fraction of the last is progress, however little the step changed.
const NEW_LOW: f64 = 0.9;

/// Within a subproblem, a penalty beyond this multiple of the exact one is cut back, ever more rarely.
const EXCESS: f64 = 100.0;

pub(super) struct Rule {
    kind: Barrier,
    /// Whether the adaptive rule is in charge.
    is_free: bool,
    /// The first `μ`.
    first: f64,
    /// The most at which the monotone rule next takes over. It falls each time, so nothing cycles.
    ceiling: f64,
    errors: [f64; MEMORY],
    /// The mean error of stationarity and feasibility, in the units of `μ`.
    lag: f64,
    /// The least `μ` that the last step asks for.
    rise: f64,
    /// The error before the idle steps, and their number.
    lowest: f64,
    idle: usize,
    /// The iterations on the current subproblem.
    iterations: usize,
    /// The distance over which the error of each slope counts.
    spans: Vec<f64>,
}

impl Rule {
    pub(super) fn new(kind: Barrier) -> Self {
        Self {
            kind,
            is_free: false,
            first: 1.0,
            ceiling: 1.0,
            errors: [f64::INFINITY; MEMORY],
            lag: 0.0,
            rise: 0.0,
            lowest: f64::INFINITY,
            idle: 0,
            iterations: 0,
            spans: Vec::new(),
        }
    }

    /// Begins at the current iterate. A cold start would have `first` for its barrier parameter.
    pub(super) fn begin(&mut self, problem: &mut BarrierProblem, first: f64) {
        (self.first, self.ceiling, self.iterations) = (first, first, 0);
        self.is_free = self.kind == Barrier::Adaptive;
        self.errors = [f64::INFINITY; MEMORY];
        self.rise = 0.0;
        self.lowest = f64::INFINITY;
        self.idle = 0;
        self.lag = self.measure(problem)[1];
    }

    /// Whether this iteration chooses `μ` by a predictor step.
    pub(super) fn is_free(&self) -> bool {
        self.is_free
    }

    /// The value at which `μ` stays, if it is not to vanish.
    pub(super) fn floor(&self) -> Option<f64> {
        match self.kind {
            Barrier::Fixed(floor) => Some(floor),
            _ => None,
        }
    }

    /// Whether the complementarity is all but gone.
    pub(super) fn is_nearly_done(&self, problem: &BarrierProblem) -> bool {
        problem.now.complementarity() <= NEARLY_DONE * self.first
    }

    /// `τ`.
    pub(super) fn tau(&self, barrier: f64) -> f64 {
        1.0 - (barrier / self.first).clamp(LEAST_MARGIN, 1.0 - FIRST_TAU)
    }

    /// The steps in a row that have changed nothing measurable, and not lowered the error either.
    pub(super) fn idle(&self) -> usize {
        self.idle
    }

    /// Takes note of the iterate after a step, which `was_blocked` if a bound cut it short.
    pub(super) fn update(&mut self, problem: &mut BarrierProblem, was_blocked: bool) {
        let [worst, mean] = self.measure(problem);
        let error = mean + problem.now.complementarity();
        self.lag = mean;
        self.iterations += 1;
        self.idle += 1;
        if error < NEW_LOW * self.lowest || !problem.has_stood_still() {
            self.lowest = error;
            self.idle = 0;
        }
        // Near the central path the objective is within `μ` a side of its least value.
        let fall = problem
            .gain
            .min(problem.trial.point.value - problem.now.point.value);
        self.rise = if was_blocked {
            RISE * fall / problem.sides.len() as f64
        } else {
            0.0
        };
        if self.rise > problem.barrier && self.kind == Barrier::Adaptive {
            problem.barrier = self.rise;
            self.first = self.first.max(self.rise);
            self.ceiling = self.ceiling.max(self.rise);
        }
        if self.is_free {
            if error <= PROGRESS * vector::max_norm(&self.errors) {
                self.errors.rotate_left(1);
                self.errors[MEMORY - 1] = error;
                problem.penalty = problem.penalty.min(problem.exact_penalty(&[]));
            } else {
                self.hold(problem);
            }
            return;
        }
        let exact = problem.exact_penalty(&[]);
        if problem.penalty > EXCESS * exact && self.iterations.is_power_of_two() {
            problem.penalty = exact;
        }
        let BarrierProblem { now, barrier, .. } = &*problem;
        let spread = vector::largest(now.gaps.len(), |k| {
            now.gaps[k] * now.multipliers[k] - barrier
        });
        if worst.max(spread) <= SOLVED * barrier || self.idle > 0 {
            let fall = FALLS[usize::from(self.iterations >= FEW_ITERATIONS)];
            problem.barrier = (barrier / fall).max(self.floor().unwrap_or(LEAST * self.first));
            problem.penalty = problem.penalty.min(problem.exact_penalty(&[]));
            self.iterations = 0;
            self.is_free = self.kind == Barrier::Adaptive;
            self.errors = [error; MEMORY];
        }
    }

    /// Has the monotone rule take over, if it is not in charge.
    pub(super) fn hold(&mut self, problem: &mut BarrierProblem) {
        if std::mem::take(&mut self.is_free) && !problem.sides.is_empty() {
            let barrier = (TAKEOVER * problem.now.complementarity()).max(LAG * self.lag);
            problem.barrier = barrier.min(self.ceiling).max(LEAST * self.first);
            self.ceiling = problem.barrier / FALLS[1];
            self.iterations = 0;
        }
    }

    /// Mehrotra's `μ`, from the complementarity now and after the predictor step.
    pub(super) fn predicted(&self, now: f64, after: f64) -> f64 {
        let fraction = vector::clamp((after / now).powi(3), STEEPEST_FALL, 1.0);
        let lag = LAG * self.lag * (self.lag / self.first).sqrt().min(1.0);
        (fraction * now)
            .max(lag.min(now))
            .max(self.rise)
            .max(LEAST * self.first)
    }

    /// The largest and the mean error of stationarity and feasibility, in the objective's units.
    fn measure(&mut self, problem: &mut BarrierProblem) -> [f64; 2] {
        problem.work.copy_from_slice(&problem.slopes);
        for (side, multiplier) in problem.sides.iter().zip(&problem.now.multipliers) {
            problem.work[side.index] -= side.sign * multiplier;
        }
        // An error that a change of the multiplier would mend counts only as far as the side.
        self.spans.clone_from(&problem.sizes);
        for ((side, multiplier), gap) in
            (problem.sides.iter().zip(&problem.now.multipliers)).zip(&problem.now.gaps)
        {
            if side.sign * problem.work[side.index] + multiplier >= 0.0 {
                self.spans[side.index] = vector::smaller(*gap, self.spans[side.index]);
            }
        }
        let duals = &problem.now.point.duals;
        let units = problem.units();
        let weight = vector::largest(duals.len(), |row| duals[row].abs() * units[row])
            .max(problem.scale)
            .max(self.first.min(FEASIBILITY_WEIGHT * problem.barrier));
        let stationarity =
            (problem.work.iter().zip(&self.spans)).map(|(slope, size)| slope.abs() * size);
        let feasibility =
            (problem.residuals.iter().zip(units)).map(|(c, unit)| weight * c.abs() / unit);
        let [worst, sum] = (stationarity.chain(feasibility))
            .fold([0.0; 2], |[worst, sum], error| {
                [vector::larger(error, worst), sum + error]
            });
        [worst, sum / problem.sizes.len() as f64]
    }
}
