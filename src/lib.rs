//! Large bound-constrained optimization, with exact sparse derivatives from a macro.
//!
//! ```
//! use boundopt::prelude::*;
//!
//! problem! {
//!     /// Rosenbrock's valley, with a wall across it.
//!     struct Valley(wall: f64);
//!     var a in ..=wall, start = -1.2;
//!     var b, start = 1.0;
//!     minimize (1.0 - a).powi(2) + 100.0 * (b - a * a).powi(2);
//! }
//!
//! let solution = Valley::new(0.5)?.solve()?;
//! assert_eq!(solution.vars.a, 0.5);
//! assert!((solution.vars.b - 0.25).abs() < 1e-8);
//! # Ok::<(), boundopt::Error>(())
//! ```
//!
//! | to | see |
//! | --- | --- |
//! | Write a model | [`problem!`] |
//! | Solve it, evaluate it, describe it | [`Model`], [`Settings`], [`Solution`] |
//! | Solve it again and again, with new parameters | [`Solver`] |
//! | Give a fit its standard errors | [`Covariance`], [`Estimator`] |
//! | Differentiate the solution | [`Sensitivity`] |
//! | Do without the macro | [`Problem`], [`minimize`], [`check_derivatives`], [`DualProblem`] |
//! | Add up problems, and terms that have only a gradient | [`Composite`], [`FnProblem`] |
//! | Write a method of your own | [`toolkit`] |
//!
//! The features `serde` and `ndarray` are off by default. The manual is in the package's `docs/`.
#![forbid(unsafe_code)]

pub use boundopt_ad::{
    Array, Covariance, Declaration, Degree, Derivative, DerivativeCheck, Description, Discrepancy,
    DualProblem, Estimator, Model, ModelProblem, Objective, Scalar, Sensitivity, Solver, Structure,
    TermDescription, check_derivatives,
};
pub use boundopt_core::{
    Barrier, BarrierPreconditioner, CancelToken, Composite, Constraints, Costs, Curvature,
    Degeneracy, Error, Fidelity, Flat, FnProblem, Hessian, Iterate, LowRank, MAX_VARIABLES, Method,
    Part, Preconditioner, Problem, ProblemSolver, SecondOrder, Settings, Shape, Solution, Stats,
    Status, minimize, sparse, toolkit, vector,
};
pub use {num_dual, sprs};

#[doc(hidden)]
pub use {boundopt_ad::__private, boundopt_macros::problem as __problem};

#[doc = include_str!("../docs/language.md")]
#[macro_export]
macro_rules! problem {
    ($($model:tt)*) => {
        $crate::__problem! { $crate $($model)* }
    };
}

/// What most programs need: `use boundopt::prelude::*;`.
pub mod prelude {
    pub use crate::{
        Curvature, Method, Model, Preconditioner, Problem, Scalar, Settings, Status, problem,
    };
}

#[cfg(doctest)]
mod manual;
