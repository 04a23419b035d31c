//! From the settings to a method and its options.

use crate::methods::augmented_lagrangian::AugmentedLagrangian;
use crate::methods::auto::{Auto, Constrained};
use crate::methods::box_trust_region::{BoxOptions, BoxTrustRegion};
use crate::methods::interior::{Interior, InteriorOptions};
use crate::methods::lbfgsb::Lbfgsb;
use crate::methods::reflective::{Reflective, ReflectiveOptions};
use crate::methods::slqp::{Slqp, SlqpOptions};
use crate::methods::sqp::Sqp;
use crate::methods::tron::{Tron, TronOptions};
use crate::run::{Algorithm, Run};
use crate::{Curvature, Error, Method, Settings};

/// Sets up the settings' method for the run's problem. Nothing has been evaluated yet.
pub(super) fn method(settings: &Settings, run: &Run<'_>) -> Result<Box<dyn Algorithm>, Error> {
    let has_constraints = !run.constraint_limits().lower.is_empty();
    let is_published = settings.published_rules.unwrap_or(false);
    let interior = InteriorOptions {
        barrier: settings.barrier,
        barrier_preconditioner: settings.barrier_preconditioner,
        corrects_inertia: settings.inertia_correction.unwrap_or(true),
    };
    let is_limited_memory =
        matches!(run.curvature(), Curvature::Lbfgs(_)) && run.preconditioner().is_none();
    Ok(match settings.method {
        Method::Auto if has_constraints => Box::new(Constrained::new(run, interior)),
        Method::Auto if is_limited_memory => Box::new(Lbfgsb::new(run)?),
        Method::Auto => Box::new(Auto::new(run, interior)?),
        Method::Tron => Box::new(Tron::new(run, TronOptions::ALONE)?),
        Method::Lbfgsb => Box::new(Lbfgsb::new(run)?),
        Method::BoxTrustRegion => {
            let restarts = settings.cg_restarts.unwrap_or(!is_published);
            Box::new(BoxTrustRegion::new(
                run,
                BoxOptions {
                    is_published,
                    restarts,
                },
            )?)
        }
        Method::Reflective => {
            let reflects = settings.reflection.unwrap_or(true);
            Box::new(Reflective::new(
                run,
                ReflectiveOptions {
                    is_published,
                    reflects,
                },
            )?)
        }
        Method::Slqp => {
            let options = SlqpOptions {
                is_parametric: settings.parametric_lp.unwrap_or(true),
                adds_bounds: settings.add_bounds.unwrap_or(true),
            };
            Box::new(Slqp::new(run, options)?)
        }
        Method::Sqp => Box::new(Sqp::new(run)?),
        Method::InteriorDirect => Box::new(Interior::direct(run, interior)?),
        Method::InteriorCg => Box::new(Interior::cg(run, interior)?),
        Method::AugmentedLagrangian if has_constraints => Box::new(AugmentedLagrangian::new(run)),
        // Without constraints the one subproblem is the problem.
        Method::AugmentedLagrangian => Box::new(Tron::new(run, TronOptions::AS_LAGRANGIAN)?),
    })
}
