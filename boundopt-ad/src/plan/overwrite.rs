//! Intermediates whose adjoints need not be cleared, because a sweep writes each of them once.
//!
//! The residuals of a least-squares fit are such. Clearing and adding to them would be a third of
//! a gradient's memory traffic.

use crate::program::Program;
use crate::structure::{Role, View};

/// For each space, whether a single slot reads it, and reads all its rows in order.
pub(super) fn overwritten_spaces(program: &Program, view: View) -> Vec<bool> {
    let mut readers = vec![0_usize; program.spaces.len()];
    for source in program.spaces.iter().flat_map(|space| space.sources()) {
        readers[source] += 1;
    }
    let mut is_overwritten = vec![false; program.spaces.len()];
    let plain = program.spaces.iter().filter(|it| it.recurrence.is_none());
    for term in plain.flat_map(|space| &space.terms) {
        if term.dense.is_some() || term.width() != 1 {
            continue;
        }
        for &[slot, _] in term.formula.derivatives(view).first {
            let slot = &term.slots[slot];
            let source = &program.spaces[slot.space];
            is_overwritten[slot.space] = readers[slot.space] == 1
                && source.place.role == Role::Intermediate
                && term.elements() == source.length
                && slot.targets.counts_up(&term.blocks);
        }
    }
    is_overwritten
}
