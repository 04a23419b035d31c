//! Choosing, building and applying a preconditioner.

use super::envelope::Envelope;
use super::incomplete::positive_diagonal;
use super::split::Factored;
use super::woodbury::Woodbury;
use super::{Adjustment, Cholesky, FreeSet, IncompleteCholesky, SplitMatrix, Symmetric};
use crate::{Error, Preconditioner};

/// The extra entries a column of incomplete Cholesky, as in Lin and Moré's TRON.
const EXTRA_ENTRIES: usize = 5;

/// A complete factorization is the default if it takes at most this many multiplications for each
/// entry of the matrix, about what a few dozen conjugate-gradient iterations do.
const DIRECT_WORK: f64 = 300.0;

/// And if its factor has at most this many entries for each of the matrix.
const DIRECT_FILL: usize = 8;

/// The most factored rows that an approximate preconditioner takes in exactly, at a solve each.
const MOST_EXACT_ROWS: usize = 32;

/// The sparse part is raised by this share of the factored part's diagonal, or the Woodbury
/// identity would subtract numbers that agree to every digit.
const WOODBURY_FLOOR: f64 = 1e-8;

/// The first shift of a complete factorization as a share of the diagonal, and its growth.
const FIRST_SHIFT: f64 = 1e-10;
const SHIFT_GROWTH: f64 = 10.0;

/// A positive definite approximation of a matrix's restrictions to free sets.
pub(crate) struct Preconditioning {
    kind: Kind,
    /// Takes in a few factored rows exactly. Otherwise their diagonal stands for them.
    woodbury: Option<Woodbury>,
    has_woodbury: bool,
    diagonal: Vec<f64>,
    is_exact: bool,
}

enum Kind {
    Identity,
    Diagonal(Vec<f64>),
    Incomplete(Box<IncompleteCholesky>),
    Envelope(Envelope),
    Complete(Box<Complete>),
}

/// A factorization in the space of all variables.
struct Complete {
    cholesky: Cholesky,
    shift: f64,
    sizes: Vec<f64>,
    full: Vec<f64>,
}

impl Preconditioning {
    /// The chosen preconditioner, or else the one that suits the structure of `matrix`.
    pub(crate) fn new(
        matrix: &SplitMatrix,
        choice: Option<Preconditioner>,
        memory_limit: usize,
    ) -> Result<Self, Error> {
        let (size, sparse): (usize, &Symmetric) = (matrix.size(), &matrix.sparse);
        let incomplete =
            || Kind::Incomplete(Box::new(IncompleteCholesky::new(sparse, EXTRA_ENTRIES)));
        let kind: Kind = match choice {
            Some(Preconditioner::None) => Kind::Identity,
            Some(Preconditioner::Diagonal) => Kind::Diagonal(Vec::with_capacity(size)),
            Some(Preconditioner::IncompleteCholesky) => incomplete(),
            Some(Preconditioner::Cholesky) => Kind::Complete(Box::new(Complete {
                cholesky: Cholesky::analyse(matrix, memory_limit)?,
                shift: 0.0,
                sizes: Vec::with_capacity(size),
                full: vec![0.0; size],
            })),
            None => {
                let entries: usize = size + sparse.upper.values().len();
                let most_entries: usize = (DIRECT_FILL * entries).min(memory_limit / 8);
                Envelope::new(sparse, DIRECT_WORK * entries as f64, most_entries)
                    .map_or_else(incomplete, Kind::Envelope)
            }
        };
        let rank: usize = matrix.factored.as_ref().map_or(0, Factored::rank);
        let takes_rows: bool = matches!(kind, Kind::Incomplete(_) | Kind::Envelope(_));
        Ok(Self {
            kind,
            woodbury: (takes_rows && (1..=MOST_EXACT_ROWS).contains(&rank))
                .then(|| Woodbury::new(rank, size)),
            has_woodbury: false,
            diagonal: Vec::with_capacity(size),
            is_exact: false,
        })
    }

