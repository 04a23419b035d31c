//! Minor iterations, each on the face of the box that the step has reached (Lin and Moré,
//! SIAM J. Optim. 9, 1999).

mod damped;

use damped::DampedStep;

use crate::curvature::{CurvatureModel, Quadratic};
use crate::linalg::{Adjustment, CgEnd, CgTarget, ConjugateGradients, FreeSet};
use crate::problem::Bounds;
use crate::run::{Form, Run};
use crate::steps::{NewtonParts, ProjectedSearch, ReducedSystem, Step};
use crate::{Error, vector};

/// The loosest relative residual of a Newton system, as in the paper.
const LOOSEST_FORCING: f64 = 0.1;

/// The tightest. The next iteration corrects what is left, from a fresh gradient.
const TIGHTEST_FORCING: f64 = 1e-6;

/// The residual need not fall below this fraction of what the stopping test asks.
const MARGIN: f64 = 0.1;

/// The most faces that one step visits.
const MOST_FACES: usize = 20;

/// The most iterations of the first solve, and about of all faces of a step. It doubles whenever a
/// solve uses it up, so that a poor preconditioner is noticed early, and a hard system is still
/// solved.
const FIRST_BUDGET: usize = 100;

/// After this many iterations, and at each doubling, a solve ends if more than the second fraction of
/// its step lies outside the bounds: accuracy on the wrong face is wasted.
const FIRST_LOOK: usize = 4;
const FAR_OUTSIDE: f64 = 0.25;

/// A step that the radius cut short goes on to the next face if bounds left it less than this fraction.
const UNUSED: f64 = 0.1;

/// A run struggles once it has this many more evaluations than iterations, with a complete
/// factorization and without.
const STRUGGLING: [usize; 2] = [4, 12];

/// Which variables on a bound the first face frees.
#[derive(Clone, Copy)]
pub(crate) enum Release<'a> {
    /// Those that the model does not push against it.
    BySlope,
    /// All but those that this point has on a bound, which stay held. No step is damped.
    Working(&'a [f64]),
}

/// How conjugate gradients on a face ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    Solved,
    /// Much of the step lay outside the bounds.
    LeftFace,
    /// At the radius.
    CutShort,
    Unfinished,
}

