//! Which part uses which variable, and the bounds that follow.

use std::ops::Range;

use super::member::Label;
use crate::problem::Bounds;
use crate::sparse::Pattern;
use crate::sparse::memory::Grow;
use crate::{Error, MAX_VARIABLES, vector};

/// The end of a list of uses.
const NONE: u32 = u32::MAX;

/// A composite's variables. Each variable of each part is one *use* of one of them.
pub(super) struct Variables {
    start: Vec<f64>,
    /// The composite's own lower and upper bounds, and those that hold.
    own: [Vec<f64>; 2],
    bounds: [Vec<f64>; 2],
    /// For each variable, its latest use.
    latest: Vec<u32>,
    /// For each use: the variable, its use before this one, and the part's bounds.
    indices: Vec<u32>,
    earlier: Vec<u32>,
    limits: Vec<[f64; 2]>,
}

/// Where a part's variables are.
#[derive(Clone, Default)]
pub(super) struct Place {
    pub(super) uses: Range<usize>,
    /// The first variable, if the others follow it in order.
    first: Option<usize>,
}

const UNBOUNDED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

impl Variables {
    pub(super) fn new(start: &[f64]) -> Self {
        let own = UNBOUNDED.map(|bound| vec![bound; start.len()]);
        Self {
            start: start.to_vec(),
            bounds: own.clone(),
            own,
            latest: vec![NONE; start.len()],
            indices: Vec::new(),
            earlier: Vec::new(),
            limits: Vec::new(),
        }
    }

    pub(super) fn start(&self) -> &[f64] {
        &self.start
    }

