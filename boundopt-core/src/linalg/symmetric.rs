//! A sparse symmetric matrix in the form that the solvers work on.

use std::ops::Range;

use super::{Adjustment, FreeSet};
use crate::parallel::Blocks;
use crate::sparse::{Pattern, SparseMatrix, unrolled};
use crate::{Error, vector};

/// With fewer entries than one in this many rows, a product visits only the rows that have any.
const FEW_ENTRIES: usize = 32;

/// Rows are worked on in blocks only if at most one entry in this many crosses between blocks.
const RARE_CROSSING: usize = 8;

/// A sparse symmetric matrix: all of its diagonal, and the entries above it by rows.
#[derive(Clone, Debug)]
pub struct Symmetric {
    pub(crate) diagonal: Vec<f64>,
    pub(crate) upper: SparseMatrix,
    /// No entry is further than this from the diagonal.
    width: usize,
    blocks: Blocks,
    /// The row and position of each entry whose column is in a later block.
    crossings: Vec<(u32, u32)>,
}

impl Symmetric {
    /// The matrix with this upper triangle. Entries that are not finite become zero.
    ///
    /// # Errors
    /// If the matrix is not square, or has an entry below the diagonal.
    pub fn new(upper_triangle: &SparseMatrix) -> Result<Self, Error> {
        let pattern = upper_triangle.pattern();
        pattern.check_upper_triangle("a symmetric matrix")?;
        let mut matrix = Self::zeros(pattern);
        matrix.fill(upper_triangle);
        Ok(matrix)
    }

    /// A matrix of zeros, with the entries of an upper triangle.
    pub(super) fn zeros(triangle: &Pattern) -> Self {
        let mut starts = triangle.starts().to_vec();
        let mut diagonals: u32 = 0;
        for (row, ends) in triangle.starts().windows(2).enumerate() {
            diagonals += u32::from(
                ends[0] < ends[1] && triangle.indices()[ends[0] as usize] as usize == row,
            );
            starts[row + 1] -= diagonals;
        }
        let mut indices: Vec<u32> = vec![0; triangle.entries() - diagonals as usize];
        if !indices.is_empty() {
            for (to, &end) in starts.windows(2).zip(&triangle.starts()[1..]) {
                copy_tail(
                    &mut indices[to[0] as usize..to[1] as usize],
                    &triangle.indices()[..end as usize],
                );
            }
        }
        Self::from_strict(Pattern::from_valid(triangle.rows(), starts, indices))
    }

    /// A matrix of zeros with these entries above the diagonal.
    pub(super) fn from_strict(upper: Pattern) -> Self {
        let mut matrix = Self {
            diagonal: vec![0.0; upper.rows()],
            blocks: Blocks::whole(upper.rows()),
            upper: SparseMatrix::zeros(upper),
            crossings: Vec::new(),
            width: usize::MAX,
        };
        let blocks = matrix.natural_blocks();
        if blocks.count() > 1 {
            let rows = matrix.upper.rows_in(0..matrix.size()).enumerate();
            let widths = rows
                .map(|(row, (columns, _))| columns.last().map_or(0, |&last| last as usize - row));
            matrix.width = widths.max().unwrap_or(0);
            matrix.divide(blocks);
        }
        matrix
    }

    /// The blocks that the matrix is large enough for, by its rows or by its entries.
    fn natural_blocks(&self) -> Blocks {
        let by_rows = Blocks::heavy(self.size());
        // Unless a block has many more rows than a row has entries, too many of those cross.
        let length = self.upper.values().len() / self.size().max(1);
        let by_entries =
            (self.upper).blocks(self.size(), (RARE_CROSSING * length).saturating_mul(length));
        std::cmp::max_by_key(by_rows, by_entries, |blocks| blocks.count())
    }

