//! Spaces that read one another, as a recurrence and the sums inside it do, become one space
//! whose rows read only earlier rows.

use std::sync::Arc;

use boundopt_core::Error;
use boundopt_core::sparse::Pattern;
use boundopt_core::sparse::memory::{self, Exhausted, Grow};

use super::Builder;
use crate::term::{ABSENT, Indices, Recurrence, Term};

/// The place of a row that has none yet, and of one whose sources are being placed.
const UNSEEN: u32 = u32::MAX;
const OPEN: u32 = u32::MAX - 1;

impl Builder {
    /// The spaces that one reads, some perhaps more than once.
    fn sources(&self, id: usize) -> impl Iterator<Item = usize> {
        let linear = self.linear.iter().filter(move |linear| linear.target == id);
        self.spaces[id]
            .sources()
            .chain(linear.map(|linear| linear.source))
    }

    /// For each space, whether `id` reads it, directly or not.
    fn reads(&self, id: usize) -> Vec<bool> {
        let mut is_read = vec![false; self.spaces.len()];
        let mut waiting: Vec<usize> = self.sources(id).collect();
        while let Some(source) = waiting.pop() {
            if !std::mem::replace(&mut is_read[source], true) {
                waiting.extend(self.sources(source));
            }
        }
        is_read
    }

    /// Makes a recurrence of each indexed value that reads itself.
    pub(super) fn merge_cycles(&mut self) -> Result<(), Error> {
        // An outer value comes before those inside it, and takes them in if they read it.
        self.recurrences.sort_unstable();
        for head in std::mem::take(&mut self.recurrences) {
            let is_read = self.reads(head);
            if !is_read[head] {
                continue;
            }
            let is_member = |&id: &usize| is_read[id] && self.reads(id)[head];
            let members: Vec<usize> = (0..self.spaces.len()).filter(is_member).collect();
            let in_cycle = self
                .linear
                .extract_if(.., |linear| members.contains(&linear.target));
            for linear in in_cycle.collect::<Vec<_>>() {
                linear.into_term(self)?;
            }
            if members.len() > 1 {
                self.merge(head, &members)?;
            }
            self.spaces[head].recurrence = Some(Recurrence::new(head, &self.spaces[head].terms)?);
        }
        Ok(())
    }

    /// Moves the rows and terms of `members` to `head`, which is one of them.
    fn merge(&mut self, head: usize, members: &[usize]) -> Result<(), Error> {
        let mut offsets: Vec<Option<usize>> = vec![None; self.spaces.len()];
        // The rows of a vector stay together. These are the first row and width of each row's vector.
        let mut vectors: Vec<(usize, usize)> = Vec::new();
        for &id in members {
            let offset = vectors.len();
            offsets[id] = Some(offset);
            let space = &self.spaces[id];
            let width = space.terms.iter().map(Term::width).max().unwrap_or(1);
            vectors
                .try_extend((0..space.length).map(|row| (offset + row / width * width, width)))?;
        }
        let mut links: Vec<(usize, usize)> = Vec::new();
        for &id in members {
            for term in &self.spaces[id].terms {
                for slot in &term.slots {
                    let Some((from, to)) = offsets[id].zip(offsets[slot.space]) else {
                        continue;
                    };
                    let pairs = term
                        .rows
                        .iter(&term.blocks)
                        .zip(slot.indices.iter(&term.blocks));
                    links.try_extend(pairs.filter(|&(_, index)| index != ABSENT).map(
                        |(row, index)| {
                            (
                                vectors[from + row as usize].0,
                                vectors[to + index as usize].0,
                            )
                        },
                    ))?;
                }
            }
        }
        let places = sources_first(
            &Pattern::from_entries(vectors.len(), vectors.len(), links)?,
            &vectors,
        )?;

        let moved = |indices: &Indices, blocks: &[usize], offset: usize| {
            let place = |index: u32| {
                places[offset..]
                    .get(index as usize)
                    .copied()
                    .unwrap_or(ABSENT)
            };
            indices.mapped(blocks, place).map(Arc::new)
        };
        for (id, space) in self.spaces.iter_mut().enumerate() {
            for term in &mut space.terms {
                if let Some(offset) = offsets[id] {
                    term.rows = moved(&term.rows, &term.blocks, offset)?;
                }
                for slot in &mut term.slots {
                    if let Some(offset) = offsets[slot.space] {
                        let is_whole = Arc::ptr_eq(&slot.indices, &slot.targets);
                        slot.indices = moved(&slot.indices, &term.blocks, offset)?;
                        slot.targets = if is_whole {
                            slot.indices.clone()
                        } else {
                            moved(&slot.targets, &term.blocks, offset)?
                        };
                        slot.space = head;
                    }
                }
            }
        }
        for linear in &mut self.linear {
            if let Some(offset) = offsets[linear.source] {
                linear.move_source(head, &places[offset..]);
            }
        }
        let mut terms = Vec::new();
        for &id in members {
            self.spaces[id].length = 0;
            terms.append(&mut self.spaces[id].terms);
        }
        self.spaces[head].terms = terms;
        self.spaces[head].length = places.len();
        Ok(())
    }
}

/// A place for each row, after those of the rows that it is linked to: a depth-first search, with
/// its stack on the heap.
fn sources_first(links: &Pattern, vectors: &[(usize, usize)]) -> Result<Vec<u32>, Exhausted> {
    let mut places = memory::filled(UNSEEN, vectors.len())?;
    let mut placed: u32 = 0;
    // Each open row, and how many of its links have been followed.
    let mut stack: Vec<(usize, usize)> = Vec::new();
    for root in 0..vectors.len() {
        if places[root] == UNSEEN {
            stack.push((root, 0));
        }
        while let Some((row, followed)) = stack.pop() {
            places[row] = OPEN;
            if let Some(&source) = links.row(row).get(followed) {
                stack.make_room(2)?;
                stack.push((row, followed + 1));
                stack.extend((places[source as usize] == UNSEEN).then_some((source as usize, 0)));
                continue;
            }
            for place in &mut places[row..row + vectors[row].1] {
                *place = placed;
                placed += 1;
            }
        }
    }
    Ok(places)
}
