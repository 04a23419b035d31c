//! Problems made of parts, beside the same problems in one piece.

mod changes;
mod errors;
mod random;
mod secant;
mod support;
