//! What holds of every method on random problems with a planted solution.

use std::ops::Range;

use boundopt_core::{
    Curvature, Method, Preconditioner, Problem, ProblemSolver, Settings, Solution,
};

use crate::planted::Planted;
use crate::support::methods;

/// Solves each seed's problem, checks every claim from outside, and returns the seeds that did
/// not converge.
pub(crate) fn survey(settings: &Settings, seeds: Range<u64>, most: usize, digits: u32) -> Vec<u64> {
    let mut failed = vec![];
    for seed in seeds {
        let mut problem = Planted::new(seed, most, digits);
        let tolerance = (seed % 4 == 0).then_some(1e-7 * problem.factor.min(1e3));
        let settings = tolerance.map_or(settings.clone(), |t| settings.clone().tolerance(t));
        let solution = ProblemSolver::new(&mut problem, &settings)
            .unwrap()
            .run()
            .unwrap();
        let context = || format!("seed {seed}: {solution}\n{:?}", solution.methods);
        let start = problem.start.clone();
        assert_eq!(
            solution.objective,
            problem.value(&solution.x),
            "{}",
            context()
        );
        assert!(solution.objective <= problem.value(&start), "{}", context());
        assert_eq!(
            solution.optimality,
            problem.optimality(&solution.x, false),
            "{}",
            context()
        );
        if !solution.is_converged() {
            // Rounding may put an absolute tolerance out of reach.
            if tolerance.is_none() || problem.optimality(&solution.x, true) > 1e-12 {
                failed.push(seed);
            }
        } else if let Some(tolerance) = tolerance {
            assert!(solution.optimality <= tolerance, "{}", context());
        } else {
            assert!(
                problem.optimality(&solution.x, true) <= 1e-6,
                "{}",
                context()
            );
            let distance = problem.distance(&solution.x);
            assert!(
                !problem.is_convex || distance <= problem.resolution(),
                "{distance:e} away, {}",
                context()
            );
            assert!(
                !problem.is_convex || problem.excess(&solution.x) <= 1e-7,
                "{}",
                context()
            );
        }
    }
    failed
}

#[test]
fn auto_solves_every_small_problem() {
    assert_eq!(survey(&Settings::default(), 0..3000, 20, 10), []);
}

#[test]
fn auto_solves_every_larger_problem() {
    assert_eq!(survey(&Settings::default(), 0..100, 400, 10), []);
}

/// On this seed, rounding in the Woodbury identity turns the first residual's energy negative.
#[test]
fn an_indefinite_preconditioner_draws_no_claim() {
    assert_eq!(survey(&Settings::default(), 1069..1070, 400, 10), []);
}

#[test]
fn no_method_claims_a_false_success() {
    for method in methods().filter(|&method| method != Method::Auto) {
        let settings = Settings::default().method(method);
        survey(&settings.clone().max_iterations(200), 0..700, 8, 10);
        let failed = survey(&settings.max_iterations(2000), 1000..1300, 8, 2);
        assert!(failed.len() <= 30, "{method} fails on {failed:?}");
    }
}

#[test]
fn tron_solves_with_every_preconditioner_and_curvature() {
    let tron = Settings::default().method(Method::Tron);
    for preconditioner in [
        Preconditioner::None,
        Preconditioner::Diagonal,
        Preconditioner::IncompleteCholesky,
        Preconditioner::Cholesky,
    ] {
        let failed = survey(&tron.clone().preconditioner(preconditioner), 0..40, 100, 2);
        assert_eq!(failed, [], "{preconditioner:?}");
    }
    assert_eq!(
        survey(&tron.curvature(Curvature::FiniteDifference), 0..200, 10, 2),
        []
    );
}

#[test]
fn concurrent_solves_give_the_same_bits() {
    let solve = |method: Method| -> Vec<(Vec<f64>, usize)> {
        let settings = Settings::default().method(method).max_iterations(50);
        let solve = |seed| ProblemSolver::new(Planted::new(seed, 60, 4), &settings)?.run();
        let summary = |solution: Solution| (solution.x, solution.stats.evaluations);
        (0..4).map(|seed| summary(solve(seed).unwrap())).collect()
    };
    for method in methods() {
        let alone = solve(method);
        std::thread::scope(|scope| {
            for thread in [(); 3].map(|()| scope.spawn(|| solve(method))) {
                assert_eq!(thread.join().unwrap(), alone, "{method}");
            }
        });
    }
}
