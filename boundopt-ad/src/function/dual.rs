//! A dual number that carries every first derivative, or every first and second one, at once.
//!
//! num-dual has such numbers only together with nalgebra. This one keeps to num-dual's formulas,
//! term by term, and takes the rules of its functions from num-dual itself.

use std::ops::{Add, Div, Mul, Neg, Sub};

use boundopt_graph::NARROW_LANES;
use num_dual::{Dual2_64, DualNum};

use crate::simd;

/// A number with `N` first derivatives. `H` is 0, or `N (N + 1) / 2` for the second ones.
#[derive(Clone, Copy, Debug)]
// In this order, and at whole vectors, the parts take the fewest shuffles.
#[repr(C, align(16))]
pub struct VectorDual<const N: usize, const H: usize> {
    pub(super) first: [f64; N],
    pub(super) re: f64,
    /// In the order of [`pair`](boundopt_graph::pair).
    pub(super) second: [f64; H],
}

// Plain indexed loops of constant length are what the vectoriser needs.
#[allow(clippy::needless_range_loop)]
impl<const N: usize, const H: usize> VectorDual<N, H> {
    #[inline(always)]
    pub(super) fn constant(re: f64) -> Self {
        Self {
            re,
            first: [0.0; N],
            second: [0.0; H],
        }
    }

    /// The number whose derivatives are `first(i)`, and `second(place, i, j)` for `i <= j`.
    #[inline(always)]
    fn from_parts(
        re: f64,
        first: impl Fn(usize) -> f64,
        second: impl Fn(usize, usize, usize) -> f64,
    ) -> Self {
        let mut result = Self::constant(re);
        for i in 0..N {
            result.first[i] = first(i);
        }
        if H > 0 {
            for j in 0..N {
                for i in 0..j + 1 {
                    let place = boundopt_graph::pair(i, j);
                    result.second[place] = second(place, i, j);
                }
            }
        }
        result
    }

    /// Combines each part with the same part of `other`.
    #[inline(always)]
    fn zip(mut self, other: &Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        self.re = combine(self.re, other.re);
        for i in 0..N {
            self.first[i] = combine(self.first[i], other.first[i]);
        }
        for place in 0..H {
            self.second[place] = combine(self.second[place], other.second[place]);
        }
        self
    }

    #[inline(always)]
    pub(super) fn map(self, change: impl Fn(f64) -> f64) -> Self {
        self.zip(&self, |part, _| change(part))
    }

    /// Whether this type is used only where the processor has wide instructions.
    pub(super) const IS_WIDE: bool = H > 0 && N > NARROW_LANES;

    /// The sum of `items`, in their order. A sum such as a dot product is where a function spends
    /// its time, and wide instructions were measured to save 30% of that for first derivatives
    /// and 50% for second ones. With those an item's code is so long that it is inlined only if it
    /// has a single caller, so there is no second loop for the baseline.
    #[inline(always)]
    pub(super) fn total(items: impl Iterator<Item = Self>) -> Self {
        const FEWEST_ITEMS: usize = 16;
        let mut total = Self::constant(0.0);
        if !Self::IS_WIDE
            && (N <= NARROW_LANES || items.size_hint().0 < FEWEST_ITEMS || !simd::is_wide())
        {
            return items.fold(total, Add::add);
        }
        simd::widened(
            #[inline(always)]
            move || {
                for item in items {
                    total = Add::add(total, item);
                }
                total
            },
        )
    }

    /// The chain rule, for a function of one argument as num-dual differentiates it.
    #[inline(always)]
    pub(super) fn through(&self, function: impl FnOnce(Dual2_64) -> Dual2_64) -> Self {
        let Dual2_64 { re, v1, v2, .. } = function(Dual2_64::new(self.re, 1.0, 0.0));
        Self::from_parts(
            re,
            |i| self.first[i] * v1,
            |place, i, j| self.second[place] * v1 + self.first[i] * self.first[j] * v2,
        )
    }
}

impl<const N: usize, const H: usize> Neg for VectorDual<N, H> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self.map(|part| -part)
    }
}

impl<const N: usize, const H: usize> Add for VectorDual<N, H> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.zip(&other, |a, b| a + b)
    }
}

impl<const N: usize, const H: usize> Sub for VectorDual<N, H> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.zip(&other, |a, b| a - b)
    }
}

#[allow(clippy::suspicious_arithmetic_impl, reason = "the product rule")]
impl<const N: usize, const H: usize> Mul for VectorDual<N, H> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, b: Self) -> Self {
        let a = self;
        Self::from_parts(
            a.re * b.re,
            |i| a.first[i] * b.re + b.first[i] * a.re,
            |place, i, j| {
                b.second[place] * a.re
                    + a.first[i] * b.first[j]
                    + b.first[i] * a.first[j]
                    + a.second[place] * b.re
            },
        )
    }
}

impl<const N: usize, const H: usize> Div for VectorDual<N, H> {
    type Output = Self;

    #[inline]
    fn div(self, b: Self) -> Self {
        let a = self;
        let inverse = DualNum::recip(&b.re);
        let square = inverse * inverse;
        Self::from_parts(
            a.re * inverse,
            |i| {
                let numerator = a.first[i] * b.re - b.first[i] * a.re;
                if H == 0 {
                    numerator * inverse * inverse
                } else {
                    numerator * square
                }
            },
            |place, i, j| {
                let mixed =
                    b.second[place] * a.re + a.first[i] * b.first[j] + b.first[i] * a.first[j];
                a.second[place] * inverse - mixed * square
                    + b.first[i] * b.first[j] * (2.0 * a.re * square * inverse)
            },
        )
    }
}
