//! A Hessian multiplied out, for use outside the solvers.

use std::io::{self, Write};

use sprs::CsMat;

use super::Symmetric;
use super::fold::Fold;
use crate::sparse::{Pattern, SparseMatrix};
use crate::{DEFAULT_MEMORY_LIMIT, Error, Hessian, LowRank};

/// The bytes that an entry above the diagonal takes in sprs: an index and a value, twice.
const PAIR_BYTES: usize = 32;

impl Hessian {
    /// `S + Jᵀ W J` multiplied out, with both triangles, by rows. It has an entry wherever the
    /// structure allows one, even if its value is zero.
    ///
    /// # Errors
    /// If multiplying `Jᵀ W J` out would take more than 2 GiB.
    pub fn to_sprs(&self) -> Result<CsMat<f64>, Error> {
        let folded = self.low_rank().map(|part| self.fold(part)).transpose()?;
        let triangle: &SparseMatrix = folded.as_ref().unwrap_or(self.sparse());
        let (lower, origins) = triangle.pattern().transposed();
        let mut starts = vec![0];
        let mut indices: Vec<usize> = Vec::with_capacity(2 * origins.len());
        let mut values: Vec<f64> = Vec::with_capacity(2 * origins.len());
        for row in 0..self.size() {
            for (&column, &origin) in lower.row(row).iter().zip(&origins[lower.span(row)]) {
                if column as usize != row {
                    indices.push(column as usize);
                    values.push(triangle.values()[origin as usize]);
                }
            }
            indices.extend(triangle.row(row).0.iter().map(|&column| column as usize));
            values.extend(triangle.row(row).1);
            starts.push(indices.len());
        }
        Ok(CsMat::new(
            (self.size(), self.size()),
            starts,
            indices,
            values,
        ))
    }

    /// Writes the matrix in the Matrix Market format, as `coordinate real symmetric`. Every value
    /// reads back to the same bits.
    ///
    /// # Errors
    /// If `writer` fails, or as for [`to_sprs`](Self::to_sprs).
    pub fn write_matrix_market(&self, writer: impl Write) -> io::Result<()> {
        let folded = (self.low_rank().map(|part| self.fold(part)))
            .transpose()
            .map_err(io::Error::other)?;
        let triangle: &SparseMatrix = folded.as_ref().unwrap_or(self.sparse());
        let mut out = io::BufWriter::new(writer);
        writeln!(out, "%%MatrixMarket matrix coordinate real symmetric")?;
        writeln!(out, "{0} {0} {1}", self.size(), triangle.values().len())?;
        for column in 0..self.size() {
            let (rows, values) = triangle.row(column);
            for (row, value) in rows.iter().zip(values) {
                writeln!(out, "{} {} {value:e}", row + 1, column + 1)?;
            }
        }
        out.flush()
    }

    /// The upper triangle of the whole matrix.
    fn fold(&self, part: &LowRank) -> Result<SparseMatrix, Error> {
        let size = self.size();
        let sparse = self.sparse().pattern();
        let most = sparse.entries() + DEFAULT_MEMORY_LIMIT / PAIR_BYTES;
        let Some((mut fold, mut sum)): Option<(Fold, Symmetric)> =
            Fold::new(sparse, part, |_, _| true, most)
        else {
            let name = format!("the Hessian of {size} variables, multiplied out,");
            return Err(Error::too_large(name, DEFAULT_MEMORY_LIMIT, "bytes"));
        };
        fold.apply(self.sparse(), part, &mut sum, true);
        let mut has_diagonal: Vec<bool> =
            (0..size).map(|i| sparse.position(i, i).is_some()).collect();
        let rows = part.rows().pattern();
        let weights = part.weights().pattern();
        for a in 0..rows.rows() {
            for b in weights.row(a).iter().map(|&b| b as usize) {
                let (short, long) = if rows.span(a).len() <= rows.span(b).len() {
                    (a, b)
                } else {
                    (b, a)
                };
                for i in rows.row(short).iter().map(|&i| i as usize) {
                    has_diagonal[i] = has_diagonal[i] || a == b || rows.position(long, i).is_some();
                }
            }
        }
        let mut starts = vec![0];
        let mut indices: Vec<u32> = Vec::new();
        let mut values: Vec<f64> = Vec::new();
        for (row, &has_diagonal) in has_diagonal.iter().enumerate() {
            if has_diagonal {
                indices.push(row as u32);
                values.push(sum.diagonal[row]);
            }
            indices.extend(sum.upper.row(row).0);
            values.extend(sum.upper.row(row).1);
            starts.push(indices.len() as u32);
        }
        SparseMatrix::new(Pattern::from_valid(size, starts, indices), values)
    }
}
