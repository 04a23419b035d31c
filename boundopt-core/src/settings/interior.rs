//! The settings of the interior methods.

use super::{Method, Settings};
use crate::Error;

/// How an interior method lowers its barrier parameter `μ`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub enum Barrier {
    /// Anew in each iteration, from a predictor step, which also corrects the direction. Only
    /// [`Method::InteriorDirect`] has it.
    Adaptive,
    /// By a factor of 5 or 100 whenever the subproblem is solved.
    Monotone,
    /// As `Monotone`, but never below this value. The run ends at the minimizer of
    /// `f − μ Σ ln(distance to each limit)`. That is no solution of the problem itself, so the
    /// status is [`Stalled`](crate::Status::Stalled) unless the stopping test holds on the way.
    Fixed(#[cfg_attr(feature = "serde", serde(with = "crate::numbers"))] f64),
}

/// What stands for the barrier's curvature in the preconditioner and the trust region of
/// [`Method::InteriorCg`]. `S` holds the distances to the limits, and `Λ` their multipliers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub enum BarrierPreconditioner {
    /// `S⁻²`.
    InverseSlackSquared,
    /// `μ S⁻²`.
    MuInverseSlackSquared,
    /// `Σ = S⁻¹ Λ`.
    Sigma,
}

impl Settings {
    /// The barrier rule of an interior method. Unset, it is [`Barrier::Adaptive`] for
    /// [`Method::InteriorDirect`] with exact curvature, and else [`Barrier::Monotone`].
    pub fn barrier(mut self, barrier: Barrier) -> Self {
        self.barrier = Some(barrier);
        self
    }

    /// The barrier preconditioner of [`Method::InteriorCg`]. Unset, `S⁻²` shapes the trust region
    /// and `Σ` preconditions.
    pub fn barrier_preconditioner(mut self, preconditioner: BarrierPreconditioner) -> Self {
        self.barrier_preconditioner = Some(preconditioner);
        self
    }

    /// Whether [`Method::InteriorDirect`] meets negative curvature with a line search on a shifted
    /// matrix, as it does by default, or goes straight to a trust-region step, as its paper does.
    pub fn inertia_correction(mut self, corrects: bool) -> Self {
        self.inertia_correction = Some(corrects);
        self
    }

    pub(super) fn validate_interior(&self) -> Result<(), Error> {
        let is_direct = self.method == Method::InteriorDirect;
        let is_cg = self.method == Method::InteriorCg;
        let (setting, reason) = match (self.barrier, self.barrier_preconditioner) {
            (Some(barrier @ Barrier::Fixed(value)), _) if !(value > 0.0 && value.is_finite()) => {
                let rule = "the value must be positive and finite";
                return Err(Error::invalid_setting("barrier", barrier, rule));
            }
            (Some(barrier), _) if !(is_direct || (is_cg && barrier != Barrier::Adaptive)) => (
                format!("Barrier::{barrier:?}"),
                "Method::InteriorDirect takes every barrier rule, and Method::InteriorCg all but \
                 the adaptive one",
            ),
            (_, Some(preconditioner)) if !is_cg => (
                format!("BarrierPreconditioner::{preconditioner:?}"),
                "it is a setting of Method::InteriorCg",
            ),
            _ if self.inertia_correction.is_some() && !is_direct => (
                "inertia_correction".to_owned(),
                "it is a setting of Method::InteriorDirect",
            ),
            _ => return Ok(()),
        };
        Err(self.conflict_with_method(setting, reason))
    }
}
