//! Small problems that trip solvers. Every method gets each right.

use boundopt_core::{Error, Method, Settings, Solution, Status, minimize};

use crate::support::{Dense, INF, methods, rosenbrock, run};

fn solves(mut problem: Dense, answer: &[f64], tolerance: f64) -> Solution {
    for method in methods() {
        let solution = run(&mut problem, &Settings::default().method(method));
        assert_eq!(solution.status, Status::Converged, "{method}: {solution:?}");
        for (x, expected) in solution.x.iter().zip(answer) {
            assert!((x - expected).abs() <= tolerance, "{method}: {solution:?}");
        }
    }
    run(&mut problem, &Settings::default())
}

fn square(weight: f64, centre: f64) -> impl Fn(f64) -> [f64; 3] {
    move |x| {
        [
            weight * (x - centre).powi(2),
            2.0 * weight * (x - centre),
            2.0 * weight,
        ]
    }
}

#[test]
fn a_far_minimum_ends_in_a_corner() {
    let problem = Dense::new(&[(0.0, 1.0, 0.5); 2], |x| {
        let a = x[0] - 50.0;
        let b = x[1] - 50.0;
        (a * a + b * b, vec![2.0 * a, 2.0 * b], vec![2.0, 0.0, 2.0])
    });
    let solution = solves(problem, &[1.0, 1.0], 1e-8);
    assert_eq!((solution.x, solution.active_bounds), (vec![1.0; 2], 2));
    assert_eq!(solution.multipliers, [-98.0; 2]);
}

#[test]
fn a_linear_objective() {
    let linear = |x: &[f64]| (x[0] + x[1], vec![1.0; 2], vec![0.0; 3]);
    solves(Dense::new(&[(0.0, 1.0, 0.5); 2], linear), &[0.0; 2], 1e-8);
}

#[test]
fn infinite_curvature_at_the_answer() {
    let f = |x: f64| [x.powf(1.5) + x, 1.5 * x.sqrt() + 1.0, 0.75 / x.sqrt()];
    assert_eq!(
        solves(Dense::scalar((0.0, 1.0, 0.5), f), &[0.0], 1e-8).x,
        [0.0]
    );
}

#[test]
fn an_infinite_slope_at_the_answer() {
    let f = |x: f64| [x.sqrt(), 0.5 / x.sqrt(), -0.25 / x.powf(1.5)];
    assert_eq!(
        solves(Dense::scalar((0.0, 1.0, 0.5), f), &[0.0], 1e-8).x,
        [0.0]
    );
}

#[test]
fn an_infinite_value_at_a_bound() {
    let f = |x: f64| [x - x.ln(), 1.0 - 1.0 / x, 1.0 / (x * x)];
    solves(Dense::scalar((0.0, 10.0, 5.0), f), &[1.0], 1e-7);
}

#[test]
fn an_infinite_slope_at_the_start() {
    let f = |x: f64| [x - 2.0 * x.sqrt(), 1.0 - 1.0 / x.sqrt(), 0.5 / x.powf(1.5)];
    solves(Dense::scalar((0.0, 4.0, 0.0), f), &[1.0], 1e-7);
}

#[test]
fn entropy() {
    let f = |x: f64| {
        [
            if x == 0.0 { 0.0 } else { x * x.ln() },
            x.ln() + 1.0,
            1.0 / x,
        ]
    };
    for start in [0.0, 0.9] {
        solves(
            Dense::scalar((0.0, 1.0, start), f),
            &[(-1.0_f64).exp()],
            1e-7,
        );
    }
}

#[test]
fn tiny_variables() {
    let linear = |x: f64| [1e12 * x, 1e12, 0.0];
    solves(
        Dense::scalar((5e-13, 1.5e-12, 1e-12), linear),
        &[5e-13],
        1e-20,
    );
    let f = |x: f64| [(1e12 * x - 1.0).powi(2), 2e12 * (1e12 * x - 1.0), 2e24];
    solves(Dense::scalar((0.0, INF, 1.1e-12), f), &[1e-12], 1e-19);
    solves(Dense::scalar((0.0, INF, 0.0), f), &[1e-12], 1e-19);
}

