//! One sweep over a term: run a kernel on each block, and add its outputs where they belong.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::columns::Span;
use super::loops::{self, Scaled, Weigh};
use super::schedule::Schedule;
use super::{Indices, Kernel, Room, Scratch, Sources, Term};
use crate::simd;

/// The kinds of array that a pass can add to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sink {
    Values,
    /// Derivatives by variables alone: a gradient, the direct part of a Jacobian, or `S`.
    Variables,
    /// Derivatives by intermediates alone: adjoints, the links of a Jacobian, or `W`.
    Intermediates,
    /// Second derivatives by an intermediate and a variable.
    Mixed,
}

/// The number of kinds of [`Sink`].
pub(super) const SINKS: usize = Sink::Mixed as usize + 1;

/// The array for each [`Sink`]. Those that a pass has no use for stay empty.
#[derive(Default)]
pub(crate) struct Sinks<'a> {
    pub(crate) values: &'a mut [f64],
    pub(crate) variables: &'a mut [f64],
    pub(crate) intermediates: &'a mut [f64],
    pub(crate) mixed: &'a mut [f64],
}

/// Numbers in a cache line, to which buffers are aligned.
pub(super) const LINE: usize = 8;

/// The way from one output of a kernel to its places in a sink.
#[derive(Debug)]
pub(crate) struct Destination {
    pub(crate) column: usize,
    pub(crate) sink: Sink,
    /// Added to each index.
    pub(crate) offset: usize,
    pub(crate) indices: Arc<Indices>,
    /// Whether it replaces what is there. Its indices must then [count up](Indices::counts_up).
    pub(crate) overwrites: bool,
}

/// The destinations of one sweep over one term, and the order in which blocks use them.
#[derive(Debug)]
pub(crate) struct Pass {
    destinations: Vec<Destination>,
    /// Present if threads can share the work.
    schedule: Option<Schedule>,
    room: Room,
}

/// What each row's outputs are multiplied by.
#[derive(Clone, Copy)]
pub(crate) struct Weights<'a> {
    pub(crate) rows: &'a [f64],
    /// Whether a weight of zero gives zero even where an output is NaN or infinite.
    pub(crate) zero_wins: bool,
}

/// Zeroes a sink, on several threads if it is long.
pub(crate) fn clear(sink: &mut [f64]) {
    /// Two megabytes: less is not worth a thread.
    const SHORTEST_PART: usize = 1 << 18;
    if sink.len() > 2 * SHORTEST_PART && rayon::current_num_threads() > 1 {
        let (first, second) = sink.split_at_mut(sink.len() / 2);
        rayon::join(|| clear(first), || clear(second));
    } else {
        sink.fill(0.0);
    }
}

/// Runs both, at once if there are threads.
pub(crate) fn join(first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
    if rayon::current_num_threads() > 1 {
        rayon::join(first, second);
    } else {
        first();
        second();
    }
}

fn aligned(buffer: &mut [f64]) -> &mut [f64] {
    let skip = buffer
        .as_ptr()
        .align_offset(LINE * size_of::<f64>())
        .min(LINE);
    &mut buffer[skip..]
}

/// A part of each sink, and where in the sink that part starts.
struct Windows<'a> {
    parts: [&'a mut [f64]; SINKS],
    starts: [usize; SINKS],
}

impl Windows<'_> {
    /// The numbers that a block of `length` elements overwrites.
    fn run(&mut self, destination: &Destination, block: usize, length: usize) -> &mut [f64] {
        let sink = destination.sink as usize;
        let first = destination.offset + destination.indices.get(block, 0) as usize;
        &mut self.parts[sink][first - self.starts[sink]..][..length]
    }

    fn split(&mut self, cuts: [usize; SINKS]) -> (Windows<'_>, Windows<'_>) {
        let mut before = Windows {
            parts: Default::default(),
            starts: self.starts,
        };
        let mut after = Windows {
            parts: Default::default(),
            starts: self.starts,
        };
        for (sink, part) in self.parts.iter_mut().enumerate() {
            let length = (cuts[sink] - self.starts[sink]).min(part.len());
            (before.parts[sink], after.parts[sink]) = part.split_at_mut(length);
            after.starts[sink] += length;
        }
        (before, after)
    }
}

/// What stays the same during one sweep.
struct Sweep<'a> {
    pass: &'a Pass,
    term: &'a Term,
    kernel: &'a Kernel,
    sources: &'a Sources<'a>,
    weights: Option<Weights<'a>>,
}

impl Pass {
    /// A pass that may be run with any of `kernels`.
    pub(crate) fn new(
        term: &Term,
        kernels: &[&Kernel],
        mut destinations: Vec<Destination>,
    ) -> Self {
        let schedule = Schedule::new(term, &mut destinations);
        let room = Room {
            buffer: kernels
                .iter()
                .map(|kernel| term.scratch(kernel))
                .max()
                .unwrap_or(0),
            partial_sums: schedule
                .as_ref()
                .map_or(0, |schedule| schedule.singles * term.blocks.len()),
            is_shared: schedule.is_some(),
            ..Room::default()
        };
        Self {
            destinations,
            schedule,
            room,
        }
    }

    pub(crate) fn room(&self) -> Room {
        self.room
    }

    pub(crate) fn adds_to(&self, sink: Sink) -> bool {
        self.destinations
            .iter()
            .any(|destination| destination.sink == sink)
    }

