//! Products with the magnitudes of a matrix's entries, which bound what rounding does to a product.

use crate::sparse::SparseMatrix;

impl SparseMatrix {
    /// `Σⱼ |Aᵢⱼ xⱼ|` for `i` the `row`.
    pub(crate) fn row_magnitude(&self, row: usize, x: &[f64]) -> f64 {
        let (columns, values) = self.row(row);
        (columns.iter().zip(values))
            .map(|(&j, value)| (value * x[j as usize]).abs())
            .sum()
    }

    /// Adds `|A|ᵀ|x|` to `y`.
    pub(crate) fn add_transposed_magnitudes(&self, x: &[f64], y: &mut [f64]) {
        for (row, &weight) in x.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
            let (columns, values) = self.row(row);
            for (&j, value) in columns.iter().zip(values) {
                y[j as usize] += (weight * value).abs();
            }
        }
    }
}
