//! The arguments of a user's function, other than single numbers of maths, and a closure's captures.
//!
//! Which of the `keep` methods applies to a datum is settled where the call is written, by the
//! order in which Rust tries a method's receivers: `(&&&Given(datum)).keep(…)`.

use std::any::Any;
use std::borrow::Borrow;
use std::collections::HashMap;
use std::sync::Arc;

/// A data argument that may be a reference.
#[derive(Debug)]
pub struct Given<T>(pub T);

/// A data argument that is kept as it is.
#[derive(Debug)]
pub struct Plain<T>(T);

/// The model's own copy of what a data argument referred to.
pub struct Copied<T: ToOwned + ?Sized>(Arc<T::Owned>);

impl<T: ToOwned + ?Sized> std::fmt::Debug for Copied<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Copied")
    }
}

/// Keeps a datum as it is.
pub fn plain<T: Copy>(datum: T) -> Plain<T> {
    Plain(datum)
}

impl<T: Copy> Plain<T> {
    /// The argument.
    #[inline(always)]
    pub fn lend(&self) -> T {
        self.0
    }
}

impl<T: ToOwned + ?Sized> Copied<T> {
    /// The argument.
    #[inline(always)]
    pub fn lend(&self) -> &T {
        (*self.0).borrow()
    }
}

/// The copies of data that can neither move nor change while `new` runs, by address and size.
#[derive(Debug, Default)]
pub struct Copies(HashMap<(usize, usize), Arc<dyn Any + Send + Sync>>);

impl Copies {
    fn of<T>(&mut self, datum: &T, is_stable: bool) -> Copied<T>
    where
        T: ToOwned<Owned: Send + Sync + 'static> + ?Sized,
    {
        if !is_stable {
            return Copied(Arc::new(datum.to_owned()));
        }
        let key = (std::ptr::from_ref(datum).addr(), size_of_val(datum));
        let earlier = self
            .0
            .get(&key)
            .and_then(|copy| copy.clone().downcast().ok());
        let copy = earlier.unwrap_or_else(|| Arc::new(datum.to_owned()));
        self.0.insert(key, copy.clone());
        Copied(copy)
    }
}

/// Keeps what a reference to a reference leads to.
pub trait KeepIndirect<T: ToOwned + ?Sized> {
    /// A copy, which is shared with earlier ones if the datum `is_stable`.
    fn keep(&self, copies: &mut Copies, is_stable: bool) -> Copied<T>;
}

impl<T: ToOwned<Owned: Send + Sync + 'static> + ?Sized> KeepIndirect<T> for &&Given<&&T> {
    fn keep(&self, copies: &mut Copies, is_stable: bool) -> Copied<T> {
        copies.of(*self.0, is_stable)
    }
}

/// Keeps what a reference leads to.
pub trait KeepBorrowed<T: ToOwned + ?Sized> {
    /// A copy, which is shared with earlier ones if the datum `is_stable`.
    fn keep(&self, copies: &mut Copies, is_stable: bool) -> Copied<T>;
}

impl<T: ToOwned<Owned: Send + Sync + 'static> + ?Sized> KeepBorrowed<T> for &Given<&T> {
    fn keep(&self, copies: &mut Copies, is_stable: bool) -> Copied<T> {
        copies.of(self.0, is_stable)
    }
}

/// Keeps any other datum.
pub trait KeepPlain<T> {
    /// The datum itself.
    fn keep(&self, copies: &mut Copies, is_stable: bool) -> Plain<T>
    where
        T: Copy;
}

impl<T> KeepPlain<T> for Given<T> {
    fn keep(&self, _: &mut Copies, _: bool) -> Plain<T>
    where
        T: Copy,
    {
        Plain(self.0)
    }
}

/// A type as which a function may take a whole `var` or `param`, whose entries are like `E`.
#[diagnostic::on_unimplemented(
    message = "a whole `var` or `param` of `{E}` cannot be passed as `&{Self}`",
    note = "take it as a slice: `&[D]`, or `&[[D; 3]]` if its entries are vectors of 3"
)]
pub trait Slice<D, E> {
    /// The flat numbers, as this type.
    fn of(numbers: &[D]) -> &Self;
}

impl<D, E> Slice<D, E> for [D] {
    fn of(numbers: &[D]) -> &Self {
        numbers
    }
}

impl<D, const N: usize> Slice<D, [f64; N]> for [[D; N]] {
    fn of(numbers: &[D]) -> &Self {
        numbers.as_chunks().0
    }
}

impl<D, const R: usize, const C: usize> Slice<D, [[f64; C]; R]> for [[[D; C]; R]] {
    fn of(numbers: &[D]) -> &Self {
        numbers.as_chunks().0.as_chunks().0
    }
}

/// The flat numbers of a whole `var` or `param`, as the function takes them.
#[inline(always)]
pub fn slice<E, D, S: Slice<D, E> + ?Sized>(numbers: &[D]) -> &S {
    S::of(numbers)
}

impl Given<&f64> {
    /// Does nothing, but Rust tries it first, and so takes an argument such as `0.5` for an `f64`.
    #[inline(always)]
    pub fn settle(self) {}
}

/// The same for an argument of any other type.
pub trait Settle: Sized {
    /// Does nothing.
    #[inline(always)]
    fn settle(self) {}
}

impl<T> Settle for Given<T> {}

/// Gives a closure's capture back its name, as a copy: `(&&Given(borrow)).restore()`.
pub trait RestoreCopy<T> {
    /// The value.
    fn restore(&self) -> T;
}

impl<T: Copy> RestoreCopy<T> for &Given<&T> {
    #[inline(always)]
    fn restore(&self) -> T {
        *self.0
    }
}

/// The same for a capture that cannot be copied.
pub trait RestoreBorrow<T> {
    /// The borrow.
    fn restore(&self) -> T;
}

impl<'a, T: ?Sized> RestoreBorrow<&'a T> for Given<&'a T> {
    #[inline(always)]
    fn restore(&self) -> &'a T {
        self.0
    }
}
