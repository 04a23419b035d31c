//! The left-looking supernodal factorization (Ng and Peyton, SIAM J. Sci. Comput. 14, 1993).
//!
//! It fills faer's structure, and faer solves with the result. faer's own would share only its dense
//! kernels among threads, and would cut them by the number of threads.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::matmul::matmul;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::sparse::SymbolicSparseColMatRef;
use faer::{Accum, MatMut, MatRef, Par};

use super::schedule::{Schedule, Structure, Update, columns};
use crate::linalg::{NEVER, tiles};
use crate::parallel::join;

/// An update is formed for so many columns at a time, so that little of it is above the diagonal.
const STRIP: usize = 96;

pub(super) struct Supernodal {
    schedule: Schedule,
    /// As [`Schedule::independent_parts`].
    parts: [usize; 2],
    /// The position in the factor of each entry of the matrix.
    slots: Vec<usize>,
    rooms: [Room; 2],
}

/// One thread's workspace.
struct Room {
    /// For each row of the supernode at work, its place there.
    places: Vec<u32>,
    /// A strip of an update, and the places of its rows.
    strip: Vec<f64>,
    targets: Vec<u32>,
    scratch: MemBuffer,
}

/// The finished supernodes that one at work may need, which begin at this `offset` of the factor.
#[derive(Clone, Copy)]
struct Earlier<'a> {
    structure: &'a Structure,
    values: &'a [f64],
    offset: usize,
}

impl Supernodal {
    /// For a matrix whose lower triangle has this `pattern`, and whose row `i` is the factor's `order[i]`.
    pub(super) fn new(
        structure: &Structure,
        pattern: SymbolicSparseColMatRef<'_, u32>,
        order: impl Fn(usize) -> usize,
    ) -> Self {
        let mut owners: Vec<u32> = vec![0; structure.ncols()];
        for node in 0..structure.n_supernodes() {
            owners[columns(structure, node)].fill(node as u32);
        }
        let slot = |a: usize, b: usize| {
            let (row, column) = (a.max(b), a.min(b));
            let node = owners[column] as usize;
            let own = columns(structure, node);
            let below = structure.supernode(node).pattern();
            let place = match row < own.end {
                true => row - own.start,
                false => own.len() + below.partition_point(|&other| (other as usize) < row),
            };
            span(structure, node).start + (column - own.start) * (own.len() + below.len()) + place
        };
        let entries =
            (0..pattern.ncols()).flat_map(|j| pattern.row_idx_of_col(j).map(move |i| (i, j)));
        let schedule = Schedule::new(structure, &owners);
        let [rows, largest] = schedule.largest;
        let room = || Room {
            places: vec![0; structure.ncols()],
            strip: vec![0.0; largest.min(rows * STRIP)],
            targets: Vec::with_capacity(rows),
            scratch: tiles::scratch(structure.ncols()),
        };
        Self {
            parts: schedule.independent_parts(),
            slots: entries.map(|(i, j)| slot(order(i), order(j))).collect(),
            rooms: [room(), room()],
            schedule,
        }
    }

    /// Overwrites `factor` with that of the matrix with these `values`. Says whether it has one.
    pub(super) fn factorize(
        &mut self,
        structure: &Structure,
        values: &[f64],
        factor: &mut [f64],
    ) -> bool {
        factor.fill(0.0);
        for (&slot, &value) in self.slots.iter().zip(values) {
            factor[slot] = value;
        }
        let schedule = &self.schedule;
        let [cut, end] = self.parts;
        if end > 0 {
            let (first, second) = factor.split_at_mut(span(structure, cut).start);
            let [left, right] = &mut self.rooms;
            let part = |nodes: Range<usize>, factor: &mut [f64], room: &mut Room| {
                let offset = span(structure, nodes.start).start;
                (nodes.into_iter())
                    .all(|node| eliminate(structure, schedule, node, (factor, offset), room, None))
            };
            if join(
                || part(0..cut, first, left),
                || part(cut..end, second, right),
            ) != (true, true)
            {
                return false;
            }
        }
        let [room, spare] = &mut self.rooms;
        (end..structure.n_supernodes()).all(|node| {
            let spare = schedule.is_large(node).then_some(&mut *spare);
            eliminate(structure, schedule, node, (factor, 0), room, spare)
        })
    }
}

