//! The methods, one folder each, with all that only it uses.
//!
//! Some are made of others: `auto` of `interior` and `augmented_lagrangian`, those two of
//! `penalty`, and that of `tron`.

pub(crate) mod augmented_lagrangian;
pub(crate) mod auto;
pub(crate) mod box_trust_region;
pub(crate) mod interior;
pub(crate) mod lbfgsb;
mod penalty;
pub(crate) mod reflective;
pub(crate) mod slqp;
pub(crate) mod sqp;
pub(crate) mod tron;
