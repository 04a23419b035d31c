//! Working memory, which is sized once so that no evaluation allocates.

use std::sync::Mutex;

use super::pass::LINE;
use super::recurrence::Cursor;

/// The working memory that passes need.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Room {
    pub(super) buffer: usize,
    pub(super) partial_sums: usize,
    pub(super) matrices: usize,
    pub(super) is_shared: bool,
    /// The number of cursors for recurrences, and the numbers and indices that each holds.
    pub(super) cursors: usize,
    pub(super) cursor_numbers: usize,
    pub(super) cursor_indices: usize,
}

impl Room {
    /// So many numbers for dense and linear terms.
    pub(crate) fn for_matrices(matrices: usize) -> Self {
        Self {
            matrices,
            ..Self::default()
        }
    }

    /// The threads that get a buffer, besides the caller's.
    fn threads(self) -> usize {
        if self.is_shared {
            rayon::current_num_threads()
        } else {
            0
        }
    }

    /// The most numbers that a [`Scratch`] allocates.
    pub(crate) fn numbers(self) -> usize {
        (1 + self.threads()) * (self.buffer + LINE)
            + self.partial_sums
            + self.matrices
            + self.cursors * (self.cursor_numbers + self.cursor_indices)
    }

    pub(crate) fn and(self, other: Self) -> Self {
        Self {
            buffer: self.buffer.max(other.buffer),
            partial_sums: self.partial_sums.max(other.partial_sums),
            matrices: self.matrices.max(other.matrices),
            is_shared: self.is_shared || other.is_shared,
            cursors: self.cursors.max(other.cursors),
            cursor_numbers: self.cursor_numbers.max(other.cursor_numbers),
            cursor_indices: self.cursor_indices.max(other.cursor_indices),
        }
    }
}

/// Working memory for passes: a buffer for each thread.
#[derive(Debug)]
pub(crate) struct Scratch {
    pub(super) buffer: Vec<f64>,
    pub(super) shared: Vec<Mutex<Vec<f64>>>,
    pub(super) partial_sums: Vec<f64>,
    pub(crate) matrices: Vec<f64>,
    cursors: Vec<Cursor>,
}

impl Scratch {
    pub(crate) fn new(room: Room) -> Self {
        let buffer = || vec![0.0; room.buffer + LINE];
        Self {
            buffer: buffer(),
            shared: (0..room.threads()).map(|_| Mutex::new(buffer())).collect(),
            partial_sums: vec![0.0; room.partial_sums],
            matrices: vec![0.0; room.matrices],
            cursors: (0..room.cursors)
                .map(|_| Cursor::new(room.cursor_numbers, room.cursor_indices))
                .collect(),
        }
    }

    /// Cursors that are at no block yet.
    pub(super) fn cursors(&mut self) -> &mut [Cursor] {
        self.cursors.iter_mut().for_each(Cursor::reset);
        &mut self.cursors
    }
}
