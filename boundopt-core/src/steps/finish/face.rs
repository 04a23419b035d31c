//! The projected Newton step, solved accurately enough to be believed.

use super::scales::{Scales, metric};
use crate::curvature::Quadratic;
use crate::linalg::{Adjustment, CgEnd, CgTarget, ConjugateGradients, Energy, LinearSystem};
use crate::problem::Point;
use crate::run::Run;
use crate::steps::{ProjectedSearch, ReducedSystem, Step};
use crate::vector;

/// The most faces that one step visits.
const MOST_FACES: usize = 20;

/// A step that is still short after this many releases is releasing rounding errors.
const MOST_SHORT_FACES: usize = 2;

/// The fall of the residual that is enough where the preconditioner sees every direction; where the
/// step is too long to end the run anyway; and in any case.
const WITH_GOOD_PRECONDITIONER: f64 = 1e-2;
const FOR_A_LONG_STEP: f64 = 1e-4;
const IN_ANY_CASE: f64 = 1e-13;

/// Otherwise a stiff direction may hide a flat one, so the residual must fall to what moves of this
/// fraction of the variables' sizes make of it.
const UNHIDDEN: f64 = 1e-13;

/// A multiplier is in doubt if the step leaves less than this fraction of it.
const DOUBTFUL: f64 = 1e-2;
/// The most iterations, beyond this many for each unknown.
const SPARE_ITERATIONS: usize = 100;
const ITERATIONS_EACH: usize = 4;

/// How far the search for a step has got.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Found {
    /// The minimizer of the model within the bounds.
    Minimizer,
    /// A step that lowers the model.
    Descent,
    /// Nothing: the model does not curve upwards.
    Nothing,
}

/// How a step has gone on along a face.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
enum Advance {
    /// So little that no bound matters.
    Short,
    Whole,
    /// A bound has stopped it, and holds that variable from now on.
    Stopped,
}

pub(super) struct NewtonStep {
    pub(super) step: Step,
    /// How far it moves each variable.
    pub(super) moves: Vec<f64>,
    /// What rounding has left of a short step.
    pub(super) remainder: Vec<f64>,
    /// The most that this is of a variable's size, and the decrease of the model, before rounding.
    pub(super) largest_move: f64,
    pub(super) gain: f64,
    /// The direction of least curvature, once it has been asked for.
    pub(super) softest: Vec<f64>,
    search: ProjectedSearch,
    damping: Vec<f64>,
    /// Compact: the model's descent, and the preconditioner of a model without a matrix.
    descent: Vec<f64>,
    inverses: Vec<f64>,
    is_free: Vec<bool>,
}

impl NewtonStep {
    pub(super) fn new(size: usize) -> Self {
        let room = || Vec::with_capacity(size);
        Self {
            step: Step::new(size),
            moves: vec![0.0; size],
            remainder: vec![0.0; size],
            largest_move: 0.0,
            gain: 0.0,
            search: ProjectedSearch::new(size),
            softest: room(),
            damping: room(),
            descent: room(),
            inverses: room(),
            is_free: vec![false; size],
        }
    }

    /// Finds the step for the Hessian with its diagonal raised by the fraction `damping`.
    pub(super) fn find(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        system: &mut ReducedSystem,
        cg: &mut ConjugateGradients,
        scales: &Scales,
        damping: f64,
    ) -> Found {
        self.set_damping(model, scales, damping);
        self.step.clear(model.point);
        self.gain = 0.0;
        self.largest_move = 0.0;
        self.remainder.fill(0.0);
        self.free_those_inside(model);
        self.release(model);
        // No preconditioner has a scale for such a variable, so its slope could go unseen.
        let is_straight =
            |i: usize| self.is_free[i] && scales.curvatures[i] == 0.0 && self.step.slopes[i] != 0.0;
        if damping == 0.0 && (0..self.moves.len()).any(is_straight) {
            return Found::Nothing;
        }
        let mut found = Found::Descent;
        let mut short_faces: usize = 0;
        for face in 0..MOST_FACES {
            let end = self.solve(model, system, cg, scales);
            if end == CgEnd::NegativeCurvature && face == 0 {
                return Found::Nothing;
            }
            let advance = self.advance(model, system, cg, scales);
            short_faces = if advance == Advance::Short {
                short_faces + 1
            } else {
                0
            };
            if end != CgEnd::Converged {
                break;
            } else if advance != Advance::Stopped
                && (short_faces > MOST_SHORT_FACES || !self.release_after_moves(model, system))
            {
                found = Found::Minimizer;
                break;
            }
        }
        vector::subtract(&mut self.moves, &self.step.target, &model.point.x);
        found
    }

    /// A variable without curvature is damped as if its slope were to vanish over its own length.
    fn set_damping(&mut self, model: &Quadratic<'_, '_>, scales: &Scales, damping: f64) {
        self.damping.clear();
        if damping > 0.0 {
            let point = model.point;
            let length = |i: usize| metric(model.run, i, point.x[i], scales.sizes[i]);
            let steepest = vector::largest(point.x.len(), |i| point.gradient[i].abs() * length(i));
            self.damping.extend((0..point.x.len()).map(|i| {
                damping
                    * match scales.curvatures[i] + point.gradient[i].abs() / length(i) {
                        0.0 => steepest / length(i) / length(i),
                        own => own,
                    }
            }));
        }
    }

