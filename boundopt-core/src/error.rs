//! What can go wrong, in words that name the cause.

use std::fmt::{self, Debug};

use crate::Solution;

/// Why a model could not be built, or a solve gave no converged answer.
///
/// [`Debug`] shows the message too, since that is what `unwrap` and a `main` that fails print.
#[derive(Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A pair of bounds admits no value.
    #[error("`{name}` has bounds {lower}..={upper}, but {rule}")]
    #[non_exhaustive]
    InvalidBounds {
        /// The variable or constraint, with its index.
        name: String,
        /// Its lower bound.
        lower: f64,
        /// Its upper bound.
        upper: f64,
        /// The rule that they break.
        rule: &'static str,
    },
    /// A start, datum or parameter is not a usable number.
    #[error("{name} is {value}, but {rule}")]
    #[non_exhaustive]
    InvalidValue {
        /// The thing, with its index.
        name: String,
        /// Its value.
        value: f64,
        /// The rule that it breaks.
        rule: &'static str,
    },
    /// An index lies outside its array or matrix.
    #[error("index {index:?} is out of range for {name}, whose shape is {shape:?}")]
    #[non_exhaustive]
    IndexOutOfRange {
        /// The array, and where it was indexed.
        name: String,
        /// The index, one number a dimension.
        index: Vec<usize>,
        /// The array's extent in each dimension.
        shape: Vec<usize>,
    },
    /// A slice has the wrong number of entries.
    #[error("{name} has length {found}, but must have length {expected}")]
    #[non_exhaustive]
    WrongLength {
        /// The slice.
        name: String,
        /// The length that it must have.
        expected: usize,
        /// The length that it has.
        found: usize,
    },
    /// A size overflows or passes a documented limit.
    #[error("{name} is too large: the limit is {limit} {unit}")]
    #[non_exhaustive]
    TooLarge {
        /// The thing, with its size.
        name: String,
        /// The limit.
        limit: usize,
        /// What the limit counts.
        unit: &'static str,
    },
    /// The Rust code that computes a model's data panicked, as on an index past a slice's end.
    #[error("the data of {place} could not be computed: {message}")]
    #[non_exhaustive]
    DataPanicked {
        /// The expression that was running, with its source line.
        place: String,
        /// The panic's message.
        message: String,
    },
    /// A problem's structure breaks a rule.
    #[error("{name} is not valid: {rule}")]
    #[non_exhaustive]
    InvalidStructure {
        /// The pattern, matrix or expression.
        name: String,
        /// The rule that it breaks.
        rule: &'static str,
    },
    /// A setting has a value that makes no sense.
    #[error("the setting `{name}` is {value}, but {rule}")]
    #[non_exhaustive]
    InvalidSetting {
        /// The setting.
        name: &'static str,
        /// Its value.
        value: String,
        /// The rule that it breaks.
        rule: String,
    },
    /// Two settings, or a setting and the problem, do not go together.
    #[error("{first} does not go with {second}: {reason}")]
    #[non_exhaustive]
    Incompatible {
        /// A setting, with its value.
        first: String,
        /// The other setting, or the kind of problem.
        second: String,
        /// Why not, and what would work.
        reason: &'static str,
    },
    /// The problem cannot be evaluated at the start, nor just inside the bounds from there.
    #[error("the problem is not finite at the start: {cause}")]
    #[non_exhaustive]
    NonFiniteStart {
        /// What is not finite, and where.
        cause: String,
    },
    /// A solution's derivatives cannot be given.
    #[error("no sensitivity is available: {reason}")]
    #[non_exhaustive]
    NoSensitivity {
        /// Why not.
        reason: String,
    },
    /// A fit's covariance cannot be given.
    #[error("no covariance is available: {reason}")]
    #[non_exhaustive]
    NoCovariance {
        /// Why not.
        reason: String,
    },
    /// The data of a fit leave some variables undetermined, so that they have no standard errors.
    #[error(
        "the data do not determine {}: the objective is flat along a direction that moves {}; \
         fix a variable, add a constraint or add data",
        some_of(names), if names.len() == 1 { "it" } else { "them" }
    )]
    #[non_exhaustive]
    NotIdentifiable {
        /// The variables, each with its index.
        names: Vec<String>,
    },
    /// A run ended without converging.
    #[error(
        "no convergence after {} iterations: {} (best objective {:e}, optimality {:.1e}){}{}",
        best.stats.iterations, best.status.explanation(), best.objective, best.optimality,
        if best.diagnosis.is_empty() { "" } else { "; " }, best.diagnosis
    )]
    #[non_exhaustive]
    NotConverged {
        /// The best point found, with the status that says why the run ended.
        best: Box<Solution>,
    },
}

