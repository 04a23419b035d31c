//! Test problems, published tables and peer comparisons for boundopt.
//!
//! [`collections`] holds the problems, and [`commands`] one module for each command of the
//! `boundopt-bench` program. The other modules are what the commands share.

pub mod altered;
pub mod by_hand;
pub mod collections;
pub mod commands;
pub mod judge;
pub mod options;
pub mod outcome;
pub mod peers;
pub mod reach;
pub mod table;
pub mod timing;
