//! Minor iterations, each on the face of the box that the step has reached (Lin and Moré,
//! SIAM J. Optim. 9, 1999).

use crate::driver::{Bounds, Run};
use crate::linalg::{Adjustment, CgEnd, CgTarget, ConjugateGradients, FreeSet};
use crate::parts::{CurvatureModel, DampedStep, ProjectedSearch, Quadratic, ReducedSystem, Step};
use crate::{Error, vector};

/// The loosest relative residual of a Newton system, as in the paper.
const LOOSEST_FORCING: f64 = 0.1;

/// The tightest. The next iteration corrects what is left, from a fresh gradient.
const TIGHTEST_FORCING: f64 = 1e-6;

/// The residual need not fall below this share of what the stopping test asks.
const MARGIN: f64 = 0.1;

/// The most faces that one step visits.
const MOST_FACES: usize = 20;

/// The most iterations of the first solve, and about of all faces of a step. It doubles whenever a solve uses it up, so that a poor
/// preconditioner is noticed early, and a hard system is still solved.
const FIRST_BUDGET: usize = 100;

/// After this many iterations, and at each doubling, a solve ends if more than the second share of
/// its step lies outside the bounds: accuracy on the wrong face is wasted.
const FIRST_LOOK: usize = 4;
const FAR_OUTSIDE: f64 = 0.25;

/// A step that the radius cut short goes on to the next face if bounds left it less than this share.
const UNUSED: f64 = 0.1;

/// A run struggles once it has this many more evaluations than iterations, with a complete
/// factorization and without.
const STRUGGLING: [usize; 2] = [4, 12];

pub(crate) struct Faces {
    pub(crate) system: ReducedSystem,
    pub(crate) cg: ConjugateGradients,
    search: ProjectedSearch,
    damped: DampedStep,
    descent: Vec<f64>,
    /// The norm of the free gradient in the last iteration.
    last_norm: f64,
    budget: usize,
    /// How many faces all steps have visited.
    pub(crate) visited: usize,
    is_settled: bool,
}

impl Faces {
    pub(crate) fn new(run: &Run<'_>, curvature: &CurvatureModel) -> Result<Self, Error> {
        Ok(Self::on(run, ReducedSystem::new(run, curvature)?))
    }

    pub(crate) fn on(run: &Run<'_>, system: ReducedSystem) -> Self {
        Self {
            system,
            cg: ConjugateGradients::new(run.size()),
            search: ProjectedSearch::new(run.size()),
            descent: Vec::with_capacity(run.size()),
            damped: DampedStep::new(if run.problem().has_constant_hessian() {
                0
            } else {
                run.size()
            }),
            last_norm: 0.0,
            budget: FIRST_BUDGET,
            visited: 0,
            is_settled: false,
        }
    }

    /// Forgets how fast the gradient has been falling.
    pub(crate) fn begin(&mut self) {
        (self.last_norm, self.is_settled) = (0.0, false);
    }

    /// Whether Newton's method has taken over, so that a Cauchy step would add nothing.
    pub(crate) fn is_settled(&self) -> bool {
        self.is_settled
    }

    /// Extends a Cauchy step by Newton steps on the free variables, for as long as each puts more
    /// of them on their bounds (§5).
    pub(crate) fn improve(&mut self, model: &mut Quadratic<'_, '_>, radius: f64, step: &mut Step) {
        self.improve_from(model, None, radius, step);
    }

