//! Elimination in one dense front, with threshold pivoting on blocks of order one and two
//! (Duff and Reid, ACM TOMS 9, 1983).

use faer::{MatMut, MatRef};

use crate::linalg::{Stop, tiles};
use crate::vector;

/// The columns that are searched and eliminated between two updates by a matrix product.
const PANEL: usize = 32;

/// A front up to this size is updated column by column.
const SMALL: usize = 24;

/// A number below this fraction of what was added up to give it is taken for rounding error. It is
/// well above ε, since the error of a long elimination piles up in a redundant row.
pub(super) const NOISE: f64 = 1e-12;

/// A block of two is tried first if the diagonal entry is below this fraction of its partner.
const WEAK_DIAGONAL: f64 = 0.1;

/// A block of two whose determinant cancels to below this fraction of its terms is nearly singular.
const LEAST_DETERMINANT: f64 = 1e-3;

/// What replaces a zero pivot that cannot be delayed, as a fraction of its column.
const STATIC_PIVOT: f64 = 1e-8;

/// A row of the block-diagonal `D⁻¹`.
#[derive(Clone, Copy)]
pub(super) struct Inverse {
    pub(super) diagonal: f64,
    /// The entry to the right of the diagonal: not zero only in the first row of a block of two.
    pub(super) next: f64,
}

/// The pivots so far.
#[derive(Default)]
pub(super) struct Pivots {
    pub(super) inverses: Vec<Inverse>,
    pub(super) negatives: usize,
    /// The unknowns whose pivot was zero.
    pub(super) zeros: Vec<u32>,
    /// For each unknown, the sum of the magnitudes of the terms of its diagonal entry.
    pub(super) terms: Vec<f64>,
}

enum Choice {
    Zero(usize),
    Single(usize),
    Pair(usize, usize),
}

/// A dense symmetric matrix on some of the unknowns: its lower triangle, by columns.
#[derive(Default)]
pub(super) struct Front {
    pub(super) unknowns: Vec<u32>,
    pub(super) values: Vec<f64>,
    /// The columns of `L D` that the panel has given, below the panel.
    panel: Vec<f64>,
}

impl Front {
    /// Becomes the zero matrix on its unknowns.
    pub(super) fn clear(&mut self) {
        let size = self.unknowns.len();
        if self.values.len() < size * size {
            self.values.resize(size * size, 0.0);
        }
        if size <= SMALL {
            return self.values[..size * size].fill(0.0);
        }
        for j in 0..size {
            self.values[j * size + j..(j + 1) * size].fill(0.0);
        }
    }

    /// Column `j`, from its diagonal entry down.
    pub(super) fn column(&self, j: usize) -> &[f64] {
        let size = self.unknowns.len();
        &self.values[j * size + j..(j + 1) * size]
    }

    fn at(&self, i: usize, j: usize) -> f64 {
        self.values[i.min(j) * self.unknowns.len() + i.max(j)]
    }

    /// Eliminates those of the first `summed` unknowns whose pivots pass `threshold`, and then
    /// others until only `most_delayed` are left. They end up first, with `L` in their columns.
    /// Returns their number, unless it is time to `stop`.
    pub(super) fn eliminate(
        &mut self,
        summed: usize,
        most_delayed: usize,
        threshold: f64,
        pivots: &mut Pivots,
        stop: Stop<'_>,
    ) -> Option<usize> {
        let size = self.unknowns.len();
        let mut done: usize = 0;
        let mut end: usize = 0;
        while end < summed {
            if size > SMALL && stop() {
                return None;
            }
            end = summed.min(end + PANEL);
            let first = done;
            let updated = if size <= SMALL { size } else { end };
            self.panel.clear();
            while done < end {
                let is_forced = end == summed && summed - done > most_delayed;
                let choice = (self.choose(done..end, threshold, pivots))
                    .or_else(|| is_forced.then(|| self.force(done..end, pivots)));
                match choice {
                    Some(choice) => done += self.take(choice, done, updated, pivots),
                    None => break,
                }
            }
            self.update_rest(first..done, updated);
        }
        Some(done)
    }

    /// The largest magnitude in column `j` of what is left from `first` on, without rows `j` and
    /// `other`.
    fn largest(&self, first: usize, j: usize, other: usize) -> f64 {
        let before = (first..j).filter(|&i| i != other);
        let before = before.fold(0.0, |most, i| vector::larger(self.at(j, i).abs(), most));
        let below = &self.column(j)[1..];
        before.max(match other.checked_sub(j + 1) {
            Some(skip) => {
                vector::max_norm(&below[..skip]).max(vector::max_norm(&below[skip + 1..]))
            }
            None => vector::max_norm(below),
        })
    }

    /// The diagonal entry `j`, or zero if it is rounding error.
    fn diagonal(&self, j: usize, pivots: &Pivots) -> f64 {
        let entry = self.at(j, j);
        let is_noise = entry.abs() <= NOISE * pivots.terms[self.unknowns[j] as usize];
        if is_noise { 0.0 } else { entry }
    }

