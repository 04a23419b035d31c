//! Large bound-constrained optimization, with exact sparse derivatives from a macro.

pub use boundopt_ad::{
    Array, Declaration, Degree, Derivative, DerivativeCheck, Description, Discrepancy, DualProblem,
    Model, ModelProblem, Objective, Scalar, Solver, Structure, TermDescription, check_derivatives,
};
pub use boundopt_core::*;
pub use boundopt_macros::problem;
pub use {num_dual, sprs};

#[doc(hidden)]
pub use boundopt_ad::__private;

/// What most programs need: `use boundopt::prelude::*;`.
pub mod prelude {
    pub use crate::{
        Curvature, Method, Model, Preconditioner, Problem, Scalar, Settings, Status, problem,
    };
}