    /// Divides the rows for threads to work on, into `blocks` or as many fewer as it takes for few
    /// entries to cross between them.
    pub(super) fn divide(&mut self, blocks: Blocks) {
        let size = self.size();
        let pattern = self.upper.pattern();
        self.blocks = blocks;
        self.crossings.clear();
        for rows in self.blocks.iter().filter(|rows| rows.end < size) {
            for row in rows.start.max(rows.end.saturating_sub(self.width))..rows.end {
                let is_outside =
                    |&position: &usize| pattern.indices()[position] as usize >= rows.end;
                for position in pattern.span(row).rev().take_while(is_outside) {
                    self.crossings.push((row as u32, position as u32));
                }
                if self.crossings.len() > pattern.entries() / RARE_CROSSING {
                    return self.divide(blocks.coarser());
                }
            }
        }
    }

    pub(super) fn blocks(&self) -> Blocks {
        self.blocks
    }

    /// The row, column and value of each entry that crosses between blocks.
    pub(super) fn crossings(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let columns = self.upper.pattern().indices();
        let values = self.upper.values();
        (self.crossings.iter()).map(|&(row, at)| {
            (
                row as usize,
                columns[at as usize] as usize,
                values[at as usize],
            )
        })
    }

    /// The entries on and above the diagonal.
    pub(crate) fn entries(&self) -> usize {
        self.size() + self.upper.values().len()
    }

    /// Takes the values of the upper triangle that this matrix was made from.
    pub(super) fn fill(&mut self, triangle: &SparseMatrix) {
        let (pattern, values) = self.upper.split_mut();
        if values.is_empty() && triangle.values().len() == self.diagonal.len() {
            return vector::update(&mut self.diagonal, triangle.values(), |_, value| {
                finite_or_zero(value)
            });
        }
        for row in triangle.pattern().occupied_rows() {
            let source = &triangle.values()[triangle.pattern().span(row)];
            let strict = &mut values[pattern.span(row)];
            if source.len() > strict.len() {
                self.diagonal[row] = source[0];
            }
            copy_tail(strict, source);
        }
        if !vector::is_finite(triangle.values()) {
            vector::map(&mut self.diagonal, finite_or_zero);
            vector::map(values, finite_or_zero);
        }
    }

    /// Whether any entry is more than `width` from the diagonal.
    pub(crate) fn is_wider_than(&self, width: usize) -> bool {
        let is_far = |(row, (columns, _)): (usize, (&[u32], &[f64]))| {
            columns
                .last()
                .is_some_and(|&last| last as usize > row + width)
        };
        self.upper.rows_in(0..self.size()).enumerate().any(is_far)
    }

    /// The number of rows.
    pub fn size(&self) -> usize {
        self.diagonal.len()
    }

    /// The diagonal.
    pub fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    /// The entries above the diagonal.
    pub fn upper(&self) -> &SparseMatrix {
        &self.upper
    }

    /// Overwrites `product` with this matrix times `x`.
    ///
    /// # Panics
    /// If either is shorter than a row.
    pub fn product(&self, x: &[f64], product: &mut [f64]) {
        let size = self.size();
        let x = &x[..size];
        let product = &mut product[..size];
        if self.upper.values().len() < size / FEW_ENTRIES {
            return self.nearly_diagonal_product(x, product);
        }
        self.blocks.each(&mut *product, |rows, product| {
            self.block_product(rows, x, product)
        });
        for (row, column, value) in self.crossings() {
            product[column] += value * x[row];
        }
    }

    /// The product with a matrix most of whose rows are empty off the diagonal.
    fn nearly_diagonal_product(&self, x: &[f64], product: &mut [f64]) {
        vector::assign(product, [&self.diagonal, x], |_, _, [entry, x]| entry * x);
        for row in self.upper.pattern().occupied_rows() {
            product[row] += self.upper.row_dot(row, x);
            self.upper.add_row(row, x[row], product);
        }
    }

