//! The one test that every solver must pass, and the clock that stops when it does.

use std::time::Instant;

use anyhow::Result;
use boundopt::Problem;

use super::{Ending, Goal, Trial};
use crate::judge::{Measure, check_agreement, relative_gap};
use crate::reach::is_feasible;

/// How near a run must come to the minimum, where all solvers must reach the same one.
pub const MOST_GAP: f64 = 1e-7;

/// What a point must meet.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// The most that the projected gradient may be.
    pub tolerance: f64,
    at_start: f64,
    minimum: Option<f64>,
}

impl Target {
    /// A projected gradient of at most `reduction` times the start's steepest slope in a variable
    /// that is not fixed; and an objective near `minimum`, or else no worse than the start's.
    pub fn new(problem: &mut dyn Problem, reduction: f64, minimum: Option<f64>) -> Self {
        let start = problem.start().to_vec();
        let mut gradient = vec![0.0; start.len()];
        let at_start = problem.value_and_gradient(&start, &mut gradient);
        let movable = (0..start.len()).filter(|&i| problem.lower()[i] < problem.upper()[i]);
        Self {
            tolerance: reduction * movable.map(|i| gradient[i].abs()).fold(0.0, f64::max),
            at_start,
            minimum,
        }
    }

    /// Whether a point passes.
    pub fn is_met(&self, measure: &Measure) -> bool {
        let is_low = self
            .minimum
            .map_or(measure.objective <= self.at_start, |minimum| {
                relative_gap(measure.objective, minimum).abs() <= MOST_GAP
            });
        is_low && measure.optimality <= self.tolerance
    }
}

/// Watches a peer's iterates. The time that this takes is not the peer's.
#[derive(Debug)]
pub struct Referee {
    target: Target,
    goal: Goal,
    limit: f64,
    resumed: Instant,
    points: usize,
    verdict: Option<Ending>,
    trial: Trial,
}

impl Referee {
    /// Starts the clock, which may run for `limit` seconds.
    pub fn start(target: Target, goal: Goal, limit: f64) -> Self {
        Self {
            target,
            goal,
            limit,
            points: 0,
            verdict: None,
            trial: Trial::unfinished(Ending::GaveUp, 0.0),
            resumed: Instant::now(),
        }
    }

    /// Starts the clock anew for a peer that has built the model in its own terms, unless the
    /// `objective` that it has at the start is not the model's.
    pub fn begin(&mut self, objective: f64) -> Result<()> {
        check_agreement(
            "the objective at the start",
            &[self.target.at_start],
            &[objective],
        )?;
        self.resumed = Instant::now();
        Ok(())
    }

    /// Judges the start or an iterate, and says whether the run is over.
    pub fn is_finished(&mut self, problem: &mut dyn Problem, x: &[f64]) -> bool {
        if self.verdict.is_some() {
            return true;
        }
        self.trial.seconds += self.resumed.elapsed().as_secs_f64();
        self.trial.iterations = self.points;
        self.points += 1;
        let has_passed = match self.goal {
            Goal::Iterations(count) => self.trial.iterations >= count,
            Goal::Objective(goal) => {
                self.trial.objective = problem.value(x);
                self.trial.objective <= goal && is_feasible(problem, x)
            }
            Goal::Reduction(_) => {
                let measure = Measure::at(problem, x);
                self.trial.objective = measure.objective;
                self.trial.optimality = measure.optimality;
                self.target.is_met(&measure)
            }
        };
        if has_passed {
            self.verdict = Some(Ending::Passed);
        } else if self.trial.seconds >= self.limit {
            self.verdict = Some(Ending::OutOfTime);
        }
        self.resumed = Instant::now();
        self.verdict.is_some()
    }

    /// The run up to the last point that was judged.
    pub fn trial(&self) -> Trial {
        Trial {
            ending: self.verdict.unwrap_or(Ending::GaveUp),
            ..self.trial
        }
    }
}
