//! What a run gives back.

mod print;

use std::fmt::{self, Debug, Display};
use std::sync::Arc;
use std::time::Duration;

pub(crate) use print::Listing;
pub use print::MOST_LISTED;

use crate::{Error, Method};

/// How a run ended.
///
/// [`Display`] spells it in kebab case, as in `iteration-limit`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub enum Status {
    /// The optimality test holds at the returned point.
    Converged,
    /// The run used up [`max_iterations`](crate::Settings::max_iterations).
    IterationLimit,
    /// The run used up [`max_evaluations`](crate::Settings::max_evaluations).
    EvaluationLimit,
    /// The run used up its [`time_limit`](crate::Settings::time_limit).
    TimeLimit,
    /// No step improves on the point, yet the optimality test does not hold there.
    Stalled,
    /// The objective keeps improving as it, or a variable, runs off to infinity.
    Unbounded,
    /// The constraints are violated, and no nearby point violates them less.
    Infeasible,
    /// An observer or a cancel token ended the run.
    Interrupted,
}

impl Status {
    fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::IterationLimit => "iteration-limit",
            Self::EvaluationLimit => "evaluation-limit",
            Self::TimeLimit => "time-limit",
            Self::Stalled => "stalled",
            Self::Unbounded => "unbounded",
            Self::Infeasible => "infeasible",
            Self::Interrupted => "interrupted",
        }
    }

    /// What happened and what to do about it, for a person.
    pub(crate) fn explanation(self) -> &'static str {
        match self {
            Self::Converged => "the optimality test holds",
            Self::IterationLimit => "the iteration limit was reached; raise `max_iterations`",
            Self::EvaluationLimit => "the evaluation limit was reached; raise `max_evaluations`",
            Self::TimeLimit => "the time limit was reached; raise `time_limit`",
            Self::Stalled => {
                "the run stalled: the objective may have a kink, a wrong derivative, \
                 or too much rounding error for the tolerance"
            }
            Self::Unbounded => "the problem looks unbounded; a bound or a term may be missing",
            Self::Infeasible => "the constraints look infeasible, at least near this point",
            Self::Interrupted => "the run was interrupted",
        }
    }
}

impl Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

/// The work of one run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default))]
#[non_exhaustive]
pub struct Stats {
    /// Iterations of the method's outer loop.
    pub iterations: usize,
    /// Evaluations of the objective.
    pub evaluations: usize,
    /// Evaluations of the gradient, those for differences and for the stopping test included.
    pub gradient_evaluations: usize,
    /// Evaluations of the Hessian as a matrix.
    pub hessian_evaluations: usize,
    /// Iterations of conjugate gradients.
    pub cg_iterations: usize,
    /// Numerical factorizations, complete or incomplete.
    pub factorizations: usize,
    /// Time on the clock, or zero on a target that has none.
    pub elapsed: Duration,
}

/// The types in which a [`Solution`] presents variables and duals.
pub trait Shape {
    /// One number a variable.
    type Vars: Clone + Debug;
    /// One number a general constraint.
    type Duals: Clone + Debug;
}

/// The [`Shape`] of a hand-written problem: plain vectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flat;

impl Shape for Flat {
    type Vars = Vec<f64>;
    type Duals = Vec<f64>;
}

