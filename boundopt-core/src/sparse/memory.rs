//! Arrays whose size the input decides. Where a `Vec` would abort the process, these give an error.

use std::fmt::Display;
use std::hint::black_box;
use std::sync::Arc;

use super::{Pattern, SparseMatrix};
use crate::Error;

/// The allocator has refused a request.
#[derive(Clone, Copy, Debug)]
pub struct Exhausted;

impl Exhausted {
    /// The error that names what was being stored.
    #[cold]
    pub fn storing(self, name: impl Display) -> Error {
        Error::invalid_structure(name.to_string(), "it does not fit in memory")
    }
}

#[doc(hidden)]
impl From<Exhausted> for Error {
    fn from(exhausted: Exhausted) -> Self {
        exhausted.storing("a problem of this size")
    }
}

/// The ways in which a `Vec` grows, each of which may fail.
pub trait Grow<T> {
    /// Makes room for `more` items.
    fn make_room(&mut self, more: usize) -> Result<(), Exhausted>;

    /// Appends one item.
    fn try_push(&mut self, item: T) -> Result<(), Exhausted>;

    /// Appends all items.
    fn try_extend(&mut self, items: impl Iterator<Item = T>) -> Result<(), Exhausted>;

    /// Appends copies of `item` until the length is at least `length`.
    fn grow_to(&mut self, length: usize, item: T) -> Result<(), Exhausted>
    where
        T: Clone;
}

impl<T> Grow<T> for Vec<T> {
    #[inline]
    fn make_room(&mut self, more: usize) -> Result<(), Exhausted> {
        self.try_reserve(more).map_err(|_| Exhausted)
    }

    #[inline]
    fn try_push(&mut self, item: T) -> Result<(), Exhausted> {
        if self.len() == self.capacity() {
            self.make_room(1)?;
        }
        self.push(item);
        Ok(())
    }

    #[inline]
    fn try_extend(&mut self, mut items: impl Iterator<Item = T>) -> Result<(), Exhausted> {
        let (fewest, most) = items.size_hint();
        self.make_room(fewest)?;
        if most != Some(fewest) {
            return items.try_for_each(|item| self.try_push(item));
        }
        self.extend(items);
        Ok(())
    }

    #[inline]
    fn grow_to(&mut self, length: usize, item: T) -> Result<(), Exhausted>
    where
        T: Clone,
    {
        if length > self.len() {
            self.make_room(length - self.len())?;
            self.resize(length, item);
        }
        Ok(())
    }
}

/// `Vec::with_capacity`.
pub fn with_capacity<T>(capacity: usize) -> Result<Vec<T>, Exhausted> {
    let mut items = Vec::new();
    items.try_reserve_exact(capacity).map_err(|_| Exhausted)?;
    Ok(items)
}

/// `vec![item; length]`.
pub fn filled<T: Clone>(item: T, length: usize) -> Result<Vec<T>, Exhausted> {
    let mut items = with_capacity(length)?;
    items.resize(length, item);
    Ok(items)
}

/// `items.collect()`.
pub fn collected<T>(items: impl Iterator<Item = T>) -> Result<Vec<T>, Exhausted> {
    let mut all = Vec::new();
    all.try_extend(items)?;
    Ok(all)
}

/// [`SparseMatrix::zeros`].
pub fn zeros(pattern: impl Into<Arc<Pattern>>) -> Result<SparseMatrix, Error> {
    let pattern: Arc<Pattern> = pattern.into();
    let values = filled(0.0, pattern.entries())?;
    SparseMatrix::new(pattern, values)
}

/// Checks that there is room for so many of `T`, ahead of code that has no way to fail. The memory
/// is not touched, so this is quick.
pub fn check<T>(count: usize) -> Result<(), Exhausted> {
    with_capacity::<T>(count).map(|room| drop(black_box(room)))
}

/// `items.sort_by_key(key)`, which borrows memory for up to as many items again.
pub fn sort_by_key<T, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K) -> Result<(), Exhausted> {
    if !items.is_sorted_by_key(&key) {
        check::<T>(items.len())?;
        items.sort_by_key(key);
    }
    Ok(())
}
