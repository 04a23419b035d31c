//! Sums that are dense linear algebra, and some that only look so.

use boundopt::num_dual::{DualNum, HyperDual64};
use boundopt::prelude::*;

use super::{assert_close, assert_matches, random_point};

fn table(rows: usize, columns: usize) -> Vec<Vec<f64>> {
    let row = |seed: usize| random_point(columns, seed as u64).into_iter();
    (0..rows)
        .map(|i| row(i).map(|entry| entry - 0.75).collect())
        .collect()
}

fn total(count: usize, item: impl Fn(usize) -> HyperDual64) -> HyperDual64 {
    (0..count).map(item).sum()
}

/// What `value` and `value_and_gradient` give, which must agree to the bit.
fn evaluate(model: &impl Model, x: &[f64]) -> (f64, Vec<f64>) {
    let mut gradient = vec![0.0; x.len()];
    let value = model.problem().value_and_gradient(x, &mut gradient);
    assert_eq!(value.to_bits(), model.problem().value(x).to_bits());
    (value, gradient)
}

#[track_caller]
fn check(model: &impl Model, formula: impl Fn(&[HyperDual64]) -> HyperDual64) {
    evaluate(model, &random_point(model.start().len(), 9));
    assert_matches(model, formula);
}

fn cost(model: &impl Model) -> f64 {
    model.problem().costs().unwrap().gradient
}

/// Rows, outputs and the length of a sum: every tile and remainder, in both layouts.
const SHAPES: [[usize; 3]; 8] = [
    [41, 2, 37],
    [33, 13, 3],
    [7, 23, 9],
    [36, 9, 4],
    [8, 3, 70],
    [3, 71, 6],
    [101, 1, 11],
    [14, 6, 13],
];

problem! {
    struct Layer(a: &[Vec<f64>], outputs: usize, spelling: u8);
    let (m, d) = (a.len(), a[0].len());
    var w[outputs, d];
    var v[d, outputs];
    minimize match spelling {
        0 => sum(0..m, |i| sum(0..outputs, |c| sum(0..d, |j| a[i][j] * w[[c, j]]).sin())),
        1 => sum(0..outputs, |c| sum(0..m, |i| sum(0..d, |j| a[i][j] * v[[j, c]]).sin())),
        _ => sum(0..m, |i| sum(0..outputs, |c| sum(0..d, |j| (w[[c, j]] - 2 * v[[j, c]]) * a[i][j]).sin())),
    };
}

#[test]
fn data_times_a_matrix_of_variables() {
    for [m, outputs, d] in SHAPES {
        let mut a = table(m, d);
        // Equal rows and zeros must not mislead the search.
        a[1] = a[0].clone();
        a[2][0] = 0.0;
        for (spelling, [of_w, of_v]) in (0..).zip([[1.0, 0.0], [0.0, 1.0], [1.0, -2.0]]) {
            check(&Layer::new(&a, outputs, spelling).unwrap(), |x| {
                let (w, v) = x.split_at(outputs * d);
                let weight = |c: usize, j: usize| w[c * d + j] * of_w + v[j * outputs + c] * of_v;
                total(m, |i| {
                    total(outputs, |c| total(d, |j| weight(c, j) * a[i][j]).sin())
                })
            });
        }
    }
}

problem! {
    /// `spoilt` changes the last element: its index, its coefficient, or whether it is there.
    struct Factors(m: usize, n: usize, r: usize, spoilt: u8);
    var w[m, r];
    var h[r, n];
    let bent[i in 0..m, k in 0..r] = w[[i, k]].tanh();
    minimize sum(0..m, |i| sum(0..n, |j| {
        let is_last = i + 1 == m && j + 1 == n;
        let length = r - usize::from(is_last && spoilt == 3);
        let column = if is_last && spoilt == 1 { 0 } else { j };
        let scale = if is_last && spoilt == 2 { 0.25 } else { -0.5 };
        sum(0..length, |k| scale * bent[[i, k]] * h[[k, column]]).cos()
    }));
}

