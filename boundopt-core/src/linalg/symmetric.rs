//! A sparse symmetric matrix in the form that the solvers work on.

use super::{Adjustment, FreeSet};
use crate::sparse::{Pattern, SparseMatrix};
use crate::{Error, vector};

/// A sparse symmetric matrix: all of its diagonal, and the entries above it by rows.
#[derive(Clone, Debug)]
pub struct Symmetric {
    pub(crate) diagonal: Vec<f64>,
    pub(crate) upper: SparseMatrix,
}

impl Symmetric {
    /// The matrix with this upper triangle. Entries that are not finite become zero.
    ///
    /// # Errors
    /// If the matrix is not square, or has an entry below the diagonal.
    pub fn new(upper_triangle: &SparseMatrix) -> Result<Self, Error> {
        let pattern: &Pattern = upper_triangle.pattern();
        pattern.check_upper_triangle("a symmetric matrix")?;
        let mut matrix: Self = Self::zeros(pattern);
        matrix.fill(upper_triangle);
        Ok(matrix)
    }

    /// A matrix of zeros, with the entries of an upper triangle.
    pub(super) fn zeros(triangle: &Pattern) -> Self {
        let mut starts: Vec<u32> = Vec::with_capacity(triangle.rows() + 1);
        let mut indices: Vec<u32> = Vec::with_capacity(triangle.entries());
        starts.push(0);
        for row in 0..triangle.rows() {
            for &column in triangle.row(row) {
                if column as usize != row {
                    indices.push(column);
                }
            }
            starts.push(indices.len() as u32);
        }
        Self::from_strict(Pattern::from_valid(triangle.rows(), starts, indices))
    }

    /// A matrix of zeros with these entries above the diagonal.
    pub(super) fn from_strict(upper: Pattern) -> Self {
        Self {
            diagonal: vec![0.0; upper.rows()],
            upper: SparseMatrix::zeros(upper),
        }
    }

    /// Takes the values of the upper triangle that this matrix was made from.
    pub(super) fn fill(&mut self, triangle: &SparseMatrix) {
        let (pattern, values): (&Pattern, &mut [f64]) = self.upper.split_mut();
        let source: &[f64] = triangle.values();
        let (mut from, mut to): (usize, usize) = (0, 0);
        let ends = (triangle.pattern().starts()[1..].iter()).zip(&pattern.starts()[1..]);
        for (diagonal, (&from_end, &to_end)) in self.diagonal.iter_mut().zip(ends) {
            *diagonal = 0.0;
            if from_end as usize - from > to_end as usize - to {
                *diagonal = finite_or_zero(source[from]);
                from += 1;
            }
            while to < to_end as usize {
                values[to] = finite_or_zero(source[from]);
                (from, to) = (from + 1, to + 1);
            }
        }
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
        let size: usize = self.size();
        let (x, product): (&[f64], &mut [f64]) = (&x[..size], &mut product[..size]);
        // From the last row up, a row's own entry is written before any other row adds to it.
        for row in (0..size).rev() {
            let (columns, values): (&[u32], &[f64]) = self.upper.row(row);
            let own: f64 = x[row];
            let mut sum: f64 = self.diagonal[row] * own;
            if let Some(run) = self.upper.run(columns) {
                sum += vector::dot(values, &x[run.clone()]);
                vector::add_scaled(&mut product[run], own, values);
            } else {
                for (&column, &value) in columns.iter().zip(values) {
                    sum += value * x[column as usize];
                    product[column as usize] += value * own;
                }
            }
            product[row] = sum;
        }
    }

    /// Makes `sums` the sum of the magnitudes off the diagonal, row by row.
    pub(crate) fn off_diagonal_sums(&self, sums: &mut Vec<f64>) {
        sums.clear();
        sums.resize(self.size(), 0.0);
        for row in 0..self.size() {
            let (columns, values): (&[u32], &[f64]) = self.upper.row(row);
            for (&column, value) in columns.iter().zip(values) {
                sums[row] += value.abs();
                sums[column as usize] += value.abs();
            }
        }
    }

    /// An empty matrix with room to become any restriction of this one.
    pub(super) fn empty_like(&self) -> Self {
        Self {
            diagonal: Vec::with_capacity(self.size()),
            upper: self.upper.empty_like(),
        }
    }

    /// Becomes the rows and columns of the adjusted `source` that are `free`.
    pub(super) fn restrict(&mut self, source: &Self, free: &FreeSet, adjustment: &Adjustment<'_>) {
        self.diagonal.clear();
        self.diagonal
            .extend((free.iter()).map(|i| adjustment.on_diagonal(i, source.diagonal[i])));
        self.upper
            .extract(&source.upper, free.iter(), (free.len(), free.places()));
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
