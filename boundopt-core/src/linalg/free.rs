//! Subsets of the variables, and the changes that a method makes to a Hessian.

use std::ops::Range;

use crate::parallel::Blocks;
use crate::sparse::Columns;

/// The place of a variable that is not free.
const HELD: u32 = u32::MAX;

/// The variables that a step may move. A *compact* vector has one entry for each, in order.
#[derive(Clone, Debug)]
pub struct FreeSet {
    indices: Vec<u32>,
    places: Vec<u32>,
    /// Whether each variable is free, and the same for the next selection.
    flags: [Vec<bool>; 2],
}

impl FreeSet {
    /// The empty set, among `size` variables.
    pub fn new(size: usize) -> Self {
        Self {
            indices: Vec::with_capacity(size),
            places: vec![HELD; size],
            flags: [vec![false; size], vec![false; size]],
        }
    }

    /// Becomes the set of the variables for which `is_free` holds. Says whether that is a change.
    pub fn select(&mut self, mut is_free: impl FnMut(usize) -> bool) -> bool {
        for (index, flag) in self.flags[1].iter_mut().enumerate() {
            *flag = is_free(index);
        }
        self.adopt()
    }

    /// The same by a vector loop, where `is_free` sees a variable's entry in each of `vectors`.
    #[inline]
    pub(crate) fn select_by<const N: usize>(
        &mut self,
        vectors: [&[f64]; N],
        is_free: impl Fn([f64; N]) -> bool + Sync,
    ) -> bool {
        crate::vector::assign(&mut self.flags[1], vectors, |_, _, entries| {
            is_free(entries)
        });
        self.adopt()
    }

    /// Makes the next selection the set, and says whether that is a change.
    fn adopt(&mut self) -> bool {
        /// Stretches of this many variables are often all free or all held.
        const STRETCH: usize = 32;
        let [old, new] = &mut self.flags;
        if old == new {
            return false;
        }
        self.indices.clear();
        let stretches = self
            .places
            .chunks_mut(STRETCH)
            .zip(old.chunks(STRETCH).zip(new.chunks(STRETCH)));
        for (first, (places, (old, new))) in (0_u32..).step_by(STRETCH).zip(stretches) {
            let count =
                |flags: &[bool]| usize::from(flags.iter().map(|&flag| u8::from(flag)).sum::<u8>());
            let next = self.indices.len() as u32;
            match count(new) {
                0 if count(old) == 0 => {}
                STRETCH => {
                    (places.iter_mut().enumerate()).for_each(|(k, place)| *place = next + k as u32);
                    self.indices.extend(first..first + STRETCH as u32);
                }
                _ => {
                    let mut found: [u32; STRETCH] = [0; STRETCH];
                    let mut end: usize = 0;
                    for (index, (place, &is_free)) in (first..).zip(places.iter_mut().zip(new)) {
                        *place = if is_free { next + end as u32 } else { HELD };
                        found[end] = index;
                        end += usize::from(is_free);
                    }
                    self.indices.extend_from_slice(&found[..end]);
                }
            }
        }
        self.flags.swap(0, 1);
        true
    }

    /// The number of free variables.
    pub fn len(&self) -> usize {
        self.indices.len()
    }

    /// Whether no variable is free.
    pub fn is_empty(&self) -> bool {
        self.indices.is_empty()
    }

    /// Whether variable `index` is free.
    #[inline]
    pub fn contains(&self, index: usize) -> bool {
        self.places[index] != HELD
    }

    /// The free variables, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = usize> + Clone + '_ {
        self.indices.iter().map(|&index| index as usize)
    }

    /// The variables at some places of a compact vector.
    #[inline]
    pub(crate) fn at(&self, places: Range<usize>) -> impl Iterator<Item = usize> + '_ {
        self.indices[places].iter().map(|&index| index as usize)
    }

    /// The places of the free variables among a range of all.
    pub(crate) fn places_among(&self, indices: Range<usize>) -> Range<usize> {
        let place = |index: usize| {
            self.indices
                .partition_point(|&free| (free as usize) < index)
        };
        if indices.len() == self.places.len() {
            return 0..self.len();
        }
        place(indices.start)..place(indices.end)
    }

    /// The variable at a place of a compact vector.
    #[inline]
    pub fn index(&self, place: usize) -> usize {
        self.indices[place] as usize
    }

    /// The free variables, as the columns of a submatrix.
    pub(crate) fn columns(&self) -> Columns<'_> {
        Columns {
            kept: &self.indices,
            places: &self.places,
        }
    }

    /// Makes `compact` the free entries of `full`.
    pub fn gather(&self, full: &[f64], compact: &mut Vec<f64>) {
        crate::vector::resize(compact, self.len());
        Blocks::light(self.len()).each(&mut compact[..], |places, compact| {
            for (value, index) in compact.iter_mut().zip(self.at(places)) {
                *value = full[index];
            }
        });
    }

    /// Overwrites the free entries of `full`, and leaves the rest.
    pub fn scatter(&self, compact: &[f64], full: &mut [f64]) {
        Blocks::light(self.places.len()).each(full, |indices, full| {
            let places = self.places_among(indices.clone());
            for (index, &value) in self.at(places.clone()).zip(&compact[places]) {
                full[index - indices.start] = value;
            }
        });
    }
}

/// The change of a matrix `H` to `D H D + E`, with `D` and `E` diagonal. The default is no change.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Adjustment<'a> {
    /// The diagonal of `D`, one entry a variable.
    pub scale: Option<&'a [f64]>,
    /// The diagonal of `E`, one entry a variable.
    pub diagonal: Option<&'a [f64]>,
    /// A number added to all of the diagonal of `E`.
    pub shift: f64,
}

impl<'a> Adjustment<'a> {
    /// Sets `D`.
    #[must_use]
    pub fn scaled(mut self, scale: &'a [f64]) -> Self {
        self.scale = Some(scale);
        self
    }

    /// Sets `E`, apart from the shift.
    #[must_use]
    pub fn plus_diagonal(mut self, diagonal: &'a [f64]) -> Self {
        self.diagonal = Some(diagonal);
        self
    }

    /// Sets the shift.
    #[must_use]
    pub fn shifted(mut self, shift: f64) -> Self {
        self.shift = shift;
        self
    }

    pub(crate) fn is_none(&self) -> bool {
        self.scale.is_none() && self.diagonal.is_none() && self.shift == 0.0
    }

    #[inline]
    pub(crate) fn scale_of(&self, index: usize) -> f64 {
        self.scale.map_or(1.0, |scale| scale[index])
    }

    #[inline]
    pub(crate) fn addend_of(&self, index: usize) -> f64 {
        self.diagonal.map_or(0.0, |diagonal| diagonal[index]) + self.shift
    }

    /// What the diagonal entry `value` of variable `index` becomes.
    #[inline]
    pub(crate) fn on_diagonal(&self, index: usize, value: f64) -> f64 {
        let scale = self.scale_of(index);
        scale * value * scale + self.addend_of(index)
    }
}
