//! What the code from boundopt's `problem!` runs on. Depend on `boundopt`, which re-exports it.
//!
//! A generated `new` records *terms* (`record`): each is one formula, repeated over elements
//! whose indices and data are stored by block (`term`). The terms' local patterns are then merged,
//! once (`plan`), and evaluation sweeps over the blocks with no search and no allocation
//! (`point`).

mod adapter;
mod array;
mod check;
mod compiled;
mod covariance;
mod data;
mod dense;
mod describe;
mod elementary;
mod entry;
mod evaluator;
mod explain;
mod fields;
mod function;
mod linear;
mod model;
#[cfg(feature = "serde")]
mod nested;
mod plan;
mod point;
mod program;
mod record;
mod sensitivity;
mod simd;
mod solver;
mod structure;
mod term;

pub use adapter::{DualProblem, Objective, Scalar};
pub use array::Array;
pub use check::{Derivative, DerivativeCheck, Discrepancy, check_derivatives};
pub use covariance::{Covariance, Estimator};
pub use describe::{Declaration, Description, TermDescription};
pub use evaluator::ModelProblem;
pub use model::Model;
pub use sensitivity::Sensitivity;
pub use solver::Solver;
pub use structure::{Degree, Structure};

/// What generated code calls. It is no part of the API, and changes with the macro.
#[doc(hidden)]
pub mod __private {
    pub use crate::compiled::Compiled;
    pub use crate::explain::{Origin, Wording};
    pub use crate::fields::{Fields, Reader, Writer};
    pub use crate::function::{Call, Functions, given};
    pub use crate::record::{
        Builder, Complete, DenseCall, DenseCallRecorder, Dimension, Grid, LinearRecorder,
        LogSumExpRecorder, ProductRecorder, Recorder,
    };
    pub use crate::simd::{Job, allow_wide_instructions, dispatch};
    pub use crate::structure::{Convex, Degree, Derivatives, Formula, Names, Role, Site};
    pub use crate::term::{ABSENT, Code, Columns, Element, Interpreted, Kernel};

    #[cfg(feature = "serde")]
    pub use {boundopt_core::numbers, serde};

    #[cfg(feature = "serde")]
    pub mod nested {
        pub use crate::nested::*;
    }

    pub mod data {
        pub use crate::data::*;
    }

    pub mod elementary {
        pub use crate::elementary::*;
    }
}
