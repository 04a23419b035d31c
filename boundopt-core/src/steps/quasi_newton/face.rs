//! Minimizing a limited-memory BFGS model within bounds: its Cauchy point, and then its minimizer
//! on the face that holds that point (Byrd, Lu, Nocedal and Zhu, SIAM J. Sci. Comput. 16, 1995).
//!
//! With `z` the moves of the variables that are held and `F` the free ones, the minimizer is
//! `s_F = W_F u − g_F / θ`, where `(E − W_Fᵀ W_F) u = Wᵀz − W_Fᵀ g_F / θ`. The walk to the Cauchy
//! point leaves the right side behind, and the matrix changes by one row for a new pair and by
//! one square for each variable that joins or leaves the face. So an iteration reads `W` twice.

use crate::curvature::secant::columns::{BLOCK, Block, Piece, piece};
use crate::curvature::secant::{CompactBfgs, Middle, Secant, pair_terms};
use crate::problem::{Bounds, Point};
use crate::steps::path::{CompactPath, Path};
use crate::{Error, vector};

/// A limited-memory BFGS model, with what it takes to minimize it on a face of the box.
pub(crate) struct FaceModel {
    pub(crate) compact: CompactBfgs,
    pub(crate) path: Path,
    walk: CompactPath,
    has_product: bool,
    /// The variables that are free on the path, and those that are so in `reduced`.
    is_free: Vec<bool>,
    was_free: Vec<bool>,
    /// `E − W_Fᵀ W_F`.
    reduced: Middle,
}

impl FaceModel {
    pub(crate) fn new(size: usize, pairs: usize, memory_limit: usize) -> Result<Self, Error> {
        let compact = CompactBfgs::new(size, pairs, memory_limit)?;
        Ok(Self {
            path: Path::new(size),
            walk: CompactPath::new(&compact),
            has_product: false,
            is_free: vec![false; size],
            was_free: vec![false; size],
            reduced: Middle::new(compact.width()),
            compact,
        })
    }

    /// Points the path from `x` down the gradient.
    pub(crate) fn aim(&mut self, bounds: Bounds<'_>, x: &[f64], gradient: &[f64]) {
        self.has_product = false;
        vector::dispatch(
            #[inline(always)]
            || {
                let Bounds { lower, upper } = bounds;
                descend(
                    x,
                    gradient,
                    lower,
                    upper,
                    &mut self.path.direction,
                    &mut self.is_free,
                );
            },
        );
    }

    /// Takes in the step from `old` to `new`, and [aims](Self::aim) from there.
    pub(crate) fn learn(&mut self, bounds: Bounds<'_>, old: &Point, new: &Point) {
        self.aim(bounds, &new.x, &new.gradient);
        let had_pairs = !self.compact.is_blank();
        if !self.take_pair(old, new) && had_pairs && self.compact.is_blank() {
            self.take_pair(old, new);
        }
    }

    /// Keeps the pairs, for variables that are multiplied by `factors`. The model is already aimed.
    pub(super) fn rescale(&mut self, factors: &[f64]) {
        let zero = Point::zeros(factors.len(), 0);
        let converted = |slot: usize| {
            let mut pair = zero.clone();
            self.compact.column(2 * slot, &mut pair.gradient);
            self.compact.column(2 * slot + 1, &mut pair.x);
            vector::update(&mut pair.gradient, factors, |change, factor| {
                change / factor
            });
            vector::update(&mut pair.x, factors, |step, factor| step * factor);
            pair
        };
        let pairs: Vec<Point> = self.compact.slots_by_age().map(converted).collect();
        self.compact.reset(1.0);
        for pair in &pairs {
            self.take_pair(&zero, pair);
        }
    }

    fn take_pair(&mut self, old: &Point, new: &Point) -> bool {
        let ends: [&[f64]; 4] = [&old.x, &new.x, &old.gradient, &new.gradient];
        let sums = vector::sums(
            ends,
            #[inline(always)]
            |[x, next_x, g, next_g]| pair_terms([next_x - x, next_g - g]),
        );
        let Some(slot) = self.compact.admit(sums) else {
            return false;
        };
        let rank = self.compact.rank();
        let CompactPath {
            products: [of_direction, of_step],
            halves: [of_change, of_held],
            ..
        } = &mut self.walk;
        self.compact.columns.replace(
            slot,
            rank,
            #[inline(always)]
            |block| split(ends, &self.path.direction, &self.was_free, block),
            [of_direction, of_step, of_change],
            [of_held],
        );
        for (column, &entry) in of_held[..rank].iter().enumerate() {
            self.reduced.set(2 * slot + 1, column, entry);
        }
        for (column, entry) in of_change[..rank].iter().enumerate() {
            self.reduced.set(2 * slot, column, -entry);
        }
        self.has_product = self.compact.complete(slot, of_step);
        self.has_product
    }

