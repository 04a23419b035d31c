//! Sensitivities against central differences of re-solves, and what they refuse.

use boundopt::prelude::*;
use boundopt::{Degeneracy, Solver};

use crate::{assert_close, assert_mentions, random_point};

const STEP: f64 = 1e-5;

/// Checks all three sensitivities in a random direction. `read` and `write` flatten the parameters.
fn compare<M: Model>(
    model: &M,
    read: fn(&M::Params) -> Vec<f64>,
    write: fn(&[f64]) -> M::Params,
) -> boundopt::Solution<M> {
    let mut solver: Solver<M> = model.solver(&Settings::default().tolerance(1e-11)).unwrap();
    let solution = solver.run().unwrap();
    let mut sensitivity = solver.sensitivity().unwrap();
    assert_eq!(sensitivity.degeneracies(), []);
    let centre = read(solver.params());
    let (direction, weights) = (
        random_point(centre.len(), 1),
        random_point(solution.x.len(), 2),
    );
    let [ahead, behind] = [STEP, -STEP].map(|step| {
        *solver.params_mut() = write(
            &centre
                .iter()
                .zip(&direction)
                .map(|(p, d)| p + step * d)
                .collect::<Vec<_>>(),
        );
        Some(solver.run().unwrap())
            .filter(|solution| solution.is_converged())
            .unwrap()
    });
    let moves: Vec<f64> = ahead
        .x
        .iter()
        .zip(&behind.x)
        .map(|(a, b)| (a - b) / (2.0 * STEP))
        .collect();
    assert!(moves.iter().any(|entry| entry.abs() > 1e-2));
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();

    assert_close(
        &[dot(&read(&sensitivity.objective()), &direction)],
        &[(ahead.objective - behind.objective) / (2.0 * STEP)],
        1e-5,
    );
    assert_close(
        &model
            .flatten(&sensitivity.forward(&write(&direction)).unwrap())
            .unwrap(),
        &moves,
        1e-5,
    );
    let gradient = read(&sensitivity.adjoint(&model.vars(&weights).unwrap()).unwrap());
    assert_close(
        &[dot(&gradient, &direction)],
        &[dot(&weights, &moves)],
        1e-5,
    );
    solution
}

#[test]
fn with_active_bounds_and_a_low_rank_hessian() {
    problem! {
        struct Smooth(n: usize);
        var x[n] in 0.0..=0.8;
        param weight = 0.7;
        param target[i in 0..n] = (0.2 * i as f64).sin();
        let level = sum(0..n, |i| target[i].powi(2)) / n as f64;
        minimize sum(0..n, |i| (x[i] - target[i]).cosh())
            + weight.exp() * sum(1..n, |i| (x[i] - x[i - 1]).powi(2))
            + (sum(0..n, |i| weight * x[i]) / n as f64 - level).powi(2);
    }
    let read = |p: &SmoothParams| [&[p.weight][..], &p.target].concat();
    let solution = compare(&Smooth::new(100).unwrap(), read, |p| SmoothParams {
        weight: p[0],
        target: p[1..].to_vec(),
    });
    assert!((20..90).contains(&solution.active_bounds));
}

#[test]
fn with_constraints_and_a_maximum() {
    problem! {
        struct Design;
        var x[4] in 1.0..=5.0, start = 3.0;
        param p[i in 0..3] = [25.0, 40.0, 1.0][i];
        maximize -x[0] * x[3] * (x[0] + x[1] + x[2]) - p[2] * x[2];
        constraint volume: product(0..4, |i| x[i]) >= p[0];
        constraint shell: sum(0..4, |i| x[i].powi(2)) * p[2] == p[1];
        constraint slack: x[1] + x[2] <= 20.0 * p[2];
    }
    // Hock and Schittkowski's problem 71.
    let solution = compare(
        &Design::new().unwrap(),
        |p| p.p.clone(),
        |p| DesignParams { p: p.to_vec() },
    );
    assert_close(&[solution.objective], &[-17.014017289], 1e-9);
}

problem! {
    struct Hinge(centre: f64, coupling: f64);
    var a in 0.0.., start = 1.0;
    var b, start = 1.0;
    param centre = centre;
    minimize (a + coupling * b - centre).powi(2) + (1.0 - coupling) * (b - 2.0 * centre).powi(2);
}

