//! Dense vector loops, with the instruction set chosen at run time.
//!
//! Sums run in a fixed number of lanes and without fused multiply-adds, so every instruction
//! set gives the same bits.

use pulp::{Arch, Simd, WithSimd};

/// Partial sums of a reduction: enough to hide the latency of an addition with AVX2.
const LANES: usize = 16;

/// `Σ aᵢ bᵢ`, over the shorter of the two.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    struct Dot<'a>(&'a [f64], &'a [f64]);
    impl WithSimd for Dot<'_> {
        type Output = f64;
        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) -> f64 {
            let length: usize = self.0.len().min(self.1.len());
            let (a, a_tail): (&[[f64; LANES]], &[f64]) = self.0[..length].as_chunks();
            let (b, b_tail): (&[[f64; LANES]], &[f64]) = self.1[..length].as_chunks();
            let mut sums: [f64; LANES] = [0.0; LANES];
            for (a, b) in a.iter().zip(b) {
                for lane in 0..LANES {
                    sums[lane] += a[lane] * b[lane];
                }
            }
            let tail: f64 = a_tail.iter().zip(b_tail).map(|(a, b)| a * b).sum();
            sums.iter().sum::<f64>() + tail
        }
    }
    Arch::new().dispatch(Dot(a, b))
}

/// `y += scale · x`, over the shorter of the two.
pub fn add_scaled(y: &mut [f64], scale: f64, x: &[f64]) {
    struct AddScaled<'a>(&'a mut [f64], f64, &'a [f64]);
    impl WithSimd for AddScaled<'_> {
        type Output = ();
        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) {
            for (y, x) in self.0.iter_mut().zip(self.2) {
                *y += self.1 * x;
            }
        }
    }
    Arch::new().dispatch(AddScaled(y, scale, x));
}
