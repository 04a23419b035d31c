//! Going over from an approximate preconditioner to a complete factorization.
//!
//! Which is faster depends on the condition number, which is not known beforehand. So a run begins
//! with the approximate one, analyses the complete one once conjugate gradients have cost as much
//! as that analysis does, and changes over once a solve costs more than a factorization would.
//!
//! There are two lesser remedies. Multigrid was chosen or passed over by the first Hessian,
//! which a flat start makes unlike the later ones. And factored rows may be worth multiplying out on
//! the free variables, though not on all.

use crate::curvature::CurvatureModel;
use crate::curvature::secant::Rules;
use crate::linalg::{Folding, SplitMatrix, cost};
use crate::run::Run;
use crate::steps::ReducedSystem;
use crate::{Error, Preconditioner};

/// Restricting the matrix and searching along the step take this many iterations.
const SYSTEM: f64 = 3.0;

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
    /// The same when a Hessian was last looked at for multigrid.
    grouped_at: Option<f64>,
    /// The counts of iterations and of systems at the last look.
    seen: (usize, usize),
    /// The systems of the last iteration and the cost of iterating on them, if that was long.
    last: Option<(f64, f64)>,
    candidate: Option<Box<(CurvatureModel, ReducedSystem)>>,
}

impl Escalation {
    /// Begins a run.
    pub(super) fn begin(&mut self, run: &Run<'_>, system: &ReducedSystem) {
        self.seen = (run.stats().cg_iterations, system.builds());
        self.spent = 0.0;
        self.last = None;
    }

    /// Adds up the cost of the linear algebra since the last look, and returns that of this run.
    pub(super) fn account(
        &mut self,
        run: &Run<'_>,
        curvature: &CurvatureModel,
        system: &ReducedSystem,
    ) -> f64 {
        let (Some(whole), Some(reduced)) = (curvature.matrix(), system.matrix()) else {
            return 0.0;
        };
        let now = (run.stats().cg_iterations, system.builds());
        let before = std::mem::replace(&mut self.seen, now);
        if now == before {
            return self.spent;
        }
        let iterations = (now.0 - before.0) as f64;
        let systems = (now.1 - before.1).max(1) as f64;
        let building = if system.is_incomplete() {
            systems * cost::incomplete_factorization(reduced.sparse().upper().pattern())
                / cost::iteration(reduced)
        } else if system.has_face() {
            systems * face_cost(whole, reduced.size()) / cost::iteration(reduced)
        } else {
            0.0
        };
        let iterating = (iterations + building) * cost::iteration(reduced);
        let cost = iterating
            + systems
                * (system.factorization_cost(reduced.size()) + SYSTEM * cost::iteration(whole));
        self.spent += cost;
        self.spent_in_all += cost;
        self.grouped_at.get_or_insert(self.spent_in_all);
        self.last = (iterations + building > GOOD_ENOUGH * systems).then_some((systems, iterating));
        self.spent
    }

    /// Replaces `curvature` and `system` if it is time to. The new model is still to be updated.
    pub(super) fn consider(
        &mut self,
        run: &Run<'_>,
        curvature: &mut CurvatureModel,
        system: &mut ReducedSystem,
    ) {
        self.account(run, curvature, system);
        let (Some(whole), Some(reduced), Some((systems, iterating))) =
            (curvature.matrix(), system.matrix(), self.last.take())
        else {
            return;
        };
        let is_final = (system.is_complete() && !system.has_face()) || system.will_be_complete();
        if run.preconditioner().is_some() || is_final {
            return;
        }
        let free = reduced.size();
        self.analyse_if_due(run, whole);
        let complete = self.candidate.as_ref().map_or(f64::INFINITY, |candidate| {
            systems * candidate.1.factorization_cost(free) + refolding_cost(run, whole)
        });
        if factorize_faces(run, whole, system, iterating.min(complete) / systems) {
            return;
        }
        if let Some(candidate) = self.candidate.take_if(|_| complete < iterating) {
            let form = curvature.form();
            (*curvature, *system) = *candidate;
            curvature.follow(form);
            self.seen.1 = 0;
        } else {
            self.regroup_if_due(run, whole, system);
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
        let rest = refolding_cost(run, whole) + SYSTEM * cost::iteration(whole);
        complete.is_some_and(|system| {
            self.spent >= count * (system.factorization_cost(whole.size()) + rest)
        })
    }

    /// Looks at the Hessian for multigrid again, each time that the cost has doubled.
    fn regroup_if_due(&mut self, run: &Run<'_>, whole: &SplitMatrix, system: &mut ReducedSystem) {
        if run.problem().has_constant_hessian()
            || self
                .grouped_at
                .is_none_or(|spent| self.spent_in_all < 2.0 * spent)
        {
            return;
        }
        self.grouped_at = Some(self.spent_in_all);
        system.revise(|preconditioning| preconditioning.regroup(whole));
    }

    fn analyse_if_due(&mut self, run: &Run<'_>, whole: &SplitMatrix) {
        let due = cost::analysis(whole).max(cost::folding(whole));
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

/// The cost of folding again at a new point.
fn refolding_cost(run: &Run<'_>, matrix: &SplitMatrix) -> f64 {
    if run.problem().has_constant_hessian() {
        0.0
    } else {
        cost::folding(matrix)
    }
}

/// The cost of multiplying out the factored rows of `whole` on `free` variables, and factorizing.
fn face_cost(whole: &SplitMatrix, free: usize) -> f64 {
    (whole.factored()).map_or(f64::INFINITY, |(rows, _)| {
        cost::face_factorization(rows.rows(), free)
    })
}

/// Has `system` factorize each face for which that costs less than `budget`, if its last is one of
/// them. Says whether that is a change.
fn factorize_faces(
    run: &Run<'_>,
    whole: &SplitMatrix,
    system: &mut ReducedSystem,
    budget: f64,
) -> bool {
    let free = system.free().len();
    let pays = |free: usize| face_cost(whole, free) < budget;
    // A few rows are better taken in by the Woodbury identity.
    if system.has_face() || cost::folding(whole) == 0.0 || !pays(free) {
        return false;
    }
    let most = (free..whole.size())
        .find(|&free| !pays(free + 1))
        .unwrap_or(whole.size());
    system.revise(|preconditioning| {
        preconditioning.factorize_faces(whole, free, most, run.memory_limit())
    })
}
