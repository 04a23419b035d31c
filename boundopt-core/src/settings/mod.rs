//! What a user may choose about a solve.

mod choices;
mod interior;
mod observer;
mod validate;
mod variants;

use std::ops::ControlFlow;
use std::time::Duration;

pub use choices::{Curvature, Method, Preconditioner, is_spelling_of};
pub use interior::{Barrier, BarrierPreconditioner};
pub(crate) use observer::Observer;
pub use observer::{CancelToken, Iterate};

/// How to solve a problem. The default suits most, and prints nothing.
///
/// ```
/// use boundopt_core::{Method, Settings};
///
/// let settings = Settings::default().method(Method::Tron).tolerance(1e-8).max_iterations(500);
/// ```
///
/// Settings are checked when a solver is made from them.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[must_use]
pub struct Settings {
    pub(crate) method: Method,
    pub(crate) curvature: Option<Curvature>,
    pub(crate) preconditioner: Option<Preconditioner>,
    pub(crate) barrier: Option<Barrier>,
    pub(crate) barrier_preconditioner: Option<BarrierPreconditioner>,
    pub(crate) inertia_correction: Option<bool>,
    #[cfg_attr(feature = "serde", serde(with = "crate::numbers"))]
    pub(crate) tolerance: Option<f64>,
    pub(crate) max_iterations: usize,
    pub(crate) max_evaluations: Option<usize>,
    #[cfg_attr(
        feature = "serde",
        serde(deserialize_with = "crate::stored::time_limit")
    )]
    pub(crate) time_limit: Option<Duration>,
    pub(crate) memory_limit: usize,
    pub(crate) progress: bool,
    pub(crate) published_rules: Option<bool>,
    pub(crate) cg_restarts: Option<bool>,
    pub(crate) reflection: Option<bool>,
    pub(crate) parametric_lp: Option<bool>,
    pub(crate) add_bounds: Option<bool>,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) observer: Option<Observer>,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) cancel: Option<CancelToken>,
}

/// Enough for a secant method on an ill-conditioned problem, and still an end to a hopeless run.
const DEFAULT_MAX_ITERATIONS: usize = 20_000;

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            curvature: None,
            preconditioner: None,
            barrier: None,
            barrier_preconditioner: None,
            inertia_correction: None,
            tolerance: None,
            max_iterations: DEFAULT_MAX_ITERATIONS,
            max_evaluations: None,
            time_limit: None,
            memory_limit: crate::DEFAULT_MEMORY_LIMIT,
            progress: false,
            published_rules: None,
            cg_restarts: None,
            reflection: None,
            parametric_lp: None,
            add_bounds: None,
            observer: None,
            cancel: None,
        }
    }
}

impl Settings {
    /// The method. The default is [`Method::Auto`].
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// The source of second derivatives. Unset, each method takes its natural one.
    pub fn curvature(mut self, curvature: Curvature) -> Self {
        self.curvature = Some(curvature);
        self
    }

    /// The preconditioner of conjugate gradients. Unset, it is chosen from the Hessian's structure.
    pub fn preconditioner(mut self, preconditioner: Preconditioner) -> Self {
        self.preconditioner = Some(preconditioner);
        self
    }

    /// An absolute limit on [`optimality`](crate::Solution::optimality), in place of the default
    /// test, which does not depend on the objective's units.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = Some(tolerance);
        self
    }

    /// The most iterations of one run. The default is 20,000.
    pub fn max_iterations(mut self, iterations: usize) -> Self {
        self.max_iterations = iterations;
        self
    }

    /// Ends a run once it has evaluated the objective this many times.
    pub fn max_evaluations(mut self, evaluations: usize) -> Self {
        self.max_evaluations = Some(evaluations);
        self
    }

    /// Ends a run once it has taken this long. An evaluation is never cut short, nor is a
    /// Cholesky factorization by faer. On `wasm32-unknown-unknown`, which has no clock, it is an error.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = Some(limit);
        self
    }

    /// The most bytes that one factorization or multiplied-out Hessian may take. The default is
    /// 2 GiB. Past it, a method that has the choice iterates, and any other gives an error.
    pub fn memory_limit(mut self, bytes: usize) -> Self {
        self.memory_limit = bytes;
        self
    }

    /// Whether to print a table of the iterations on standard output.
    pub fn progress(mut self, print: bool) -> Self {
        self.progress = print;
        self
    }

    /// A function that sees each iterate, the start included. If it returns
    /// [`ControlFlow::Break`], the run ends as [`Interrupted`](crate::Status::Interrupted).
    ///
    /// Clones of these settings share the function, and take turns to call it.
    pub fn observer(
        mut self,
        observer: impl FnMut(&Iterate<'_>) -> ControlFlow<()> + Send + 'static,
    ) -> Self {
        self.observer = Some(Observer::new(observer));
        self
    }

    /// A token by which another thread can end the run as
    /// [`Interrupted`](crate::Status::Interrupted).
    pub fn cancel_token(mut self, token: &CancelToken) -> Self {
        self.cancel = Some(token.clone());
        self
    }
}
