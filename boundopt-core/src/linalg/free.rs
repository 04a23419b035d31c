//! Subsets of the variables, and the changes that a method makes to a Hessian.

use std::ops::Range;

use crate::parallel::Blocks;

/// The place of a variable that is not free.
const HELD: u32 = u32::MAX;

/// The variables that a step may move. A *compact* vector has one entry for each, in order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FreeSet {
    indices: Vec<u32>,
    places: Vec<u32>,
}

impl FreeSet {
    /// The empty set, among `size` variables.
    pub fn new(size: usize) -> Self {
        Self {
            indices: Vec::with_capacity(size),
            places: vec![HELD; size],
        }
    }

    /// Becomes the set of the variables for which `is_free` holds. Says whether that is a change.
    pub fn select(&mut self, mut is_free: impl FnMut(usize) -> bool) -> bool {
        self.indices.resize(self.places.len(), 0);
        let (mut count, mut has_changed): (usize, bool) = (0, false);
        for (index, place) in self.places.iter_mut().enumerate() {
            let is_free: bool = is_free(index);
            has_changed |= is_free == (*place == HELD);
            *place = if is_free { count as u32 } else { HELD };
            self.indices[count] = index as u32;
            count += usize::from(is_free);
        }
        self.indices.truncate(count);
        has_changed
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

    /// Each variable's place in a compact vector, or `u32::MAX`.
    pub(crate) fn places(&self) -> &[u32] {
        &self.places
    }

    /// Makes `compact` the free entries of `full`.
    pub fn gather(&self, full: &[f64], compact: &mut Vec<f64>) {
        compact.resize(self.len(), 0.0);
        Blocks::light(self.len()).each(&mut compact[..], |places, compact| {
            for (value, index) in compact.iter_mut().zip(self.at(places)) {
                *value = full[index];
            }
        });
    }

    /// Overwrites the free entries of `full`, and leaves the rest.
    pub fn scatter(&self, compact: &[f64], full: &mut [f64]) {
        Blocks::light(self.places.len()).each(full, |indices, full| {
            let places: Range<usize> = self.places_among(indices.clone());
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
        let scale: f64 = self.scale_of(index);
        scale * value * scale + self.addend_of(index)
    }
}
