//! The test sets against their reference values, and the commands that run them.

mod by_hand;
mod classic_methods;
mod command;
mod constrained;
mod data;
mod default_method;
mod elements;
mod field;
mod large;
mod peers;
mod small;
