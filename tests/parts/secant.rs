//! Parts that give a gradient alone.

use std::cell::Cell;

use boundopt::prelude::*;
use boundopt::{Composite, Fidelity, FnProblem, ProblemSolver, minimize};
use fastrand::Rng;

use crate::support::{Chain, assert_close, filled};

/// Rosenbrock's function of `(x − origin) / unit`, chained, and times `scale`.
fn valleys(n: usize, [scale, unit, origin]: [f64; 3], calls: &Cell<usize>) -> Composite<'_> {
    let mut whole = Composite::new(&vec![origin + 3.0 * unit; n]);
    for i in 1..n {
        let valley = move |x: &[f64], gradient: &mut [f64]| {
            calls.set(calls.get() + 1);
            let [a, b] = [x[0], x[1]].map(|x| (x - origin) / unit);
            gradient[1] = 8.0 * (b - a * a) * scale / unit;
            gradient[0] = 2.0 * (a - 1.0) * scale / unit - 2.0 * a * gradient[1];
            scale * (4.0 * (b - a * a).powi(2) + (a - 1.0).powi(2))
        };
        whole.add_fn([i - 1, i], valley).unwrap();
    }
    whole
}

#[test]
fn small_parts_sum_to_a_sparse_matrix_for_every_method() {
    let calls = Cell::new(0);
    let mut whole = valleys(200, [1.0, 1.0, 0.0], &calls);
    let hessian = filled(&mut whole, |it, hessian| it.hessian(&[1.0; 200], hessian));
    assert_eq!(
        (hessian.sparse().values().len(), hessian.fidelity()),
        (399, Fidelity::Differences)
    );
    assert_close(&hessian.sparse().values()[..3], &[34.0, -16.0, 42.0], 1e-6);
    for &method in Method::ALL.iter() {
        let mut whole = valleys(200, [1.0, 1.0, 0.0], &calls);
        // There is a second minimum, where the first variable is negative.
        whole.set_bounds(&[0.0; 200], &[9.0; 200]).unwrap();
        let solution = minimize(&mut whole, &Settings::default().method(method)).unwrap();
        assert_close(&solution.x, &[1.0; 200], 1e-7);
    }
}

#[test]
fn updates_cost_no_calls_beyond_the_first_matrix_and_the_test() {
    let calls = Cell::new(0);
    let solution = minimize(
        &mut valleys(200, [1.0, 1.0, 0.0], &calls),
        &Settings::default(),
    )
    .unwrap();
    assert!(solution.stats.iterations > 10);
    assert!(
        calls.get() <= 199 * (solution.stats.evaluations + 10),
        "{calls:?} calls in {solution}"
    );
}

#[test]
fn they_converge_in_any_units_and_about_any_origin() {
    let calls = Cell::new(0);
    for units in [
        [1e-12, 1.0, 0.0],
        [1e12, 1.0, 0.0],
        [1.0, 1e-9, 0.0],
        [1.0, 1e9, 0.0],
        [1.0, 1.0, 1e6],
        [1.0, 1e-6, -3e-6],
        [1.0, 1.0, -1.0],
    ] {
        let solution = minimize(&mut valleys(20, units, &calls), &Settings::default())
            .unwrap_or_else(|error| panic!("{units:?}: {error}"));
        let x: Vec<f64> = solution
            .x
            .iter()
            .map(|x| (x - units[2]) / units[1])
            .collect();
        assert_close(&x, &[1.0; 20], 1e-6);
    }
}

/// An estimate of any size has no curvature where no step has gone, and none goes off the ridge.
#[test]
fn a_saddle_is_left() {
    for n in [3, 150] {
        let mut start = vec![1.0; n];
        start[0] = 0.0;
        let mut whole = Composite::new(&start);
        let ridge = |x: &[f64], gradient: &mut [f64]| {
            gradient.copy_from_slice(x);
            gradient[0] = x[0].powi(3) - x[0];
            0.25 * x[0].powi(4) - x[0] * x[0] + 0.5 * boundopt::vector::dot(x, x)
        };
        whole.add_fn(0..n, ridge).unwrap();
        assert_close(
            &[minimize(&mut whole, &Settings::default())
                .unwrap()
                .objective],
            &[-0.25],
            1e-10,
        );
    }
}

/// The stiff variables teach the estimate a curvature that makes every step along the soft ones look
/// negligible.
#[test]
fn an_estimate_that_is_far_too_stiff_does_not_end_a_run() {
    for n in [20, 150] {
        for &method in Method::ALL.iter() {
            let stiffness = |i: usize| {
                if i.is_multiple_of(10) {
                    1e-7
                } else {
                    1.0 + i as f64
                }
            };
            let mut whole = Composite::new(&vec![1.0; n]);
            let bowl = |x: &[f64], gradient: &mut [f64]| {
                (gradient.iter_mut().enumerate())
                    .for_each(|(i, slope)| *slope = stiffness(i) * (x[i] - 2.0));
                1.0 + (0..n)
                    .map(|i| 0.5 * gradient[i] * (x[i] - 2.0))
                    .sum::<f64>()
            };
            whole.add_fn(0..n, bowl).unwrap();
            let solution = minimize(&mut whole, &Settings::default().method(method))
                .unwrap_or_else(|error| panic!("{n}, {method}: {error}"));
            assert_close(&solution.x, &vec![2.0; n], 1e-5);
        }
    }
}

