//! Sparse matrices in compressed rows, with 32-bit indices.

mod convert;
mod extract;
mod matrix;
#[doc(hidden)]
pub mod memory;
mod pattern;

pub(crate) use extract::Columns;
pub use matrix::SparseMatrix;
pub use pattern::Pattern;

/// Calls `work` on a row's columns and values. The rows of a grid or a band have a few entries,
/// and for those it is compiled with the length known, so that its loops vanish.
#[inline(always)]
pub(crate) fn unrolled<R>(
    (columns, values): (&[u32], &[f64]),
    work: impl FnOnce(&[u32], &[f64]) -> R,
) -> R {
    match columns.len() {
        2 => work(&columns[..2], &values[..2]),
        3 => work(&columns[..3], &values[..3]),
        1 => work(&columns[..1], &values[..1]),
        0 => work(&[], &[]),
        _ => work(columns, values),
    }
}
