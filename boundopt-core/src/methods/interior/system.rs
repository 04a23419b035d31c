//! The primal-dual matrix `[H + E, Aᵀ; A, 0]`, with `E` diagonal, condensed and factorized.
//!
//! The slacks are eliminated, which leaves a matrix of the variables and the constraints. With
//! bounds alone it is `H + E`, and Cholesky's method both solves and tests it.

use std::ops::ControlFlow;

use super::barrier_problem::{BarrierProblem, Direction};
use crate::linalg::{
    Adjustment, Approximated, Cholesky, Envelope, FreeSet, Inertia, KktSystem, Restriction, Shift,
};
use crate::run::Run;
use crate::{Error, Preconditioner, vector};

/// The largest shift that is tried, as a multiple of the Hessian's row sums.
const MOST_SHIFT: f64 = 1e30;

/// A variable without curvature is shifted as if it had this fraction of the objective's unit.
const LEAST_CURVATURE: f64 = 1e-3;

/// Steps of refinement after the Woodbury identity, which cancels where the sparse part is small.
const WOODBURY_REFINEMENTS: usize = 2;

/// A factorization without reordering is taken up to these multiplications and entries for each
/// entry of the matrix.
const BAND_WORK: f64 = 20.0;
const BAND_FILL: usize = 3;

pub(super) struct System {
    factor: Factor,
    /// `E`, to be set before factorizing. An infinite entry holds its unknown.
    pub(super) diagonal: Vec<f64>,
    /// Room for a copy of `b`.
    pub(super) wanted: Vec<f64>,
    /// Whether the last factorization took in `H`.
    has_hessian: bool,
    /// The shift in the last convexified matrix, and the search for the next.
    pub(super) shift: f64,
    search: Shift,
    free: FreeSet,
    row_sums: Vec<f64>,
    work: [Vec<f64>; 2],
}

enum Factor {
    Diagonal,
    Banded(Envelope),
    Cholesky(Box<Cholesky>),
    Approximate(Box<Approximated>),
    Indefinite(Box<KktSystem>),
}

impl System {
    /// Analyses the matrix. `preconditioner` says how much of `H` it can take in.
    pub(super) fn new(
        run: &Run<'_>,
        problem: &BarrierProblem,
        preconditioner: Option<Preconditioner>,
    ) -> Result<Self, Error> {
        let limit = run.memory_limit();
        let is_plain = matches!(
            preconditioner,
            Some(Preconditioner::None | Preconditioner::Diagonal)
        );
        let factor = match problem.curvature.matrix().filter(|_| !is_plain) {
            matrix if problem.has_constraints() => Factor::Indefinite(Box::new(
                KktSystem::analyse(matrix, &problem.now.jacobian, |i| run.is_expected(i), limit)?,
            )),
            None => Factor::Diagonal,
            Some(matrix) if preconditioner == Some(Preconditioner::Cholesky) => {
                let entries = matrix.sparse().entries();
                let most = (BAND_FILL * entries).min(limit / size_of::<f64>());
                match Envelope::new(matrix.sparse(), BAND_WORK * entries as f64, most) {
                    Some(band) if matrix.factored().is_none() => Factor::Banded(band),
                    _ => Factor::Cholesky(Box::new(Cholesky::analyse(matrix, limit)?)),
                }
            }
            Some(matrix) => {
                Factor::Approximate(Box::new(Approximated::new(matrix, preconditioner, limit)?))
            }
        };
        let unknowns = problem.sizes.len();
        Ok(Self {
            factor,
            diagonal: vec![0.0; unknowns],
            wanted: Vec::new(),
            has_hessian: false,
            shift: 0.0,
            search: Shift::INERTIA,
            free: FreeSet::new(problem.variables),
            row_sums: Vec::new(),
            work: [vec![0.0; unknowns], Vec::new()],
        })
    }

    /// The multiplications of a factorization under general constraints.
    pub(super) fn multiplications(&self) -> Option<f64> {
        match &self.factor {
            Factor::Indefinite(factor) => Some(factor.multiplications()),
            _ => None,
        }
    }

    /// Factorizes the matrix, with `H` or without, and with minus `damping` times the squared
    /// units of the constraints in its zero block. `None` if that fails.
    pub(super) fn factorize(
        &mut self,
        run: &mut Run<'_>,
        problem: &BarrierProblem,
        has_hessian: bool,
        damping: f64,
    ) -> Option<Inertia> {
        let hessian = problem.curvature.matrix().filter(|_| has_hessian);
        self.has_hessian = hessian.is_some();
        let adjustment = Adjustment::default().plus_diagonal(&self.diagonal);
        let mut counted: usize = 0;
        let stop = || run.limit().is_some();
        if stop() {
            return None;
        }
        let inertia = match (&mut self.factor, hessian) {
            (Factor::Indefinite(system), _) => {
                let condensed = &mut self.work[0];
                condensed.copy_from_slice(&self.diagonal);
                for (entry, unit) in condensed[problem.variables..]
                    .iter_mut()
                    .zip(problem.units())
                {
                    *entry = entry.recip() + damping * unit * unit;
                }
                counted += 1;
                system.factorize(hessian, &problem.now.jacobian, condensed, &stop)
            }
            (Factor::Banded(band), Some(hessian)) => {
                counted += 1;
                (band.factorize_sum(hessian.sparse(), &self.diagonal, &stop)).then(Inertia::default)
            }
            (Factor::Cholesky(cholesky), Some(hessian)) => {
                self.free.select(|i| self.diagonal[i].is_finite());
                let free = Some(&self.free).filter(|free| free.len() < hessian.size());
                counted += 1;
                (cholesky.factorize(hessian, free, &adjustment)).then(Inertia::default)
            }
            (Factor::Approximate(parts), Some(hessian)) => {
                self.free.select(|i| self.diagonal[i].is_finite());
                parts.matrix.restrict(hessian, &self.free, &adjustment);
                counted += usize::from(parts.build(
                    Restriction {
                        whole: hessian,
                        free: &self.free,
                        adjustment: &adjustment,
                    },
                    true,
                    &stop,
                ));
                Some(Inertia::default())
            }
            _ => Some(Inertia::default()),
        };
        run.stats_mut().factorizations += counted;
        inertia
    }

