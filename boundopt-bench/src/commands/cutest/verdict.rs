//! What became of one problem.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How a run ended, as judged from outside the solver. The words are those of `reference.csv`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub(super) enum Verdict {
    /// A true claim, at the best known objective.
    Solved,
    OtherLocalMin,
    /// A claim at a point with large residuals, or from which another method does much better.
    FalseSuccess,
    /// No claim, at the best known objective.
    RightPointNotConverged,
    /// The violation is locally least.
    Infeasible,
    /// It is not, and a feasible point is known.
    WronglyInfeasible,
    /// It is not, and none is known.
    InfeasibleNotLeast,
    Unbounded,
    /// A claim above an objective at which another run has converged.
    WronglyUnbounded,
    Limit,
    Stalled,
    /// An error in place of a solution.
    Failed,
    Overran,
    /// The process ended with no verdict.
    #[default]
    Crashed,
    /// The verdicts of `--check`.
    DerivativesAgree,
    DerivativesDiffer,
}

impl Verdict {
    /// Whether a verdict in words, ours or the reference's, is that a run ended at a minimum.
    pub(super) fn is_minimum(words: &str) -> bool {
        [Self::Solved, Self::OtherLocalMin]
            .iter()
            .any(|it| it.to_string() == words)
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (place, letter) in format!("{self:?}").char_indices() {
            let space = if place > 0 && letter.is_uppercase() {
                " "
            } else {
                ""
            };
            write!(formatter, "{space}{}", letter.to_ascii_lowercase())?;
        }
        Ok(())
    }
}

/// All that a child reports. A number that was not measured is `None`.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Record {
    pub(super) variables: usize,
    pub(super) constraints: usize,
    /// The relative distance of the start's objective and gradient from the reference.
    pub(super) start_error: Option<f64>,
    pub(super) verdict: Verdict,
    /// What the solver said.
    pub(super) status: String,
    pub(super) methods: String,
    pub(super) objective: Option<f64>,
    pub(super) violation: Option<f64>,
    /// The largest of the scaled residuals.
    pub(super) residual: Option<f64>,
    /// The relative gain of a restart: in the objective, or after `Infeasible` in the violation.
    pub(super) gain: Option<f64>,
    pub(super) largest_dual: Option<f64>,
    pub(super) iterations: usize,
    pub(super) evaluations: usize,
    pub(super) seconds: Option<f64>,
    pub(super) note: String,
}
