//! The small problems' objectives, with indices from 0. Bounds and starts come from a [`Setup`].

use boundopt::prelude::*;

use super::Setup;

problem! {
    /// Rosenbrock's function, chained with the given weights.
    pub(super) struct Rosenbrock(setup: &Setup, weight: fn(usize) -> f64);

    let n = setup.start.len();
    var x[i in 0..n] in setup.lower[i]..=setup.upper[i], start = setup.start[i];

    minimize 1.0 + sum(1..n, |i| {
        weight(i) * (x[i] - x[i - 1].powi(2)).powi(2) + (1.0 - x[i - 1]).powi(2)
    });
}

problem! {
    /// Powell's singular function, on groups of four variables that start `step` apart.
    pub(super) struct Singular(setup: &Setup, step: usize);

    let n = setup.start.len();
    var x[i in 0..n] in setup.lower[i]..=setup.upper[i], start = setup.start[i];

    minimize sum((0..n - 3).step_by(step), |i| {
        (x[i] + 10.0 * x[i + 1]).powi(2) + 5.0 * (x[i + 2] - x[i + 3]).powi(2)
            + (x[i + 1] - 2.0 * x[i + 2]).powi(4) + 10.0 * (x[i] - x[i + 3]).powi(4)
    });
}

problem! {
    /// Wood's function, on groups of four variables that start `step` apart.
    pub(super) struct Wood(setup: &Setup, step: usize);

    let n = setup.start.len();
    var x[i in 0..n] in setup.lower[i]..=setup.upper[i], start = setup.start[i];

    minimize 1.0 + sum((0..n - 3).step_by(step), |i| {
        let a = x[i];
        let b = x[i + 1];
        let c = x[i + 2];
        let d = x[i + 3];
        100.0 * (b - a * a).powi(2) + (1.0 - a).powi(2)
            + 90.0 * (d - c * c).powi(2) + (1.0 - c).powi(2)
            + 10.0 * (b + d - 2.0).powi(2) + 0.1 * (b - d).powi(2)
    });
}

problem! {
    /// Hock and Schittkowski's problem 45.
    pub(super) struct Hosc45(setup: &Setup);

    let n = setup.start.len();
    var x[i in 0..n] in setup.lower[i]..=setup.upper[i], start = setup.start[i];

    let factorial: f64 = (1..=n).map(|i| i as f64).product();
    minimize 2.0 - product(0..n, |i| x[i]) / factorial;
}

/// How Broyden's residuals are summed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Loss {
    /// By their squares.
    Square,
    /// By their magnitudes to the power 7/3, which has no curvature at 0.
    SevenThirds,
}

problem! {
    /// Broyden's tridiagonal system, with the first `ties` variables tied to the second half.
    pub(super) struct BroydenTridiagonal(setup: &Setup, loss: Loss, ties: usize);

    let n = setup.start.len();
    var x[i in 0..n] in setup.lower[i]..=setup.upper[i], start = setup.start[i];

    minimize 1.0 + sum(0..n, |i| {
        let before = if i > 0 { x[i - 1] } else { 0.0 };
        let after = if i + 1 < n { x[i + 1] } else { 0.0 };
        let r = (3.0 - 2.0 * x[i]) * x[i] - before - 2.0 * after + 1.0;
        if loss == Loss::Square { r * r } else { r.abs().powf(7.0 / 3.0) }
    }) + sum(0..ties, |i| (x[i] + x[i + n / 2]).abs().powf(7.0 / 3.0));
}

problem! {
    /// Broyden's banded system.
    pub(super) struct BroydenBanded(setup: &Setup, loss: Loss);

    let n = setup.start.len();
    var x[i in 0..n] in setup.lower[i]..=setup.upper[i], start = setup.start[i];

    minimize 1.0 + sum(0..n, |i| {
        let band = sum(i.saturating_sub(5)..n.min(i + 2), |j| x[j] * (1.0 + x[j]));
        let r = (2.0 + 5.0 * x[i] * x[i]) * x[i] + 1.0 - band;
        if loss == Loss::Square { r * r } else { r.abs().powf(7.0 / 3.0) }
    });
}

problem! {
    /// A trigonometric system in which every equation holds every variable.
    pub(super) struct Trig(setup: &Setup);

    let n = setup.start.len();
    var x[i in 0..n] in setup.lower[i]..=setup.upper[i], start = setup.start[i];

    let cosines = sum(0..n, |j| x[j].cos());
    minimize sum(0..n, |i| {
        let k = (i + 1) as f64;
        (n as f64 + k - x[i].sin() - k * x[i].cos() - cosines).powi(2)
    });
}

problem! {
    /// Toint's trigonometric function.
    pub(super) struct TointTrig(setup: &Setup);

    let n = setup.start.len();
    var x[i in 0..n] in setup.lower[i]..=setup.upper[i], start = setup.start[i];

    minimize sum(1..=n, |i| sum((1..=n).filter(|j| i % 4 == j % 4), |j| {
        let a = i as f64 / 10.0;
        let b = j as f64 / 10.0;
        let angle = (1.0 + a) * x[i - 1] + (1.0 + b) * x[j - 1] + a + b;
        5.0 * (1 + i % 5 + j % 5) as f64 * angle.sin()
    }));
}

