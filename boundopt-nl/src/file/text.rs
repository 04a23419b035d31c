//! The text form: one record a line, with comments after `#`.

use std::borrow::Cow;

use super::source::Source;
use crate::error::{Place, ReadError, Result};

/// The most bytes of a bad field that a message quotes.
const LONGEST_QUOTE: usize = 40;

/// Drops a byte-order mark, and decodes the UTF-16 that one announces.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, [u8]> {
    let (rest, is_big_endian) = match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => return Cow::Borrowed(rest),
        [0xFF, 0xFE, rest @ ..] => (rest, false),
        [0xFE, 0xFF, rest @ ..] => (rest, true),
        _ => return Cow::Borrowed(bytes),
    };
    let unit = if is_big_endian {
        u16::from_be_bytes
    } else {
        u16::from_le_bytes
    };
    let units: Vec<u16> = rest.as_chunks().0.iter().copied().map(unit).collect();
    Cow::Owned(String::from_utf16_lossy(&units).into_bytes())
}

pub(super) struct Text<'a> {
    rest: &'a [u8],
    line: usize,
    /// Whether a record has begun on this line.
    is_in_record: bool,
}

fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

impl<'a> Text<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self {
            rest: bytes,
            line: 1,
            is_in_record: false,
        }
    }

    #[inline]
    fn take_while(&mut self, goes_on: impl Fn(u8) -> bool) -> &'a [u8] {
        let length = self.rest.iter().take_while(|&&byte| goes_on(byte)).count();
        let taken: &[u8];
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    /// Whether the line has another field.
    #[inline]
    pub(super) fn has_field(&mut self) -> bool {
        self.take_while(|byte| matches!(byte, b' ' | b'\t'));
        (self.rest.first()).is_some_and(|&byte| byte != b'#' && !is_line_end(byte))
    }

    /// The next field, which is empty if the line has no more.
    #[inline]
    fn field(&mut self) -> &'a [u8] {
        self.has_field();
        self.take_while(|byte| !matches!(byte, b' ' | b'\t' | b'#') && !is_line_end(byte))
    }

    /// Passes over the rest of the line, and returns all that comes after it.
    pub(super) fn skip_line(&mut self) -> &'a [u8] {
        self.take_while(|byte| !is_line_end(byte));
        if let [b'\r', b'\n', rest @ ..] | [_, rest @ ..] = self.rest {
            self.rest = rest;
            self.line += usize::from(!rest.is_empty());
        }
        self.is_in_record = false;
        self.rest
    }

    #[cold]
    fn unexpected(&self, field: &[u8], what: &str) -> ReadError {
        if field.is_empty() && self.rest.is_empty() {
            self.truncated(what)
        } else if field.is_empty() {
            self.error(format!("expected {what}, but the line ends"))
        } else {
            let quote = field[..field.len().min(LONGEST_QUOTE)].escape_ascii();
            let hint = if self.rest.is_empty() {
                " at the end of the file, which may be truncated"
            } else {
                ""
            };
            self.error(format!("expected {what}, but found `{quote}`{hint}"))
        }
    }
}

impl Source for Text<'_> {
    #[inline]
    fn place(&self) -> Place {
        Place::line(self.line)
    }

    fn remaining(&self) -> usize {
        self.rest.len()
    }

    #[inline]
    fn next_record(&mut self) -> Result<bool> {
        if let [b'\n', b'0'..=b'z', ..] = self.rest {
            self.rest = &self.rest[1..];
            self.line += 1;
        } else if self.is_in_record && self.has_field() {
            let field = self.field();
            return Err(self.unexpected(field, "the end of the line"));
        } else {
            while !self.has_field() && !self.rest.is_empty() {
                self.skip_line();
            }
        }
        self.is_in_record = true;
        Ok(!self.rest.is_empty())
    }

    #[inline]
    fn letter(&mut self) -> u8 {
        self.rest.split_off_first().copied().unwrap_or_default()
    }

    #[inline]
    fn count(&mut self, what: &str) -> Result<usize> {
        let field = self.field();
        let append = |total: usize, &byte: &u8| {
            let digit = char::from(byte).to_digit(10)?;
            total.checked_mul(10)?.checked_add(digit as usize)
        };
        let value = field.iter().try_fold(0, append);
        (value.filter(|_| !field.is_empty())).ok_or_else(|| self.unexpected(field, what))
    }

    #[inline]
    fn real(&mut self, what: &str) -> Result<f64> {
        let field = self.field();
        let value = str::from_utf8(field)
            .ok()
            .and_then(|text| text.parse().ok());
        value.ok_or_else(|| self.unexpected(field, what))
    }

    fn whole(&mut self, _: usize) -> Result<f64> {
        self.finite("a constant")
    }

    fn name(&mut self, what: &str) -> Result<String> {
        match self.field() {
            [] => Err(self.unexpected(&[], what)),
            field => Ok(String::from_utf8_lossy(field).into_owned()),
        }
    }
}