    /// Whether the last build factorized the matrix itself, which is then positive definite.
    pub(crate) fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// Approximates `reduced`, the restriction of the adjusted `whole` to `free`. Says whether
    /// that took a factorization.
    pub(crate) fn build(
        &mut self,
        reduced: &SplitMatrix,
        (whole, free, adjustment): (&SplitMatrix, &FreeSet, &Adjustment<'_>),
    ) -> bool {
        let sparse: &Symmetric = &reduced.sparse;
        let diagonal: &[f64] = match &reduced.factored {
            None => &sparse.diagonal,
            Some(part) => {
                self.diagonal.clear();
                self.diagonal.resize(sparse.size(), 0.0);
                part.add_diagonal_estimate(&mut self.diagonal);
                for (entry, own) in self.diagonal.iter_mut().zip(&sparse.diagonal) {
                    *entry = match self.woodbury {
                        Some(_) => own.abs().max(WOODBURY_FLOOR * *entry),
                        None => own + *entry,
                    };
                }
                &self.diagonal
            }
        };
        self.is_exact = false;
        match &mut self.kind {
            Kind::Identity => return false,
            Kind::Diagonal(inverses) => {
                positive_diagonal(sparse, diagonal, inverses);
                inverses.iter_mut().for_each(|entry| *entry = entry.recip());
                return false;
            }
            Kind::Incomplete(factor) => _ = factor.factorize_with(sparse, diagonal),
            Kind::Envelope(factor) => {
                self.is_exact = factor.factorize(sparse, diagonal) == 0.0
                    && reduced.factored.is_none()
                    && diagonal.iter().all(|&entry| entry > 0.0);
            }
            Kind::Complete(factor) => {
                positive_diagonal(sparse, diagonal, &mut factor.sizes);
                self.is_exact = factor.factorize(whole, free, adjustment);
            }
        }
        if let (Some(woodbury), Some(part)) = (&mut self.woodbury, &reduced.factored) {
            let solve = |x: &mut [f64]| self.kind.solve(free, x);
            self.has_woodbury = woodbury.prepare((&part.rows, &part.weights), solve)
                && (woodbury.finish(0) || {
                    woodbury.make_positive();
                    woodbury.finish(0)
                });
        }
        true
    }

    /// Overwrites the compact vector `x` with the approximation's inverse times `x`.
    pub(crate) fn solve(&mut self, reduced: &SplitMatrix, free: &FreeSet, x: &mut [f64]) {
        match (&mut self.woodbury, &reduced.factored) {
            (Some(woodbury), Some(part)) if self.has_woodbury => {
                woodbury.solve(&part.rows, |x| self.kind.solve(free, x), x);
            }
            _ => self.kind.solve(free, x),
        }
    }
}

impl Kind {
    fn solve(&mut self, free: &FreeSet, x: &mut [f64]) {
        match self {
            Self::Identity => {}
            Self::Diagonal(inverses) => {
                for (x, inverse) in x.iter_mut().zip(inverses.iter()) {
                    *x *= inverse;
                }
            }
            Self::Incomplete(factor) => factor.solve(x),
            Self::Envelope(factor) => factor.solve(x),
            Self::Complete(factor) if factor.shift.is_finite() => {
                free.scatter(x, &mut factor.full);
                factor.cholesky.solve(&mut factor.full);
                for (x, index) in x.iter_mut().zip(free.iter()) {
                    *x = factor.full[index];
                }
            }
            Self::Complete(_) => {}
        }
    }
}

impl Complete {
    /// Raises the diagonal by a growing share of its sizes until the matrix is positive definite,
    /// and says whether it was so already.
    fn factorize(
        &mut self,
        whole: &SplitMatrix,
        free: &FreeSet,
        adjustment: &Adjustment<'_>,
    ) -> bool {
        let last: f64 = std::mem::take(&mut self.shift);
        if self.cholesky.factorize(whole, Some(free), adjustment) {
            return true;
        }
        self.shift = if last.is_finite() {
            FIRST_SHIFT.max(last / SHIFT_GROWTH)
        } else {
            1.0
        };
        while self.shift.is_finite() {
            for (index, size) in free.iter().zip(&self.sizes) {
                self.full[index] = adjustment.addend_of(index) + self.shift * size;
            }
            let raised: Adjustment<'_> = adjustment.plus_diagonal(&self.full).shifted(0.0);
            if self.cholesky.factorize(whole, Some(free), &raised) {
                break;
            }
            self.shift *= SHIFT_GROWTH * self.shift.max(1.0);
        }
        false
    }
}