pub(crate) struct Faces {
    pub(crate) system: ReducedSystem,
    pub(crate) cg: ConjugateGradients,
    search: ProjectedSearch,
    damped: DampedStep,
    descent: Vec<f64>,
    /// The norm of the free gradient in the last iteration.
    last_norm: f64,
    /// The most iterations of a solve, and what this step has left of them.
    budget: usize,
    left: usize,
    /// How many faces all steps have visited.
    pub(crate) visited: usize,
    is_settled: bool,
    /// Whether a face has shown negative curvature, and whether that ends the step.
    pub(crate) is_concave: bool,
    pub(crate) stops_if_concave: bool,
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
            left: 0,
            visited: 0,
            is_settled: false,
            is_concave: false,
            stops_if_concave: false,
        }
    }

    /// Its linear algebra for the stopping test, if that is what the test would choose.
    pub(crate) fn lend<'a>(
        &'a mut self,
        curvature: &'a mut CurvatureModel,
    ) -> Option<NewtonParts<'a>> {
        let Self { system, cg, .. } = self;
        (system.is_natural() && curvature.form() == Form::Exact).then_some(NewtonParts {
            curvature,
            system,
            cg,
        })
    }

    /// Forgets how fast the gradient has been falling.
    pub(crate) fn begin(&mut self) {
        self.last_norm = 0.0;
        self.is_settled = false;
    }

    /// Whether Newton's method has taken over, so that a Cauchy step would add nothing.
    pub(crate) fn is_settled(&self) -> bool {
        self.is_settled
    }

    /// Extends a Cauchy step by Newton steps on the free variables, for as long as each puts more
    /// of them on their bounds (§5).
    pub(crate) fn improve(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        release: Release<'_>,
        radius: f64,
        step: &mut Step,
    ) {
        let is_by_slope = matches!(release, Release::BySlope);
        let has_new_face = self.select(model.bounds(), release, step, true);
        let target = CgTarget::new(self.forcing(model)).within(radius);
        self.is_settled = false;
        self.left = self.budget;
        for face in 0..MOST_FACES {
            if face > 0 {
                self.select(model.bounds(), release, step, false);
            }
            if !self.prepare(model, target.residual, step) {
                return;
            }
            let before = step.decrease;
            let ending = self.solve(model, target, step);
            if self.is_concave && self.stops_if_concave {
                return;
            }
            let stopped = self.search(
                model,
                is_by_slope && ending == Ending::CutShort,
                radius,
                step,
            );
            // A direction that pushes released variables back through their bounds may not descend.
            if face == 0 && is_by_slope && step.decrease == before {
                continue;
            }
            let is_same_face = face == 0 && stopped == 0 && !has_new_face;
            self.is_settled = ending == Ending::Solved && (is_same_face || self.is_newton(model));
            if stopped == 0
                || !self.may_go_on(release, ending, radius)
                || model.run.limit().is_some()
            {
                return;
            }
        }
    }

    /// Conjugate gradients on the prepared face, from the end of `step`.
    fn solve(&mut self, model: &mut Quadratic<'_, '_>, target: CgTarget, step: &Step) -> Ending {
        let mut iterations: usize = 0;
        let mut has_left = false;
        let mut leaves_face = |bounds: Bounds<'_>, free: &FreeSet, moves: &[f64]| {
            iterations += 1;
            has_left = iterations >= FIRST_LOOK
                && iterations.is_power_of_two()
                && is_far_outside(bounds, free, &step.target, moves);
            has_left
        };
        let target = target.at_most(self.budget);
        let outcome =
            (self.system).solve_until(model, &mut self.cg, &self.descent, target, &mut leaves_face);
        self.visited += 1;
        self.is_concave |= outcome.end == CgEnd::NegativeCurvature || self.system.is_indefinite();
        self.left = self.left.saturating_sub(outcome.iterations);
        if outcome.iterations == self.budget {
            self.budget = (2 * self.budget).min(FIRST_BUDGET + 4 * model.run.size());
        }
        match outcome.end {
            CgEnd::Converged => Ending::Solved,
            CgEnd::Boundary | CgEnd::NegativeCurvature => Ending::CutShort,
            CgEnd::Unfinished if has_left => Ending::LeftFace,
            CgEnd::Unfinished => Ending::Unfinished,
        }
    }

    /// The projected search along the face's step, or along a damped one if it `may_damp`.
    /// Returns the number of variables that it puts on a bound.
    fn search(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        may_damp: bool,
        radius: f64,
        step: &mut Step,
    ) -> usize {
        let wants_damping = may_damp && self.wants_damping(model.run);
        let Self {
            system, cg, search, ..
        } = self;
        if wants_damping {
            let direction = self
                .damped
                .improve(model, system, cg, &self.descent, radius);
            search.search(model, system, direction, step)
        } else {
            search.search_knowing(model, system, cg.step(), Some(cg.residual()), step)
        }
    }

    /// Whether a solved face is a step of Newton's method itself. A quadratic has nothing but its
    /// active set left to find, and the Cauchy step helps there.
    fn is_newton(&self, model: &Quadratic<'_, '_>) -> bool {
        self.system.is_complete() && !model.run.problem().has_constant_hessian()
    }

    /// Whether another face is worth a solve, after a search that has met bounds.
    fn may_go_on(&self, release: Release<'_>, ending: Ending, radius: f64) -> bool {
        let has_budget = matches!(release, Release::BySlope) && self.system.matrix().is_some();
        match ending {
            _ if has_budget && self.left == 0 => false,
            Ending::Solved | Ending::LeftFace => true,
            // Multigrid finds a body's rigid motions at once, and a long one may meet a bound early.
            Ending::CutShort => {
                has_budget && self.system.is_multigrid() && self.search.distance() < UNUSED * radius
            }
            Ending::Unfinished => false,
        }
    }

    /// Frees the variables that `step` leaves inside their bounds. The first face also has those on
    /// a bound that the model does not push against it: a long Cauchy step may have thrown them
    /// there, or their neighbours may be about to pull them off. Says whether the set has changed.
    fn select(
        &mut self,
        bounds: Bounds<'_>,
        release: Release<'_>,
        step: &Step,
        is_first: bool,
    ) -> bool {
        let Bounds { lower, upper } = bounds;
        // An inexact solve would leave variables without any slope just off their bounds.
        let is_exact = self.system.is_complete();
        let inside = |x: f64, lower: f64, upper: f64| (lower < x) & (x < upper);
        self.system.select_with(|free| match release {
            Release::Working(working) => free.select_by(
                [&step.target, working, lower, upper],
                |[x, working, lower, upper]| {
                    inside(working, lower, upper) & (inside(x, lower, upper) | is_first)
                },
            ),
            Release::BySlope => free.select_by(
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

    /// Whether a step that the radius cuts short is worth the solves of a damped one: only in a run
    /// that struggles, and sooner where they cost little.
    fn wants_damping(&self, run: &Run<'_>) -> bool {
        let surplus = run.stats().evaluations - run.stats().iterations.min(run.stats().evaluations);
        !run.problem().has_constant_hessian()
            && self.system.matrix().is_some()
            && surplus > STRUGGLING[usize::from(!self.system.is_complete())]
    }

    /// The residual at which to end: a fraction of the free gradient that falls as fast as the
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
