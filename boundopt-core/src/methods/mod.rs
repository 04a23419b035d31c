//! The methods, one folder each.

mod augmented_lagrangian;
mod auto;
mod box_trust_region;
mod constrained;
mod interior;
mod lbfgsb;
mod reflective;
mod slqp;
mod sqp;
mod tron;

use crate::driver::{Algorithm, Run};
use crate::{Curvature, Error, Method};

/// Sets up `method` for the run's problem. Nothing has been evaluated yet.
pub(crate) fn create(method: Method, run: &Run<'_>) -> Result<Box<dyn Algorithm>, Error> {
    let has_constraints = !run.constraint_limits().lower.is_empty();
    Ok(match method {
        Method::Auto if has_constraints => Box::new(constrained::Constrained::new(run)),
        Method::InteriorDirect => Box::new(interior::Interior::direct(run)?),
        Method::InteriorCg => Box::new(interior::Interior::cg(run)?),
        Method::AugmentedLagrangian if has_constraints => {
            Box::new(augmented_lagrangian::AugmentedLagrangian::new(run))
        }
        // Without constraints the one subproblem is the problem.
        Method::AugmentedLagrangian => Box::new(tron::Tron::new(run)?),
        Method::Auto
            if matches!(run.curvature(), Curvature::Lbfgs(_)) && run.preconditioner().is_none() =>
        {
            Box::new(lbfgsb::Lbfgsb::new(run)?)
        }
        Method::Auto => Box::new(auto::Auto::new(run)?),
        Method::Tron => Box::new(tron::Tron::new(run)?),
        Method::Lbfgsb => Box::new(lbfgsb::Lbfgsb::new(run)?),
        Method::BoxTrustRegion => Box::new(box_trust_region::BoxTrustRegion::new(run)?),
        Method::Reflective => Box::new(reflective::Reflective::new(run)?),
        Method::Slqp => Box::new(slqp::Slqp::new(run)?),
        Method::Sqp => Box::new(sqp::Sqp::new(run)?),
    })
}
