//! A term's indices and data, stored by column and compressed block by block.

use std::ops::Range;

use boundopt_core::sparse::memory::{Exhausted, Grow};

use super::loops::{AddScaled, Fill, Pick, add_spaced, sum};
use crate::simd;

/// The index of a slot in a branch that the data did not take. It reads 0 and takes no output.
pub const ABSENT: u32 = u32::MAX;

/// The indices of one block.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Span {
    Absent,
    /// `start + stride · element`.
    Run {
        start: u32,
        stride: i32,
    },
    /// Listed from this position on; some may be [`ABSENT`].
    Listed(usize),
}

/// One index for each element of a term.
#[derive(Debug, Default)]
pub(crate) struct Indices {
    spans: Vec<Span>,
    listed: Vec<u32>,
}

/// How many leading indices are present and evenly spaced, or else all absent.
pub(crate) fn regular_prefix(indices: &[u32]) -> usize {
    let [first, second, ..] = *indices else {
        return indices.len();
    };
    let stride = i64::from(second) - i64::from(first);
    if (first == ABSENT) != (second == ABSENT) || i32::try_from(stride).is_err() {
        return 1;
    }
    let continues = |pair: &[u32]| {
        i64::from(pair[1]) - i64::from(pair[0]) == stride
            && (pair[1] == ABSENT) == (first == ABSENT)
    };
    1 + indices
        .windows(2)
        .take_while(|pair| continues(pair))
        .count()
}

impl Indices {
    /// Appends a block of at least one element.
    pub(crate) fn push(&mut self, indices: &[u32]) -> Result<(), Exhausted> {
        let start = indices[0];
        let span = if regular_prefix(indices) < indices.len() {
            self.listed.try_extend(indices.iter().copied())?;
            Span::Listed(self.listed.len() - indices.len())
        } else if start == ABSENT {
            Span::Absent
        } else {
            let stride = indices
                .get(1)
                .map_or(0, |second| second.wrapping_sub(start) as i32);
            Span::Run { start, stride }
        };
        self.spans.try_push(span)
    }

    pub(crate) fn span(&self, block: usize) -> Span {
        self.spans[block]
    }

    /// The index that every element has, if there is one.
    pub(crate) fn single(&self) -> Option<u32> {
        let first = *self.spans.first()?;
        match first {
            Span::Run { start, stride: 0 } if self.spans.iter().all(|&span| span == first) => {
                Some(start)
            }
            _ => None,
        }
    }

    /// Whether the indices are 0, 1, 2 and so on, and more than one, for blocks of these lengths.
    pub(crate) fn counts_up(&self, blocks: &[usize]) -> bool {
        let mut next: usize = 0;
        let continues = |(&span, &length): (&Span, &usize)| {
            let start = next as u32;
            next += length;
            span == Span::Run {
                start,
                stride: i32::from(length > 1),
            }
        };
        self.spans.iter().zip(blocks).all(continues) && next > 1
    }

    pub(crate) fn get(&self, block: usize, element: usize) -> u32 {
        match self.spans[block] {
            Span::Absent => ABSENT,
            Span::Run { start, stride } => advance(start, stride, element),
            Span::Listed(from) => self.listed[from + element],
        }
    }

    /// Every index, for blocks of these lengths.
    pub(crate) fn iter(&self, blocks: &[usize]) -> impl Iterator<Item = u32> {
        let elements =
            |(block, &length): (usize, &usize)| (0..length).map(move |element| (block, element));
        blocks
            .iter()
            .enumerate()
            .flat_map(elements)
            .map(|(block, element)| self.get(block, element))
    }

    /// What `change` makes of each index, in order.
    pub(crate) fn mapped(
        &self,
        blocks: &[usize],
        change: impl FnMut(u32) -> u32,
    ) -> Result<Self, Exhausted> {
        let mut moved = Self::default();
        let mut all = self.iter(blocks).map(change);
        for &length in blocks {
            moved.push(&all.by_ref().take(length).collect::<Vec<u32>>())?;
        }
        Ok(moved)
    }

    /// Writes out a block's indices, each present one plus `offset`.
    pub(crate) fn read(&self, block: usize, offset: u32, out: &mut [u32]) {
        match self.spans[block] {
            Span::Absent => out.fill(ABSENT),
            Span::Run { start, stride } => {
                for (element, out) in out.iter_mut().enumerate() {
                    *out = advance(start + offset, stride, element);
                }
            }
            Span::Listed(from) => {
                for (out, index) in out.iter_mut().zip(&self.listed[from..]) {
                    *out = index.saturating_add(offset);
                }
            }
        }
    }

    /// The smallest range that holds a block's indices.
    pub(crate) fn extent(&self, block: usize, length: usize) -> Option<Range<usize>> {
        let (low, high) = match self.spans[block] {
            Span::Absent => return None,
            Span::Run { start, stride } => {
                let end = advance(start, stride, length - 1);
                (start.min(end), start.max(end))
            }
            Span::Listed(from) => {
                // An absent index is the largest, and wraps round to be the smallest end.
                let listed = self.listed[from..from + length].iter();
                let (low, end) = listed.fold((ABSENT, 0), |(low, end), &index| {
                    (low.min(index), index.wrapping_add(1).max(end))
                });
                (low, end.checked_sub(1)?)
            }
        };
        Some(low as usize..high as usize + 1)
    }

