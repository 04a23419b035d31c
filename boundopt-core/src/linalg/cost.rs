//! What linear algebra costs, in the time of one entry of a sparse product: about a nanosecond.

use super::{SplitMatrix, fits_woodbury};
use crate::sparse::Pattern;

/// An iteration of conjugate gradients, with its preconditioner, for each entry of the sparse part.
pub(crate) const ITERATION: f64 = 3.0;
/// A multiplication within a dense kernel.
pub(crate) const MULTIPLICATION: f64 = 0.07;
/// One within a small block.
pub(crate) const SMALL_MULTIPLICATION: f64 = 0.3;
/// An entry of a sparse factor, with the two solves that follow the factorization.
pub(crate) const FACTOR_ENTRY: f64 = 10.0;
/// An entry of a long row without gaps, which a vector loop reads.
pub(crate) const DENSE_ENTRY: f64 = 0.5;
/// An incomplete factorization: for each entry, and for each pair of entries in a row.
const INCOMPLETE_ENTRY: f64 = 60.0;
const INCOMPLETE_PAIR: f64 = 2.0;
/// The analysis for a complete one: for each row, and for each entry.
const ANALYSIS_ROW: f64 = 500.0;
const ANALYSIS_ENTRY: f64 = 30.0;

/// The cost of an iteration of conjugate gradients.
pub(crate) fn iteration(matrix: &SplitMatrix) -> f64 {
    let factored = matrix
        .factored()
        .map_or(0.0, |(rows, _)| factored_product(rows.pattern()));
    sparse_iteration(matrix.size(), matrix.sparse().entries()) + factored
}

/// That of the sparse part alone, with so many `entries` in one triangle.
pub(crate) fn sparse_iteration(size: usize, entries: usize) -> f64 {
    let is_dense = size as f64 * size as f64 <= 4.0 * entries as f64;
    entries as f64
        * if is_dense {
            2.0 * DENSE_ENTRY
        } else {
            ITERATION
        }
}

/// The cost of a product with factored rows and with their transpose.
pub(crate) fn factored_product(rows: &Pattern) -> f64 {
    let is_dense = rows.rows() as f64 * rows.columns() as f64 <= 1.1 * rows.entries() as f64;
    rows.entries() as f64 * if is_dense { DENSE_ENTRY } else { 2.0 }
}

/// The cost of an incomplete factorization of this upper triangle.
pub(crate) fn incomplete_factorization(upper: &Pattern) -> f64 {
    INCOMPLETE_ENTRY * (upper.rows() + upper.entries()) as f64 + INCOMPLETE_PAIR * squares(upper)
}

/// The cost of ordering and analysing a matrix for a complete factorization.
pub(crate) fn analysis(matrix: &SplitMatrix) -> f64 {
    ANALYSIS_ROW * matrix.size() as f64 + ANALYSIS_ENTRY * matrix.sparse().entries() as f64
}

/// The sum of the squares of the rows' lengths.
fn squares(rows: &Pattern) -> f64 {
    (0..rows.rows())
        .map(|row| (rows.span(row).len() as f64).powi(2))
        .sum()
}

/// The cost of multiplying out the factored rows of `matrix`, unless they are few enough to stay.
pub(crate) fn folding(matrix: &SplitMatrix) -> f64 {
    matrix.factored().map_or(0.0, |(rows, _)| {
        if fits_woodbury(rows.rows(), rows.columns()) {
            0.0
        } else {
            folding_all(rows.pattern())
        }
    })
}

/// The cost of multiplying out rows of this pattern, each by its entries or within a dense product.
pub(crate) fn folding_all(rows: &Pattern) -> f64 {
    let dense = MULTIPLICATION * (rows.columns() as f64).powi(2);
    let each = |row: usize| (rows.span(row).len() as f64).powi(2).min(dense);
    0.5 * (0..rows.rows()).map(each).sum::<f64>()
}

/// The cost of a dense factorization.
pub(crate) fn dense_factorization(size: usize) -> f64 {
    let size = size as f64;
    MULTIPLICATION * size.powi(3) / 6.0 + FACTOR_ENTRY * size * size / 8.0
}

/// The cost of a factorization of so many `multiplications` that chooses its pivots, which doubles it.
pub(crate) fn pivoted_factorization(multiplications: f64) -> f64 {
    2.0 * MULTIPLICATION * multiplications
}

/// The cost of multiplying out so many factored `rows` on the `free` variables, and factorizing.
pub(crate) fn face_factorization(rows: usize, free: usize) -> f64 {
    /// Writing out an entry of `J` and one of `W J`.
    const DENSE_ROWS: f64 = 2.0;
    let entries = rows as f64 * free as f64;
    entries * (DENSE_ROWS + 0.5 * MULTIPLICATION * free as f64) + dense_factorization(free)
}
