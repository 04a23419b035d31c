//! The choice of trial lengths in Moré and Thuente, ACM Trans. Math. Softw. 20, 1994.

/// The fraction `μ` of the first slope's promise that a step must keep.
pub(super) const SUFFICIENT_DECREASE: f64 = 1e-4;

/// The fraction `η` of the first slope that may remain: loose, as suits a quasi-Newton step.
pub(super) const FLAT_ENOUGH: f64 = 0.9;

/// Before a minimizer is bracketed, each stride is from 1.1 to 4 times the last (§2).
const STRIDES: [f64; 2] = [1.1, 4.0];

/// Two trials must shrink the bracket to this fraction, or the next one bisects it (§2, §4).
const SHRINKAGE: f64 = 0.66;

/// A bracket narrower than this fraction of its ends has nothing more to give.
const NARROWEST: f64 = 1e-10;

/// The function at one length. The value is the change from length zero, and `+∞` where the
/// function is not finite.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub(super) length: f64,
    pub(super) value: f64,
    pub(super) slope: f64,
}

/// The interval that holds the acceptable lengths.
pub(super) struct Interval {
    first_slope: f64,
    /// The end with the lower value, and the other one once there is a bracket.
    best: Sample,
    other: Option<Sample>,
    /// The bracket's last two widths.
    widths: [f64; 2],
    /// The fraction of the way to a length where the function is not finite that is tried next.
    caution: f64,
}

impl Interval {
    pub(super) fn new(first_slope: f64) -> Self {
        Self {
            first_slope,
            best: Sample {
                length: 0.0,
                value: 0.0,
                slope: first_slope,
            },
            other: None,
            widths: [f64::INFINITY; 2],
            caution: 1.0,
        }
    }

    /// Whether the function has fallen enough at `trial`.
    pub(super) fn decreases(&self, trial: Sample) -> bool {
        trial.value <= SUFFICIENT_DECREASE * self.first_slope * trial.length
    }

    /// Whether `trial` meets the strong Wolfe conditions. Once the function has not been finite
    /// a decrease will do, as the slope may never flatten before that edge.
    pub(super) fn accepts(&self, trial: Sample) -> bool {
        self.decreases(trial)
            && (trial.slope.abs() <= -FLAT_ENOUGH * self.first_slope || self.caution < 1.0)
    }

    /// Takes in a trial that was not accepted, and gives the next length, if one is worth a try.
    pub(super) fn next(&mut self, trial: Sample) -> Option<f64> {
        if !(trial.value.is_finite() && trial.slope.is_finite()) {
            self.caution *= 0.5;
            self.other = Some(trial);
            return Some(self.best.length + self.caution * (trial.length - self.best.length));
        }
        // A lower value that is not low enough is judged by ψ, the function less the line that it
        // must stay under (§3).
        let is_judged_by_line = trial.value <= self.best.value && !self.decreases(trial);
        let line = f64::from(is_judged_by_line) * SUFFICIENT_DECREASE * self.first_slope;
        let tilt = |sample: Sample| Sample {
            length: sample.length,
            value: sample.value - line * sample.length,
            slope: sample.slope - line,
        };
        let best: Sample = tilt(self.best);
        let tilted: Sample = tilt(trial);
        let mut length = choose(best, tilted, self.other.map(tilt));
        if tilted.value > best.value {
            self.other = Some(trial);
        } else {
            if tilted.slope * best.slope.signum() < 0.0 {
                self.other = Some(self.best);
            }
            self.best = trial;
        }
        let Some(other) = self.other else {
            return Some(length);
        };
        let near = self.best.length;
        let far = other.length;
        let width = (far - near).abs();
        let is_inside = near.min(far) < length && length < near.max(far);
        if !is_inside || width >= SHRINKAGE * self.widths[0] {
            length = near.midpoint(far);
        }
        self.widths = [self.widths[1], width];
        (width > NARROWEST * near.max(far)).then_some(length)
    }
}

/// The four cases of §4. The result may be NaN within a bracket.
fn choose(best: Sample, trial: Sample, other: Option<Sample>) -> f64 {
    let here = trial.length;
    let stride = trial.length - best.length;
    let cubic = cubic_minimizer(best, trial);
    let secant = here + stride * trial.slope / (best.slope - trial.slope);
    let is_cubic_nearer = |cubic: f64| (cubic - here).abs() < (secant - here).abs();
    let [least, most] = STRIDES.map(|factor| here + factor * stride);
    if trial.value > best.value {
        let mean_slope = (trial.value - best.value) / stride;
        let parabola = best.length + 0.5 * stride * best.slope / (best.slope - mean_slope);
        if (cubic - best.length).abs() < (parabola - best.length).abs() && cubic != best.length {
            cubic
        } else if cubic.is_finite() {
            cubic.midpoint(parabola)
        } else {
            parabola
        }
    } else if trial.slope * best.slope.signum() < 0.0 {
        if is_cubic_nearer(cubic) || cubic.is_nan() {
            secant
        } else {
            cubic
        }
    } else if trial.slope.abs() < best.slope.abs() {
        let is_ahead = (cubic - here) * stride.signum() > 0.0;
        let limit = other.map_or(most, |other| other.length);
        let cubic = if is_ahead { cubic } else { limit };
        if other.is_none() {
            return cubic.max(secant).max(least).min(most);
        }
        let nearer = if is_cubic_nearer(cubic) {
            cubic
        } else {
            secant
        };
        here + (limit - here) * ((nearer - here) / (limit - here)).min(SHRINKAGE)
    } else {
        other.map_or(most, |other| cubic_minimizer(trial, other))
    }
}

/// The local minimizer of the cubic through two samples, or NaN if it has none.
fn cubic_minimizer(a: Sample, b: Sample) -> f64 {
    let span = b.length - a.length;
    let theta = a.slope + b.slope - 3.0 * (b.value - a.value) / span;
    let scale = theta.abs().max(a.slope.abs()).max(b.slope.abs());
    let radicand = (theta / scale).powi(2) - (a.slope / scale) * (b.slope / scale);
    let root = span.signum() * scale * radicand.sqrt();
    // Of the two forms of the quadratic's root, the one that does not cancel.
    let sum = theta + a.slope;
    let fraction = if sum * root < 0.0 {
        a.slope / (sum - root)
    } else {
        (sum + root) / (a.slope + b.slope + 2.0 * theta)
    };
    a.length + fraction * span
}
