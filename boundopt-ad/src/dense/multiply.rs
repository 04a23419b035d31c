//! The two loops of a matrix product, on matrices that are stored by rows.
//!
//! Unlike faer's, they allocate nothing and use no fused multiply-add, so they give the same bits
//! on every processor.
#![allow(
    clippy::needless_range_loop,
    reason = "indexed loops of known length stay in registers"
)]

use std::hint::black_box;

use crate::simd::{self, Job};

/// The numbers in a vector register.
const LANES: usize = 4;

/// The most rows in a tile. With two registers each, they leave six of the sixteen for operands.
const TILE: usize = 5;

/// The rows of a right factor that are used at a time, and stay in the cache meanwhile.
const PANEL: usize = 32;

/// A matrix by rows.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub(super) values: &'a [f64],
    pub(super) width: usize,
}

impl<'a> Rows<'a> {
    #[inline(always)]
    fn count(self) -> usize {
        self.values.len() / self.width
    }

    #[inline(always)]
    fn row(self, row: usize) -> &'a [f64] {
        &self.values[row * self.width..][..self.width]
    }
}

/// What becomes of the numbers that are in the result's place.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Old {
    Kept,
    Replaced,
}

/// `out += A B`, or `out = A B`.
pub(super) fn product(a: Rows<'_>, b: Rows<'_>, old: Old, out: &mut [f64]) {
    combine(a.values, [a.width, 1], b, old, out);
}

/// The same with `Aᵀ B`.
pub(super) fn transposed_product(a: Rows<'_>, b: Rows<'_>, old: Old, out: &mut [f64]) {
    combine(a.values, [1, a.width], b, old, out);
}

fn combine(left: &[f64], steps: [usize; 2], right: Rows<'_>, old: Old, out: &mut [f64]) {
    let job = Combinations {
        left,
        steps,
        right,
        old,
    };
    simd::dispatch_widest(
        &Tiled::<{ 2 * LANES }>(&job),
        &Tiled::<{ 4 * LANES }>(&job),
        out,
    );
}

/// The same with `A Bᵀ`.
pub(super) fn product_with_transposed(a: Rows<'_>, b: Rows<'_>, old: Old, out: &mut [f64]) {
    if old == Old::Replaced {
        out.fill(0.0);
    }
    let (many, few, steps) = if a.count() >= b.count() {
        (a, b, [b.count(), 1])
    } else {
        (b, a, [1, b.count()])
    };
    simd::dispatch(&Dots { many, few, steps }, out);
}

/// Calls a method for each tile of so many rows, with the tile's height as a constant.
macro_rules! for_tiles {
    ($rows:expr, |$first:ident| $job:ident.$method:ident($($argument:expr),*)) => {
        for $first in (0..$rows).step_by(TILE) {
            match $rows - $first {
                1 => $job.$method::<1>($($argument),*),
                2 => $job.$method::<2>($($argument),*),
                3 => $job.$method::<3>($($argument),*),
                4 => $job.$method::<4>($($argument),*),
                _ => $job.$method::<TILE>($($argument),*),
            }
        }
    };
}

/// Adds a combination of the rows of `right` to each row of the result.
struct Combinations<'a> {
    left: &'a [f64],
    /// The distances in `left` to the next row of the result, and to the next of `right`.
    steps: [usize; 2],
    right: Rows<'a>,
    old: Old,
}

/// Does so in tiles of `W` columns. Their size changes no bit.
struct Tiled<'a, const W: usize>(&'a Combinations<'a>);

impl<const W: usize> Job for Tiled<'_, W> {
    #[inline(always)]
    fn run(&self, out: &mut [f64]) {
        let rows = out.len() / self.0.right.width;
        let depth = self.0.right.count();
        let mut factors = [[0.0; TILE]; PANEL];
        for start in (0..depth).step_by(PANEL) {
            let factors = &mut factors[..PANEL.min(depth - start)];
            for_tiles!(rows, |first| self.strip(first, start, factors, out));
        }
    }
}

