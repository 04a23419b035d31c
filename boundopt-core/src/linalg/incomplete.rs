//! Limited-memory incomplete Cholesky (Lin and Moré, SIAM J. Sci. Comput. 21, 1999).

use super::shift::Shift;
use super::{NEVER, STOP_STRIDE, Stop, Symmetric};
use crate::vector;

/// A pivot of the scaled matrix below this is a failure: it is mostly rounding error.
const SMALLEST_PIVOT: f64 = 1e-14;

/// The most entries that a column keeps. One dense column would make the work quadratic.
const LONGEST_COLUMN: usize = 400;

/// The end of a linked list.
const END: u32 = u32::MAX;

/// A positive definite approximation `L D Lᵀ` of a symmetric matrix, in predictable memory.
///
/// Each column of `L` keeps its largest entries, as many as the matrix has there plus a fixed
/// number. Sizes are judged after scaling to a unit diagonal, and a shift is raised until every
/// pivot is positive.
#[derive(Clone, Debug)]
pub struct IncompleteCholesky {
    extra: usize,
    shift: Shift,
    /// `L` by columns, below its unit diagonal.
    starts: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<f64>,
    /// `D`, and once that is complete its inverse.
    pivots: Vec<f64>,
    /// The size of each diagonal entry, and the inverse of its square root.
    sizes: Vec<f64>,
    scales: Vec<f64>,
    /// The first finished column whose next entry is in each row, and the one after each column.
    heads: Vec<u32>,
    links: Vec<u32>,
    /// Where each finished column's next entry is.
    cursors: Vec<usize>,
    /// The column at work: its rows and values, and each row's place among them.
    column: Vec<(u32, f64)>,
    places: Vec<u32>,
}

impl IncompleteCholesky {
    /// Room for `matrix` or any of its principal submatrices, with `extra` (the paper's `p`) more
    /// entries a column.
    pub fn new(matrix: &Symmetric, extra: usize) -> Self {
        let size = matrix.size();
        let extra = extra.min(LONGEST_COLUMN);
        let entries = matrix.upper.values().len() + extra * size;
        Self {
            extra,
            shift: Shift::INCOMPLETE,
            starts: Vec::with_capacity(size + 1),
            rows: Vec::with_capacity(entries),
            values: Vec::with_capacity(entries),
            pivots: Vec::with_capacity(size),
            sizes: Vec::with_capacity(size),
            scales: Vec::with_capacity(size),
            heads: Vec::with_capacity(size),
            links: Vec::with_capacity(size),
            cursors: Vec::with_capacity(size),
            column: Vec::with_capacity(size),
            places: Vec::with_capacity(size),
        }
    }

    /// Factorizes `matrix`, and returns the shift of the scaled matrix that was needed.
    pub fn factorize(&mut self, matrix: &Symmetric) -> f64 {
        self.factorize_with(matrix, &matrix.diagonal, NEVER)
    }

    /// The same, with another diagonal.
    pub(super) fn factorize_with(
        &mut self,
        matrix: &Symmetric,
        diagonal: &[f64],
        stop: Stop<'_>,
    ) -> f64 {
        positive_diagonal(matrix, diagonal, &mut self.sizes);
        self.scales.clear();
        self.scales
            .extend(self.sizes.iter().map(|size| size.sqrt().recip()));
        let mut shift = self.shift;
        let fraction = shift.search(stop, |fraction| self.attempt(matrix, fraction, stop));
        self.shift = shift;
        vector::invert(&mut self.pivots);
        fraction
    }

    /// Left-looking elimination. A shift that has overflowed leaves only the diagonal.
    fn attempt(&mut self, matrix: &Symmetric, shift: f64, stop: Stop<'_>) -> bool {
        let size = matrix.size();
        self.starts.clear();
        self.starts.push(0);
        self.rows.clear();
        self.values.clear();
        if shift.is_infinite() {
            self.starts.resize(size + 1, 0);
            self.pivots.clone_from(&self.sizes);
            return true;
        }
        self.pivots.clear();
        self.pivots
            .extend(self.sizes.iter().map(|size| size * (1.0 + shift)));
        for list in [&mut self.heads, &mut self.links, &mut self.places] {
            list.clear();
            list.resize(size, END);
        }
        self.cursors.resize(size, 0);
        for j in 0..size {
            let pivot = self.pivots[j];
            if !(pivot > SMALLEST_PIVOT * self.sizes[j] && pivot.is_finite())
                || (j % STOP_STRIDE == 0 && stop())
            {
                return false;
            }
            let (rows, values) = matrix.upper.row(j);
            self.eliminate(j, rows, values);
            self.keep_largest((rows.len() + self.extra).min(LONGEST_COLUMN));
            let inverse = pivot.recip();
            for &(row, value) in &self.column {
                self.pivots[row as usize] -= value * inverse * value;
                self.rows.push(row);
                self.values.push(value * inverse);
            }
            self.starts.push(self.rows.len());
            self.enlist(j, self.starts[j]);
        }
        true
    }

