//! How threads share a term, in a way that their number cannot change the result.
//!
//! The blocks are cut into chunks such that a chunk and the next but one write to separate,
//! ascending parts of each sink. All even chunks run, then all odd ones, and one thread keeps to
//! the same order. An output that always goes to the same number, as the objective's value and a
//! scalar variable's slope do, is kept block by block and added up at the end. A term whose
//! writes are scattered has no such cut, and runs on one thread.

use std::ops::Range;

use super::pass::SINKS;
use super::{Destination, Term};

/// Below this many elements, waking a thread costs more than it saves.
const FEWEST_ELEMENTS: usize = 100_000;

/// That holds for an element of up to so many slots and destinations, and so many nanoseconds of
/// arithmetic. A larger one counts as several.
const SMALL_SIZE: usize = 6;
const SMALL_COST: usize = 24;

/// Blocks of small elements in a chunk, at least.
const SMALLEST_CHUNK: usize = 32;

/// Chunks in a schedule, at least: two for each phase.
const FEWEST_CHUNKS: usize = 4;

#[derive(Debug)]
pub(super) struct Schedule {
    /// How many of the leading destinations have a single destination.
    pub(super) singles: usize,
    blocks: usize,
    blocks_in_chunk: usize,
    /// For each chunk and sink, the lowest index that it or any later chunk writes.
    cuts: Vec<[usize; SINKS]>,
}

/// The lowest index written in each sink, and one past the highest.
#[derive(Clone, Copy)]
struct Extent {
    low: [usize; SINKS],
    high: [usize; SINKS],
}

impl Extent {
    const EMPTY: Self = Self {
        low: [usize::MAX; SINKS],
        high: [0; SINKS],
    };

    fn include(&mut self, sink: usize, range: Range<usize>) {
        self.low[sink] = self.low[sink].min(range.start);
        self.high[sink] = self.high[sink].max(range.end);
    }

    fn join(mut self, other: &Self) -> Self {
        for sink in 0..SINKS {
            self.include(sink, other.low[sink]..other.high[sink]);
        }
        self
    }
}

impl Schedule {
    /// Finds a schedule, and moves the destinations with a single destination to the front.
    pub(super) fn new(term: &Term, destinations: &mut [Destination]) -> Option<Self> {
        let by_size = (term.slots.len() + destinations.len()) / SMALL_SIZE;
        let by_cost = term.formula.by_variables.costs[0] / SMALL_COST;
        let weight = by_size.max(by_cost).max(1);
        if weight * term.elements() < FEWEST_ELEMENTS {
            return None;
        }
        destinations.sort_by_cached_key(|destination| destination.indices.single().is_none());
        let singles =
            destinations.partition_point(|destination| destination.indices.single().is_some());
        let mut extents = vec![Extent::EMPTY; term.blocks.len()];
        for destination in &destinations[singles..] {
            for (block, extent) in extents.iter_mut().enumerate() {
                if let Some(range) = destination.indices.extent(block, term.blocks[block]) {
                    extent.include(
                        destination.sink as usize,
                        range.start + destination.offset..range.end + destination.offset,
                    );
                }
            }
        }
        std::iter::successors(Some(SMALLEST_CHUNK.div_ceil(weight)), |size| Some(2 * size))
            .take_while(|&size| extents.len().div_ceil(size) >= FEWEST_CHUNKS)
            .find_map(|size| {
                Some(Self {
                    singles,
                    blocks: extents.len(),
                    blocks_in_chunk: size,
                    cuts: cuts(&extents, size)?,
                })
            })
    }

    pub(super) fn chunks(&self) -> usize {
        self.cuts.len()
    }

    pub(super) fn blocks(&self, chunk: usize) -> Range<usize> {
        chunk * self.blocks_in_chunk..self.blocks.min((chunk + 1) * self.blocks_in_chunk)
    }

    pub(super) fn cuts(&self, chunk: usize) -> [usize; SINKS] {
        self.cuts[chunk]
    }
}

/// The cuts for chunks of `size` blocks, if each chunk keeps below the cut of the next but one.
fn cuts(extents: &[Extent], size: usize) -> Option<Vec<[usize; SINKS]>> {
    let chunks: Vec<Extent> = extents
        .chunks(size)
        .map(|blocks| blocks.iter().fold(Extent::EMPTY, Extent::join))
        .collect();
    let mut cuts: Vec<[usize; SINKS]> = Vec::with_capacity(chunks.len());
    let mut later = Extent::EMPTY;
    for chunk in chunks.iter().rev() {
        later = later.join(chunk);
        cuts.push(later.low);
    }
    cuts.reverse();
    let is_apart = |(chunk, cut): (&Extent, &[usize; SINKS])| {
        (0..SINKS).all(|sink| chunk.high[sink] <= cut[sink])
    };
    chunks.iter().zip(&cuts[2..]).all(is_apart).then_some(cuts)
}
