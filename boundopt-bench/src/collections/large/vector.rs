//! The large problems whose variables are one or two vectors.

use std::f64::consts::PI;

use boundopt::prelude::*;

/// `value` where `is_bounded`, and `infinity` elsewhere.
fn bound_if(is_bounded: bool, value: f64, infinity: f64) -> f64 {
    if is_bounded { value } else { infinity }
}

/// The trapezoidal rule's weight of node `i`, on `m` intervals of the unit length.
fn trapezoid(i: usize, m: usize) -> f64 {
    (if i == 0 || i == m { 0.5 } else { 1.0 }) / m as f64
}

problem! {
    /// A degenerate chain of springs (Bartholomew-Biggs and Hernandez 1992).
    pub struct Biggsb1(n: usize);

    let lower = |i: usize| bound_if(i < n - 1, 0.0, f64::NEG_INFINITY);
    let upper = |i: usize| bound_if(i < n - 1, 0.9, f64::INFINITY);
    var x[i in 0..n] in lower(i)..=upper(i);

    minimize (x[0] - 1.0).powi(2)
        + sum(0..n - 1, |i| (x[i + 1] - x[i]).powi(2))
        + (1.0 - x[n - 1]).powi(2);
}

problem! {
    /// A degenerate fourth-difference complementarity problem (Chen and Harker 1993).
    pub struct Chenhark(n: usize);

    let a = (n / 2).min(500);
    let b = (n / 5).min(200);
    var x[n] in 0.0.., start = 0.5;

    minimize sum(0..n + 2, |k| {
        let before = if k >= 2 { x[k - 2] } else { 0.0 };
        let here = if k >= 1 && k <= n { x[k - 1] } else { 0.0 };
        let after = if k < n { x[k] } else { 0.0 };
        0.5 * (before - 2.0 * here + after).powi(2)
    }) - 3.0 * x[0] + x[1] + x[a - 2] - 3.0 * x[a - 1] + 3.0 * x[a] - x[a + 1]
        + sum(a + b..n, |i| x[i]);
}

problem! {
    /// A clamped beam, without its equations (Maurer and Mittelmann 1991).
    pub struct Clnlbeam(m: usize);

    let limit = |i: usize| if i == 0 || i == m { 0.0 } else { 1.0 };
    var t[i in 0..m + 1] in -limit(i)..=limit(i), start = 0.05 * (i as f64 / m as f64).cos();
    var u[m + 1];

    minimize sum(0..=m, |i| trapezoid(i, m) * (u[i].powi(2) + 350.0 * t[i].cos()));
}

problem! {
    /// A scattered quadratic, convex in its first `convex` terms (Gould 1995).
    pub struct Bqp(n: usize, convex: usize);

    var x[n] in 0.1..=10.0, start = 0.5;

    minimize sum(0..n, |i| {
        let weight = if i < convex { 0.5 } else { -0.5 } * (i + 1) as f64;
        weight * (x[i] + x[(2 * i + 1) % n] + x[(3 * i + 2) % n]).powi(2)
    });
}

problem! {
    /// Ten exponentials on a steep plane (Toint 1992).
    pub struct Explin(n: usize, rate: fn(usize) -> f64);

    var x[n] in 0.0..=10.0;

    minimize sum(0..10, |i| (rate(i) * x[i] * x[i + 1]).exp())
        - sum(0..n, |i| 10.0 * (i + 1) as f64 * x[i]);
}

problem! {
    /// Ten exponentials that overflow within the bounds, and an arrowhead (Toint 1992).
    pub struct Expquad(n: usize);

    let lower = |i: usize| bound_if(i < 10, 0.0, f64::NEG_INFINITY);
    let upper = |i: usize| bound_if(i < 10, 10.0, f64::INFINITY);
    var x[i in 0..n] in lower(i)..=upper(i);

    minimize sum(0..10, |i| ((i + 1) as f64 * x[i] * x[i + 1]).exp())
        + sum(10..n - 1, |i| 4.0 * x[i].powi(2) + 2.0 * x[n - 1].powi(2) + x[i] * x[n - 1])
        - sum(0..n, |i| 10.0 * (i + 1) as f64 * x[i]);
}

problem! {
    /// Squares of all the tail sums, which make the Hessian dense (Harker and Pang 1990).
    pub struct Harkerp2(n: usize);

    var x[i in 0..n] in 0.0.., start = (i + 1) as f64;

    let total = sum(0..n, |i| x[i]);
    minimize total.powi(2) - total - 0.5 * sum(0..n, |i| x[i].powi(2))
        + 2.0 * sum(1..n, |j| sum(j..n, |i| x[i]).powi(2));
}

problem! {
    /// McCormick's function, chained (Toint 1983).
    pub struct Mccormck(n: usize);

    var x[n] in -1.5..=3.0;

    minimize sum(0..n - 1, |i| {
        let a = x[i];
        let b = x[i + 1];
        1.0 - 1.5 * a + 2.5 * b + (a - b).powi(2) + (a + b).sin()
    });
}