    /// The product of a block of rows, without what they add to later blocks.
    #[inline(never)]
    fn block_product(&self, rows: Range<usize>, x: &[f64], product: &mut [f64]) {
        let first = rows.start;
        let end = rows.end;
        let own = &x[rows.clone()];
        let diagonal = &self.diagonal[rows.clone()][..own.len()];
        let product = &mut product[..own.len()];
        // From the last row up, a row's own entry is written before any other row adds to it.
        for (i, row) in self.upper.rows_in(rows).enumerate().rev() {
            unrolled(
                row,
                #[inline(always)]
                |columns, values| {
                    let mut sum = diagonal[i] * own[i];
                    if let Some(run) = self.upper.run(columns) {
                        sum += vector::dot(values, &x[run.clone()]);
                        vector::add_scaled(
                            &mut product[run.start.min(end) - first..],
                            own[i],
                            values,
                        );
                    } else {
                        for (&column, &value) in columns.iter().zip(values) {
                            let j = column as usize - first;
                            if j < own.len() {
                                sum += value * own[j];
                                product[j] += value * own[i];
                            } else {
                                sum += value * x[column as usize];
                            }
                        }
                    }
                    product[i] = sum;
                },
            );
        }
    }

    /// Makes `sums` the sum of the magnitudes off the diagonal, row by row.
    pub(crate) fn off_diagonal_sums(&self, sums: &mut Vec<f64>) {
        sums.clear();
        sums.resize(self.size(), 0.0);
        for row in 0..self.size() {
            let (columns, values) = self.upper.row(row);
            for (&column, value) in columns.iter().zip(values) {
                sums[row] += value.abs();
                sums[column as usize] += value.abs();
            }
        }
    }

    /// Overwrites `product` with the magnitudes of this matrix times `x`.
    pub(super) fn magnitude_product(&self, x: &[f64], product: &mut [f64]) {
        vector::assign(product, [x, &self.diagonal], |_, _, [x, own]| own.abs() * x);
        for (row, (columns, values)) in self.upper.rows_in(0..self.size()).enumerate() {
            let mut sum = 0.0;
            for (&column, value) in columns.iter().zip(values) {
                sum += value.abs() * x[column as usize];
                product[column as usize] += value.abs() * x[row];
            }
            product[row] += sum;
        }
    }

    /// An empty matrix with room to become any restriction of this one.
    pub(super) fn empty_like(&self) -> Self {
        Self {
            diagonal: Vec::with_capacity(self.size()),
            upper: self.upper.empty_like(),
            blocks: Blocks::whole(0),
            width: self.width,
            crossings: Vec::with_capacity(if self.natural_blocks().count() > 1 {
                self.entries()
            } else {
                0
            }),
        }
    }

    /// Takes only the diagonal of a [restriction](Self::restrict).
    pub(crate) fn restrict_diagonal(
        &mut self,
        source: &Self,
        free: &FreeSet,
        adjustment: &Adjustment<'_>,
    ) {
        vector::resize(&mut self.diagonal, free.len());
        Blocks::light(free.len()).each(&mut self.diagonal[..], |places, diagonal| {
            for (entry, i) in diagonal.iter_mut().zip(free.at(places)) {
                *entry = adjustment.on_diagonal(i, source.diagonal[i]);
            }
        });
    }

    /// Becomes the rows and columns of the adjusted `source` that are `free`.
    pub(super) fn restrict(&mut self, source: &Self, free: &FreeSet, adjustment: &Adjustment<'_>) {
        self.restrict_diagonal(source, free, adjustment);
        (self.upper).extract(&source.upper, free.len(), |k| free.index(k), free.columns());
        self.divide(self.natural_blocks());
        if let Some(scale) = adjustment.scale {
            self.upper
                .scale_entries(|row, column| scale[free.index(row)] * scale[free.index(column)]);
        }
    }
}

/// Curvature that is infinite, as that of `x^1.5` at 0, says nothing of a step of any length.
#[inline]
pub(super) fn finite_or_zero(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}

/// Overwrites `to` with the end of `from`. A call to copy memory would cost more than a short row.
#[inline(always)]
fn copy_tail<T: Copy>(to: &mut [T], from: &[T]) {
    let from = &from[from.len() - to.len()..];
    match (&mut *to, from) {
        ([], _) => {}
        ([a], [x]) => *a = *x,
        ([a, b], [x, y]) => (*a, *b) = (*x, *y),
        _ => to.copy_from_slice(from),
    }
}
