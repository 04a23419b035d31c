//! Limited-memory BFGS in compact form (Byrd, Nocedal and Schnabel, Math. Programming 63, 1994).

use super::Secant;
use super::columns::{Block, Columns, piece};
use super::middle::Middle;
use crate::{Error, vector};

/// A pair is skipped unless the cosine of its angle is above this, which rounding cannot fake.
const LEAST_COSINE: f64 = 1e-12;

/// `B = θ (I − W E⁻¹ Wᵀ)`, for `W` the latest pairs and `E = [−θ D, Lᵀ; L, SᵀS]`.
///
/// `D` is the diagonal of `SᵀY`, and `L` holds `sᵢᵀyⱼ` where pair `i` is newer than pair `j`. A
/// pair keeps its slot, the columns `2 · slot` for `y` and the next for `s`, until a new one takes
/// it, so an update changes two rows of `E` and moves nothing.
pub(crate) struct CompactBfgs {
    pub(crate) columns: Columns,
    pub(crate) middle: Middle,
    /// `sᵀy` for each slot in use.
    pub(crate) bends: Vec<f64>,
    theta: f64,
    pairs: usize,
    next_slot: usize,
    weights: Vec<f64>,
}

impl CompactBfgs {
    /// The identity, with room for this many pairs.
    pub(crate) fn new(size: usize, pairs: usize, memory_limit: usize) -> Result<Self, Error> {
        let width = 2 * pairs;
        if (size as f64) * (width * size_of::<f64>()) as f64 > memory_limit as f64 {
            let name = format!("a memory of {pairs} pairs for {size} variables");
            let unit = "bytes (the setting `memory_limit`)";
            return Err(Error::too_large(name, memory_limit, unit));
        }
        Ok(Self {
            columns: Columns::new(size, width),
            middle: Middle::new(width),
            bends: Vec::with_capacity(pairs),
            theta: 1.0,
            pairs,
            next_slot: 0,
            weights: vec![0.0; width],
        })
    }

    /// `θ`.
    pub(crate) fn theta(&self) -> f64 {
        self.theta
    }

    /// The number of columns of `W`: twice the pairs that it holds.
    pub(crate) fn rank(&self) -> usize {
        2 * self.bends.len()
    }

    /// The most columns that `W` can have.
    pub(crate) fn width(&self) -> usize {
        2 * self.pairs
    }

    /// The slots in use, from the oldest.
    pub(crate) fn slots_by_age(&self) -> impl Iterator<Item = usize> {
        (self.next_slot..self.bends.len()).chain(0..self.next_slot)
    }

    /// Overwrites `values` with a column of `W`.
    pub(crate) fn column(&self, column: usize, values: &mut [f64]) {
        self.columns.column(column, values);
    }

    /// Gives the slot for a pair with these sums of [`pair_terms`], unless it would cost `B` its
    /// definiteness. The caller then fills the slot's columns, and calls [`complete`](Self::complete).
    pub(crate) fn admit(&mut self, [quadratic, steps, changes]: [f64; 3]) -> Option<usize> {
        let theta = changes / quadratic;
        if !(quadratic > LEAST_COSINE * steps.sqrt() * changes.sqrt() && theta.is_normal()) {
            return None;
        }
        let slot = self.next_slot;
        self.next_slot = (slot + 1) % self.pairs;
        self.bends.resize(self.bends.len().max(slot + 1), 0.0);
        self.bends[slot] = quadratic;
        self.theta = theta;
        Some(slot)
    }

    /// Brings `E` up to date with the pair in `slot`, given `Wᵀs`. If rounding has spoilt `E`,
    /// forgets every pair and says `false`.
    pub(crate) fn complete(&mut self, slot: usize, product: &[f64]) -> bool {
        for (column, &entry) in product[..self.rank()].iter().enumerate() {
            self.middle.set(2 * slot + 1, column, entry);
        }
        for column in 0..self.rank() {
            self.middle.set(2 * slot, column, 0.0);
        }
        let is_sound = self.middle.factorize(self.theta, &self.bends);
        if !is_sound {
            self.reset(self.theta);
        }
        is_sound
    }
}

/// One variable's part of `sᵀy`, `sᵀs` and `yᵀy`. A variable that has not moved says nothing of the
/// curvature along the others, and has no part in `θ`.
#[inline(always)]
pub(crate) fn pair_terms([s, y]: [f64; 2]) -> [f64; 3] {
    [s * y, s * s, if s == 0.0 { 0.0 } else { y * y }]
}

impl Secant for CompactBfgs {
    fn update(&mut self, step: &[f64], change: &[f64]) -> bool {
        let Some(slot) = self.admit(vector::sums([step, change], pair_terms)) else {
            return false;
        };
        let rank = self.rank();
        let mut product = std::mem::take(&mut self.weights);
        self.columns.replace(
            slot,
            rank,
            #[inline(always)]
            |block| Block {
                pair: [piece(change, block), piece(step, block)],
                dense: [piece(step, block)],
                sparse: [[0.0; super::columns::BLOCK]],
            },
            [&mut product],
            [&mut []],
        );
        let is_sound = self.complete(slot, &product);
        self.weights = product;
        is_sound || (rank > 2 && self.update(step, change))
    }

    fn product(&mut self, x: &[f64], product: &mut [f64]) {
        let rank = self.rank();
        let weights = &mut self.weights[..rank];
        self.columns.project(rank, [x], [weights]);
        self.middle.solve(weights);
        self.columns.expand(weights, |_| true, product);
        for (entry, x) in product.iter_mut().zip(x) {
            *entry = self.theta * (x - *entry);
        }
    }

    fn reset(&mut self, scale: f64) {
        self.bends.clear();
        self.theta = scale;
        self.next_slot = 0;
        self.middle.factorize(scale, &[]);
    }

    fn is_blank(&self) -> bool {
        self.bends.is_empty()
    }
}
