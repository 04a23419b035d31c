//! Between our matrices and those of sprs.

use sprs::CsMat;

use super::{Pattern, SparseMatrix};
use crate::Error;

impl SparseMatrix {
    /// A copy of a matrix from sprs, whether that is stored by rows or by columns. Stored zeros
    /// stay entries.
    ///
    /// # Errors
    /// If a size passes [`Pattern::MAX_ENTRIES`].
    pub fn from_sprs(matrix: &CsMat<f64>) -> Result<Self, Error> {
        let size = matrix.rows().max(matrix.cols()).max(matrix.nnz());
        Pattern::check_size("a matrix from sprs", size)?;
        if matrix.is_csc() {
            return Self::from_sprs(&matrix.to_csr());
        }
        let narrow = |indices: &[usize]| indices.iter().map(|&index| index as u32).collect();
        let pattern = Pattern::from_compressed(
            matrix.cols(),
            narrow(&matrix.proper_indptr()),
            narrow(matrix.indices()),
        )?;
        Self::new(pattern, matrix.data().to_vec())
    }

    /// A copy for sprs, by rows, with the same entries.
    pub fn to_sprs(&self) -> CsMat<f64> {
        let widen = |indices: &[u32]| indices.iter().map(|&index| index as usize).collect();
        let pattern = self.pattern();
        CsMat::new(
            (self.rows(), self.columns()),
            widen(pattern.starts()),
            widen(pattern.indices()),
            self.values().to_vec(),
        )
    }

    /// The entries on and above the diagonal, which is how a Hessian holds a symmetric matrix.
    #[must_use]
    pub fn upper_triangle(&self) -> Self {
        let mut starts = vec![0];
        let mut indices = Vec::new();
        let mut kept = Vec::new();
        for row in 0..self.rows() {
            let (columns, values) = self.row(row);
            let below = columns.partition_point(|&column| (column as usize) < row);
            indices.extend_from_slice(&columns[below..]);
            kept.extend_from_slice(&values[below..]);
            starts.push(indices.len() as u32);
        }
        let mut triangle = Self::zeros(Pattern::from_valid(self.columns(), starts, indices));
        triangle.values_mut().copy_from_slice(&kept);
        triangle
    }

    /// Writes the matrix as the `values` of another `pattern`, with zeros where it has no entry.
    ///
    /// A problem's patterns are fixed, while arithmetic in sprs drops the entries that come out
    /// as zero. This fits such a result to the Jacobian or the Hessian that is to be filled.
    ///
    /// # Errors
    /// If the sizes differ, or the pattern lacks an entry whose value is not zero.
    pub fn fit_values(&self, pattern: &Pattern, values: &mut [f64]) -> Result<(), Error> {
        Error::check_length("a column of the matrix", pattern.rows(), self.rows())?;
        Error::check_length("a row of the matrix", pattern.columns(), self.columns())?;
        Error::check_length(
            "the pattern's list of values",
            pattern.entries(),
            values.len(),
        )?;
        values.fill(0.0);
        for row in 0..self.rows() {
            let (columns, own) = self.row(row);
            for (&column, &value) in columns.iter().zip(own).filter(|&(_, &value)| value != 0.0) {
                let Some(position) = pattern.position(row, column as usize) else {
                    let name = format!("the entry ({row}, {column})");
                    return Err(Error::invalid_value(
                        name,
                        value,
                        "the pattern has no place for it",
                    ));
                };
                values[position] = value;
            }
        }
        Ok(())
    }
}
