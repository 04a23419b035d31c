//! The constrained problems that aim at one weakness, and those of any size.

use std::f64::consts::{PI, TAU};

use boundopt::prelude::*;

const INF: f64 = f64::INFINITY;

problem! {
    /// Powell's example of the Maratos effect: a good Newton step raises both the objective and
    /// the violation.
    pub struct Maratos;
    var x1, start = 0.96;
    var x2, start = 0.28;
    minimize 2 * (x1 * x1 + x2 * x2 - 1) - x1;
    constraint circle: x1 * x1 + x2 * x2 == 1;
}

problem! {
    /// Wächter and Biegler's example (2000), on which steps that satisfy the linearized
    /// constraints never reach the feasible set.
    pub struct Wachbieg;
    var x1, start = -2.0;
    var x2 in 0.0.., start = 1.0;
    var x3 in 0.0.., start = 1.0;
    minimize x1;
    constraint parabola: x1 * x1 - x2 == 1;
    constraint line: x1 - x3 == 0.5;
}

problem! {
    /// A disc and a half-plane that do not meet.
    pub struct Infeas;
    var x1, start = 2.0;
    var x2;
    minimize x1 * x1 + 2 * x2 * x2;
    constraint disc: x1 * x1 + x2 * x2 <= 1;
    constraint half_plane: x1 + x2 >= 3;
}

problem! {
    /// A chained Rosenbrock function under trigonometric constraints (Lukšan and Vlček 1999, 5.1).
    pub struct Lukvle1(n: usize);
    var x[i in 0..n], start = if i.is_multiple_of(2) { -1.2 } else { 1.0 };
    minimize sum(0..n - 1, |i| 100 * (x[i] * x[i] - x[i + 1]).powi(2) + (x[i] - 1).powi(2));
    constraint link[k in 0..n - 2]: {
        let a = x[k];
        let b = x[k + 1];
        let c = x[k + 2];
        3 * b.powi(3) + 2 * c + 4 * b + sin(b - c) * sin(b + c) - a * exp(a - b)
    } == 8;
}

problem! {
    /// A hanging chain of length 4, in `n` pieces (Dolan and Moré, COPS 2.0).
    pub struct Chain(n: usize);
    let h = 1.0 / n as f64;
    let t = |i: usize| i as f64 * h;
    let end = |i: usize, free: f64| if i == 0 { 1.0 } else if i == n { 3.0 } else { free };
    let weight = |i: usize| if i == 0 || i == n { h / 2.0 } else { h };

    var x[i in 0..n + 1] in end(i, -INF)..=end(i, INF), start = 4.0 * t(i) * t(i) - 2.0 * t(i) + 1.0;
    var u[i in 0..n + 1], start = 8.0 * t(i) - 2.0;

    minimize sum(0..n + 1, |i| weight(i) * x[i] * sqrt(1 + u[i] * u[i]));
    constraint slope[i in 0..n]: x[i + 1] - x[i] - h / 2.0 * (u[i] + u[i + 1]) == 0;
    constraint length: sum(0..n + 1, |i| weight(i) * sqrt(1 + u[i] * u[i])) == 4;
}

problem! {
    /// A clamped beam under load, in `n` pieces (Maurer and Mittelmann 1991).
    pub struct Clnlbeam(n: usize);
    let h = 1.0 / n as f64;
    let inner = |i: usize, value: f64| if i == 0 || i == n { 0.0 } else { value };
    let first = |i: usize| 0.05 * (i as f64 * h).cos();

    var t[i in 0..n + 1] in -inner(i, 1.0)..=inner(i, 1.0), start = first(i);
    var x[i in 0..n + 1] in -inner(i, 0.05)..=inner(i, 0.05), start = first(i);
    var u[n + 1];

    minimize h / 2.0 * sum(0..n, |i| {
        u[i] * u[i] + u[i + 1] * u[i + 1] + 350 * (cos(t[i]) + cos(t[i + 1]))
    });
    constraint height[i in 0..n]: x[i + 1] - x[i] - h / 2.0 * (sin(t[i]) + sin(t[i + 1])) == 0;
    constraint angle[i in 0..n]: t[i + 1] - t[i] - h / 2.0 * (u[i] + u[i + 1]) == 0;
}

problem! {
    /// Boundary control of Poisson's equation on `n` by `n` inner nodes (Maurer and Mittelmann 2000).
    pub struct Bndctrl(n: usize);
    let h = 1.0 / (n + 1) as f64;
    let bump = |i: usize| i as f64 * h * (i as f64 * h - 1.0);
    let wanted = |i: usize, j: usize| 3.0 + 5.0 * bump(i) * bump(j);
    // An inner node, one on an edge, or a corner.
    let kind = |i: usize, j: usize| usize::from(i == 0 || i > n) + usize::from(j == 0 || j > n);

    var y[i in 0..n + 2, j in 0..n + 2] in [-INF, 0.0, 0.0][kind(i, j)]..=[3.5, 10.0, 0.0][kind(i, j)],
        start = [wanted(i, j), 5.0, 0.0][kind(i, j)];

    minimize h * h / 2.0 * sum(1..n + 1, |i| sum(1..n + 1, |j| (y[[i, j]] - wanted(i, j)).powi(2)))
        + 0.01 * h / 2.0 * sum(1..n + 1, |k| {
            y[[0, k]].powi(2) + y[[n + 1, k]].powi(2) + y[[k, 0]].powi(2) + y[[k, n + 1]].powi(2)
        });
    constraint poisson[i in 0..n, j in 0..n]: 4 * y[[i + 1, j + 1]] - y[[i, j + 1]]
        - y[[i + 2, j + 1]] - y[[i + 1, j]] - y[[i + 1, j + 2]] == 20.0 * h * h;
}

problem! {
    /// `n` electrons on a sphere (Dolan and Moré, COPS 2.0).
    pub struct Elec(n: usize);
    let around = |i: usize| TAU * (i + 1) as f64 / n as f64;
    let down = |i: usize| PI * i as f64 / n as f64;

    var x[i in 0..n], start = around(i).cos() * down(i).sin();
    var y[i in 0..n], start = around(i).sin() * down(i).sin();
    var z[i in 0..n], start = down(i).cos();

    minimize sum(0..n, |i| sum(i + 1..n, |j| {
        1 / sqrt((x[i] - x[j]).powi(2) + (y[i] - y[j]).powi(2) + (z[i] - z[j]).powi(2))
    }));
    constraint sphere[i in 0..n]: x[i] * x[i] + y[i] * y[i] + z[i] * z[i] == 1;
}
