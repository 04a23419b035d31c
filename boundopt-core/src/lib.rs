//! The solvers of boundopt, and the parts that they are made of.
//!
//! This crate knows nothing of the macro or of automatic differentiation: a solver sees a
//! [`Problem`] and nothing else. Depend on `boundopt`, which re-exports what is here.

mod driver;
mod error;
mod linalg;
mod linearization;
mod methods;
#[cfg(feature = "serde")]
#[doc(hidden)]
pub mod numbers;
mod parallel;
mod parts;
mod problem;
mod settings;
mod solution;
pub mod sparse;
pub mod toolkit;
pub mod vector;

pub use driver::{ProblemSolver, minimize};
pub use error::Error;
pub use linearization::Degeneracy;
#[doc(hidden)]
pub use linearization::{Expansion, Linearization};
pub use problem::{Constraints, Hessian, LowRank, Problem, SecondOrder};
pub use settings::{
    Barrier, BarrierPreconditioner, CancelToken, Curvature, Iterate, Method, Preconditioner,
    Settings,
};
pub use solution::{Flat, Shape, Solution, Stats, Status};

/// The most variables, and the most constraints, that a problem may have: 2²⁸.
///
/// Sparse matrices use 32-bit indices, and this leaves room for 15 entries a variable.
pub const MAX_VARIABLES: usize = 1 << 28;
