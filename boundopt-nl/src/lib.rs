//! Reads AMPL's `.nl` files, as AMPL, Pyomo and JuMP write them, into problems for `boundopt`.
//!
//! ```no_run
//! let mut problem = boundopt_nl::NlProblem::read("model.nl")?;
//! let solution = boundopt::minimize(&mut problem, &boundopt::Settings::default())?;
//! println!("{solution}");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The package also builds the command `boundopt`, which speaks AMPL's solver protocol.
#![forbid(unsafe_code)]

mod compile;
mod error;
mod file;
mod names;
mod problem;
mod tree;

pub use error::ReadError;
#[doc(hidden)]
pub use file::Echo;
pub use problem::NlProblem;
