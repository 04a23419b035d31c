//! The binary form: letters of one byte, integers of four and numbers of eight, with no separators.

use super::source::Source;
use crate::error::{Place, Result, Unit};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ByteOrder {
    Little,
    Big,
}

pub(super) struct Binary<'a> {
    rest: &'a [u8],
    file_length: usize,
    record_start: usize,
    order: ByteOrder,
}

impl<'a> Binary<'a> {
    /// Reads `rest`, the end of a file that has `file_length` bytes.
    pub(super) fn new(rest: &'a [u8], file_length: usize, order: ByteOrder) -> Self {
        Self {
            rest,
            file_length,
            record_start: file_length - rest.len(),
            order,
        }
    }

    /// The next bytes, lowest first.
    #[inline]
    fn take<const N: usize>(&mut self, what: &str) -> Result<[u8; N]> {
        let (&(mut bytes), rest) =
            (self.rest.split_first_chunk::<N>()).ok_or_else(|| self.truncated(what))?;
        self.rest = rest;
        if self.order == ByteOrder::Big {
            bytes.reverse();
        }
        Ok(bytes)
    }
}

impl Source for Binary<'_> {
    #[inline]
    fn place(&self) -> Place {
        Place {
            unit: Unit::Byte,
            position: self.record_start,
        }
    }

    fn remaining(&self) -> usize {
        self.rest.len()
    }

    #[inline]
    fn next_record(&mut self) -> Result<bool> {
        self.record_start = self.file_length - self.rest.len();
        Ok(!self.rest.is_empty())
    }

    #[inline]
    fn letter(&mut self) -> u8 {
        self.rest.split_off_first().copied().unwrap_or_default()
    }

    #[inline]
    fn count(&mut self, what: &str) -> Result<usize> {
        let value = i32::from_le_bytes(self.take(what)?);
        usize::try_from(value)
            .map_err(|_| self.error(format!("expected {what}, but found {value}")))
    }

    #[inline]
    fn real(&mut self, what: &str) -> Result<f64> {
        self.take(what).map(f64::from_le_bytes)
    }

    fn whole(&mut self, bytes: usize) -> Result<f64> {
        Ok(if bytes == size_of::<i16>() {
            f64::from(i16::from_le_bytes(self.take("a constant")?))
        } else {
            f64::from(i32::from_le_bytes(self.take("a constant")?))
        })
    }

    fn name(&mut self, what: &str) -> Result<String> {
        let length = self.count(what)?;
        let name = (self.rest.split_off(..length)).ok_or_else(|| self.truncated(what))?;
        Ok(String::from_utf8_lossy(name).into_owned())
    }
}
