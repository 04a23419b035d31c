//! A complete sparse factorization, on faer's order and structure.

mod schedule;
mod supernodal;

use std::fmt;

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::sparse::linalg::cholesky::{
    LdltRef, LltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky, supernodal::SupernodalLdltRef,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Conj, MatMut, Par, Side};

use self::supernodal::Supernodal;
use super::woodbury::Woodbury;
use super::{Adjustment, FreeSet, SplitMatrix, Symmetric};
use crate::sparse::SparseMatrix;
use crate::{Error, vector};

/// The Cholesky factorization of a [`SplitMatrix`], with a fill-reducing order that is found once.
///
/// Any subset of the variables can be factorized without a new analysis or any allocation. The
/// factored part enters by the Woodbury identity, so assemble with
/// [`Folding::ForFactorization`](super::Folding::ForFactorization).
pub struct Cholesky {
    sparse: SparseFactor,
    /// The adjusted `J`, and the identity that takes it in.
    factored: Option<(SparseMatrix, Woodbury)>,
    /// The variables that the last factorization left out.
    held: Vec<u32>,
}

struct SparseFactor {
    /// The lower triangle by columns, each beginning with its diagonal entry.
    pattern: SymbolicSparseColMat<u32>,
    values: Vec<f64>,
    symbolic: SymbolicCholesky<u32>,
    factor: Vec<f64>,
    /// Whether the factorization is `L D Lᵀ`: the sparse part alone need not be definite.
    is_signed: bool,
    /// Takes faer's place for a definite matrix with supernodes.
    supernodal: Option<Box<Supernodal>>,
    scratch: MemBuffer,
}

impl Cholesky {
    /// Orders the variables and finds the factor's structure.
    ///
    /// # Errors
    /// If the factor would take more than `memory_limit` bytes. It is then never allocated.
    pub fn analyse(matrix: &SplitMatrix, memory_limit: usize) -> Result<Self, Error> {
        let size = matrix.size();
        let upper = &matrix.sparse.upper;
        let too_large = || {
            let name = format!("the Cholesky factor for {size} variables");
            Error::too_large(name, memory_limit, "bytes (the setting `memory_limit`)")
        };
        let entries = size + upper.values().len();
        if entries > i32::MAX as usize / 4 {
            return Err(too_large());
        }
        let mut starts = vec![0];
        let mut indices: Vec<u32> = Vec::with_capacity(entries);
        for row in 0..size {
            indices.push(row as u32);
            indices.extend(upper.row(row).0);
            starts.push(indices.len() as u32);
        }
        let pattern = SymbolicSparseColMat::new_checked(size, size, starts, None, indices);
        let side = Side::Lower;
        let order = SymmetricOrdering::Amd;
        let symbolic =
            factorize_symbolic_cholesky(pattern.as_ref(), side, order, Default::default())
                .map_err(|_| too_large())?;
        let rank = matrix.factored.as_ref().map_or(0, |part| part.rank());
        let needs = StackReq::any_of(&[
            symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()),
            symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default()),
            symbolic.solve_in_place_scratch::<f64>(1, Par::Seq),
        ]);
        let numbers = symbolic.len_val() as f64 + 5.0 * (rank as f64).powi(2);
        if 8.0 * numbers + needs.size_bytes() as f64 > memory_limit as f64 {
            return Err(too_large());
        }
        let supernodal = match symbolic.raw() {
            SymbolicCholeskyRaw::Supernodal(structure) if rank == 0 => {
                let places = symbolic.perm().map(|order| order.arrays().1);
                let order = |i: usize| places.map_or(i, |places| places[i] as usize);
                Some(Box::new(Supernodal::new(
                    structure,
                    pattern.as_ref(),
                    order,
                )))
            }
            _ => None,
        };
        Ok(Self {
            sparse: SparseFactor {
                supernodal,
                pattern,
                values: vec![0.0; entries],
                factor: vec![0.0; symbolic.len_val()],
                symbolic,
                is_signed: rank > 0,
                scratch: MemBuffer::try_new(needs).map_err(|_| too_large())?,
            },
            factored: (matrix.factored.as_ref())
                .map(|part| (part.rows.clone(), Woodbury::new(rank, size))),
            held: Vec::with_capacity(size),
        })
    }

    /// The numbers that the factor holds. A solve does two multiplications for each.
    pub fn entries(&self) -> usize {
        self.sparse.factor.len()
    }

    /// About how many multiplications a factorization does.
    pub fn multiplications(&self) -> f64 {
        let sparse: f64 = match self.sparse.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(factor) => (factor.col_ptr().windows(2))
                .map(|ends| 0.5 * f64::from(ends[1] - ends[0]).powi(2))
                .sum(),
            SymbolicCholeskyRaw::Supernodal(factor) => (0..factor.n_supernodes())
                .map(|node| {
                    let width = factor.supernode_end()[node] - factor.supernode_begin()[node];
                    let below = factor.supernode(node).pattern().len() as f64;
                    ((below + f64::from(width)).powi(3) - below.powi(3)) / 6.0
                })
                .sum(),
        };
        let rank = self.factored.as_ref().map_or(0, |(rows, _)| rows.rows());
        sparse + 2.0 * rank as f64 * self.entries() as f64
    }

    /// Factorizes the adjusted `matrix` on the `free` variables, or on all, and says whether it is
    /// positive definite there. If not, [`solve`](Self::solve) means nothing.
    ///
    /// With a factored part, the verdict is also `false` if the sparse part alone is singular. A
    /// tiny shift mends that.
    ///
    /// # Panics
    /// May panic if `matrix` has another structure than the one that was analysed.
    pub fn factorize(
        &mut self,
        matrix: &SplitMatrix,
        free: Option<&FreeSet>,
        adjustment: &Adjustment<'_>,
    ) -> bool {
        let is_free = |i: usize| free.is_none_or(|free| free.contains(i));
        let scale = |i: usize| {
            if is_free(i) {
                adjustment.scale_of(i)
            } else {
                0.0
            }
        };
        self.held.clear();
        let mut values = self.sparse.values.iter_mut();
        let Symmetric {
            diagonal, upper, ..
        } = &matrix.sparse;
        for (i, &entry) in diagonal.iter().enumerate() {
            let mut pivot = adjustment.on_diagonal(i, entry);
            if !is_free(i) {
                pivot = 1.0;
                self.held.push(i as u32);
            }
            let (columns, entries) = upper.row(i);
            let own = scale(i);
            let rest =
                (columns.iter().zip(entries)).map(|(&j, entry)| own * entry * scale(j as usize));
            for (entry, value) in [pivot].into_iter().chain(rest).zip(&mut values) {
                *value = entry;
            }
        }
        let Some(negatives) = self.sparse.factorize() else {
            return false;
        };
        let (Some((rows, woodbury)), Some(part)) = (&mut self.factored, &matrix.factored) else {
            return negatives == 0;
        };
        rows.values_mut().copy_from_slice(part.rows.values());
        rows.scale_entries(|_, column| scale(column));
        negatives <= part.rank()
            && woodbury.prepare(rows, &part.weights, |x| self.sparse.solve(x))
            && woodbury.finish(negatives)
    }

    /// Overwrites `x`, which has an entry for every variable, with the inverse of the factorized
    /// matrix times `x`. Variables that are not free become zero.
    ///
    /// # Panics
    /// If `x` has the wrong length.
    pub fn solve(&mut self, x: &mut [f64]) {
        for &index in &self.held {
            x[index as usize] = 0.0;
        }
        match &mut self.factored {
            Some((rows, woodbury)) => woodbury.solve(rows, |x| self.sparse.solve(x), x),
            None => self.sparse.solve(x),
        }
    }
}

