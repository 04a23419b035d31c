//! A field of vectors or matrices is stored as nested lists, whose numbers may be infinite.
//! Use this module as `#[serde(with = "nested")]`.

use boundopt_core::numbers::Numbers;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A number, or a list of such things.
pub trait Nested: Sized {
    /// Serializes it.
    fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error>;

    /// Deserializes it.
    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error>;
}

/// See the module.
pub fn serialize<T: Nested, S: Serializer>(value: &T, serializer: S) -> Result<S::Ok, S::Error> {
    value.write(serializer)
}

/// See the module.
pub fn deserialize<'de, T: Nested, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    T::read(deserializer)
}

#[derive(Serialize, Deserialize)]
#[serde(transparent, bound = "T: Nested")]
struct Item<T>(#[serde(with = "self")] T);

impl Nested for f64 {
    fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Numbers::write(self, serializer)
    }

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Numbers::read(deserializer)
    }
}

impl<T: Nested + Copy> Nested for Vec<T> {
    fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter().copied().map(Item))
    }

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let items = Vec::<Item<T>>::deserialize(deserializer)?;
        Ok(items.into_iter().map(|item| item.0).collect())
    }
}

impl<T: Nested + Copy, const N: usize> Nested for [T; N] {
    fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.map(Item))
    }

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <Vec<T> as Nested>::read(deserializer)?
            .try_into()
            .map_err(|items: Vec<T>| {
                D::Error::invalid_length(items.len(), &format!("a list of {N}").as_str())
            })
    }
}
