//! What serde's derives do not give: numbers that are not finite, and values as people type them.

pub mod numbers;
mod seconds;
mod variants;

pub(crate) use seconds::time_limit;
