//! Models of real size: blocks, threads, and Hessians that must stay factored.

use boundopt::num_dual::{DualNum, HyperDual64 as Number};
use boundopt::prelude::*;
use boundopt::{ModelProblem, SecondOrder};

use crate::{assert_matches, random_point};

fn total(values: impl Iterator<Item = Number>) -> Number {
    values.sum()
}

problem! {
    struct Membrane(m: usize);
    var tension;
    var v[m, m];
    minimize sum(0..m - 1, |i| sum(0..m, |j| {
        let right = if j + 1 < m { v[[i, j + 1]] } else { 0.5 };
        (1.0 + (v[[i + 1, j]] - v[[i, j]]).powi(2) + (right - v[[i, j]]).powi(2)).sqrt() / (1 + j) as f64
    })) + sum(0..m, |i| sum(0..m, |j| (tension * v[[i, j]]).powi(2)));
}

#[test]
fn grids_of_any_row_length_match() {
    for m in [2, 23, 25, 131, 257, 340] {
        assert_matches(&Membrane::new(m).unwrap(), |x| {
            let v = |i: usize, j: usize| {
                if j < m {
                    x[1 + i * m + j]
                } else {
                    Number::from(0.5)
                }
            };
            let cell = |(i, j)| {
                ((v(i + 1, j) - v(i, j)).powi(2) + (v(i, j + 1) - v(i, j)).powi(2) + 1.0).sqrt()
                    / (1 + j) as f64
            };
            total(
                (0..m - 1)
                    .flat_map(|i| (0..m).map(move |j| (i, j)))
                    .map(cell),
            ) + total(x[1..].iter().map(|&v| (x[0] * v).powi(2)))
        });
    }
}

#[test]
fn scattered_reversed_and_strided_indices_match() {
    problem! {
        struct Scattered(n: usize);
        var x[n];
        minimize sum(0..n, |i| (x[n - 1 - i] * x[(3 * i + 2) % n] + x[i * i % n] * x[i / 40]).sin());
    }
    let n = 1500;
    assert_matches(&Scattered::new(n).unwrap(), |x| {
        total((0..n).map(|i| (x[n - 1 - i] * x[(3 * i + 2) % n] + x[i * i % n] * x[i / 40]).sin()))
    });
}

fn evaluate(mut problem: ModelProblem, x: &[f64]) -> (f64, Vec<f64>, Vec<f64>) {
    let SecondOrder::Matrix(mut hessian) = problem.second_order() else {
        panic!("no Hessian")
    };
    let mut gradient = vec![0.0; x.len()];
    let value = problem.value_and_gradient(x, &mut gradient);
    problem.hessian(x, &mut hessian);
    assert_eq!(value, problem.value(x));
    (value, gradient, hessian.sparse().values().to_vec())
}

#[test]
fn threads_and_instruction_sets_change_no_bit() {
    let model = Membrane::new(340).unwrap();
    let x = random_point(model.start().len(), 1);
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| evaluate(model.problem(), &x))
    };
    let alone = on(1);
    assert!(alone == on(2) && alone == on(5));
    boundopt::__private::allow_wide_instructions(false);
    let narrow = on(1);
    boundopt::__private::allow_wide_instructions(true);
    assert!(alone == narrow);
}

problem! {
    struct Budget(n: usize);
    var x[n];
    minimize sum(0..n, |i| x[i] * x[i]) + (sum(0..n, |i| x[i]) - 1).powi(2);
}

#[test]
fn every_method_solves_a_million_variables_with_a_dense_hessian() {
    let n = 1_000_000;
    let model = Budget::new(n).unwrap();
    for &method in Method::ALL {
        let settings = Settings::default().method(method).max_iterations(20);
        let solution = model.solver(&settings).unwrap().run().unwrap();
        let error = solution
            .x
            .iter()
            .map(|x| (x * (n + 1) as f64 - 1.0).abs())
            .fold(0.0, f64::max);
        assert!(
            solution.is_converged() && error < 1e-6,
            "{method} is off by {error}:\n{solution}"
        );
    }
}

#[test]
fn a_square_of_a_sum_costs_one_row() {
    let model = Budget::new(5000).unwrap();
    let found = model.describe();
    assert_eq!(
        (
            found.hessian_nonzeros,
            found.low_rank_rows,
            found.low_rank_nonzeros
        ),
        (5000, 1, 5000)
    );
    assert_matches(&model, |x| {
        total(x.iter().map(|&x| x * x)) + (total(x.iter().copied()) - 1.0).powi(2)
    });
}

#[test]
fn a_regression_with_an_intercept_has_one_row_a_sample() {
    problem! {
        struct Logistic(samples: usize, features: usize);
        var w[features];
        var b;
        minimize sum(0..samples, |i| softplus(sum(0..features, |j| ((i * j) as f64).cos() * w[j]) + b - 0.5));
    }
    let model = Logistic::new(300, 20).unwrap();
    assert_eq!(
        (
            model.describe().low_rank_rows,
            model.describe().low_rank_nonzeros
        ),
        (300, 300 * 21)
    );
    assert_matches(&model, |x| {
        total((0..300).map(|i| {
            (total((0..20).map(|j| x[j] * ((i * j) as f64).cos())) + x[20] - 0.5)
                .exp()
                .ln_1p()
        }))
    });
}

#[test]
fn rows_that_share_a_long_sum_stay_sparse() {
    problem! {
        struct Shares(n: usize);
        var x[n];
        let whole = sum(0..n, |i| x[i].exp());
        let spread = sum(0..n, |i| (x[i] - whole / n as f64).powi(2));
        minimize sum(0..n - 2, |i| (x[i] * sum(i..i + 3, |j| (x[j] * whole / spread).sin())).powi(2));
    }
    let n = 400;
    let model = Shares::new(n).unwrap();
    assert!(model.describe().low_rank_nonzeros < 10 * n);
    assert_matches(&model, |x| {
        let whole = total(x.iter().map(Number::exp));
        let spread = total(x.iter().map(|&x| (x - whole / n as f64).powi(2)));
        total(
            (0..n - 2)
                .map(|i| (x[i] * total((i..i + 3).map(|j| (x[j] * whole / spread).sin()))).powi(2)),
        )
    });
}

#[test]
fn a_log_sum_exp_of_inner_sums_and_a_long_product_match() {
    problem! {
        struct Deep(n: usize);
        var x[n];
        minimize sum(0..n, |i| sum(i..n, |j| x[j] / n as f64).exp()).ln() * product(0..n, |i| 0.25 + x[i]);
    }
    let n = 75;
    assert_matches(&Deep::new(n).unwrap(), |x| {
        total((0..n).map(|i| total(x[i..].iter().map(|&x| x / n as f64)).exp())).ln()
            * x.iter().map(|&x| x + 0.25).product::<Number>()
    });
}

#[test]
fn a_long_written_sum_and_many_slots_match() {
    macro_rules! written_out {
        ($($i:literal)*) => {
            problem! {
                struct Long;
                var x[50];
                minimize (1.0 $(+ x[$i].sin())*).ln() + sum(0..10, |k| 1.0 $(* x[$i + k])*);
            }
        };
    }
    written_out!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32 33);
    assert_matches(&Long::new().unwrap(), |x| {
        (total(x[..34].iter().map(Number::sin)) + 1.0).ln()
            + total((0..10).map(|k| x[k..k + 34].iter().copied().product()))
    });
}
