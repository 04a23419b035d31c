//! Asking the system for a solver's memory before any is taken, since a `Vec` that is refused aborts.

use std::hint::black_box;

use crate::sparse::memory::{Exhausted, with_capacity};
use crate::{Curvature, Error, Hessian};

/// Generous bounds on what a method and the stopping test keep for each variable or constraint, and for
/// each entry of the Hessian and the Jacobian. Factors come on top.
const BYTES_AN_UNKNOWN: usize = 640;
const BYTES_AN_ENTRY: usize = 48;
/// A solver that needs less than this is not worth the question.
const LITTLE: usize = 1 << 20;
/// A system that overcommits refuses one huge request and grants its pieces, of which much is never touched.
const PIECE: usize = 1 << 24;

/// What a solver needs.
pub(super) struct Needs<'a> {
    pub(super) unknowns: usize,
    pub(super) hessian: Option<&'a Hessian>,
    pub(super) jacobian_entries: usize,
    pub(super) curvature: Curvature,
}

impl Needs<'_> {
    /// The bytes that a factor or the pairs may take: `limit`, or less if the system has no more to give.
    pub(super) fn room_for_factor(&self, limit: usize) -> Result<usize, Error> {
        let pairs = if self.curvature.is_given() {
            0
        } else {
            self.curvature.pairs()
        };
        let secant = self.unknowns.saturating_mul(2 * pairs * size_of::<f64>());
        let entries = self.jacobian_entries + self.hessian.map_or(0, Hessian::entries);
        let needed = (self.unknowns.saturating_mul(BYTES_AN_UNKNOWN))
            .saturating_add(secant)
            .saturating_add(entries.saturating_mul(BYTES_AN_ENTRY));
        if needed < LITTLE {
            return Ok(limit);
        }
        // A factor comes with a multiplied-out matrix and with workspace.
        let wanted =
            needed.saturating_add(limit.min(crate::DEFAULT_MEMORY_LIMIT).saturating_mul(2));
        match available(wanted) {
            granted if granted >= wanted => Ok(limit),
            granted if granted >= needed => Ok(limit.min(secant.max((granted - needed) / 2))),
            _ => Err(Exhausted.storing(format_args!(
                "a solver that needs about {} MB",
                needed >> 20
            ))),
        }
    }
}

/// How many bytes the system grants, up to `wanted`. None is touched, so this is quick.
fn available(wanted: usize) -> usize {
    let request = |bytes: usize| with_capacity::<u8>(bytes).map(black_box).ok();
    if request(wanted).is_some() {
        return wanted;
    }
    let count = wanted.div_ceil(PIECE);
    let mut pieces: Vec<Vec<u8>> = with_capacity(count).unwrap_or_default();
    pieces.extend((0..count.min(pieces.capacity())).map_while(|_| request(PIECE)));
    pieces.len().saturating_mul(PIECE)
}
