//! The form in which a problem hands over its Hessian.

use std::sync::Arc;

use crate::Error;
use crate::sparse::SparseMatrix;

/// A symmetric matrix `S + Jᵀ W J`, with `S` sparse and the second part optional.
///
/// `S` and `W` are symmetric and hold only their upper triangles, by rows; that is the same
/// layout as a lower triangle by columns. A diagonal entry may be absent. Clones share `S` and
/// `J` until they are written to, so a constant one is never copied.
#[derive(Clone, Debug)]
pub struct Hessian {
    sparse: Arc<SparseMatrix>,
    low_rank: Option<LowRank>,
    fidelity: Fidelity,
    accepts_estimate: bool,
}

/// How near the values of a [`Hessian`] are to the second derivatives, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Fidelity {
    /// To within rounding.
    Exact,
    /// To about half of their digits, as differences of gradients are.
    Differences,
    /// They may be far off, as secant updates are. Methods take their steps by them, but the stopping
    /// test takes differences of gradients, and only preconditions with the matrix.
    Estimate,
}

/// The part `Jᵀ W J` of a [`Hessian`], which sums inside nonlinear functions give rise to.
///
/// `J` may have any number of rows, short or long, and `W` may be indefinite or singular.
/// Solvers decide which rows to multiply out and which to keep factored.
#[derive(Clone, Debug)]
pub struct LowRank {
    rows: Arc<SparseMatrix>,
    weights: SparseMatrix,
}

impl Hessian {
    /// A sparse Hessian, from its upper triangle.
    ///
    /// # Errors
    /// If the matrix is not square, or has an entry below the diagonal.
    pub fn new(upper_triangle: SparseMatrix) -> Result<Self, Error> {
        upper_triangle
            .pattern()
            .check_upper_triangle("the Hessian's sparse part")?;
        Ok(Self {
            sparse: Arc::new(upper_triangle),
            low_rank: None,
            fidelity: Fidelity::Exact,
            accepts_estimate: false,
        })
    }

    /// Sets the part `Jᵀ W J`, from `rows` (`J`) and the upper triangle of `weights` (`W`).
    ///
    /// # Errors
    /// If the sizes disagree, or `weights` has an entry below the diagonal.
    pub fn with_low_rank(
        mut self,
        rows: impl Into<Arc<SparseMatrix>>,
        weights: SparseMatrix,
    ) -> Result<Self, Error> {
        let rows: Arc<SparseMatrix> = rows.into();
        weights
            .pattern()
            .check_upper_triangle("the Hessian's low-rank weights")?;
        Error::check_length(
            "a row of the Hessian's low-rank part",
            self.size(),
            rows.columns(),
        )?;
        Error::check_length(
            "a row of the Hessian's low-rank weights",
            rows.rows(),
            weights.columns(),
        )?;
        self.low_rank = Some(LowRank { rows, weights });
        Ok(self)
    }

    /// Says that the values will not be exact, which the stopping test must know.
    #[must_use]
    pub fn with_fidelity(mut self, fidelity: Fidelity) -> Self {
        self.fidelity = fidelity;
        self
    }

    /// How near the values are to the second derivatives.
    pub fn fidelity(&self) -> Fidelity {
        self.fidelity
    }

    /// Whether the next filling is only for a step, so that a secant estimate will do. The request
    /// goes with the matrix in order to reach a composite through any wrapper.
    #[doc(hidden)]
    pub fn accepts_estimate(&self) -> bool {
        self.accepts_estimate
    }

    /// Sets [`accepts_estimate`](Self::accepts_estimate).
    #[doc(hidden)]
    pub fn accept_estimate(&mut self, accepts: bool) {
        self.accepts_estimate = accepts;
    }

