//! Terms: a formula, the indices and data of its elements, and the loops that evaluate them.

mod columns;
mod interpreted;
mod kernel;
mod loops;
mod pass;
mod recurrence;
mod schedule;
mod scratch;
mod steps;

use std::sync::Arc;

use boundopt_graph::MAX_VECTOR_INPUTS;

pub use columns::ABSENT;
pub(crate) use columns::{Data, Indices, regular_prefix};
pub use interpreted::{Columns, Interpreted};
pub(crate) use kernel::BLOCK;
pub use kernel::{Code, Element, Kernel};
pub(crate) use loops::AddScaled;
pub(crate) use pass::{Destination, Pass, Sink, Sinks, Weights, clear, join};
pub(crate) use recurrence::Recurrence;
pub(crate) use scratch::{Room, Scratch};

use crate::dense::Dense;
use crate::function::Functions;
use crate::structure::{Formula, Role};
use kernel::STRIDE;

/// A formula's elements, in blocks.
#[derive(Debug)]
pub(crate) struct Term {
    pub(crate) formula: &'static Formula,
    /// The number of elements in each block.
    pub(crate) blocks: Vec<usize>,
    /// The first row that each element adds to.
    pub(crate) rows: Arc<Indices>,
    pub(crate) slots: Vec<Slot>,
    pub(crate) data: Vec<Data>,
    pub(crate) dense: Option<Dense>,
}

/// An input that is read from a space.
#[derive(Debug)]
pub(crate) struct Slot {
    pub(crate) space: usize,
    pub(crate) place: Place,
    pub(crate) indices: Arc<Indices>,
    /// Where its derivatives go: the same indices, unless data makes some of no account.
    pub(crate) targets: Arc<Indices>,
}

/// Where a space's numbers are: the space's role picks the array, and they start at `offset`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub(crate) role: Role,
    pub(crate) offset: usize,
}

/// Everything that a kernel may read.
#[derive(Clone, Copy)]
pub(crate) struct Sources<'a> {
    pub(crate) variables: &'a [f64],
    pub(crate) parameters: &'a [f64],
    /// Intermediates, constraints and the objective.
    pub(crate) computed: &'a [f64],
    /// The weights of the rows that the term adds to, for a convex kernel.
    pub(crate) weights: &'a [f64],
    pub(crate) functions: &'a Functions,
}

impl<'a> Sources<'a> {
    #[inline]
    pub(crate) fn at(&self, place: Place) -> &'a [f64] {
        let array = match place.role {
            Role::Variable => self.variables,
            Role::Parameter => self.parameters,
            Role::Intermediate | Role::Constraint | Role::Objective => self.computed,
        };
        &array[place.offset..]
    }
}

enum Origin<'a> {
    Indexed(&'a Indices, &'a [f64]),
    Data(&'a Data),
}

/// A block's outputs, by column, and one spare column.
pub(crate) struct Outputs<'a> {
    columns: &'a mut [f64],
    spare: &'a mut [f64],
    stride: usize,
}

impl Outputs<'_> {
    #[inline]
    pub(crate) fn column(&self, column: usize) -> &[f64] {
        &self.columns[column * self.stride..][..self.spare.len()]
    }
}

impl Term {
    pub(crate) fn elements(&self) -> usize {
        self.blocks.iter().sum()
    }

    /// The number of consecutive rows that an element adds to.
    pub(crate) fn width(&self) -> usize {
        self.formula.value.outputs
    }

    pub(crate) fn reads(&self, space: usize) -> bool {
        self.slots.iter().any(|slot| slot.space == space)
    }

    /// Where an input is read: through indices, or from the term's data.
    #[inline]
    fn origin<'a>(&'a self, input: usize, sources: &Sources<'a>) -> Origin<'a> {
        match self.slots.get(input) {
            Some(slot) => Origin::Indexed(&slot.indices, sources.at(slot.place)),
            None => self
                .data
                .get(input - self.slots.len())
                .map_or(Origin::Indexed(&self.rows, sources.weights), Origin::Data),
        }
    }

    /// Copies one input of a block to `column`.
    fn copy_input(&self, input: usize, block: usize, sources: &Sources<'_>, column: &mut [f64]) {
        match self.origin(input, sources) {
            Origin::Indexed(indices, source) => indices.copy(block, source, column),
            Origin::Data(data) => data.copy(block, column),
        }
    }

    /// The room that `kernel` needs for any block.
    pub(crate) fn scratch(&self, kernel: &Kernel) -> usize {
        kernel.scratch(self.blocks.iter().copied().max().unwrap_or(0))
    }

    /// Runs `kernel` on one block.
    #[inline]
    pub(crate) fn evaluate<'a>(
        &self,
        kernel: &Kernel,
        block: usize,
        sources: &Sources<'_>,
        scratch: &'a mut [f64],
    ) -> Outputs<'a> {
        let length = self.blocks[block];
        let stride = match kernel.code {
            Code::Vector(_) | Code::Recurrent { .. } => STRIDE,
            Code::Scalar(_) => Columns::scalar_stride(length),
            Code::Interpreted(code) => {
                self.interpret(kernel, code, block, sources, scratch);
                Columns::new(length).stride
            }
        };
        let (columns, rest) = scratch.split_at_mut(kernel.outputs * stride);
        let (spare, buffers) = rest.split_at_mut(stride);
        match kernel.code {
            Code::Vector(code) | Code::Recurrent { block: code, .. } => {
                let mut inputs: [&[f64]; MAX_VECTOR_INPUTS] = [&[]; MAX_VECTOR_INPUTS];
                for ((column, &input), buffer) in inputs
                    .iter_mut()
                    .zip(kernel.inputs)
                    .zip(buffers.chunks_mut(STRIDE))
                {
                    *column = match self.origin(input, sources) {
                        Origin::Indexed(indices, source) => {
                            indices.gather(block, source, &mut buffer[..length])
                        }
                        Origin::Data(data) => data.gather(block, &mut buffer[..length]),
                    };
                }
                code(&inputs, length, columns);
            }
            Code::Interpreted(_) => {}
            Code::Scalar(code) => {
                let (gathered, rest) = buffers.split_at_mut(kernel.inputs.len() * stride);
                let (inputs, outputs) = rest.split_at_mut(kernel.inputs.len());
                for (&input, column) in kernel.inputs.iter().zip(gathered.chunks_mut(stride)) {
                    self.copy_input(input, block, sources, &mut column[..length]);
                }
                for element in 0..length {
                    for (column, value) in inputs.iter_mut().enumerate() {
                        *value = gathered[column * stride + element];
                    }
                    code(inputs, &mut outputs[..kernel.outputs], sources.functions);
                    for (column, &value) in outputs[..kernel.outputs].iter().enumerate() {
                        columns[column * stride + element] = value;
                    }
                }
            }
        }
        Outputs {
            columns,
            spare: &mut spare[..length],
            stride,
        }
    }
}