    fn choose(
        &self,
        candidates: std::ops::Range<usize>,
        threshold: f64,
        pivots: &Pivots,
    ) -> Option<Choice> {
        let first = candidates.start;
        candidates.clone().find_map(|j| {
            let diagonal = self.diagonal(j, pivots).abs();
            let largest = self.largest(first, j, j);

            let size = |i: usize| pivots.terms[self.unknowns[i] as usize].max(1.0);
            let is_noise = |i: usize| self.at(i, j).powi(2) <= NOISE * NOISE * size(i) * size(j);
            if diagonal == 0.0 && (first..self.unknowns.len()).all(is_noise) {
                return Some(Choice::Zero(j));
            }
            if diagonal < WEAK_DIAGONAL * largest
                && let Some(partner) = (candidates.clone().filter(|&i| i != j))
                    .max_by(|&a, &b| self.at(a, j).abs().total_cmp(&self.at(b, j).abs()))
                && diagonal < WEAK_DIAGONAL * self.at(partner, j).abs()
                && self.is_stable_pair(first, j, partner, threshold)
            {
                return Some(Choice::Pair(j.min(partner), j.max(partner)));
            }
            (diagonal > threshold * largest).then_some(Choice::Single(j))
        })
    }

    /// Whether no entry of `L` from this block would pass `1 / threshold`.
    fn is_stable_pair(&self, first: usize, i: usize, j: usize, threshold: f64) -> bool {
        let a = self.at(i, i);
        let b = self.at(i, j);
        let c = self.at(j, j);
        let determinant = (a * c - b * b).abs();
        let left = self.largest(first, i, j);
        let right = self.largest(first, j, i);
        determinant > LEAST_DETERMINANT * b * b
            && determinant >= threshold * (c.abs() * left + b.abs() * right)
            && determinant >= threshold * (b.abs() * left + a.abs() * right)
    }

    /// A pivot where none is stable: any that is not zero, or else a made-up one.
    fn force(&mut self, candidates: std::ops::Range<usize>, pivots: &mut Pivots) -> Choice {
        if let Some(choice) = self.choose(candidates.clone(), 0.0, pivots) {
            return choice;
        }
        let j = candidates.start;
        let size = self.unknowns.len();
        self.values[j * size + j] = STATIC_PIVOT * self.largest(j, j, j);
        pivots.zeros.push(self.unknowns[j]);
        Choice::Single(j)
    }

    /// Moves the pivot to `k`, eliminates it from the columns before `updated`, and returns its order.
    fn take(&mut self, choice: Choice, k: usize, updated: usize, pivots: &mut Pivots) -> usize {
        let size = self.unknowns.len();
        let (order, [a, b, c]) = match choice {
            Choice::Zero(j) => {
                self.swap(k, j);
                pivots.zeros.push(self.unknowns[k]);
                (1, [0.0; 3])
            }
            Choice::Single(j) => {
                self.swap(k, j);
                pivots.negatives += usize::from(self.at(k, k) < 0.0);
                (1, [self.at(k, k).recip(), 0.0, 0.0])
            }
            Choice::Pair(i, j) => {
                self.swap(k, i);
                self.swap(k + 1, j);
                let a = self.at(k, k);
                let c = self.at(k + 1, k + 1);
                let b = std::mem::take(&mut self.values[k * size + k + 1]);
                let determinant = a * c - b * b;
                pivots.negatives += match determinant < 0.0 {
                    true => 1,
                    false => 2 * usize::from(a < 0.0),
                };
                (2, [c / determinant, -b / determinant, a / determinant])
            }
        };
        let rows = [(a, b), (c, 0.0)].map(|(diagonal, next)| Inverse { diagonal, next });
        pivots.inverses.extend(&rows[..order]);
        let below = k + order;
        let (block, rest) = self.values[k * size..size * size].split_at_mut(order * size);
        for column in block.chunks_exact(size) {
            self.panel.extend(&column[updated..]);
        }
        let (left, right) = block.split_at_mut(size);
        // From the last row up, so that a row's multipliers exist before its column needs them.
        for i in (below..size).rev() {
            let u = left[i];
            let v = right.get(i).copied().unwrap_or(0.0);
            left[i] = a * u + b * v;
            let mut terms = (left[i] * u).abs();
            if let Some(entry) = right.get_mut(i) {
                *entry = b * u + c * v;
                terms += (*entry * v).abs();
            }
            pivots.terms[self.unknowns[i] as usize] += terms;
            if i < updated {
                let column = &mut rest[(i - below) * size..][i..size];
                vector::add_scaled(column, -u, &left[i..]);
                vector::add_scaled(column, -v, right.get(i..).unwrap_or(&[]));
            }
        }
        order
    }

    /// Exchanges unknowns `i ≤ j`.
    fn swap(&mut self, i: usize, j: usize) {
        if i == j {
            return;
        }
        let size = self.unknowns.len();
        let place = |row: usize, column: usize| row.min(column) * size + row.max(column);
        self.unknowns.swap(i, j);
        self.values.swap(place(i, i), place(j, j));
        for k in (0..size).filter(|&k| k != i && k != j) {
            self.values.swap(place(i, k), place(j, k));
        }
    }

    /// Eliminates the panel's `pivots` from the columns from `first` on.
    fn update_rest(&mut self, pivots: std::ops::Range<usize>, first: usize) {
        let size = self.unknowns.len();
        let width = pivots.len();
        let rest = size - first;
        if rest == 0 || width == 0 {
            return;
        }
        let (left, right) = self.values[..size * size].split_at_mut(first * size);
        tiles::add_lower_product(
            MatMut::from_column_major_slice_mut(right, size, rest).subrows_mut(first, rest),
            -1.0,
            MatRef::from_column_major_slice(left, size, first).submatrix(
                first,
                pivots.start,
                rest,
                width,
            ),
            MatRef::from_column_major_slice(&self.panel, rest, width),
        );
    }
}
