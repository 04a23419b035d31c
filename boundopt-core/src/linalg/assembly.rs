//! From a problem's Hessian to the matrix that a solver works on.

use super::fold::Fold;
use super::split::Factored;
use super::symmetric::finite_or_zero;
use super::{SplitMatrix, Symmetric, cost};
use crate::parallel::PerEntry;
use crate::sparse::{Columns, Pattern, SparseMatrix};
use crate::{Error, Hessian, LowRank, Preconditioner};

/// With this few variables, a dense matrix is no burden.
const ALWAYS_FOLDED: usize = 64;

/// A block `JₐᵀJᵦ` is long if it has more than this many entries for each variable.
const LONG_BLOCK: f64 = 8.0;

/// A block is thin, and costs no more multiplied out, if one of its rows is at most this long.
const THIN_ROW: usize = 2;

/// For products, folding may add this many entries above the diagonal for each entry of `J`.
/// That at most triples the cost of a product, and buys a far better preconditioner.
const GROWTH: usize = 3;

/// The most rows that a factorization takes in by the Woodbury identity, which costs a solve each.
const MOST_WOODBURY_ROWS: usize = 500;

/// A dense Hessian that changes is multiplied out at once if that costs no more than so many products.
const FEW_PRODUCTS: f64 = 15.0;
/// The bytes of an entry: its value and its index.
const ENTRY_BYTES: usize = 12;

/// How much of a Hessian's `Jᵀ W J` to multiply out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Folding {
    /// What makes products and incomplete factorizations cheap. Any number of rows may remain.
    ForProducts,
    /// All but a few long rows, which [`Cholesky`](super::Cholesky) takes in.
    ForFactorization,
    /// Everything.
    Complete,
}

impl Folding {
    /// The folding that suits `preconditioner`.
    pub(crate) fn for_preconditioner(preconditioner: Option<Preconditioner>) -> Self {
        match preconditioner {
            Some(Preconditioner::Cholesky) => Self::ForFactorization,
            _ => Self::ForProducts,
        }
    }
}

/// A [`Hessian`] turned into a [`SplitMatrix`], with the plan for doing so again.
#[derive(Clone, Debug)]
pub struct Assembly {
    matrix: SplitMatrix,
    fold: Option<Fold>,
    /// The rows of the Hessian's `J` that stay factored.
    kept_rows: Vec<usize>,
    /// The entries of the Hessian's `W` that stay, as a triangle on those rows, and their origins.
    kept_weights: Option<(SparseMatrix, Vec<usize>)>,
}

/// Whether a factorization should take in this many rows by the Woodbury identity.
pub(crate) fn fits_woodbury(rows: usize, size: usize) -> bool {
    rows <= MOST_WOODBURY_ROWS.min(size / 4)
}

/// Which entries of `W` are folded.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Choice {
    All,
    Short,
    Thin,
    Nothing,
}

impl Choice {
    fn folds(self, rows: &Pattern, a: usize, b: usize) -> bool {
        let a = rows.span(a).len();
        let b = rows.span(b).len();
        match self {
            Self::All => true,
            Self::Short => a as f64 * b as f64 <= LONG_BLOCK * rows.columns() as f64,
            Self::Thin => a.min(b) <= THIN_ROW,
            Self::Nothing => false,
        }
    }

    /// The rows of `J` that stay factored.
    fn kept_rows(self, part: &LowRank) -> Vec<usize> {
        let rows = part.rows().pattern();
        let weights = part.weights().pattern();
        let mut is_kept = vec![false; rows.rows()];
        for a in 0..rows.rows() {
            for b in weights.row(a).iter().map(|&b| b as usize) {
                if !self.folds(rows, a, b) {
                    is_kept[a] = true;
                    is_kept[b] = true;
                }
            }
        }
        (0..rows.rows()).filter(|&a| is_kept[a]).collect()
    }
}

impl Assembly {
    /// Plans the assembly from the structure of `hessian`. [`update`](Self::update) sets values.
    ///
    /// # Errors
    /// If what `folding` must multiply out takes more than `memory_limit` bytes.
    pub fn new(hessian: &Hessian, folding: Folding, memory_limit: usize) -> Result<Self, Error> {
        Self::planned(hessian, folding, true, memory_limit)
    }

    /// The same for a Hessian that `is_constant`, or else is multiplied out anew at each point.
    pub(crate) fn planned(
        hessian: &Hessian,
        folding: Folding,
        is_constant: bool,
        memory_limit: usize,
    ) -> Result<Self, Error> {
        let Some(part) = hessian.low_rank() else {
            return Ok(Self::unfolded(hessian));
        };
        let size = hessian.size();
        let slopes = part.rows().values().len();
        let room = (memory_limit / ENTRY_BYTES).min(Pattern::MAX_ENTRIES / 2);
        let plan = |choice: Choice, most: usize| Self::plan(hessian, part, choice, most.min(room));
        let is_small = size <= ALWAYS_FOLDED || size.saturating_mul(size) <= slopes;
        let planned = match folding {
            Folding::ForProducts => {
                // Products with the rows are cheaper, unless it takes many.
                let is_small = is_small
                    && (size <= ALWAYS_FOLDED
                        || is_constant
                        || cost::folding_all(part.rows().pattern())
                            <= FEW_PRODUCTS * cost::factored_product(part.rows().pattern()));
                let budget = hessian.sparse().values().len() + GROWTH * slopes;
                (is_small.then(|| plan(Choice::All, room)).flatten())
                    .or_else(|| plan(Choice::Short, budget))
                    .or_else(|| plan(Choice::Thin, room))
                    .or_else(|| plan(Choice::Nothing, room))
            }
            Folding::ForFactorization
                if !is_small && fits_woodbury(Choice::Short.kept_rows(part).len(), size) =>
            {
                plan(Choice::Short, room)
            }
            Folding::ForFactorization | Folding::Complete => plan(Choice::All, room),
        };
        planned.ok_or_else(|| {
            let name = format!("the Hessian of {size} variables, multiplied out,");
            Error::too_large(name, memory_limit, "bytes")
        })
    }

