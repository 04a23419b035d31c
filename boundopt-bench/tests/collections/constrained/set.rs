//! The 31 problems against their reference values.

use boundopt::Barrier;
use boundopt::prelude::*;
use boundopt_bench::collections::constrained::{self, Case, Verdict, hock_schittkowski};
use boundopt_bench::collections::large;
use boundopt_bench::judge::KktMeasure;
use boundopt_bench::outcome::Outcome;

use super::{assert_near, run};
use crate::command::rows;

/// The runs with at most this many variables that do not end as expected. None is a false success.
fn misses(settings: &Settings, most: usize) -> Vec<String> {
    let small = |case: &Case| case.reference.get::<usize>("n") <= most;
    let mut missed = Vec::new();
    for case in constrained::cases().into_iter().filter(small) {
        let (solution, measure) = run(&mut case.problem().unwrap(), settings);
        let verdict = case.judge(&solution, &measure);
        assert_ne!(verdict, Verdict::FalseSuccess, "{}: {measure:?}", case.name);
        if verdict != Verdict::Expected {
            missed.push(format!("{} {}", case.name, case.size));
        }
    }
    missed
}

/// The reference evaluates at the start as it is given, which these have outside their bounds.
fn given_start(case: &Case, projected: &[f64]) -> Vec<f64> {
    match case.name.as_str() {
        "HS13" => vec![-2.0, -2.0],
        "HS21" => vec![-1.0, -1.0],
        "HS65" => vec![-5.0, 5.0, 0.0],
        "CLNLBEAM" => {
            let n = case.size;
            let wave = (0..=n).map(|i| 0.05 * (i as f64 / n as f64).cos());
            wave.clone().chain(wave).chain(vec![0.0; n + 1]).collect()
        }
        _ => projected.to_vec(),
    }
}

#[test]
fn every_model_matches_its_reference_at_the_start() {
    let cases = constrained::cases();
    assert_eq!(cases.len(), 41);
    for case in cases {
        let mut problem = case.problem().unwrap();
        let m = problem.constraints().unwrap().lower.len();
        let x = given_start(&case, problem.start());
        let measure = KktMeasure::at(&mut problem, &x, &vec![0.0; m]);
        let found = [
            x.len() as f64,
            m as f64,
            measure.objective,
            measure.violation,
        ];
        let expected = ["n", "m", "f_start", "violation_start"].map(|it| case.reference.get(it));
        assert_near(&found, &expected, 1e-10);
    }
}

#[test]
fn auto_ends_as_expected_on_every_row() {
    let rows = rows("constrained --method auto --csv");
    assert_eq!(rows.len(), 41);
    for row in &rows {
        assert_eq!(row.text("verdict"), "expected", "{row:?}");
        let is_infeasible = row.text("expected_status") == "infeasible";
        assert_eq!(
            row.text("status"),
            if is_infeasible {
                "infeasible"
            } else {
                "converged"
            }
        );
    }
    let with_ipopt = rows
        .iter()
        .filter(|row| !row.text("ipopt_iterations").is_empty());
    let total = |column: &str| {
        with_ipopt
            .clone()
            .map(|row| row.get::<usize>(column))
            .sum::<usize>()
    };
    assert!(total("iterations") < total("ipopt_iterations"));
}

/// At most 4 of the 41 may be missed; the largest runs are left to the command.
#[test]
fn the_other_methods_miss_little_and_claim_nothing_false() {
    for method in [Method::InteriorCg, Method::AugmentedLagrangian] {
        let missed = misses(
            &Settings::default().method(method).max_iterations(2000),
            153,
        );
        assert!(missed.len() <= 1, "{method}: {missed:?}");
    }
}

#[test]
fn every_option_of_the_interior_methods_works() {
    let direct = Settings::default()
        .method(Method::InteriorDirect)
        .max_iterations(2000);
    let cg = direct.clone().method(Method::InteriorCg);
    let lagrangian = direct.clone().method(Method::AugmentedLagrangian);
    for settings in [
        direct.clone().barrier(Barrier::Monotone),
        direct
            .clone()
            .barrier(Barrier::Monotone)
            .inertia_correction(false),
        direct.clone().curvature(Curvature::Bfgs),
        direct.clone().curvature(Curvature::Sr1),
        direct.clone().curvature(Curvature::Lbfgs(10)),
        direct.tolerance(1e-8),
        cg.clone().curvature(Curvature::FiniteDifference),
        cg.clone().preconditioner(Preconditioner::None),
        cg.preconditioner(Preconditioner::Cholesky),
        lagrangian.clone().curvature(Curvature::FiniteDifference),
        lagrangian.curvature(Curvature::Lbfgs(10)),
    ] {
        let missed = misses(&settings, 75);
        assert!(missed.len() <= 3, "{missed:?} with {settings:?}");
    }
}

