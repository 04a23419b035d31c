//! Models of the kinds that people bring, each with an optimum in closed form.

use std::f64::consts::{PI, SQRT_2, TAU};

use boundopt::prelude::*;

use super::{INF, assert_near, solves};

/// Declares a model without arguments, and checks that its optimum is found.
macro_rules! case {
    ($name:ident = $best:expr; $($model:tt)*) => {{
        problem! { struct $name; $($model)* }
        solves(stringify!($name), $name::new().unwrap().problem(), $best, 1e-8);
    }};
}

#[test]
fn small_equalities() {
    case!(Constant = -1.0; var a, start = 2.0; var b, start = 1.0;
        minimize 0 * a - 1; constraint c: a * a + b * b == 25; constraint d: a * b == 9;);
    case!(Waves = -0.5; var a; var b;
        minimize sin(PI / 12.0 * a) * cos(PI / 16.0 * b); constraint c: 4 * a == 3 * b;);
    case!(Valley = 0.04; var x[3], start = 2.0;
        minimize 0.01 * (x[0] - 1).powi(2) + (x[1] - x[0] * x[0]).powi(2);
        constraint c: x[0] + x[2] * x[2] == -1;);
    case!(Product = -0.25; var x[4], start = 0.8;
        minimize -product(0..4, |i| x[i]);
        constraint c: x[0].powi(3) + x[1] * x[1] == 1;
        constraint d: x[0] * x[0] * x[3] == x[2];
        constraint e: x[3] * x[3] == x[1];);
    case!(Flat = 0.0; var x[i in 0..5], start = [0.7, 1.75, 0.5, 2.0, 2.0][i];
        minimize (x[0] - x[1]).powi(2) + (x[2] - 1).powi(2) + (x[3] - 1).powi(4) + (x[4] - 1).powi(6);
        constraint c: x[0] * x[0] * x[3] + sin(x[3] - x[4]) == 1;
        constraint d: x[1] + x[2].powi(4) * x[3] * x[3] == 2;);
    case!(Angles = -3.456; var x[7], start = 1.0;
        minimize -x[0] * x[1] * x[2];
        constraint c[i in 0..3]: x[i] == 4.2 * sin(x[i + 3]).powi(2);
        constraint d: x[0] + 2 * x[1] + 2 * x[2] == 7.2 * sin(x[6]).powi(2););
    case!(Overdetermined = 5.0; var a; var b;
        minimize a * a + b * b;
        constraint c: a + b == 3; constraint d: a - b == -1; constraint e: a * b == 2;);
}

#[test]
fn small_inequalities() {
    case!(Ellipse = -1.0; var a, start = -10.0; var b, start = 10.0;
        minimize a - b; constraint c: 3 * a * a - 2 * a * b + b * b <= 1;);
    case!(Lens = 9.0 - 2.875 * 7f64.sqrt(); var a, start = 2.0; var b, start = 2.0;
        minimize (a - 2).powi(2) + (b - 1).powi(2);
        constraint c: 0.25 * a * a + b * b <= 1; constraint d: a - 2 * b == -1;);
    case!(Outside = 2.0; var x[i in 0..2] in -50.0..=50.0, start = [3.0, 1.0][i];
        minimize x[0] * x[0] + x[1] * x[1];
        constraint c: x[0] + x[1] >= 1; constraint d: 9 * x[0] * x[0] + x[1] * x[1] >= 9;
        constraint e[i in 0..2]: x[i] * x[i] >= x[1 - i];);
    case!(Brick = 16.0 * SQRT_2; var x[3], start = 1.0;
        maximize x[0] * x[1] * x[2];
        constraint c: x[0] * x[0] + 2 * x[1] * x[1] + 4 * x[2] * x[2] <= 48;);
    case!(Parcel = 3456.0; var x[3] in 0.0..=42.0, start = 10.0;
        maximize x[0] * x[1] * x[2]; constraint c: x[0] + 2 * x[1] + 2 * x[2] in 0.0..=72.0;);
    case!(Tower = 10f64.ln().ln(); var x[i in 0..3] in 0.0..=[100.0, 100.0, 10.0][i], start = [0.0, 1.05, 2.9][i];
        maximize x[0]; constraint c[i in 0..2]: x[i + 1] >= exp(x[i]););
    case!(Cone = SQRT_2 - 6.0; var x[i in 0..3] in 0.0..=[INF, INF, 5.0][i], start = [0.0, 0.0, 3.0][i];
        minimize (x[0] - 1) * (x[0] - 2) * (x[0] - 3) + x[2];
        constraint c: x[2] * x[2] >= x[0] * x[0] + x[1] * x[1];
        constraint d: sum(0..3, |i| x[i] * x[i]) >= 4;);
    case!(Can = 3.0 * TAU * (1000.0 / TAU).powf(2.0 / 3.0); var r in 0.0..; var h in 0.0..;
        minimize TAU * r * (r + h); constraint volume: PI * r * r * h == 1000;);
    case!(Complementary = 1.0; var a in 0.0.., start = 2.0; var b in 0.0.., start = 1.0;
        minimize (a - 1).powi(2) + (b - 1).powi(2); constraint c: a * b <= 0;);
    case!(Root = 2.0; var x[2] in 0.0..;
        minimize x[0] + x[1]; constraint c: sqrt(x[0]) + sqrt(x[1]) >= 2;);
    case!(Logarithms = 2.0; var x[2], start = 5.0;
        minimize x[0] + x[1]; constraint c: ln(x[0]) + ln(x[1]) >= 0;);
}