fn solved(centre: f64, coupling: f64) -> Solver<Hinge> {
    let mut solver = Hinge::new(centre, coupling)
        .unwrap()
        .solver(&Settings::default())
        .unwrap();
    assert!(solver.run().unwrap().is_converged());
    solver
}

#[test]
fn a_weakly_active_bound_is_reported() {
    let mut sensitivity = solved(0.0, 0.0).sensitivity().unwrap();
    assert!(matches!(
        sensitivity.degeneracies(),
        [Degeneracy::WeakBound { index: 0, .. }]
    ));
    assert_mentions(
        sensitivity.forward(&HingeParams { centre: 1.0 }),
        &["`a`", "weakly active"],
    );
    let moves = sensitivity
        .accept_degeneracies()
        .forward(&HingeParams { centre: 1.0 })
        .unwrap();
    assert_close(&[moves.a, moves.b], &[0.0, 2.0], 1e-12);
    for (centre, slope) in [(1e-4, 1.0), (-1e-4, 0.0)] {
        assert_close(
            &[solved(centre, 0.0)
                .sensitivity()
                .unwrap()
                .forward(&HingeParams { centre: 1.0 })
                .unwrap()
                .a],
            &[slope],
            1e-12,
        );
    }
}

#[test]
fn a_singular_hessian_is_reported() {
    let sensitivity = solved(5.0, 1.0).sensitivity().unwrap();
    assert_eq!(sensitivity.degeneracies(), [Degeneracy::SingularHessian]);
    assert_close(&[sensitivity.objective().centre], &[0.0], 1e-7);
    assert_mentions(
        sensitivity
            .accept_degeneracies()
            .adjoint(&HingeVars { a: 1.0, b: 0.0 }),
        &["singular"],
    );
}

#[test]
fn a_fit_with_too_few_samples_is_singular_despite_rounding() {
    problem! {
        struct Underdetermined(n: usize);
        var x[n];
        minimize sum(1..n, |i| (sum(0..n, |j| ((i * i * (j + 3)) as f64).sin() * x[j]) - 1.0).powi(2));
    }
    for n in 2..30 {
        let mut solver = Underdetermined::new(n)
            .unwrap()
            .solver(&Settings::default())
            .unwrap();
        solver.run().unwrap();
        assert_eq!(
            solver.sensitivity().unwrap().degeneracies(),
            [Degeneracy::SingularHessian],
            "{n}"
        );
    }
}

#[test]
fn weak_and_dependent_constraints_are_reported() {
    problem! {
        struct Fence(cap: f64, copies: usize);
        var x[2];
        param shift = 0.0;
        minimize (x[0] - 1.0).powi(2) + (x[1] - 1.0 - shift).powi(2);
        constraint line[_ in 0..copies]: x[0] + x[1] <= cap;
    }
    let at = |cap, copies| {
        let mut solver = Fence::new(cap, copies)
            .unwrap()
            .solver(&Settings::default())
            .unwrap();
        solver.run().unwrap();
        solver.sensitivity().unwrap()
    };
    assert_eq!(
        at(2.0, 1).degeneracies(),
        [Degeneracy::WeakConstraint { index: 0 }]
    );
    assert!(!at(1.0, 2).degeneracies().is_empty());
    assert_close(
        &at(1.0, 2)
            .accept_degeneracies()
            .forward(&FenceParams { shift: 1.0 })
            .unwrap()
            .x,
        &[-0.5, 0.5],
        1e-9,
    );
}

#[test]
fn it_needs_a_converged_run_of_the_present_problem() {
    let mut fresh = Hinge::new(1.0, 0.0)
        .unwrap()
        .solver(&Settings::default())
        .unwrap();
    assert_mentions(fresh.sensitivity(), &["converged"]);
    let mut solver = solved(1.0, 0.0);
    let covariance = solver
        .sensitivity()
        .unwrap()
        .inverse_hessian_times(&HingeVars { a: 1.0, b: 4.0 })
        .unwrap();
    assert_close(&[covariance.a, covariance.b], &[0.5, 2.0], 1e-12);
    assert_mentions(
        solver
            .sensitivity()
            .unwrap()
            .forward(&HingeParams { centre: f64::NAN }),
        &["centre", "NaN"],
    );
    solver.params_mut().centre = 2.0;
    assert_mentions(solver.sensitivity(), &["converged"]);
}