problem! {
    /// A Rosenbrock chain without strict complementarity (Lescrenier 1989).
    pub struct Nonscomp(n: usize);

    let lower = |i: usize| if i % 3 == 2 { 1.0 } else { -100.0 };
    var x[i in 0..n] in lower(i)..=100.0, start = 3.0;

    minimize (x[0] - 1.0).powi(2) + 4.0 * sum(1..n, |i| (x[i] - x[i - 1].powi(2)).powi(2));
}

problem! {
    /// A degenerate pentadiagonal quadratic (Judice 1995).
    pub struct Pentdi(n: usize);

    let k = n / 2;
    var x[n] in 0.0..;

    minimize 6.0 * sum(0..n, |i| x[i].powi(2))
        + sum(0..n - 2, |i| x[i] * x[i + 2] - 4.0 * x[i] * x[i + 1])
        - 3.0 * x[0] + x[1] + x[k - 2] - 3.0 * x[k - 1] + 4.0 * x[k]
        + sum(k + 2..n, |i| x[i]);
}

problem! {
    /// A penalty on the sum of all variables, which makes the Hessian dense (Toint 1983).
    pub struct Probpenl(n: usize);

    var x[n] in -5.0..=5.0, start = 0.5;

    minimize 1e-4 / n as f64 * sum(0..n - 1, |i| (x[i] + x[i + 1]) * (-x[i] * x[i + 1]).exp())
        + 100.0 * (sum(0..n, |i| x[i]) - 1.0).powi(2);
}

problem! {
    /// Ten terms of degree eight, and an arrowhead (Toint 1992).
    pub struct Qrtquad(n: usize);

    let lower = |i: usize| bound_if(i < 10, 0.0, f64::NEG_INFINITY);
    let upper = |i: usize| bound_if(i < 10, 10.0, f64::INFINITY);
    var x[i in 0..n] in lower(i)..=upper(i);

    minimize sum(0..10, |i| (i + 1) as f64 / 10.0 * (x[i] * x[i + 1]).powi(4))
        + sum(10..n - 1, |i| 4.0 * x[i].powi(2) + 2.0 * x[n - 1].powi(2) + x[i] * x[n - 1])
        - sum(0..n - 1, |i| 10.0 * (i + 1) as f64 * x[i]);
}

problem! {
    /// Six products on a steep plane.
    pub struct Qudlin(n: usize);

    var x[n] in 0.0..=10.0;

    minimize sum(0..6, |i| x[i] * x[i + 1]) - sum(0..n, |i| 10.0 * (i + 1) as f64 * x[i]);
}

problem! {
    /// Tidal power, without its equations (Lyle and Nichols 1991).
    pub struct Reading1(m: usize);

    let lower = |i: usize| if i == 0 { 0.25 } else { -0.5 };
    let upper = |i: usize| if i == 0 { 0.25 } else { 0.5 };
    var x[i in 0..m + 1] in lower(i)..=upper(i);
    var u[m + 1] in 0.0..=1.0;

    minimize -sum(0..=m, |i| {
        let tide = (2.0 * PI * i as f64 / m as f64).cos();
        trapezoid(i, m) * u[i] * (x[i] - tide).powi(2)
    });
}

problem! {
    /// A semiconductor's equations, in least squares (Moré 1989).
    pub struct Scond1ls(m: usize);

    let h = 1e-4 / (m + 1) as f64;
    let a = 1e12 * h * h;
    let b = 1e13 * h * h;
    let limit = |i: usize, inner: f64| match i {
        0 => 0.0,
        _ if i == m + 1 => 700.0,
        _ => inner,
    };
    var u[i in 0..m + 2] in limit(i, -5.0)..=limit(i, 705.0);

    minimize sum(1..=m, |i| {
        let doping = if i <= 9 * m / 10 { -a } else { b };
        let carriers = a * (-40.0 * u[i]).exp() - b * (40.0 * (u[i] - 700.0)).exp();
        (u[i - 1] - 2.0 * u[i] + u[i + 1] + carriers + doping).powi(2)
    });
}

problem! {
    /// A Rosenbrock chain with sines for squares (Bouaricha; Gould and Toint 1993).
    pub struct Sineali(n: usize);

    let p = super::truncated(PI, 10);
    let upper = |i: usize| if i == 0 { 0.5 * p } else { p.sqrt() };
    var x[i in 0..n] in upper(i) - 2.0 * p..=upper(i);

    minimize (x[0] - 1.0).sin() + 100.0 * sum(1..n, |i| (x[i] - x[i - 1].powi(2)).sin());
}

problem! {
    /// Rosenbrock's function with `a` at most `limit`. It is no part of the published set.
    pub struct Rosenbrock(limit: f64);

    var a in -2.0..=limit, start = -1.2;
    var b in -2.0..=2.0, start = 1.0;

    minimize 100.0 * (b - a * a).powi(2) + (1.0 - a).powi(2);
}
