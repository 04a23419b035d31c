//! The convex stand-in for the Hessian, against closed forms, and solves that ask for it.

use boundopt::prelude::*;
use boundopt::{Curvature, Problem, SecondOrder};

use crate::{assert_close, assert_mentions, random_point};

/// The stand-in at `x`, dense and row-major.
fn convex(model: &impl Model, x: &[f64]) -> Vec<f64> {
    let mut problem = model.problem();
    let SecondOrder::Matrix(mut hessian) = problem.second_order() else {
        panic!("no matrix");
    };
    // The two forms share their storage, so neither may leave anything of the other.
    problem.hessian(x, &mut hessian);
    problem.gauss_newton(x, &mut hessian);
    let matrix = hessian.to_sprs().unwrap();
    let entry = |at: usize| {
        matrix
            .get(at / x.len(), at % x.len())
            .copied()
            .unwrap_or(0.0)
    };
    (0..x.len() * x.len()).map(entry).collect()
}

const TIMES: [f64; 6] = [0.0, 0.5, 1.0, 2.0, 3.0, 5.0];
const COUNTS: [f64; 6] = [4.1, 2.9, 2.6, 9.0, 1.2, 0.8];

problem! {
    /// A decay, under a loss that `kind` picks.
    struct Fit(kind: u8);
    var a, start = 1.0;
    var k in 0.0.., start = 1.0;
    var c;
    minimize sum(0..6, |i| {
        let r = a * (-k * TIMES[i]).exp() + c - COUNTS[i];
        if kind == 0 { r * r } else if kind == 1 { r.powi(2).ln_1p() } else { (1 + r.powi(2)).sqrt() }
    });
}

/// `Σ weight(r) ∇r ∇rᵀ` for the residuals of a [`Fit`].
fn weighted_squares(x: &[f64], weight: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut sum = vec![0.0; 9];
    for (t, y) in TIMES.iter().zip(COUNTS) {
        let decay = (-x[1] * t).exp();
        let slopes = [decay, -x[0] * t * decay, 1.0];
        let weight = weight(x[0] * decay + x[2] - y);
        for (at, entry) in sum.iter_mut().enumerate() {
            *entry += weight * slopes[at / 3] * slopes[at % 3];
        }
    }
    sum
}

#[test]
fn squares_give_twice_the_normal_matrix_and_robust_losses_weigh_it() {
    let weights: [fn(f64) -> f64; 3] = [
        |_| 2.0,
        |r| 2.0 / (1.0 + r * r),
        |r| (1.0 + r * r).sqrt().recip(),
    ];
    for (kind, weight) in (0..).zip(weights) {
        for seed in 0..5 {
            let x = random_point(3, seed);
            assert_close(
                &convex(&Fit::new(kind).unwrap(), &x),
                &weighted_squares(&x, weight),
                1e-13,
            );
        }
    }
}

problem! {
    /// The sum of the model's parts is inside the square, and the sense is reversed.
    struct Mixture(parts: usize);
    var x[parts];
    maximize -sum(0..6, |i| (sum(0..parts, |j| (x[j] * TIMES[i]).sin()) - COUNTS[i]).powi(2));
}

#[test]
fn a_sum_inside_a_square_loses_its_own_curvature() {
    let x = random_point(7, 1);
    let slope = |t: f64, j: usize| t * (x[j] * t).cos();
    let wanted: Vec<f64> = (0..49)
        .map(|at| {
            TIMES
                .iter()
                .map(|&t| 2.0 * slope(t, at / 7) * slope(t, at % 7))
                .sum()
        })
        .collect();
    assert_close(&convex(&Mixture::new(7).unwrap(), &x), &wanted, 1e-13);
}

problem! {
    /// No sum of squares, and far from convex.
    struct Rough(n: usize);
    var x[n];
    minimize sum(2..n, |i| {
        let gap = (x[i] - x[i - 1]).hypot(x[i - 2]);
        (3 * x[i] * x[i - 1]).cos() + gap.powi(-6) - 2 * gap.powi(-3) + x[i] / (1 + x[i - 2]) - (gap - 1).powi(2)
    }) - logsumexp(0..n, |i| x[i] * x[i]);
}

/// Whether Cholesky's method gets through the matrix, with its diagonal raised by rounding error.
fn is_semidefinite(mut matrix: Vec<f64>) -> bool {
    let n = matrix.len().isqrt();
    let slack = 1e-12
        * matrix
            .iter()
            .fold(0.0_f64, |most, entry| most.max(entry.abs()));
    (0..n).all(|k| {
        let pivot = matrix[k * n + k] + slack;
        for at in (0..n * n).filter(|at| at / n > k && at % n > k) {
            matrix[at] -= matrix[at / n * n + k] * matrix[k * n + at % n] / pivot;
        }
        pivot > 0.0
    })
}

#[test]
fn the_stand_in_is_convex_where_the_hessian_is_not() {
    let model = Rough::new(8).unwrap();
    for seed in 0..50 {
        let x = random_point(8, seed);
        assert!(is_semidefinite(convex(&model, &x)), "seed {seed}");
        assert!(
            !is_semidefinite(crate::dense_hessian(&model, &x)),
            "seed {seed}"
        );
    }
}

problem! {
    /// Rosenbrock's chain, whose residuals vanish where every variable is 1.
    struct Chain(n: usize);
    var x[n] in -2.0..=2.0, start = 0.3;
    minimize sum(1..n, |i| 100 * (x[i] - x[i - 1].powi(2)).powi(2) + (1 - x[i - 1]).powi(2));
}

#[test]
fn every_method_that_takes_a_hessian_takes_it_by_name() {
    for &method in Method::ALL {
        let settings = Settings::default()
            .method(method)
            .curvature(Curvature::GaussNewton);
        let result = Chain::new(6).unwrap().solve_with(&settings);
        if matches!(method, Method::Lbfgsb | Method::Sqp) {
            assert_mentions(result, &["GaussNewton"]);
        } else {
            assert_close(&result.unwrap().vars.x, &[1.0; 6], 1e-8);
        }
    }
}

#[test]
fn a_problem_that_offers_none_gets_an_error() {
    struct Bowl;
    impl Problem for Bowl {
        fn lower(&self) -> &[f64] {
            &[-1.0]
        }
        fn upper(&self) -> &[f64] {
            &[1.0]
        }
        fn start(&self) -> &[f64] {
            &[0.5]
        }
        fn value(&mut self, x: &[f64]) -> f64 {
            x[0] * x[0]
        }
        fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
            gradient[0] = 2.0 * x[0];
        }
    }
    let settings = Settings::default().curvature(Curvature::GaussNewton);
    assert_mentions(
        boundopt::minimize(&mut Bowl, &settings),
        &["Curvature::GaussNewton", "Problem::gauss_newton"],
    );
}
