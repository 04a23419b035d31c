//! Noticing that the active set crawls.

use crate::problem::{Bounds, Point};
use crate::vector;

/// The count of variables that want to leave their bounds must fall to this fraction of the last in
/// an iteration, or the iteration is part of a crawl.
const BRISK: f64 = 0.5;

/// The iterations in a row that each free about as many variables as the one before.
#[derive(Default)]
pub(super) struct Crawl {
    leaving: f64,
    length: usize,
}

impl Crawl {
    /// Takes note of an iterate, and returns the length of the crawl that it is part of.
    pub(super) fn observe(&mut self, bounds: Bounds<'_>, point: &Point) -> usize {
        let vectors: [&[f64]; 4] = [&point.x, &point.gradient, bounds.lower, bounds.upper];
        let [leaving] = vector::sums(vectors, |[x, slope, lower, upper]| {
            let pulls = ((x == lower) & (slope < 0.0)) | ((x == upper) & (slope > 0.0));
            [if (lower < upper) & pulls { 1.0 } else { 0.0 }]
        });
        let is_crawling = self.leaving > 0.0 && leaving > BRISK * self.leaving;
        self.leaving = leaving;
        // One brisk iteration does not end a long crawl.
        self.length = if is_crawling {
            self.length + 1
        } else {
            self.length.saturating_sub(1)
        };
        self.length
    }
}
