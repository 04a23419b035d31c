//! The test sets, written with `problem!`, and their reference values.

pub mod constrained;
pub mod large;
pub mod published;
pub mod small;

use std::collections::BTreeMap;
use std::str::FromStr;

use anyhow::{Result, bail};
use boundopt::Problem;

/// A row of one of the CSV files in `reference/`.
///
/// Those files are compiled in, so a missing column or a bad number is a fault of this crate,
/// and panics.
#[derive(Clone, Debug)]
pub struct Record(BTreeMap<String, String>);

impl Record {
    /// Every row of a file with a header.
    pub fn parse(text: &str) -> Vec<Self> {
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        (reader.deserialize())
            .map(|row| Self(row.expect("a reference file is valid CSV")))
            .collect()
    }

    /// A field as it stands.
    pub fn text(&self, column: &str) -> &str {
        &self.0[column]
    }

    /// A field's value, or `None` if it is empty.
    pub fn optional<T: FromStr>(&self, column: &str) -> Option<T> {
        (!self.text(column).is_empty()).then(|| self.get(column))
    }

    /// A field's value.
    pub fn get<T: FromStr>(&self, column: &str) -> T {
        let text = self.text(column);
        (text.parse()).unwrap_or_else(|_| panic!("`{text}` does not belong in column {column}"))
    }
}

/// The cases with the given names, in their order and whatever their case; all if none is given.
pub fn select<T: Clone>(
    cases: Vec<T>,
    names: &[String],
    name_of: fn(&T) -> &str,
) -> Result<Vec<T>> {
    if names.is_empty() {
        return Ok(cases);
    }
    let mut chosen: Vec<T> = Vec::new();
    for name in names {
        let is_named = |case: &&T| name_of(case).eq_ignore_ascii_case(name);
        if !cases.iter().any(|case| is_named(&case)) {
            let mut known: Vec<&str> = cases.iter().map(name_of).collect();
            known.dedup();
            bail!("`{name}` is not one of {}", known.join(", "));
        }
        chosen.extend(cases.iter().filter(is_named).cloned());
    }
    Ok(chosen)
}

/// The start with `amplitude · sin(k + 1)` added to variable `k`, projected onto the bounds.
pub fn probe(problem: &dyn Problem, amplitude: f64) -> Vec<f64> {
    (problem.start().iter().enumerate())
        .map(|(k, start)| {
            (start + amplitude * ((k + 1) as f64).sin())
                .clamp(problem.lower()[k], problem.upper()[k])
        })
        .collect()
}
