//! Linear algebra on symmetric matrices. Nothing here knows of a problem or a run.

mod assembly;
mod cg;
mod cholesky;
mod envelope;
mod export;
mod fold;
mod free;
mod incomplete;
mod preconditioner;
mod split;
mod symmetric;
mod woodbury;

pub use assembly::{Assembly, Folding};
pub use cg::{CgEnd, CgOutcome, CgTarget, ConjugateGradients, LinearSystem};
pub use cholesky::Cholesky;
pub use free::{Adjustment, FreeSet};
pub use incomplete::IncompleteCholesky;
pub(crate) use preconditioner::Preconditioning;
pub use split::SplitMatrix;
pub use symmetric::Symmetric;
