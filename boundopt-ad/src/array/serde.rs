//! An [`Array`] is stored as its shape and its values. The axes of vectors or matrices in it
//! count as further dimensions.

use boundopt_core::numbers;
use serde::de::Error as _;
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
        let Stored { shape, values } = Stored::deserialize(deserializer)?;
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
