//! The reader and the command, as users meet them.

mod command;
mod errors;
mod forms;
mod operators;
mod size;
mod structure;
mod support;
