//! What the text and binary forms have in common: records of a letter and some numbers.

use std::fmt::Display;

use crate::error::{Place, ReadError, Result};

/// The fields of a file, one after another. `what` names a field in an error.
pub(super) trait Source {
    /// Where the record that is being read starts.
    fn place(&self) -> Place;

    /// The bytes that are not read yet.
    fn remaining(&self) -> usize;

    /// Moves on to the next record, and tells whether there is one.
    fn next_record(&mut self) -> Result<bool>;

    /// The first byte of a record.
    fn letter(&mut self) -> u8;

    /// A whole number that is not negative.
    fn count(&mut self, what: &str) -> Result<usize>;

    fn real(&mut self, what: &str) -> Result<f64>;

    /// A constant that the binary form stores as an integer of this many bytes.
    fn whole(&mut self, bytes: usize) -> Result<f64>;

    fn name(&mut self, what: &str) -> Result<String>;

    fn error(&self, cause: impl Display) -> ReadError {
        self.place().error(cause)
    }

    #[cold]
    fn truncated(&self, what: &str) -> ReadError {
        self.error(format!("the file is truncated: it ends before {what}"))
    }

    /// Moves on to a record that must be there.
    #[inline]
    fn record(&mut self, what: &str) -> Result<()> {
        if self.next_record()? {
            Ok(())
        } else {
            Err(self.truncated(what))
        }
    }

    /// An index below `length`, the number of such things that the header declares.
    #[inline]
    fn index(&mut self, thing: &str, length: usize) -> Result<usize> {
        let index = self.count("an index")?;
        if index < length {
            return Ok(index);
        }
        Err(self.error(format!(
            "the {thing} index {index} is out of range: the header declares {length}, numbered from 0"
        )))
    }

    /// The number of records to follow, which the rest of the file must be able to hold.
    fn length(&mut self, what: &str) -> Result<usize> {
        let length = self.count(what)?;
        if length <= self.remaining() {
            return Ok(length);
        }
        Err(self.error(format!(
            "{what} is {length}, but the file has {} bytes left; it may be truncated",
            self.remaining()
        )))
    }

    /// A number other than NaN.
    #[inline]
    fn number(&mut self, what: &str) -> Result<f64> {
        let value = self.real(what)?;
        if value.is_nan() {
            return Err(self.error(format!("{what} is NaN, but must be a number")));
        }
        Ok(value)
    }

    #[inline]
    fn finite(&mut self, what: &str) -> Result<f64> {
        let value = self.real(what)?;
        if !value.is_finite() {
            return Err(self.error(format!("{what} is {value}, but must be finite")));
        }
        Ok(value)
    }
}
