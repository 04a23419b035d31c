//! A time limit is stored as serde stores a [`Duration`]. Formats for people may also give seconds.

use std::fmt;
use std::time::Duration;

use serde::de::value::SeqAccessDeserializer;
use serde::de::{self, MapAccess, SeqAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer};

use super::numbers::{DIGITS_KEY, Number};

/// For `#[serde(deserialize_with)]`.
pub(crate) fn time_limit<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Duration>, D::Error> {
    Ok(Option::<Limit>::deserialize(from)?.map(|limit| limit.0))
}

struct Limit(Duration);

impl<'de> Deserialize<'de> for Limit {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        if from.is_human_readable() {
            from.deserialize_any(Seconds).map(Self)
        } else {
            Duration::deserialize(from).map(Self)
        }
    }
}

struct Seconds;

impl<'de> Visitor<'de> for Seconds {
    type Value = Duration;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("`time_limit` as a number of seconds, 0 or more")
    }

    fn visit_f64<E: de::Error>(self, seconds: f64) -> Result<Duration, E> {
        if seconds >= 0.0 {
            return Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
        }
        Err(E::invalid_value(Unexpected::Float(seconds), &self))
    }

    fn visit_i64<E: de::Error>(self, seconds: i64) -> Result<Duration, E> {
        self.visit_f64(seconds as f64)
    }

    fn visit_u64<E>(self, seconds: u64) -> Result<Duration, E> {
        Ok(Duration::from_secs(seconds))
    }

    fn visit_str<E: de::Error>(self, word: &str) -> Result<Duration, E> {
        match word.parse() {
            Ok(seconds) => self.visit_f64(seconds),
            Err(_) => Err(E::invalid_value(Unexpected::Str(word), &self)),
        }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, fields: A) -> Result<Duration, A::Error> {
        Duration::deserialize(SeqAccessDeserializer::new(fields))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Duration, A::Error> {
        let mut secs: Option<u64> = None;
        let mut nanos: u32 = 0;
        while let Some(name) = fields.next_key::<String>()? {
            match name.as_str() {
                "secs" => secs = Some(fields.next_value()?),
                "nanos" => nanos = fields.next_value()?,
                DIGITS_KEY => return self.visit_f64(fields.next_value::<Number>()?.0),
                _ => return Err(de::Error::unknown_field(&name, &["secs", "nanos"])),
            }
        }
        let secs = secs.ok_or_else(|| de::Error::missing_field("secs"))?;
        Ok(Duration::from_secs(secs).saturating_add(Duration::from_nanos(nanos.into())))
    }
}
