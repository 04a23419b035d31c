//! An [`Array`] is stored as its shape and its values. The axes of vectors or matrices in it
//! count as further dimensions. Formats for people may also give it as nested lists.

use std::fmt;

use boundopt_core::numbers::{self, Number};
use serde::de::value::MapAccessDeserializer;
use serde::de::{DeserializeSeed, Error as _, MapAccess, SeqAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Array;
use crate::entry::Entry;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Array")]
struct Stored {
    shape: Vec<usize>,
    #[serde(with = "numbers")]
    values: Vec<f64>,
}

impl<const RANK: usize, E: Entry> Serialize for Array<RANK, E> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Stored {
            shape: [&self.shape[..], E::SHAPE].concat(),
            values: E::flatten(&self.values).to_vec(),
        }
        .serialize(serializer)
    }
}

impl<'de, const RANK: usize, E: Entry> Deserialize<'de> for Array<RANK, E> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Stored { shape, values } = if deserializer.is_human_readable() {
            deserializer.deserialize_any(StoredOrLists {
                rank: RANK,
                entry: E::SHAPE,
            })?
        } else {
            Stored::deserialize(deserializer)?
        };
        let Some(outer) = shape
            .strip_suffix(E::SHAPE)
            .filter(|outer| outer.len() == RANK)
        else {
            let ending = if E::SHAPE.is_empty() {
                String::new()
            } else {
                format!(", and then {:?}", E::SHAPE)
            };
            return Err(D::Error::custom(format!(
                "the shape {shape:?} must have {RANK} dimensions{ending}"
            )));
        };
        super::check_length(&shape, values.len()).map_err(D::Error::custom)?;
        Ok(Self::from_parts(outer, E::collect(&values)))
    }
}

/// Reads either form of an array with `rank` axes, whose entries have the shape `entry`.
struct StoredOrLists {
    rank: usize,
    entry: &'static [usize],
}

impl<'de> Visitor<'de> for StoredOrLists {
    type Value = Stored;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let depth = self.rank + self.entry.len();
        write!(
            formatter,
            "lists nested {depth} deep, or a `shape` and `values`"
        )
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Stored, A::Error> {
        Stored::deserialize(MapAccessDeserializer::new(map))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Stored, A::Error> {
        let mut extents: Vec<Option<usize>> = vec![None; self.rank];
        extents.extend(self.entry.iter().copied().map(Some));
        let mut values = Vec::new();
        let list = List {
            extents: &mut extents,
            values: &mut values,
        };
        list.visit_seq(items)?;
        let shape = extents.iter().map(|extent| extent.unwrap_or(0)).collect();
        Ok(Stored { shape, values })
    }
}

/// Appends the numbers of nested lists to `values`.
struct List<'a> {
    /// The length of this list and of those within it, once one of each depth has been read.
    extents: &'a mut [Option<usize>],
    values: &'a mut Vec<f64>,
}

impl<'de> DeserializeSeed<'de> for List<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        if !self.extents.is_empty() {
            return deserializer.deserialize_seq(self);
        }
        self.values.push(Number::deserialize(deserializer)?.0);
        Ok(())
    }
}

impl<'de> Visitor<'de> for List<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.extents.len() {
            0 => formatter.write_str("a `shape` and `values`"),
            1 => formatter.write_str("a list of numbers"),
            depth => write!(formatter, "lists nested {depth} deep"),
        }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let Some((extent, inner)) = self.extents.split_first_mut() else {
            return Err(A::Error::invalid_type(Unexpected::Seq, &self));
        };
        let mut length: usize = 0;
        while let Some(()) = items.next_element_seed(List {
            extents: inner,
            values: self.values,
        })? {
            length += 1;
        }
        match *extent.get_or_insert(length) {
            expected if expected == length => Ok(()),
            expected => Err(A::Error::custom(format_args!(
                "a list has length {length}, but all at its depth must have length {expected}"
            ))),
        }
    }
}