impl<const W: usize> Tiled<'_, W> {
    /// Adds the panel from `start` on to `R` rows from `first` on.
    #[inline(always)]
    fn strip<const R: usize>(
        &self,
        first: usize,
        start: usize,
        factors: &mut [[f64; TILE]],
        out: &mut [f64],
    ) {
        let &Combinations {
            left,
            steps,
            right,
            old,
        } = self.0;
        let width = right.width;
        for (k, factors) in factors.iter_mut().enumerate() {
            for r in 0..R {
                factors[r] = left[(first + r) * steps[0] + (start + k) * steps[1]];
            }
        }
        let strip = Strip {
            factors,
            panel: &right.values[start * width..],
            width,
            old: if start == 0 { old } else { Old::Kept },
        };
        let out = &mut out[first * width..];
        let mut column = strip.tiles::<R, W>(0, out);
        if W > 2 * LANES {
            column = strip.tiles::<R, { 2 * LANES }>(column, out);
        }
        column = strip.tiles::<R, LANES>(column, out);
        strip.tiles::<R, 1>(column, out);
    }
}

/// What a few rows of the result take from one panel.
struct Strip<'a> {
    factors: &'a [[f64; TILE]],
    panel: &'a [f64],
    width: usize,
    old: Old,
}

impl Strip<'_> {
    /// Does as many tiles of `R` rows and `W` columns as fit from `column` on, and says where they end.
    #[inline(always)]
    fn tiles<const R: usize, const W: usize>(&self, mut column: usize, out: &mut [f64]) -> usize {
        while column + W <= self.width {
            let mut sums = [[0.0; W]; R];
            for (k, factors) in self.factors.iter().enumerate() {
                let row = &self.panel[k * self.width + column..][..W];
                for r in 0..R {
                    for lane in 0..W {
                        sums[r][lane] += factors[r] * row[lane];
                    }
                }
            }
            for r in 0..R {
                let out = &mut out[r * self.width + column..][..W];
                if self.old == Old::Kept {
                    for lane in 0..W {
                        sums[r][lane] += out[lane];
                    }
                }
                out.copy_from_slice(&sums[r]);
            }
            column += W;
        }
        column
    }
}

/// Adds the product of each row of `many` with each of `few`, reading `many` from memory once.
struct Dots<'a> {
    many: Rows<'a>,
    few: Rows<'a>,
    /// The distances in the result to the next row of each.
    steps: [usize; 2],
}

impl Job for Dots<'_> {
    #[inline(always)]
    fn run(&self, out: &mut [f64]) {
        let (many, few) = (self.many.count(), self.few.count());
        for row in (0..many).step_by(2) {
            let pair = [row, (row + 1).min(many - 1)];
            for_tiles!(few, |first| self.tile(pair, first, out));
        }
    }
}

impl Dots<'_> {
    /// Two rows of `many`, which at an odd end are the same, and `R` of `few` from `first` on.
    #[inline(always)]
    fn tile<const R: usize>(&self, pair: [usize; 2], first: usize, out: &mut [f64]) {
        let width = self.many.width;
        let groups = width / LANES;
        let mut left: [&[[f64; LANES]]; 2] = [&[]; 2];
        let mut right: [&[[f64; LANES]]; R] = [&[]; R];
        for p in 0..2 {
            left[p] = &self.many.row(pair[p]).as_chunks().0[..groups];
        }
        for r in 0..R {
            right[r] = &self.few.row(first + r).as_chunks().0[..groups];
        }
        let mut sums = [[[0.0; LANES]; R]; 2];
        for group in 0..groups {
            for r in 0..R {
                for p in 0..2 {
                    for lane in 0..LANES {
                        sums[p][r][lane] += left[p][group][lane] * right[r][group][lane];
                    }
                }
            }
        }
        // If it sees how the lanes are added, the compiler vectorises across the rows instead.
        let sums = black_box(sums);
        for p in 0..1 + pair[1] - pair[0] {
            for r in 0..R {
                let [a, b, c, d] = sums[p][r];
                let mut sum = (a + c) + (b + d);
                for k in groups * LANES..width {
                    sum += self.many.row(pair[p])[k] * self.few.row(first + r)[k];
                }
                out[pair[p] * self.steps[0] + (first + r) * self.steps[1]] += sum;
            }
        }
    }
}