    /// Walks the path from the point that it was aimed from to the generalized Cauchy point, and
    /// returns the model's decrease.
    pub(crate) fn cauchy_point(&mut self, bounds: Bounds<'_>, x: &[f64], gradient: &[f64]) -> f64 {
        let has_product = std::mem::take(&mut self.has_product);
        let mut curvature = self.walk.on(&mut self.compact, has_product);
        self.path.walk(bounds, x, gradient, &mut curvature)
    }

    /// Overwrites `target` with the model's minimizer on the face of the Cauchy point, which may
    /// lie outside the bounds. Says `false` if rounding has spoilt the model.
    pub(crate) fn minimize_on_face(
        &mut self,
        bounds: Bounds<'_>,
        x: &[f64],
        target: &mut [f64],
    ) -> bool {
        self.move_to_face();
        let theta = self.compact.theta();
        let rank = self.compact.rank();
        if !self.reduced.factorize(theta, &self.compact.bends) {
            return false;
        }
        let [of_d, of_z] = &self.walk.products;
        let weights = &mut self.walk.row[..rank];
        weights.copy_from_slice(&of_z[..rank]);
        vector::add_scaled(weights, theta.recip(), of_d);
        self.reduced.solve(weights);
        let is_free = &self.is_free;
        let wanted = |block: usize| is_free[block * BLOCK..].first_chunk() != Some(&[false; BLOCK]);
        self.compact.columns.expand(weights, wanted, target);
        vector::dispatch(
            #[inline(always)]
            || finish(x, theta.recip(), &self.path.direction, is_free, target),
        );
        self.path.place_stops(bounds, target);
        vector::is_finite(weights)
    }

    /// Brings `reduced` to the face of the Cauchy point.
    fn move_to_face(&mut self) {
        for stop in self.path.stops() {
            self.is_free[stop.index] = false;
        }
        let row = &mut self.walk.row[..self.compact.rank()];
        let blocks = self
            .is_free
            .chunks(BLOCK)
            .zip(self.was_free.chunks_mut(BLOCK));
        for (block, (is_free, was_free)) in blocks.enumerate().filter(|(_, (is, was))| is != was) {
            for (place, (&is_free, was_free)) in is_free.iter().zip(was_free).enumerate() {
                if is_free != std::mem::replace(was_free, is_free) {
                    self.compact.columns.row(block * BLOCK + place, row);
                    (self.reduced).add_square(if is_free { -1.0 } else { 1.0 }, row);
                }
            }
        }
    }
}

/// Frees the variables that are inside their bounds or pulled inside, and sets `d = −g` for those.
#[inline(always)]
fn descend(x: &[f64], g: &[f64], lower: &[f64], upper: &[f64], d: &mut [f64], free: &mut [bool]) {
    let limits = lower.iter().zip(upper);
    let inputs = x.iter().zip(g).zip(limits);
    for (((&x, &g), (&lower, &upper)), (d, free)) in inputs.zip(d.iter_mut().zip(free)) {
        *free = ((x > lower) | (g < 0.0)) & ((x < upper) | (g > 0.0));
        *d = if *free { -g } else { 0.0 };
    }
}

/// A block of the pair between two `ends`, with `d`, `s`, the free part of `y`, and the held part
/// of `s`.
#[inline(always)]
fn split(ends: [&[f64]; 4], d: &[f64], is_free: &[bool], block: usize) -> Block<3, 1> {
    let mut step = piece(ends[1], block);
    let mut change = piece(ends[3], block);
    let x = piece(ends[0], block);
    let gradient = piece(ends[2], block);
    let is_free = piece(is_free, block);
    let mut free_change: Piece = [0.0; BLOCK];
    let mut held_step: Piece = [0.0; BLOCK];
    for i in 0..BLOCK {
        step[i] -= x[i];
        change[i] -= gradient[i];
        free_change[i] = if is_free[i] { change[i] } else { 0.0 };
        held_step[i] = if is_free[i] { 0.0 } else { step[i] };
    }
    Block {
        pair: [change, step],
        dense: [piece(d, block), step, free_change],
        sparse: [held_step],
    }
}

/// `target = x + (target + length · d)` for the free variables, and `x` for the others.
#[inline(always)]
fn finish(x: &[f64], length: f64, d: &[f64], is_free: &[bool], target: &mut [f64]) {
    for (((x, d), &is_free), target) in x.iter().zip(d).zip(is_free).zip(target) {
        let step = *target + length * d;
        *target = x + if is_free { step } else { 0.0 };
    }
}
