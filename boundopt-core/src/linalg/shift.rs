//! Raising a diagonal until a factorization succeeds.

use std::ops::ControlFlow;

use super::Stop;

/// Below this fraction the first search of a factorization takes double strides.
const SMALL: f64 = 1e-3;

/// The first shift of a primal-dual matrix; the factors by which it grows the first time and later;
/// and that by which it falls between iterations (Wächter and Biegler, Math. Programming 106, 2006).
const FIRST_INERTIA: f64 = 1e-4;
const INERTIA_GROWTH: [f64; 2] = [100.0, 8.0];
const INERTIA_FALL: f64 = 3.0;
const LEAST_INERTIA: f64 = 1e-30;

/// This multiple of the row sums makes any sparse part diagonally dominant, so no stride leaps it.
const DOMINANT: f64 = 1.1;

/// The search for the fraction by which a diagonal must be raised. The next matrix is much like the
/// last, so each search begins a little below where the last one ended.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shift {
    last: f64,
    schedule: Schedule,
}

#[derive(Clone, Copy, Debug)]
enum Schedule {
    /// Zero, and then from `least` on by the factor `growth`.
    Factor { least: f64, growth: f64 },
    /// For a matrix that is known to need a shift.
    Inertia,
}

impl Shift {
    /// For an incomplete factorization: Lin and Moré's `α_s`, doubled at each failure.
    pub(super) const INCOMPLETE: Self = Self::new(Schedule::Factor {
        least: 1e-3,
        growth: 2.0,
    });

    /// For a complete one, which may be singular by rounding alone, and whose worth is lost if the
    /// shift is far above the most negative eigenvalue.
    pub(super) const COMPLETE: Self = Self::new(Schedule::Factor {
        least: 1e-12,
        growth: 8.0,
    });

    /// For a primal-dual matrix of the wrong inertia.
    pub(crate) const INERTIA: Self = Self::new(Schedule::Inertia);

    const fn new(schedule: Schedule) -> Self {
        Self {
            last: 0.0,
            schedule,
        }
    }

    /// Calls `attempt` with ever larger fractions until it succeeds, and returns the last. That is
    /// infinity, which must cost nothing, if none does or it is time to `stop`.
    pub(super) fn search(&mut self, stop: Stop<'_>, mut attempt: impl FnMut(f64) -> bool) -> f64 {
        let is_found = self.search_until(|fraction| match fraction.is_infinite() || stop() {
            true => ControlFlow::Break(false),
            false if attempt(fraction) => ControlFlow::Break(true),
            false => ControlFlow::Continue(()),
        });
        if is_found {
            return self.last;
        }
        attempt(f64::INFINITY);
        f64::INFINITY
    }

    /// Calls `attempt` with ever larger fractions, until it says whether the search has succeeded.
    pub(crate) fn search_until(
        &mut self,
        mut attempt: impl FnMut(f64) -> ControlFlow<bool>,
    ) -> bool {
        let mut fraction = self.first();
        for failures in 1.. {
            match attempt(fraction) {
                ControlFlow::Continue(()) => fraction = self.after(fraction, failures),
                ControlFlow::Break(false) => return false,
                ControlFlow::Break(true) => break,
            }
        }
        self.last = fraction;
        true
    }

    fn first(&self) -> f64 {
        match self.schedule {
            Schedule::Factor { .. } => 0.0,
            Schedule::Inertia if self.last == 0.0 => FIRST_INERTIA,
            Schedule::Inertia => (self.last / INERTIA_FALL).max(LEAST_INERTIA),
        }
    }

    fn after(&self, failed: f64, failures: usize) -> f64 {
        let is_blind = self.last == 0.0;
        match self.schedule {
            Schedule::Factor { least, growth } if failed == 0.0 => {
                (self.last / growth.powi(2)).clamp(least, 1.0)
            }
            Schedule::Factor { growth, .. } if is_blind && failed < SMALL => {
                failed * (growth * growth)
            }
            Schedule::Factor { growth, .. } => failed * (growth * failed.max(1.0)),
            Schedule::Inertia => {
                let next = failed * INERTIA_GROWTH[usize::from(!is_blind && failures <= 2)];
                if failed < DOMINANT {
                    next.min(DOMINANT)
                } else {
                    next
                }
            }
        }
    }
}
