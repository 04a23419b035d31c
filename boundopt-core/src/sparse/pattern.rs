//! Where a sparse matrix's entries are.

use std::ops::Range;

use super::memory;
use crate::Error;

/// The positions of a sparse matrix's entries, by rows, each row in ascending order of column.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    pub(super) columns: usize,
    pub(super) starts: Vec<u32>,
    pub(super) indices: Vec<u32>,
}

impl Pattern {
    /// The most entries that a pattern can hold.
    pub const MAX_ENTRIES: usize = u32::MAX as usize - 1;

    /// A pattern whose row `r` has the columns `indices[starts[r]..starts[r + 1]]`.
    ///
    /// # Errors
    /// Unless `starts` rises from 0 to the number of indices, and each row's columns rise
    /// strictly and stay below `columns`.
    pub fn from_compressed(
        columns: usize,
        starts: Vec<u32>,
        indices: Vec<u32>,
    ) -> Result<Self, Error> {
        let spans_indices = starts.first() == Some(&0)
            && starts
                .last()
                .is_some_and(|&end| end as usize == indices.len())
            && starts.is_sorted();
        if !spans_indices {
            let rule = "row starts must rise from 0 to the number of entries";
            return Err(Error::invalid_structure(
                "a sparse pattern".to_owned(),
                rule,
            ));
        }
        let pattern = Self {
            columns,
            starts,
            indices,
        };
        for row in 0..pattern.rows() {
            let entries = pattern.row(row);
            if !entries.is_sorted_by(|a, b| a < b)
                || entries.last().is_some_and(|&last| last as usize >= columns)
            {
                let rule = "its columns must rise strictly and lie inside the matrix";
                return Err(Error::invalid_structure(
                    format!("row {row} of a sparse pattern"),
                    rule,
                ));
            }
        }
        Ok(pattern)
    }

    /// A pattern with these `(row, column)` positions, in any order. Repeats count once.
    ///
    /// # Errors
    /// If a position lies outside the matrix, or a size passes [`MAX_ENTRIES`](Self::MAX_ENTRIES)
    /// or the memory that there is.
    pub fn from_entries(
        rows: usize,
        columns: usize,
        entries: impl IntoIterator<Item = (usize, usize)>,
    ) -> Result<Self, Error> {
        let mut entries = memory::collected(entries.into_iter())?;
        entries.sort_unstable();
        entries.dedup();
        Self::check_size("a sparse pattern", rows.max(columns).max(entries.len()))?;
        let mut starts = memory::filled(0_u32, rows + 1)?;
        for &(row, column) in &entries {
            if row >= rows || column >= columns {
                let name = "a sparse pattern".to_owned();
                return Err(Error::index_out_of_range(
                    name,
                    &[row, column],
                    &[rows, columns],
                ));
            }
            starts[row + 1] += 1;
        }
        for row in 0..rows {
            starts[row + 1] += starts[row];
        }
        let indices = memory::collected(entries.iter().map(|&(_, column)| column as u32))?;
        Ok(Self {
            columns,
            starts,
            indices,
        })
    }

    /// A pattern from parts that the caller has built by the rules of
    /// [`from_compressed`](Self::from_compressed).
    pub(crate) fn from_valid(columns: usize, starts: Vec<u32>, indices: Vec<u32>) -> Self {
        Self {
            columns,
            starts,
            indices,
        }
    }

    /// The transposed pattern, and for each of its entries the position of the original.
    pub fn transposed(&self) -> (Self, Vec<u32>) {
        self.transposed_part(0..self.rows())
    }

    /// The same of just some rows, in rising order.
    pub(crate) fn transposed_part(
        &self,
        rows: impl Iterator<Item = usize> + Clone,
    ) -> (Self, Vec<u32>) {
        let mut starts: Vec<u32> = vec![0; self.columns + 1];
        for &column in rows.clone().flat_map(|row| self.row(row)) {
            starts[column as usize + 1] += 1;
        }
        for column in 0..self.columns {
            starts[column + 1] += starts[column];
        }
        let mut next = starts.clone();
        let mut indices: Vec<u32> = vec![0; starts[self.columns] as usize];
        let mut origins: Vec<u32> = vec![0; indices.len()];
        for row in rows {
            for position in self.span(row) {
                let slot = &mut next[self.indices[position] as usize];
                indices[*slot as usize] = row as u32;
                origins[*slot as usize] = position as u32;
                *slot += 1;
            }
        }
        (Self::from_valid(self.rows(), starts, indices), origins)
    }

    /// Checks that `name`, with this many entries, fits 32-bit indices.
    #[doc(hidden)]
    pub fn check_size(name: &str, entries: usize) -> Result<(), Error> {
        if entries <= Self::MAX_ENTRIES {
            return Ok(());
        }
        Err(Error::too_large(
            format!("{name} of size {entries}"),
            Self::MAX_ENTRIES,
            "entries",
        ))
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of columns.
    #[inline]
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The number of entries.
    #[inline]
    pub fn entries(&self) -> usize {
        self.indices.len()
    }

    /// Where each row starts among the entries, and where the last one ends.
    #[inline]
    pub fn starts(&self) -> &[u32] {
        &self.starts
    }

    /// The column of each entry.
    #[inline]
    pub fn indices(&self) -> &[u32] {
        &self.indices
    }

    /// The positions of a row's entries among all entries.
    #[inline]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    /// The rows that have entries. A long stretch without any is crossed by bisection.
    #[inline]
    pub(crate) fn occupied_rows(&self) -> impl Iterator<Item = usize> + '_ {
        const LONG: usize = 16;
        let mut row: usize = 0;
        std::iter::from_fn(move || {
            let start = self.starts[row];
            while *self.starts.get(row + 1)? == start {
                let is_long = self.starts.get(row + LONG) == Some(&start);
                row += if is_long {
                    self.starts[row + 1..].partition_point(|&end| end == start)
                } else {
                    1
                };
            }
            row += 1;
            Some(row - 1)
        })
    }

    /// The columns of a row's entries.
    #[inline]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.indices[self.span(row)]
    }

    /// The position of an entry among all entries, if the pattern has it.
    #[inline]
    pub fn position(&self, row: usize, column: usize) -> Option<usize> {
        let span = (row < self.rows()).then(|| self.span(row))?;
        let offset = self.indices[span.clone()]
            .binary_search(&u32::try_from(column).ok()?)
            .ok()?;
        Some(span.start + offset)
    }

    pub(crate) fn check_upper_triangle(&self, name: &str) -> Result<(), Error> {
        Error::check_length(format_args!("a row of {name}"), self.rows(), self.columns)?;
        match self.occupied_rows().find(|&row| {
            self.row(row)
                .first()
                .is_some_and(|&first| (first as usize) < row)
        }) {
            Some(row) => Err(Error::invalid_structure(
                format!("entry ({row}, {}) of {name}", self.row(row)[0]),
                "a symmetric matrix is given by its upper triangle, with row <= column",
            )),
            None => Ok(()),
        }
    }
}
