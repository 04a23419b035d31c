//! The functions of the language that `f64` lacks.

pub mod special;
pub mod wide;

/// `ln(1 + eˣ)`, without overflow.
#[inline]
pub fn softplus(x: f64) -> f64 {
    softplus_from(x, (-x.abs()).exp().ln_1p())
}

/// From `softplus(-|x|)`.
#[inline(always)]
fn softplus_from(x: f64, tail: f64) -> f64 {
    (if x > 0.0 { x } else { 0.0 }) + tail
}

/// `1 / (1 + e⁻ˣ)`, to full relative accuracy in both tails.
#[inline]
pub fn sigmoid(x: f64) -> f64 {
    sigmoid_from(x, (-x.abs()).exp())
}

/// From `exp(-|x|)`.
#[inline(always)]
fn sigmoid_from(x: f64, small: f64) -> f64 {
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
    select(a == 0.0, 0.0, a * b)
}

/// One of two numbers, with no branch: work that moved into one would keep a loop from vectorising.
#[inline(always)]
pub fn select(condition: bool, then: f64, otherwise: f64) -> f64 {
    std::hint::select_unpredictable(condition, then, otherwise)
}
