//! What each kind of step is expected to cost, from the problem's structure alone.

use crate::linalg::{bordered, cost};
use crate::run::Run;
use crate::sparse::Pattern;
use crate::{Costs, Hessian};

/// For a problem that does not tell, its gradient and its Hessian for each entry of the Hessian.
const GRADIENT_ENTRY: f64 = 2.0;
const HESSIAN_ENTRY: f64 = 4.0;
/// The algebra of a secant step, and the vector work of a Newton step, for each variable.
const SECANT_VARIABLE: f64 = 35.0;
const NEWTON_VARIABLE: f64 = 30.0;
/// The copies and plans of a matrix, for each entry of its sparse part and of its factored rows.
const SETTING_UP: [f64; 2] = [30.0, 8.0];
/// What any step takes, however few the variables.
const OVERHEAD: f64 = 3000.0;
/// The iterations of conjugate gradients that a Newton step is taken to need, until one has been seen.
const ITERATIONS: f64 = 20.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct StepCosts {
    pub(super) problem: Costs,
    /// A secant step's own work, and the whole of a Newton step's.
    pub(super) secant: f64,
    pub(super) newton: f64,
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
        let product = cost::sparse_iteration(run.size(), run.size() + sparse.entries())
            + rows.map_or(0.0, cost::factored_product);
        let factorizing = match rows {
            None if is_narrow(sparse) => cost::FACTOR_ENTRY * entries,
            None => bordered::factorization_cost(sparse)
                .unwrap_or(cost::dense_factorization(run.size())),
            Some(rows) => cost::dense_factorization(run.size()) + cost::folding_all(rows),
        };
        let solving = (ITERATIONS * product).min(factorizing);
        Self {
            problem,
            setting_up: SETTING_UP[0] * sparse.entries() as f64
                + SETTING_UP[1] * rows.map_or(0, Pattern::entries) as f64,
            secant: OVERHEAD + SECANT_VARIABLE * size,
            newton: problem.gradient
                + problem.hessian
                + solving
                + OVERHEAD
                + NEWTON_VARIABLE * size,
        }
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
