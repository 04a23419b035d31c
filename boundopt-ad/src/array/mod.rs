//! The arrays of `var`, `param` and `constraint` statements with several indices.

#[cfg(feature = "ndarray")]
mod ndarray;
#[cfg(feature = "serde")]
mod serde;

use std::ops::{Index, IndexMut};

use boundopt_core::Error;

/// A rectangular array of numbers, row-major, indexed as `array[[i, j]]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Array<const RANK: usize> {
    shape: [usize; RANK],
    values: Vec<f64>,
}

impl<const RANK: usize> Array<RANK> {
    /// An array of this shape, from its values in row-major order.
    ///
    /// # Errors
    /// If the shape calls for another number of values.
    pub fn new(shape: [usize; RANK], values: Vec<f64>) -> Result<Self, Error> {
        Error::check_length(
            format_args!("the list of values of an array of shape {shape:?}"),
            entries(&shape),
            values.len(),
        )?;
        Ok(Self { shape, values })
    }

    /// The extent of each dimension.
    pub fn shape(&self) -> [usize; RANK] {
        self.shape
    }

    /// The values, with the last index running fastest.
    pub fn as_slice(&self) -> &[f64] {
        &self.values
    }

    /// The values, to be changed.
    pub fn as_mut_slice(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// The values, as a vector.
    pub fn into_vec(self) -> Vec<f64> {
        self.values
    }

    /// The values, in row-major order.
    pub fn iter(&self) -> std::slice::Iter<'_, f64> {
        self.values.iter()
    }

    /// An entry, unless an index is out of range.
    pub fn get(&self, index: [usize; RANK]) -> Option<f64> {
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

    pub(crate) fn from_parts(shape: &[usize], values: &[f64]) -> Self {
        Self {
            shape: std::array::from_fn(|axis| shape[axis]),
            values: values.to_vec(),
        }
    }

    pub(crate) fn parts(&self) -> (&[usize], &[f64]) {
        (&self.shape, &self.values)
    }
}

/// The number of entries of a shape, or `usize::MAX` if that overflows.
pub(crate) fn entries(shape: &[usize]) -> usize {
    shape
        .iter()
        .fold(1, |length: usize, &extent| length.saturating_mul(extent))
}

impl<const RANK: usize> Index<[usize; RANK]> for Array<RANK> {
    type Output = f64;

    /// Panics if an index is out of range, as a slice does.
    #[track_caller]
    fn index(&self, index: [usize; RANK]) -> &f64 {
        &self.values[self.expect_position(index)]
    }
}

impl<const RANK: usize> IndexMut<[usize; RANK]> for Array<RANK> {
    #[track_caller]
    fn index_mut(&mut self, index: [usize; RANK]) -> &mut f64 {
        let position = self.expect_position(index);
        &mut self.values[position]
    }
}

impl<'a, const RANK: usize> IntoIterator for &'a Array<RANK> {
    type Item = &'a f64;
    type IntoIter = std::slice::Iter<'a, f64>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