    /// `y += H x`, with nothing assembled. `work` is any vector.
    #[doc(hidden)]
    pub fn add_product(&self, x: &[f64], y: &mut [f64], work: &mut Vec<f64>) {
        add_symmetric_product(&self.sparse, x, y);
        let Some(LowRank { rows, weights }) = &self.low_rank else {
            return;
        };
        if (weights.pattern().indices().iter().copied()).eq(0..weights.rows() as u32)
            && (weights.pattern().starts().iter().copied()).eq(0..=weights.rows() as u32)
        {
            return rows.add_normal_product(weights.values(), x, y);
        }
        work.clear();
        work.resize(2 * rows.rows(), 0.0);
        let (sums, weighted) = work.split_at_mut(rows.rows());
        rows.add_product(x, sums);
        add_symmetric_product(weights, sums, weighted);
        rows.add_transposed_product(weighted, y);
    }

    /// The number of variables.
    pub fn size(&self) -> usize {
        self.sparse.rows()
    }

    /// The entries of `S`, `J` and `W`.
    pub(crate) fn entries(&self) -> usize {
        let factored = self.low_rank().map_or(0, |part| {
            part.rows.values().len() + part.weights.values().len()
        });
        self.sparse.values().len() + factored
    }

    /// Roughly the diagonal: that of `S + Jᵀ W J`, with `W` cut to the magnitudes of its own.
    pub(crate) fn diagonal_estimate(&self) -> Vec<f64> {
        let own = |upper: &SparseMatrix, row: usize| match upper.row(row) {
            ([first, ..], [value, ..]) if *first as usize == row => *value,
            _ => 0.0,
        };
        let mut diagonal: Vec<f64> = (0..self.size()).map(|row| own(&self.sparse, row)).collect();
        if let Some(LowRank { rows, weights }) = &self.low_rank {
            rows.add_column_squares(|row| own(weights, row).abs(), &mut diagonal);
        }
        diagonal
    }

    /// The upper triangle of `S`.
    pub fn sparse(&self) -> &SparseMatrix {
        &self.sparse
    }

    /// The values of `S`, in the order of its pattern.
    pub fn sparse_values_mut(&mut self) -> &mut [f64] {
        Arc::make_mut(&mut self.sparse).values_mut()
    }

    /// The part `Jᵀ W J`, if there is one.
    pub fn low_rank(&self) -> Option<&LowRank> {
        self.low_rank.as_ref()
    }

    /// The values of `S`, `J` and `W`, in the order of their patterns. The last two are empty
    /// if there is no low-rank part.
    pub fn values_mut(&mut self) -> (&mut [f64], &mut [f64], &mut [f64]) {
        self.changing_values_mut(true)
    }

    /// The same, but unless `with_rows` is set, `J` stays shared and its values come back empty.
    #[doc(hidden)]
    pub fn changing_values_mut(&mut self, with_rows: bool) -> (&mut [f64], &mut [f64], &mut [f64]) {
        let sparse = Arc::make_mut(&mut self.sparse).values_mut();
        let Some(LowRank { rows, weights }) = &mut self.low_rank else {
            return (sparse, &mut [], &mut []);
        };
        let rows = if with_rows {
            Arc::make_mut(rows).values_mut()
        } else {
            &mut []
        };
        (sparse, rows, weights.values_mut())
    }
}

impl LowRank {
    /// `J`.
    pub fn rows(&self) -> &SparseMatrix {
        &self.rows
    }

    /// The upper triangle of `W`.
    pub fn weights(&self) -> &SparseMatrix {
        &self.weights
    }
}

/// `y += A x`, for the symmetric `A` that has this upper `triangle`.
fn add_symmetric_product(triangle: &SparseMatrix, x: &[f64], y: &mut [f64]) {
    for (i, (columns, values)) in triangle.rows_in(0..triangle.rows()).enumerate() {
        for (&j, value) in columns.iter().zip(values) {
            y[i] += value * x[j as usize];
            if j as usize != i {
                y[j as usize] += value * x[i];
            }
        }
    }
}