/// Where a supernode's dense block lies in the factor.
fn span(structure: &Structure, node: usize) -> Range<usize> {
    let starts = structure.col_ptr_for_val();
    starts[node] as usize..starts[node + 1] as usize
}

/// Updates and factorizes one supernode, in the part of the factor that begins at an offset. With a
/// `spare` room, two threads share its columns. Says whether its pivots are positive.
fn eliminate(
    structure: &Structure,
    schedule: &Schedule,
    node: usize,
    (factor, offset): (&mut [f64], usize),
    room: &mut Room,
    spare: Option<&mut Room>,
) -> bool {
    let span = span(structure, node);
    let (values, rest) = factor.split_at_mut(span.start - offset);
    let block = &mut rest[..span.len()];
    let earlier = Earlier {
        structure,
        values,
        offset,
    };
    let own = columns(structure, node);
    let (width, height) = (own.len(), span.len() / own.len());
    let updates = schedule.updates(node);
    if let Some(spare) = spare {
        // Each side gets half the area below the diagonal.
        let (across, down) = (width as f64, height as f64);
        let cut = (down - (down * down - across * (down - 0.5 * across)).sqrt()) as usize;
        let (left, right) = block.split_at_mut(cut * height);
        let cut = own.start + cut;
        join(
            || room.update(earlier, updates, node, own.start..cut, left),
            || spare.update(earlier, updates, node, cut..own.end, right),
        );
    } else {
        room.update(earlier, updates, node, own, block);
    }
    let (mut corner, below) =
        MatMut::from_column_major_slice_mut(block, height, width).split_at_row_mut(width);
    let is_positive = tiles::factorize(corner.rb_mut(), MemStack::new(&mut room.scratch), NEVER);
    if is_positive {
        tiles::divide_rows(below, corner.rb());
    }
    is_positive
}

impl Room {
    /// Subtracts from `block`, which holds the columns `within` of a supernode, what its `updates` give them.
    fn update(
        &mut self,
        earlier: Earlier<'_>,
        updates: &[Update],
        node: usize,
        within: Range<usize>,
        block: &mut [f64],
    ) {
        if updates.is_empty() || within.is_empty() {
            return;
        }
        let structure = earlier.structure;
        let below = structure.supernode(node).pattern().iter();
        for (place, row) in
            (columns(structure, node).chain(below.map(|&row| row as usize))).enumerate()
        {
            self.places[row] = place as u32;
        }
        let height = block.len() / within.len();
        for update in updates {
            let (rows, values) = earlier.rows_from(update);
            let before = |column: usize| {
                rows[..update.places.len()].partition_point(|&row| (row as usize) < column)
            };
            let (start, end) = (before(within.start), before(within.end));
            self.targets.clear();
            self.targets
                .extend(rows.iter().map(|&row| self.places[row as usize]));
            for first in (start..end).step_by(STRIP) {
                let (down, across) = (rows.len() - first, (end - first).min(STRIP));
                let strip = &mut self.strip[..down * across];
                matmul(
                    MatMut::from_column_major_slice_mut(strip, down, across),
                    Accum::Replace,
                    values.subrows(first, down),
                    values.subrows(first, across).transpose(),
                    1.0,
                    Par::Seq,
                );
                for (k, products) in strip.chunks_exact(down).enumerate() {
                    let column =
                        &mut block[(rows[first + k] as usize - within.start) * height..][..height];
                    for (&place, product) in self.targets[first + k..].iter().zip(&products[k..]) {
                        column[place as usize] -= product;
                    }
                }
            }
        }
    }
}

impl<'a> Earlier<'a> {
    /// The rows of an update's source from its first place on, and the factor's values in them.
    fn rows_from(self, update: &Update) -> (&'a [u32], MatRef<'a, f64>) {
        let from = update.from as usize;
        let rows = &self.structure.supernode(from).pattern()[update.places.start as usize..];
        let span = span(self.structure, from);
        let width = columns(self.structure, from).len();
        let height = span.len() / width;
        let values = &self.values[span.start - self.offset..span.end - self.offset];
        let block = MatRef::from_column_major_slice(values, height, width);
        (rows, block.subrows(height - rows.len(), rows.len()))
    }
}
