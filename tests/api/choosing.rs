//! What `Auto` chooses, and that its choices repeat and do not depend on units.

use boundopt::prelude::*;
use boundopt::{Curvature, Solution};

use crate::assert_close;

problem! {
    /// A logistic regression on dense data, in which variable `j` is measured in `units[j]`.
    struct Classifier(rows: &[Vec<f64>], units: &[f64]);
    var w[j in 0..units.len()] in 0.0.., start = 0.125 / units[j];
    minimize sum(rows, |row| sum(0..units.len(), |j| row[j] * units[j] * w[j]).exp().ln_1p())
        + sum(0..units.len(), |j| (units[j] * w[j]).powi(2));
}

fn rows(count: usize, size: usize) -> Vec<Vec<f64>> {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut row = || {
        (0..size)
            .map(|j| rng.f64() - 0.5 - 0.02 * (j % 3) as f64)
            .collect()
    };
    (0..count).map(|_| row()).collect()
}

fn run(model: &impl Model, settings: &Settings) -> Solution {
    let solution = boundopt::minimize(&mut model.problem(), settings).unwrap();
    assert!(solution.is_converged(), "{solution}");
    solution
}

#[test]
fn a_costly_hessian_is_put_off_and_the_answer_is_newtons() {
    let model = Classifier::new(&rows(300, 200), &[1.0; 200]).unwrap();
    let auto = run(&model, &Settings::default());
    let newton = run(&model, &Settings::default().method(Method::Tron));
    assert_eq!(auto.methods[0], Method::Lbfgsb);
    assert!(
        auto.stats.factorizations < newton.stats.factorizations,
        "{auto}\n{newton}"
    );
    assert_close(&auto.x, &newton.x, 1e-8);
    assert_eq!(run(&model, &Settings::default()).x, auto.x);
}

#[test]
fn a_memory_limit_that_holds_no_pairs_leaves_newtons_steps() {
    let model = Classifier::new(&rows(300, 200), &[1.0; 200]).unwrap();
    assert_eq!(
        run(&model, &Settings::default().memory_limit(10_000)).methods,
        [Method::Tron]
    );
}

#[test]
fn secant_steps_do_not_suffer_from_units() {
    let data = rows(300, 200);
    let units: Vec<f64> = (0..200).map(|j| 10.0_f64.powi(j % 9 - 4)).collect();
    let plain = run(
        &Classifier::new(&data, &[1.0; 200]).unwrap(),
        &Settings::default(),
    );
    let model = Classifier::new(&data, &units).unwrap();
    let scaled = run(&model, &Settings::default());
    let converted: Vec<f64> = scaled
        .x
        .iter()
        .zip(&units)
        .map(|(x, unit)| x * unit)
        .collect();
    assert_close(&converted, &plain.x, 1e-8);
    assert!(
        scaled.stats.iterations <= 2 * plain.stats.iterations,
        "{scaled}\n{plain}"
    );
}

problem! {
    /// Two decays, with rates in units of `unit`.
    struct Decays(unit: f64);
    var amount[2], start = 1.0;
    var rate[j in 0..2], start = [0.2, 4.0][j] / unit;
    let times: Vec<f64> = (0..20).map(|i| 0.25 * f64::from(i)).collect();
    minimize sum(&times, |&t| {
        let seen = 3.0 * (-0.5 * t).exp() + 2.0 * (-2.0 * t).exp();
        (sum(0..2, |j| amount[j] * (-rate[j] * unit * t).exp()) - seen).powi(2)
    });
}

#[test]
fn damped_steps_do_not_depend_on_units() {
    let settings = Settings::default()
        .curvature(Curvature::GaussNewton)
        .max_iterations(4);
    let after_four = |unit: f64| {
        let solution = Decays::new(unit)
            .unwrap()
            .solver(&settings)
            .unwrap()
            .run()
            .unwrap();
        [
            solution.objective,
            solution.vars.rate[0] * unit,
            solution.vars.rate[1] * unit,
        ]
    };
    assert_close(&after_four(1e9), &after_four(1.0), 1e-9);
    assert_close(&after_four(1e-9), &after_four(1.0), 1e-9);
    assert_close(
        &run(&Decays::new(1e9).unwrap(), &Settings::default()).x[..2],
        &[3.0, 2.0],
        1e-8,
    );
}