/// The most names in one message.
const MOST_NAMED: usize = 8;

/// The first few names, and a count of the rest.
fn some_of(names: &[String]) -> String {
    let (shown, rest) = names.split_at(names.len().min(MOST_NAMED));
    match rest.len() {
        0 => format!("`{}`", shown.join("`, `")),
        more => format!("`{}` and {more} more", shown.join("`, `")),
    }
}

impl Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl Error {
    /// The best point of a run that did not converge.
    pub fn best_point(&self) -> Option<&Solution> {
        match self {
            Self::NotConverged { best } => Some(best),
            _ => None,
        }
    }

    pub(crate) fn invalid_setting(
        name: &'static str,
        value: impl Debug,
        rule: impl Into<String>,
    ) -> Self {
        Self::InvalidSetting {
            name,
            value: format!("{value:?}"),
            rule: rule.into(),
        }
    }

    pub(crate) fn incompatible(first: String, second: String, reason: &'static str) -> Self {
        Self::Incompatible {
            first,
            second,
            reason,
        }
    }
}

/// Constructors for the sibling crates, which `#[non_exhaustive]` bars from building variants.
#[doc(hidden)]
impl Error {
    /// Checks that some finite number lies in `lower..=upper`.
    #[inline]
    pub fn check_bounds(name: impl FnOnce() -> String, lower: f64, upper: f64) -> Result<(), Self> {
        if lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY {
            return Ok(());
        }
        let rule = if lower.is_nan() || upper.is_nan() {
            "a bound must not be NaN"
        } else if lower == f64::INFINITY {
            "a lower bound must be below +infinity"
        } else if upper == f64::NEG_INFINITY {
            "an upper bound must be above -infinity"
        } else {
            "the lower bound must not be above the upper bound"
        };
        Err(Self::InvalidBounds {
            name: name(),
            lower,
            upper,
            rule,
        })
    }

    /// Projects a start onto valid bounds, and checks that the result is finite.
    #[inline]
    pub fn check_start(
        name: impl FnOnce() -> String,
        start: f64,
        lower: f64,
        upper: f64,
    ) -> Result<f64, Self> {
        let projected = start.clamp(lower, upper);
        if projected.is_finite() {
            return Ok(projected);
        }
        let name = format!("the start of `{}`", name());
        Err(Self::invalid_value(
            name,
            start,
            "a start must be a finite number",
        ))
    }

    /// Checks the length of a slice.
    pub fn check_length(
        name: impl std::fmt::Display,
        expected: usize,
        found: usize,
    ) -> Result<(), Self> {
        if expected == found {
            return Ok(());
        }
        Err(Self::WrongLength {
            name: name.to_string(),
            expected,
            found,
        })
    }

    pub fn invalid_value(name: String, value: f64, rule: &'static str) -> Self {
        Self::InvalidValue { name, value, rule }
    }

    pub fn index_out_of_range(name: String, index: &[usize], shape: &[usize]) -> Self {
        Self::IndexOutOfRange {
            name,
            index: index.to_vec(),
            shape: shape.to_vec(),
        }
    }

    pub fn too_large(name: String, limit: usize, unit: &'static str) -> Self {
        Self::TooLarge { name, limit, unit }
    }

    pub fn no_sensitivity(reason: impl std::fmt::Display) -> Self {
        Self::NoSensitivity {
            reason: reason.to_string(),
        }
    }

    pub fn no_covariance(reason: impl std::fmt::Display) -> Self {
        Self::NoCovariance {
            reason: reason.to_string(),
        }
    }

    pub fn data_panicked(place: String, message: String) -> Self {
        Self::DataPanicked { place, message }
    }

    pub fn invalid_structure(name: String, rule: &'static str) -> Self {
        Self::InvalidStructure { name, rule }
    }
}
