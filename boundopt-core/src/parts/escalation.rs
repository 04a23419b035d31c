//! Going over from an approximate preconditioner to a complete factorization.
//!
//! Which is faster depends on the condition number, which is not known beforehand. So a run begins
//! with the approximate one, analyses the complete one once conjugate gradients have cost as much
//! as that analysis does, and changes over once a solve costs more than a factorization would.

use super::{CurvatureModel, ReducedSystem};
use crate::Preconditioner;
use crate::driver::Run;
use crate::linalg::{Folding, SplitMatrix};

/// Costs are in the time of one entry of a sparse product. An iteration, with its preconditioner,
/// takes this many for each entry of the sparse part.
const ITERATION: f64 = 3.0;

/// The analysis takes this many for each entry.
const ANALYSIS: f64 = 200.0;

/// A factorization takes this many for each multiplication, and for each entry of the factor,
/// with the two solves that follow it.
const MULTIPLICATION: f64 = 0.07;
const FACTOR_ENTRY: f64 = 10.0;

/// An entry of a long factored row is read by a vector loop.
const FACTORED_ENTRY: f64 = 0.5;

/// With no more iterations than this for each solve, the approximation is good enough.
const GOOD_ENOUGH: f64 = 12.0;

/// The most bytes that the factor may take, for each unit of cost spent so far. A larger one would
/// not pay yet, and is tried again later.
const BYTES_PER_COST: f64 = 1.0;

/// The state of that decision.
#[derive(Default)]
pub(crate) struct Escalation {
    /// The cost of all iterations so far, and at the last analysis that found the factor too large.
    spent: f64,
    refused_at: f64,
    /// The run's counts of iterations and factorizations at the last look.
    seen: (usize, usize),
    candidate: Option<Box<(CurvatureModel, ReducedSystem)>>,
}

impl Escalation {
    /// Begins a run.
    pub(crate) fn begin(&mut self, run: &Run<'_>) {
        self.seen = (run.stats().cg_iterations, run.stats().factorizations);
    }

    /// Replaces `curvature` and `system` if it is time to. The new model is still to be updated.
    pub(crate) fn consider(
        &mut self,
        run: &Run<'_>,
        curvature: &mut CurvatureModel,
        system: &mut ReducedSystem,
    ) {
        let (before, Some(whole), Some(reduced)) = (self.seen, curvature.matrix(), system.matrix())
        else {
            return;
        };
        self.begin(run);
        let iterations: f64 = (self.seen.0 - before.0) as f64;
        let solves: f64 = (self.seen.1 - before.1).max(1) as f64;
        let iteration: f64 = iteration_cost(reduced);
        self.spent += iterations * iteration;
        if run.preconditioner().is_some()
            || system.is_complete()
            || system.is_on_trial()
            || iterations <= GOOD_ENOUGH * solves
        {
            return;
        }
        let due: f64 = (ANALYSIS / ITERATION * iteration_cost(whole)).max(4.0 * self.refused_at);
        if self.candidate.is_none() && self.spent > due.max(folding_cost(whole)) {
            let bytes: usize = run
                .memory_limit()
                .min((BYTES_PER_COST * self.spent) as usize);
            self.candidate = Self::analyse(run, bytes).map(Box::new);
            self.refused_at = self.spent;
        }
        let refolding: f64 = if run.problem().has_constant_hessian() {
            0.0
        } else {
            folding_cost(whole)
        };
        let pays = |candidate: &mut Box<(CurvatureModel, ReducedSystem)>| {
            let (multiplications, entries): (f64, f64) =
                candidate.1.factorization_cost(reduced.size());
            let factorization: f64 = MULTIPLICATION * multiplications + FACTOR_ENTRY * entries;
            solves * factorization + refolding < iterations * iteration
        };
        if let Some(candidate) = self.candidate.take_if(pays) {
            (*curvature, *system) = *candidate;
        }
    }

    fn analyse(run: &Run<'_>, bytes: usize) -> Option<(CurvatureModel, ReducedSystem)> {
        let curvature: CurvatureModel =
            CurvatureModel::within(run, Folding::ForFactorization, bytes).ok()?;
        let complete: Option<Preconditioner> = Some(Preconditioner::Cholesky);
        let system: ReducedSystem = ReducedSystem::within(run, &curvature, complete, bytes).ok()?;
        Some((curvature, system))
    }
}

fn iteration_cost(matrix: &SplitMatrix) -> f64 {
    let factored: usize = matrix.factored().map_or(0, |(rows, _)| rows.values().len());
    ITERATION * matrix.sparse().entries() as f64 + FACTORED_ENTRY * factored as f64
}

/// The cost of multiplying out the factored rows, unless they are few enough to stay.
fn folding_cost(matrix: &SplitMatrix) -> f64 {
    let size: f64 = matrix.size() as f64;
    match matrix.factored() {
        Some((rows, _)) if !crate::linalg::fits_woodbury(rows.rows(), matrix.size()) => {
            let squares: f64 = (0..rows.rows())
                .map(|row| (rows.row(row).0.len() as f64).powi(2))
                .sum();
            0.5 * squares.min(MULTIPLICATION * rows.rows() as f64 * size * size)
        }
        _ => 0.0,
    }
}
