//! An [`Array`] is stored as its shape and its values.

use boundopt_core::numbers;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Array;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Array")]
struct Stored {
    shape: Vec<usize>,
    #[serde(with = "numbers")]
    values: Vec<f64>,
}

impl<const RANK: usize> Serialize for Array<RANK> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Stored {
            shape: self.shape.to_vec(),
            values: self.values.clone(),
        }
        .serialize(serializer)
    }
}

impl<'de, const RANK: usize> Deserialize<'de> for Array<RANK> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Stored { shape, values } = Stored::deserialize(deserializer)?;
        let wrong_rank = |shape: Vec<usize>| {
            D::Error::custom(format!("the shape {shape:?} must have {RANK} dimensions"))
        };
        Self::new(shape.try_into().map_err(wrong_rank)?, values).map_err(D::Error::custom)
    }
}
