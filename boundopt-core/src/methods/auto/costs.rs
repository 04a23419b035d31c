//! What each kind of step is expected to cost, from the problem's structure alone.

use std::ops::RangeInclusive;

use crate::linalg::{bordered, cost};
use crate::run::Run;
use crate::sparse::Pattern;
use crate::{Costs, Hessian};

/// For a problem that does not tell, its gradient and its Hessian for each entry of the Hessian.
const GRADIENT_ENTRY: f64 = 2.0;
const HESSIAN_ENTRY: f64 = 4.0;
/// The algebra of a secant step for each variable, and for each variable and pair: while the pairs
/// stay in the cache, as they do for few variables, and from so many variables on.
const SECANT_VARIABLE: f64 = 12.0;
const PAIR_VARIABLE: [f64; 2] = [2.5, 7.0];
const UNCACHED: f64 = 5e4;
/// Its small matrices, for each cube of the pairs.
const PAIRS_CUBED: f64 = 2.0;
/// It keeps as many pairs in this range as cost that fraction of a gradient.
const PAIRS: RangeInclusive<usize> = 5..=25;
const PAIRS_SHARE: f64 = 0.25;
/// The vector work of a Newton step, for each variable.
const NEWTON_VARIABLE: f64 = 30.0;
/// The copies and plans of a matrix, for each entry of its sparse part and of its factored rows.
const SETTING_UP: [f64; 2] = [30.0, 8.0];
/// What any step takes, however few the variables.
const OVERHEAD: f64 = 300.0;
/// The iterations of conjugate gradients that a Newton step is taken to need, until one has been seen.
const ITERATIONS: f64 = 20.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct StepCosts {
    pub(super) problem: Costs,
    pub(super) pairs: usize,
    /// A secant step's own work, and the whole of a Newton step's.
    pub(super) secant: f64,
    pub(super) newton: f64,
    /// Taking the Hessian's diagonal.
    pub(super) diagonal: f64,
    /// What the first Newton step takes beside that.
    pub(super) setting_up: f64,
}

impl StepCosts {
    pub(super) fn new(run: &Run<'_>, hessian: &Hessian) -> Self {
        let size = run.size() as f64;
        let entries = size + hessian.entries() as f64;
        let problem = run.problem().costs().unwrap_or(Costs {
            gradient: GRADIENT_ENTRY * entries,
            hessian: HESSIAN_ENTRY * entries,
        });
        let sparse = hessian.sparse().pattern();
        let rows = hessian.low_rank().map(|part| &**part.rows().pattern());
        let factorizing = match rows {
            None if is_narrow(sparse) => cost::FACTOR_ENTRY * entries,
            None => bordered::factorization_cost(sparse)
                .unwrap_or(cost::dense_factorization(run.size())),
            Some(rows) => cost::dense_factorization(run.size()) + cost::folding_all(rows),
        };
        let solving = (ITERATIONS * product(hessian)).min(factorizing);
        let [cached, uncached] = PAIR_VARIABLE;
        let pair = size * (cached + (uncached - cached) * (size / UNCACHED).min(1.0));
        let algebra = |pairs: usize| pairs as f64 * pair + PAIRS_CUBED * pairs.pow(3) as f64;
        let pairs = (PAIRS.rev())
            .find(|&pairs| algebra(pairs) <= PAIRS_SHARE * problem.gradient)
            .unwrap_or(*PAIRS.start());
        Self {
            problem,
            pairs,
            diagonal: rows.map_or(0.0, cost::factored_product) + NEWTON_VARIABLE * size,
            setting_up: SETTING_UP[0] * sparse.entries() as f64
                + SETTING_UP[1] * rows.map_or(0, Pattern::entries) as f64,
            secant: OVERHEAD + SECANT_VARIABLE * size + algebra(pairs),
            newton: problem.gradient
                + problem.hessian
                + solving
                + OVERHEAD
                + NEWTON_VARIABLE * size,
        }
    }

    /// About the memory that secant steps take: the pairs, twice while they are converted, and vectors.
    pub(super) fn secant_bytes(&self, size: usize) -> usize {
        const VECTORS: usize = 20;
        size.saturating_mul((4 * self.pairs + VECTORS) * size_of::<f64>())
    }
}

/// Whether an upper triangle is a narrow band.
fn is_narrow(upper: &Pattern) -> bool {
    (0..upper.rows()).all(|row| {
        upper
            .row(row)
            .last()
            .is_none_or(|&last| last as usize <= row + super::NARROW)
    })
}

/// What a factorization of so many `multiplications` under general constraints costs, in iterations of
/// conjugate gradients on the Hessian and the constraints.
pub(super) fn in_iterations(multiplications: f64, hessian: &Hessian, jacobian: &Pattern) -> f64 {
    cost::pivoted_factorization(multiplications)
        / (product(hessian) + cost::factored_product(jacobian))
}

/// The cost of an iteration of conjugate gradients.
fn product(hessian: &Hessian) -> f64 {
    let size = hessian.size();
    let rows = hessian.low_rank().map(|part| &**part.rows().pattern());
    cost::sparse_iteration(size, size + hessian.sparse().pattern().entries())
        + rows.map_or(0.0, cost::factored_product)
}
