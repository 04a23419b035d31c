//! The test sets against their reference values, and the commands that run them.

mod command;
mod data;
mod large;
mod small;
