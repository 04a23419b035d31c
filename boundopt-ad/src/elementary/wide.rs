//! Elementary functions without branches or calls, so that a loop over them vectorises.
//!
//! Most reduce their argument in the manner of Cody and Waite and sum a Taylor series. They stay
//! within 2 units in the last place of the standard library's, or 4 for `tanh`, special values
//! included. Terms inside a loop use them.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, LOG2_E};

use super::{guard, select};

/// Adding this rounds a number to an integer, and leaves that in the low bits.
const ROUNDER: f64 = (3_u64 << 51) as f64;

/// ln 2 and π/2 in parts, the leading ones short enough for products with them to be exact.
const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
const HALF_PI: [f64; 3] = [
    1.570_796_326_734_125_6,
    6.077_100_506_303_966e-11,
    2.022_266_248_795_950_6e-21,
];

/// The largest angle for which those products are exact.
const LARGEST_ANGLE: f64 = 1e6;

const EXPONENT_BIAS: u64 = 1023;
const MANTISSA_BITS: u32 = 52;

/// `sign^k / (first + k · step)!` for each `k`.
const fn inverse_factorials<const N: usize>(first: usize, step: usize, sign: f64) -> [f64; N] {
    let mut coefficients = [0.0; N];
    let mut factorial = 1.0;
    let mut order: usize = 1;
    let mut k: usize = 0;
    while k < N {
        while order < first + k * step {
            order += 1;
            factorial *= order as f64;
        }
        coefficients[k] = factorial.recip() * if k % 2 == 1 { sign } else { 1.0 };
        k += 1;
    }
    coefficients
}

/// A polynomial with an even number of coefficients, lowest first, as two interleaved chains.
#[inline(always)]
fn polynomial<const N: usize>(x: f64, coefficients: &[f64; N]) -> f64 {
    let square = x * x;
    let mut even = coefficients[N - 2];
    let mut odd = coefficients[N - 1];
    let mut k = N - 2;
    while k > 0 {
        k -= 2;
        even = even * square + coefficients[k];
        odd = odd * square + coefficients[k + 1];
    }
    even + x * odd
}

/// 2 to the power of an integer, which `rounded` holds with [`ROUNDER`] added.
#[inline(always)]
fn power_of_two(rounded: f64) -> f64 {
    f64::from_bits(rounded.to_bits().wrapping_add(EXPONENT_BIAS) << MANTISSA_BITS)
}

/// `k` and `eʳ - 1`, where `x = k ln 2 + r`.
#[inline(always)]
fn reduced_exp(x: f64) -> (f64, f64) {
    const SERIES: [f64; 12] = inverse_factorials(2, 1, 1.0);
    // Beyond these `eˣ` is 0, or twice too large. A NaN passes both tests.
    let x = if x < -746.0 { -746.0 } else { x };
    let x = if x > 711.0 { 711.0 } else { x };
    let k = (x * LOG2_E + ROUNDER) - ROUNDER;
    let r = (x - k * LN_2[0]) - k * LN_2[1];
    (k, r + r * r * polynomial(r, &SERIES))
}

/// `2ᵏ x`. The power comes in two factors, so that each is a normal number.
#[inline(always)]
fn scaled(x: f64, k: f64) -> f64 {
    let half = 0.5 * k + ROUNDER;
    let rest = (k - (half - ROUNDER)) + ROUNDER;
    x * power_of_two(half) * power_of_two(rest)
}

/// `eˣ`.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let (k, excess) = reduced_exp(x);
    scaled(1.0 + excess, k)
}

/// `cosh x`.
#[inline(always)]
pub fn cosh(x: f64) -> f64 {
    let (k, excess) = reduced_exp(x.abs());
    let half = scaled(1.0 + excess, k - 1.0);
    half + 0.25 / half
}

