//! Constraints that cannot hold or hold nothing, odd units, limits and bad settings.

use std::time::Duration;

use boundopt::prelude::*;
use boundopt::{Barrier, BarrierPreconditioner, ModelProblem};
use boundopt_bench::collections::constrained;

use super::{INF, METHODS, assert_near, run};

/// `Auto` ends with `status`, and no method converges.
fn ends(name: &str, mut problem: ModelProblem, status: Status) {
    for method in METHODS {
        let (solution, _) = run(
            &mut problem,
            &Settings::default().method(method).max_iterations(1000),
        );
        assert!(!solution.is_converged(), "{name}, {method}: {solution}");
        assert!(
            method != Method::Auto || solution.status == status,
            "{name}: {solution}"
        );
    }
}

macro_rules! case {
    ($name:ident => $status:ident; $($model:tt)*) => {{
        problem! { struct $name; $($model)* }
        ends(stringify!($name), $name::new().unwrap().problem(), Status::$status);
    }};
}

#[test]
fn infeasible_problems_say_so() {
    case!(Parallel => Infeasible; var a; var b; minimize a * a + b * b;
        constraint c: a + b == 1; constraint d: a + b == 2;);
    case!(Barely => Infeasible; var a; var b; minimize a * a + b * b;
        constraint c: a + b <= 1; constraint d: a + b >= 1.00001;);
    case!(Imaginary => Infeasible; var a, start = 3.0; minimize a; constraint c: a * a == -1;);
    case!(Boxed => Infeasible; var x[50] in 0.0..=0.01; maximize sum(0..50, |i| i as f64 * x[i]);
        constraint c: sum(0..50, |i| x[i]) == 1;);
    case!(Fixed => Infeasible; var a in 1.0..=1.0; var b; minimize b * b; constraint c: a >= 2;);
    case!(Discs => Infeasible; var a; var b; minimize b;
        constraint c[k in 0..2]: (a - 3.0 * k as f64).powi(2) + b * b <= 1;);
    case!(Downhill => Infeasible; var a; var b; minimize b; constraint c: a >= 1; constraint d: a <= 0;);
}

#[test]
fn unbounded_problems_say_so() {
    case!(Line => Unbounded; var a; var b; minimize a + b; constraint c: a - b == 1;);
    case!(Wedge => Unbounded; var x[2] in 0.0..; maximize x[0] + x[1]; constraint c: x[0] - 0.3 * x[1] <= 1;);
    case!(Slanted => Unbounded; var x[3] in 0.0..; maximize x[0]; constraint c: 0.7 * x[0] - 0.3 * x[1] + x[2] == 1.1;);
    case!(Concave => Unbounded; var a, start = 1.0; var b; minimize b * b - a * a; constraint c: a + b >= 1;);
}

problem! {
    /// The point of a disc and a line that is nearest to (2, 1), with each part in its own unit.
    struct Nearest(objective: f64, constant: f64, rows: [f64; 2], length: f64);
    var x in 0.0..; var y; var fixed in 3.0..=3.0;
    minimize objective * ((x / length - 2).powi(2) + (y / length - 1).powi(2)) + constant;
    constraint disc: rows[0] * ((x / length).powi(2) + (y / length).powi(2)) <= rows[0];
    constraint line: rows[1] * (y / length + fixed) == rows[1] * 3.6;
    constraint idle: x * y in -INF..=INF;
}

#[test]
fn units_do_not_matter() {
    for (objective, constant, rows, length) in [
        (1.0, 0.0, [1.0, 1.0], 1.0),
        (1e-10, 0.0, [1.0, 1.0], 1.0),
        (1e10, 0.0, [1.0, 1.0], 1.0),
        (1.0, 1e12, [1.0, 1.0], 1.0),
        (1.0, 0.0, [1e-10, 1e10], 1.0),
        (1e-6, 0.0, [1e10, 1e-10], 1.0),
        (1.0, 0.0, [1.0, 1.0], 1e6),
        (1.0, 0.0, [1.0, 1.0], 1e-6),
    ] {
        let mut problem = Nearest::new(objective, constant, rows, length)
            .unwrap()
            .problem();
        for method in METHODS {
            let (found, _) = run(
                &mut problem,
                &Settings::default().method(method).max_iterations(1000),
            );
            if method == Method::Auto || found.is_converged() {
                assert!(
                    found.is_converged(),
                    "{objective} {rows:?} {length}: {found}"
                );
                let duals = [0, 1].map(|k| found.duals[k] * rows[k] / objective);
                let found = [
                    found.x[0] / length,
                    found.x[1] / length,
                    duals[0],
                    duals[1],
                    found.duals[2],
                ];
                assert_near(
                    &found,
                    &[0.8, 0.6, -1.5, 1.0, 0.0],
                    if method == Method::Auto { 1e-9 } else { 1e-5 },
                );
            }
        }
    }
}

#[test]
fn what_is_active_is_exactly_so_and_other_duals_are_zero() {
    let solution = constrained::hock_schittkowski::Hs76::new()
        .unwrap()
        .solve()
        .unwrap();
    assert_near(
        &solution.x,
        &[3.0 / 11.0, 23.0 / 11.0, 0.0, 6.0 / 11.0],
        1e-14,
    );
    assert_eq!(
        (solution.x[2], solution.duals.second, solution.duals.third),
        (0.0, 0.0, 0.0)
    );
    assert_near(
        &[solution.duals.first, solution.multipliers.x[2]],
        &[-5.0 / 11.0, 19.0 / 11.0],
        1e-13,
    );
}

#[test]
fn limits_end_a_run_at_an_evaluated_point() {
    let mut problem = constrained::build("CLNLBEAM", 50).unwrap();
    for method in METHODS {
        let settings = Settings::default().method(method);
        let (few, _) = run(&mut problem, &settings.clone().max_iterations(3));
        assert_eq!(
            (few.status, few.stats.iterations),
            (Status::IterationLimit, 3)
        );
        let (cheap, _) = run(&mut problem, &settings.clone().max_evaluations(5));
        assert!(
            cheap.status == Status::EvaluationLimit && cheap.stats.evaluations <= 7,
            "{cheap}"
        );
        let (quick, _) = run(&mut problem, &settings.time_limit(Duration::from_nanos(1)));
        assert_eq!(quick.status, Status::TimeLimit);
    }
}

#[test]
fn without_room_for_a_factor_auto_iterates() {
    let model = constrained::models::Elec::new(25).unwrap();
    let settings = Settings::default().memory_limit(60_000);
    let error = model
        .solve_with(&settings.clone().method(Method::InteriorDirect))
        .unwrap_err();
    assert!(error.to_string().contains("memory_limit"), "{error}");
    assert_eq!(
        model.solve_with(&settings).unwrap().methods,
        [Method::InteriorCg]
    );
}

#[test]
fn a_setting_of_another_method_is_refused() {
    let model = constrained::hock_schittkowski::Hs71::new().unwrap();
    let cg = Settings::default().method(Method::InteriorCg);
    for (settings, name) in [
        (cg.clone().barrier(Barrier::Adaptive), "Barrier::Adaptive"),
        (cg.clone().barrier(Barrier::Fixed(-1.0)), "positive"),
        (cg.clone().inertia_correction(false), "inertia_correction"),
        (
            cg.preconditioner(Preconditioner::IncompleteCholesky),
            "IncompleteCholesky",
        ),
        (
            Settings::default().barrier_preconditioner(BarrierPreconditioner::Sigma),
            "Sigma",
        ),
    ] {
        let error = model.solve_with(&settings).unwrap_err();
        assert!(error.to_string().contains(name), "{error}");
    }
}
