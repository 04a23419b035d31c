//! How threads share a term, in a way that their number cannot change the result.
//!
//! The blocks are cut into chunks such that a chunk and the next but one write to separate,
//! ascending parts of each sink. All even chunks run, then all odd ones, and one thread keeps to
//! the same order. An output that always goes to the same number, as the objective's value and a
//! scalar variable's slope do, is kept block by block and added up at the end. A term whose
//! writes are scattered has no such cut, and runs on one thread.

use std::ops::Range;

use super::pass::SINKS;
use super::{Outlet, Term};

/// Below this many elements, waking a thread costs more than it saves.
const FEWEST_ELEMENTS: usize = 100_000;

/// Blocks in a chunk, at least.
const SMALLEST_CHUNK: usize = 32;

/// Chunks in a schedule, at least: two for each phase.
const FEWEST_CHUNKS: usize = 4;

#[derive(Debug)]
pub(super) struct Schedule {
    /// How many of the leading outlets have a single destination.
    pub(super) singles: usize,
    blocks: usize,
    blocks_in_chunk: usize,
    /// For each chunk and sink, the lowest index that it or any later chunk writes.
    cuts: Vec<[usize; SINKS]>,
}

/// The lowest index written in each sink, and one past the highest.
#[derive(Clone, Copy)]
struct Hull {
    low: [usize; SINKS],
    high: [usize; SINKS],
}

impl Hull {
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
    /// Finds a schedule, and moves the outlets with a single destination to the front.
    pub(super) fn new(term: &Term, outlets: &mut [Outlet]) -> Option<Self> {
        if term.elements() < FEWEST_ELEMENTS {
            return None;
        }
        outlets.sort_by_cached_key(|outlet| outlet.indices.single().is_none());
        let singles = outlets.partition_point(|outlet| outlet.indices.single().is_some());
        let mut hulls = vec![Hull::EMPTY; term.blocks.len()];
        for outlet in &outlets[singles..] {
            for (block, hull) in hulls.iter_mut().enumerate() {
                if let Some(range) = outlet.indices.hull(block, term.blocks[block]) {
                    hull.include(
                        outlet.sink,
                        range.start + outlet.offset..range.end + outlet.offset,
                    );
                }
            }
        }
        std::iter::successors(Some(SMALLEST_CHUNK), |size| Some(2 * size))
            .take_while(|&size| hulls.len().div_ceil(size) >= FEWEST_CHUNKS)
            .find_map(|size| {
                Some(Self {
                    singles,
                    blocks: hulls.len(),
                    blocks_in_chunk: size,
                    cuts: cuts(&hulls, size)?,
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
fn cuts(hulls: &[Hull], size: usize) -> Option<Vec<[usize; SINKS]>> {
    let chunks: Vec<Hull> = hulls
        .chunks(size)
        .map(|blocks| blocks.iter().fold(Hull::EMPTY, Hull::join))
        .collect();
    let mut cuts: Vec<[usize; SINKS]> = Vec::with_capacity(chunks.len());
    let mut later = Hull::EMPTY;
    for chunk in chunks.iter().rev() {
        later = later.join(chunk);
        cuts.push(later.low);
    }
    cuts.reverse();
    let is_apart = |(chunk, cut): (&Hull, &[usize; SINKS])| {
        (0..SINKS).all(|sink| chunk.high[sink] <= cut[sink])
    };
    chunks.iter().zip(&cuts[2..]).all(is_apart).then_some(cuts)
}
