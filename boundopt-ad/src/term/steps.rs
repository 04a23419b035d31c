//! The loop that runs a kernel over elements which read what earlier ones have added.

use std::ops::Range;

use super::ABSENT;
use super::kernel::{BLOCK, Element};

/// Consecutive elements of one block. Every column is [`BLOCK`] long.
#[derive(Debug)]
pub struct Steps<'a> {
    /// A column for each input. Those that read the term's own space are not filled.
    pub(super) numbers: &'a [f64],
    /// The rows, then the indices of each slot that reads that space.
    pub(super) indices: &'a [u32],
    /// For each input, its column of indices if it is such a slot, and else 0.
    pub(super) columns: &'a [usize],
    pub(super) elements: Range<usize>,
}

impl Steps<'_> {
    /// Fills an element's inputs.
    pub(super) fn read(&self, element: usize, values: &[f64], inputs: &mut [f64]) {
        for (at, (input, &column)) in inputs.iter_mut().zip(self.columns).enumerate() {
            *input = match column {
                0 => self.numbers[at * BLOCK + element],
                _ => values
                    .get(self.indices[column * BLOCK + element] as usize)
                    .copied()
                    .unwrap_or(0.0),
            };
        }
    }

    /// Adds an element's outputs to its rows.
    pub(super) fn add(&self, element: usize, outputs: &[f64], values: &mut [f64]) {
        for (value, output) in values[self.indices[element] as usize..]
            .iter_mut()
            .zip(outputs)
        {
            *value += output;
        }
    }
}

/// Adds the outputs of `E` to `values`. A step mostly reads the row that the last one wrote, and
/// holding on to that spares it the way through memory, which is slower than most formulas.
#[allow(clippy::needless_range_loop)]
pub(super) fn run_steps<E: Element<I, O>, const I: usize, const O: usize>(
    steps: &Steps<'_>,
    values: &mut [f64],
) {
    let (Some(numbers), Some(columns)) = (
        steps.numbers.as_chunks::<BLOCK>().0.first_chunk::<I>(),
        steps.columns.first_chunk::<I>(),
    ) else {
        return;
    };
    let all_indices = steps.indices.as_chunks::<BLOCK>().0;
    let rows = &all_indices[0];
    let indices = columns.map(|column| &all_indices[column]);
    let mut last_row = ABSENT - 1;
    let mut last = 0.0;
    for element in steps.elements.start..steps.elements.end.min(BLOCK) {
        let mut inputs = [0.0; I];
        for k in 0..I {
            inputs[k] = if columns[k] == 0 {
                numbers[k][element]
            } else if O == 1 && indices[k][element] == last_row {
                last
            } else {
                values
                    .get(indices[k][element] as usize)
                    .copied()
                    .unwrap_or(0.0)
            };
        }
        let (outputs, _) = E::evaluate::<true>(inputs);
        last_row = rows[element];
        for (value, output) in values[last_row as usize..][..O].iter_mut().zip(outputs) {
            *value += output;
            last = *value;
        }
    }
}
