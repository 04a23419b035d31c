//! Linear algebra on symmetric matrices. Nothing here knows of a problem or a run.

mod assembly;
mod band;
pub(crate) mod bordered;
mod cg;
mod cholesky;
pub(crate) mod cost;
mod dense;
mod envelope;
mod export;
mod face;
mod fold;
mod free;
mod gram;
mod incomplete;
mod indefinite;
mod kkt;
mod magnitudes;
mod multigrid;
mod preconditioner;
mod shift;
mod split;
mod symmetric;
mod tiles;
mod woodbury;

use assembly::fits_woodbury;
pub use assembly::{Assembly, Folding};
pub use cg::{CgEnd, CgOutcome, CgTarget, ConjugateGradients, LinearSystem};
pub(crate) use cg::{Energy, length_to_sphere};
pub use cholesky::Cholesky;
pub(crate) use envelope::Envelope;
pub use free::{Adjustment, FreeSet};
pub use incomplete::IncompleteCholesky;
pub(crate) use kkt::{Inertia, KktSystem, MOST_CONDITION};
pub(crate) use multigrid::is_like_diffusion;
pub(crate) use preconditioner::{Approximated, MOST_EXACT_ROWS, Preconditioning, Restriction};
pub(crate) use shift::Shift;
pub use split::SplitMatrix;
pub use symmetric::Symmetric;

/// Says whether long work is to be given up, as when a run's time is out.
pub(crate) type Stop<'a> = &'a dyn Fn() -> bool;

/// The [`Stop`] of work that always goes on.
pub(crate) const NEVER: Stop<'static> = &|| false;

/// The rows or columns of a factorization between two looks at its [`Stop`].
const STOP_STRIDE: usize = 4096;
