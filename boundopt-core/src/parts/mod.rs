//! The steps that methods share.

mod augmented;
mod cauchy;
mod curvature;
mod damped;
mod differences;
mod dominance;
mod escalation;
mod faces;
mod line_search;
pub(crate) mod path;
mod predictor;
mod quasi_newton;
mod reduced;
mod region;
mod saddle;
mod search;
pub(crate) mod secant;
mod step;
mod units;

pub(crate) use augmented::Augmented;
pub use cauchy::CauchySearch;
pub use curvature::{CurvatureModel, Quadratic};
pub(crate) use damped::DampedStep;
pub(crate) use differences::Differences;
pub(crate) use dominance::is_plainly_minimum;
pub(crate) use escalation::Escalation;
pub(crate) use faces::Faces;
pub(crate) use line_search::LineSearch;
pub(crate) use predictor::Predictor;
pub(crate) use quasi_newton::QuasiNewton;
pub use reduced::ReducedSystem;
pub use region::TrustRegion;
pub use saddle::SaddleEscape;
pub use search::ProjectedSearch;
pub use step::Step;
pub(crate) use units::{Units, variable_size};