    /// Adds the outputs of `kernel` to `sinks`, each element's times the weight of its row.
    /// Destinations for outputs that this kernel lacks are passed over.
    pub(crate) fn run(
        &self,
        term: &Term,
        kernel: &Kernel,
        sources: &Sources<'_>,
        weights: Option<Weights<'_>>,
        sinks: Sinks<'_>,
        scratch: &mut Scratch,
    ) {
        if kernel.outputs == 0 {
            return;
        }
        let sweep = Sweep {
            pass: self,
            term,
            kernel,
            sources,
            weights,
        };
        let mut windows = Windows {
            parts: [
                sinks.values,
                sinks.variables,
                sinks.intermediates,
                sinks.mixed,
            ],
            starts: [0; SINKS],
        };
        let Some(schedule) = &self.schedule else {
            return sweep.blocks(
                0..term.blocks.len(),
                &mut windows,
                0,
                &mut [],
                aligned(&mut scratch.buffer),
            );
        };
        let partial_sums = &mut scratch.partial_sums[..self.room.partial_sums];
        partial_sums.fill(0.0);
        for phase in 0..2 {
            let chunks = phase..schedule.chunks();
            let sums = &mut partial_sums[schedule.blocks(phase).start * schedule.singles..];
            sweep.chunks(schedule, chunks, &mut windows, sums, &scratch.shared);
        }
        for (single, destination) in self.destinations[..schedule.singles].iter().enumerate() {
            if destination.column < kernel.outputs {
                let total = &mut windows.parts[destination.sink as usize]
                    [destination.offset + destination.indices.get(0, 0) as usize];
                for sum in partial_sums.iter().skip(single).step_by(schedule.singles) {
                    *total += sum;
                }
            }
        }
    }
}

impl Sweep<'_> {
    /// Runs every second chunk of a range, in parallel if there are threads. `sums` starts at
    /// the range's first block.
    fn chunks(
        &self,
        schedule: &Schedule,
        chunks: Range<usize>,
        windows: &mut Windows<'_>,
        sums: &mut [f64],
        buffers: &[Mutex<Vec<f64>>],
    ) {
        let count = chunks.len().div_ceil(2);
        if count == 1 {
            let blocks = schedule.blocks(chunks.start);
            // A pool with more threads than there are buffers has to allocate.
            return match buffers.iter().find_map(|buffer| buffer.try_lock().ok()) {
                Some(mut buffer) => self.blocks(
                    blocks,
                    windows,
                    schedule.singles,
                    sums,
                    aligned(&mut buffer),
                ),
                None => self.blocks(
                    blocks,
                    windows,
                    schedule.singles,
                    sums,
                    &mut vec![0.0; self.pass.room.buffer],
                ),
            };
        }
        let middle = chunks.start + count / 2 * 2;
        let (mut before, mut after) = windows.split(schedule.cuts(middle));
        let blocks_before = schedule.blocks(middle).start - schedule.blocks(chunks.start).start;
        let (sums_before, sums_after) = sums.split_at_mut(blocks_before * schedule.singles);
        let first = || {
            self.chunks(
                schedule,
                chunks.start..middle,
                &mut before,
                sums_before,
                buffers,
            )
        };
        let second = || {
            self.chunks(
                schedule,
                middle..chunks.end,
                &mut after,
                sums_after,
                buffers,
            )
        };
        join(first, second);
    }

    /// Runs consecutive blocks. The first `singles` destinations go to `sums`, one number a block.
    fn blocks(
        &self,
        blocks: Range<usize>,
        windows: &mut Windows<'_>,
        singles: usize,
        sums: &mut [f64],
        buffer: &mut [f64],
    ) {
        let width = self.term.width();
        for (done, block) in blocks.enumerate() {
            let common_weight = match (self.weights, self.term.rows.span(block)) {
                (None, _) => Some(1.0),
                (Some(weights), Span::Run { start, stride: 0 }) if width == 1 => {
                    Some(weights.rows[start as usize])
                }
                (Some(_), _) => None,
            };
            if common_weight == Some(0.0) && self.weights.is_some_and(|weights| weights.zero_wins) {
                for destination in self.pass.destinations.iter().filter(|it| it.overwrites) {
                    windows
                        .run(destination, block, self.term.blocks[block])
                        .fill(0.0);
                }
                continue;
            }
            let outputs = self.term.evaluate(self.kernel, block, self.sources, buffer);
            if let (None, Some(weights)) = (common_weight, self.weights) {
                for part in 0..width {
                    let weigh = Weigh(
                        self.term
                            .rows
                            .gather(block, &weights.rows[part..], outputs.spare),
                        weights.zero_wins,
                    );
                    for column in outputs
                        .columns
                        .chunks_mut(outputs.stride)
                        .skip(part)
                        .step_by(width)
                    {
                        simd::dispatch(&weigh, column);
                    }
                }
            }
            let weight = common_weight.unwrap_or(1.0);
            for (number, destination) in self.pass.destinations.iter().enumerate() {
                if destination.column >= self.kernel.outputs {
                    continue;
                }
                let values = outputs.column(destination.column);
                if number < singles {
                    sums[done * singles + number] = weight * loops::sum(values);
                } else if destination.overwrites {
                    let run = windows.run(destination, block, values.len());
                    simd::dispatch(&Scaled(weight, values), run);
                } else {
                    let shift = destination.offset as i64
                        - windows.starts[destination.sink as usize] as i64;
                    destination.indices.scatter(
                        block,
                        weight,
                        values,
                        windows.parts[destination.sink as usize],
                        shift,
                    );
                }
            }
        }
    }
}
