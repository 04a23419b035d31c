//! The error function, and the logarithm of the gamma function with its derivatives.

use std::f64::consts::PI;

pub use libm::{erf, erfc, lgamma as ln_gamma};

/// From here on, the asymptotic series are right to the last place.
const SERIES_START: f64 = 10.0;

/// The Bernoulli numbers B₂, B₄, …, B₁₆.
const BERNOULLI: [f64; 8] = [
    1.0 / 6.0,
    -1.0 / 30.0,
    1.0 / 42.0,
    -1.0 / 30.0,
    5.0 / 66.0,
    -691.0 / 2730.0,
    7.0 / 6.0,
    -3617.0 / 510.0,
];

/// `Σ B₂ₖ weight(2k) / x²ᵏ`.
fn series(x: f64, weight: fn(f64) -> f64) -> f64 {
    let step = 1.0 / (x * x);
    let terms = BERNOULLI.iter().enumerate().rev();
    terms.fold(0.0, |tail, (k, number)| {
        (tail + number * weight(2.0 * (k + 1) as f64)) * step
    })
}

/// `π x`, less a whole number of half turns.
fn reduced_angle(x: f64) -> f64 {
    PI * (x - x.round())
}

/// ψ(x), the slope of `ln_gamma`: by reflection, `ψ(x) = ψ(x + 1) - 1/x`, and Stirling's series.
pub fn digamma(mut x: f64) -> f64 {
    if x < 0.0 {
        return digamma(1.0 - x) - PI / reduced_angle(x).tan();
    }
    let mut passed = 0.0;
    while x < SERIES_START {
        passed += 1.0 / x;
        x += 1.0;
    }
    x.ln() - 0.5 / x - series(x, f64::recip) - passed
}

/// ψ′(x), by the derivatives of the same three formulas.
pub fn trigamma(mut x: f64) -> f64 {
    if x < 0.0 {
        return (PI / reduced_angle(x).sin()).powi(2) - trigamma(1.0 - x);
    }
    let mut passed = 0.0;
    while x < SERIES_START {
        passed += 1.0 / (x * x);
        x += 1.0;
    }
    (1.0 + 0.5 / x + series(x, |_| 1.0)) / x + passed
}