    pub(super) fn bounds(&self) -> Bounds<'_> {
        let [lower, upper] = &self.bounds;
        Bounds { lower, upper }
    }

    /// The number of uses.
    pub(super) fn uses(&self) -> usize {
        self.indices.len()
    }

    pub(super) fn indices(&self, place: &Place) -> &[u32] {
        &self.indices[place.uses.clone()]
    }

    pub(super) fn check_index(&self, part: &Label, index: usize) -> Result<usize, Error> {
        if index < self.start.len() {
            return Ok(index);
        }
        let name = format!("the variables that {part} is added to");
        Err(Error::index_out_of_range(
            name,
            &[index],
            &[self.start.len()],
        ))
    }

    /// Records the uses of a `part` of `size` variables, which has no bounds yet.
    pub(super) fn place(
        &mut self,
        part: &Label,
        size: usize,
        indices: &mut dyn Iterator<Item = usize>,
    ) -> Result<Place, Error> {
        if self.start.len() > MAX_VARIABLES {
            let name = format!("a composite of {} variables", self.start.len());
            return Err(Error::too_large(name, MAX_VARIABLES, "variables"));
        }
        let uses = self.uses()..self.uses() + size;
        Pattern::check_size("the list of all parts' indices", uses.end)?;
        self.indices.make_room(size)?;
        self.earlier.make_room(size)?;
        self.limits.make_room(size)?;
        self.take_indices(part, size, indices)
            .inspect_err(|_| self.indices.truncate(uses.start))?;
        for usage in uses.clone() {
            let latest = &mut self.latest[self.indices[usage] as usize];
            self.earlier.push(std::mem::replace(latest, usage as u32));
            self.limits.push(UNBOUNDED);
        }
        let taken = &self.indices[uses.clone()];
        let first = (taken.first().map(|&first| first as usize))
            .filter(|_| taken.is_sorted_by(|&a, &b| a + 1 == b));
        Ok(Place { uses, first })
    }

    fn take_indices(
        &mut self,
        part: &Label,
        size: usize,
        indices: &mut dyn Iterator<Item = usize>,
    ) -> Result<(), Error> {
        let before = self.uses();
        for index in indices.take(size) {
            self.indices.push(self.check_index(part, index)? as u32);
        }
        // The iterator may have no end.
        let surplus = match indices.size_hint() {
            (fewest, Some(most)) if fewest == most => most,
            _ => indices.take(MAX_VARIABLES).count(),
        };
        let found = (self.uses() - before).saturating_add(surplus);
        Error::check_length(format_args!("the list of indices of {part}"), size, found)
    }

    /// Takes back the last [`place`](Self::place).
    pub(super) fn remove(&mut self, place: &Place) {
        for usage in place.uses.clone().rev() {
            let index = self.indices[usage] as usize;
            self.latest[index] = self.earlier[usage];
            self.intersect(index);
        }
        self.indices.truncate(place.uses.start);
        self.earlier.truncate(place.uses.start);
        self.limits.truncate(place.uses.start);
    }

    /// Sets a part's bounds. Only one that loosens has the variable's other uses looked at.
    pub(super) fn set_bounds(&mut self, place: &Place, Bounds { lower, upper }: Bounds<'_>) {
        for ((usage, &lower), &upper) in place.uses.clone().zip(lower).zip(upper) {
            let index = self.indices[usage] as usize;
            let old = std::mem::replace(&mut self.limits[usage], [lower, upper]);
            if lower < old[0] || upper > old[1] {
                self.intersect(index);
            } else {
                self.tighten(index, [lower, upper]);
            }
        }
    }

    /// Sets the composite's own bounds, and returns those that it had.
    pub(super) fn replace_own(&mut self, bounds: Bounds<'_>) -> [Vec<f64>; 2] {
        let old = std::mem::replace(
            &mut self.own,
            [bounds.lower.to_vec(), bounds.upper.to_vec()],
        );
        (0..self.start.len()).for_each(|index| self.intersect(index));
        old
    }

    fn tighten(&mut self, index: usize, [lower, upper]: [f64; 2]) {
        self.bounds[0][index] = self.bounds[0][index].max(lower);
        self.bounds[1][index] = self.bounds[1][index].min(upper);
    }

    fn intersect(&mut self, index: usize) {
        let own = [self.own[0][index], self.own[1][index]];
        let [lower, upper] = (self.uses_of(index).map(|usage| self.limits[usage]))
            .fold(own, |[a, b], [lower, upper]| [a.max(lower), b.min(upper)]);
        self.bounds[0][index] = lower;
        self.bounds[1][index] = upper;
    }

    /// The uses of a variable, the latest first.
    pub(super) fn uses_of(&self, index: usize) -> impl Iterator<Item = usize> {
        let known = |usage: u32| (usage != NONE).then_some(usage as usize);
        std::iter::successors(known(self.latest[index]), move |&usage| {
            known(self.earlier[usage])
        })
    }

    /// The uses that give a variable its lower and its upper bound, unless those are the composite's own.
    pub(super) fn tightest(&self, index: usize) -> [Option<usize>; 2] {
        [0, 1].map(|side| {
            (self.uses_of(index))
                .find(|&usage| self.limits[usage][side] == self.bounds[side][index])
        })
    }

    /// A part's entries of `whole`, which are copied to `local` if they are not in order there.
    #[inline]
    pub(super) fn gather<'x>(
        &self,
        place: &Place,
        whole: &'x [f64],
        local: &'x mut Vec<f64>,
    ) -> &'x [f64] {
        if let Some(first) = place.first {
            return &whole[first..][..place.uses.len()];
        }
        local.clear();
        local.extend(
            self.indices(place)
                .iter()
                .map(|&index| whole[index as usize]),
        );
        local
    }

    /// Adds a part's `local` entries to `whole`.
    #[inline]
    pub(super) fn add_to(&self, place: &Place, local: &[f64], whole: &mut [f64]) {
        /// From this length on a vector loop pays.
        const LONG: usize = 16;
        match place.first {
            Some(first) if local.len() >= LONG => {
                vector::add_scaled(&mut whole[first..][..local.len()], 1.0, local);
            }
            _ => {
                for (&index, entry) in self.indices(place).iter().zip(local) {
                    whole[index as usize] += entry;
                }
            }
        }
    }
}
