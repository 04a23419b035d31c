//! Watching a run, and ending it from outside.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use crate::{Method, Stats};

/// One iterate, as an [observer](crate::Settings::observer) sees it.
///
/// Its [`Display`](fmt::Display) is a row of the progress table, under [`Iterate::HEADER`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Iterate<'a> {
    /// The number of iterations so far: 0 at the start.
    pub iteration: usize,
    /// The method at work, unless it is a user's own.
    pub method: Option<Method>,
    /// The variables, flat.
    pub x: &'a [f64],
    /// The objective, in the user's own sense.
    pub objective: f64,
    /// As [`Solution::optimality`](crate::Solution::optimality).
    pub optimality: f64,
    /// As [`Solution::violation`](crate::Solution::violation).
    pub violation: f64,
    /// As [`Solution::active_bounds`](crate::Solution::active_bounds).
    pub active_bounds: usize,
    /// The work so far.
    pub stats: Stats,
}

impl Iterate<'_> {
    /// The heading of the progress table.
    pub const HEADER: &'static str = " iter          objective  optimality  violation    active   evals       cg   seconds  method";
}

impl fmt::Display for Iterate<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{:>5} {:>18.10e} {:>11.2e} {:>10.1e} {:>9} {:>7} {:>8} {:>9.3}",
            self.iteration,
            self.objective,
            self.optimality,
            self.violation,
            self.active_bounds,
            self.stats.evaluations,
            self.stats.cg_iterations,
            self.stats.elapsed.as_secs_f64(),
        )?;
        self.method
            .map_or(Ok(()), |method| write!(formatter, "  {method}"))
    }
}

type Callback = dyn FnMut(&Iterate<'_>) -> ControlFlow<()> + Send;

/// A user's callback, shared among clones of the settings.
#[derive(Clone)]
pub(crate) struct Observer(Arc<Mutex<Callback>>);

impl Observer {
    pub(super) fn new(
        callback: impl FnMut(&Iterate<'_>) -> ControlFlow<()> + Send + 'static,
    ) -> Self {
        Self(Arc::new(Mutex::new(callback)))
    }

    pub(crate) fn see(&self, iterate: &Iterate<'_>) -> ControlFlow<()> {
        (self.0.lock().unwrap_or_else(PoisonError::into_inner))(iterate)
    }
}

impl fmt::Debug for Observer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Observer")
    }
}

/// A flag that ends runs from another thread. Clones share the flag.
#[derive(Clone, Debug, Default)]
pub struct CancelToken(Arc<AtomicBool>);

impl CancelToken {
    /// A token that is not cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Ends every run that holds this token, and every later one until [`reset`](Self::reset).
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Lets runs go on again.
    pub fn reset(&self) {
        self.0.store(false, Ordering::Relaxed);
    }

    /// Whether the token is cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