#[test]
fn a_tiny_objective() {
    solves(
        Dense::scalar((-10.0, 10.0, 0.0), square(1e-10, 3.0)),
        &[3.0],
        1e-7,
    );
}

#[test]
fn a_huge_constant() {
    for constant in [1e12, 1e20] {
        let problem = Dense::scalar((-INF, INF, 0.0), square(1.0, 30.0));
        solves(problem.rescaled(1.0, constant), &[30.0], 1e-6);
    }
}

#[test]
fn the_largest_number_as_a_bound() {
    let f = |x: f64| [x + 1.0 / x, 1.0 - 1.0 / (x * x), 2.0 / x.powi(3)];
    solves(Dense::scalar((1e-12, f64::MAX, 1500.0), f), &[1.0], 1e-7);
}

#[test]
fn fixed_variables() {
    let chain = |x: &[f64]| {
        let a = x[0] - 1.0;
        let r = x[1] - x[0];
        (
            a * a + r * r,
            vec![2.0 * (a - r), 2.0 * r],
            vec![4.0, -2.0, 2.0],
        )
    };
    let fixed = (3.0, 3.0, 0.0);
    solves(
        Dense::new(&[fixed, (-INF, INF, 0.0)], chain),
        &[3.0; 2],
        1e-7,
    );
    for method in methods() {
        let empty = Dense::new(&[], |_| (7.0, vec![], vec![]));
        for mut problem in [Dense::new(&[fixed; 2], chain), empty] {
            let solution = run(&mut problem, &Settings::default().method(method));
            let outcome = (solution.status, solution.stats.iterations);
            assert_eq!(outcome, (Status::Converged, 0), "{method}");
        }
    }
}

#[test]
fn a_start_outside_the_bounds() {
    solves(
        Dense::scalar((0.1, 1.0, -5.0), square(1.0, 2.0)),
        &[1.0],
        1e-8,
    );
}

#[test]
fn a_start_at_the_answer() {
    let solution = solves(
        Dense::scalar((0.0, 1.0, 0.0), square(1.0, -1.0)),
        &[0.0],
        1e-8,
    );
    assert_eq!(solution.stats.iterations, 0);
}

#[test]
fn flat_minima() {
    let quartic = |x: f64| [x.powi(4), 4.0 * x.powi(3), 12.0 * x * x];
    solves(Dense::scalar((-1.0, 1.0, 0.0), quartic), &[0.0], 1e-6);
    solves(Dense::scalar((-1.0, 1.0, 0.7), quartic), &[0.0], 1e-6);
    // (x − 1)⁴ multiplied out, whose slope is rounding error within 10⁻⁵ of the answer.
    let expanded = |x: f64| {
        [
            (((x - 4.0) * x + 6.0) * x - 4.0) * x + 1.0,
            ((4.0 * x - 12.0) * x + 12.0) * x - 4.0,
            (12.0 * x - 24.0) * x + 12.0,
        ]
    };
    solves(Dense::scalar((-INF, INF, 3.3), expanded), &[1.0], 1e-3);
}

#[test]
fn a_minimum_at_zero_whose_slope_is_rounding_error() {
    let f = |x: f64| {
        let residuals = [x - 0.1, x - 0.2, x + 0.3];
        [
            residuals.iter().map(|r| r * r).sum(),
            2.0 * residuals.iter().sum::<f64>(),
            6.0,
        ]
    };
    for start in [0.0, 1.0] {
        solves(Dense::scalar((-INF, INF, start), f), &[0.0], 1e-9);
    }
}

