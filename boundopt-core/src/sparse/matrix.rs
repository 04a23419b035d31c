//! A sparse matrix, and its products with vectors.

use std::ops::Range;
use std::sync::Arc;

use super::{Pattern, memory};
use crate::parallel::Blocks;
use crate::{Error, vector};

/// A row of consecutive columns is worth a vector loop from this length on.
pub(super) const SHORTEST_RUN: usize = 16;

/// The fewest entries that are worth handing to another thread.
const FEWEST_SHARED: usize = 1 << 17;

/// A [`Pattern`] with a value for each entry. Clones share the pattern.
#[derive(Clone, Debug, PartialEq)]
pub struct SparseMatrix {
    pub(super) pattern: Arc<Pattern>,
    pub(super) values: Vec<f64>,
}

impl SparseMatrix {
    /// A matrix of this pattern whose values are all zero.
    pub fn zeros(pattern: impl Into<Arc<Pattern>>) -> Self {
        let pattern: Arc<Pattern> = pattern.into();
        Self {
            values: vec![0.0; pattern.entries()],
            pattern,
        }
    }

    /// A matrix of this pattern, with `values` in the pattern's order.
    ///
    /// # Errors
    /// Unless there is one value an entry.
    pub fn new(pattern: impl Into<Arc<Pattern>>, values: Vec<f64>) -> Result<Self, Error> {
        let pattern: Arc<Pattern> = pattern.into();
        Error::check_length(
            "a sparse matrix's list of values",
            pattern.entries(),
            values.len(),
        )?;
        Ok(Self { pattern, values })
    }

    /// A matrix from `(row, column, value)` in any order. Values at the same position add up.
    ///
    /// # Errors
    /// As for [`Pattern::from_entries`].
    pub fn from_triplets(
        rows: usize,
        columns: usize,
        triplets: &[(usize, usize, f64)],
    ) -> Result<Self, Error> {
        let positions = triplets.iter().map(|&(row, column, _)| (row, column));
        let mut matrix = memory::zeros(Pattern::from_entries(rows, columns, positions)?)?;
        for &(row, column, value) in triplets {
            if let Some(position) = matrix.pattern.position(row, column) {
                matrix.values[position] += value;
            }
        }
        Ok(matrix)
    }

    /// The positions of the entries.
    #[inline]
    pub fn pattern(&self) -> &Arc<Pattern> {
        &self.pattern
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.pattern.rows()
    }

    /// The number of columns.
    #[inline]
    pub fn columns(&self) -> usize {
        self.pattern.columns()
    }