    fn unfolded(hessian: &Hessian) -> Self {
        Self {
            matrix: Symmetric::zeros(hessian.sparse().pattern()).into(),
            fold: None,
            kept_rows: Vec::new(),
            kept_weights: None,
        }
    }

    fn plan(hessian: &Hessian, part: &LowRank, choice: Choice, most: usize) -> Option<Self> {
        let rows = part.rows().pattern();
        let weights = part.weights().pattern();
        let folds = |a: usize, b: usize| choice.folds(rows, a, b);
        let mut assembly = Self::unfolded(hessian);
        if (0..rows.rows()).any(|a| weights.row(a).iter().any(|&b| folds(a, b as usize))) {
            let (fold, sparse): (Fold, Symmetric) =
                Fold::new(hessian.sparse().pattern(), part, folds, most)?;
            assembly.fold = Some(fold);
            assembly.matrix.sparse = sparse;
        }
        assembly.keep(part, choice);
        Some(assembly)
    }

    /// Sets up the part that stays factored.
    fn keep(&mut self, part: &LowRank, choice: Choice) {
        let rows = part.rows().pattern();
        let weights = part.weights().pattern();
        let kept = choice.kept_rows(part);
        if kept.is_empty() {
            return;
        }
        let mut starts = vec![0];
        let mut indices: Vec<u32> = Vec::new();
        let mut origins: Vec<usize> = Vec::new();
        for &a in &kept {
            for (position, &b) in weights.span(a).zip(weights.row(a)) {
                if !choice.folds(rows, a, b as usize) {
                    indices.push(kept.partition_point(|&row| row < b as usize) as u32);
                    origins.push(position);
                }
            }
            starts.push(indices.len() as u32);
        }
        let triangle = Pattern::from_valid(kept.len(), starts, indices);
        let mut slopes = part.rows().clone();
        if kept.len() < rows.rows() {
            let places: Vec<u32> = (0..rows.columns() as u32).collect();
            slopes = SparseMatrix::zeros(Pattern::from_valid(0, vec![0], Vec::new()));
            let all = Columns {
                kept: &places,
                places: &places,
            };
            slopes.extract(part.rows(), kept.len(), |k| kept[k], all);
        }
        self.matrix.factored = Some(Factored::new(slopes, Symmetric::zeros(&triangle)));
        self.kept_weights = Some((SparseMatrix::zeros(triangle), origins));
        self.kept_rows = kept;
    }

    /// The [cost] of an [`update`](Self::update).
    pub(crate) fn cost(&self) -> f64 {
        self.fold.as_ref().map_or(0.0, |fold| fold.cost) + cost::iteration(&self.matrix)
    }

    pub(crate) fn matrix_mut(&mut self) -> &mut SplitMatrix {
        &mut self.matrix
    }

    /// Takes the values of `hessian`. Those that are not finite become zero.
    ///
    /// # Panics
    /// May panic if `hessian` has another structure than the one that was planned for.
    pub fn update(&mut self, hessian: &Hessian) {
        match (&mut self.fold, hessian.low_rank()) {
            (Some(fold), Some(part)) => {
                fold.apply(hessian.sparse(), part, &mut self.matrix.sparse, false);
            }
            _ => self.matrix.sparse.fill(hessian.sparse()),
        }
        let (Some(part), Some(factored), Some((triangle, origins))) = (
            hessian.low_rank(),
            &mut self.matrix.factored,
            &mut self.kept_weights,
        ) else {
            return;
        };
        let blocks = factored.rows.blocks(self.kept_rows.len(), 0);
        let (pattern, values) = factored.rows.split_mut();
        blocks.each(
            PerEntry(values, pattern.starts()),
            |places, PerEntry(values, starts)| {
                for (&row, start) in self.kept_rows[places].iter().zip(starts) {
                    let values = &mut values[(start - starts[0]) as usize..];
                    for (value, &slope) in values.iter_mut().zip(part.rows().row(row).1) {
                        *value = finite_or_zero(slope);
                    }
                }
            },
        );
        for (value, &origin) in triangle.values_mut().iter_mut().zip(origins.iter()) {
            *value = part.weights().values()[origin];
        }
        factored.weights.fill(triangle);
    }

    /// The matrix.
    pub fn matrix(&self) -> &SplitMatrix {
        &self.matrix
    }

    /// Overwrites `product` with the matrix times `x`.
    pub fn product(&mut self, x: &[f64], product: &mut [f64]) {
        self.matrix.product(x, product);
    }
}
