//! Lbfgsb, Sqp, BoxTrustRegion, Slqp and Reflective: their settings, curvatures and memory.

use boundopt_core::{Curvature, Method, ProblemSolver, Settings, minimize};

use crate::driver::{FirstOrder, refuses};
use crate::properties::survey;
use crate::support::{Dense, INF, rosenbrock, run};

const ON_PRODUCTS: [Method; 4] = [
    Method::Tron,
    Method::BoxTrustRegion,
    Method::Reflective,
    Method::Slqp,
];

fn with(method: Method) -> Settings {
    Settings::default().method(method)
}

#[test]
fn a_gradient_is_enough_under_every_approximate_curvature() {
    use Curvature::{Bfgs, Dfp, FiniteDifference, Lbfgs, Psb, Sr1};
    for method in ON_PRODUCTS {
        for curvature in [Bfgs, Dfp, Psb, Sr1, Lbfgs(1), Lbfgs(7), FiniteDifference] {
            for factor in [1e-10, 1.0, 1e10] {
                let mut problem = FirstOrder(rosenbrock(0.5).rescaled(factor, 0.0), false);
                let result = minimize(&mut problem, &with(method).curvature(curvature));
                let x = result
                    .unwrap_or_else(|e| panic!("{method} {curvature:?} {factor}: {e}"))
                    .x;
                assert!(
                    (x[0] - 0.5).abs() + (x[1] - 0.25).abs() < 1e-6,
                    "{method}: {x:?}"
                );
            }
        }
    }
}

#[test]
fn a_large_dense_update_points_to_lbfgs() {
    let large = || {
        FirstOrder(
            Dense::new(&[(0.0, 1.0, 0.5); 2001], |_| unreachable!()),
            false,
        )
    };
    for method in ON_PRODUCTS {
        refuses(
            large(),
            with(method).curvature(Curvature::Sr1),
            &["2000", "2001", "Lbfgs"],
        );
    }
    refuses(
        large(),
        with(Method::Lbfgsb).memory_limit(1000),
        &["10 pairs", "memory_limit"],
    );
}

#[test]
fn a_switch_of_another_method_is_refused() {
    let tron = || with(Method::Tron);
    for (settings, words) in [
        (
            tron().published_rules(true),
            ["published_rules", "BoxTrustRegion"],
        ),
        (tron().cg_restarts(true), ["cg_restarts", "BoxTrustRegion"]),
        (tron().reflection(false), ["reflection", "Reflective"]),
        (tron().parametric_lp(false), ["parametric_lp", "Slqp"]),
        (tron().add_bounds(false), ["add_bounds", "Slqp"]),
    ] {
        refuses(
            rosenbrock(2.0),
            settings,
            &["Method::Tron", words[0], words[1]],
        );
    }
}

#[test]
fn every_variant_solves_well_conditioned_random_problems() {
    let boxed = with(Method::BoxTrustRegion);
    let reflective = with(Method::Reflective);
    let slqp = |parametric, adds| {
        with(Method::Slqp)
            .parametric_lp(parametric)
            .add_bounds(adds)
    };
    for settings in [
        with(Method::Lbfgsb),
        with(Method::Sqp),
        boxed.clone(),
        boxed.clone().cg_restarts(false),
        boxed.clone().curvature(Curvature::Sr1),
        boxed.curvature(Curvature::FiniteDifference),
        reflective.clone(),
        reflective.clone().reflection(false),
        reflective.clone().published_rules(true),
        reflective.curvature(Curvature::FiniteDifference),
        slqp(true, true),
        slqp(true, false),
        slqp(false, true),
        slqp(false, false),
    ] {
        assert_eq!(survey(&settings, 0..200, 12, 2), [], "{settings:?}");
    }
}

#[test]
fn limited_memory_in_a_trust_region_solves_nearly_all_of_them() {
    for method in ON_PRODUCTS {
        let settings = with(method)
            .curvature(Curvature::Lbfgs(10))
            .max_iterations(2000);
        let failed = survey(&settings, 0..100, 12, 2);
        assert!(failed.len() <= 5, "{method} fails on {failed:?}");
    }
}

#[test]
fn reflective_iterates_stay_inside_until_rounding_puts_them_on_a_bound() {
    let mut problem = Dense::new(&[(0.0, 1.0, 0.0), (0.0, 1.0, 0.3)], |x| {
        let a = x[0] - 0.5;
        let b = x[1] + x[0] + 1.0;
        (
            a * a + b * b,
            vec![2.0 * (a + b), 2.0 * b],
            vec![4.0, 2.0, 2.0],
        )
    });
    let inside = |iterate: &boundopt_core::Iterate<'_>| {
        assert!(iterate.iteration == 0 || iterate.active_bounds == 0 || iterate.optimality < 1e-8);
        std::ops::ControlFlow::Continue(())
    };
    assert!(run(&mut problem, &with(Method::Reflective).observer(inside)).is_converged());
}

#[test]
fn a_warm_run_keeps_its_pairs() {
    let diagonal = |x: &[f64]| {
        let slopes: Vec<f64> = (0..)
            .zip(x)
            .map(|(i, x)| 4_f64.powi(i) * (x - 1.0))
            .collect();
        let value = slopes.iter().zip(x).map(|(g, x)| 0.5 * g * (x - 1.0)).sum();
        (value, slopes, vec![])
    };
    for method in [Method::Lbfgsb, Method::Sqp] {
        let settings = with(method).curvature(Curvature::Lbfgs(60)).tolerance(1e-8);
        let problem = Dense::new(&[(-INF, INF, 0.0); 6], diagonal);
        let mut solver = ProblemSolver::new(problem, &settings).unwrap();
        let cold = solver.run().unwrap();
        solver.start_from(&[0.0; 6]).unwrap();
        let warm = solver.run().unwrap();
        assert!(cold.is_converged() && warm.is_converged());
        assert!(
            2 * warm.stats.iterations <= cold.stats.iterations,
            "{cold}\n{warm}"
        );
    }
}

#[test]
fn noise_in_the_last_digits_of_the_objective_does_not_stop_a_line_search() {
    let noisy = |x: &[f64]| {
        let slopes: Vec<f64> = (0..)
            .zip(x)
            .map(|(i, x)| 1.3_f64.powi(i) * (x - 1.0))
            .collect();
        let value: f64 = slopes.iter().zip(x).map(|(g, x)| 0.5 * g * (x - 1.0)).sum();
        let noise = 1e-11 * (1e15 * x.iter().sum::<f64>()).sin();
        (1.0 + value + noise, slopes, vec![])
    };
    let mut problem = Dense::new(&[(-INF, INF, 0.99); 30], noisy);
    let solution = run(&mut problem, &with(Method::Lbfgsb).tolerance(1e-10));
    assert!(solution.is_converged(), "{solution}");
}
