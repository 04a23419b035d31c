//! The short loops that move a block's numbers to and from its kernel.

use crate::simd::{self, Job};

/// Partial sums of a block's reduction.
const LANES: usize = 16;

/// The sum of a block's values, in an order that no instruction set changes.
pub(super) fn sum(values: &[f64]) -> f64 {
    if values.len() < LANES {
        return values.iter().sum();
    }
    let mut total = [0.0];
    simd::dispatch(&Sum(values), &mut total);
    total[0]
}

struct Sum<'a>(&'a [f64]);

impl Job for Sum<'_> {
    #[inline(always)]
    fn run(&self, out: &mut [f64]) {
        let (chunks, tail): (&[[f64; LANES]], &[f64]) = self.0.as_chunks();
        let mut sums = [0.0; LANES];
        for chunk in chunks {
            for lane in 0..LANES {
                sums[lane] += chunk[lane];
            }
        }
        let mut quarters = [0.0; 4];
        for lane in 0..4 {
            quarters[lane] = (sums[lane] + sums[lane + 4]) + (sums[lane + 8] + sums[lane + 12]);
        }
        out[0] = tail.iter().sum::<f64>() + quarters.iter().sum::<f64>();
    }
}

pub(super) struct Fill(pub(super) f64);

impl Job for Fill {
    #[inline(always)]
    fn run(&self, out: &mut [f64]) {
        for out in out {
            *out = self.0;
        }
    }
}

pub(crate) struct AddScaled<'a>(pub(crate) f64, pub(crate) &'a [f64]);

impl Job for AddScaled<'_> {
    #[inline(always)]
    fn run(&self, out: &mut [f64]) {
        for (out, value) in out.iter_mut().zip(self.1) {
            *out += self.0 * value;
        }
    }
}

pub(super) struct Scaled<'a>(pub(super) f64, pub(super) &'a [f64]);

impl Job for Scaled<'_> {
    #[inline(always)]
    fn run(&self, out: &mut [f64]) {
        for (out, value) in out.iter_mut().zip(self.1) {
            *out = self.0 * value;
        }
    }
}

/// Multiplies by weights. With the flag set, a zero weight gives zero whatever it multiplies.
pub(super) struct Weigh<'a>(pub(super) &'a [f64], pub(super) bool);

impl Job for Weigh<'_> {
    #[inline(always)]
    fn run(&self, out: &mut [f64]) {
        for (out, &weight) in out.iter_mut().zip(self.0) {
            *out = if (weight == 0.0) & self.1 {
                0.0
            } else {
                weight * *out
            };
        }
    }
}

/// Copies every `STRIDE`-th number.
pub(super) struct Pick<'a, const STRIDE: usize>(pub(super) &'a [f64]);

impl<const STRIDE: usize> Job for Pick<'_, STRIDE> {
    #[inline(always)]
    fn run(&self, out: &mut [f64]) {
        // The source may end right after the last number.
        let Some((last, out)) = out.split_last_mut() else {
            return;
        };
        *last = self.0[out.len() * STRIDE];
        for (out, group) in out.iter_mut().zip(self.0.as_chunks::<STRIDE>().0) {
            *out = group[0];
        }
    }
}

/// Adds `weight` times `values` to every `STRIDE`-th number of `sink`.
#[inline]
pub(super) fn add_spaced<const STRIDE: usize>(weight: f64, values: &[f64], sink: &mut [f64]) {
    let Some((last, values)) = values.split_last() else {
        return;
    };
    sink[values.len() * STRIDE] += weight * last;
    for (group, value) in sink.as_chunks_mut::<STRIDE>().0.iter_mut().zip(values) {
        group[0] += weight * value;
    }
}
