//! General constraints: the test set, further models, planted solutions and warm runs.

mod awkward;
mod classical;
mod planted;
mod set;
mod warm;

use boundopt::prelude::*;
use boundopt::{ModelProblem, ProblemSolver, Solution};
use boundopt_bench::judge::KktMeasure;

const INF: f64 = f64::INFINITY;

const METHODS: [Method; 4] = [
    Method::Auto,
    Method::InteriorDirect,
    Method::InteriorCg,
    Method::AugmentedLagrangian,
];

/// Runs a method, and checks what must hold whatever the status.
fn run(problem: &mut ModelProblem, settings: &Settings) -> (Solution, KktMeasure) {
    let solution = ProblemSolver::new(&mut *problem, settings)
        .unwrap()
        .run()
        .unwrap();
    let measure = KktMeasure::at(problem, &solution.x, &solution.duals);
    assert_eq!(solution.objective, measure.objective, "{settings:?}");
    assert_eq!(solution.violation, measure.violation, "{settings:?}");
    (solution, measure)
}

/// `Auto` reaches the `best` objective. Every other method reaches a KKT point or says that it has not.
fn solves(name: &str, mut problem: ModelProblem, best: f64, tolerance: f64) {
    for method in METHODS {
        let settings = Settings::default().method(method).max_iterations(1000);
        let (solution, measure) = run(&mut problem, &settings);
        let gap = (solution.objective - best).abs() / best.abs().max(1.0);
        let report = format!(
            "{name}, {method}: {} {gap:.1e} {:.1e} in {} {:?}",
            solution.status, measure.optimality, solution.stats.iterations, solution.methods
        );
        assert!(
            !solution.is_converged() || measure.optimality <= 1e-6,
            "{report}"
        );
        assert!(
            method != Method::Auto || (solution.is_converged() && gap <= tolerance),
            "{report}"
        );
    }
}

fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * b.abs().max(1.0);
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_near),
        "{found:?} is not {expected:?}"
    );
}
