//! The steps that several methods share.

mod backtrack;
mod cauchy;
mod dominance;
mod faces;
mod finish;
mod line_search;
mod path;
mod quasi_newton;
mod reduced;
mod region;
mod saddle;
mod search;
mod step;

pub(crate) use backtrack::Backtrack;
pub use cauchy::CauchySearch;
pub(crate) use faces::{Faces, Release};
pub(crate) use finish::{Finished, LONG_TURN, NewtonParts, Resumable, Resume, Stall, nudge};
pub(crate) use line_search::LineSearch;
pub(crate) use path::ModelPath;
pub(crate) use quasi_newton::{FaceModel, QuasiNewton, Units};
pub use reduced::ReducedSystem;
pub use region::TrustRegion;
pub use saddle::SaddleEscape;
pub use search::ProjectedSearch;
pub use step::Step;
