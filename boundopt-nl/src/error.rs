//! Why a file could not be read, and where.

use std::fmt;
use std::path::{Path, PathBuf};

/// Why an `.nl` file could not be read. The message names the cause and the place.
#[derive(thiserror::Error)]
#[error("{0}")]
pub struct ReadError(Box<Details>);

pub(crate) type Result<T> = std::result::Result<T, ReadError>;

struct Details {
    path: Option<PathBuf>,
    place: Option<Place>,
    cause: String,
}

/// What positions in a file count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    /// From 1, in the text form and in the header of either form.
    Line,
    /// From 0, in the binary form.
    Byte,
}

/// A position in a file.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub(crate) unit: Unit,
    pub(crate) position: usize,
}

impl Place {
    pub(crate) fn line(position: usize) -> Self {
        Self {
            unit: Unit::Line,
            position,
        }
    }

    #[cold]
    pub(crate) fn error(self, cause: impl fmt::Display) -> ReadError {
        let mut error = ReadError::new(cause);
        error.0.place = Some(self);
        error
    }
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.unit {
            Unit::Line => write!(formatter, "line {}", self.position),
            Unit::Byte => write!(formatter, "byte {}", self.position),
        }
    }
}

impl ReadError {
    #[cold]
    pub(crate) fn new(cause: impl fmt::Display) -> Self {
        Self(Box::new(Details {
            path: None,
            place: None,
            cause: cause.to_string(),
        }))
    }

    /// Names the file at fault, unless one is named.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.0.path.get_or_insert_with(|| path.to_owned());
        self
    }

    /// The line at fault, counted from 1. Past its header, the binary form has none.
    pub fn line(&self) -> Option<usize> {
        let place = self.0.place?;
        (place.unit == Unit::Line).then_some(place.position)
    }
}

impl fmt::Display for Details {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = &self.path {
            let joint = if self.place.is_some() { "," } else { ":" };
            write!(formatter, "{}{joint} ", path.display())?;
        }
        if let Some(place) = self.place {
            write!(formatter, "{place}: ")?;
        }
        formatter.write_str(&self.cause)
    }
}

/// Shows the message, since that is what `unwrap` and a `main` that fails print.
impl fmt::Debug for ReadError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
