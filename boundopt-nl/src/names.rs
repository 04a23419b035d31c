//! The names of variables and constraints, from the `.col` and `.row` files beside a model.

use std::io::ErrorKind;
use std::path::Path;

use crate::error::{ReadError, Result};
use crate::file::{Header, decode};

/// What an expression belongs to, by the file's own numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Owner {
    Constraint(usize),
    Objective(usize),
    Definition(usize),
}

/// Either list is empty if its file is not there.
#[derive(Debug, Default)]
pub(crate) struct Names {
    variables: Vec<String>,
    /// The constraints, and then the objectives.
    rows: Vec<String>,
    constraints: usize,
}

impl Names {
    pub(crate) fn beside(model: &Path, header: &Header) -> Result<Self> {
        Ok(Self {
            variables: read(&model.with_extension("col"), header.variables, "variables")?,
            rows: read(
                &model.with_extension("row"),
                header.constraints,
                "constraints",
            )?,
            constraints: header.constraints,
        })
    }

    pub(crate) fn variable(&self, index: usize) -> String {
        (self.variables.get(index).cloned()).unwrap_or_else(|| format!("x[{index}]"))
    }

    pub(crate) fn constraint(&self, index: usize) -> String {
        (self.rows.get(index).cloned()).unwrap_or_else(|| format!("c[{index}]"))
    }

    pub(crate) fn owner(&self, owner: Owner) -> String {
        match owner {
            Owner::Constraint(index) => format!("the constraint `{}`", self.constraint(index)),
            Owner::Objective(index) => match self.rows.get(self.constraints + index) {
                Some(name) => format!("the objective `{name}`"),
                None => "the objective".to_owned(),
            },
            Owner::Definition(index) => format!("the defined variable v{index}"),
        }
    }
}

/// The lines of a file of names. AMPL adds those of defined variables, so there may be more.
fn read(path: &Path, needed: usize, things: &str) -> Result<Vec<String>> {
    let bytes = match std::fs::read(path) {
        Ok(bytes) => bytes,
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        Err(error) => return Err(ReadError::new(error).in_file(path)),
    };
    let bytes = decode(&bytes);
    let text = String::from_utf8_lossy(&bytes);
    let lines = text.split(['\n', '\r']).map(str::trim);
    let names: Vec<String> = (lines.filter(|line| !line.is_empty()).map(str::to_owned)).collect();
    if names.len() < needed {
        let cause = format!(
            "it has {} names, but the model has {needed} {things}; write it again or remove it",
            names.len()
        );
        return Err(ReadError::new(cause).in_file(path));
    }
    Ok(names)
}