    /// The same, holding the variables that a `working` point has on a bound, and at first no others.
    /// No step is damped.
    pub(crate) fn improve_from(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        working: Option<&[f64]>,
        radius: f64,
        step: &mut Step,
    ) {
        let mut residual: Option<f64> = None;
        self.is_settled = false;
        let mut left = self.budget;
        let is_newton = working.is_none() && self.system.matrix().is_some();
        for face in 0..MOST_FACES {
            let has_changed = self.select(model.bounds(), working, step, face == 0);
            let residual = *residual.get_or_insert_with(|| self.forcing(model));
            if !self.prepare(model, residual, step) {
                return;
            }
            let target = CgTarget::new(residual).within(radius).at_most(self.budget);
            let mut iterations: usize = 0;
            let mut has_left = false;
            let mut leaves_face = |bounds: Bounds<'_>, free: &FreeSet, moves: &[f64]| {
                iterations += 1;
                has_left = iterations >= FIRST_LOOK
                    && iterations.is_power_of_two()
                    && is_far_outside(bounds, free, &step.target, moves);
                has_left
            };
            let outcome = self.system.solve_until(
                model,
                &mut self.cg,
                (&self.descent, target),
                &mut leaves_face,
            );
            (self.visited, left) = (self.visited + 1, left.saturating_sub(outcome.iterations));
            if outcome.iterations == self.budget {
                self.budget = (2 * self.budget).min(FIRST_BUDGET + 4 * model.run.size());
            }
            let is_cut_short = matches!(outcome.end, CgEnd::Boundary | CgEnd::NegativeCurvature);
            let direction = if is_cut_short && working.is_none() && self.wants_damping(model.run) {
                let parts = (&mut self.system, &mut self.cg);
                (
                    self.damped.improve(model, parts, &self.descent, radius),
                    None,
                )
            } else {
                (self.cg.step(), Some(self.cg.residual()))
            };
            let before = step.decrease;
            let stopped = self
                .search
                .search_knowing(model, &mut self.system, direction, step);
            // A direction that pushes released variables back through their bounds may not descend.
            if face == 0 && working.is_none() && step.decrease == before {
                continue;
            }
            // A quadratic has nothing but its active set left to find, and the Cauchy step helps there.
            let is_nonlinear =
                self.system.is_complete() && !model.run.problem().has_constant_hessian();
            let is_same_face = face == 0 && stopped == 0 && !has_changed;
            self.is_settled = outcome.end == CgEnd::Converged && (is_nonlinear || is_same_face);
            // A long step along a flat direction may meet a bound at once, and so leave the region
            // almost unused.
            let has_room = is_newton
                && is_cut_short
                && stopped > 0
                && self.search.distance() < UNUSED * radius;
            let is_solved = outcome.end == CgEnd::Converged || has_left;
            if (is_newton && left == 0) || !(has_room || (is_solved && stopped > 0)) {
                return;
            }
        }
    }

    /// Frees the variables that `step` leaves inside their bounds. The first face also has those on
    /// a bound that the model does not push against it: a long Cauchy step may have thrown them
    /// there, or their neighbours may be about to pull them off. Says whether the set has changed.
    fn select(
        &mut self,
        Bounds { lower, upper }: Bounds<'_>,
        working: Option<&[f64]>,
        step: &Step,
        is_first: bool,
    ) -> bool {
        // An inexact solve would leave variables without any slope just off their bounds.
        let is_exact = self.system.is_complete();
        let inside = |x: f64, lower: f64, upper: f64| (lower < x) & (x < upper);
        self.system.select_with(|free| match working {
            Some(working) => free.select_by(
                [&step.target, working, lower, upper],
                |[x, working, lower, upper]| {
                    inside(working, lower, upper) & (inside(x, lower, upper) | is_first)
                },
            ),
            None => free.select_by(
                [&step.target, &step.slopes, lower, upper],
                |[x, slope, lower, upper]| {
                    let is_loose = (((x < upper) & (slope <= 0.0))
                        | ((lower < x) & (slope >= 0.0)))
                        & ((slope != 0.0) | is_exact);
                    inside(x, lower, upper) | (is_first & is_loose)
                },
            ),
        })
    }

    /// Overwrites `end` with the end of `step` plus one Newton step on the variables that
    /// `working` has inside their bounds, which that step may leave.
    pub(crate) fn ignore_bounds(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        working: &[f64],
        radius: f64,
        step: &Step,
        end: &mut [f64],
    ) {
        let bounds = model.bounds();
        self.system.select(|i| bounds.is_inside(i, working[i]));
        let residual = self.forcing(model);
        end.copy_from_slice(&step.target);
        if self.prepare(model, residual, step) {
            let target = CgTarget::new(residual).within(radius);
            (self.system).solve(model, &mut self.cg, &self.descent, target);
            for (index, moved) in self.system.free().iter().zip(self.cg.step()) {
                end[index] += moved;
            }
        }
    }

    /// Sets up the Newton system of the selected face, and says whether its slopes are above
    /// `residual`, so that there is one.
    fn prepare(&mut self, model: &mut Quadratic<'_, '_>, residual: f64, step: &Step) -> bool {
        self.system.free().gather(&step.slopes, &mut self.descent);
        if vector::norm(&self.descent) <= residual {
            return false;
        }
        vector::scale(&mut self.descent, -1.0);
        self.system.prepare(model, &Adjustment::default());
        true
    }

    /// Whether a step that the radius cuts short is worth the solves of a damped one: just in a run
    /// that struggles, and sooner where they cost little.
    fn wants_damping(&self, run: &Run<'_>) -> bool {
        let surplus = run.stats().evaluations - run.stats().iterations.min(run.stats().evaluations);
        !run.problem().has_constant_hessian()
            && self.system.matrix().is_some()
            && surplus > STRUGGLING[usize::from(!self.system.is_complete())]
    }

    /// The residual at which to end: a share of the free gradient that falls as fast as the
    /// gradient itself has (Eisenstat and Walker's second choice).
    fn forcing(&mut self, model: &Quadratic<'_, '_>) -> f64 {
        (self.system.free()).gather(&model.point.gradient, &mut self.descent);
        let norm = vector::norm(&self.descent);
        let fall = norm / std::mem::replace(&mut self.last_norm, norm);
        let enough = MARGIN * model.run.target_slope() / vector::max_norm(&self.descent);
        norm * vector::clamp(enough.max(fall * fall), TIGHTEST_FORCING, LOOSEST_FORCING)
    }
}

/// Whether projecting `from + moves` onto the bounds would cut off much of the compact `moves`.
fn is_far_outside(bounds: Bounds<'_>, free: &FreeSet, from: &[f64], moves: &[f64]) -> bool {
    let beyond =
        |(i, &moved): (usize, &f64)| (moved.abs() - bounds.room(i, from[i], moved)).max(0.0);
    let squares: f64 = free
        .iter()
        .zip(moves)
        .map(|entry| beyond(entry).powi(2))
        .sum();
    squares.sqrt() > FAR_OUTSIDE * vector::norm(moves)
}
