//! Between flat arrays and the generated structs, which have one field a declaration.

use boundopt_core::Error;

use crate::array::Array;
use crate::entry::Entry;
use crate::program::{Program, Space};
use crate::structure::Role;

/// A generated `NameVars`, `NameParams` or `NameDuals`.
pub trait Fields: Sized {
    /// Reads each field in order.
    fn read(reader: &mut Reader<'_>) -> Self;

    /// Writes each field in order.
    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error>;
}

/// The type of one field.
pub trait Field {
    /// The field with this shape and these values.
    fn from_flat(shape: &[usize], values: &[f64]) -> Self;

    /// The values, which must have this shape.
    fn to_flat(&self, name: &str, shape: &[usize]) -> Result<&[f64], Error>;
}

impl<E: Entry> Field for E {
    fn from_flat(_: &[usize], values: &[f64]) -> Self {
        E::from_fn(|at| values[at])
    }

    fn to_flat(&self, _: &str, _: &[usize]) -> Result<&[f64], Error> {
        Ok(self.numbers())
    }
}

impl<E: Entry> Field for Vec<E> {
    fn from_flat(_: &[usize], values: &[f64]) -> Self {
        E::collect(values)
    }

    fn to_flat(&self, name: &str, shape: &[usize]) -> Result<&[f64], Error> {
        Error::check_length(format_args!("`{name}`"), shape[0], self.len())
            .map(|()| E::flatten(self))
    }
}

impl<const RANK: usize, E: Entry> Field for Array<RANK, E> {
    fn from_flat(shape: &[usize], values: &[f64]) -> Self {
        Self::from_parts(shape, E::collect(values))
    }

    fn to_flat(&self, name: &str, shape: &[usize]) -> Result<&[f64], Error> {
        let (own, values) = self.parts();
        for (axis, (&expected, &found)) in shape.iter().zip(own).enumerate() {
            Error::check_length(
                format_args!("dimension {axis} of `{name}`"),
                expected,
                found,
            )?;
        }
        Ok(E::flatten(values))
    }
}

/// The spaces of one role, one after another.
#[derive(Debug)]
struct Cursor<'a> {
    spaces: std::slice::Iter<'a, Space>,
    role: Role,
}

impl<'a> Cursor<'a> {
    fn new(program: &'a Program, role: Role) -> Self {
        Self {
            spaces: program.spaces.iter(),
            role,
        }
    }

    fn next(&mut self) -> &'a Space {
        self.spaces
            .find(|space| space.place.role == self.role)
            .expect("the macro makes one field for each space")
    }
}

/// Hands out the fields of a flat array.
#[derive(Debug)]
pub struct Reader<'a> {
    cursor: Cursor<'a>,
    rest: &'a [f64],
}

impl Reader<'_> {
    /// The next field.
    pub fn field<F: Field>(&mut self) -> F {
        let space = self.cursor.next();
        let values: &[f64];
        (values, self.rest) = self.rest.split_at(space.length);
        F::from_flat(&space.shape, values)
    }
}

/// Collects fields into a flat array.
#[derive(Debug)]
pub struct Writer<'a> {
    cursor: Cursor<'a>,
    flat: &'a mut Vec<f64>,
}

impl Writer<'_> {
    /// Appends the next field.
    pub fn field<F: Field>(&mut self, field: &F) -> Result<(), Error> {
        let space = self.cursor.next();
        self.flat
            .extend_from_slice(field.to_flat(space.site.text, &space.shape)?);
        Ok(())
    }
}

impl Program {
    /// The struct for a role, from a flat array of the right length.
    pub(crate) fn shaped<F: Fields>(&self, role: Role, flat: &[f64]) -> F {
        F::read(&mut Reader {
            cursor: Cursor::new(self, role),
            rest: flat,
        })
    }

    /// Overwrites `flat` with the struct for a role, whose fields must have the model's shapes.
    pub(crate) fn flatten<F: Fields>(
        &self,
        role: Role,
        fields: &F,
        flat: &mut Vec<f64>,
    ) -> Result<(), Error> {
        flat.clear();
        self.append(role, fields, flat)
    }

    /// The same, after what `flat` holds already.
    pub(crate) fn append<F: Fields>(
        &self,
        role: Role,
        fields: &F,
        flat: &mut Vec<f64>,
    ) -> Result<(), Error> {
        fields.write(&mut Writer {
            cursor: Cursor::new(self, role),
            flat,
        })
    }
}
