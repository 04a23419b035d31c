//! Grouping elements into terms, and handing them to the recorders of `boundopt-ad`.

use std::ops::RangeInclusive;

use boundopt_ad::__private::{
    Builder, Degree, Dimension, Formula, LinearRecorder, Names, Recorder, Role, Site,
};
use boundopt_ad::{ModelProblem, Structure};
use boundopt_core::Error;
use boundopt_graph::GENERAL;
use rustc_hash::FxHashMap;

use super::formula::{degree, formula};
use super::locations::Locations;
use super::shape::{Element, Entry, Token};
use crate::error::{Result as ReadResult, Unit};

/// The spaces that every model has. The intermediates come after them.
pub(super) const VARIABLES: u32 = 0;
pub(super) const OBJECTIVE: u32 = 1;
pub(super) const CONSTRAINTS: u32 = 2;

/// A recurrence with a new variable at each of `n` steps has `n²` derivatives. This many take some
/// 3 GB with their indices and the Hessian's copy.
const MAX_CHAIN_ENTRIES: usize = 1 << 26;

const fn site(text: &'static str) -> Site {
    Site { text, line: 0 }
}

static LINEAR_PART: Site = site("c * u1");

/// What the elements of one term have in common.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Key {
    shape: Vec<Token>,
    /// The target's space, then each slot's.
    spaces: Vec<usize>,
}

struct Group {
    recorder: Recorder,
    formula: &'static Formula,
    spaces: Vec<usize>,
    /// Where each element stands in the file.
    positions: Vec<usize>,
}

struct Coefficient {
    row: u32,
    column: u32,
    value: f64,
}

pub(crate) struct Recording {
    builder: Builder,
    groups: Vec<Group>,
    by_key: FxHashMap<Key, usize>,
    /// By the target's space and the source's.
    linear: FxHashMap<[u32; 2], Vec<Coefficient>>,
    pub(super) locations: Locations,
    /// Working memory for one element.
    key: Key,
    indices: Vec<u32>,
}

impl Recording {
    pub(super) fn new(unit: Unit) -> Self {
        let spaces = [
            (Role::Variable, site("x")),
            (Role::Objective, site("objective")),
            (Role::Constraint, site("c")),
        ];
        Self {
            builder: Builder::new(&spaces),
            groups: Vec::new(),
            by_key: FxHashMap::default(),
            linear: FxHashMap::default(),
            locations: Locations::new(unit, spaces.len()),
            key: Key::default(),
            indices: Vec::new(),
        }
    }

    pub(super) fn add_space(&mut self) -> u32 {
        self.locations.add_space();
        (self.builder).add_space(Role::Intermediate, site("a subexpression")) as u32
    }

    pub(super) fn add_row(&mut self, space: u32, position: usize) -> ReadResult<u32> {
        self.locations.add_row(space as usize, position);
        (self.builder.row(space as usize))
            .map_err(|error| self.locations.place(position).error(error))
    }

    pub(super) fn add_linear(&mut self, row: Entry, column: Entry, value: f64) {
        // Writers list each variable of the nonlinear part with a coefficient of 0.
        if value != 0.0 {
            let coefficients = self.linear.entry([row.space, column.space]).or_default();
            coefficients.push(Coefficient {
                row: row.index,
                column: column.index,
                value,
            });
        }
    }

    pub(super) fn add_element(
        &mut self,
        row: Entry,
        element: &Element,
        position: usize,
    ) -> Result<(), String> {
        let entries = || std::iter::once(&row).chain(&element.slots);
        self.key.shape.clone_from(&element.shape);
        self.key.spaces.clear();
        (self.key.spaces).extend(entries().map(|entry| entry.space as usize));
        self.indices.clear();
        self.indices.extend(entries().map(|entry| entry.index));

        let number = self.by_key.get(&self.key).copied();
        if number.is_none() {
            let formula = formula(element)?;
            self.by_key.insert(self.key.clone(), self.groups.len());
            self.groups.push(Group {
                recorder: Recorder::new(formula, &self.key.spaces),
                formula,
                spaces: self.key.spaces.clone(),
                positions: Vec::new(),
            });
        }
        let number = number.unwrap_or(self.groups.len() - 1);
        let group = &mut self.groups[number];
        group.positions.push(position);
        (group
            .recorder
            .push(&self.builder, &self.indices, &element.data))
        .map_err(|error| error.to_string())
    }

    /// Declares the variables and the constraints.
    pub(crate) fn declare(
        &mut self,
        bounds: Vec<RangeInclusive<f64>>,
        start: &[f64],
        limits: Vec<RangeInclusive<f64>>,
    ) -> Result<(), Error> {
        let builder = &mut self.builder;
        for (space, end) in [(VARIABLES, bounds.len()), (CONSTRAINTS, limits.len())] {
            let dimension = Dimension {
                start: 0,
                end,
                is_closed: false,
            };
            builder.declare(space as usize, &[dimension])?;
        }
        for (bounds, &start) in bounds.into_iter().zip(start) {
            builder.variable(VARIABLES as usize, bounds, start)?;
        }
        for limits in limits {
            builder.constraint(CONSTRAINTS as usize, limits)?;
        }
        builder.row(OBJECTIVE as usize).map(drop)
    }

    /// Has the terms' patterns merged.
    pub(crate) fn finish(mut self, maximizes: bool) -> Result<(ModelProblem, Locations), Error> {
        let names = Names {
            variables: &["x"],
            parameters: &[],
            constraints: &["c"],
        };
        let terms = self.groups.len();
        let intermediates = self.locations.spaces() - CONSTRAINTS as usize - 1;
        let degree = self.objective_degree();
        let structure = Structure::new("the model", names, maximizes, degree, terms, intermediates);

        for group in self.groups {
            self.locations.add_term(group.spaces[0], group.positions);
            group.recorder.finish(&mut self.builder)?;
        }
        let mut linear: Vec<([u32; 2], Vec<Coefficient>)> = self.linear.into_iter().collect();
        linear.sort_by_key(|&(spaces, _)| spaces);
        for ([target, source], mut coefficients) in linear {
            coefficients.sort_by_key(|coefficient| coefficient.row);
            let mut recorder = LinearRecorder::new(&LINEAR_PART, target as usize, source as usize);
            for Coefficient { row, column, value } in coefficients {
                recorder.push(&self.builder, row, column, value, &LINEAR_PART)?;
            }
            recorder.submit(&mut self.builder);
        }
        self.builder.limit_chain(MAX_CHAIN_ENTRIES);
        Ok((
            self.builder.finish(structure)?.checked_problem()?,
            self.locations,
        ))
    }

    /// An upper limit on the objective's degree in the variables, through the intermediates.
    fn objective_degree(&self) -> Degree {
        // For each space: the spaces that read it, and their degree in it.
        let mut readers: Vec<Vec<(usize, u8)>> = vec![Vec::new(); self.locations.spaces()];
        for group in &self.groups {
            for &source in &group.spaces[1..] {
                readers[source].push((group.spaces[0], group.formula.degree as u8));
            }
        }
        for &[target, source] in self.linear.keys() {
            readers[source as usize].push((target as usize, 1));
        }
        let mut degrees = vec![0; readers.len()];
        let mut risen = vec![(VARIABLES as usize, 1)];
        while let Some((space, degree)) = risen.pop() {
            if degree > degrees[space] {
                degrees[space] = degree;
                let through = |&(reader, own): &(usize, u8)| (reader, GENERAL.min(own * degree));
                risen.extend(readers[space].iter().map(through));
            }
        }
        degree(degrees[OBJECTIVE as usize])
    }
}
