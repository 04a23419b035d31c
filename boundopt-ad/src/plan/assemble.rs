//! Merging the terms' local patterns into one sparse pattern, with a slot for each entry.

use std::sync::Arc;

use boundopt_core::Error;
use boundopt_core::sparse::memory::{self, Exhausted, Grow};
use boundopt_core::sparse::{Pattern, SparseMatrix};

use crate::term::{ABSENT, BLOCK, Destination, Indices, Sink};

/// One entry of a matrix for each element of a term, which one output of a kernel adds to.
pub(super) struct Entries<'a> {
    pub(super) blocks: &'a [usize],
    /// Indices, and an offset to add to them.
    pub(super) rows: (&'a Indices, usize),
    pub(super) columns: (&'a Indices, usize),
    /// The pass that computes them, and its output.
    pub(super) pass: usize,
    pub(super) output: usize,
}

/// A matrix whose pattern is being collected.
pub(super) struct Assembly<'a> {
    rows: usize,
    columns: usize,
    /// If so, entries are mirrored into the upper triangle.
    is_symmetric: bool,
    pub(super) entries: Vec<Entries<'a>>,
    /// Parts that are known in full.
    pub(super) fixed: Vec<&'a SparseMatrix>,
}

impl Entries<'_> {
    /// Whether these differentiate twice by one slot.
    fn is_diagonal(&self) -> bool {
        std::ptr::eq(self.rows.0, self.columns.0)
    }

    /// Visits each block's rows and columns. An absent entry has an absent column.
    fn for_each_block(&self, is_symmetric: bool, mut visit: impl FnMut(&[u32], &[u32])) {
        let mut rows: [u32; BLOCK] = [0; BLOCK];
        let mut columns: [u32; BLOCK] = [0; BLOCK];
        for (block, &length) in self.blocks.iter().enumerate() {
            self.rows
                .0
                .read(block, self.rows.1 as u32, &mut rows[..length]);
            self.columns
                .0
                .read(block, self.columns.1 as u32, &mut columns[..length]);
            for (row, column) in rows.iter_mut().zip(&mut columns[..length]) {
                if *row == ABSENT || is_symmetric && *column < *row {
                    std::mem::swap(row, column);
                }
            }
            visit(&rows[..length], &columns[..length]);
        }
    }

    fn for_each(&self, is_symmetric: bool, mut visit: impl FnMut(usize, u32)) {
        self.for_each_block(is_symmetric, |rows, columns| {
            for (&row, &column) in rows
                .iter()
                .zip(columns)
                .filter(|&(_, &column)| column != ABSENT)
            {
                visit(row as usize, column);
            }
        });
    }
}

impl<'a> Assembly<'a> {
    pub(super) fn new(rows: usize, columns: usize) -> Self {
        Self {
            rows,
            columns,
            is_symmetric: false,
            entries: Vec::new(),
            fixed: Vec::new(),
        }
    }

    pub(super) fn symmetric(size: usize) -> Self {
        Self {
            is_symmetric: true,
            ..Self::new(size, size)
        }
    }

    /// Returns the matrix with its fixed parts filled in, and adds to `destinations`, pass by pass,
    /// the ways to its values as `sink`.
    pub(super) fn finish(
        self,
        sink: Sink,
        destinations: &mut [Vec<Destination>],
    ) -> Result<SparseMatrix, Error> {
        let pattern = Arc::new(self.merge()?);
        let mut matrix = memory::zeros(pattern.clone())?;
        for part in &self.fixed {
            for row in 0..part.rows() {
                let (columns, values) = part.row(row);
                let mut position = pattern.span(row).start;
                for (&column, value) in columns.iter().zip(values) {
                    while pattern.indices()[position] != column {
                        position += 1;
                    }
                    matrix.values_mut()[position] += value;
                }
            }
        }
        for entries in &self.entries {
            for indices in self.slots(entries, &pattern)? {
                destinations[entries.pass].push(Destination {
                    column: entries.output,
                    sink,
                    offset: 0,
                    indices: Arc::new(indices),
                    overwrites: false,
                });
            }
        }
        Ok(matrix)
    }

