//! Recording a term's elements, and cutting them into blocks.

use std::sync::Arc;

use boundopt_core::Error;
use boundopt_core::sparse::Pattern;
use boundopt_core::sparse::memory::{Exhausted, Grow};

use super::Builder;
use crate::structure::{Formula, Role, Site};
use crate::term::{ABSENT, BLOCK, Data, Indices, Place, Slot, Term, regular_prefix};

/// A run of evenly spaced indices is worth a block of its own from this length on.
const SHORTEST_RUN: usize = 24;

/// Collects the elements of one term.
#[derive(Debug)]
pub struct Recorder {
    formula: &'static Formula,
    /// The target's space, then each slot's.
    spaces: Vec<usize>,
    /// The finished blocks: the target's rows, then each slot's indices.
    indices: Vec<Indices>,
    data: Vec<Data>,
    blocks: Vec<usize>,
    finished: usize,
    /// The elements that are in no block yet, one after another.
    pending: usize,
    pending_indices: Vec<u32>,
    pending_data: Vec<f64>,
    /// The elements that take no derivative by a slot, each with that slot.
    severed: Vec<(usize, usize)>,
}

impl Recorder {
    /// A term that adds to the first of `spaces`, and whose slots read the others.
    pub fn new(formula: &'static Formula, spaces: &[usize]) -> Self {
        Self {
            formula,
            spaces: spaces.to_vec(),
            indices: spaces.iter().map(|_| Indices::default()).collect(),
            data: formula.data.iter().map(|_| Data::default()).collect(),
            blocks: Vec::new(),
            finished: 0,
            pending: 0,
            pending_indices: Vec::new(),
            pending_data: Vec::new(),
            severed: Vec::new(),
        }
    }

    /// Adds an element: its row and the index of each slot, and its data.
    #[inline]
    pub fn push(&mut self, builder: &Builder, indices: &[u32], data: &[f64]) -> Result<(), Error> {
        if data.iter().any(|value| value.is_nan()) {
            return Err(self.not_a_number(builder, indices, data));
        }
        self.pending_indices.extend_from_slice(indices);
        self.pending_data.extend_from_slice(data);
        self.pending += 1;
        if self.pending == BLOCK {
            self.cut_block()
        } else {
            Ok(())
        }
    }

    /// Notes that data makes the next element independent of a slot.
    pub fn sever(&mut self, builder: &mut Builder, slot: usize) -> Result<(), Error> {
        builder.spare_unneeded_rows();
        self.severed
            .try_push((self.finished + self.pending, slot))
            .map_err(|exhausted| self.too_large(exhausted))
    }

    #[cold]
    fn too_large(&self, exhausted: Exhausted) -> Error {
        term_too_large(exhausted, &self.formula.site, self.finished + self.pending)
    }

    #[cold]
    fn not_a_number(&self, builder: &Builder, indices: &[u32], data: &[f64]) -> Error {
        let datum = data
            .iter()
            .position(|value| value.is_nan())
            .unwrap_or_default();
        let slots = self
            .spaces
            .iter()
            .copied()
            .zip(indices.iter().copied())
            .skip(1);
        builder.not_a_number(
            &self.formula.data[datum],
            &self.formula.site,
            self.finished + self.pending,
            slots,
        )
    }

    /// Moves the leading pending elements to a block, which ends where a long run ends or starts.
    fn cut_block(&mut self) -> Result<(), Error> {
        let width = self.spaces.len();
        let mut buffer: [u32; BLOCK] = [0; BLOCK];
        let mut length = self.pending;
        for column in 0..width {
            let indices = transpose(
                &self.pending_indices[column..],
                width,
                &mut buffer[..self.pending],
            );
            let run = regular_prefix(indices);
            if run >= SHORTEST_RUN || regular_prefix(&indices[run..]) >= SHORTEST_RUN {
                length = length.min(run);
            }
        }
        self.store(&mut buffer[..length])
            .map_err(|exhausted| self.too_large(exhausted))?;
        Pattern::check_size("a term", self.finished)
    }

    /// Makes a block of as many pending elements as `buffer` is long.
    fn store(&mut self, buffer: &mut [u32]) -> Result<(), Exhausted> {
        let width = self.spaces.len();
        let length = buffer.len();
        for (column, indices) in self.indices.iter_mut().enumerate() {
            indices.push(transpose(&self.pending_indices[column..], width, buffer))?;
        }
        let data_width = self.data.len();
        for (column, data) in self.data.iter_mut().enumerate() {
            data.push(
                self.pending_data[column..]
                    .iter()
                    .step_by(data_width)
                    .take(length)
                    .copied(),
            )?;
        }
        self.pending_indices.drain(..length * width);
        self.pending_data.drain(..length * data_width);
        self.pending -= length;
        self.finished += length;
        self.blocks.try_push(length)
    }

    /// Hands the term to the model.
    pub fn finish(mut self, builder: &mut Builder) -> Result<(), Error> {
        while self.pending > 0 {
            self.cut_block()?;
        }
        let mut columns = self.indices.into_iter().map(Arc::new);
        let rows: Arc<Indices> = columns.next().unwrap_or_default();
        // The builder sets each place, once it knows the sizes of all spaces.
        let place = Place {
            role: Role::Variable,
            offset: 0,
        };
        let slot = |(number, (indices, &space)): (usize, (Arc<Indices>, &usize))| {
            let mut targets = indices.clone();
            if self.severed.iter().any(|&(_, slot)| slot == number) {
                let mut severed = self
                    .severed
                    .iter()
                    .filter(|&&(_, slot)| slot == number)
                    .peekable();
                let mut elements = 0..;
                let target = |index: u32| {
                    let element = elements.next();
                    severed
                        .next_if(|&&(at, _)| Some(at) == element)
                        .map_or(index, |_| ABSENT)
                };
                targets = Arc::new(indices.mapped(&self.blocks, target)?);
            }
            Ok(Slot {
                space,
                place,
                indices,
                targets,
            })
        };
        let slots = columns
            .zip(&self.spaces[1..])
            .enumerate()
            .map(slot)
            .collect::<Result<_, Exhausted>>()?;
        let term = Term {
            formula: self.formula,
            blocks: self.blocks,
            rows,
            slots,
            data: self.data,
            dense: None,
        };
        builder.spaces[self.spaces[0]].terms.push(term);
        Ok(())
    }
}

/// The error for a term that has outgrown the memory at so many elements.
#[cold]
pub(super) fn term_too_large(exhausted: Exhausted, site: &Site, elements: usize) -> Error {
    exhausted.storing(format_args!(
        "the term {site}, with over {elements} elements,"
    ))
}

/// Fills `buffer` with every `width`-th index.
fn transpose<'a>(indices: &[u32], width: usize, buffer: &'a mut [u32]) -> &'a [u32] {
    for (out, element) in buffer.iter_mut().zip(indices.chunks(width)) {
        *out = element[0];
    }
    buffer
}