impl SparseFactor {
    /// The number of negative pivots, unless the factorization breaks down.
    fn factorize(&mut self) -> Option<usize> {
        if !vector::is_finite(&self.values) {
            return None;
        }
        if let (Some(supernodal), SymbolicCholeskyRaw::Supernodal(structure)) =
            (&mut self.supernodal, self.symbolic.raw())
        {
            return (supernodal.factorize(structure, &self.values, &mut self.factor)).then_some(0);
        }
        let matrix = SparseColMatRef::new(self.pattern.as_ref(), &self.values);
        let stack = MemStack::new(&mut self.scratch);
        let factor = &mut self.factor;
        let side = Side::Lower;
        let serial = Par::Seq;
        if !self.is_signed {
            let (plain, tuning) = Default::default();
            let outcome = (self.symbolic)
                .factorize_numeric_llt(factor, matrix, side, plain, serial, stack, tuning);
            return outcome.ok().map(|_| 0);
        }
        let (plain, tuning) = Default::default();
        (self.symbolic)
            .factorize_numeric_ldlt(factor, matrix, side, plain, serial, stack, tuning)
            .ok()?;
        negative_pivots(&self.symbolic, &self.factor)
    }

    fn solve(&mut self, x: &mut [f64]) {
        let stack = MemStack::new(&mut self.scratch);
        let x = MatMut::from_column_major_slice_mut(x, self.symbolic.nrows(), 1);
        if self.is_signed {
            LdltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(
                Conj::No,
                x,
                Par::Seq,
                stack,
            );
        } else {
            LltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(
                Conj::No,
                x,
                Par::Seq,
                stack,
            );
        }
    }
}

/// The number of negative pivots of an `L D Lᵀ` factor, unless one is zero or not finite.
pub(crate) fn negative_pivots(symbolic: &SymbolicCholesky<u32>, factor: &[f64]) -> Option<usize> {
    let count = |count: usize, pivot: f64| {
        (pivot.is_finite() && pivot != 0.0).then(|| count + usize::from(pivot < 0.0))
    };
    match symbolic.raw() {
        SymbolicCholeskyRaw::Simplicial(columns) => (columns.col_ptr()[..columns.nrows()].iter())
            .map(|&start| factor[start as usize])
            .try_fold(0, count),
        SymbolicCholeskyRaw::Supernodal(nodes) => (0..nodes.n_supernodes())
            .map(|node| SupernodalLdltRef::new(nodes, factor).supernode(node).val())
            .flat_map(|block| (0..block.ncols()).map(move |j| block[(j, j)]))
            .try_fold(0, count),
    }
}

impl fmt::Debug for Cholesky {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Cholesky")
            .field("entries", &self.entries())
            .finish_non_exhaustive()
    }
}
