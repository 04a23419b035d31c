//! Adding many small sparse matrices into one.

use std::sync::Arc;

use crate::sparse::{Pattern, SparseMatrix};

/// The pattern of a sum of entries, and the slot in it of each.
pub(super) struct Scatter {
    pattern: Arc<Pattern>,
    slots: Vec<u32>,
    /// The entries that count twice, in rising order.
    doubled: Vec<u32>,
}

/// The entries of a sum, in the order in which their values will come.
#[derive(Default)]
pub(super) struct Entries {
    positions: Vec<[u32; 2]>,
    doubled: Vec<u32>,
}

/// The adding up of values, one part after another.
pub(super) struct Filling<'a> {
    scatter: &'a Scatter,
    sums: &'a mut [f64],
    next: usize,
    next_doubled: usize,
}

impl Entries {
    pub(super) fn push(&mut self, row: usize, column: u32) {
        self.positions.push([row as u32, column]);
    }

    /// The rows of `pattern`, from `first_row` on, with column `j` moved to `indices[j]`.
    pub(super) fn push_rows(&mut self, first_row: usize, pattern: &Pattern, indices: &[u32]) {
        for row in 0..pattern.rows() {
            for &column in pattern.row(row) {
                self.push(first_row + row, indices[column as usize]);
            }
        }
    }

    /// Entry `(i, j)` of an upper triangle whose row and column `k` go to `indices[k]`. If an index
    /// repeats, an entry and its mirror image may both land on the diagonal.
    pub(super) fn push_symmetric(&mut self, i: usize, j: usize, indices: &[u32]) {
        if i != j && indices[i] == indices[j] {
            self.doubled.push(self.positions.len() as u32);
        }
        self.push(
            indices[i].min(indices[j]) as usize,
            indices[i].max(indices[j]),
        );
    }

    /// Merges the entries by a counting sort on their rows.
    pub(super) fn merge(self, rows: usize, columns: usize) -> Scatter {
        let mut ends: Vec<u32> = vec![0; rows + 1];
        for &[row, _] in &self.positions {
            ends[row as usize + 1] += 1;
        }
        for row in 0..rows {
            ends[row + 1] += ends[row];
        }
        // Each is a column and the number of its entry.
        let mut sorted: Vec<[u32; 2]> = vec![[0; 2]; self.positions.len()];
        for (entry, [row, column]) in self.positions.into_iter().enumerate() {
            sorted[ends[row as usize] as usize] = [column, entry as u32];
            ends[row as usize] += 1;
        }
        let mut starts: Vec<u32> = vec![0];
        let mut indices: Vec<u32> = Vec::new();
        let mut slots: Vec<u32> = vec![0; sorted.len()];
        let mut begin: usize = 0;
        for &end in &ends[..rows] {
            let row = &mut sorted[std::mem::replace(&mut begin, end as usize)..end as usize];
            row.sort_unstable_by_key(|entry| entry[0]);
            for equals in row.chunk_by(|a, b| a[0] == b[0]) {
                for &[_, entry] in equals {
                    slots[entry as usize] = indices.len() as u32;
                }
                indices.push(equals[0][0]);
            }
            starts.push(indices.len() as u32);
        }
        Scatter {
            pattern: Arc::new(Pattern::from_valid(columns, starts, indices)),
            slots,
            doubled: self.doubled,
        }
    }
}

impl Scatter {
    pub(super) fn zeros(&self) -> SparseMatrix {
        SparseMatrix::zeros(self.pattern.clone())
    }

    /// The number of entries of the sum.
    pub(super) fn len(&self) -> usize {
        self.pattern.entries()
    }

    /// Clears `sums`, which has one number for each entry of the pattern.
    pub(super) fn begin<'a>(&'a self, sums: &'a mut [f64]) -> Filling<'a> {
        sums.fill(0.0);
        Filling {
            scatter: self,
            sums,
            next: 0,
            next_doubled: 0,
        }
    }
}

impl Filling<'_> {
    /// Adds the next entries, times `factor`. With a factor of zero they may be anything.
    #[inline]
    pub(super) fn add(&mut self, factor: f64, values: &[f64]) {
        let Scatter { slots, doubled, .. } = self.scatter;
        let first = self.next;
        self.next += values.len();
        let mut add = |slot: u32, value: f64| {
            if factor != 0.0 {
                self.sums[slot as usize] += factor * value;
            }
        };
        for (&slot, &value) in slots[first..self.next].iter().zip(values) {
            add(slot, value);
        }
        while let Some(&entry) =
            (doubled.get(self.next_doubled)).filter(|&&it| (it as usize) < self.next)
        {
            add(slots[entry as usize], values[entry as usize - first]);
            self.next_doubled += 1;
        }
    }
}
