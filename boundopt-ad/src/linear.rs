//! Sums of data times single entries, as a sparse matrix and its two products.
//!
//! A long one is cut into parts by its rows, whatever the number of threads. Backwards, each part
//! adds up slopes of its own, and those are then added in order.

use std::ops::Range;
use std::sync::Arc;

use boundopt_core::sparse::SparseMatrix;
use boundopt_core::vector;

use crate::dense::{Dense, Slopes};
use crate::structure::{Role, Site};
use crate::term::{Place, Scratch, Sources, join};

/// The fewest entries in a part: about 100 µs of work.
const SMALLEST_PART: usize = 1 << 17;

/// The fewest entries in a part for each of its slopes, so that adding those up costs little.
const FEWEST_ENTRIES_A_COLUMN: usize = 16;

/// The products are bound by memory, which a few threads saturate.
const MOST_PARTS: usize = 4;

/// A sum of data times single entries of one space, which needs no kernel.
#[derive(Debug)]
pub(crate) struct Linear {
    pub(crate) site: Site,
    pub(crate) elements: usize,
    pub(crate) source: usize,
    /// The start of the array that the columns count through: all variables, or all computed values.
    pub(crate) array: Place,
    /// The columns of the source.
    pub(crate) columns: Range<usize>,
    pub(crate) matrix: Arc<SparseMatrix>,
    pub(crate) dense: Option<Dense>,
}

impl Linear {
    /// A power of two of parts, with at least so many entries in each.
    fn parts(&self, fewest: usize) -> usize {
        let most = (self.matrix.values().len() / fewest).min(self.matrix.rows());
        1 << most.clamp(1, MOST_PARTS).ilog2()
    }

    fn backward_parts(&self) -> usize {
        self.parts(SMALLEST_PART.max(FEWEST_ENTRIES_A_COLUMN * self.columns.end))
    }

    /// The working memory that it needs.
    pub(crate) fn numbers(&self) -> usize {
        let for_parts = (self.backward_parts() - 1) * self.columns.end;
        for_parts.max(self.dense.as_ref().map_or(0, Dense::numbers))
    }

    /// The row that halves the entries of these rows.
    fn middle(&self, rows: &Range<usize>) -> usize {
        let starts = &self.matrix.pattern().starts()[rows.start..=rows.end];
        let half = starts[0].midpoint(starts[rows.len()]);
        rows.start + starts.partition_point(|&start| start < half)
    }

    pub(crate) fn add_values(
        &self,
        sources: &Sources<'_>,
        values: &mut [f64],
        scratch: &mut Scratch,
    ) {
        let by_dense = |dense: &Dense| dense.add_values(sources, values, scratch);
        if self.dense.as_ref().and_then(by_dense).is_none() {
            self.forward(0, self.parts(SMALLEST_PART), sources.at(self.array), values);
        }
    }

    fn forward(&self, first: usize, parts: usize, x: &[f64], values: &mut [f64]) {
        if parts == 1 {
            return self.matrix.add_product_from(first, x, values);
        }
        let middle = self.middle(&(first..first + values.len()));
        let (before, after) = values.split_at_mut(middle - first);
        join(
            || self.forward(first, parts / 2, x, before),
            || self.forward(middle, parts / 2, x, after),
        );
    }

    /// Passes the weights of the rows back.
    pub(crate) fn add_slopes(
        &self,
        sources: &Sources<'_>,
        weights: &[f64],
        slopes: &mut Slopes<'_>,
        scratch: &mut Scratch,
    ) {
        if self.array.role == Role::Variable && slopes.variables.is_none() {
            return;
        }
        let by_dense =
            |dense: &Dense| dense.add_slopes(sources, weights, slopes, &mut 0.0, scratch);
        if self.dense.as_ref().and_then(by_dense).is_none()
            && let Some(sink) = slopes.at(self.array)
        {
            let room = &mut scratch.matrices[..(self.backward_parts() - 1) * self.columns.end];
            self.backward(0..weights.len(), weights, sink, room);
        }
    }

    /// `room` holds the slopes of each part but the first.
    fn backward(&self, rows: Range<usize>, weights: &[f64], sink: &mut [f64], room: &mut [f64]) {
        if room.is_empty() {
            return (self.matrix).add_transposed_product_from(rows.start, &weights[rows], sink);
        }
        let middle = self.middle(&rows);
        let (own, room) = room.split_at_mut(self.columns.end);
        let (before, after) = room.split_at_mut(room.len() / 2);
        join(
            || self.backward(rows.start..middle, weights, sink, before),
            || {
                own.fill(0.0);
                self.backward(middle..rows.end, weights, own, after);
            },
        );
        let columns = self.columns.clone();
        vector::add_scaled(&mut sink[columns.clone()], 1.0, &own[columns]);
    }
}
