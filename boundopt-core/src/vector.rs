//! Dense vector loops, with the instruction set chosen at run time.
//!
//! Sums run in a fixed number of lanes and without fused multiply-adds, so every instruction
//! set gives the same bits. So does any number of threads, which share very long vectors.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};
use rayon::iter::ParallelExtend;

use crate::parallel::Blocks;

/// Partial sums of a reduction: enough to hide the latency of an addition with AVX2.
const LANES: usize = 16;

/// `Σ aᵢ bᵢ`, over the shorter of the two.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    struct Dot<'a>(&'a [f64], &'a [f64]);
    impl WithSimd for Dot<'_> {
        type Output = f64;
        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) -> f64 {
            let length = self.0.len().min(self.1.len());
            let (a, a_tail): (&[[f64; LANES]], &[f64]) = self.0[..length].as_chunks();
            let (b, b_tail): (&[[f64; LANES]], &[f64]) = self.1[..length].as_chunks();
            let mut sums = [0.0; LANES];
            for (a, b) in a.iter().zip(b) {
                for lane in 0..LANES {
                    sums[lane] += a[lane] * b[lane];
                }
            }
            let tail: f64 = a_tail.iter().zip(b_tail).map(|(a, b)| a * b).sum();
            sums.iter().sum::<f64>() + tail
        }
    }
    let part = |range: Range<usize>, ()| Arch::new().dispatch(Dot(&a[range.clone()], &b[range]));
    match a.len().min(b.len()) {
        ..LANES => a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + a * b),
        length => Blocks::light(length).reduce((), part, |a, b| a + b),
    }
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
    match y.len().min(x.len()) {
        ..LANES => y.iter_mut().zip(x).for_each(|(y, x)| *y += scale * x),
        length => Blocks::light(length).each(y, |range, y| {
            Arch::new().dispatch(AddScaled(y, scale, &x[range]))
        }),
    }
}

/// The Euclidean norm, right even where the squares overflow or underflow.
pub fn norm(x: &[f64]) -> f64 {
    let squares = dot(x, x);
    if squares.is_nan() || (f64::MIN_POSITIVE / f64::EPSILON..f64::INFINITY).contains(&squares) {
        return squares.sqrt();
    }
    let scale = max_norm(x);
    if scale == 0.0 || scale.is_infinite() {
        return scale;
    }
    scale * x.iter().map(|x| (x / scale).powi(2)).sum::<f64>().sqrt()
}

/// The Euclidean norm of `term(0..length)`, as safe as [`norm`].
pub(crate) fn norm_of(length: usize, term: impl Fn(usize) -> f64) -> f64 {
    let scale = largest(length, |i| term(i).abs());
    if !scale.is_normal() {
        return scale;
    }
    let inverse = scale.recip();
    scale
        * (0..length)
            .map(|i| (term(i) * inverse).powi(2))
            .sum::<f64>()
            .sqrt()
}

/// The largest magnitude, passing over NaN.
pub fn max_norm(x: &[f64]) -> f64 {
    largest_of([x], |[x]| x.abs())
}

/// The largest of 0 and `term` of each entry of vectors of the same length, passing over NaN.
#[inline]
pub(crate) fn largest_of<const N: usize>(
    vectors: [&[f64]; N],
    term: impl Fn([f64; N]) -> f64 + Sync,
) -> f64 {
    let block = |range: Range<usize>, ()| {
        let parts = vectors.map(|vector| vector[range.clone()].as_chunks());
        let tail = (0..range.len() % LANES).map(|i| term(parts.map(|part| part.1[i])));
        let tail = tail.fold(0.0, |most, term| larger(term, most));
        if range.len() < LANES {
            return tail;
        }
        let lanes = dispatch(
            #[inline(always)]
            || {
                let mut lanes: [f64; LANES] = [tail; LANES];
                for group in 0..range.len() / LANES {
                    let entries: [&[f64; LANES]; N] = std::array::from_fn(|v| &parts[v].0[group]);
                    for (lane, most) in lanes.iter_mut().enumerate() {
                        *most = larger(term(std::array::from_fn(|v| entries[v][lane])), *most);
                    }
                }
                lanes
            },
        );
        lanes.into_iter().fold(0.0, larger)
    };
    Blocks::light(vectors[0].len()).reduce((), block, larger)
}

/// `outᵢ = rule(i, outᵢ, the entries i of the vectors)`, which are at least as long as `out`.
#[inline]
pub(crate) fn assign<T: Copy + Send, const N: usize>(
    out: &mut [T],
    vectors: [&[f64]; N],
    rule: impl Fn(usize, T, [f64; N]) -> T + Sync,
) {
    Blocks::light(out.len()).each(out, |range, out| {
        dispatch(
            #[inline(always)]
            || {
                let parts: [&[f64]; N] =
                    std::array::from_fn(|v| &vectors[v][range.start..][..out.len()]);
                for i in 0..out.len() {
                    out[i] = rule(
                        range.start + i,
                        out[i],
                        std::array::from_fn(|v| parts[v][i]),
                    );
                }
            },
        );
    });
}

/// Whether no entry is infinite or NaN.
pub fn is_finite(x: &[f64]) -> bool {
    dot(x, x).is_finite() || x.iter().all(|x| x.is_finite())
}

/// `out = a − b`, over the shortest of the three.
pub fn subtract(out: &mut [f64], a: &[f64], b: &[f64]) {
    let length = out.len().min(a.len()).min(b.len());
    assign(&mut out[..length], [a, b], |_, _, [a, b]| a - b);
}

