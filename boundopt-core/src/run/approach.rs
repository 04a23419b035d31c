//! When the stopping test is worth its Newton step.
//!
//! This looks at the last steps, and the test does not. So it bears on the cost of a run, and never
//! on what the run claims.

/// The test is due once the variables are expected to move by this fraction of the largest.
const NEAR: f64 = 1e-7;

/// After a test that failed, the slope must fall by this factor before the next.
const BACK_OFF: f64 = 0.1;

/// A warm run is tested at once if its slope is within this factor of that at the last answer.
const UNCHANGED: f64 = 10.0;

/// Idle iterations after which the test is due in any case. Each time doubles it.
const FIRST_IDLE: usize = 4;

#[derive(Default)]
pub(super) struct Approach {
    /// The largest slope at the last iterate.
    slope: f64,
    /// The largest slope at which the test may be due, and that at which it probably is.
    ceiling: f64,
    target: f64,
    patience: usize,
}

impl Approach {
    /// Begins a run, which is `warm` if it goes on from the last one's end.
    pub(super) fn begin(&mut self, is_warm: bool) {
        *self = Self {
            slope: if is_warm { self.slope } else { 0.0 },
            ceiling: f64::INFINITY,
            target: 0.0,
            patience: FIRST_IDLE,
        };
    }

    /// Whether the test is due at the start of a run.
    pub(super) fn is_due_at_start(&mut self, slope: f64) -> bool {
        slope <= UNCHANGED * std::mem::replace(&mut self.slope, slope)
    }

    /// Whether it is due after a `step`, as a fraction of the largest variable, that has led to this
    /// `slope`. The next step is taken to shrink as the slope has.
    pub(super) fn is_due(&mut self, step: f64, slope: f64, idle: usize) -> bool {
        let last = std::mem::replace(&mut self.slope, slope);
        // A rejected step says nothing.
        if step > 0.0 {
            self.target = (NEAR * last / step).min(self.ceiling);
        }
        let is_near = step > 0.0 && step * (slope / last).min(1.0) <= NEAR;
        if slope <= self.ceiling && (is_near || slope == 0.0) {
            self.ceiling = if slope == 0.0 { -1.0 } else { BACK_OFF * slope };
            return true;
        }
        let is_idle = idle >= self.patience;
        self.patience <<= u32::from(is_idle);
        is_idle
    }

    /// Takes note of the slope at a point that the stopping test has stepped to.
    pub(super) fn note(&mut self, slope: f64) {
        self.slope = slope;
    }

    /// Begins anew within a run, at a point that may be far from the last.
    pub(super) fn renew(&mut self) {
        self.begin(false);
    }

    pub(super) fn target(&self) -> f64 {
        self.target.max(0.0)
    }
}