    /// A counting sort by row, then a sort of each short row.
    fn merge(&self) -> Result<Pattern, Error> {
        let (diagonal, others): (Vec<&Entries<'_>>, Vec<&Entries<'_>>) = self
            .entries
            .iter()
            .partition(|entries| entries.is_diagonal());
        let listed: usize = others.iter().flat_map(|entries| entries.blocks).sum();
        let fixed: usize = self.fixed.iter().map(|part| part.values().len()).sum();
        Pattern::check_size("a matrix of derivatives", self.rows + listed + fixed)?;

        // `ends[r]` counts row r, then walks from the row's start to its end.
        let mut has_diagonal =
            memory::filled(false, if diagonal.is_empty() { 0 } else { self.rows })?;
        let mut ends = memory::filled(0_u32, self.rows + 1)?;
        diagonal
            .iter()
            .for_each(|entries| entries.for_each(true, |row, _| has_diagonal[row] = true));
        self.for_each(&has_diagonal, &others, |row, _| ends[row] += 1);
        let mut total: u32 = 0;
        for end in &mut ends {
            (*end, total) = (total, total + *end);
        }
        let mut indices = memory::filled(0_u32, total as usize)?;
        self.for_each(&has_diagonal, &others, |row, column| {
            indices[ends[row] as usize] = column;
            ends[row] += 1;
        });

        let mut start: usize = 0;
        let mut kept: usize = 0;
        for end in &mut ends {
            let span = start..*end as usize;
            (start, *end) = (span.end, kept as u32);
            indices[span.clone()].sort_unstable();
            let mut last = ABSENT;
            for position in span {
                let column = indices[position];
                indices[kept] = column;
                kept += usize::from(column != last);
                last = column;
            }
        }
        indices.truncate(kept);
        indices.shrink_to_fit();
        Pattern::from_compressed(self.columns, ends, indices)
    }

    fn for_each(
        &self,
        has_diagonal: &[bool],
        others: &[&Entries<'_>],
        mut visit: impl FnMut(usize, u32),
    ) {
        for (row, _) in has_diagonal.iter().enumerate().filter(|&(_, &has)| has) {
            visit(row, row as u32);
        }
        for part in &self.fixed {
            for row in 0..part.rows() {
                part.pattern()
                    .row(row)
                    .iter()
                    .for_each(|&column| visit(row, column));
            }
        }
        for entries in others {
            entries.for_each(self.is_symmetric, &mut visit);
        }
    }

    /// Each element's position in the pattern. Where two slots of a symmetric matrix turn out
    /// to be one variable, their mixed derivative counts twice: a second list adds it again.
    fn slots(
        &self,
        entries: &Entries<'_>,
        pattern: &Pattern,
    ) -> Result<impl Iterator<Item = Indices>, Exhausted> {
        let mut once = Indices::default();
        let mut again = Indices::default();
        let mut positions: [u32; BLOCK] = [0; BLOCK];
        let is_diagonal = entries.is_diagonal();
        let mut coincide = false;
        let mut stored = Ok(());
        entries.for_each_block(self.is_symmetric, |rows, columns| {
            let positions = &mut positions[..rows.len()];
            for ((position, &row), &column) in positions.iter_mut().zip(rows).zip(columns) {
                *position = match column {
                    ABSENT => ABSENT,
                    _ if is_diagonal => pattern.starts()[row as usize],
                    _ => find(pattern, row as usize, column),
                };
            }
            stored = stored.and_then(|()| once.push(positions));
            if self.is_symmetric && !is_diagonal {
                let is_any = rows
                    .iter()
                    .zip(columns)
                    .fold(false, |any, (row, column)| any | (row == column));
                for ((position, row), column) in positions.iter_mut().zip(rows).zip(columns) {
                    *position = if row == column { *position } else { ABSENT };
                }
                stored =
                    stored.and_then(|()| again.push(if is_any { positions } else { &[ABSENT] }));
                coincide |= is_any;
            }
        });
        stored.map(|()| std::iter::once(once).chain(coincide.then_some(again)))
    }
}

/// The position of an entry that the pattern is known to have.
#[inline]
pub(super) fn find(pattern: &Pattern, row: usize, column: u32) -> u32 {
    /// Up to this length a scan beats a bisection.
    const SHORT_ROW: usize = 8;
    let columns = pattern.row(row);
    let before = if columns.len() <= SHORT_ROW {
        columns.iter().take_while(|&&other| other < column).count()
    } else {
        columns.partition_point(|&other| other < column)
    };
    pattern.starts()[row] + before as u32
}

/// The pattern of `parts`, one below another.
pub(super) fn stack(columns: usize, parts: &[&Arc<Pattern>]) -> Result<Arc<Pattern>, Error> {
    let mut with_rows = parts.iter().filter(|part| part.rows() > 0);
    if let (Some(&part), None) = (with_rows.next(), with_rows.next())
        && part.columns() == columns
    {
        return Ok(part.clone());
    }
    let entries = parts.iter().map(|part| part.entries()).sum();
    Pattern::check_size("a matrix of derivatives", entries)?;
    let mut starts = vec![0];
    let mut indices: Vec<u32> = memory::with_capacity(entries)?;
    for part in parts {
        starts.try_extend(
            part.starts()[1..]
                .iter()
                .map(|end| end + indices.len() as u32),
        )?;
        indices.extend_from_slice(part.indices());
    }
    Pattern::from_compressed(columns, starts, indices).map(Arc::new)
}
