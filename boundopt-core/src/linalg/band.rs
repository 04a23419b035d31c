//! A complete factorization of a very narrow band, with the recurrences held in registers.
//!
//! An [`Envelope`](super::Envelope) takes these matrices too, but with it whole solves of sineali,
//! chenhark and scond1ls take 1.3 to 1.5 times as long.

use super::envelope::SMALLEST_PIVOT;
use super::incomplete::positive_diagonal;
use super::shift::Shift;
use super::{Stop, Symmetric};

/// `L D Lᵀ` for a matrix with 1, 2 or 4 diagonals above its own.
#[derive(Clone, Debug)]
pub(crate) struct Band {
    width: usize,
    /// `L` by columns below its diagonal, and `D⁻¹`.
    columns: Vec<f64>,
    inverses: Vec<f64>,
    sizes: Vec<f64>,
    shift: Shift,
}

impl Band {
    /// Room for any principal submatrix of `matrix`, if its band is that narrow.
    pub(crate) fn new(matrix: &Symmetric) -> Option<Self> {
        let width = [1, 2, 4]
            .into_iter()
            .find(|&width| !matrix.is_wider_than(width))?;
        Some(Self {
            width,
            columns: Vec::with_capacity(width * matrix.size()),
            inverses: Vec::with_capacity(matrix.size()),
            sizes: Vec::with_capacity(matrix.size()),
            shift: Shift::COMPLETE,
        })
    }

    /// Factorizes `matrix` with the magnitudes of `diagonal`, raised by a fraction that makes it
    /// positive definite. Returns that fraction.
    pub(super) fn factorize(
        &mut self,
        matrix: &Symmetric,
        diagonal: &[f64],
        stop: Stop<'_>,
    ) -> f64 {
        positive_diagonal(matrix, diagonal, &mut self.sizes);
        let mut shift = self.shift;
        let fraction = shift.search(stop, |fraction| self.attempt(matrix, fraction));
        self.shift = shift;
        if fraction.is_infinite() {
            self.columns.fill(0.0);
            crate::vector::update(&mut self.inverses, &self.sizes, |_, size| size.recip());
        }
        fraction
    }

    fn attempt(&mut self, matrix: &Symmetric, fraction: f64) -> bool {
        self.columns.resize(self.width * matrix.size(), 0.0);
        self.inverses.resize(matrix.size(), 0.0);
        let pivot = |i: usize, taken: f64| {
            Some(self.sizes[i] * (1.0 + fraction) - taken)
                .filter(|&pivot| pivot >= SMALLEST_PIVOT * self.sizes[i])
        };
        match self.width {
            1 => factorize::<1>(matrix, pivot, &mut self.columns, &mut self.inverses),
            2 => factorize::<2>(matrix, pivot, &mut self.columns, &mut self.inverses),
            _ => factorize::<4>(matrix, pivot, &mut self.columns, &mut self.inverses),
        }
    }

    /// Overwrites `x` with the factorized matrix's inverse times `x`.
    pub(crate) fn solve(&self, x: &mut [f64]) {
        match self.width {
            1 => solve::<1>(&self.columns, &self.inverses, x),
            2 => solve::<2>(&self.columns, &self.inverses, x),
            _ => solve::<4>(&self.columns, &self.inverses, x),
        }
    }
}

/// Overwrites `columns` with those of `L` below its diagonal, and `inverses` with `D⁻¹`. `pivot`
/// gives a row's pivot from what earlier rows take off its diagonal, or nothing to give up.
#[inline]
fn factorize<const B: usize>(
    matrix: &Symmetric,
    pivot: impl Fn(usize, f64) -> Option<f64>,
    columns: &mut [f64],
    inverses: &mut [f64],
) -> bool {
    // What has been taken off the next rows so far, from their diagonals on.
    let mut taken = [[0.0; B]; B];
    let outputs = columns.as_chunks_mut::<B>().0.iter_mut().zip(inverses);
    let rows = matrix.upper.rows_in(0..matrix.size());
    for (i, ((column, inverse), (indices, values))) in outputs.zip(rows).enumerate() {
        let Some(pivot) = pivot(i, taken[0][0]) else {
            return false;
        };
        let mut row = [0.0; B];
        if let Ok(full) = values.try_into() {
            row = full;
        } else {
            for (&j, &value) in indices.iter().zip(values) {
                row[j as usize - i - 1] = value;
            }
        }
        for m in 1..B {
            row[m - 1] -= taken[0][m];
        }
        *inverse = pivot.recip();
        *column = row.map(|entry| entry / pivot);
        for k in 0..B {
            for m in 0..B - k {
                let before = if k + m + 1 < B { taken[k + 1][m] } else { -0.0 };
                taken[k][m] = before + column[k] * row[k + m];
            }
        }
    }
    true
}

/// Overwrites `x` with `(L D Lᵀ)⁻¹ x`.
fn solve<const B: usize>(columns: &[f64], inverses: &[f64], x: &mut [f64]) {
    let columns: &[[f64; B]] = &columns.as_chunks().0[..x.len()];
    let mut taken = [0.0; B];
    for ((x, column), inverse) in x.iter_mut().zip(columns).zip(inverses) {
        let own = *x - taken[0];
        taken = std::array::from_fn(|k| taken.get(k + 1).unwrap_or(&-0.0) + column[k] * own);
        *x = own * inverse;
    }
    let mut later = [0.0; B];
    for (x, column) in x.iter_mut().zip(columns).rev() {
        *x = (0..B).rev().fold(*x, |sum, k| sum - column[k] * later[k]);
        later = std::array::from_fn(|k| if k == 0 { *x } else { later[k - 1] });
    }
}