    /// Factorizes with `H` and `E = Σ + shift · G`, for `G` the row sums of `|H|`. Says whether
    /// the inertia is right: no direction that the constraints allow fails to curve upwards.
    pub(super) fn factorize_shifted(
        &mut self,
        run: &mut Run<'_>,
        problem: &BarrierProblem,
        shift: f64,
    ) -> bool {
        self.diagonal.copy_from_slice(&problem.sigma);
        self.shift = shift;
        if let Some(hessian) = problem.curvature.matrix().filter(|_| shift > 0.0) {
            hessian.row_sums(&mut self.row_sums);
            for ((entry, sum), size) in
                (self.diagonal.iter_mut().zip(&self.row_sums)).zip(&problem.sizes)
            {
                *entry += shift * (sum + LEAST_CURVATURE * problem.scale / size / size);
            }
        }
        (self.factorize(run, problem, true, 0.0))
            .is_some_and(|inertia| inertia.negative + inertia.flat == 0)
    }

    /// After a factorization without a shift has had the wrong inertia, finds roughly the least
    /// shift that gives the right one. Says whether there is one.
    pub(super) fn convexify(&mut self, run: &mut Run<'_>, problem: &BarrierProblem) -> bool {
        let mut search = self.search;
        let is_found = search.search_until(|shift| {
            if shift > MOST_SHIFT || run.limit().is_some() {
                ControlFlow::Break(false)
            } else if self.factorize_shifted(run, problem, shift) {
                ControlFlow::Break(true)
            } else {
                ControlFlow::Continue(())
            }
        });
        self.search = search;
        is_found
    }

    /// Forgets the shifts of earlier iterations.
    pub(super) fn begin(&mut self) {
        self.shift = 0.0;
        self.search = Shift::INERTIA;
    }

    /// Replaces the right-hand side `(a, b)` in `direction` by the solution `(d, Δy)` of
    /// `(H + E) d − Aᵀ Δy = a` and `A d = b`. Returns the relative residual, where it is measured.
    pub(super) fn solve(
        &mut self,
        run: &mut Run<'_>,
        problem: &mut BarrierProblem,
        direction: &mut Direction,
    ) -> f64 {
        let Direction { primal, duals, .. } = direction;
        let [work, right] = &mut self.work;
        match &mut self.factor {
            Factor::Indefinite(system) => {
                let variables = problem.variables;
                work.copy_from_slice(primal);
                for (i, entry) in work.iter_mut().enumerate().skip(variables) {
                    *entry = duals[i - variables] + *entry / self.diagonal[i];
                }
                let residual = system.solve(work, &|| run.limit().is_some());
                primal[..variables].copy_from_slice(&work[..variables]);
                for (row, (i, dual)) in (variables..).zip(duals).enumerate() {
                    // Of two formulas for a slack's step, the one that does not magnify errors.
                    let is_stiff = self.diagonal[i] * problem.sizes[i].powi(2) > problem.scale;
                    primal[i] = match is_stiff {
                        true => (primal[i] + work[i]) / self.diagonal[i],
                        false => problem.now.jacobian.row_dot(row, work) - *dual,
                    };
                    *dual = -work[i];
                }
                return residual;
            }
            Factor::Banded(band) if self.has_hessian => band.solve(primal),
            Factor::Cholesky(cholesky) if self.has_hessian => {
                let is_split = (problem.curvature.matrix()).is_some_and(|h| h.factored().is_some());
                if is_split {
                    right.clone_from(primal);
                }
                cholesky.solve(primal);
                for _ in (0..WOODBURY_REFINEMENTS).filter(|_| is_split) {
                    (problem.curvature).product(run, &problem.now.point, primal, work);
                    for i in self.free.iter() {
                        work[i] = right[i] - work[i] - self.diagonal[i] * primal[i];
                    }
                    cholesky.solve(work);
                    vector::add_scaled(primal, 1.0, work);
                }
            }
            Factor::Approximate(parts) if self.has_hessian => {
                self.free.gather(primal, right);
                parts.solve(&self.free, right);
                primal.fill(0.0);
                self.free.scatter(right, primal);
            }
            _ => (primal.iter_mut().zip(&self.diagonal)).for_each(|(x, entry)| *x /= entry),
        }
        if vector::is_finite(primal) {
            0.0
        } else {
            f64::INFINITY
        }
    }
}
