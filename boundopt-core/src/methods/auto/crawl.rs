//! Noticing that the active set crawls.

use crate::driver::{Bounds, Point};

/// The count of variables that want to leave their bounds must fall to this share of the last in
/// an iteration, or the iteration is part of a crawl.
const BRISK: f64 = 0.5;

/// The iterations in a row that each free about as many variables as the one before.
#[derive(Default)]
pub(super) struct Crawl {
    leaving: usize,
    length: usize,
}

impl Crawl {
    /// Takes note of an iterate, and returns the length of the crawl that it is part of.
    pub(super) fn observe(&mut self, bounds: Bounds<'_>, point: &Point) -> usize {
        let limits = bounds.lower.iter().zip(bounds.upper);
        let leaving: usize = (point.x.iter().zip(&point.gradient).zip(limits))
            .filter(|&((&x, &slope), (&lower, &upper))| {
                (lower < upper) & (((x == lower) & (slope < 0.0)) | ((x == upper) & (slope > 0.0)))
            })
            .count();
        let is_crawling: bool = self.leaving > 0 && leaving as f64 > BRISK * self.leaving as f64;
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