#[test]
fn starts_at_which_slopes_vanish() {
    case!(Circle = -SQRT_2; var a; var b; minimize a + b; constraint c: a * a + b * b == 1;);
    case!(Kink = -5.0; var a; var b; minimize 3 * a + 4 * b; constraint c: sqrt(a * a + b * b) <= 1;);
    case!(Saddle = 0.5; var a; var b; maximize a * b; constraint c: a * a + b * b <= 1;);
    case!(Corner = 1.0; var a in 0.0..; var b in 0.0..; maximize a * b; constraint c: a + b <= 2;);
    case!(Hole = 1.0; var x[3];
        minimize sum(0..3, |i| (i + 1) as f64 * x[i] * x[i]);
        constraint c: sum(0..3, |i| x[i] * x[i]) >= 1;);
    case!(Symmetric = 1.0; var x[4] in 0.0.., start = 0.25;
        maximize sum(0..4, |i| x[i] * x[i]); constraint c: sum(0..4, |i| x[i]) == 1;);
    // The smallest eigenvalue of the second difference.
    case!(Rayleigh = 2.0 - 2.0 * (PI / 31.0).cos(); var x[30];
        minimize sum(0..30, |i| 2 * x[i] * x[i]) - sum(0..29, |i| 2 * x[i] * x[i + 1]);
        constraint c: sum(0..30, |i| x[i] * x[i]) == 1;);
}

#[test]
fn linear_programmes() {
    // Klee and Minty's cube.
    case!(Cube = 5f64.powi(8); var x[8] in 0.0..;
        maximize sum(0..8, |j| 2f64.powi(7 - j as i32) * x[j]);
        constraint c[i in 0..8]: sum(0..i, |j| 2f64.powi((i - j) as i32 + 1) * x[j]) + x[i] <= 5f64.powi(i as i32 + 1););
    // One equality is redundant, and the optimal vertex is degenerate.
    case!(Assignment = 20.0; var x[i in 0..20, j in 0..20] in 0.0..;
        minimize sum(0..20, |i| sum(0..20, |j| (1 + (j + 20 - 3 * i % 20) % 20) as f64 * x[[i, j]]));
        constraint rows[i in 0..20]: sum(0..20, |j| x[[i, j]]) == 1;
        constraint columns[j in 0..20]: sum(0..20, |i| x[[i, j]]) == 1;);
    // The best line through t² on [-1, 1] misses by a half.
    case!(Chebyshev = 0.5; let t = |k: usize| k as f64 / 100.0 - 1.0; var a; var b; var e;
        minimize e;
        constraint above[k in 0..201]: a + b * t(k) - t(k) * t(k) <= e;
        constraint below[k in 0..201]: a + b * t(k) - t(k) * t(k) >= -e;);
    case!(Knapsack = (1..=500).map(|k| (2001 - k) as f64).sum(); var x[2000] in 0.0..=1.0;
        maximize sum(0..2000, |i| (i + 1) as f64 * x[i]); constraint c: sum(0..2000, |i| x[i]) <= 500;);
    // A whole ray is optimal, and two inequalities leave no interior.
    case!(Ray = 1.0; var x[3] in 0.0..; var unused;
        minimize x[0] - x[1]; constraint c: x[0] - x[1] >= 1;
        constraint d: x[2] <= 2; constraint e: x[2] >= 2;);
}

