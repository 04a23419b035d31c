//! Raising a diagonal until a factorization succeeds.

/// The share by which a factorization last had to raise the diagonal.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shift {
    share: f64,
    least: f64,
    growth: f64,
}

impl Shift {
    /// For an incomplete factorization: Lin and Moré's `α_s`, doubled at each failure.
    pub(super) const INCOMPLETE: Self = Self {
        share: 0.0,
        least: 1e-3,
        growth: 2.0,
    };

    /// For a complete one, which may be singular by rounding alone, and whose worth is lost if the
    /// shift is far above the most negative eigenvalue.
    pub(super) const COMPLETE: Self = Self {
        share: 0.0,
        least: 1e-12,
        growth: 8.0,
    };

    /// Calls `attempt` with zero and then ever larger shares, until it succeeds or has been called
    /// with infinity. Returns the last share.
    pub(super) fn search(&mut self, mut attempt: impl FnMut(f64) -> bool) -> f64 {
        /// Below this share a first search takes double strides.
        const SMALL: f64 = 1e-3;
        let is_blind = self.share == 0.0;
        // The next matrix is much like the last, so the search begins a little below its share.
        let mut next = (self.share / self.growth.powi(2)).clamp(self.least, 1.0);
        self.share = 0.0;
        while !attempt(self.share) && self.share.is_finite() {
            self.share = next;
            next *= self.growth
                * if is_blind && next < SMALL {
                    self.growth
                } else {
                    next.max(1.0)
                };
        }
        self.share
    }
}
