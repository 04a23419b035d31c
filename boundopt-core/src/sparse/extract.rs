//! Submatrices, in memory that is used again.

use std::ops::Range;
use std::sync::Arc;

use super::matrix::SHORTEST_RUN;
use super::{Pattern, SparseMatrix, unrolled};
use crate::parallel::{Blocks, PerEntry};
use crate::vector;

/// The columns that a submatrix keeps.
#[derive(Clone, Copy)]
pub(crate) struct Columns<'a> {
    /// In rising order.
    pub(crate) kept: &'a [u32],
    /// Each column's place among those, or a number past them all.
    pub(crate) places: &'a [u32],
}

impl Columns<'_> {
    /// The length of the long stretch without gaps that `row` begins with, if it does, and the places
    /// of the columns that are kept of it. The others need not be looked at.
    #[inline]
    fn leading_run(self, row: &[u32]) -> Option<(usize, Range<usize>)> {
        let is_within = |k: usize| row.get(k).is_some_and(|&at| (at - row[0]) as usize == k);
        if !is_within(SHORTEST_RUN - 1) {
            return None;
        }
        let mut last = SHORTEST_RUN - 1;
        for power in (0..=row.len().ilog2()).rev() {
            last += usize::from(is_within(last + (1 << power))) << power;
        }
        let place = |column: u32| self.kept.partition_point(|&kept| kept < column);
        Some((last + 1, place(row[0])..place(row[last] + 1)))
    }

    /// How many entries are kept of `row`.
    #[inline]
    fn count(self, mut row: &[u32]) -> usize {
        let mut count: usize = 0;
        while let Some((length, places)) = self.leading_run(row) {
            count += places.len();
            row = &row[length..];
        }
        let is_kept = |&&at: &&u32| (self.places[at as usize] as usize) < self.kept.len();
        count + row.iter().filter(is_kept).count()
    }

    /// Writes what is kept of `row` from `end` on, and returns the new end. It may write one more.
    #[inline(always)]
    fn copy(
        self,
        mut row: (&[u32], &[f64]),
        indices: &mut [u32],
        values: &mut [f64],
        mut end: usize,
    ) -> usize {
        while let Some((length, places)) = self.leading_run(row.0) {
            let entries = indices[end..].iter_mut().zip(&mut values[end..]);
            end += places.len();
            for (place, (index, value)) in places.zip(entries) {
                *index = place as u32;
                *value = row.1[(self.kept[place] - row.0[0]) as usize];
            }
            row = (&row.0[length..], &row.1[length..]);
        }
        let values = &mut values[..indices.len()];
        unrolled(
            row,
            #[inline(always)]
            |old_indices, old_values| {
                for (&column, &value) in old_indices.iter().zip(old_values) {
                    let place = self.places[column as usize];
                    if end < indices.len() {
                        (indices[end], values[end]) = (place, value);
                    }
                    end += usize::from((place as usize) < self.kept.len());
                }
            },
        );
        end
    }
}

impl SparseMatrix {
    /// An empty matrix with room to become any submatrix of this one.
    pub(crate) fn empty_like(&self) -> Self {
        let mut starts: Vec<u32> = Vec::with_capacity(self.rows() + 1);
        starts.push(0);
        let indices: Vec<u32> = Vec::with_capacity(self.values.len());
        Self {
            pattern: Arc::new(Pattern::from_valid(0, starts, indices)),
            values: Vec::with_capacity(self.values.len()),
        }
    }

    /// Becomes the submatrix of `source` with these `columns`, and with so many `rows`, which
    /// `origin` finds there in rising order.
    pub(crate) fn extract(
        &mut self,
        source: &Self,
        rows: usize,
        origin: impl Fn(usize) -> usize + Sync,
        columns: Columns<'_>,
    ) {
        let pattern = Arc::make_mut(&mut self.pattern);
        pattern.columns = columns.kept.len();
        let Pattern {
            starts, indices, ..
        } = pattern;
        let values = &mut self.values;
        if columns.kept.len() == source.columns() && rows == source.rows() {
            copy_all(starts, &source.pattern.starts);
            copy_all(indices, &source.pattern.indices);
            return copy_all(values, &source.values);
        }
        let blocks = source.blocks(rows, 0).if_shared();
        if blocks.count() == 1 && source.values.len() < SHORTEST_RUN * source.rows() {
            // Short rows are copied sooner than counted.
            let most: usize = (0..rows)
                .map(|k| source.pattern.span(origin(k)).len())
                .sum();
            vector::resize(indices, most);
            vector::resize(values, most);
            let mut end: usize = 0;
            starts.truncate(1);
            starts.extend((0..rows).map(|k| {
                end = columns.copy(source.row(origin(k)), indices, values, end);
                end as u32
            }));
            indices.truncate(end);
            return values.truncate(end);
        }
        vector::resize(starts, rows + 1);
        blocks.each(&mut starts[1..], |rows, lengths| {
            for (k, length) in rows.zip(lengths) {
                *length = columns.count(source.pattern.row(origin(k))) as u32;
            }
        });
        let mut total: u32 = 0;
        for start in &mut starts[1..] {
            total += *start;
            *start = total;
        }
        vector::resize(indices, total as usize);
        vector::resize(values, total as usize);
        let entries = (PerEntry(indices, starts), PerEntry(values, starts));
        blocks.each(entries, |rows, (indices, values)| {
            let mut end: usize = 0;
            for k in rows {
                end = columns.copy(source.row(origin(k)), indices.0, values.0, end);
            }
        });
    }
}

/// Makes `to` a copy of `from`.
fn copy_all<T: Copy + Default + Send + Sync>(to: &mut Vec<T>, from: &[T]) {
    let blocks = Blocks::light(from.len()).if_shared();
    if blocks.count() == 1 {
        return from.clone_into(to);
    }
    vector::resize(to, from.len());
    blocks.each(&mut to[..], |range, to| to.copy_from_slice(&from[range]));
}