/// `tanh x`, from `e⁻²ˣ - 1`, which keeps its accuracy near 0.
#[inline(always)]
pub fn tanh(x: f64) -> f64 {
    /// From here on the result rounds to 1.
    const FLAT: f64 = 20.0;
    let size = if x.abs() > FLAT { FLAT } else { x.abs() };
    let (k, excess) = reduced_exp(-2.0 * size);
    let power = power_of_two(k + ROUNDER);
    let less_one = power * excess + (power - 1.0);
    (less_one / (2.0 + less_one)).copysign(x)
}

/// `ln x`, as `k ln 2 + 2 atanh(s)`.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    const SERIES: [f64; 10] = [
        2.0 / 3.0,
        2.0 / 5.0,
        2.0 / 7.0,
        2.0 / 9.0,
        2.0 / 11.0,
        2.0 / 13.0,
        2.0 / 15.0,
        2.0 / 17.0,
        2.0 / 19.0,
        2.0 / 21.0,
    ];
    /// A subnormal number times 2 to this power is normal.
    const LIFT: u32 = 54;
    let is_tiny = x < f64::MIN_POSITIVE;
    let normal = if is_tiny {
        x * (1_u64 << LIFT) as f64
    } else {
        x
    };
    // The shift makes the exponent step at √½, so that the mantissa lies in [√½, √2).
    let shifted = normal
        .to_bits()
        .wrapping_add(1_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let biased = f64::from_bits(ROUNDER.to_bits() | shifted >> MANTISSA_BITS)
        - (ROUNDER + EXPONENT_BIAS as f64);
    let k = if is_tiny {
        biased - f64::from(LIFT)
    } else {
        biased
    };
    let f = f64::from_bits((shifted & ((1 << MANTISSA_BITS) - 1)) + FRAC_1_SQRT_2.to_bits()) - 1.0;
    let s = f / (2.0 + f);
    let result = k * LN_2[0] + (f - (s * (f - s * s * polynomial(s * s, &SERIES)) - k * LN_2[1]));
    let at_or_below_zero = if x == 0.0 {
        f64::NEG_INFINITY
    } else {
        f64::NAN
    };
    let finite = if x > 0.0 { result } else { at_or_below_zero };
    if x == f64::INFINITY { x } else { finite }
}

/// `ln(1 + x)`: the logarithm of the rounded sum, corrected for what the rounding lost.
#[inline(always)]
pub fn ln_1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    let correction = (x - (sum - 1.0)) / sum;
    ln(sum) + if correction.is_nan() { 0.0 } else { correction }
}

/// `ln(1 + eˣ)`.
#[inline(always)]
pub fn softplus(x: f64) -> f64 {
    super::softplus_from(x, ln_1p(exp(-x.abs())))
}

/// `1 / (1 + e⁻ˣ)`.
#[inline(always)]
pub fn sigmoid(x: f64) -> f64 {
    super::sigmoid_from(x, exp(-x.abs()))
}

/// `x ln x`.
#[inline(always)]
pub fn xlogx(x: f64) -> f64 {
    guard(x, ln(x))
}

/// Whether an angle is too large for [`sin`] and [`cos`], unless they are `CAREFUL`.
#[inline(always)]
pub fn is_large_angle(x: f64) -> bool {
    x.abs() > LARGEST_ANGLE
}

/// `sin x`. If `CAREFUL`, it is right for large angles too, and does not vectorise.
#[inline(always)]
pub fn sin<const CAREFUL: bool>(x: f64) -> f64 {
    if CAREFUL && is_large_angle(x) {
        x.sin()
    } else {
        shifted_sine(x, 0)
    }
}

/// `cos x`, likewise.
#[inline(always)]
pub fn cos<const CAREFUL: bool>(x: f64) -> f64 {
    if CAREFUL && is_large_angle(x) {
        x.cos()
    } else {
        shifted_sine(x, 1)
    }
}