#[test]
fn a_product_of_two_matrices_of_unknowns_is_checked_to_its_last_element() {
    for [m, n, r] in SHAPES {
        for spoilt in 0..4 {
            check(&Factors::new(m, n, r, spoilt).unwrap(), |x| {
                let (w, h) = x.split_at(m * r);
                total(m * n, |at| {
                    let (length, column, scale) = match spoilt * u8::from(at + 1 == m * n) {
                        1 => (r, 0, -0.5),
                        2 => (r, at % n, 0.25),
                        3 => (r - 1, at % n, -0.5),
                        _ => (r, at % n, -0.5),
                    };
                    let element = |k: usize| w[at / n * r + k].tanh() * h[k * n + column] * scale;
                    total(length, element).cos()
                })
            });
        }
    }
    let [dense, spoilt] = [0, 1].map(|spoilt| cost(&Factors::new(40, 40, 40, spoilt).unwrap()));
    assert!(dense < 0.5 * spoilt, "{dense} against {spoilt}");
}

problem! {
    struct Shifted(a: &[Vec<f64>], outputs: usize);
    let d = a[0].len();
    var w[outputs, d];
    minimize sum(a, |row| sum(0..outputs, |c| sum(0..d, |j| (w[[c, j]] - 1) * row[j]).sin()));
}

#[test]
fn a_constant_inside_the_sum_is_kept() {
    let a = table(30, 10);
    check(&Shifted::new(&a, 5).unwrap(), |w| {
        let inner = |i: usize, c: usize| total(10, |j| (w[c * 10 + j] - 1.0) * a[i][j]);
        total(30, |i| total(5, |c| inner(i, c).sin()))
    });
}

problem! {
    struct Roots(a: &[Vec<f64>]);
    var w[2, 2];
    minimize sum(a, |row| sum(0..2, |c| sum(0..2, |j| 2 * (w[[c, j]] + w[[c, j]]) * row[j]).sqrt()));
}

#[test]
fn a_zero_of_data_wins_over_an_infinite_slope() {
    let mut a = vec![vec![0.25, 0.0]; 300];
    a[7] = vec![0.0, 0.25];
    let (value, gradient) = evaluate(&Roots::new(&a).unwrap(), &[1.0, 0.0, 4.0, 1.0]);
    assert_close(&[value], &[299.0 * 3.0 + 1.0], 1e-14);
    assert_close(&gradient, &[149.5, f64::INFINITY, 74.75, 0.5], 1e-14);
}

problem! {
    struct Forms(q: &[Vec<f64>]);
    let n = q.len();
    var first;
    var x[n + 2];
    let risk = sum(0..n, |i| sum(0..=i, |j| q[i][j] * x[i] * x[j]));
    maximize first * risk + sum(0..n, |i| sum(0..n, |j| q[i][j] * x[i + 2] * x[j + 1]));
    constraint limit: sum(0..n, |i| sum(0..n, |j| q[i][j] * x[i] * x[j])) <= 1.0;
}

#[test]
fn quadratic_forms() {
    let n = 50;
    let q = table(n, n);
    let model = Forms::new(&q).unwrap();
    let mut x = random_point(n + 3, 1);
    x[5] = 0.0;
    let (mut value, mut limit, mut gradient) = (0.0, 0.0, vec![0.0; n + 3]);
    for (i, j) in (0..n * n).map(|at| (at / n, at % n)) {
        let lower = if j <= i { q[i][j] } else { 0.0 };
        limit += q[i][j] * x[i + 1] * x[j + 1];
        gradient[0] -= lower * x[i + 1] * x[j + 1];
        for (factor, a, b) in [(x[0] * lower, i + 1, j + 1), (q[i][j], i + 3, j + 2)] {
            value -= factor * x[a] * x[b];
            gradient[a] -= factor * x[b];
            gradient[b] -= factor * x[a];
        }
    }
    let found = evaluate(&model, &x);
    let mut found_limit = [0.0];
    model.problem().constraint_values(&x, &mut found_limit);
    assert_close(&[found.0, found_limit[0]], &[value, limit], 1e-12);
    assert_close(&found.1, &gradient, 1e-12);
}

