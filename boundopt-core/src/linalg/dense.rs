//! A complete factorization of a matrix with few zeros, through faer's dense kernels.

use faer::MatMut;
use faer::dyn_stack::{MemBuffer, MemStack};

use super::incomplete::positive_diagonal;
use super::shift::Shift;
use super::{Stop, Symmetric, tiles};
use crate::vector;

/// `L Lᵀ`, with `L` by columns.
pub(super) struct Dense {
    factor: Vec<f64>,
    sizes: Vec<f64>,
    shift: Shift,
    scratch: MemBuffer,
}

impl Dense {
    /// Room for matrices of up to `size` rows.
    pub(super) fn new(size: usize) -> Self {
        Self {
            factor: Vec::with_capacity(size * size),
            sizes: Vec::with_capacity(size),
            shift: Shift::COMPLETE,
            scratch: tiles::scratch(size),
        }
    }

    /// Factorizes `matrix` with the magnitudes of `diagonal`, raised by a fraction that makes it
    /// positive definite. Returns that fraction.
    pub(super) fn factorize(
        &mut self,
        matrix: &Symmetric,
        diagonal: &[f64],
        stop: Stop<'_>,
    ) -> f64 {
        self.factorize_sum(matrix, &[], diagonal, stop)
    }

    /// The same with `addend` added below the diagonal. That is a square by columns, or empty.
    pub(super) fn factorize_sum(
        &mut self,
        matrix: &Symmetric,
        addend: &[f64],
        diagonal: &[f64],
        stop: Stop<'_>,
    ) -> f64 {
        let size = matrix.size();
        positive_diagonal(matrix, diagonal, &mut self.sizes);
        vector::resize(&mut self.factor, size * size);
        self.shift.search(stop, |fraction| {
            for (j, column) in self.factor.chunks_exact_mut(size.max(1)).enumerate() {
                match addend.get(j * size + j..(j + 1) * size) {
                    Some(addend) if fraction.is_finite() => column[j..].copy_from_slice(addend),
                    _ => column[j..].fill(0.0),
                }
                if fraction.is_finite() {
                    column[j] = self.sizes[j] * (1.0 + fraction);
                    matrix.upper.add_row(j, 1.0, column);
                } else {
                    column[j] = self.sizes[j].sqrt();
                }
            }
            let lower = MatMut::from_column_major_slice_mut(&mut self.factor, size, size);
            fraction.is_infinite()
                || tiles::factorize(lower, MemStack::new(&mut self.scratch), stop)
        })
    }

    /// Overwrites `x` with the factorized matrix's inverse times `x`.
    pub(super) fn solve(&self, x: &mut [f64]) {
        let columns = self.factor.chunks_exact(x.len().max(1)).enumerate();
        for (j, column) in columns.clone() {
            x[j] /= column[j];
            let own = x[j];
            vector::add_scaled(&mut x[j + 1..], -own, &column[j + 1..]);
        }
        for (j, column) in columns.rev() {
            x[j] = (x[j] - vector::dot(&column[j + 1..], &x[j + 1..])) / column[j];
        }
    }
}
