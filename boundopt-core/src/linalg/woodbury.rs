//! Solves with `S + Jᵀ W J` from solves with `S`, when `J` has few rows.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::matmul::matmul;
use faer::{Accum, Col, Mat, MatRef, Par};

use super::Symmetric;
use crate::sparse::SparseMatrix;

/// The Woodbury identity `(S + JᵀWJ)⁻¹ = S⁻¹ − S⁻¹ Jᵀ K J S⁻¹`.
///
/// With `W = Tᵀ Σ T` and `Σ` a diagonal of signs, `K = Tᵀ C⁻¹ T` for `C = Σ + T J S⁻¹ Jᵀ Tᵀ`. So
/// `W` need be neither definite nor invertible, and the signs of `C` give the inertia of the sum.
pub(super) struct Woodbury {
    /// `J S⁻¹ Jᵀ`.
    gram: Mat<f64>,
    /// `Tᵀ`, and `Σ`.
    root: Mat<f64>,
    signs: Vec<f64>,
    /// `K = basis · diag(1 / values) · basisᵀ`.
    basis: Mat<f64>,
    values: Col<f64>,
    square: Mat<f64>,
    vectors: Mat<f64>,
    scratch: MemBuffer,
    products: [Vec<f64>; 2],
    long: Vec<f64>,
}

impl Woodbury {
    pub(super) fn new(rank: usize, size: usize) -> Self {
        let square = || Mat::zeros(rank, rank);
        let vectors = ComputeEigenvectors::Yes;
        let serial = Par::Seq;
        Self {
            gram: square(),
            root: square(),
            signs: vec![1.0; rank],
            basis: square(),
            values: Col::zeros(rank),
            square: square(),
            vectors: square(),
            scratch: MemBuffer::new(self_adjoint_evd_scratch::<f64>(
                rank,
                vectors,
                serial,
                Default::default(),
            )),
            products: [vec![0.0; rank], vec![0.0; rank]],
            long: Vec::with_capacity(size),
        }
    }

    /// Takes in `J` and `W`, given solves with `S`. Says whether all is finite.
    pub(super) fn prepare(
        &mut self,
        rows: &SparseMatrix,
        weights: &Symmetric,
        mut solve: impl FnMut(&mut [f64]),
    ) -> bool {
        let rank = self.signs.len();
        self.square.fill(0.0);
        for a in 0..rank {
            self.long.clear();
            self.long.resize(rows.columns(), 0.0);
            // A limited-memory matrix has rows to spare.
            if rows.row(a).1.iter().any(|&slope| slope != 0.0) {
                rows.add_row(a, 1.0, &mut self.long);
                solve(&mut self.long);
            }
            for b in a..rank {
                let entry = rows.row_dot(b, &self.long);
                self.gram[(a, b)] = entry;
                self.gram[(b, a)] = entry;
            }
            self.square[(a, a)] = weights.diagonal[a];
            let (columns, values) = weights.upper.row(a);
            for (&b, &value) in columns.iter().zip(values) {
                self.square[(b as usize, a)] = value;
            }
        }
        if !self.decompose() {
            return false;
        }
        for b in 0..rank {
            self.signs[b] = if self.values[b] < 0.0 { -1.0 } else { 1.0 };
            for a in 0..rank {
                self.root[(a, b)] = self.vectors[(a, b)] * self.values[b].abs().sqrt();
            }
        }
        true
    }

    /// Finishes the factorization, and says whether the sum is positive definite, given the
    /// number of negative eigenvalues of `S`.
    pub(super) fn finish(&mut self, negatives: usize) -> bool {
        multiply(&mut self.basis, self.gram.as_ref(), self.root.as_ref());
        multiply(&mut self.square, self.root.transpose(), self.basis.as_ref());
        for (a, sign) in self.signs.iter().enumerate() {
            self.square[(a, a)] += sign;
        }
        if !self.decompose() {
            return false;
        }
        multiply(&mut self.basis, self.root.as_ref(), self.vectors.as_ref());
        // Haynsworth: the inertia of [S Jᵀ Tᵀ; T J −Σ], counted by either Schur complement.
        let positives = self.values.iter().filter(|&&value| value > 0.0).count();
        let positive_signs = self.signs.iter().filter(|&&sign| sign > 0.0).count();
        negatives + positives == positive_signs && self.values.iter().all(|&value| value != 0.0)
    }

    /// Replaces `W` by its absolute value, which keeps the sum positive definite if `S` is.
    pub(super) fn make_positive(&mut self) {
        self.signs.fill(1.0);
    }

    /// The eigenvalues and eigenvectors of `square`, from its lower triangle.
    fn decompose(&mut self) -> bool {
        self.square.is_all_finite()
            && self_adjoint_evd(
                self.square.as_ref(),
                self.values.as_diagonal_mut(),
                Some(self.vectors.as_mut()),
                Par::Seq,
                MemStack::new(&mut self.scratch),
                Default::default(),
            )
            .is_ok()
    }

    /// Overwrites `x` with the inverse of the sum times `x`.
    pub(super) fn solve(
        &mut self,
        rows: &SparseMatrix,
        mut solve: impl FnMut(&mut [f64]),
        x: &mut [f64],
    ) {
        self.long.clear();
        self.long.extend_from_slice(x);
        solve(&mut self.long);
        let [product, correction] = &mut self.products;
        product.fill(0.0);
        correction.fill(0.0);
        rows.add_product(&self.long, product);
        for (b, value) in self.values.iter().enumerate() {
            let column = self.basis.col_as_slice(b);
            let weight = -crate::vector::dot(column, product) / value;
            crate::vector::add_scaled(correction, weight, column);
        }
        rows.add_transposed_product(correction, x);
        solve(x);
    }
}

fn multiply(product: &mut Mat<f64>, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    matmul(product.as_mut(), Accum::Replace, left, right, 1.0, Par::Seq);
}
