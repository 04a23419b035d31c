//! The lengths of a projected backtracking search (Moré and Toraldo, SIAM J. Optim. 1, 1991, §4).

use crate::vector;

/// A rejected length is cut to between these fractions of itself.
const LEAST_CUT: f64 = 0.25;
const MOST_CUT: f64 = 0.5;

/// The lengths to try along a projected path, each at most half the last. Up to the first bound the
/// path is straight and the model falls, so the search ends there at the latest.
pub(crate) struct Backtrack {
    length: f64,
    tries: usize,
    cut: f64,
}

impl Backtrack {
    /// At most so many `tries`, from the `longest` on.
    pub(crate) fn new(longest: f64, tries: usize) -> Self {
        Self {
            length: longest,
            tries,
            cut: 1.0,
        }
    }

    /// Has the next length minimize the model along the last trial, whose decrease was
    /// `linear − quadratic`, in place of half the last.
    pub(crate) fn interpolate(&mut self, linear: f64, quadratic: f64) {
        self.cut = vector::clamp(0.5 * linear / quadratic, LEAST_CUT, MOST_CUT);
    }

    /// The next length, if there is one above `shortest`.
    pub(crate) fn next_above(&mut self, shortest: f64) -> Option<f64> {
        self.length *= std::mem::replace(&mut self.cut, MOST_CUT);
        self.tries = self.tries.checked_sub(1)?;
        Some(self.length).filter(|&length| length > shortest)
    }

    /// Halves the way from `from` to `end`, except the first time. Says whether that is one of the
    /// tries.
    pub(crate) fn shorten(&mut self, from: &[f64], end: &mut [f64]) -> bool {
        if self.cut < 1.0 {
            vector::update(end, from, f64::midpoint);
        }
        self.next_above(0.0).is_some()
    }
}