#[test]
fn saddle_points_are_left() {
    let leaves = [Method::Auto, Method::Tron, Method::Reflective];
    for method in methods().filter(|method| leaves.contains(method)) {
        let settings = Settings::default().method(method);
        let mut difference = Dense::new(&[(-1.0, 1.0, 0.0); 2], |x| {
            (
                x[0] * x[0] - x[1] * x[1],
                vec![2.0 * x[0], -2.0 * x[1]],
                vec![2.0, 0.0, -2.0],
            )
        });
        let mut corner = Dense::new(&[(0.0, 1.0, 0.0); 2], |x| {
            (-x[0] * x[1], vec![-x[1], -x[0]], vec![0.0, -1.0, 0.0])
        });
        for problem in [&mut difference, &mut corner] {
            let solution = run(problem, &settings);
            assert!(solution.is_converged(), "{method}: {solution:?}");
            assert!(
                (solution.objective + 1.0).abs() < 1e-8,
                "{method}: {solution:?}"
            );
        }
    }
}

#[test]
fn unbounded_objectives() {
    for method in methods() {
        let linear = Dense::scalar((0.0, INF, 1.0), |x| [-x, -1.0, 0.0]);
        let exponential = Dense::scalar((0.0, INF, 1.0), |x| [-x.exp(); 3]);
        let pole = Dense::scalar((0.0, 1.0, 0.5), |x| [x.ln(), 1.0 / x, -1.0 / (x * x)]);
        for (case, mut problem) in [linear, exponential, pole].into_iter().enumerate() {
            let solution = run(&mut problem, &Settings::default().method(method));
            assert_ne!(solution.status, Status::Converged, "{method}, case {case}");
            if matches!(method, Method::Auto | Method::Tron) {
                assert_eq!(solution.status, Status::Unbounded, "{method}: {solution:?}");
                assert!(solution.stats.iterations <= 200, "{method}: {solution:?}");
            }
        }
    }
}

#[test]
fn a_start_that_cannot_be_evaluated() {
    for method in methods() {
        let mut problem = Dense::scalar((-2.0, -1.0, -1.5), |x| [x.ln(), 1.0 / x, 0.0]);
        let error = minimize(&mut problem, &Settings::default().method(method)).unwrap_err();
        assert!(matches!(error, Error::NonFiniteStart { .. }));
        assert!(error.to_string().contains("NaN at x[0] = -1.5"), "{error}");
    }
}

#[test]
fn a_kink_or_a_wrong_gradient_is_no_success() {
    for method in methods() {
        let kink = Dense::scalar((-INF, INF, 1.0), |x| {
            [(x - 0.3).abs(), (x - 0.3).signum(), 0.0]
        });
        let wrong = Dense::scalar((-INF, INF, 1.0), |x| [1.0 + x * x, 2.0 * x - 5.0, 2.0]);
        for mut problem in [kink, wrong] {
            let solution = run(&mut problem, &Settings::default().method(method));
            assert_ne!(solution.status, Status::Converged, "{method}: {solution:?}");
        }
    }
}

#[test]
fn units_do_not_matter() {
    for (factor, constant) in [
        (1.0, 0.0),
        (1e-10, 0.0),
        (1e10, 0.0),
        (1.0, 1e9),
        (1e-10, 1.0),
    ] {
        solves(rosenbrock(2.0).rescaled(factor, constant), &[1.0; 2], 1e-5);
        solves(
            rosenbrock(0.5).rescaled(factor, constant),
            &[0.5, 0.25],
            1e-6,
        );
    }
}

#[test]
fn a_huge_gradient_at_the_start_loosens_nothing() {
    let f = |x: f64| [x.exp() - 2.0 * x, x.exp() - 2.0, x.exp()];
    solves(Dense::scalar((-INF, INF, 100.0), f), &[2.0_f64.ln()], 1e-7);
    solves(
        Dense::scalar((-INF, INF, 1e12), square(1.0, 1.0)),
        &[1.0],
        1e-7,
    );
}
