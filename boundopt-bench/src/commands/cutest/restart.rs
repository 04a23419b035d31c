//! Second opinions: what other methods gain when they start from an answer.

use std::ops::ControlFlow;
use std::sync::mpsc;
use std::time::Duration;

use boundopt::{Method, Problem, ProblemSolver, Settings, Solution, vector};

use super::confined::Confined;
use super::residuals::{Residuals, Rows, Scales};

/// The gain of a restart, relative to the objective, that refutes a claim.
pub(super) const MATERIAL_GAIN: f64 = 1e-5;

/// Where a step is sampled for a ridge that it may have jumped.
const SAMPLES: [f64; 6] = [0.01, 0.03, 0.1, 0.25, 0.5, 0.75];

/// A tolerance that a restart does not meet, so that the test which is being judged cannot end it.
const UNREACHABLE: f64 = 1e-200;

/// Enough to leave a point that is no minimum.
const ITERATIONS: usize = 200;

/// How far a constrained restart may move each variable, relative to its size. Such methods do not
/// descend from their start, and would otherwise find other minima.
const NEIGHBOURHOOD: f64 = 0.01;

/// The largest scaled violation at which a restart counts.
const NEARLY_FEASIBLE: f64 = 1e-8;

/// A violation is charged at this many times the duals, which give its price to first order alone.
const PENALTY: f64 = 10.0;

pub(super) struct Restarts<'a> {
    pub(super) problem: &'a mut dyn Problem,
    pub(super) scales: &'a Scales,
    pub(super) solution: &'a Solution,
    /// For all restarts together.
    pub(super) time_limit: Duration,
}

fn settings(method: Method, time_limit: Duration) -> Settings {
    Settings::default()
        .method(method)
        .tolerance(UNREACHABLE)
        .max_iterations(ITERATIONS)
        .time_limit(time_limit / 2)
}

/// A restart that gives an error has refuted nothing.
fn restart(problem: impl Problem, settings: &Settings) -> Option<Solution> {
    ProblemSolver::new(problem, settings).ok()?.run().ok()
}

impl Restarts<'_> {
    /// The most by which a restart lowers the objective, relative to its size.
    pub(super) fn objective_gain(&mut self, claim: &Residuals) -> f64 {
        let scale = self.scales.of_objective(claim.objective);
        let ridge = claim.objective + MATERIAL_GAIN * scale;
        let [first, second] = if self.problem.constraints().is_some() {
            [Method::AugmentedLagrangian, Method::InteriorDirect].map(|it| self.nearby(it, claim))
        } else {
            [Method::Tron, Method::Lbfgsb].map(|method| self.downhill(method, ridge))
        };
        (claim.objective - first.min(second)).max(0.0) / scale
    }

    /// The lowest objective on a restart's path, until that crosses a ridge into another valley.
    fn downhill(&mut self, method: Method, ridge: f64) -> f64 {
        let (sender, path) = mpsc::channel::<Vec<f64>>();
        let settings = settings(method, self.time_limit).observer(move |iterate| {
            let _ = sender.send(iterate.x.to_vec());
            ControlFlow::Continue(())
        });
        restart(
            Confined::new(self.problem, &self.solution.x, |_| f64::INFINITY),
            &settings,
        );
        let mut lowest = f64::INFINITY;
        let mut from = self.solution.x.clone();
        for to in path.try_iter() {
            let is_ridge = |share: f64| {
                let between = from.iter().zip(&to).map(|(a, b)| a + share * (b - a));
                self.problem.value(&between.collect::<Vec<f64>>()) > ridge
            };
            if SAMPLES.into_iter().any(is_ridge) {
                break;
            }
            lowest = lowest.min(self.problem.value(&to));
            from = to;
        }
        lowest
    }

    /// The objective at which a constrained restart ends, plus what its violation may have bought.
    fn nearby(&mut self, method: Method, claim: &Residuals) -> f64 {
        let x = &self.solution.x;
        let sizes = self.scales.sizes(x);
        let confined = Confined::new(self.problem, x, |j| NEIGHBOURHOOD * sizes[j]);
        let Some(end) = restart(confined, &settings(method, self.time_limit)) else {
            return f64::INFINITY;
        };
        let residuals = Residuals::at(self.problem, self.scales, &end.x, &end.duals);
        if residuals.feasibility <= claim.feasibility {
            return residuals.objective;
        }
        if residuals.feasibility > NEARLY_FEASIBLE {
            return f64::INFINITY;
        }
        let prices: f64 = (self
            .solution
            .duals
            .iter()
            .chain(&end.duals)
            .map(|it| it.abs()))
        .sum();
        residuals.objective + PENALTY * prices * residuals.violation
    }

    /// The 2-norm of the violations at the answer, and the least that least squares finds from it.
    pub(super) fn violations(&mut self) -> (f64, f64) {
        let mut squares = Squares {
            problem: self.problem,
            start: &self.solution.x,
        };
        let before = squares.value(&self.solution.x);
        let least = [Method::Tron, Method::Lbfgsb]
            .into_iter()
            .filter_map(|method| restart(&mut squares, &settings(method, self.time_limit)))
            .fold(before, |least, other| least.min(other.objective));
        (before.sqrt(), least.sqrt())
    }
}

/// The sum of the squares of a problem's violations, within its bounds.
struct Squares<'a> {
    problem: &'a mut dyn Problem,
    start: &'a [f64],
}

impl Problem for Squares<'_> {
    fn lower(&self) -> &[f64] {
        self.problem.lower()
    }

    fn upper(&self) -> &[f64] {
        self.problem.upper()
    }

    fn start(&self) -> &[f64] {
        self.start
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        let excess = Rows::at(self.problem, x).excess;
        vector::dot(&excess, &excess)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        let rows = Rows::at(self.problem, x);
        gradient.fill(0.0);
        rows.jacobian.add_transposed_product(&rows.excess, gradient);
        vector::scale(gradient, 2.0);
    }
}
