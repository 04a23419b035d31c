//! What a generated `new` runs on: it declares spaces, and records each term's elements.

mod grid;
mod linear;
mod product;
mod recorder;

use std::cell::Cell;
use std::fmt::Write as _;
use std::ops::RangeInclusive;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use boundopt_core::{Error, MAX_VARIABLES};

pub use grid::{Dimension, Grid};
pub use linear::LinearRecorder;
pub use product::ProductRecorder;
pub use recorder::Recorder;

use crate::compiled::Compiled;
use crate::function::{Call, Functions};
use crate::program::{Limits, Program, Space};
use crate::structure::{Role, Site, Structure, View};
use crate::term::{ABSENT, Place, Term};

/// A model that is being built.
#[derive(Debug)]
pub struct Builder {
    spaces: Vec<Space>,
    linear: Vec<LinearRecorder>,
    bounds: Limits,
    start: Vec<f64>,
    parameters: Vec<f64>,
    limits: Limits,
    functions: Functions,
    chain_limit: usize,
    /// The data expression that is running, in case it panics.
    running: Cell<Option<&'static Site>>,
}

impl Builder {
    /// Runs `record`, and analyses what it recorded. A panic in it becomes an error.
    pub fn build(
        structure: Structure,
        spaces: &[(Role, Site)],
        record: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<Compiled, Error> {
        let mut builder = Self::new(spaces);
        match panic::catch_unwind(AssertUnwindSafe(|| record(&mut builder))) {
            Ok(outcome) => outcome.and_then(|()| builder.finish(structure)),
            Err(payload) => Err(builder.panicked(&*payload)),
        }
    }

    /// An empty model with these spaces, for a caller that cannot panic.
    pub fn new(spaces: &[(Role, Site)]) -> Self {
        let mut builder = Self {
            spaces: Vec::with_capacity(spaces.len()),
            linear: Vec::new(),
            bounds: Limits::default(),
            start: Vec::new(),
            parameters: Vec::new(),
            limits: Limits::default(),
            functions: Functions::default(),
            chain_limit: usize::MAX,
            running: Cell::new(None),
        };
        for &(role, site) in spaces {
            builder.add_space(role, site);
        }
        builder
    }

    /// Adds an empty space, and returns its number.
    pub fn add_space(&mut self, role: Role, site: Site) -> usize {
        let place = Place { role, offset: 0 };
        self.spaces.push(Space {
            site,
            place,
            shape: Vec::new(),
            length: 0,
            terms: Vec::new(),
            linear: Vec::new(),
            is_optional: false,
        });
        self.spaces.len() - 1
    }

    /// Limits the entries that the chain rule may multiply out, for a model of any number of spaces.
    pub fn limit_chain(&mut self, entries: usize) {
        self.chain_limit = entries;
    }

    /// The data expression that is running.
    fn place(&self) -> String {
        self.running
            .get()
            .map_or_else(|| "the model".to_owned(), Site::to_string)
    }

    fn panicked(&self, payload: &(dyn std::any::Any + Send)) -> Error {
        let message = match payload.downcast_ref::<String>() {
            Some(message) => message,
            None => payload.downcast_ref::<&str>().copied().unwrap_or("a panic"),
        };
        Error::data_panicked(self.place(), message.to_owned())
    }

    /// Notes which data expression is about to run.
    #[inline(always)]
    pub fn at(&self, site: &'static Site) {
        self.running.set(Some(site));
    }

    /// Gives a `var`, `param` or `constraint` its shape. Its entries are to follow, row-major.
    pub fn declare<const RANK: usize>(
        &mut self,
        id: usize,
        dimensions: &[Dimension; RANK],
    ) -> Result<Grid<RANK>, Error> {
        let space = &self.spaces[id];
        if let Some(shifted) = dimensions
            .iter()
            .find(|dimension| dimension.start != 0 && !space.is_computed())
        {
            let name = format!("the first index of {}", space.site);
            return Err(Error::invalid_value(
                name,
                shifted.start as f64,
                "indices start at 0",
            ));
        }
        let grid = Grid::new(space.site.text, dimensions);
        self.reserve(id, grid.shape())?;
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
                .map_err(|_| Error::invalid_structure(name(), "it does not fit in memory"))?;
        }
        space.place.offset = arrays[0].len();
        space.shape = shape.to_vec();
        Ok(())
    }

    /// Adds the next entry of a `var`.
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

    /// Adds the next entry of a `param`.
    #[inline]
    pub fn parameter(&mut self, id: usize, value: f64) -> Result<(), Error> {
        let space = &mut self.spaces[id];
        check_parameter(|| space.entry_name(space.length), value)?;
        self.parameters.push(value);
        space.length += 1;
        Ok(())
    }

