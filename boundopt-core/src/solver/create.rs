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
use crate::steps::Finished;
use crate::{Curvature, Error, Method, Settings};

/// Sets up the settings' method for the run's problem. Nothing has been evaluated yet.
pub(super) fn method(settings: &Settings, run: &Run<'_>) -> Result<Box<dyn Algorithm>, Error> {
    let has_constraints = run.has_constraints();
    let is_published = settings.published_rules.unwrap_or(false);
    let interior = InteriorOptions {
        barrier: settings.barrier,
        barrier_preconditioner: settings.barrier_preconditioner,
        corrects_inertia: settings.inertia_correction.unwrap_or(true),
    };
    let is_limited_memory =
        matches!(run.curvature(), Curvature::Lbfgs(_)) && run.preconditioner().is_none();
    Ok(match settings.method {
        Method::Auto if has_constraints => Finished::boxed(Constrained::new(run, interior)),
        Method::Auto if is_limited_memory => Finished::boxed(Lbfgsb::new(run)?),
        Method::Auto => Finished::boxed(Auto::new(run, interior)?),
        Method::Tron => Finished::boxed(Tron::new(run, TronOptions::ALONE)?),
        Method::Lbfgsb => Finished::boxed(Lbfgsb::new(run)?),
        Method::BoxTrustRegion => {
            let restarts = settings.cg_restarts.unwrap_or(!is_published);
            Finished::boxed(BoxTrustRegion::new(
                run,
                BoxOptions {
                    is_published,
                    restarts,
                },
            )?)
        }
        Method::Reflective => {
            let reflects = settings.reflection.unwrap_or(true);
            Finished::boxed(Reflective::new(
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
            Finished::boxed(Slqp::new(run, options)?)
        }
        Method::Sqp => Finished::boxed(Sqp::new(run)?),
        Method::InteriorDirect => Finished::boxed(Interior::direct(run, interior)?),
        Method::InteriorCg => Finished::boxed(Interior::cg(run, interior)?),
        Method::AugmentedLagrangian if has_constraints => {
            Finished::boxed(AugmentedLagrangian::new(run))
        }
        // Without constraints the one subproblem is the problem.
        Method::AugmentedLagrangian => Finished::boxed(Tron::new(run, TronOptions::AS_LAGRANGIAN)?),
    })
}
