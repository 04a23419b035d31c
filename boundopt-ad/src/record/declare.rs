//! Giving spaces their shapes, and adding their entries and rows.

use std::ops::RangeInclusive;

use boundopt_core::sparse::memory::{Exhausted, Grow};
use boundopt_core::{Error, MAX_VARIABLES};

use super::{Builder, Dimension, Grid};
use crate::entry::Entry;
use crate::structure::Role;

impl Builder {
    /// Gives a `var`, `param` or `constraint` its shape. Its entries are to follow, row-major.
    pub fn declare<const RANK: usize>(
        &mut self,
        id: usize,
        dimensions: &[Dimension; RANK],
    ) -> Result<Grid<RANK>, Error> {
        self.declare_entries(id, dimensions, 0)
    }

    /// The same, where the last `inner_rank` dimensions lie within an entry. For an indexed `let`
    /// it adds all the rows.
    pub fn declare_entries<const RANK: usize>(
        &mut self,
        id: usize,
        dimensions: &[Dimension; RANK],
        inner_rank: usize,
    ) -> Result<Grid<RANK>, Error> {
        let space = &self.spaces[id];
        if let Some(shifted) = dimensions
            .iter()
            .find(|dimension| dimension.start != 0 && space.place.role != Role::Constraint)
        {
            let name = format!("the first index of {}", space.site);
            return Err(Error::invalid_value(
                name,
                shifted.start as f64,
                "indices start at 0",
            ));
        }
        let grid = Grid::new(space.site.text, dimensions, space.length as u32);
        if space.place.role == Role::Intermediate {
            self.rows(id, grid.entries())?;
        } else {
            self.reserve(id, grid.shape())?;
            self.spaces[id].inner_rank = inner_rank;
        }
        Ok(grid)
    }

    fn reserve(&mut self, id: usize, shape: &[usize]) -> Result<(), Error> {
        let space = &mut self.spaces[id];
        let (arrays, unit): (&mut [&mut Vec<f64>], &'static str) = match space.place.role {
            Role::Variable => (
                &mut [
                    &mut self.start,
                    &mut self.bounds.lower,
                    &mut self.bounds.upper,
                ],
                "variables",
            ),
            Role::Parameter => (&mut [&mut self.parameters], "parameters"),
            _ => (
                &mut [&mut self.limits.lower, &mut self.limits.upper],
                "constraints",
            ),
        };
        let length = crate::array::entries(shape);
        let name = || format!("{}, of shape {shape:?},", space.site);
        if length > MAX_VARIABLES - arrays[0].len() {
            return Err(Error::too_large(name(), MAX_VARIABLES, unit));
        }
        for array in arrays.iter_mut() {
            array
                .try_reserve_exact(length)
                .map_err(|_| Exhausted.storing(name()))?;
        }
        space.place.offset = arrays[0].len();
        space.shape = shape.to_vec();
        Ok(())
    }

    /// Adds the next number of a `var`.
    #[inline]
    pub fn variable(
        &mut self,
        id: usize,
        bounds: RangeInclusive<f64>,
        start: f64,
    ) -> Result<(), Error> {
        let (lower, upper) = bounds.into_inner();
        let space = &mut self.spaces[id];
        let name = || space.entry_name(space.length);
        Error::check_bounds(name, lower, upper)?;
        self.start
            .push(Error::check_start(name, start, lower, upper)?);
        self.bounds.lower.push(lower);
        self.bounds.upper.push(upper);
        space.length += 1;
        Ok(())
    }

    /// Adds the numbers of the next entry of a `var`.
    #[inline]
    pub fn variables<E: Entry>(
        &mut self,
        id: usize,
        bounds: RangeInclusive<E>,
        start: E,
    ) -> Result<(), Error> {
        ranges(&bounds)
            .zip(start.numbers())
            .try_for_each(|(bounds, &start)| self.variable(id, bounds, start))
    }

    /// Adds the numbers of the next entry of a `param`.
    #[inline]
    pub fn parameters<E: Entry>(&mut self, id: usize, entry: E) -> Result<(), Error> {
        let space = &mut self.spaces[id];
        for &value in entry.numbers() {
            check_parameter(|| space.entry_name(space.length), value)?;
            self.parameters.push(value);
            space.length += 1;
        }
        Ok(())
    }

    /// Adds the rows of the next entry of a `constraint`, and returns the first.
    #[inline]
    pub fn constraints<E: Entry>(
        &mut self,
        id: usize,
        limits: RangeInclusive<E>,
    ) -> Result<u32, Error> {
        let first = self.spaces[id].length as u32;
        ranges(&limits).try_for_each(|limits| self.constraint(id, limits).map(drop))?;
        Ok(first)
    }

    /// Adds the next row of a `constraint`, and returns it.
    #[inline]
    pub fn constraint(&mut self, id: usize, limits: RangeInclusive<f64>) -> Result<u32, Error> {
        let (lower, upper) = limits.into_inner();
        let space = &self.spaces[id];
        Error::check_bounds(|| space.entry_name(space.length), lower, upper)?;
        self.limits.lower.try_push(lower)?;
        self.limits.upper.try_push(upper)?;
        self.row(id)
    }

    /// Adds a row to a computed space, and returns it.
    #[inline]
    pub fn row(&mut self, id: usize) -> Result<u32, Error> {
        self.rows(id, 1)
    }

    /// Adds `count` rows to a computed space, and returns the first.
    #[inline]
    pub fn rows(&mut self, id: usize, count: usize) -> Result<u32, Error> {
        let space = &mut self.spaces[id];
        if count > MAX_VARIABLES - space.length {
            return Err(Error::too_large(
                space.site.to_string(),
                MAX_VARIABLES,
                "values",
            ));
        }
        space.length += count;
        Ok((space.length - count) as u32)
    }
}

/// The range of each number of an entry.
#[inline]
fn ranges<E: Entry>(range: &RangeInclusive<E>) -> impl Iterator<Item = RangeInclusive<f64>> {
    range
        .start()
        .numbers()
        .iter()
        .zip(range.end().numbers())
        .map(|(&lower, &upper)| lower..=upper)
}

#[inline]
pub(crate) fn check_parameter(name: impl FnOnce() -> String, value: f64) -> Result<(), Error> {
    if value.is_nan() {
        return Err(Error::invalid_value(
            format!("the parameter `{}`", name()),
            value,
            "a parameter must be a number",
        ));
    }
    Ok(())
}
