//! Minimizes a sum whose data is shared out among the ranks of an MPI job.
//!
//! Each rank builds a [`Problem`](boundopt_core::Problem) on its own share of the data, over the same
//! variables. Rank 0 runs the solver, and every rank evaluates its share for it.
//!
//! ```no_run
//! # use boundopt::{ModelProblem, Settings};
//! # fn read(_: std::ops::Range<usize>) -> std::io::Result<ModelProblem> { unimplemented!() }
//! let job = boundopt_mpi::Job::start()?;
//! let problem = job.agree(read(job.share(1_000_000)?))?;
//! if let Some(solution) = job.minimize(problem, &Settings::default())? {
//!     println!("{solution}");
//! }
//! # Ok::<(), boundopt_mpi::Error>(())
//! ```
//!
//! The manual's page `docs/mpi.md` says what is sent, and when more ranks pay.

mod error;
mod job;
mod offer;
mod protocol;
mod share;
mod sum;
mod watchdog;

pub use error::Error;
pub use job::Job;
pub use mpi;
pub use sum::Sum;

/// The manual's page, so that its snippet is compiled.
#[cfg(doctest)]
#[doc = include_str!("../../docs/mpi.md")]
mod manual {}
