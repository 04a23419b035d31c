//! Sparse matrices in compressed rows, with 32-bit indices.

mod matrix;
mod pattern;

pub use matrix::SparseMatrix;
pub use pattern::Pattern;
