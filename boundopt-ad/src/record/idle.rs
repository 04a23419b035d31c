//! Rows of intermediates that data makes idle: those that are zero at any point, and those that
//! nothing needs. Either would turn an infinite slope nearby into NaN.

use std::sync::Arc;

use boundopt_core::Error;
use boundopt_core::sparse::memory::{self, Exhausted, Grow};

use super::Builder;
use crate::structure::Role;
use crate::term::{ABSENT, Slot, Term};

impl Builder {
    /// Notes whether a row can be other than zero. Until then, it cannot.
    #[inline]
    pub fn set_varying(&mut self, space: usize, row: u32, varies: bool) -> Result<(), Error> {
        self.varying
            .resize(self.varying.len().max(space + 1), Vec::new());
        let rows = &mut self.varying[space];
        rows.grow_to(row as usize + 1, false)?;
        rows[row as usize] = varies;
        Ok(())
    }

    /// 1 if a row can be other than zero, and else 0.
    #[inline]
    pub fn varying(&self, space: usize, row: u32) -> f64 {
        f64::from(
            self.varying
                .get(space)
                .and_then(|rows| rows.get(row as usize))
                == Some(&true),
        )
    }

    /// Asks that rows which nothing needs get no derivatives.
    pub fn spare_unneeded_rows(&mut self) {
        self.spares_rows = true;
    }

    /// Does so. `order` lists the computed spaces, each after those that it reads.
    pub(super) fn find_unneeded_rows(&mut self, order: &[usize]) -> Result<(), Exhausted> {
        let is_root = |role: Role| role != Role::Intermediate;
        let mut is_needed: Vec<Vec<bool>> = self
            .spaces
            .iter()
            .map(|space| memory::filled(is_root(space.place.role), space.length))
            .collect::<Result<_, _>>()?;
        for &id in order.iter().rev() {
            let space = &mut self.spaces[id];
            let mut own = std::mem::take(&mut is_needed[id]);
            let mut inner: Vec<(u32, usize, u32)> = Vec::new();
            for term in &space.terms {
                for slot in term.slots.iter().filter(|slot| slot.space == id) {
                    inner.try_extend(
                        links(term, slot).map(|(row, index)| (row, term.width(), index)),
                    )?;
                }
            }
            inner.sort_unstable();
            for &(row, width, index) in inner.iter().rev() {
                own[index as usize] |= own[row as usize..][..width].contains(&true);
            }
            for term in &mut space.terms {
                let width = term.width();
                let serves = |row: u32| own[row as usize..][..width].contains(&true);
                for slot in term
                    .slots
                    .iter()
                    .filter(|slot| slot.space != id && slot.place.role == Role::Intermediate)
                {
                    links(term, slot).for_each(|(row, index)| {
                        is_needed[slot.space][index as usize] |= serves(row)
                    });
                }
                if !term.rows.iter(&term.blocks).all(serves) {
                    for slot in &mut term.slots {
                        let mut rows = term.rows.iter(&term.blocks);
                        let spare = |index: u32| {
                            if rows.next().is_some_and(serves) {
                                index
                            } else {
                                ABSENT
                            }
                        };
                        slot.targets = Arc::new(slot.targets.mapped(&term.blocks, spare)?);
                    }
                }
            }
            for linear in self.linear.iter().filter(|linear| linear.target == id) {
                for (row, index, coefficient) in linear.entries() {
                    is_needed[linear.source][index as usize] |=
                        own[row as usize] && coefficient != 0.0;
                }
            }
        }
        Ok(())
    }
}

/// The row and index of each element that takes derivatives by a slot.
fn links(term: &Term, slot: &Slot) -> impl Iterator<Item = (u32, u32)> {
    let pairs = term
        .rows
        .iter(&term.blocks)
        .zip(slot.targets.iter(&term.blocks));
    pairs.filter(|&(_, index)| index != ABSENT)
}
