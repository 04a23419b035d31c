//! Going over from an approximate preconditioner to a complete factorization.
//!
//! Which is faster depends on the condition number, which is not known beforehand. So a run begins
//! with the approximate one, analyses the complete one once conjugate gradients have cost as much
//! as that analysis does, and changes over once a solve costs more than a factorization would.

use crate::curvature::CurvatureModel;
use crate::curvature::secant::Rules;
use crate::linalg::{Folding, SplitMatrix};
use crate::run::Run;
use crate::steps::ReducedSystem;
use crate::{Error, Preconditioner};

/// Costs are in the time of one entry of a sparse product. An iteration, with its preconditioner,
/// takes this many for each entry of the sparse part.
const ITERATION: f64 = 3.0;

/// Restricting the matrix and searching along the step take this many iterations.
const SYSTEM: f64 = 3.0;

/// An incomplete factorization takes this many iterations.
const INCOMPLETE: f64 = 20.0;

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
pub(super) struct Escalation {
    /// The cost of this run so far, and of all runs.
    spent: f64,
    spent_in_all: f64,
    /// The latter at the last analysis.
    analysed_at: f64,
    /// The counts of iterations and of systems at the last look.
    seen: (usize, usize),
    candidate: Option<Box<(CurvatureModel, ReducedSystem)>>,
}

impl Escalation {
    /// Begins a run.
    pub(super) fn begin(&mut self, run: &Run<'_>, system: &ReducedSystem) {
        self.seen = (run.stats().cg_iterations, system.builds());
        self.spent = 0.0;
    }

    /// Adds up the cost of the last iteration, and replaces `curvature` and `system` if it is time
    /// to. The new model is still to be updated.
    pub(super) fn consider(
        &mut self,
        run: &Run<'_>,
        curvature: &mut CurvatureModel,
        system: &mut ReducedSystem,
    ) {
        let (Some(whole), Some(reduced)) = (curvature.matrix(), system.matrix()) else {
            return;
        };
        let now = (run.stats().cg_iterations, system.builds());
        let before = std::mem::replace(&mut self.seen, now);
        let iterations = (now.0 - before.0) as f64;
        let systems = (now.1 - before.1).max(1) as f64;
        let building = if system.is_incomplete() {
            INCOMPLETE * systems
        } else {
            0.0
        };
        let iterating = (iterations + building) * iteration_cost(reduced);
        let cost = iterating
            + systems
                * (factorization_cost(system, reduced.size()) + SYSTEM * iteration_cost(whole));
        self.spent += cost;
        self.spent_in_all += cost;
        if run.preconditioner().is_some()
            || system.is_complete()
            || system.is_on_trial()
            || iterations + building <= GOOD_ENOUGH * systems
        {
            return;
        }
        self.analyse_if_due(run, whole);
        let pays = |candidate: &mut Box<(CurvatureModel, ReducedSystem)>| {
            systems * factorization_cost(&candidate.1, reduced.size()) + refolding_cost(run, whole)
                < iterating
        };
        if let Some(candidate) = self.candidate.take_if(pays) {
            (*curvature, *system) = *candidate;
            self.seen.1 = 0;
        }
    }

    /// Whether this run has cost as much as `count` complete factorizations on all variables.
    pub(super) fn has_cost(
        &mut self,
        run: &Run<'_>,
        curvature: &CurvatureModel,
        system: &ReducedSystem,
        count: f64,
    ) -> bool {
        let Some(whole) = curvature.matrix() else {
            return false;
        };
        let mut complete = Some(system);
        if !system.is_complete() {
            self.analyse_if_due(run, whole);
            complete = self.candidate.as_ref().map(|candidate| &candidate.1);
        }
        let rest = refolding_cost(run, whole) + SYSTEM * iteration_cost(whole);
        complete.is_some_and(|system| {
            self.spent >= count * (factorization_cost(system, whole.size()) + rest)
        })
    }

    fn analyse_if_due(&mut self, run: &Run<'_>, whole: &SplitMatrix) {
        let due = (ANALYSIS / ITERATION * iteration_cost(whole)).max(folding_cost(whole));
        if self.candidate.is_some() || self.spent_in_all <= due.max(4.0 * self.analysed_at) {
            return;
        }
        self.analysed_at = self.spent_in_all;
        let bytes = run
            .memory_limit()
            .min((BYTES_PER_COST * self.spent_in_all) as usize);
        let Ok(curvature) =
            CurvatureModel::within(run, Folding::ForFactorization, Rules::Measured, bytes)
        else {
            return;
        };
        let system: Result<ReducedSystem, Error> =
            ReducedSystem::within(run, &curvature, Some(Preconditioner::Cholesky), bytes);
        self.candidate = system.ok().map(|system| Box::new((curvature, system)));
    }
}

fn factorization_cost(system: &ReducedSystem, free: usize) -> f64 {
    let (multiplications, entries) = system.factorization_cost(free);
    MULTIPLICATION * multiplications + FACTOR_ENTRY * entries
}

/// The cost of folding again at a new point.
fn refolding_cost(run: &Run<'_>, matrix: &SplitMatrix) -> f64 {
    if run.problem().has_constant_hessian() {
        0.0
    } else {
        folding_cost(matrix)
    }
}

fn iteration_cost(matrix: &SplitMatrix) -> f64 {
    let factored = matrix.factored().map_or(0, |(rows, _)| rows.values().len());
    ITERATION * matrix.sparse().entries() as f64 + FACTORED_ENTRY * factored as f64
}

/// The cost of multiplying out the factored rows, unless they are few enough to stay.
fn folding_cost(matrix: &SplitMatrix) -> f64 {
    let size = matrix.size() as f64;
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