problem! {
    struct Pairs(n: usize, is_difference: bool);
    var x[n];
    minimize sum(0..n, |i| sum(0..i, |j| if is_difference { (x[i] - x[j]) * (x[i] - x[j]) } else { x[i] * x[j] }));
}

#[test]
fn squares_of_differences_do_not_cancel_far_from_the_origin() {
    let x: Vec<f64> = (0..60).map(|i| 1e12 + f64::from(i % 2)).collect();
    let (value, gradient) = evaluate(&Pairs::new(60, true).unwrap(), &x);
    assert_eq!((value, gradient[0], gradient[1]), (900.0, -60.0, 60.0));
}

#[test]
fn a_pair_that_was_not_written_does_not_turn_infinity_into_nan() {
    let mut x = vec![1.0; 60];
    x[3] = f64::INFINITY;
    let (value, gradient) = evaluate(&Pairs::new(60, false).unwrap(), &x);
    assert_eq!((value, gradient[3]), (f64::INFINITY, 59.0));
}

problem! {
    /// A long sparse linear term, and a term of few but large elements.
    struct Rays(rays: usize, n: usize);
    var first;
    var x[n];
    minimize first.powi(2) + sum(0..rays, |i| sum(0..20 + i % 41, |k| 0.01 * (k as f64) * x[(i * i + 7 * k) % n]).sin())
        + sum(0..4 * rays, |i| {
            let at = i * (n - 6) / (4 * rays);
            (x[at] * x[at + 1] * x[at + 2] * x[at + 3] * x[at + 4] * x[at + 5]).sqrt()
        });
}

#[test]
fn threads_share_a_linear_term_and_large_elements_with_the_same_bits() {
    let (rays, n) = (14_000, 1000);
    let model = Rays::new(rays, n).unwrap();
    let x = random_point(n + 1, 5);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        pool.build().unwrap().install(|| evaluate(&model, &x))
    });
    assert_eq!(one, three);

    let (mut value, mut gradient) = (x[0] * x[0], vec![0.0; n + 1]);
    gradient[0] = 2.0 * x[0];
    for i in 0..rays {
        let entries = (0..20 + i % 41).map(|k| (1 + (i * i + 7 * k) % n, 0.01 * k as f64));
        let inner: f64 = entries.clone().map(|(j, a)| a * x[j]).sum();
        value += inner.sin();
        entries.for_each(|(j, a)| gradient[j] += a * inner.cos());
    }
    for at in (0..4 * rays).map(|i| 1 + i * (n - 6) / (4 * rays)) {
        let root = x[at..at + 6].iter().product::<f64>().sqrt();
        value += root;
        (at..at + 6).for_each(|j| gradient[j] += 0.5 * root / x[j]);
    }
    assert_close(&[one.0], &[value], 1e-11);
    assert_close(&one.1, &gradient, 1e-11);
}

problem! {
    struct Residuals(n: usize);
    var x[n];
    minimize sum(0..n - 1, |i| sum(i..i + 2, |j| x[j].powi(2)).powi(2));
    constraint total: sum(0..n - 1, |i| sum(i..i + 2, |j| x[j].powi(3)).powi(2)) <= 1.0;
}

#[test]
fn a_weight_of_zero_leaves_nothing_of_an_earlier_hessian() {
    let model = Residuals::new(600).unwrap();
    let x = random_point(600, 2);
    let [after_zero, fresh] = [&[[1.0, 1.0], [0.0, 1.0]][..], &[[0.0, 1.0]]].map(|calls| {
        let mut problem = model.problem();
        let boundopt::SecondOrder::Matrix(mut hessian) = problem.second_order() else {
            panic!("no Hessian")
        };
        for [objective, constraint] in calls {
            problem.lagrangian_hessian(&x, *objective, &[*constraint], &mut hessian);
        }
        hessian.sparse().values().to_vec()
    });
    assert_eq!(after_zero, fresh);
    // The curvature of the first inner sum of the constraint, times the slope of its square.
    let wanted = 6.0 * x[0] * 2.0 * (x[0].powi(3) + x[1].powi(3));
    assert_close(&fresh[..1], &[wanted], 1e-13);
}
