//! The parts that the methods are made of, for building one of your own.
//!
//! A method implements [`Algorithm`] and sees the problem through a [`Run`], which evaluates,
//! counts, applies the limits and the stopping test, and keeps the best point. Every part owns its
//! workspace, so that an iteration allocates nothing.
//!
//! | job | part |
//! | --- | --- |
//! | Second derivatives of any kind | [`CurvatureModel`], and [`Quadratic`] at a point |
//! | A first step along the projected gradient | [`CauchySearch`] |
//! | Newton steps on the free variables | [`FreeSet`], [`ReducedSystem`], [`ProjectedSearch`] |
//! | Accepting a step, and the next radius | [`TrustRegion`] |
//! | Leaving a saddle point | [`SaddleEscape`] |
//! | Linear algebra | [`Assembly`], [`ConjugateGradients`], [`IncompleteCholesky`], [`Cholesky`] |

pub use crate::curvature::{CurvatureModel, Quadratic};
pub use crate::linalg::{
    Adjustment, Assembly, CgEnd, CgOutcome, CgTarget, Cholesky, ConjugateGradients, Folding,
    FreeSet, IncompleteCholesky, LinearSystem, SplitMatrix, Symmetric,
};
pub use crate::problem::{Bounds, Point};
pub use crate::run::{Algorithm, Run};
pub use crate::steps::{
    CauchySearch, ProjectedSearch, ReducedSystem, SaddleEscape, Step, TrustRegion,
};
