//! Recording a sum of data times single entries, such as a row of `A x`, as a sparse matrix.

use std::sync::Arc;

use boundopt_core::Error;
use boundopt_core::sparse::memory::{self, Grow};
use boundopt_core::sparse::{Pattern, SparseMatrix};

use super::recorder::term_too_large;
use super::{Builder, Recorder};
use crate::linear::Linear;
use crate::program::Space;
use crate::structure::{Degree, Derivatives, Formula, Site};
use crate::term::{Element, Kernel, Place};

const SITE: Site = Site {
    text: "data times an entry",
    line: 0,
};

/// A slot times a datum, for a linear term that must run element by element.
static SCALED: Formula = Formula {
    site: SITE,
    degree: Degree::Linear,
    homogeneous_degree: None,
    data: &[SITE],
    value: Kernel::recurrent::<Scaled, 2, 1>(&[0, 1]),
    by_variables: Derivatives {
        first: &[[0, 0]],
        gradient_and_value: Kernel::vector::<Scaled, 2, 2>(&[0, 1]),
        gradient: None,
        ..Derivatives::NONE
    },
    by_parameters: None,
};

struct Scaled;

/// The value is the last output, and the slope comes before it.
impl<const O: usize> Element<2, O> for Scaled {
    #[inline(always)]
    fn evaluate<const CAREFUL: bool>(inputs: [f64; 2]) -> ([f64; O], bool) {
        let mut outputs = [inputs[1]; O];
        outputs[O - 1] *= inputs[0];
        (outputs, false)
    }
}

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
        if self.starts.len() <= row as usize || self.values.len() == self.values.capacity() {
            self.make_room(row)?;
        }
        self.columns.push(column);
        self.values.push(coefficient);
        Ok(())
    }

    /// Starts the rows up to `row`, and leaves as much room for columns as there is for values.
    fn make_room(&mut self, row: u32) -> Result<(), Error> {
        let elements = self.values.len();
        Pattern::check_size("a term", elements)?;
        self.starts
            .grow_to(row as usize + 1, elements)
            .and_then(|()| self.values.make_room(1))
            .and_then(|()| self.columns.make_room(self.values.capacity() - elements))
            .map_err(|exhausted| term_too_large(exhausted, self.site, elements))
    }

    /// Hands the term to the model.
    pub fn submit(self, builder: &mut Builder) {
        builder.linear.push(self);
    }

    /// The row, column and coefficient of each entry.
    pub(super) fn entries(&self) -> impl Iterator<Item = (u32, u32, f64)> {
        let ends = self
            .starts
            .iter()
            .skip(1)
            .copied()
            .chain([self.values.len()]);
        let rows = (0..).zip(self.starts.iter().zip(ends));
        rows.flat_map(move |(row, (&start, end))| {
            (start..end).map(move |entry| (row, self.columns[entry], self.values[entry]))
        })
    }

    /// Hands the entries to the model as the elements of an ordinary term.
    pub(super) fn into_term(self, builder: &mut Builder) -> Result<(), Error> {
        let mut recorder = Recorder::new(&SCALED, &[self.target, self.source]);
        for (row, column, coefficient) in self.entries() {
            if coefficient == 0.0 {
                recorder.sever(builder, 0)?;
            }
            recorder.push(builder, &[row, column], &[coefficient])?;
        }
        recorder.finish(builder)
    }

    /// Follows the entries of its source, which have moved to these places of another space.
    pub(super) fn move_source(&mut self, space: usize, places: &[u32]) {
        self.source = space;
        self.columns
            .iter_mut()
            .for_each(|column| *column = places[*column as usize]);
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
        let array = Place {
            offset: 0,
            ..source.place
        };
        let columns = source.range();
        self.starts
            .grow_to(spaces[self.target].length + 1, elements)?;

        let mut starts: Vec<u32> = memory::with_capacity(self.starts.len())?;
        let mut entries: Vec<(u32, f64)> = Vec::new();
        let mut kept: usize = 0;
        for ends in self.starts.windows(2) {
            let span = ends[0]..ends[1];
            starts.push(kept as u32);
            entries.clear();
            entries.try_extend(
                self.columns[span.clone()]
                    .iter()
                    .copied()
                    .zip(self.values[span].iter().copied()),
            )?;
            memory::sort_by_key(&mut entries, |&(column, _)| column)?;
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
            array,
            columns,
            matrix: Arc::new(matrix),
            dense: None,
        });
        Ok(())
    }
}
