//! A sparse matrix plus a part that stays factored.

use std::ops::Range;

use super::{Adjustment, FreeSet, Symmetric};
use crate::parallel::{MOST_BLOCKS, PerBlock};
use crate::sparse::SparseMatrix;
use crate::vector;

/// A block of factored rows has sums of its own, and so at least this many entries for each column.
const ENTRIES_PER_SUM: usize = 16;

/// A symmetric matrix `S + Jᵀ W J` with finite entries, as an [`Assembly`](super::Assembly)
/// leaves it: what was cheaper multiplied out is already in `S`.
#[derive(Clone, Debug)]
pub struct SplitMatrix {
    pub(crate) sparse: Symmetric,
    pub(crate) factored: Option<Factored>,
}

/// The part `Jᵀ W J`.
#[derive(Clone, Debug)]
pub(crate) struct Factored {
    pub(crate) rows: SparseMatrix,
    pub(crate) weights: Symmetric,
    /// `J x` and `W J x`.
    row_sums: [Vec<f64>; 2],
    /// Room for the sums of [`add_by_blocks`].
    column_sums: Vec<f64>,
}

impl Factored {
    pub(super) fn new(rows: SparseMatrix, weights: Symmetric) -> Self {
        let sums = (MOST_BLOCKS * rows.columns()).min(rows.values().len() / ENTRIES_PER_SUM);
        Self {
            row_sums: [vec![0.0; weights.size()], vec![0.0; weights.size()]],
            column_sums: vec![0.0; sums],
            rows,
            weights,
        }
    }

    pub(super) fn rank(&self) -> usize {
        self.weights.size()
    }

    fn add_product(&mut self, x: &[f64], product: &mut [f64]) {
        let Self {
            rows,
            weights,
            row_sums: [row_sums, weighted],
            column_sums,
        } = self;
        if weights.upper.values().is_empty() {
            return add_by_blocks(rows, column_sums, product, |block, sums| {
                rows.add_normal_product_from(block.start, &weights.diagonal[block], x, sums);
            });
        }
        rows.blocks(rows.rows(), 0)
            .each(&mut row_sums[..], |block, sums| {
                sums.fill(0.0);
                rows.add_product_from(block.start, x, sums);
            });
        weights.product(row_sums, weighted);
        add_by_blocks(rows, column_sums, product, |block, sums| {
            rows.add_transposed_product_from(block.start, &weighted[block], sums);
        });
    }

    /// Adds to `diagonal` that of `Jᵀ W J`, with `W` cut to the magnitudes of its own diagonal.
    pub(super) fn add_diagonal_estimate(&self, diagonal: &mut [f64]) {
        (self.rows).add_column_squares(|row| self.weights.diagonal[row].abs(), diagonal);
    }
}

/// Has `add` add each block of `rows` to a vector with an entry for each column, and adds all those
/// to `total` in a fixed order.
fn add_by_blocks(
    rows: &SparseMatrix,
    room: &mut [f64],
    total: &mut [f64],
    add: impl Fn(Range<usize>, &mut [f64]) + Sync,
) {
    let size = rows.columns();
    let blocks = rows.blocks(rows.rows(), ENTRIES_PER_SUM * size);
    if blocks.count() == 1 {
        return add(0..rows.rows(), total);
    }
    let room = &mut room[..blocks.count() * size];
    let mut chunks = room.chunks_exact_mut(size);
    let mut sums: [&mut [f64]; MOST_BLOCKS] =
        std::array::from_fn(|_| chunks.next().unwrap_or_default());
    blocks.each(PerBlock(&mut sums), |block, PerBlock(sums)| {
        sums[0].fill(0.0);
        add(block, sums[0]);
    });
    for sums in room.chunks_exact(size) {
        vector::add_scaled(total, 1.0, sums);
    }
}

impl From<Symmetric> for SplitMatrix {
    fn from(sparse: Symmetric) -> Self {
        Self {
            sparse,
            factored: None,
        }
    }
}

impl SplitMatrix {
    /// The number of rows.
    pub fn size(&self) -> usize {
        self.sparse.size()
    }

    /// `S`.
    pub fn sparse(&self) -> &Symmetric {
        &self.sparse
    }

    /// `J` and `W`, if any part stays factored.
    pub fn factored(&self) -> Option<(&SparseMatrix, &Symmetric)> {
        (self.factored.as_ref()).map(|part| (&part.rows, &part.weights))
    }

    /// Overwrites `product` with this matrix times `x`.
    ///
    /// # Panics
    /// If either is shorter than a row.
    pub fn product(&mut self, x: &[f64], product: &mut [f64]) {
        self.sparse.product(x, product);
        if let Some(part) = &mut self.factored {
            part.add_product(x, product);
        }
    }

    /// Makes `diagonal` this matrix's, but with `W` cut to the magnitudes of its own diagonal.
    pub(crate) fn diagonal_estimate(&self, diagonal: &mut Vec<f64>) {
        diagonal.clone_from(&self.sparse.diagonal);
        if let Some(part) = &self.factored {
            part.add_diagonal_estimate(diagonal);
        }
    }

    /// Makes `sums` the sum of the magnitudes in each row of `S`, plus an estimate of the
    /// diagonal of the factored part.
    pub(crate) fn row_sums(&self, sums: &mut Vec<f64>) {
        self.sparse.off_diagonal_sums(sums);
        vector::update(sums, &self.sparse.diagonal, |sum, entry| sum + entry.abs());
        if let Some(part) = &self.factored {
            part.add_diagonal_estimate(sums);
        }
    }

    /// Overwrites `product` with `(|S| + |J|ᵀ|W||J|) x`: the most that moves of `x` do to the slopes.
    pub(crate) fn magnitude_product(&mut self, x: &[f64], product: &mut [f64]) {
        self.sparse.magnitude_product(x, product);
        if let Some(Factored {
            rows,
            weights,
            row_sums: [sums, weighted],
            ..
        }) = &mut self.factored
        {
            for (row, sum) in sums.iter_mut().enumerate() {
                *sum = rows.row_magnitude(row, x);
            }
            weights.magnitude_product(sums, weighted);
            rows.add_transposed_magnitudes(weighted, product);
        }
    }

    /// An empty matrix with room to become any restriction of this one.
    pub(crate) fn empty_like(&self) -> Self {
        let empty = |part: &Factored| Factored {
            column_sums: vec![0.0; part.column_sums.len()],
            ..Factored::new(part.rows.empty_like(), part.weights.clone())
        };
        Self {
            sparse: self.sparse.empty_like(),
            factored: self.factored.as_ref().map(empty),
        }
    }

    /// Becomes the rows and columns of the adjusted `source` that are `free`.
    pub(crate) fn restrict(&mut self, source: &Self, free: &FreeSet, adjustment: &Adjustment<'_>) {
        self.sparse.restrict(&source.sparse, free, adjustment);
        let (Some(part), Some(whole)) = (&mut self.factored, &source.factored) else {
            return;
        };
        (part.rows).extract(&whole.rows, whole.rank(), |row| row, free.columns());
        if let Some(scale) = adjustment.scale {
            part.rows
                .scale_entries(|_, column| scale[free.index(column)]);
        }
        let (weights, source): (&mut Symmetric, &Symmetric) = (&mut part.weights, &whole.weights);
        weights.diagonal.copy_from_slice(&source.diagonal);
        (weights.upper.values_mut()).copy_from_slice(source.upper.values());
    }
}
