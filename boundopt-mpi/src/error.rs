//! Why a job has ended without an answer.

use std::any::Any;
use std::fmt;

use boundopt_core::Solution;

/// Why a job has ended without an answer. Every rank gets one, and each names the cause.
///
/// [`Debug`](fmt::Debug) shows the message too, since that is what a `main` that fails prints.
#[derive(Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// MPI has been initialized before.
    #[error("MPI is already initialized; use `Job::on` with one of its communicators")]
    AlreadyInitialized,
    /// The error of this rank's own model or solver, such as a time limit.
    #[error(transparent)]
    Solver(#[from] boundopt_core::Error),
    /// A rank has nothing to add to the sum.
    #[error("rank {rank} has no data: {cause}")]
    #[non_exhaustive]
    NoData {
        /// The first such rank.
        rank: usize,
        /// How that shows.
        cause: String,
    },
    /// A rank's variables are not those of rank 0.
    #[error("rank {rank} disagrees with rank 0 on the variables: {difference}")]
    #[non_exhaustive]
    Disagreement {
        /// The first such rank.
        rank: usize,
        /// What differs.
        difference: String,
    },
    /// A rank has met an error, has panicked, or has left the job.
    #[error("rank {rank} failed: {cause}")]
    #[non_exhaustive]
    RankFailed {
        /// The first such rank.
        rank: usize,
        /// Its message.
        cause: String,
        /// On rank 0, the best point up to then, if a run had begun.
        best: Option<Box<Solution>>,
    },
}

impl Error {
    /// On rank 0, the best point of a run that did not converge or was cut short.
    pub fn best_point(&self) -> Option<&Solution> {
        match self {
            Self::Solver(error) => error.best_point(),
            Self::RankFailed { best, .. } => best.as_deref(),
            _ => None,
        }
    }

    pub(crate) fn failed(rank: usize, cause: String) -> Self {
        Self::RankFailed {
            rank,
            cause,
            best: None,
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

/// A panic in words.
pub(crate) fn describe_panic(payload: &(dyn Any + Send)) -> String {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    match text.or(payload.downcast_ref::<&str>().copied()) {
        Some(message) => format!("it panicked: {message}"),
        None => "it panicked".to_owned(),
    }
}
