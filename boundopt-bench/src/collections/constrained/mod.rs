//! 31 problems with general constraints, in 41 runs.

pub mod hock_schittkowski;
pub mod models;

use anyhow::{Result, bail};
use boundopt::{Model, ModelProblem, Solution, Status};

use super::Record;
use crate::judge::{KktMeasure, relative_gap};
use hock_schittkowski as hs;

/// The relative gap within which an objective is the best known one.
const SAME_OBJECTIVE: f64 = 1e-6;

/// The most that an outside check of the KKT conditions may find at a solution.
const KKT_TOLERANCE: f64 = 1e-6;

/// The solution of HS13, which has no multipliers, and how near to it a solver must come.
const CUSP: ([f64; 2], f64) = ([1.0, 0.0], 1e-2);

/// A problem at one size, with its reference values.
#[derive(Clone, Debug)]
pub struct Case {
    /// The problem's name, in upper case.
    pub name: String,
    /// The size parameter, which [`build`] takes; 0 if there is none.
    pub size: usize,
    /// The lowest known objective; NaN if the problem is infeasible.
    pub f_best: f64,
    /// The whole row of `reference/constrained.csv`.
    pub reference: Record,
}

/// How a run compares with what is expected of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It ended as expected.
    Expected,
    /// It converged to a true local solution, but not to the expected one.
    OtherMinimum,
    /// It did not end as expected, and said that it had not converged.
    Missed,
    /// It claimed a solution that the outside check denies.
    FalseSuccess,
}

impl Verdict {
    /// The verdict in kebab case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Expected => "expected",
            Self::OtherMinimum => "other-minimum",
            Self::Missed => "missed",
            Self::FalseSuccess => "false-success",
        }
    }
}

impl Case {
    /// The same problem at any size. Where there is no reference, any local solution is expected.
    pub fn resized(&self, size: usize) -> Self {
        let known = cases()
            .into_iter()
            .find(|it| it.name == self.name && it.size == size);
        known.unwrap_or_else(|| Self {
            name: self.name.clone(),
            size,
            f_best: f64::NAN,
            reference: Record::parse("expected_status,ipopt_iterations\nlocal,").remove(0),
        })
    }

    /// Builds the model.
    pub fn problem(&self) -> Result<ModelProblem> {
        build(&self.name, self.size)
    }

    /// `optimal`, `local`, `degenerate` or `infeasible`.
    pub fn expected_status(&self) -> &str {
        self.reference.text("expected_status")
    }

    /// Judges a solution by its status and by an outside `measure` of it.
    pub fn judge(&self, solution: &Solution, measure: &KktMeasure) -> Verdict {
        let is_near_cusp = (solution.x.iter().zip(CUSP.0)).all(|(x, at)| (x - at).abs() <= CUSP.1);
        match (self.expected_status(), solution.status) {
            (_, Status::Converged) if measure.optimality > KKT_TOLERANCE => Verdict::FalseSuccess,
            ("infeasible", Status::Infeasible) | ("local", Status::Converged) => Verdict::Expected,
            ("degenerate", _) if is_near_cusp => Verdict::Expected,
            ("optimal", Status::Converged) => {
                match relative_gap(measure.objective, self.f_best).abs() {
                    ..=SAME_OBJECTIVE => Verdict::Expected,
                    _ => Verdict::OtherMinimum,
                }
            }
            (_, Status::Converged) => Verdict::FalseSuccess,
            _ => Verdict::Missed,
        }
    }
}

/// Every run.
pub fn cases() -> Vec<Case> {
    (Record::parse(include_str!("../../../reference/constrained.csv")).into_iter())
        .map(|reference| Case {
            name: reference.text("name").to_owned(),
            size: reference.optional("size").unwrap_or(0),
            f_best: reference.optional("f_best").unwrap_or(f64::NAN),
            reference,
        })
        .collect()
}

/// Builds a problem. The scalable ones take any `size` from 2 on.
pub fn build(name: &str, size: usize) -> Result<ModelProblem> {
    Ok(match name {
        "HS6" => hs::Hs6::new()?.problem(),
        "HS7" => hs::Hs7::new()?.problem(),
        "HS13" => hs::Hs13::new()?.problem(),
        "HS15" => hs::Hs15::new()?.problem(),
        "HS21" => hs::Hs21::new()?.problem(),
        "HS26" => hs::Hs26::new()?.problem(),
        "HS35" => hs::Hs35::new()?.problem(),
        "HS43" => hs::Hs43::new()?.problem(),
        "HS44" => hs::Hs44::new()?.problem(),
        "HS55" => hs::Hs55::new()?.problem(),
        "HS61" => hs::Hs61::new()?.problem(),
        "HS65" => hs::Hs65::new()?.problem(),
        "HS71" => hs::Hs71::new()?.problem(),
        "HS74" => hs::Hs74::new()?.problem(),
        "HS76" => hs::Hs76::new()?.problem(),
        "HS80" => hs::Hs80::new()?.problem(),
        "HS83" => hs::Hs83::new()?.problem(),
        "HS100" => hs::Hs100::new()?.problem(),
        "HS106" => hs::Hs106::new()?.problem(),
        "HS108" => hs::Hs108::new()?.problem(),
        "HS116" => hs::Hs116::new()?.problem(),
        "HS39" => hs::Hs39::new(0)?.problem(),
        "HS39DUP" => hs::Hs39::new(1)?.problem(),
        "MARATOS" => models::Maratos::new()?.problem(),
        "WACHBIEG" => models::Wachbieg::new()?.problem(),
        "INFEAS" => models::Infeas::new()?.problem(),
        "LUKVLE1" => models::Lukvle1::new(size)?.problem(),
        "CHAIN" => models::Chain::new(size)?.problem(),
        "CLNLBEAM" => models::Clnlbeam::new(size)?.problem(),
        "BNDCTRL" => models::Bndctrl::new(size)?.problem(),
        "ELEC" => models::Elec::new(size)?.problem(),
        _ => bail!("there is no constrained problem `{name}`"),
    })
}
