//! The enumerated settings.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// Whether `text` is this name, whatever their letter case, hyphens and underscores.
pub fn is_spelling_of(name: &str, text: &str) -> bool {
    let letters = |word: &str| word.replace(['-', '_'], "").to_ascii_lowercase();
    letters(name) == letters(text)
}

/// An optimization method.
///
/// [`Display`](fmt::Display) and [`FromStr`] spell it in kebab case, as in `interior-direct`.
/// Parsing ignores letter case, hyphens and underscores.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub enum Method {
    /// Chooses among the others, from the problem's structure and from how the run goes.
    #[default]
    Auto,
    /// Trust-region Newton with projected searches (Lin and Moré 1999).
    Tron,
    /// Limited-memory BFGS with bounds (Byrd, Lu, Nocedal and Zhu 1995).
    Lbfgsb,
    /// A box-shaped trust region with the generalized Cauchy point (Conn, Gould and Toint 1988).
    BoxTrustRegion,
    /// The subspace, interior, reflective method (Branch, Coleman and Li 1999).
    Reflective,
    /// A primal-dual interior method that factorizes (Waltz, Morales, Nocedal and Orban 2006).
    InteriorDirect,
    /// A trust-region interior method with conjugate gradients (Byrd, Hribar and Nocedal 1999).
    InteriorCg,
    /// Sequential linear-quadratic programming (Byrd, Gould, Nocedal and Waltz 2004).
    Slqp,
    /// Sequential quadratic programming on a secant model (Gill, Murray and Saunders 2002).
    Sqp,
    /// General constraints as a sequence of bound-constrained solves.
    AugmentedLagrangian,
}

impl Method {
    /// Every method.
    pub const ALL: &'static [Self] = &[
        Self::Auto,
        Self::Tron,
        Self::Lbfgsb,
        Self::BoxTrustRegion,
        Self::Reflective,
        Self::InteriorDirect,
        Self::InteriorCg,
        Self::Slqp,
        Self::Sqp,
        Self::AugmentedLagrangian,
    ];

    /// Whether the method takes general constraints as well as bounds.
    pub fn takes_constraints(self) -> bool {
        matches!(
            self,
            Self::Auto | Self::InteriorDirect | Self::InteriorCg | Self::AugmentedLagrangian
        )
    }

    fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Tron => "tron",
            Self::Lbfgsb => "lbfgsb",
            Self::BoxTrustRegion => "box-trust-region",
            Self::Reflective => "reflective",
            Self::InteriorDirect => "interior-direct",
            Self::InteriorCg => "interior-cg",
            Self::Slqp => "slqp",
            Self::Sqp => "sqp",
            Self::AugmentedLagrangian => "augmented-lagrangian",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::ALL
            .iter()
            .find(|method| is_spelling_of(method.name(), name));
        found.copied().ok_or_else(|| {
            let names: Vec<&str> = Self::ALL.iter().map(|method| method.name()).collect();
            let rule = format!("it must be one of {}", names.join(", "));
            Error::invalid_setting("method", name, rule)
        })
    }
}

/// Where a method's second derivatives come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub enum Curvature {
    /// The problem's own Hessian, as a matrix or as products.
    Exact,
    /// The dense Broyden–Fletcher–Goldfarb–Shanno update.
    Bfgs,
    /// The dense Davidon–Fletcher–Powell update.
    Dfp,
    /// The dense Powell-symmetric-Broyden update.
    Psb,
    /// The dense symmetric rank-one update.
    Sr1,
    /// Limited-memory BFGS with this many pairs.
    Lbfgs(usize),
    /// Products from differences of gradients.
    FiniteDifference,
    /// The problem's [convex stand-in](crate::Problem::gauss_newton) for its Hessian. The stopping
    /// test still takes the exact one.
    GaussNewton,
}

impl Curvature {
    /// Whether the problem itself gives the second derivatives.
    pub(crate) fn is_given(self) -> bool {
        matches!(self, Self::Exact | Self::GaussNewton)
    }
}

/// The preconditioner of conjugate gradients. All but `None` need the Hessian as a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub enum Preconditioner {
    /// Plain conjugate gradients.
    None,
    /// The magnitudes of the diagonal.
    Diagonal,
    /// Limited-memory incomplete Cholesky (Lin and Moré 1999).
    IncompleteCholesky,
    /// A complete sparse factorization, shifted if the matrix is not positive definite.
    Cholesky,
}
