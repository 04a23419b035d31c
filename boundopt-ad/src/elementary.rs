//! The functions of the language that `f64` lacks.

/// `ln(1 + eˣ)`, without overflow.
#[inline]
pub fn softplus(x: f64) -> f64 {
    (if x > 0.0 { x } else { 0.0 }) + (-x.abs()).exp().ln_1p()
}

/// `1 / (1 + e⁻ˣ)`, to full relative accuracy in both tails.
#[inline]
pub fn sigmoid(x: f64) -> f64 {
    let small: f64 = (-x.abs()).exp();
    (if x > 0.0 { 1.0 } else { small }) / (1.0 + small)
}

/// `x ln x`, which is 0 at 0.
#[inline]
pub fn xlogx(x: f64) -> f64 {
    guard(x, x.ln())
}

/// `a b`, which is 0 where `a` is, whatever `b` is.
#[inline(always)]
pub fn guard(a: f64, b: f64) -> f64 {
    if a == 0.0 { 0.0 } else { a * b }
}