    fn adjustment(&self) -> Adjustment<'_> {
        match self.damping.is_empty() {
            true => Adjustment::default(),
            false => Adjustment::default().plus_diagonal(&self.damping),
        }
    }

    fn free_those_inside(&mut self, model: &Quadratic<'_, '_>) {
        let bounds = model.bounds();
        vector::assign(
            &mut self.is_free,
            [&self.step.target, bounds.lower, bounds.upper],
            |_, _, [x, lower, upper]| (lower < x) & (x < upper),
        );
    }

    /// Frees the variables that the model pulls off their bounds. Says whether there are any.
    fn release(&mut self, model: &Quadratic<'_, '_>) -> bool {
        let bounds = model.bounds();
        let mut has_released = false;
        for (i, (is_free, &slope)) in self.is_free.iter_mut().zip(&self.step.slopes).enumerate() {
            let is_pulled =
                !*is_free && slope != 0.0 && bounds.room(i, self.step.target[i], -slope) > 0.0;
            *is_free |= is_pulled;
            has_released |= is_pulled;
        }
        has_released
    }

    /// The same at the end of the step so far, where a stiff term may have turned a multiplier.
    fn release_after_moves(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        system: &ReducedSystem,
    ) -> bool {
        if system.free().len() == self.moves.len() {
            return false;
        }
        vector::subtract(&mut self.moves, &self.step.target, &model.point.x);
        vector::add_scaled(&mut self.moves, 1.0, &self.remainder);
        model.product(&self.moves, &mut self.step.slopes);
        vector::add_scaled(&mut self.step.slopes, 1.0, &model.point.gradient);
        for (slope, (damping, moved)) in
            (self.step.slopes.iter_mut()).zip(self.damping.iter().zip(&self.moves))
        {
            *slope += damping * moved;
        }
        self.release(model)
    }

    /// Whether the step all but removes the slope that holds some variable on its bound. The error of
    /// the model may then decide whether that variable stays.
    pub(super) fn has_doubtful_hold(&self, run: &Run<'_>, point: &Point) -> bool {
        (0..point.x.len()).any(|i| {
            !self.is_free[i]
                && self.step.slopes[i].abs() < DOUBTFUL * point.gradient[i].abs()
                && run.bounds().width(i) > 0.0
        })
    }

    /// Conjugate gradients on the free variables, from the end of the step so far.
    fn solve(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        system: &mut ReducedSystem,
        cg: &mut ConjugateGradients,
        scales: &Scales,
    ) -> CgEnd {
        system.select(|i| self.is_free[i]);
        system.prepare(model, &self.adjustment());
        system.free().gather(&self.step.slopes, &mut self.descent);
        vector::scale(&mut self.descent, -1.0);
        let x = &model.point.x;
        self.inverses.clear();
        let mut unit = 0.0;
        for i in system.free().iter() {
            let curvature = scales.curvatures[i];
            let mut inverse = curvature.recip();
            if system.matrix().is_none() && !system.is_guided() {
                inverse = scales.lengths[i].powi(2);
                self.inverses.push(inverse);
            }
            unit += if curvature > 0.0 {
                (curvature * scales.sizes[i]).powi(2) * inverse
            } else {
                0.0
            };
        }
        let is_good = system.is_factorized() || system.is_multigrid();
        let target =
            CgTarget::new(0.0).at_most(SPARE_ITERATIONS + ITERATIONS_EACH * self.descent.len());
        let is_free = &self.is_free;
        let mut is_enough = |energy: Energy, step: &[f64]| {
            let moves = (0..x.len())
                .filter(|&i| is_free[i])
                .zip(step.iter().copied());
            energy.has_fallen_to(IN_ANY_CASE)
                || (energy.has_fallen_to(WITH_GOOD_PRECONDITIONER)
                    && (is_good || energy.now <= UNHIDDEN.powi(2) * unit))
                || (energy.has_fallen_to(FOR_A_LONG_STEP)
                    && !Scales::is_short(scales.largest_move(x, moves)))
        };
        let mut scaled = Scaled {
            system,
            model,
            inverses: &self.inverses,
        };
        let outcome = cg.solve_until(&mut scaled, &self.descent, target, &mut is_enough);
        model.run.stats_mut().cg_iterations += outcome.iterations;
        if outcome.end == CgEnd::Unfinished && system.wants_build() && model.run.limit().is_none() {
            return self.solve(model, system, cg, scales);
        }
        outcome.end
    }

    /// Goes on along the face's step.
    fn advance(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        system: &mut ReducedSystem,
        cg: &ConjugateGradients,
        scales: &Scales,
    ) -> Advance {
        let x = &model.point.x;
        let ends = system.free().iter().zip(cg.step());
        let largest = scales.largest_move(
            x,
            ends.map(|(i, moved)| (i, self.step.target[i] - x[i] + moved)),
        );
        let is_short = Scales::is_short(largest);
        if !is_short {
            let before = self.step.decrease;
            self.search.search(model, system, cg.step(), &mut self.step);
            let bounds = model.bounds();
            let mut is_stopped = false;
            for (i, &moved) in system.free().iter().zip(cg.step()) {
                self.is_free[i] = moved == 0.0 || bounds.room(i, self.step.target[i], moved) > 0.0;
                is_stopped |= !self.is_free[i];
            }
            self.gain += self.step.decrease - before;
            self.largest_move =
                scales.largest_move(x, (0..x.len()).map(|i| (i, self.step.target[i] - x[i])));
            if is_stopped {
                return Advance::Stopped;
            } else if self.step.decrease > before {
                self.largest_move = self.largest_move.max(largest);
                return Advance::Whole;
            }
        }
        // The step is short, or rounding has hidden its decrease and the objective must judge it.
        let bounds = model.bounds();
        for (i, moved) in system.free().iter().zip(cg.step()) {
            let from = self.step.target[i];
            let wanted = self.remainder[i] + moved;
            let allowed = vector::clamp(wanted, bounds.lower[i] - from, bounds.upper[i] - from);
            self.step.target[i] = vector::clamp(from + wanted, bounds.lower[i], bounds.upper[i]);
            self.remainder[i] = allowed - (self.step.target[i] - from);
        }
        self.gain += 0.5 * vector::dot(&self.descent, cg.step());
        self.largest_move = self.largest_move.max(largest);
        if is_short {
            Advance::Short
        } else {
            Advance::Whole
        }
    }

    /// About the condition number of the scaled matrix, if `system` has factorized it completely.
    /// Leaves in `softest` the direction in which it curves least, by inverse iteration.
    pub(super) fn condition(&mut self, system: &mut ReducedSystem, scales: &Scales) -> f64 {
        self.softest.clear();
        if !system.is_complete() {
            return 1.0;
        }
        let root = |i: usize| scales.curvatures[i].sqrt();
        let mode = &mut self.descent;
        mode.clear();
        mode.extend(system.free().iter().map(|i| vector::scatter(i, 0)));
        let mut growth = 0.0;
        for _ in 0..2 {
            let largest = vector::max_norm(mode);
            (mode.iter_mut().zip(system.free().iter()))
                .for_each(|(entry, i)| *entry *= root(i) / largest);
            system.precondition(mode);
            self.softest.resize(self.moves.len(), 0.0);
            system.free().scatter(mode, &mut self.softest);
            (mode.iter_mut().zip(system.free().iter())).for_each(|(entry, i)| *entry *= root(i));
            growth = vector::max_norm(mode);
        }
        if system.is_factorized() {
            growth
        } else {
            f64::INFINITY
        }
    }

    /// Prepares `system` on the same variables, with this `damping`.
    pub(super) fn prepare(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        system: &mut ReducedSystem,
        scales: &Scales,
        damping: f64,
    ) {
        self.set_damping(model, scales, damping);
        system.prepare(model, &self.adjustment());
    }

    /// Moves `trial` by the preconditioner's guess at a step for its gradient.
    pub(super) fn correct(&mut self, system: &mut ReducedSystem, trial: &mut Point) {
        system.free().gather(&trial.gradient, &mut self.descent);
        system.precondition(&mut self.descent);
        for (i, moved) in system.free().iter().zip(&self.descent) {
            trial.x[i] -= moved;
        }
    }

    /// The largest move, beside the sizes, of the preconditioner's guess at a step for `gradient`.
    /// It falls where Newton's method converges, however little the objective shows of that.
    pub(super) fn natural_level(
        &mut self,
        system: &mut ReducedSystem,
        scales: &Scales,
        x: &[f64],
        gradient: &[f64],
    ) -> f64 {
        system.free().gather(gradient, &mut self.descent);
        precondition(system, &self.inverses, &mut self.descent);
        let moves = system.free().iter().zip(self.descent.iter().copied());
        scales.largest_move(x, moves.filter(|&(i, _)| scales.sizes[i] > 0.0))
    }
}

fn precondition(system: &mut ReducedSystem, inverses: &[f64], x: &mut [f64]) {
    system.precondition(x);
    if !inverses.is_empty() {
        vector::update(x, inverses, |x, inverse| x * inverse);
    }
}

/// The system, preconditioned by the variables' sizes if it has no matrix.
struct Scaled<'s, 'a, 'r> {
    system: &'s mut ReducedSystem,
    model: &'s mut Quadratic<'a, 'r>,
    inverses: &'s [f64],
}

impl LinearSystem for Scaled<'_, '_, '_> {
    fn product(&mut self, x: &[f64], product: &mut [f64]) {
        self.system.product(self.model, x, product);
    }

    fn precondition(&mut self, x: &mut [f64]) {
        precondition(self.system, self.inverses, x);
    }

    fn should_stop(&mut self, _: &[f64]) -> bool {
        self.system.wants_build() || self.model.run.limit().is_some()
    }
}
