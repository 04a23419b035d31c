//! A sparse matrix plus a part that stays factored.

use super::{Adjustment, FreeSet, Symmetric};
use crate::sparse::SparseMatrix;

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
}

impl Factored {
    pub(super) fn new(rows: SparseMatrix, weights: Symmetric) -> Self {
        let row_sums = [vec![0.0; weights.size()], vec![0.0; weights.size()]];
        Self {
            rows,
            weights,
            row_sums,
        }
    }

    pub(super) fn rank(&self) -> usize {
        self.weights.size()
    }

    fn add_product(&mut self, x: &[f64], product: &mut [f64]) {
        if self.weights.upper.values().is_empty() {
            return self
                .rows
                .add_normal_product(&self.weights.diagonal, x, product);
        }
        let [row_sum, weighted] = &mut self.row_sums;
        row_sum.fill(0.0);
        self.rows.add_product(x, row_sum);
        self.weights.product(row_sum, weighted);
        self.rows.add_transposed_product(weighted, product);
    }

    /// Adds to `diagonal` that of `Jᵀ W J`, with `W` cut to the magnitudes of its own diagonal.
    pub(super) fn add_diagonal_estimate(&self, diagonal: &mut [f64]) {
        (self.rows).add_column_squares(|row| self.weights.diagonal[row].abs(), diagonal);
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
        crate::vector::update(sums, &self.sparse.diagonal, |sum, entry| sum + entry.abs());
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
        let empty = |part: &Factored| Factored::new(part.rows.empty_like(), part.weights.clone());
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
        part.rows
            .extract(&whole.rows, 0..whole.rank(), (free.len(), free.places()));
        if let Some(scale) = adjustment.scale {
            part.rows
                .scale_entries(|_, column| scale[free.index(column)]);
        }
        let (weights, source): (&mut Symmetric, &Symmetric) = (&mut part.weights, &whole.weights);
        weights.diagonal.copy_from_slice(&source.diagonal);
        (weights.upper.values_mut()).copy_from_slice(source.upper.values());
    }
}
