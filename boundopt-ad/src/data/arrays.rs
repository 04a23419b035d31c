//! Data that stands for a vector or a matrix.
//!
//! Each trait has a parameter `How`, which Rust infers. It lets one trait cover whatever converts
//! into an array as well as references to such things, which coherence would otherwise forbid.

use std::ops::{RangeFrom, RangeFull, RangeInclusive, RangeToInclusive};

use boundopt_core::sparse::memory;

use crate::array::Array;
use crate::entry::Entry;
use crate::record::Dimension;

/// The datum is an array, or converts into one.
#[derive(Debug)]
pub struct Converts;

/// The datum is one number for all components.
#[derive(Debug)]
pub struct Repeats;

/// The datum refers to another.
#[derive(Debug)]
pub struct Refers<How>(How);

/// Data that may stand where maths expects a vector of `N`.
#[diagnostic::on_unimplemented(
    message = "the shapes `[f64; {N}]` and `{Self}` disagree",
    label = "not a vector of {N}",
    note = "data beside a vector is an array of as many `f64`, a reference to one, or `Into<[f64; {N}]>`"
)]
pub trait Vector<const N: usize, How> {
    /// The components.
    fn components(&self) -> [f64; N];
}

#[diagnostic::do_not_recommend]
impl<T: Clone + Into<[f64; N]>, const N: usize> Vector<N, Converts> for T {
    #[inline(always)]
    fn components(&self) -> [f64; N] {
        self.clone().into()
    }
}

#[diagnostic::do_not_recommend]
impl<T: Vector<N, How>, const N: usize, How> Vector<N, Refers<How>> for &T {
    #[inline(always)]
    fn components(&self) -> [f64; N] {
        T::components(self)
    }
}

/// A vector of the model.
#[inline(always)]
pub fn vector<const N: usize, T: Vector<N, How>, How>(datum: &T) -> [f64; N] {
    datum.components()
}

/// Data that may stand as a bound, a start or a parameter, for entries like `E`.
#[diagnostic::on_unimplemented(
    message = "the shapes `{E}` and `{Self}` disagree",
    label = "neither an `f64` nor a `{E}`",
    note = "give one number for all components, or an array of the declared shape"
)]
pub trait Spread<E, How> {
    /// A number for each component.
    fn spread(&self) -> E;
}

#[diagnostic::do_not_recommend]
impl<E: Entry> Spread<E, Repeats> for f64 {
    fn spread(&self) -> E {
        E::from_fn(|_| *self)
    }
}

#[diagnostic::do_not_recommend]
impl<T: Clone + Into<[f64; N]>, const N: usize> Spread<[f64; N], Converts> for T {
    fn spread(&self) -> [f64; N] {
        self.clone().into()
    }
}

// A matrix must be an array of rows: nalgebra's and glam's convert by columns.
#[diagnostic::do_not_recommend]
impl<T: Clone + Into<[f64; C]>, const R: usize, const C: usize> Spread<[[f64; C]; R], Converts>
    for [T; R]
{
    fn spread(&self) -> [[f64; C]; R] {
        self.clone().map(Into::into)
    }
}

#[diagnostic::do_not_recommend]
impl<T: Spread<E, How>, E, How> Spread<E, Refers<How>> for &T {
    fn spread(&self) -> E {
        T::spread(self)
    }
}

/// A bound, a start or a parameter, component by component.
pub fn spread<E, T: Spread<E, How>, How>(datum: &T) -> E {
    datum.spread()
}

/// A range of numbers or of arrays.
#[diagnostic::on_unimplemented(
    message = "bounds must be a range, but this is `{Self}`",
    note = "write `lower..=upper`, `lower..` or `..=upper`"
)]
pub trait Ends {
    /// The type of an end.
    type End;

    /// The lower and upper ends, where there are such.
    fn ends(self) -> [Option<Self::End>; 2];
}

impl<T> Ends for RangeInclusive<T> {
    type End = T;

    fn ends(self) -> [Option<T>; 2] {
        <[T; 2]>::from(self.into_inner()).map(Some)
    }
}

impl<T> Ends for RangeFrom<T> {
    type End = T;

    fn ends(self) -> [Option<T>; 2] {
        [Some(self.start), None]
    }
}

impl<T> Ends for RangeToInclusive<T> {
    type End = T;

    fn ends(self) -> [Option<T>; 2] {
        [None, Some(self.end)]
    }
}

impl Ends for RangeFull {
    type End = f64;

    fn ends(self) -> [Option<f64>; 2] {
        [None, None]
    }
}

/// The ends of a range, for entries like `E`.
pub fn intervals<E: Entry, R: Ends<End: Spread<E, How>>, How>(range: R) -> RangeInclusive<E> {
    let [lower, upper] = range.ends().map(|end| end.map(|end| end.spread()));
    let unbounded = |infinity: f64| E::from_fn(|_| infinity);
    lower.unwrap_or(unbounded(f64::NEG_INFINITY))..=upper.unwrap_or(unbounded(f64::INFINITY))
}

/// The extents of an indexed `let` of data. A panic here becomes an error from `new`.
pub fn lengths<const RANK: usize>(dimensions: [Dimension; RANK]) -> [usize; RANK] {
    assert!(
        dimensions.iter().all(|dimension| dimension.start == 0),
        "indices start at 0"
    );
    let lengths = dimensions.map(Dimension::length);
    let limit = boundopt_core::MAX_VARIABLES;
    assert!(
        crate::array::entries(&lengths) <= limit,
        "the shape {lengths:?} is too large: the limit is {limit} entries"
    );
    lengths
}

/// An indexed `let` of data with one index, before its entries are pushed. It panics as
/// [`lengths`] does.
pub fn room<T>(length: usize) -> Vec<T> {
    memory::with_capacity(length)
        .unwrap_or_else(|_| panic!("{length} entries do not fit in memory"))
}

/// An indexed `let` of data with several indices, before its entries are pushed.
pub fn unfilled<const RANK: usize, T>(shape: [usize; RANK]) -> Array<RANK, T> {
    Array::unfilled(shape, room(crate::array::entries(&shape)))
}

/// Adds the next entry to such an array.
pub fn push<const RANK: usize, T>(array: &mut Array<RANK, T>, entry: T) {
    array.push(entry);
}
