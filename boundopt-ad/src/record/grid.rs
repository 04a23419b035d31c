//! The shape of a declaration, against which indices are checked.

use std::ops::Range;

use boundopt_core::Error;

use super::Builder;
use crate::term::ABSENT;

/// One dimension as it was written: `start..end`, or `start..=end`.
#[derive(Clone, Copy, Debug)]
pub struct Dimension {
    /// The first index.
    pub start: usize,
    /// The end of the range.
    pub end: usize,
    /// Whether the end is an index too.
    pub is_closed: bool,
}

impl Dimension {
    pub(crate) fn length(self) -> usize {
        self.end
            .saturating_add(usize::from(self.is_closed))
            .saturating_sub(self.start)
    }
}

/// The shape of a `var`, a `param`, a `constraint` or an indexed `let`.
#[derive(Clone, Copy, Debug)]
pub struct Grid<const RANK: usize> {
    name: &'static str,
    starts: [usize; RANK],
    shape: [usize; RANK],
    /// Where it starts in its space: an indexed `let` inside a loop has many grids.
    first_row: u32,
}

impl<const RANK: usize> Grid<RANK> {
    pub(super) fn new(name: &'static str, dimensions: &[Dimension; RANK], first_row: u32) -> Self {
        Self {
            name,
            starts: dimensions.map(|dimension| dimension.start),
            shape: dimensions.map(Dimension::length),
            first_row,
        }
    }

    pub(super) fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The position of its first number.
    pub fn first_row(&self) -> u32 {
        self.first_row
    }

    /// How many numbers it holds.
    pub fn entries(&self) -> usize {
        crate::array::entries(&self.shape)
    }

    /// The indices along one axis; none if another axis is empty, however long this one is.
    #[inline]
    pub fn indices(&self, axis: usize) -> Range<usize> {
        let extent = if self.shape.contains(&0) {
            0
        } else {
            self.shape[axis]
        };
        self.starts[axis]..self.starts[axis] + extent
    }

    /// The row-major position of an entry. For `earlier`, see [`Builder::unmoved`].
    #[inline(always)]
    pub fn position(
        &self,
        index: [usize; RANK],
        earlier: u32,
        builder: &Builder,
    ) -> Result<u32, Error> {
        let mut position: usize = 0;
        for axis in 0..RANK {
            if index[axis] >= self.shape[axis] {
                return Err(self.out_of_range(index, builder));
            }
            position = position * self.shape[axis] + index[axis];
        }
        builder.unmoved(self.first_row + position as u32, earlier)
    }

    /// The same as a call, which is much quicker to compile.
    #[inline(never)]
    pub fn position_by_call(
        &self,
        index: [usize; RANK],
        earlier: u32,
        builder: &Builder,
    ) -> Result<u32, Error> {
        self.position(index, earlier, builder)
    }

    /// Checks that the entry of a recurrence at `row` reads an earlier one.
    #[inline(always)]
    pub fn check_earlier(&self, position: u32, row: u32, builder: &Builder) -> Result<(), Error> {
        if position < row {
            Ok(())
        } else {
            Err(self.not_earlier(position, row, builder))
        }
    }

    #[cold]
    #[inline(never)]
    fn not_earlier(&self, position: u32, row: u32, builder: &Builder) -> Error {
        let [read, reader] = [position, row]
            .map(|at| crate::array::index_at(&self.shape, (at - self.first_row) as usize));
        let name = format!(
            "{}, which reads index {read:?} of `{}` to compute index {reader:?},",
            builder.place(),
            self.name
        );
        Error::invalid_structure(
            name,
            "an indexed `let` may use only its own earlier elements",
        )
    }

    #[cold]
    #[inline(never)]
    fn out_of_range(&self, index: [usize; RANK], builder: &Builder) -> Error {
        Error::index_out_of_range(
            format!("`{}` in {}", self.name, builder.place()),
            &index,
            &self.shape,
        )
    }
}

impl Builder {
    /// Mentions that are spelled alike share one slot, and `earlier` is that slot's position so
    /// far: a side effect that moved it must not go unseen.
    #[inline(always)]
    pub fn unmoved(&self, position: u32, earlier: u32) -> Result<u32, Error> {
        if earlier == ABSENT || earlier == position {
            Ok(position)
        } else {
            Err(moved(self))
        }
    }

    /// An index into a vector of maths, as a datum.
    #[inline]
    pub fn component(&self, index: usize, length: usize) -> Result<f64, Error> {
        if index >= length {
            return Err(Error::index_out_of_range(
                format!("the array in {}", self.place()),
                &[index],
                &[length],
            ));
        }
        Ok(index as f64)
    }
}

#[cold]
fn moved(builder: &Builder) -> Error {
    Error::invalid_structure(
        builder.place(),
        "its index changed within one term; give each index a name with `let`",
    )
}
