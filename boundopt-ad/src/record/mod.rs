//! What a generated `new` runs on: it declares spaces, and records each term's elements.

mod cycles;
mod declare;
mod dense_call;
mod grid;
mod idle;
mod linear;
mod log_sum_exp;
mod product;
mod recorder;
mod tree;

use std::cell::Cell;
use std::fmt::Write as _;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use boundopt_core::sparse::Pattern;
use boundopt_core::{Error, MAX_VARIABLES};

pub(crate) use declare::check_parameter;
pub use dense_call::{DenseCall, DenseCallRecorder};
pub use grid::{Dimension, Grid};
pub use linear::LinearRecorder;
pub use log_sum_exp::LogSumExpRecorder;
pub use product::ProductRecorder;
pub use recorder::Recorder;

use crate::compiled::Compiled;
use crate::function::{Call, Functions};
use crate::program::{Limits, Program, Space};
use crate::structure::{Role, Site, Structure, View};
use crate::term::{ABSENT, Place, Term};

/// What the statements of a model give when all have run, so that none can return before.
#[derive(Debug)]
pub struct Complete;

/// A model that is being built.
#[derive(Debug)]
pub struct Builder {
    spaces: Vec<Space>,
    linear: Vec<LinearRecorder>,
    /// The spaces of the indexed `let`s that mention themselves.
    recurrences: Vec<usize>,
    /// For the spaces where it matters, whether each row can be other than zero.
    varying: Vec<Vec<bool>>,
    spares_rows: bool,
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
        record: impl FnOnce(&mut Self) -> Result<Complete, Error>,
    ) -> Result<Compiled, Error> {
        let mut builder = Self::new(spaces);
        match panic::catch_unwind(AssertUnwindSafe(|| record(&mut builder))) {
            Ok(outcome) => outcome.and_then(|Complete| builder.finish(structure)),
            Err(payload) => Err(builder.panicked(&*payload)),
        }
    }

    /// An empty model with these spaces, for a caller that cannot panic.
    pub fn new(spaces: &[(Role, Site)]) -> Self {
        let mut builder = Self {
            spaces: Vec::with_capacity(spaces.len()),
            linear: Vec::new(),
            recurrences: Vec::new(),
            varying: Vec::new(),
            spares_rows: false,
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
            inner_rank: 0,
            recurrence: None,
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

    /// The items of a sum or the like, unless they are known to be too many.
    #[inline(always)]
    pub fn items<I: IntoIterator>(&self, items: I) -> Result<I::IntoIter, Error> {
        let items = items.into_iter();
        match items.size_hint().0 {
            ..=Pattern::MAX_ENTRIES => Ok(items),
            fewest => Err(self.too_many_items(fewest)),
        }
    }

    #[cold]
    fn too_many_items(&self, fewest: usize) -> Error {
        let name = match fewest {
            usize::MAX => format!("{}, which has no end,", self.place()),
            _ => format!("{}, with {fewest} items,", self.place()),
        };
        Error::too_large(name, Pattern::MAX_ENTRIES, "items")
    }

    /// Notes that a space may read its own earlier rows, directly or through others.
    pub fn add_recurrence(&mut self, id: usize) {
        self.recurrences.push(id);
    }

    /// Keeps a call of the user's function. Calls are numbered in the order in which they come.
    pub fn add_call<T: Send + Sync + 'static, const K: usize>(&mut self, call: Call<T, K>) {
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
        self.merge_cycles()?;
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
        if self.spares_rows {
            self.find_unneeded_rows(&order)?;
        }
        for recorder in self.linear {
            recorder.finish(&mut self.spaces, self.start.len(), computed)?;
        }
        crate::dense::recognize(&mut self.spaces)?;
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
                if !is_ready[id]
                    && space
                        .sources()
                        .chain(linear)
                        .all(|source| is_ready[source] || source == id)
                {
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
