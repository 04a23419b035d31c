//! Generated straight-line code, and the loop that runs it over a block of elements.

use std::marker::PhantomData;

use super::steps::{Steps, run_steps};
use super::{Columns, Interpreted};
use crate::function::Functions;
use crate::simd::{self, Job};

/// The most elements in a block: a dozen columns of this length fit a 32 KB cache.
pub(crate) const BLOCK: usize = 256;

/// The distance between a block's columns. The extra cache line keeps them out of one cache set.
pub(crate) const STRIDE: usize = BLOCK + 8;

/// Code for some outputs of a formula.
#[derive(Debug)]
pub struct Kernel {
    /// Which of the formula's inputs it reads.
    pub inputs: &'static [usize],
    /// How many numbers it writes for each element.
    pub outputs: usize,
    /// The code.
    pub code: Code,
}

/// The ways to run a kernel.
#[derive(Clone, Copy, Debug)]
pub enum Code {
    /// One call an element: for a formula outside any loop, a very long one, or one that calls
    /// the user's functions.
    Scalar(fn(&[f64], &mut [f64], &Functions)),
    /// One call a block.
    Vector(fn(&[&[f64]], usize, &mut [f64])),
    /// The same, with code for elements that read what earlier ones have added.
    Recurrent {
        /// The code for a block.
        block: fn(&[&[f64]], usize, &mut [f64]),
        /// The code for one element after another, which adds to the values of their space.
        steps: fn(&Steps<'_>, &mut [f64]),
    },
    /// One call a block, of code that was made at run time.
    Interpreted(&'static dyn Interpreted),
}

impl Kernel {
    /// The kernel of a formula with no such derivatives.
    pub const EMPTY: Self = Self {
        inputs: &[],
        outputs: 0,
        code: Code::Scalar(|_, _, _| ()),
    };

    /// The kernel that runs `E` on these of a formula's inputs.
    pub const fn vector<E: Element<I, O>, const I: usize, const O: usize>(
        inputs: &'static [usize; I],
    ) -> Self {
        Self {
            inputs,
            outputs: O,
            code: Code::Vector(run_block::<E, I, O>),
        }
    }

    /// The same for the value of a formula that may stand in a recurrence.
    pub const fn recurrent<E: Element<I, O>, const I: usize, const O: usize>(
        inputs: &'static [usize; I],
    ) -> Self {
        let code = Code::Recurrent {
            block: run_block::<E, I, O>,
            steps: run_steps::<E, I, O>,
        };
        Self {
            inputs,
            outputs: O,
            code,
        }
    }

    /// The room that a block of `length` elements needs, with a column for weights.
    pub(crate) fn scratch(&self, length: usize) -> usize {
        let columns = self.inputs.len() + self.outputs;
        match self.code {
            Code::Scalar(_) => columns + (columns + 1) * Columns::scalar_stride(length),
            Code::Vector(_) | Code::Recurrent { .. } => (columns + 1) * STRIDE,
            Code::Interpreted(code) => {
                (columns + 1 + code.temporaries()) * Columns::new(length).stride
            }
        }
    }
}

/// A formula with `I` inputs and `O` outputs.
pub trait Element<const I: usize, const O: usize> {
    /// Whether it takes sines or cosines. If not, the careful code is never compiled.
    const HAS_ANGLES: bool = false;

    /// The outputs of one element, and whether they must be computed again, `CAREFUL`ly: an
    /// angle is too large for the code that vectorises.
    fn evaluate<const CAREFUL: bool>(inputs: [f64; I]) -> ([f64; O], bool);
}

/// Evaluates `length` elements, whose inputs are columns, into columns of `outputs`.
fn run_block<E: Element<I, O>, const I: usize, const O: usize>(
    inputs: &[&[f64]],
    length: usize,
    outputs: &mut [f64],
) {
    if let Some(inputs) = inputs.first_chunk::<I>() {
        simd::dispatch(
            &Loop::<E, I, O> {
                inputs,
                length,
                element: PhantomData,
            },
            outputs,
        );
    }
}

struct Loop<'a, E, const I: usize, const O: usize> {
    inputs: &'a [&'a [f64]; I],
    length: usize,
    element: PhantomData<E>,
}

impl<E: Element<I, O>, const I: usize, const O: usize> Job for Loop<'_, E, I, O> {
    #[inline(always)]
    fn run(&self, out: &mut [f64]) {
        let needs_care = self.sweep::<false>(out);
        if E::HAS_ANGLES && needs_care {
            self.sweep_carefully(out);
        }
    }
}

impl<E: Element<I, O>, const I: usize, const O: usize> Loop<'_, E, I, O> {
    // Plain indexed loops, with every length settled beforehand, are what the vectoriser needs.
    #[allow(clippy::needless_range_loop)]
    #[inline(always)]
    fn sweep<const CAREFUL: bool>(&self, out: &mut [f64]) -> bool {
        let length = self.length.min(BLOCK);
        let out = &mut out[..O * STRIDE];
        let mut columns = *self.inputs;
        for k in 0..I {
            columns[k] = &columns[k][..length];
        }
        let mut needs_care: u64 = 0;
        let mut element: usize = 0;
        while element < length {
            let mut inputs = [0.0; I];
            for k in 0..I {
                inputs[k] = columns[k][element];
            }
            let (outputs, is_doubtful) = E::evaluate::<CAREFUL>(inputs);
            for k in 0..O {
                out[k * STRIDE + element] = outputs[k];
            }
            needs_care |= u64::from(is_doubtful);
            element += 1;
        }
        needs_care != 0
    }

    #[cold]
    #[inline(never)]
    fn sweep_carefully(&self, out: &mut [f64]) {
        self.sweep::<true>(out);
    }
}
