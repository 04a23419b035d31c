//! A dense factorization of `S + Jᵀ W J` for which only the free columns of `J` are multiplied out.

use super::dense::Dense;
use super::gram::Gram;
use super::split::Factored;
use super::{Stop, Symmetric};
use crate::sparse::Pattern;
use crate::vector;

/// The product and the factor, for faces of up to some size.
pub(super) struct FaceFactor {
    pub(super) most_free: usize,
    /// The entries of `W` below its diagonal, and the position of each among those above.
    lower: (Pattern, Vec<u32>),
    gram: Gram,
    /// `Jᵀ W J` on the face, and whether that is complete.
    product: Vec<f64>,
    has_product: bool,
    diagonal: Vec<f64>,
    pub(super) factor: Dense,
}

impl FaceFactor {
    /// The most free variables for which the product and the factor fit in so many bytes.
    pub(super) fn most_within(bytes: usize) -> usize {
        (bytes / (2 * size_of::<f64>())).isqrt()
    }

    /// Room for restrictions of `part` to at most `most_free` variables.
    pub(super) fn new(part: &Factored, most_free: usize) -> Self {
        Self {
            most_free,
            lower: part.weights.upper.pattern().transposed(),
            gram: Gram::new(part.rank(), most_free),
            product: Vec::with_capacity(most_free * most_free),
            has_product: false,
            diagonal: Vec::with_capacity(most_free),
            factor: Dense::new(most_free),
        }
    }

    /// Factorizes the sum of two restrictions, and returns the fraction by which its diagonal was
    /// raised, or infinity if that is not positive. Unless `is_new`, `part` is as it was last time.
    pub(super) fn factorize(
        &mut self,
        sparse: &Symmetric,
        part: &Factored,
        is_new: bool,
        stop: Stop<'_>,
    ) -> f64 {
        let size = sparse.size();
        if is_new || !self.has_product {
            let Symmetric {
                diagonal, upper, ..
            } = &part.weights;
            let (lower, origins) = &self.lower;
            let weights = |a: usize| {
                let entry = |(&b, at): (&u32, usize)| (b as usize, upper.values()[at]);
                let before =
                    (lower.row(a).iter()).zip(origins[lower.span(a)].iter().map(|&at| at as usize));
                let after = upper.row(a).0.iter().zip(upper.pattern().span(a));
                (before.chain(after).map(entry).chain([(a, diagonal[a])]))
                    .filter(|&(_, weight)| weight != 0.0)
            };
            let used = (0..part.rank())
                .filter(|&a| !part.rows.row(a).0.is_empty() && weights(a).next().is_some());
            vector::resize(&mut self.product, size * size);
            self.has_product =
                (self.gram).multiply(&part.rows, used, weights, &mut self.product, stop);
        }
        self.diagonal.clear();
        (self.diagonal).extend((0..size).map(|i| sparse.diagonal[i] + self.product[i * size + i]));
        let raised = (self.factor).factorize_sum(sparse, &self.product, &self.diagonal, stop);
        if self.has_product && self.diagonal.iter().all(|&entry| entry > 0.0) {
            raised
        } else {
            f64::INFINITY
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{NEVER, SplitMatrix};
    use crate::sparse::SparseMatrix;

    #[test]
    fn the_factor_undoes_a_product_with_the_factored_matrix() {
        let (rank, size): (usize, usize) = (300, 450);
        let band = |size: usize| {
            let own = (0..size).map(|k| (k, k, 3.0));
            let entries: Vec<_> = own.chain((1..size).map(|k| (k - 1, k, -1.0))).collect();
            Symmetric::new(&SparseMatrix::from_triplets(size, size, &entries).unwrap()).unwrap()
        };
        let entry = |k: usize| (k / size, k % size, vector::scatter(k, 0));
        let entries: Vec<_> = (0..rank * size).filter(|k| k % 7 != 0).map(entry).collect();
        let rows = SparseMatrix::from_triplets(rank, size, &entries).unwrap();
        let part = Factored::new(rows, band(rank));
        let mut face = FaceFactor::new(&part, size + 9);
        assert_eq!(face.factorize(&band(size), &part, true, NEVER), 0.0);
        let mut matrix = SplitMatrix {
            sparse: band(size),
            factored: Some(part),
        };
        let x: Vec<f64> = (0..size).map(|i| vector::scatter(i, 1)).collect();
        let mut back = vec![0.0; size];
        matrix.product(&x, &mut back);
        face.factor.solve(&mut back);
        vector::add_scaled(&mut back, -1.0, &x);
        assert!(vector::max_norm(&back) < 1e-9);
    }
}