problem! {
    /// Cragg and Levy's function, on groups of four variables.
    pub(super) struct CraggLevy(setup: &Setup);

    let n = setup.start.len();
    var x[i in 0..n] in setup.lower[i]..=setup.upper[i], start = setup.start[i];

    minimize sum((0..n - 3).step_by(4), |i| {
        let a = x[i];
        let b = x[i + 1];
        let c = x[i + 2];
        let d = x[i + 3];
        (a.exp() - b).powi(4) + 100.0 * (b - c).powi(6) + (c - d).tan().powi(4)
            + a.powi(8) + (d - 1.0).powi(2)
    });
}

problem! {
    /// Penalties on two sums of reciprocals.
    pub(super) struct Penalty(setup: &Setup);

    let n = setup.start.len();
    var x[i in 0..n] in setup.lower[i]..=setup.upper[i], start = setup.start[i];

    minimize 1.0 + sum(0..n, |i| x[i])
        + 1000.0 * (1.0 - sum(0..n, |i| 1.0 / x[i])).powi(2)
        + 1000.0 * (1.0 - sum(0..n, |i| (i + 1) as f64 / x[i])).powi(2);
}

problem! {
    /// An augmented Lagrangian, on groups of five variables.
    pub(super) struct Augmlagn(setup: &Setup);

    let n = setup.start.len();
    var x[i in 0..n] in setup.lower[i]..=setup.upper[i], start = setup.start[i];

    minimize 1.0 + sum((0..n - 4).step_by(5), |i| {
        let a = x[i];
        let b = x[i + 1];
        let c = x[i + 2];
        let d = x[i + 3];
        let e = x[i + 4];
        let sphere = a * a + b * b + c * c + d * d + e * e - 10.0 + 0.002008;
        let products = b * c - 5.0 * d * e - 0.0019;
        let cubes = a.powi(3) + b.powi(3) + 1.0 - 0.000261;
        (a * b * c * d * e).exp() + 10.0 * (sphere.powi(2) + products.powi(2) + cubes.powi(2))
    });
}

problem! {
    /// Brown's first function, on pairs of variables.
    pub(super) struct Brown1(setup: &Setup);

    let n = setup.start.len();
    var x[i in 0..n] in setup.lower[i]..=setup.upper[i], start = setup.start[i];

    minimize sum((0..n - 1).step_by(2), |i| x[i] - 3.0).powi(2)
        + sum((0..n - 1).step_by(2), |i| {
            let gap = x[i] - x[i + 1];
            1e-4 * (x[i] - 3.0).powi(2) - gap + (20.0 * gap).exp()
        });
}

/// Keeps the logarithm of a base finite at 0, and moves Brown's third function by under 1e-28.
const LEAST_BASE: f64 = 1e-30;

problem! {
    /// Brown's third function.
    pub(super) struct Brown3(setup: &Setup);

    let n = setup.start.len();
    var x[i in 0..n] in setup.lower[i]..=setup.upper[i], start = setup.start[i];

    minimize sum(0..n - 1, |i| {
        let a = x[i].powi(2);
        let b = x[i + 1].powi(2);
        (a + LEAST_BASE).powf(b + 1.0) + (b + LEAST_BASE).powf(a + 1.0)
    });
}

problem! {
    /// A discrete boundary value problem, in least squares.
    pub(super) struct Bvp(setup: &Setup);

    let n = setup.start.len();
    let h = 1.0 / (n + 1) as f64;
    var x[i in 0..n] in setup.lower[i]..=setup.upper[i], start = setup.start[i];

    minimize sum(0..n, |i| {
        let before = if i > 0 { x[i - 1] } else { 0.0 };
        let after = if i + 1 < n { x[i + 1] } else { 0.0 };
        let source = 0.5 * h * h * (x[i] + (i + 1) as f64 * h + 1.0).powi(3);
        (2.0 * x[i] - before - after + source).powi(2)
    });
}

/// `sinh(d) / d`, by its series near 0, where the quotient loses all accuracy.
fn sinh_ratio<D: Scalar>(d: D) -> D {
    /// The last term at `|d| = 1` is below rounding.
    const TERMS: u32 = 9;
    if d.re().abs() > 1.0 {
        return d.sinh() / d;
    }
    (1..=TERMS).rev().fold(D::one(), |tail, k| {
        tail * d * d / f64::from(2 * k * (2 * k + 1)) + 1.0
    })
}

problem! {
    /// A discrete variational problem.
    pub(super) struct Variational(setup: &Setup);

    let n = setup.start.len();
    let h = 1.0 / (n + 1) as f64;
    var x[i in 0..n] in setup.lower[i]..=setup.upper[i], start = setup.start[i];

    minimize sum(0..=n, |i| {
        let a = if i > 0 { x[i - 1] } else { 0.0 };
        let b = if i < n { x[i] } else { 0.0 };
        2.0 / h * a * (a - b) - 6.8 * h * (0.5 * (a + b)).exp() * sinh_ratio(0.5 * (b - a))
    });
}
