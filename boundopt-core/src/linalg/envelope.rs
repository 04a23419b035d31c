//! A complete factorization without reordering, for banded, arrowhead and dense matrices.

use super::incomplete::positive_diagonal;
use super::shift::Shift;
use super::{STOP_STRIDE, Stop, Symmetric};
use crate::vector;

/// A pivot below this fraction of its diagonal entry is a failure: it is rounding error.
pub(super) const SMALLEST_PIVOT: f64 = 1e-15;

/// An overlap of rows is worth a vector loop from this length on.
const SHORTEST_RUN: usize = 16;

/// `L D Lᵀ`, where each row of `L` is stored from its first entry to the diagonal. All fill lies
/// in that envelope, and the envelope of a principal submatrix is no larger.
#[derive(Clone, Debug)]
pub(crate) struct Envelope {
    /// Where each row of `L` starts among the values, and where the last ends.
    starts: Vec<usize>,
    values: Vec<f64>,
    inverse_pivots: Vec<f64>,
    sizes: Vec<f64>,
    shift: Shift,
}

impl Envelope {
    /// Room for any principal submatrix of `matrix`, unless a factorization would do more than
    /// `most_multiplications` or store more than `most_entries`.
    pub(crate) fn new(
        matrix: &Symmetric,
        most_multiplications: f64,
        most_entries: usize,
    ) -> Option<Self> {
        let size = matrix.size();
        let mut starts: Vec<usize> = Vec::with_capacity(size + 1);
        find_starts(matrix, &mut starts);
        if starts[size] > most_entries {
            return None;
        }
        let mut opening: Vec<u32> = vec![0; size];
        for (row, ends) in starts.windows(2).enumerate() {
            opening[row - (ends[1] - ends[0])] += 1;
        }
        let mut height = 0.0;
        let mut multiplications = 0.0;
        for &count in &opening {
            height += f64::from(count) - 1.0;
            multiplications += 0.5 * height * height;
        }
        (multiplications <= most_multiplications).then(|| Self {
            values: Vec::with_capacity(starts[size]),
            starts,
            inverse_pivots: Vec::with_capacity(size),
            sizes: Vec::with_capacity(size),
            shift: Shift::COMPLETE,
        })
    }

    /// Factorizes `matrix` with the magnitudes of `diagonal`, raised by the least fraction that
    /// makes it positive definite, roughly. Returns that fraction.
    pub(super) fn factorize(
        &mut self,
        matrix: &Symmetric,
        diagonal: &[f64],
        stop: Stop<'_>,
    ) -> f64 {
        positive_diagonal(matrix, diagonal, &mut self.sizes);
        find_starts(matrix, &mut self.starts);
        let mut shift = self.shift;
        let fraction = shift.search(stop, |fraction| self.attempt(matrix, fraction, stop));
        self.shift = shift;
        fraction
    }

    /// Factorizes the matrix that this was made for plus a diagonal, and says whether that is
    /// positive definite. An infinite addend holds its variable at zero.
    pub(crate) fn factorize_sum(
        &mut self,
        matrix: &Symmetric,
        addends: &[f64],
        stop: Stop<'_>,
    ) -> bool {
        self.sizes.clear();
        (self.sizes).extend(matrix.diagonal.iter().zip(addends).map(|(a, b)| a + b));
        self.sizes.iter().all(|&size| size > 0.0) && self.attempt(matrix, 0.0, stop)
    }

    fn attempt(&mut self, matrix: &Symmetric, shift: f64, stop: Stop<'_>) -> bool {
        let size = matrix.size();
        self.values.clear();
        self.values.resize(self.starts[size], 0.0);
        self.inverse_pivots.clear();
        if shift.is_infinite() {
            self.inverse_pivots
                .extend(self.sizes.iter().map(|size| size.recip()));
            return true;
        }
        for i in 0..size {
            let (columns, entries) = matrix.upper.row(i);
            for (&j, &entry) in columns.iter().zip(entries) {
                self.values[self.starts[j as usize + 1] - (j as usize - i)] = entry;
            }
            let (done, row) = self.values[..self.starts[i + 1]].split_at_mut(self.starts[i]);
            let first = i - row.len();
            for k in 1..row.len() {
                let other = &done[self.starts[first + k]..self.starts[first + k + 1]];
                let overlap = other.len().min(k);
                row[k] -= dot(&row[k - overlap..k], &other[other.len() - overlap..]);
            }
            let mut pivot = self.sizes[i] * (1.0 + shift);
            for (entry, inverse) in row.iter_mut().zip(&self.inverse_pivots[first..]) {
                pivot -= *entry * inverse * *entry;
                *entry *= inverse;
            }
            if pivot.is_nan()
                || pivot < SMALLEST_PIVOT * self.sizes[i]
                || (i % STOP_STRIDE == 0 && stop())
            {
                return false;
            }
            self.inverse_pivots.push(pivot.recip());
        }
        true
    }

    /// Overwrites `x` with the factorized matrix's inverse times `x`.
    pub(crate) fn solve(&self, x: &mut [f64]) {
        for (i, ends) in self.starts.windows(2).enumerate() {
            let row = &self.values[ends[0]..ends[1]];
            x[i] -= dot(row, &x[i - row.len()..i]);
        }
        for (x, inverse) in x.iter_mut().zip(&self.inverse_pivots) {
            *x *= inverse;
        }
        for (i, ends) in self.starts.windows(2).enumerate().rev() {
            let row = &self.values[ends[0]..ends[1]];
            let own = x[i];
            let before = &mut x[i - row.len()..i];
            if row.len() >= SHORTEST_RUN {
                vector::add_scaled(before, -own, row);
            } else {
                for (x, entry) in before.iter_mut().zip(row) {
                    *x -= own * entry;
                }
            }
        }
    }
}

fn find_starts(matrix: &Symmetric, starts: &mut Vec<usize>) {
    starts.clear();
    starts.resize(matrix.size() + 1, 0);
    for i in (0..matrix.size()).rev() {
        for &j in matrix.upper.row(i).0 {
            starts[j as usize + 1] = j as usize - i;
        }
    }
    for i in 0..matrix.size() {
        starts[i + 1] += starts[i];
    }
}

#[inline]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    if a.len() >= SHORTEST_RUN {
        return vector::dot(a, b);
    }
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