/// From anywhere, `Auto` ends at a KKT point, or rarely at a local minimum of the violation.
#[test]
fn random_starts_lead_to_a_solution() {
    let mut rng = fastrand::Rng::with_seed(8);
    let mut failures = Vec::new();
    let settings = Settings::default().max_iterations(1000);
    let is_small = |case: &Case| case.reference.get::<usize>("n") <= 102 && !case.f_best.is_nan();
    for case in constrained::cases().into_iter().filter(is_small) {
        let mut problem = case.problem().unwrap();
        for round in 0..if case.size > 0 { 6 } else { 40 } {
            let spread = [1.0, 10.0][round % 2];
            let moved = |x: &f64| x + spread * x.abs().max(1.0) * (2.0 * rng.f64() - 1.0);
            let start: Vec<f64> = problem.start().iter().map(moved).collect();
            let outcome = Outcome::solve_from(&mut problem, &settings, Some(&start));
            let solution = outcome.result.unwrap();
            let measure = KktMeasure::at(&mut problem, &solution.x, &solution.duals);
            if !(solution.is_converged() && measure.optimality <= 1e-6) {
                failures.push(format!(
                    "{} {round}: {} {:.0e}",
                    case.name, solution.status, measure.optimality
                ));
            }
        }
    }
    assert!(
        failures.len() <= 10 && failures.iter().all(|it| it.contains("infeasible")),
        "{failures:?}"
    );
}

/// Work a factorization is linear on the chain, so the time is too if the count stays level.
#[test]
fn the_factorizations_do_not_grow_with_the_size() {
    for (name, sizes) in [("CHAIN", [200, 20_000]), ("BNDCTRL", [20, 64])] {
        let counts = sizes.map(|size| {
            let (solution, _) = run(
                &mut constrained::build(name, size).unwrap(),
                &Settings::default(),
            );
            assert!(solution.is_converged(), "{name} {size}");
            solution.stats.factorizations
        });
        assert!(
            counts[1] <= counts[0] + 4 && counts[1] <= 16,
            "{name}: {counts:?}"
        );
    }
}

#[test]
fn a_method_for_bounds_names_one_for_constraints() {
    let model = hock_schittkowski::Hs71::new().unwrap();
    for &method in Method::ALL
        .iter()
        .filter(|method| !method.takes_constraints())
    {
        let error = model
            .solve_with(&Settings::default().method(method))
            .unwrap_err();
        assert!(
            error.to_string().contains("Method::InteriorDirect"),
            "{error}"
        );
    }
}

#[test]
fn the_barrier_subproblems_have_the_published_objectives() {
    let rows = rows("preconditioners --csv");
    assert_eq!(rows.len(), 63);
    for (name, objective) in [
        ("biggsb1", 0.015015971301),
        ("cvxbqp1", 904.50040000),
        ("jnlbrng1", -0.17984674056),
        ("pentdi", -0.74969998502),
        ("torsion1", -0.48254023392),
        ("torsionb", -0.40993481087),
    ] {
        for row in rows.iter().filter(|row| row.text("name") == name) {
            assert!(
                (row.get::<f64>("objective") / objective - 1.0).abs() < 5e-10,
                "{row:?}"
            );
        }
    }
    for row in rows
        .iter()
        .filter(|row| row.text("hessian_preconditioner") == "incomplete-cholesky")
    {
        assert!(row.get::<f64>("average_cg") <= 3.0, "{row:?}");
    }
}

#[test]
fn the_direct_method_solves_the_large_set_at_its_small_size() {
    let settings = Settings::default()
        .method(Method::InteriorDirect)
        .tolerance(1e-6);
    let mut logarithms = Vec::new();
    for case in large::cases(large::Size::Small)
        .iter()
        .filter(|case| case.name != "bqpgauss")
    {
        let (solution, measure) = run(&mut case.problem(&Default::default()).unwrap(), &settings);
        assert!(
            solution.is_converged() && measure.optimality <= 1e-6,
            "{}",
            case.name
        );
        logarithms.push((solution.stats.iterations.max(1) as f64).ln());
    }
    let mean = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp();
    assert!(mean <= 12.0, "{mean}");
}