/// The point at which a run ended: the one that converged, or else the best that it found.
///
/// Multipliers and duals are shadow prices in the user's own sense, whether that is to minimize
/// or to maximize: `∇f = multipliers + Σ dualsᵢ ∇cᵢ`, and each is the derivative of the optimal
/// objective with respect to the limit that is active.
///
/// [`Display`] prints a summary. For a model of up to 20 variables, it lists each by name, with the
/// bound that it is on.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(
    feature = "serde",
    serde(bound = "S::Vars: crate::numbers::Numbers, S::Duals: crate::numbers::Numbers")
)]
#[non_exhaustive]
pub struct Solution<S: Shape = Flat> {
    /// The variables.
    #[cfg_attr(feature = "serde", serde(with = "crate::numbers"))]
    pub vars: S::Vars,
    /// The variables, flat: in order of declaration, row-major.
    #[cfg_attr(feature = "serde", serde(with = "crate::numbers"))]
    pub x: Vec<f64>,
    /// The objective at `x`.
    #[cfg_attr(feature = "serde", serde(with = "crate::numbers"))]
    pub objective: f64,
    /// How the run ended.
    pub status: Status,
    /// The infinity norm of the projected gradient `P[x − g] − x`. With general constraints `g`
    /// is the Lagrangian's gradient, and violation and complementarity count too.
    #[cfg_attr(feature = "serde", serde(with = "crate::numbers"))]
    pub optimality: f64,
    /// The most by which a general constraint misses its range. Bounds always hold.
    #[cfg_attr(feature = "serde", serde(with = "crate::numbers"))]
    pub violation: f64,
    /// The multiplier of each variable's active bound, or zero.
    #[cfg_attr(feature = "serde", serde(with = "crate::numbers"))]
    pub multipliers: S::Vars,
    /// The multiplier of each general constraint.
    #[cfg_attr(feature = "serde", serde(with = "crate::numbers"))]
    pub duals: S::Duals,
    /// The number of variables that are exactly on a bound, not counting fixed ones.
    pub active_bounds: usize,
    /// The methods that ran, in order. [`Method::Auto`] lists those that it chose.
    pub methods: Vec<Method>,
    /// The work done.
    pub stats: Stats,
    /// Unless the run converged, the variables that drift without end, the most violated
    /// constraints and the variables that are furthest from settled, for a person. It is not stored.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub diagnosis: String,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) listing: Listing,
}

impl<S: Shape> Solution<S> {
    /// Whether the status is [`Status::Converged`].
    pub fn is_converged(&self) -> bool {
        self.status == Status::Converged
    }

    fn with_shape<T: Shape>(
        &self,
        x: Vec<f64>,
        methods: Vec<Method>,
        vars: T::Vars,
        multipliers: T::Vars,
        duals: T::Duals,
    ) -> Solution<T> {
        Solution {
            vars,
            x,
            objective: self.objective,
            status: self.status,
            optimality: self.optimality,
            violation: self.violation,
            multipliers,
            duals,
            active_bounds: self.active_bounds,
            methods,
            stats: self.stats,
            diagnosis: self.diagnosis.clone(),
            listing: self.listing.clone(),
        }
    }
}

impl Solution {
    /// This solution if it converged.
    ///
    /// # Errors
    /// Otherwise [`Error::NotConverged`], which holds it.
    pub fn into_converged(self) -> Result<Self, Error> {
        if self.is_converged() {
            return Ok(self);
        }
        Err(Error::NotConverged {
            best: Box::new(self),
        })
    }

    /// The same solution, to be printed with these names for its variables.
    #[doc(hidden)]
    pub fn named(mut self, names: Option<Arc<[String]>>) -> Self {
        self.listing.names = names;
        self
    }

    /// The same solution in a model's own types.
    #[doc(hidden)]
    pub fn reshape<S: Shape>(
        mut self,
        vars: S::Vars,
        multipliers: S::Vars,
        duals: S::Duals,
    ) -> Solution<S> {
        let x = std::mem::take(&mut self.x);
        let methods = std::mem::take(&mut self.methods);
        self.with_shape(x, methods, vars, multipliers, duals)
    }
}

impl<S: Shape> Clone for Solution<S> {
    fn clone(&self) -> Self {
        self.with_shape(
            self.x.clone(),
            self.methods.clone(),
            self.vars.clone(),
            self.multipliers.clone(),
            self.duals.clone(),
        )
    }
}

impl<S: Shape> Debug for Solution<S> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields: fmt::DebugStruct<'_, '_> = formatter.debug_struct("Solution");
        fields
            .field("status", &self.status)
            .field("objective", &self.objective)
            .field("optimality", &self.optimality)
            .field("violation", &self.violation)
            .field("active_bounds", &self.active_bounds)
            .field("methods", &self.methods)
            .field("stats", &self.stats);
        // An `unwrap` of a failed solve prints this, and must not flood the terminal.
        if self.x.len() > MOST_DEBUGGED {
            return fields.finish_non_exhaustive();
        }
        fields
            .field("vars", &self.vars)
            .field("multipliers", &self.multipliers)
            .field("duals", &self.duals)
            .finish_non_exhaustive()
    }
}

/// The most variables that `Debug` lists: about a screen.
const MOST_DEBUGGED: usize = 100;
