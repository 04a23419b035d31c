//! A space whose rows read earlier rows of its own.
//!
//! Values must be computed row after row, and adjoints passed back the same way. All else is done
//! by block, as for any term: gathering the other inputs, and every derivative.

use std::ops::Range;
use std::sync::Arc;

use boundopt_core::sparse::memory::{self, Exhausted, Grow};

use super::kernel::BLOCK;
use super::steps::Steps;
use super::{ABSENT, Code, Indices, Room, Scratch, Slot, Sources, Term};
use crate::structure::View;

/// The order in which to compute the elements of the terms that read their own space.
#[derive(Debug)]
pub(crate) struct Recurrence {
    linked: Vec<Linked>,
    runs: Vec<Run>,
}

/// A term that reads its own space.
#[derive(Debug)]
struct Linked {
    /// Its place among the space's terms.
    term: usize,
    /// The slots that read the space.
    slots: Vec<usize>,
    /// For each input of the value's kernel, its column of indices if it is such a slot, else 0.
    columns: Vec<usize>,
    /// The slopes by those slots, in each [`View`].
    links: [Vec<Link>; 2],
}

/// The slope of one part of a term's value by a slot that reads the space.
#[derive(Clone, Copy, Debug)]
struct Link {
    part: usize,
    /// The slot's column of indices.
    column: usize,
    output: usize,
}

/// Consecutive elements of one block.
#[derive(Debug)]
struct Run {
    linked: u32,
    block: u32,
    elements: Range<u16>,
}

/// The block of one term that is being worked through.
#[derive(Debug, Default)]
pub(super) struct Cursor {
    block: Option<u32>,
    /// The inputs or the slopes, by column.
    numbers: Vec<f64>,
    stride: usize,
    /// Columns of [`BLOCK`]: the rows, then each slot that reads the space.
    indices: Vec<u32>,
}

impl Cursor {
    pub(super) fn new(numbers: usize, indices: usize) -> Self {
        Self {
            numbers: vec![0.0; numbers],
            indices: vec![0; indices],
            ..Self::default()
        }
    }

    pub(super) fn reset(&mut self) {
        self.block = None;
    }

    /// Moves to a block. If that is another than before, its numbers are yet to be filled.
    #[inline]
    fn moves_to(
        &mut self,
        block: u32,
        linked: &Linked,
        term: &Term,
        indices: fn(&Slot) -> &Arc<Indices>,
    ) -> bool {
        let moves = self.block.replace(block) != Some(block);
        if moves {
            let slots = linked.slots.iter().map(|&slot| indices(&term.slots[slot]));
            for (indices, column) in [&term.rows]
                .into_iter()
                .chain(slots)
                .zip(self.indices.chunks_mut(BLOCK))
            {
                indices.read(
                    block as usize,
                    0,
                    &mut column[..term.blocks[block as usize]],
                );
            }
        }
        moves
    }
}

impl Recurrence {
    /// The order for the terms of `space`, none of which reads its own row or a later one.
    pub(crate) fn new(space: usize, terms: &[Term]) -> Result<Self, Exhausted> {
        let mut linked = Vec::new();
        let mut elements: Vec<(u32, Run)> = Vec::new();
        for (place, term) in terms
            .iter()
            .enumerate()
            .filter(|(_, term)| term.reads(space))
        {
            for (block, &length) in term.blocks.iter().enumerate() {
                elements.try_extend((0..length as u16).map(|element| {
                    let run = Run {
                        linked: linked.len() as u32,
                        block: block as u32,
                        elements: element..element + 1,
                    };
                    (term.rows.get(block, usize::from(element)), run)
                }))?;
            }
            let slots: Vec<usize> = (0..term.slots.len())
                .filter(|&slot| term.slots[slot].space == space)
                .collect();
            let column = |input: &usize| {
                slots
                    .iter()
                    .position(|slot| slot == input)
                    .map_or(0, |at| at + 1)
            };
            let columns = term.formula.value.inputs.iter().map(column).collect();
            let links = [View::Variables, View::WithParameters].map(|view| {
                let first = term.formula.derivatives(view).first.iter();
                let link = |&[slot, output]: &[usize; 2]| Link {
                    part: output % term.width(),
                    column: column(&slot),
                    output,
                };
                first.map(link).filter(|link| link.column != 0).collect()
            });
            linked.push(Linked {
                term: place,
                slots,
                columns,
                links,
            });
        }
        memory::sort_by_key(&mut elements, |&(row, _)| row)?;
        let mut runs: Vec<Run> = Vec::new();
        for (_, next) in elements {
            match runs.last_mut() {
                Some(run)
                    if (run.linked, run.block, run.elements.end)
                        == (next.linked, next.block, next.elements.start) =>
                {
                    run.elements.end += 1;
                }
                _ => runs.try_push(next)?,
            }
        }
        Ok(Self { linked, runs })
    }

