//! The arrays of `var`, `param` and `constraint` statements with several indices.

#[cfg(feature = "ndarray")]
mod ndarray;
#[cfg(feature = "serde")]
mod serde;

use std::ops::{Index, IndexMut};

use boundopt_core::Error;

/// A rectangular array of numbers, row-major, indexed as `array[[i, j]]`.
///
/// For a declaration such as `var p[m, n]: [f64; 3]`, its entries `T` are vectors or matrices.
#[derive(Clone, Debug, PartialEq)]
pub struct Array<const RANK: usize, T = f64> {
    shape: [usize; RANK],
    values: Vec<T>,
}

impl<const RANK: usize> Array<RANK> {
    /// An array of this shape, from its values in row-major order.
    ///
    /// # Errors
    /// If the shape calls for another number of values.
    pub fn new(shape: [usize; RANK], values: Vec<f64>) -> Result<Self, Error> {
        check_length(&shape, values.len())?;
        Ok(Self { shape, values })
    }
}

impl<const RANK: usize, T> Array<RANK, T> {
    /// The extent of each dimension.
    pub fn shape(&self) -> [usize; RANK] {
        self.shape
    }

    /// The values, with the last index running fastest.
    pub fn as_slice(&self) -> &[T] {
        &self.values
    }

    /// The values, to be changed.
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.values
    }

    /// The values, as a vector.
    pub fn into_vec(self) -> Vec<T> {
        self.values
    }

    /// The values, in row-major order.
    pub fn iter(&self) -> std::slice::Iter<'_, T> {
        self.values.iter()
    }

    /// An entry, unless an index is out of range.
    pub fn get(&self, index: [usize; RANK]) -> Option<T>
    where
        T: Copy,
    {
        self.position(index).map(|position| self.values[position])
    }

    fn position(&self, index: [usize; RANK]) -> Option<usize> {
        index
            .iter()
            .zip(&self.shape)
            .try_fold(0, |position: usize, (&index, &extent)| {
                (index < extent).then(|| position * extent + index)
            })
    }

    #[track_caller]
    fn expect_position(&self, index: [usize; RANK]) -> usize {
        let position = self.position(index);
        assert!(
            position.is_some(),
            "index {index:?} is out of range for an array of shape {:?}",
            self.shape
        );
        position.unwrap_or_default()
    }

    pub(crate) fn from_parts(shape: &[usize], values: Vec<T>) -> Self {
        Self {
            shape: std::array::from_fn(|axis| shape[axis]),
            values,
        }
    }

    /// An array whose entries are yet to be [pushed](Self::push), and cannot be read until then.
    pub(crate) fn unfilled(shape: [usize; RANK], values: Vec<T>) -> Self {
        Self { shape, values }
    }

    pub(crate) fn push(&mut self, entry: T) {
        self.values.push(entry);
    }

    pub(crate) fn parts(&self) -> (&[usize], &[T]) {
        (&self.shape, &self.values)
    }
}

fn check_length(shape: &[usize], length: usize) -> Result<(), Error> {
    Error::check_length(
        format_args!("the list of values of an array of shape {shape:?}"),
        entries(shape),
        length,
    )
}

/// The index along each axis of the entry at a row-major position.
pub(crate) fn index_at(shape: &[usize], mut position: usize) -> Vec<usize> {
    let mut index = shape.to_vec();
    for extent in index.iter_mut().rev() {
        (*extent, position) = (position % *extent, position / *extent);
    }
    index
}

/// The number of entries of a shape, or `usize::MAX` if that overflows.
pub(crate) fn entries(shape: &[usize]) -> usize {
    shape
        .iter()
        .fold(1, |length: usize, &extent| length.saturating_mul(extent))
}

impl<const RANK: usize, T> Index<[usize; RANK]> for Array<RANK, T> {
    type Output = T;

    /// Panics if an index is out of range, as a slice does.
    #[track_caller]
    fn index(&self, index: [usize; RANK]) -> &T {
        &self.values[self.expect_position(index)]
    }
}

impl<const RANK: usize, T> IndexMut<[usize; RANK]> for Array<RANK, T> {
    #[track_caller]
    fn index_mut(&mut self, index: [usize; RANK]) -> &mut T {
        let position = self.expect_position(index);
        &mut self.values[position]
    }
}

impl<'a, const RANK: usize, T> IntoIterator for &'a Array<RANK, T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