    /// A block's values in `source`: in place if they are consecutive, else copied to `buffer`.
    #[inline]
    pub(crate) fn gather<'a>(
        &self,
        block: usize,
        source: &'a [f64],
        buffer: &'a mut [f64],
    ) -> &'a [f64] {
        match self.spans[block] {
            Span::Run { start, stride: 1 } => return &source[start as usize..][..buffer.len()],
            Span::Run { start, stride: 0 } => simd::dispatch(&Fill(source[start as usize]), buffer),
            // Interleaved coordinates, in the plane and in space.
            Span::Run { start, stride: 2 } => {
                simd::dispatch(&Pick::<2>(&source[start as usize..]), buffer)
            }
            Span::Run { start, stride: 3 } => {
                simd::dispatch(&Pick::<3>(&source[start as usize..]), buffer)
            }
            Span::Run { start, stride } => {
                for (element, value) in buffer.iter_mut().enumerate() {
                    *value = source[advance(start, stride, element) as usize];
                }
            }
            Span::Listed(from) => {
                for (value, &index) in buffer.iter_mut().zip(&self.listed[from..]) {
                    *value = source.get(index as usize).copied().unwrap_or(0.0);
                }
            }
            Span::Absent => buffer.fill(0.0),
        }
        buffer
    }

    /// Copies a block's values in `source` to `buffer`, even if they are consecutive.
    pub(crate) fn copy(&self, block: usize, source: &[f64], buffer: &mut [f64]) {
        if let Span::Run { start, stride: 1 } = self.spans[block] {
            buffer.copy_from_slice(&source[start as usize..][..buffer.len()]);
        } else {
            self.gather(block, source, buffer);
        }
    }

    /// Adds `weight` times a block's `values` to `sink`, each at its index plus `shift`.
    #[inline]
    pub(crate) fn scatter(
        &self,
        block: usize,
        weight: f64,
        values: &[f64],
        sink: &mut [f64],
        shift: i64,
    ) {
        let place =
            |index: u32| usize::try_from((i64::from(index) + shift) as u64).unwrap_or(usize::MAX);
        match self.spans[block] {
            Span::Run { start, stride: 1 } => {
                simd::dispatch(
                    &AddScaled(weight, values),
                    &mut sink[place(start)..][..values.len()],
                );
            }
            Span::Run { start, stride: 0 } => sink[place(start)] += weight * sum(values),
            Span::Run { start, stride: 2 } => {
                add_spaced::<2>(weight, values, &mut sink[place(start)..])
            }
            Span::Run { start, stride: 3 } => {
                add_spaced::<3>(weight, values, &mut sink[place(start)..])
            }
            Span::Run { start, stride } => {
                let mut position = place(start);
                for value in values {
                    sink[position] += weight * value;
                    position = position.wrapping_add_signed(stride as isize);
                }
            }
            Span::Listed(from) => {
                for (value, &index) in values.iter().zip(&self.listed[from..]) {
                    if let Some(total) = sink.get_mut(place(index)) {
                        *total += weight * value;
                    }
                }
            }
            Span::Absent => {}
        }
    }
}

#[inline(always)]
fn advance(start: u32, stride: i32, element: usize) -> u32 {
    start.wrapping_add((stride as u32).wrapping_mul(element as u32))
}

/// The data of one block.
#[derive(Clone, Copy, Debug)]
enum Values {
    Same(f64),
    Listed(usize),
}

/// One number for each element of a term.
#[derive(Debug, Default)]
pub(crate) struct Data {
    spans: Vec<Values>,
    listed: Vec<f64>,
}

impl Data {
    /// Appends a block of at least one element.
    pub(crate) fn push(
        &mut self,
        values: impl Iterator<Item = f64> + Clone,
    ) -> Result<(), Exhausted> {
        let first = values.clone().next().unwrap_or(0.0);
        if values
            .clone()
            .all(|value| value.to_bits() == first.to_bits())
        {
            self.spans.try_push(Values::Same(first))
        } else {
            self.spans.try_push(Values::Listed(self.listed.len()))?;
            self.listed.try_extend(values)
        }
    }

    /// Copies a block's values to `buffer`.
    pub(crate) fn copy(&self, block: usize, buffer: &mut [f64]) {
        match self.spans[block] {
            Values::Same(value) => simd::dispatch(&Fill(value), buffer),
            Values::Listed(from) => buffer.copy_from_slice(&self.listed[from..][..buffer.len()]),
        }
    }

    /// A block's values: in place if they vary, else repeated in `buffer`.
    #[inline]
    pub(crate) fn gather<'a>(&'a self, block: usize, buffer: &'a mut [f64]) -> &'a [f64] {
        match self.spans[block] {
            Values::Same(value) => {
                simd::dispatch(&Fill(value), buffer);
                buffer
            }
            Values::Listed(from) => &self.listed[from..][..buffer.len()],
        }
    }
}
