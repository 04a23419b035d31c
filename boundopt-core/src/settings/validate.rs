//! Which settings make sense, alone, together and for a given problem.

use super::{Curvature, Method, Preconditioner, Settings};
use crate::{Error, HAS_CLOCK, SecondOrder};

/// The pairs that limited-memory BFGS keeps unless told otherwise.
const DEFAULT_PAIRS: usize = 10;

/// Work grows with the cube of the number of pairs, and nothing is gained long before this.
const MOST_PAIRS: usize = 1000;

impl Curvature {
    /// The pairs that a limited-memory method keeps under this curvature.
    pub(crate) fn pairs(self) -> usize {
        match self {
            Self::Lbfgs(pairs) => pairs,
            _ => DEFAULT_PAIRS,
        }
    }
}

impl Settings {
    /// Checks each setting, and each pairing that does not depend on the problem.
    pub(crate) fn validate(&self) -> Result<(), Error> {
        if let Some(tolerance) = self.tolerance
            && !(tolerance > 0.0 && tolerance.is_finite())
        {
            let rule = "it must be positive and finite";
            return Err(Error::invalid_setting("tolerance", tolerance, rule));
        }
        if let Some(limit) = self.time_limit.filter(|_| !HAS_CLOCK) {
            let rule = "this target has no clock; use `max_iterations` or an observer";
            return Err(Error::invalid_setting("time_limit", limit, rule));
        }
        if self.max_evaluations == Some(0) {
            let rule = "it must be at least 1, for the start";
            return Err(Error::invalid_setting("max_evaluations", 0, rule));
        }
        if let Some(curvature @ Curvature::Lbfgs(pairs)) = self.curvature
            && !(1..=MOST_PAIRS).contains(&pairs)
        {
            let rule = format!("the number of pairs must be from 1 to {MOST_PAIRS}");
            return Err(Error::invalid_setting("curvature", curvature, rule));
        }
        self.validate_variants()?;
        self.validate_interior()?;
        self.validate_curvature()?;
        self.validate_preconditioner()
    }

    fn validate_curvature(&self) -> Result<(), Error> {
        let Some(curvature) = self.curvature else {
            return Ok(());
        };
        let reason = match (self.method, curvature) {
            (Method::Lbfgsb | Method::Sqp, Curvature::Lbfgs(_)) => return Ok(()),
            (Method::Lbfgsb | Method::Sqp, _) => {
                "this method is built on Curvature::Lbfgs; Method::Tron takes every curvature"
            }
            (Method::InteriorDirect, Curvature::FiniteDifference) => {
                "this method factorizes a matrix; Method::InteriorCg needs only products"
            }
            _ => return Ok(()),
        };
        Err(self.conflict_with_method(format!("Curvature::{curvature:?}"), reason))
    }

    fn validate_preconditioner(&self) -> Result<(), Error> {
        let Some(preconditioner) = self.preconditioner else {
            return Ok(());
        };
        let name = || format!("Preconditioner::{preconditioner:?}");
        if matches!(
            self.method,
            Method::Lbfgsb | Method::Sqp | Method::InteriorDirect
        ) {
            return Err(self.conflict_with_method(name(), "this method takes no preconditioner"));
        }
        match self.curvature {
            Some(curvature) if !curvature.is_given() && preconditioner != Preconditioner::None => {
                Err(Error::incompatible(
                    format!("Curvature::{curvature:?}"),
                    name(),
                    "a preconditioner is built from the exact Hessian's entries",
                ))
            }
            _ => Ok(()),
        }
    }

    /// The error for a setting, or a kind of problem, that the chosen method cannot take.
    pub(crate) fn conflict_with_method(&self, other: String, reason: &'static str) -> Error {
        Error::incompatible(format!("Method::{:?}", self.method), other, reason)
    }

    /// Whether the problem's second derivatives may be used, and so must be asked for.
    pub(crate) fn may_use_hessian(&self) -> bool {
        !matches!(self.method, Method::Lbfgsb | Method::Sqp)
            && self.curvature.is_none_or(Curvature::is_given)
    }

    /// Checks the settings against a problem, and gives the curvature to use.
    pub(crate) fn fit(
        &self,
        offered: &SecondOrder,
        has_gauss_newton: bool,
        constraints: usize,
    ) -> Result<Curvature, Error> {
        if constraints > 0 && !self.method.takes_constraints() {
            return Err(self.conflict_with_method(
                "a problem with general constraints".to_owned(),
                "this method takes only bounds; use Method::InteriorDirect or Method::Auto",
            ));
        }
        let has_matrix = matches!(offered, SecondOrder::Matrix(_));
        if let Some(preconditioner) = self.preconditioner
            && preconditioner != Preconditioner::None
            && !has_matrix
        {
            return Err(Error::incompatible(
                format!("Preconditioner::{preconditioner:?}"),
                "a problem that offers no Hessian matrix".to_owned(),
                "a preconditioner is built from the entries of SecondOrder::Matrix",
            ));
        }
        let products_suffice = constraints == 0 && self.method != Method::InteriorDirect;
        let has_exact = has_matrix
            || (matches!(
                offered,
                SecondOrder::Products | SecondOrder::Preconditioned(_)
            ) && products_suffice);
        match (self.curvature, self.method) {
            (Some(Curvature::Exact), _) if !has_exact => Err(self.conflict_with_method(
                "Curvature::Exact on this problem".to_owned(),
                "the problem does not offer the second derivatives that the method needs; \
                 implement Problem::second_order, or use Curvature::Lbfgs",
            )),
            (Some(Curvature::GaussNewton), _) if !(has_matrix && has_gauss_newton) => {
                Err(Error::incompatible(
                    "Curvature::GaussNewton".to_owned(),
                    "a problem that offers no such matrix".to_owned(),
                    "implement Problem::gauss_newton and Problem::has_gauss_newton, beside SecondOrder::Matrix",
                ))
            }
            (Some(curvature), _) => Ok(curvature),
            (None, _) if has_exact => Ok(Curvature::Exact),
            (None, Method::Tron | Method::Reflective | Method::InteriorCg) => {
                Ok(Curvature::FiniteDifference)
            }
            (None, _) => Ok(Curvature::Lbfgs(DEFAULT_PAIRS)),
        }
    }
}
