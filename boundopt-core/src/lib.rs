//! The solvers of boundopt, and the parts that they are made of.
//!
//! This crate knows nothing of the macro or of automatic differentiation: a solver sees a
//! [`Problem`] and nothing else. Depend on `boundopt`, which re-exports what is here.
//!
//! Each layer uses those after it alone: `solver`, `composite`, `methods`, `steps`, `curvature`, `run`, `linalg`,
//! and then `problem`, `settings`, `solution` and `error`.

mod composite;
mod curvature;
mod error;
mod linalg;
mod methods;
mod parallel;
mod problem;
mod run;
mod settings;
mod solution;
mod solver;
pub mod sparse;
mod steps;
#[cfg(feature = "serde")]
mod stored;
pub mod toolkit;
pub mod vector;

pub use composite::{Composite, Part};
pub use error::Error;
pub use problem::{
    Constraints, Costs, Fidelity, FnProblem, Hessian, LowRank, Problem, SecondOrder,
};
#[doc(hidden)]
pub use settings::is_spelling_of;
pub use settings::{
    Barrier, BarrierPreconditioner, CancelToken, Curvature, Iterate, Method, Preconditioner,
    Settings,
};
#[doc(hidden)]
pub use solution::MOST_LISTED;
pub use solution::{Flat, Shape, Solution, Stats, Status};
pub use solver::{Degeneracy, ProblemSolver, minimize};
#[doc(hidden)]
pub use solver::{Expansion, Information, Linearization};
#[cfg(feature = "serde")]
#[doc(hidden)]
pub use stored::numbers;

/// The most variables, and the most constraints, that a problem may have: 2²⁸.
///
/// Sparse matrices use 32-bit indices, and this leaves room for 15 entries a variable.
pub const MAX_VARIABLES: usize = 1 << 28;

/// The default memory limit, 2 GiB less a byte: it fits a laptop, and a 32-bit `isize`.
const DEFAULT_MEMORY_LIMIT: usize = i32::MAX as usize;

/// Whether the standard library can tell the time. Where it cannot, asking it panics.
const HAS_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));