/// `sin(x + quarters · π/2)`.
#[inline(always)]
fn shifted_sine(x: f64, quarters: u64) -> f64 {
    const SINE: [f64; 8] = inverse_factorials(3, 2, -1.0);
    const COSINE: [f64; 8] = inverse_factorials(4, 2, -1.0);
    let rounded = x * FRAC_2_PI + ROUNDER;
    let k = rounded - ROUNDER;
    let r = ((x - k * HALF_PI[0]) - k * HALF_PI[1]) - k * HALF_PI[2];
    let square = r * r;
    let sine = r - r * square * polynomial(square, &SINE);
    let cosine = 1.0 - (0.5 * square - square * square * polynomial(square, &COSINE));
    let quadrant = rounded.to_bits().wrapping_add(quarters);
    let takes_cosine = (quadrant & 1).wrapping_neg();
    f64::from_bits(
        (sine.to_bits() & !takes_cosine | cosine.to_bits() & takes_cosine) ^ (quadrant & 2) << 62,
    )
}

/// `√(a² + b²)`, to about one last place. A power of two keeps the squares within range.
#[inline(always)]
pub fn hypot(a: f64, b: f64) -> f64 {
    const LARGE: f64 = f64::from_bits((1023 + 400) << 52);
    const SCALE: f64 = f64::from_bits((1023 + 600) << 52);
    let size = a.abs() + b.abs();
    let down = select(
        size > LARGE,
        1.0 / SCALE,
        select(size < 1.0 / LARGE, SCALE, 1.0),
    );
    let up = select(
        size > LARGE,
        SCALE,
        select(size < 1.0 / LARGE, 1.0 / SCALE, 1.0),
    );
    let [a, b] = [a * down, b * down];
    select(
        a.is_infinite() | b.is_infinite(),
        f64::INFINITY,
        (a * a + b * b).sqrt() * up,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every magnitude, moderate numbers, the neighbours of 1 and of multiples of π/2, and specials.
    fn arguments() -> impl Iterator<Item = f64> {
        let mut rng = fastrand::Rng::with_seed(7);
        let random = (0..200_000).flat_map(move |_| {
            let unit = 2.0 * rng.f64() - 1.0;
            let quarters = f64::from(rng.i32(-600_000..600_000)) * std::f64::consts::FRAC_PI_2;
            [
                f64::from_bits(rng.u64(..)),
                unit,
                10.0 * unit,
                750.0 * unit,
                1.0 + 1e-6 * unit,
                quarters,
                1e6 * unit,
            ]
        });
        let specials = [
            0.0,
            1.0,
            5e-324,
            f64::MIN_POSITIVE,
            f64::MAX,
            f64::INFINITY,
            f64::NAN,
            709.782712893384,
            745.1,
        ];
        random.chain(specials.into_iter().flat_map(|x| [x, -x]))
    }

    fn compare(name: &str, ours: fn(f64) -> f64, standard: fn(f64) -> f64, units: u64) {
        for x in arguments() {
            let found = ours(x);
            let wanted = standard(x);
            let is_near = wanted.is_finite() && found.to_bits().abs_diff(wanted.to_bits()) <= units;
            assert!(
                is_near || found == wanted || found.is_nan() && wanted.is_nan(),
                "{name}({x:e}) is {found:e}, not {wanted:e}"
            );
        }
    }

    #[test]
    fn each_agrees_with_the_standard_library() {
        compare("exp", exp, f64::exp, 1);
        compare("cosh", cosh, f64::cosh, 2);
        compare("tanh", tanh, f64::tanh, 4);
        compare("ln", ln, f64::ln, 1);
        compare("ln_1p", ln_1p, f64::ln_1p, 2);
        compare("hypot", |x| hypot(x, 0.3 * x), |x| x.hypot(0.3 * x), 2);
        compare("hypot", |x| hypot(x, 1.0), |x| x.hypot(1.0), 2);
        compare("sin", sin::<true>, f64::sin, 2);
        compare("cos", cos::<true>, f64::cos, 2);
    }
}
