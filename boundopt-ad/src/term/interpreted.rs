//! Kernels that are made at run time, as those of a model read from a file are.

use std::fmt::Debug;

use super::pass::LINE;
use super::{Kernel, Sources, Term};

/// Code that works on columns: a kernel's outputs, a spare one, its inputs, then temporaries.
pub trait Interpreted: Debug + Sync {
    /// The number of columns that it needs after the inputs.
    fn temporaries(&self) -> usize;

    /// Computes the outputs. It may overwrite the inputs.
    fn run(&self, columns: Columns, numbers: &mut [f64]);
}

/// How a block's columns lie in memory.
#[derive(Clone, Copy, Debug)]
pub struct Columns {
    /// The distance from one to the next.
    pub stride: usize,
    /// The number of elements.
    pub length: usize,
}

impl Columns {
    /// Each starts on a cache line, and those of a full block keep out of one cache set.
    pub(super) fn new(length: usize) -> Self {
        let stride = (length + 1).next_multiple_of(LINE);
        Self { stride, length }
    }

    /// The stride for a scalar kernel, whose one element may have very many outputs.
    pub(super) fn scalar_stride(length: usize) -> usize {
        if length < LINE {
            length
        } else {
            Self::new(length).stride
        }
    }

    /// The column of a kernel's first input.
    pub fn first_input(outputs: usize) -> usize {
        outputs + 1
    }
}

impl Term {
    /// Copies a block's inputs to their columns, and runs `code`, which is that of `kernel`.
    pub(super) fn interpret(
        &self,
        kernel: &Kernel,
        code: &dyn Interpreted,
        block: usize,
        sources: &Sources<'_>,
        numbers: &mut [f64],
    ) {
        let columns = Columns::new(self.blocks[block]);
        let inputs = &mut numbers[Columns::first_input(kernel.outputs) * columns.stride..];
        for (&input, column) in kernel.inputs.iter().zip(inputs.chunks_mut(columns.stride)) {
            self.copy_input(input, block, sources, &mut column[..columns.length]);
        }
        code.run(columns, numbers);
    }
}
