//! A library that knows boundopt under another name, and passes its macro on.

pub use optimizer::{Model, problem};
