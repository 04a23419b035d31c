//! The time that a run takes to reach a given objective.

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use boundopt::{Problem, Settings};

use crate::outcome::Outcome;

/// A constraint counts as met if it is missed by no more than this.
const FEASIBLE: f64 = 1e-6;

/// What turns an objective in its author's sense into the one that is minimized, and back.
pub fn sign(problem: &dyn Problem) -> f64 {
    if problem.is_negated() { -1.0 } else { 1.0 }
}

/// Whether `x` is within the bounds, and meets the constraints.
pub fn is_feasible(problem: &mut dyn Problem, x: &[f64]) -> bool {
    let is_within = |values: &[f64], lower: &[f64], upper: &[f64], slack: f64| {
        (0..values.len()).all(|i| lower[i] - slack <= values[i] && values[i] <= upper[i] + slack)
    };
    let mut values = vec![0.0; problem.constraints().map_or(0, |it| it.lower.len())];
    if !values.is_empty() {
        problem.constraint_values(x, &mut values);
    }
    is_within(x, problem.lower(), problem.upper(), 0.0)
        && (problem.constraints()).is_none_or(|it| is_within(&values, it.lower, it.upper, FEASIBLE))
}

/// A run of boundopt towards a goal for the objective that is minimized.
#[derive(Debug)]
pub struct Reach {
    /// The whole run.
    pub outcome: Outcome,
    /// The time up to its earliest feasible point at the goal, if it has one.
    pub seconds: Option<f64>,
}

impl Reach {
    /// Solves `problem`, and checks the point at the goal outside the solver.
    pub fn run(
        problem: &mut dyn Problem,
        settings: &Settings,
        goal: f64,
        ends_there: bool,
    ) -> Self {
        let sign = sign(problem);
        let arrival: Arc<OnceLock<(f64, Vec<f64>)>> = Arc::default();
        let record = Arc::clone(&arrival);
        let start = Instant::now();
        let settings = settings.clone().observer(move |iterate| {
            if sign * iterate.objective <= goal && iterate.violation <= FEASIBLE {
                record.get_or_init(|| (start.elapsed().as_secs_f64(), iterate.x.to_vec()));
                if ends_there {
                    return ControlFlow::Break(());
                }
            }
            ControlFlow::Continue(())
        });
        let outcome = Outcome::solve(problem, &settings);
        let observed = arrival.get().map(|(seconds, x)| (*seconds, &x[..]));
        let last = outcome.solution().map(|it| (outcome.seconds, &it.x[..]));
        let seconds = (observed.into_iter().chain(last))
            .find(|(_, x)| problem.value(x) <= goal && is_feasible(problem, x))
            .map(|(seconds, _)| seconds);
        Self { outcome, seconds }
    }
}