    /// The values, in the pattern's order.
    #[inline]
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The values, to be changed.
    #[inline]
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// The columns and values of a row's entries.
    #[inline]
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let span = self.pattern.span(row);
        (&self.pattern.indices()[span.clone()], &self.values[span])
    }

    /// The columns and values of each row in a range.
    #[inline]
    pub(crate) fn rows_in(
        &self,
        rows: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = (&[u32], &[f64])> + ExactSizeIterator {
        let indices = self.pattern.indices();
        let values = &self.values[..indices.len()];
        (self.pattern.starts()[rows.start..=rows.end].windows(2)).map(move |ends| {
            let span = ends[0] as usize..ends[1] as usize;
            (&indices[span.clone()], &values[span])
        })
    }

    /// The blocks of a loop over so many `rows`, with at least `fewest` of all the entries each.
    pub(crate) fn blocks(&self, rows: usize, fewest: usize) -> Blocks {
        Blocks::by_work(rows, self.values.len(), fewest.max(FEWEST_SHARED))
    }

    /// `y += A x`.
    ///
    /// # Panics
    /// If `x` is shorter than a row, or `y` longer than a column.
    pub fn add_product(&self, x: &[f64], y: &mut [f64]) {
        self.add_product_from(0, x, y);
    }

    /// The same with the rows from `first` on.
    #[doc(hidden)]
    pub fn add_product_from(&self, first: usize, x: &[f64], y: &mut [f64]) {
        for (row, y) in (first..).zip(y) {
            *y += self.row_dot(row, x);
        }
    }

    /// `y += Aᵀ x`. Rows where `x` is zero are skipped, whatever they hold.
    ///
    /// # Panics
    /// If `x` is longer than a column, or `y` shorter than a row.
    pub fn add_transposed_product(&self, x: &[f64], y: &mut [f64]) {
        self.add_transposed_product_from(0, x, y);
    }

    /// Adds to `sums` the squares of each column's entries, each times its row's `weight`.
    pub(crate) fn add_column_squares(&self, weight: impl Fn(usize) -> f64, sums: &mut [f64]) {
        for row in 0..self.rows() {
            let (columns, values) = self.row(row);
            let weight = weight(row);
            for (&column, value) in columns.iter().zip(values) {
                sums[column as usize] += weight * value * value;
            }
        }
    }

    /// The same with the rows from `first` on.
    #[doc(hidden)]
    pub fn add_transposed_product_from(&self, first: usize, x: &[f64], y: &mut [f64]) {
        for (row, &weight) in (first..).zip(x).filter(|&(_, &weight)| weight != 0.0) {
            self.add_row(row, weight, y);
        }
    }

    /// `y += Aᵀ diag(weights) A x`, reading each row from memory once.
    pub(crate) fn add_normal_product(&self, weights: &[f64], x: &[f64], y: &mut [f64]) {
        self.add_normal_product_from(0, weights, x, y);
    }

    /// The same with the rows from `first` on.
    pub(crate) fn add_normal_product_from(
        &self,
        first: usize,
        weights: &[f64],
        x: &[f64],
        y: &mut [f64],
    ) {
        for (row, &weight) in (first..).zip(weights).filter(|&(_, &weight)| weight != 0.0) {
            self.add_row(row, weight * self.row_dot(row, x), y);
        }
    }

    /// A row times `x`.
    #[inline]
    pub(crate) fn row_dot(&self, row: usize, x: &[f64]) -> f64 {
        let (indices, values) = self.row(row);
        match self.run(indices) {
            Some(run) => vector::dot(values, &x[run]),
            None if indices.len() >= SHORTEST_RUN => scattered_dot(indices, values, x),
            None => indices
                .iter()
                .zip(values)
                .map(|(&column, value)| value * x[column as usize])
                .sum(),
        }
    }

    /// `y += weight ·` a row.
    #[inline]
    pub(crate) fn add_row(&self, row: usize, weight: f64, y: &mut [f64]) {
        let (indices, values) = self.row(row);
        match self.run(indices) {
            Some(run) => vector::add_scaled(&mut y[run], weight, values),
            None => {
                for (&column, value) in indices.iter().zip(values) {
                    y[column as usize] += weight * value;
                }
            }
        }
    }

    /// Multiplies each entry by `factor(row, column)`.
    pub(crate) fn scale_entries(&mut self, factor: impl Fn(usize, usize) -> f64) {
        for row in 0..self.pattern.rows() {
            for position in self.pattern.span(row) {
                self.values[position] *= factor(row, self.pattern.indices[position] as usize);
            }
        }
    }

    /// The pattern, and the values to be changed.
    #[inline]
    pub(crate) fn split_mut(&mut self) -> (&Pattern, &mut [f64]) {
        (&self.pattern, &mut self.values)
    }

    /// The columns of a long row without gaps. A full row is known without reading its indices.
    #[inline]
    pub(crate) fn run(&self, indices: &[u32]) -> Option<Range<usize>> {
        let length = indices.len();
        if length < SHORTEST_RUN {
            return None;
        }
        if length == self.columns() {
            return Some(0..length);
        }
        let first = indices[0] as usize;
        (indices[length - 1] as usize - first + 1 == length).then_some(first..first + length)
    }
}

/// A long row times `x`, in several partial sums so that no addition waits for the one before.
fn scattered_dot(indices: &[u32], values: &[f64], x: &[f64]) -> f64 {
    const LANES: usize = 4;
    let (indices, last_indices) = indices.as_chunks::<LANES>();
    let (values, last_values) = values.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (indices, values) in indices.iter().zip(values) {
        for lane in 0..LANES {
            sums[lane] += values[lane] * x[indices[lane] as usize];
        }
    }
    let last = last_indices.iter().zip(last_values);
    last.fold(sums.iter().sum(), |sum, (&column, value)| {
        sum + value * x[column as usize]
    })
}