/// `½ (Σ x − 40)²`, whose one eigenvalue is far above those of the chain.
#[test]
fn a_large_part_of_low_rank_does_not_swamp_the_others() {
    let n = 400;
    let mut whole = Composite::new(&vec![0.0; n]);
    let model = Chain::new(n, 1e-4).unwrap();
    let mut params = model.params();
    let mut rng = Rng::with_seed(1);
    params.target.fill_with(|| 40.0 * rng.f64() - 20.0);
    let problem = || {
        let mut problem = model.problem();
        model.set_params(&mut problem, &params).unwrap();
        problem
    };
    whole.add(problem(), 0..n).unwrap();
    let budget = |x: &[f64], gradient: &mut [f64]| {
        gradient.fill(x.iter().sum::<f64>() - 40.0);
        0.5 * gradient[0] * gradient[0]
    };
    whole.add_fn(0..n, budget).unwrap();
    assert_eq!(filled(&mut whole, |_, _| ()).fidelity(), Fidelity::Estimate);
    let found = minimize(&mut whole, &Settings::default()).unwrap();

    let mut exact = Composite::new(&vec![0.0; n]);
    exact.add(problem(), 0..n).unwrap();
    exact.add(Budget::new(n).unwrap().problem(), 0..n).unwrap();
    assert_close(
        &found.x,
        &minimize(&mut exact, &Settings::default()).unwrap().x,
        1e-6,
    );
    assert!(found.stats.gradient_evaluations < 100, "{found}");
}

problem! {
    struct Budget(n: usize);
    var v[n];
    minimize 0.5 * (sum(0..n, |i| v[i]) - 40.0).powi(2);
}

#[test]
fn differences_stay_within_the_bounds_of_the_whole() {
    let (lower, upper) = ([0.0, 0.3, -1e-9], [1.0, 0.3, 0.0]);
    let mut whole = Composite::new(&[0.0; 3]);
    whole.set_bounds(&lower, &upper).unwrap();
    let term = |x: &[f64], gradient: &mut [f64]| {
        assert!(
            (0..3).all(|i| lower[i] <= x[i] && x[i] <= upper[i]),
            "{x:?}"
        );
        let miss = x[0] + x[1] - 1.0;
        gradient.copy_from_slice(&[miss.sinh(), miss.sinh(), -1.0]);
        miss.cosh() - x[2]
    };
    whole.add_fn(0..3, term).unwrap();
    assert_close(
        &minimize(&mut whole, &Settings::default()).unwrap().x,
        &[0.7, 0.3, 0.0],
        1e-9,
    );
}

#[test]
fn a_closure_is_called_once_for_a_value_and_then_its_gradient() {
    let calls = Cell::new(0);
    let mut problem = FnProblem::new(&[0.0], |x, gradient| {
        calls.set(calls.get() + 1);
        gradient[0] += 2.0 * x[0];
        x[0] * x[0]
    });
    let mut gradient = [7.0];
    assert_eq!(problem.value(&[3.0]), 9.0);
    problem.gradient(&[3.0], &mut gradient);
    assert_eq!((gradient, calls.get()), ([6.0], 1));
    problem.value(&[3.0]);
    problem.gradient(&[4.0], &mut gradient);
    assert_eq!((gradient, calls.get()), ([8.0], 3));
}

#[test]
fn a_warm_run_keeps_the_matrices() {
    let (length, calls) = (Cell::new(1.0), Cell::new(0));
    let mut whole = Composite::new(&[0.0; 50]);
    whole
        .add(Chain::new(1, 1.0).unwrap().problem(), [0])
        .unwrap();
    for i in 1..50 {
        let spring = |x: &[f64], gradient: &mut [f64]| {
            calls.set(calls.get() + 1);
            let stretch = x[1] - x[0] - length.get();
            gradient.copy_from_slice(&[-stretch, stretch]);
            0.5 * stretch * stretch + 1.0
        };
        whole.add_fn([i - 1, i], spring).unwrap();
    }
    let mut solver = ProblemSolver::new(whole, &Settings::default()).unwrap();
    solver.run().unwrap();
    let cold = calls.replace(0);
    length.set(1.01);
    solver.problem_mut();
    let wanted: Vec<f64> = (0..50).map(|i| 0.5 + 1.01 * i as f64).collect();
    assert_close(&solver.run().unwrap().x, &wanted, 1e-9);
    assert!(calls.get() < cold, "{calls:?} calls after {cold}");
}
