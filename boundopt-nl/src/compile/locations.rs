//! Where terms and subexpressions stand in the file, for a message about a value that is not finite.

use boundopt_ad::__private::{Origin, Wording};

use super::record::{CONSTRAINTS, OBJECTIVE, VARIABLES};
use crate::error::{Place, Unit};
use crate::names::{Names, Owner};

/// The positions of one space's rows, and of the elements of each of its terms.
#[derive(Clone, Debug, Default)]
struct Positions {
    rows: Vec<usize>,
    terms: Vec<Vec<usize>>,
}

#[derive(Debug)]
pub(crate) struct Locations {
    unit: Unit,
    spaces: Vec<Positions>,
}

impl Locations {
    pub(super) fn new(unit: Unit, spaces: usize) -> Self {
        Self {
            unit,
            spaces: vec![Positions::default(); spaces],
        }
    }

    pub(super) fn spaces(&self) -> usize {
        self.spaces.len()
    }

    pub(super) fn add_space(&mut self) {
        self.spaces.push(Positions::default());
    }

    pub(super) fn add_row(&mut self, space: usize, position: usize) {
        self.spaces[space].rows.push(position);
    }

    pub(super) fn add_term(&mut self, space: usize, positions: Vec<usize>) {
        self.spaces[space].terms.push(positions);
    }

    pub(super) fn place(&self, position: usize) -> Place {
        Place {
            unit: self.unit,
            position,
        }
    }
}

/// All that is needed to word a message.
#[derive(Debug)]
pub(crate) struct Messages {
    pub(crate) names: Names,
    pub(crate) locations: Locations,
    /// Where each expression's segment starts, in rising order.
    pub(crate) owners: Vec<(usize, Owner)>,
}

impl Wording for Messages {
    fn entry(&self, space: usize, index: usize) -> String {
        match space as u32 {
            VARIABLES => self.names.variable(index),
            CONSTRAINTS => self.names.constraint(index),
            OBJECTIVE => "the objective".to_owned(),
            _ => {
                let position = self.locations.spaces[space].rows[index];
                format!("the subexpression at {}", self.locations.place(position))
            }
        }
    }

    fn fault(&self, origin: Origin, fault: &str) -> String {
        let Some(term) = origin.term else {
            return format!("a linear term has {fault}");
        };
        let position = self.locations.spaces[origin.space].terms[term][origin.element];
        let segment = self.owners.partition_point(|&(start, _)| start <= position);
        format!(
            "the term `{}` at {}, in {}, has {fault}",
            origin.site.text,
            self.locations.place(position),
            self.names.owner(self.owners[segment - 1].1)
        )
    }
}
