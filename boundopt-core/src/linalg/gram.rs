//! `Jᵀ W J` as a dense matrix product.

use faer::{MatMut, MatRef};

use super::{Stop, tiles};
use crate::sparse::SparseMatrix;

/// The rows of `J` in one product: enough for full speed, few enough to stay in the cache.
const BLOCK_ROWS: usize = 256;

/// Room for some rows of `J` and of `W J`, dense.
#[derive(Clone, Debug, Default)]
pub(super) struct Gram {
    plain: Vec<f64>,
    weighted: Vec<f64>,
}

impl Gram {
    /// For a `J` of up to this shape.
    pub(super) fn new(rows: usize, columns: usize) -> Self {
        let block = || vec![0.0; columns * BLOCK_ROWS.min(rows)];
        Self {
            plain: block(),
            weighted: block(),
        }
    }

    /// Overwrites `sums` with the upper triangle of the product, by rows. `J` is `rows`, of which only
    /// the `used` count, and `weights` gives the columns and values of a row of `W`. Says whether it
    /// has finished before it was time to `stop`.
    pub(super) fn multiply<W: Iterator<Item = (usize, f64)>>(
        &mut self,
        rows: &SparseMatrix,
        mut used: impl Iterator<Item = usize>,
        weights: impl Fn(usize) -> W,
        sums: &mut [f64],
        stop: Stop<'_>,
    ) -> bool {
        let size = rows.columns();
        sums.fill(0.0);
        while !stop() {
            let mut count: usize = 0;
            let slots = (self.plain.chunks_exact_mut(size.max(1)))
                .zip(self.weighted.chunks_exact_mut(size.max(1)));
            for ((plain, weighted), a) in slots.take(BLOCK_ROWS).zip(&mut used) {
                plain.fill(0.0);
                weighted.fill(0.0);
                rows.add_row(a, 1.0, plain);
                for (b, weight) in weights(a) {
                    rows.add_row(b, weight, weighted);
                }
                count += 1;
            }
            if count == 0 {
                return true;
            }
            let block = |values| MatRef::from_column_major_slice(values, size, count);
            tiles::add_lower_product(
                MatMut::from_column_major_slice_mut(sums, size, size),
                1.0,
                block(&self.weighted[..size * count]),
                block(&self.plain[..size * count]),
            );
        }
        false
    }
}
