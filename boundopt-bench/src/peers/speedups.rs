//! boundopt's times beside the fastest peer's, over a set of problems.

use std::fmt;

use crate::table::list;
use crate::timing::{geometric_mean, median};

/// [`Display`](fmt::Display) gives the mean speed-up, and every loss and failure.
#[derive(Debug, Default)]
pub struct Speedups {
    ratios: Vec<f64>,
    losses: Vec<String>,
    failures: Vec<String>,
}

impl Speedups {
    /// Counts a problem. A time is infinite if its run did not pass.
    pub fn add(&mut self, name: &str, ours: f64, peer: f64) {
        let speedup = peer / ours;
        if ours.is_infinite() {
            self.failures.push(name.to_owned());
        } else if speedup.is_finite() {
            self.ratios.push(speedup);
            let loss = (speedup < 1.0).then(|| format!("{name} ({:.2})", 1.0 / speedup));
            self.losses.extend(loss);
        }
    }

    /// The median speed-up where both pass.
    pub fn median(&self) -> f64 {
        median(&self.ratios)
    }
}

impl fmt::Display for Speedups {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{:.2} times as fast as the fastest peer, in the geometric mean of the {} problems on \
             which both pass; the median is {:.2}. Slower, by this factor, on: {}. Not passed: {}.",
            geometric_mean(self.ratios.iter().copied()),
            self.ratios.len(),
            self.median(),
            list(&self.losses),
            list(&self.failures),
        )
    }
}