    pub(crate) fn room(&self, terms: &[Term], view: View) -> Room {
        let room = |linked: &Linked| {
            let term = &terms[linked.term];
            let value = &term.formula.value;
            let forward = value.inputs.len() * (BLOCK + 1) + value.outputs;
            let backward = term.scratch(term.formula.derivatives(view).gradient_kernel());
            Room {
                cursors: self.linked.len(),
                cursor_numbers: forward.max(backward),
                cursor_indices: (1 + linked.slots.len()) * BLOCK,
                ..Room::default()
            }
        };
        self.linked
            .iter()
            .map(room)
            .fold(Room::default(), Room::and)
    }

    /// Adds the linked terms to `values`, which hold the others.
    pub(crate) fn forward(
        &self,
        terms: &[Term],
        sources: &Sources<'_>,
        values: &mut [f64],
        scratch: &mut Scratch,
    ) {
        let cursors = scratch.cursors();
        for run in &self.runs {
            let linked = &self.linked[run.linked as usize];
            let cursor = &mut cursors[run.linked as usize];
            let term = &terms[linked.term];
            let kernel = &term.formula.value;
            if cursor.moves_to(run.block, linked, term, |slot| &slot.indices) {
                let block = run.block as usize;
                let inputs = kernel
                    .inputs
                    .iter()
                    .zip(&linked.columns)
                    .zip(cursor.numbers.chunks_mut(BLOCK));
                for ((&input, _), numbers) in inputs.filter(|&((_, &column), _)| column == 0) {
                    term.copy_input(input, block, sources, &mut numbers[..term.blocks[block]]);
                }
            }
            let (numbers, spare) = cursor.numbers.split_at_mut(kernel.inputs.len() * BLOCK);
            let steps = Steps {
                numbers,
                indices: &cursor.indices,
                columns: &linked.columns,
                elements: run.elements.start.into()..run.elements.end.into(),
            };
            match kernel.code {
                Code::Recurrent { steps: code, .. } => code(&steps, values),
                Code::Scalar(code) => {
                    let (inputs, outputs) = spare[..kernel.inputs.len() + kernel.outputs]
                        .split_at_mut(kernel.inputs.len());
                    for element in steps.elements.clone() {
                        steps.read(element, values, inputs);
                        code(inputs, outputs, sources.functions);
                        steps.add(element, outputs, values);
                    }
                }
                _ => unreachable!(
                    "the value of a term inside a recurrence has code for single steps"
                ),
            }
        }
    }

    /// Completes the space's `adjoints` with what each row passes back to earlier ones.
    pub(crate) fn backward(
        &self,
        terms: &[Term],
        view: View,
        sources: &Sources<'_>,
        adjoints: &mut [f64],
        zero_wins: bool,
        scratch: &mut Scratch,
    ) {
        let cursors = scratch.cursors();
        for run in self.runs.iter().rev() {
            let linked = &self.linked[run.linked as usize];
            let cursor = &mut cursors[run.linked as usize];
            let term = &terms[linked.term];
            let derivatives = term.formula.derivatives(view);
            if cursor.moves_to(run.block, linked, term, |slot| &slot.targets) {
                let kernel = derivatives.gradient_kernel();
                cursor.stride = term
                    .evaluate(kernel, run.block as usize, sources, &mut cursor.numbers)
                    .stride;
            }
            let links = &linked.links[view as usize];
            let elements = usize::from(run.elements.start)..usize::from(run.elements.end);
            if let [link] = links[..]
                && term.width() == 1
            {
                cursor.pass_back_one(link, elements, adjoints, zero_wins);
                continue;
            }
            for element in elements.rev() {
                for link in links {
                    let weight = adjoints[cursor.indices[element] as usize + link.part];
                    let index = cursor.indices[link.column * BLOCK + element];
                    if index != ABSENT && !(zero_wins && weight == 0.0) {
                        adjoints[index as usize] +=
                            weight * cursor.numbers[link.output * cursor.stride + element];
                    }
                }
            }
        }
    }
}

impl Cursor {
    /// The same for a single link. The adjoint that one step writes is mostly what the next reads,
    /// and holding on to it spares each step the way through memory.
    fn pass_back_one(
        &self,
        link: Link,
        elements: Range<usize>,
        adjoints: &mut [f64],
        zero_wins: bool,
    ) {
        let rows = &self.indices[elements.clone()];
        let indices = &self.indices[link.column * BLOCK..][elements.clone()];
        let slopes = &self.numbers[link.output * self.stride..][elements];
        let mut written = ABSENT;
        let mut adjoint = 0.0;
        for ((&row, &index), slope) in rows.iter().zip(indices).zip(slopes).rev() {
            if row != written {
                std::hint::cold_path();
                adjoint = adjoints[row as usize];
            }
            written = ABSENT;
            if let Some(earlier) = adjoints.get_mut(index as usize)
                && !(zero_wins && adjoint == 0.0)
            {
                adjoint = *earlier + adjoint * slope;
                *earlier = adjoint;
                written = index;
            }
        }
    }
}