    /// Forms column `j` of the Schur complement.
    fn eliminate(&mut self, j: usize, rows: &[u32], values: &[f64]) {
        self.column.clear();
        for (&row, &value) in rows.iter().zip(values) {
            self.places[row as usize] = self.column.len() as u32;
            self.column.push((row, value));
        }
        let mut next = self.heads[j];
        while next != END {
            let k = next as usize;
            next = self.links[k];
            let rest = self.cursors[k] + 1..self.starts[k + 1];
            let factor = self.values[self.cursors[k]] * self.pivots[k];
            for (&row, value) in self.rows[rest.clone()]
                .iter()
                .zip(&self.values[rest.clone()])
            {
                let place = &mut self.places[row as usize];
                if *place == END {
                    *place = self.column.len() as u32;
                    self.column.push((row, -factor * value));
                } else {
                    self.column[*place as usize].1 -= factor * value;
                }
            }
            self.enlist(k, rest.start);
        }
        for &(row, _) in &self.column {
            self.places[row as usize] = END;
        }
    }

    fn keep_largest(&mut self, count: usize) {
        if self.column.len() > count {
            let scaled = |&(row, value): &(u32, f64)| value.abs() * self.scales[row as usize];
            self.column
                .select_nth_unstable_by(count, |a, b| scaled(b).total_cmp(&scaled(a)));
            self.column.truncate(count);
        }
        self.column.sort_unstable_by_key(|&(row, _)| row);
    }

    /// Files finished column `k` under the row of its entry at `cursor`, if it has one.
    #[inline]
    fn enlist(&mut self, k: usize, cursor: usize) {
        if cursor < self.starts[k + 1] {
            self.cursors[k] = cursor;
            self.links[k] =
                std::mem::replace(&mut self.heads[self.rows[cursor] as usize], k as u32);
        }
    }

    /// Overwrites `x` with the approximation's inverse times `x`.
    ///
    /// # Panics
    /// If `x` is shorter than a row of the factorized matrix.
    pub fn solve(&self, x: &mut [f64]) {
        let column = |ends: &[usize]| {
            (self.rows[ends[0]..ends[1]].iter()).zip(&self.values[ends[0]..ends[1]])
        };
        for (j, ends) in self.starts.windows(2).enumerate() {
            let own = x[j];
            for (&row, value) in column(ends) {
                x[row as usize] -= value * own;
            }
        }
        for (j, ends) in self.starts.windows(2).enumerate().rev() {
            // The nearest row was computed last, so it comes last.
            let start = x[j] * self.pivots[j];
            x[j] = (column(ends).rev())
                .fold(start, |sum, (&row, value)| sum - value * x[row as usize]);
        }
    }
}

/// Makes `sizes` the magnitudes of `diagonal`. A zero becomes the sum of the other magnitudes in
/// its row, or for an empty row a small share of the largest entry, so that a step favours it.
pub(super) fn positive_diagonal(matrix: &Symmetric, diagonal: &[f64], sizes: &mut Vec<f64>) {
    /// The fraction. Much less would hide the other variables in the rounding of such a step.
    const EMPTY_ROW: f64 = 1e-6;
    let is_faulty = |[entry]: [f64; 1]| {
        if (f64::MIN_POSITIVE..f64::INFINITY).contains(&entry.abs()) {
            0.0
        } else {
            1.0
        }
    };
    if vector::largest_of([diagonal], is_faulty) == 0.0 {
        vector::resize(sizes, diagonal.len());
        return vector::update(sizes, diagonal, |_, entry| entry.abs());
    }
    matrix.off_diagonal_sums(sizes);
    let floor = EMPTY_ROW * vector::max_norm(diagonal).max(vector::max_norm(sizes));
    for (size, entry) in sizes.iter_mut().zip(diagonal) {
        let choices: [f64; 3] = [entry.abs(), *size, floor];
        *size = choices
            .into_iter()
            .find(|size| size.is_normal())
            .unwrap_or(1.0);
    }
}