    /// Adds the next row of a `constraint`, and returns it.
    #[inline]
    pub fn constraint(&mut self, id: usize, limits: RangeInclusive<f64>) -> Result<u32, Error> {
        let (lower, upper) = limits.into_inner();
        let space = &self.spaces[id];
        Error::check_bounds(|| space.entry_name(space.length), lower, upper)?;
        self.limits.lower.push(lower);
        self.limits.upper.push(upper);
        self.row(id)
    }

    /// Adds a row to a computed space, and returns it.
    #[inline]
    pub fn row(&mut self, id: usize) -> Result<u32, Error> {
        let space = &mut self.spaces[id];
        if space.length == MAX_VARIABLES {
            return Err(Error::too_large(
                space.site.to_string(),
                MAX_VARIABLES,
                "values",
            ));
        }
        space.length += 1;
        Ok(space.length as u32 - 1)
    }

    /// Keeps a call of the user's function. Calls are numbered in the order in which they come.
    pub fn add_call<T: Copy + Send + Sync + 'static, const N: usize>(&mut self, call: Call<T, N>) {
        self.functions.push(call);
    }

    /// The error for a NaN among the data of a term's element, whose slots are given.
    #[cold]
    fn not_a_number(
        &self,
        datum: &Site,
        term: &Site,
        element: usize,
        slots: impl Iterator<Item = (usize, u32)>,
    ) -> Error {
        let mut name = format!(
            "the datum {datum}, in element {element} of the term `{}`",
            term.text
        );
        let named = slots.filter(|&(id, index)| index != ABSENT && !self.spaces[id].is_computed());
        for (count, (id, index)) in named.enumerate() {
            let joint = if count == 0 { ", which uses " } else { " and " };
            let _ = write!(
                name,
                "{joint}{}",
                self.spaces[id].entry_name(index as usize)
            );
        }
        Error::invalid_value(name + ",", f64::NAN, "data must be numbers")
    }

    /// Analyses what has been recorded.
    pub fn finish(mut self, structure: Structure) -> Result<Compiled, Error> {
        let order = self.computing_order();
        let mut computed: usize = 0;
        for &id in &order {
            self.spaces[id].place.offset = computed;
            computed += self.spaces[id].length;
        }
        if computed > MAX_VARIABLES {
            return Err(Error::too_large(
                format!("`{}`", structure.name),
                MAX_VARIABLES,
                "sums and constraints",
            ));
        }
        let places: Vec<Place> = self.spaces.iter().map(|space| space.place).collect();
        for slot in self
            .spaces
            .iter_mut()
            .flat_map(|space| &mut space.terms)
            .flat_map(|term| &mut term.slots)
        {
            slot.place = places[slot.space];
        }
        for recorder in self.linear {
            recorder.finish(&mut self.spaces, self.start.len(), computed)?;
        }
        for &id in order.iter().rev() {
            let space = &self.spaces[id];
            let is_piecewise = |term: &&Term| {
                term.formula
                    .derivatives(View::WithParameters)
                    .has_flat_piece
            };
            let in_pieces = space
                .terms
                .iter()
                .filter(is_piecewise)
                .flat_map(|term| &term.slots)
                .map(|slot| slot.space);
            for source in in_pieces
                .chain(space.sources().filter(|_| space.is_optional))
                .collect::<Vec<usize>>()
            {
                self.spaces[source].is_optional = true;
            }
        }
        Compiled::new(Program {
            structure,
            objective: places
                .iter()
                .position(|place| place.role == Role::Objective)
                .unwrap_or_default(),
            passes: self.spaces.iter().map(Space::value_passes).collect(),
            spaces: self.spaces,
            order,
            bounds: Arc::new(self.bounds),
            start: self.start,
            parameters: self.parameters,
            limits: Arc::new(self.limits),
            functions: self.functions,
            chain_limit: self.chain_limit,
        })
    }

    /// The computed spaces, each after those that it reads.
    fn computing_order(&self) -> Vec<usize> {
        let mut is_ready: Vec<bool> = self
            .spaces
            .iter()
            .map(|space| !space.is_computed())
            .collect();
        let mut linear_sources: Vec<Vec<usize>> = vec![Vec::new(); self.spaces.len()];
        for linear in &self.linear {
            linear_sources[linear.target].push(linear.source);
        }
        let mut order: Vec<usize> = Vec::new();
        loop {
            let placed = order.len();
            for (id, space) in self.spaces.iter().enumerate() {
                let linear = linear_sources[id].iter().copied();
                if !is_ready[id] && space.sources().chain(linear).all(|source| is_ready[source]) {
                    is_ready[id] = true;
                    order.push(id);
                }
            }
            if order.len() == placed {
                return order;
            }
        }
    }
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