/// Matching two sets of points on a line in their order is optimal. Rounding hides the redundant row.
#[test]
fn a_transport_problem_with_many_optimal_plans() {
    problem! {
        struct Transport(from: &[f64], to: &[f64]);
        let n = from.len();
        var x[i in 0..n, j in 0..n] in 0.0..;
        minimize sum(0..n, |i| sum(0..n, |j| 1000.0 * (from[i] - to[j]).abs() * x[[i, j]]));
        constraint supply[i in 0..n]: sum(0..n, |j| x[[i, j]]) == 5000;
        constraint demand[j in 0..n]: sum(0..n, |i| x[[i, j]]) == 5000;
    }
    let mut rng = fastrand::Rng::with_seed(2);
    let [mut from, mut to] = [0, 1].map(|_| (0..100).map(|_| rng.f64()).collect::<Vec<f64>>());
    let solution = Transport::new(&from, &to)
        .unwrap()
        .solve_with(&Settings::default().max_iterations(20))
        .unwrap();
    from.sort_by(f64::total_cmp);
    to.sort_by(f64::total_cmp);
    let best: f64 = from.iter().zip(&to).map(|(a, b)| 5e6 * (a - b).abs()).sum();
    assert_near(&[solution.objective], &[best], 1e-12);
    assert!(solution.active_bounds > 5000, "{solution}");
}

/// Along a singular arc the objective is all but flat, and slightly concave.
#[test]
fn a_singular_arc() {
    problem! {
        struct Catalyst(n: usize);
        let h = 0.5 / n as f64;
        var u[n + 1] in 0.0..=1.0; var a[n + 1], start = 1.0; var b[n + 1];
        minimize a[n] + b[n] - 1;
        constraint full: a[0] == 1;
        constraint empty: b[0] == 0;
        constraint first[i in 0..n]: a[i + 1] == a[i] + h * sum(i..i + 2, |k| u[k] * (10 * b[k] - a[k]));
        constraint second[i in 0..n]: b[i + 1] == b[i] + h * sum(i..i + 2, |k| u[k] * (a[k] - 10 * b[k]) - (1 - u[k]) * b[k]);
    }
    for n in [100, 400] {
        let settings = Settings::default().max_iterations(300);
        let solution = Catalyst::new(n).unwrap().solve_with(&settings).unwrap();
        assert!(
            solution.optimality < 1e-7 && solution.violation < 1e-9,
            "{solution}"
        );
    }
}

#[test]
fn geometry() {
    case!(Polygon = 6.0 * (TAU / 12.0).sin(); var x[i in 0..12], start = (0.5 * i as f64).cos();
        var y[i in 0..12], start = (0.5 * i as f64).sin();
        maximize 0.5 * sum(0..12, |i| x[i] * y[(i + 1) % 12] - y[i] * x[(i + 1) % 12]);
        constraint disc[i in 0..12]: x[i] * x[i] + y[i] * y[i] <= 1;);
    // Five points in a square are farthest apart in its corners and its centre.
    case!(Spread = 0.5; let pairs: Vec<(usize, usize)> = (0..5).flat_map(|i| (0..i).map(move |j| (i, j))).collect();
        var x[i in 0..5] in 0.0..=1.0, start = [0.1, 0.8, 0.3, 0.9, 0.45][i];
        var y[i in 0..5] in 0.0..=1.0, start = [0.2, 0.1, 0.9, 0.7, 0.5][i]; var d;
        maximize d;
        constraint apart[k in 0..10]: (x[pairs[k].0] - x[pairs[k].1]).powi(2) + (y[pairs[k].0] - y[pairs[k].1]).powi(2) >= d;);
    case!(Enclosing = 1000.0; let at = |k: usize| (3000.0 + 1000.0 * (k as f64).cos(), 1000.0 * (k as f64).sin());
        var a; var b; var r in 0.0..;
        minimize r; constraint inside[k in 0..40]: (a - at(k).0).powi(2) + (b - at(k).1).powi(2) <= r * r;);
}