problem! {
    /// A quadratic on a random graph, whose factor fills, under one equality.
    struct Network(nodes: usize, edges: &[(usize, usize)], total: f64);
    var x[nodes] in -1.0..=1.0;
    minimize sum(edges, |&(a, b)| (x[a] - x[b]).powi(2)) + sum(0..nodes, |i| (x[i] - 9.0 * (i as f64).sin()).powi(2));
    constraint budget: sum(0..nodes, |i| x[i]) == total;
}

fn network(nodes: usize, total: f64) -> Network {
    let mut rng = fastrand::Rng::with_seed(1);
    let edges: Vec<_> = (0..3 * nodes)
        .map(|_| (rng.usize(..nodes), rng.usize(..nodes)))
        .collect();
    Network::new(nodes, &edges, total).unwrap()
}

#[test]
fn constraints_that_would_fill_a_factor_go_to_the_augmented_lagrangian() {
    let model = network(1200, 1.0);
    let auto = run(&model, &Settings::default());
    let interior = run(&model, &Settings::default().method(Method::InteriorDirect));
    assert_eq!(auto.methods, [Method::AugmentedLagrangian]);
    assert_close(&auto.x, &interior.x, 1e-8);
    assert_close(&auto.duals, &interior.duals, 1e-8);
    assert_eq!(
        run(&network(100, 1.0), &Settings::default()).methods,
        [Method::InteriorDirect]
    );
}

problem! {
    /// The dual of a support vector machine with a bias: dense, ill-conditioned, and mostly on bounds.
    struct Machine(t: &[f64], label: &[f64]);
    let n = t.len();
    let kernel = |i: usize, j: usize| (-5.0 * (t[i] - t[j]).abs()).exp();
    var weight[n] in 0.0..=1.0;
    minimize sum(0..n, |i| sum(0..n, |j| 0.5 * label[i] * label[j] * kernel(i, j) * weight[i] * weight[j]) - weight[i]);
    constraint bias: sum(0..n, |i| label[i] * weight[i]) == 0;
}

#[test]
fn the_stopping_test_factorizes_a_small_face_of_a_dense_problem() {
    let mut rng = fastrand::Rng::with_seed(2);
    let t: Vec<f64> = (0..1100).map(|_| rng.f64()).collect();
    let label: Vec<f64> = (t.iter())
        .map(|t| ((20.0 * t).sin() + 2.0 * rng.f64() - 1.0).signum())
        .collect();
    let model = Machine::new(&t, &label).unwrap();
    let auto = run(&model, &Settings::default());
    let interior = run(&model, &Settings::default().method(Method::InteriorDirect));
    assert_eq!(auto.methods, [Method::AugmentedLagrangian]);
    assert_close(&auto.x, &interior.x, 1e-6);
    // Without that factor, conjugate gradients take over 8,000 iterations.
    assert!(auto.stats.cg_iterations <= 400, "{:?}", auto.stats);
}

problem! {
    /// A robust smoothing spline that may not go below zero.
    struct Spline(y: &[f64]);
    let n = y.len();
    var x[n] in 0.0..;
    minimize sum(0..n, |i| (1.0 + (x[i] - y[i]).powi(2) / 0.01).sqrt())
        + 1e8 * sum(2..n, |i| (x[i] - 2.0 * x[i - 1] + x[i - 2]).powi(2));
}

#[test]
fn a_restless_active_set_is_not_left_to_the_stopping_test() {
    let mut rng = fastrand::Rng::with_seed(3);
    let y: Vec<f64> = (0..30_000)
        .map(|i| (f64::from(i) / 900.0).sin().max(0.0) + 0.3 * (rng.f64() - 0.5))
        .collect();
    let model = Spline::new(&y).unwrap();
    let auto = run(&model, &Settings::default());
    let interior = run(&model, &Settings::default().method(Method::InteriorDirect));
    assert_close(&auto.x, &interior.x, 1e-6);
    assert!(auto.stats.factorizations <= 200, "{:?}", auto.stats);
}

#[test]
fn an_interior_method_follows_where_that_fails() {
    let solution = network(1200, 1300.0)
        .solver(&Settings::default())
        .unwrap()
        .run()
        .unwrap();
    assert_eq!(solution.status, Status::Infeasible);
    assert_eq!(
        solution.methods[..2],
        [Method::AugmentedLagrangian, Method::InteriorDirect]
    );
    assert_close(&solution.x, &[1.0; 1200], 1e-6);
}
