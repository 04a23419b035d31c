//! Recording a sum of data times single entries, such as a row of `A x`, as a sparse matrix.

use std::sync::Arc;

use boundopt_core::Error;
use boundopt_core::sparse::{Pattern, SparseMatrix};

use super::Builder;
use crate::program::{Linear, Space};
use crate::structure::Site;

/// Collects the entries of one linear term. Rows arrive in order; columns need not.
#[derive(Debug)]
pub struct LinearRecorder {
    site: &'static Site,
    pub(super) target: usize,
    pub(super) source: usize,
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl LinearRecorder {
    /// A term that adds multiples of entries of `source` to rows of `target`.
    pub fn new(site: &'static Site, target: usize, source: usize) -> Self {
        Self {
            site,
            target,
            source,
            starts: Vec::new(),
            columns: Vec::new(),
            values: Vec::new(),
        }
    }

    /// Adds `coefficient` times an entry to a row. `datum` is the coefficient's source.
    #[inline]
    pub fn push(
        &mut self,
        builder: &Builder,
        row: u32,
        column: u32,
        coefficient: f64,
        datum: &'static Site,
    ) -> Result<(), Error> {
        if coefficient.is_nan() {
            return Err(builder.not_a_number(
                datum,
                self.site,
                self.values.len(),
                [(self.source, column)].into_iter(),
            ));
        }
        if self.starts.len() <= row as usize {
            self.starts.resize(row as usize + 1, self.values.len());
        }
        self.columns.push(column);
        self.values.push(coefficient);
        Ok(())
    }

    /// Hands the term to the model.
    pub fn submit(self, builder: &mut Builder) {
        builder.linear.push(self);
    }

    /// Sorts each row and adds up repeats, now that the spaces have their sizes and places.
    pub(super) fn finish(
        mut self,
        spaces: &mut [Space],
        variables: usize,
        computed: usize,
    ) -> Result<(), Error> {
        let elements = self.values.len();
        Pattern::check_size("a term", elements)?;
        let source = &spaces[self.source];
        let width = if source.is_computed() {
            computed
        } else {
            variables
        };
        let offset = source.place.offset as u32;
        self.starts.resize(spaces[self.target].length + 1, elements);

        let mut starts: Vec<u32> = Vec::with_capacity(self.starts.len());
        let mut entries: Vec<(u32, f64)> = Vec::new();
        let mut kept: usize = 0;
        for ends in self.starts.windows(2) {
            let span = ends[0]..ends[1];
            starts.push(kept as u32);
            entries.clear();
            entries.extend(
                self.columns[span.clone()]
                    .iter()
                    .copied()
                    .zip(self.values[span].iter().copied()),
            );
            entries.sort_by_key(|&(column, _)| column);
            for repeats in entries.chunk_by(|a, b| a.0 == b.0) {
                self.columns[kept] = repeats[0].0 + offset;
                self.values[kept] = repeats.iter().map(|&(_, value)| value).sum();
                kept += 1;
            }
        }
        starts.push(kept as u32);
        self.columns.truncate(kept);
        self.values.truncate(kept);
        self.columns.shrink_to_fit();
        self.values.shrink_to_fit();

        let matrix = SparseMatrix::new(
            Pattern::from_compressed(width, starts, self.columns)?,
            self.values,
        )?;
        spaces[self.target].linear.push(Linear {
            site: *self.site,
            elements,
            source: self.source,
            matrix: Arc::new(matrix),
        });
        Ok(())
    }
}
