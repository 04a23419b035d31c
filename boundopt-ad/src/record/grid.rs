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

/// The shape of a `var`, `param` or `constraint`.
#[derive(Clone, Copy, Debug)]
pub struct Grid<const RANK: usize> {
    name: &'static str,
    starts: [usize; RANK],
    shape: [usize; RANK],
}

impl<const RANK: usize> Grid<RANK> {
    pub(super) fn new(name: &'static str, dimensions: &[Dimension; RANK]) -> Self {
        let extent = |dimension: Dimension| {
            dimension
                .end
                .saturating_add(usize::from(dimension.is_closed))
                .saturating_sub(dimension.start)
        };
        Self {
            name,
            starts: dimensions.map(|dimension| dimension.start),
            shape: dimensions.map(extent),
        }
    }

    pub(super) fn shape(&self) -> &[usize] {
        &self.shape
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

    /// The row-major position of an entry. Mentions that are spelled alike share one slot, and
    /// `earlier` is that slot's position so far: a side effect that moved it must not go unseen.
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
        if earlier != ABSENT && earlier != position as u32 {
            return Err(moved(builder));
        }
        Ok(position as u32)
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

#[cold]
fn moved(builder: &Builder) -> Error {
    Error::invalid_structure(
        builder.place(),
        "its index changed within one term; give each index a name with `let`",
    )
}
