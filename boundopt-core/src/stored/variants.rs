//! Enums are read as serde's derive reads them, but in any [spelling](is_spelling_of) of a name.

use std::fmt;

use serde::de::{self, DeserializeSeed, EnumAccess, Unexpected, VariantAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::numbers::Number;
use crate::{
    Barrier, BarrierPreconditioner, Curvature, Method, Preconditioner, Status, is_spelling_of,
};

/// Reads which of these names a variant has, from a spelling of it or from its position.
#[derive(Clone, Copy)]
struct Name(&'static [&'static str]);

impl<'de> DeserializeSeed<'de> for Name {
    type Value = &'static str;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<Self::Value, D::Error> {
        from.deserialize_identifier(self)
    }
}

impl Visitor<'_> for Name {
    type Value = &'static str;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "one of {}", self.0.join(", "))
    }

    fn visit_u64<E: de::Error>(self, position: u64) -> Result<Self::Value, E> {
        let found = usize::try_from(position).ok().and_then(|at| self.0.get(at));
        (found.copied()).ok_or_else(|| E::invalid_value(Unexpected::Unsigned(position), &self))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
        let found = self.0.iter().find(|name| is_spelling_of(name, text));
        (found.copied()).ok_or_else(|| E::unknown_variant(text, self.0))
    }

    fn visit_bytes<E: de::Error>(self, text: &[u8]) -> Result<Self::Value, E> {
        self.visit_str(&String::from_utf8_lossy(text))
    }
}

/// Implements `Deserialize`. The variants must be in the order of their declaration, since
/// positional formats store a variant's place. One that holds a value says how it is read.
macro_rules! variants {
    ($name:ident: $($variant:ident $(($read:expr))?),+) => {
        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                const NAMES: &[&str] = &[$(stringify!($variant)),+];
                // A variant that is missing from the list is a compile error.
                const _: fn($name) = |value| match value { $($name::$variant { .. })|+ => () };

                struct Variant;

                impl<'de> Visitor<'de> for Variant {
                    type Value = $name;

                    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                        Name(NAMES).expecting(formatter)
                    }

                    fn visit_enum<A: EnumAccess<'de>>(self, data: A) -> Result<$name, A::Error> {
                        let (name, content) = data.variant_seed(Name(NAMES))?;
                        match name {
                            $(stringify!($variant) => variants!(@ content $name::$variant $(, $read)?),)+
                            _ => Err(de::Error::unknown_variant(name, NAMES)),
                        }
                    }
                }

                from.deserialize_enum(stringify!($name), NAMES, Variant)
            }
        }
    };
    (@ $content:ident $variant:path) => { $content.unit_variant().map(|()| $variant) };
    (@ $content:ident $variant:path, $read:expr) => { $content.newtype_variant().map($read).map($variant) };
}

variants!(Method: Auto, Tron, Lbfgsb, BoxTrustRegion, Reflective, InteriorDirect, InteriorCg, Slqp, Sqp,
    AugmentedLagrangian);
variants!(Curvature: Exact, Bfgs, Dfp, Psb, Sr1, Lbfgs(|pairs: usize| pairs), FiniteDifference, GaussNewton);
variants!(Preconditioner: None, Diagonal, IncompleteCholesky, Cholesky);
variants!(Barrier: Adaptive, Monotone, Fixed(|Number(value)| value));
variants!(BarrierPreconditioner: InverseSlackSquared, MuInverseSlackSquared, Sigma);
variants!(Status: Converged, IterationLimit, EvaluationLimit, TimeLimit, Stalled, Unbounded, Infeasible,
    Interrupted);
