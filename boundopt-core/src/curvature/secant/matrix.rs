//! A secant approximation as a matrix that can be factorized.

use std::any::Any;

use super::{CompactBfgs, DenseSecant, Secant};
use crate::linalg::{Assembly, Folding, SplitMatrix};
use crate::sparse::{Pattern, SparseMatrix};
use crate::{Curvature, Error, Hessian};

/// A dense triangle, or for limited memory a multiple of the identity and two long rows a pair.
pub(crate) struct SecantMatrix {
    hessian: Hessian,
    assembly: Assembly,
}

impl SecantMatrix {
    /// Room for the approximation that `curvature` names.
    pub(crate) fn new(
        curvature: Curvature,
        size: usize,
        memory_limit: usize,
    ) -> Result<Self, Error> {
        let matrix =
            |rows: usize, columns: usize, span: &dyn Fn(usize) -> std::ops::Range<usize>| {
                let entries = (0..rows).flat_map(|i| span(i).map(move |j| (i, j)));
                Pattern::from_entries(rows, columns, entries).map(SparseMatrix::zeros)
            };
        let diagonal = |size: usize| matrix(size, size, &|i| i..i + 1);
        let hessian = match curvature {
            Curvature::Lbfgs(pairs) => Hessian::new(diagonal(size)?)?
                .with_low_rank(matrix(2 * pairs, size, &|_| 0..size)?, diagonal(2 * pairs)?)?,
            _ => Hessian::new(matrix(size, size, &|i| i..size)?)?,
        };
        Ok(Self {
            assembly: Assembly::new(&hessian, Folding::ForFactorization, memory_limit)?,
            hessian,
        })
    }

    /// Takes the values of `secant`.
    pub(crate) fn fill(&mut self, secant: &dyn Secant) {
        let size = self.hessian.size();
        let (sparse, rows, weights) = self.hessian.values_mut();
        let secant: &dyn Any = secant;
        if let Some(dense) = secant.downcast_ref::<DenseSecant>() {
            let triangle = (0..size).flat_map(|i| &dense.row(i)[i..]);
            sparse
                .iter_mut()
                .zip(triangle)
                .for_each(|(entry, &value)| *entry = value);
        } else if let Some(compact) = secant.downcast_ref::<CompactBfgs>() {
            sparse.fill(compact.theta());
            weights.fill(1.0);
            let (used, unused) = rows.split_at_mut(compact.rank() * size);
            unused.fill(0.0);
            for (column, row) in used.chunks_exact_mut(size.max(1)).enumerate() {
                compact.column(column, row);
            }
            compact.middle.diagonalize(compact.theta(), used, weights);
        }
        self.assembly.update(&self.hessian);
    }

    /// The matrix as last filled.
    pub(crate) fn matrix(&self) -> &SplitMatrix {
        self.assembly.matrix()
    }
}