/// `y = x + scale · y`, over the shorter of the two.
pub fn scale_and_add(y: &mut [f64], scale: f64, x: &[f64]) {
    update(y, x, |y, x| x + scale * y);
}

/// `x *= factor`.
pub fn scale(x: &mut [f64], factor: f64) {
    map(x, |x| factor * x);
}

/// `y = x`, over the shorter of the two.
pub(crate) fn copy(y: &mut [f64], x: &[f64]) {
    let length = y.len().min(x.len());
    Blocks::light(length).each(&mut y[..length], |range, y| y.copy_from_slice(&x[range]));
}

/// Sets the length of `x`, leaving any new entries zero. Fresh memory is slow to touch, so threads
/// share that.
#[inline]
pub(crate) fn resize<T: Copy + Default + Send>(x: &mut Vec<T>, length: usize) {
    let more = length.saturating_sub(x.len());
    if Blocks::light(more).count() > 1 && rayon::current_num_threads() > 1 {
        x.par_extend(rayon::iter::repeat_n(T::default(), more));
    }
    x.resize(length, T::default());
}

/// Inverts each positive entry, and makes the others zero.
pub(crate) fn invert(x: &mut [f64]) {
    map(x, |x| {
        if x >= f64::MIN_POSITIVE {
            x.recip()
        } else {
            0.0
        }
    });
}

/// `xᵢ = rule(xᵢ)`.
#[inline]
pub(crate) fn map(x: &mut [f64], rule: impl Fn(f64) -> f64 + Sync) {
    assign(x, [], |_, x, []| rule(x));
}

/// `yᵢ = rule(yᵢ, xᵢ)`, over the shorter of the two.
#[inline]
pub(crate) fn update(y: &mut [f64], x: &[f64], rule: impl Fn(f64, f64) -> f64 + Sync) {
    let length = y.len().min(x.len());
    assign(&mut y[..length], [x], |_, y, [x]| rule(y, x));
}

/// Runs `kernel` with the widest instructions that the processor has. Mark it `#[inline(always)]`.
#[inline(always)]
pub(crate) fn dispatch<R>(kernel: impl FnOnce() -> R) -> R {
    Arch::new().dispatch(kernel)
}

/// Several sums in one pass over vectors of the same length: `terms` gives those of one entry.
#[inline(always)]
pub(crate) fn sums<const N: usize, const K: usize>(
    vectors: [&[f64]; N],
    terms: impl Fn([f64; N]) -> [f64; K],
) -> [f64; K] {
    const WIDTH: usize = 8;
    let size = vectors[0].len();
    let groups: [&[[f64; WIDTH]]; N] = vectors.map(|vector| vector[..size].as_chunks().0);
    let mut lanes = dispatch(
        #[inline(always)]
        || {
            let mut lanes = [[0.0; WIDTH]; K];
            for group in 0..size / WIDTH {
                let entries = groups.map(|groups| groups[group]);
                for lane in 0..WIDTH {
                    let terms = terms(std::array::from_fn(|v| entries[v][lane]));
                    (lanes.iter_mut().zip(terms)).for_each(|(sums, term)| sums[lane] += term);
                }
            }
            lanes
        },
    );
    for i in size - size % WIDTH..size {
        let terms = terms(vectors.map(|vector| vector[i]));
        (lanes.iter_mut().zip(terms)).for_each(|(sums, term)| sums[0] += term);
    }
    lanes.map(|lanes| lanes.iter().sum())
}

/// The largest of 0 and `term(0..length)`, passing over NaN.
#[inline(always)]
pub(crate) fn largest(length: usize, term: impl Fn(usize) -> f64) -> f64 {
    const WIDTH: usize = 4;
    let mut lanes = [0.0; WIDTH];
    let whole = length - length % WIDTH;
    for first in (0..whole).step_by(WIDTH) {
        for (lane, largest) in lanes.iter_mut().enumerate() {
            *largest = larger(term(first + lane), *largest);
        }
    }
    let rest = (whole..length).map(term).chain(lanes);
    rest.fold(0.0, |largest, term| larger(term, largest))
}

/// `a` if it is the larger, else `b`: one instruction, unlike [`f64::max`].
#[inline(always)]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// `a` if it is the smaller, else `b`.
#[inline(always)]
pub(crate) fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// [`f64::clamp`] without its check of the limits. A NaN becomes `lower`.
#[inline(always)]
pub(crate) fn clamp(x: f64, lower: f64, upper: f64) -> f64 {
    smaller(larger(x, lower), upper)
}

/// A fixed pseudo-random number for each `(index, stream)`, of magnitude from ½ to 1 and either
/// sign, by the SplitMix64 finalizer.
#[inline]
pub(crate) fn scatter(index: usize, stream: u64) -> f64 {
    let mut bits = (index as u64 + 1 + (stream << 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    f64::from_bits(bits & 0x800f_ffff_ffff_ffff | 0.5_f64.to_bits())
}

/// Roughly the geometric mean of the entries that are neither zero nor infinite.
pub(crate) fn typical_magnitude(entries: impl Iterator<Item = f64>) -> Option<f64> {
    let normal = entries.filter(|entry| entry.is_normal());
    let exponents =
        normal.map(|entry| (entry.abs().to_bits() >> (f64::MANTISSA_DIGITS - 1)) as f64);
    let [sum, count] = exponents.fold([0.0; 2], |[sum, count], it| [sum + it, count + 1.0]);
    (count > 0.0).then(|| (sum / count - f64::from(f64::MAX_EXP - 1)).exp2())
}