#[test]
fn control() {
    // The fastest way to move a unit mass one unit, from rest to rest, takes two units of time.
    case!(Fastest = 2.0; let n = 200;
        var x[i in 0..n + 1]; var v[n + 1]; var u[n] in -1.0..=1.0; var t in 0.1.., start = 1.0;
        minimize t;
        constraint moves[i in 0..n]: x[i + 1] == x[i] + t / n as f64 * 0.5 * (v[i] + v[i + 1]);
        constraint speeds[i in 0..n]: v[i + 1] == v[i] + t / n as f64 * u[i];
        constraint rests[k in 0..2]: v[k * n] == 0;
        constraint ends[k in 0..2]: x[k * n] == k as f64;);
    // Bryson and Denham's problem, whose state is limited to 1/9, costs 4.
    problem! {
        struct Denham(n: usize);
        let h = 1.0 / n as f64;
        var x[n + 1] in ..=1.0 / 9.0; var v[n + 1]; var u[n];
        minimize 0.5 * h * sum(0..n, |i| u[i] * u[i]);
        constraint moves[i in 0..n]: x[i + 1] == x[i] + h * v[i] + 0.5 * h * h * u[i];
        constraint speeds[i in 0..n]: v[i + 1] == v[i] + h * u[i];
        constraint ends[k in 0..2]: x[k * n] == 0;
        constraint turns[k in 0..2]: v[k * n] == [1.0, -1.0][k];
    }
    solves("Denham", Denham::new(600).unwrap().problem(), 4.0, 1e-5);
}

#[test]
fn a_budget_has_its_shadow_price() {
    problem! {
        struct Utility(weights: &[f64], income: f64);
        var x[weights.len()] in 0.0..;
        maximize sum(0..weights.len(), |i| weights[i] * ln(x[i]));
        constraint budget: sum(0..weights.len(), |i| (i + 1) as f64 * x[i]) <= income;
    }
    let weights: Vec<f64> = (0..5000).map(|i| 1.0 + (i % 7) as f64).collect();
    let total: f64 = weights.iter().sum();
    for income in [1e-3, 100.0, 1e9] {
        let solution = Utility::new(&weights, income).unwrap().solve().unwrap();
        let fractions: Vec<f64> = (solution.x.iter().enumerate())
            .map(|(i, x)| x * (i + 1) as f64 * total / income)
            .collect();
        assert_near(&fractions, &weights, 1e-8);
        assert_near(&[solution.duals.budget * income], &[total], 1e-8);
    }
}

#[test]
fn maximum_entropy_is_a_geometric_distribution() {
    problem! {
        struct Entropy(n: usize, mean: f64);
        var p[n] in 0.0..=1.0;
        minimize sum(0..n, |i| xlogx(p[i]));
        constraint total: sum(0..n, |i| p[i]) == 1;
        constraint mean: sum(0..n, |i| i as f64 * p[i]) == mean;
    }
    let solution = Entropy::new(60, 1.0).unwrap().solve().unwrap();
    let expected: Vec<f64> = (1..=60).map(|i| 0.5f64.powi(i)).collect();
    assert_near(&solution.x, &expected, 1e-9);
    assert_near(&[solution.duals.mean], &[0.5f64.ln()], 1e-7);
}

/// The risk is a low-rank term, in the objective or in a constraint, over 20,000 assets.
#[test]
fn a_portfolio_makes_nothing_dense() {
    problem! {
        struct Portfolio(n: usize, limit: f64, aversion: f64);
        let exposure = |k: usize, i: usize| 0.1 + 0.1 * ((1 + k) as f64 * i as f64).sin();
        var w[n] in 0.0..=0.01;
        let risk = sum(0..4, |k| sum(0..n, |i| exposure(k, i) * w[i]).powi(2)) + sum(0..n, |i| 0.04 * w[i] * w[i]);
        maximize sum(0..n, |i| (0.05 + 0.04 * (0.7 * i as f64).cos()) * w[i]) - aversion * risk;
        constraint budget: sum(0..n, |i| w[i]) == 1;
        constraint capped: risk <= limit;
    }
    let settings = Settings::default().memory_limit(20 << 20);
    let capped = Portfolio::new(20_000, 0.004, 0.0)
        .unwrap()
        .solve_with(&settings)
        .unwrap();
    let priced = Portfolio::new(20_000, INF, capped.duals.capped)
        .unwrap()
        .solve_with(&settings)
        .unwrap();
    assert_near(&capped.x, &priced.x, 1e-8);
    assert_eq!(capped.methods, [Method::InteriorDirect]);
    assert!(capped.duals.capped > 0.0 && priced.duals.capped == 0.0);
    assert!(
        capped.active_bounds > 19_000 && capped.stats.iterations < 50,
        "{capped}"
    );
}
