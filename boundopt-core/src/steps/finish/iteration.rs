//! One iteration of the stopping test with bounds alone: Newton's step, and what comes of it.

use super::NewtonParts;
use super::face::{Found, NewtonStep};
use super::scales::{RESOLUTION, Scales, is_immaterial};
use super::search::{Helped, Search};
use crate::problem::Point;
use crate::run::Run;

/// The fractions by which the Hessian's diagonal is raised, in the order in which they are tried
/// (Marquardt, J. SIAM 11, 1963).
const DAMPINGS: [f64; 10] = [0.0, 1e-12, 1e-9, 1e-6, 1e-4, 1e-2, 1.0, 1e2, 1e5, 1e10];

/// The fraction of its least eigenvalue by which a Hessian may be wrong, or change over a step.
const KANTOROVICH: f64 = 0.02;

/// A step that had to be cut to less than this asks for more damping. One that moves the variables
/// by less than the second fraction of their sizes asks for none.
const CUT_SHORT: f64 = 0.05;
const TIMID: f64 = 1e-3;

/// A gain below this fraction of the objective is a million times less than its last place.
const INVISIBLE: f64 = 1e-22;

/// A singular point is no minimum if a variable has come there by growing this much, about `1/√ε`.
const RUN_OFF: f64 = 1e8;

/// The steps in a row that neither show in the values nor cut the Newton step or its gain to the
/// second fraction, after which no step counts as helping.
const MOST_IDLE: usize = 8;
const NEW_LOW: f64 = 0.9;
/// Then so many steps follow with this level of damping, to take out the stiff part of the slopes.
const MOST_SETTLINGS: usize = 4;
const SETTLING: usize = 3;

/// What an iteration has come to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    /// There is no slope, or none above the user's tolerance, so no step is needed.
    Level,
    Negligible,
    /// The point has moved.
    Helped,
    /// No step helps, and that is no wonder: the slopes are rounding error, or Newton's step is short.
    AtRest,
    Stuck,
}

/// What the iterations so far have been like.
pub(super) struct History {
    /// The steps that have shown in the values.
    pub(super) measurable: usize,
    /// The damping with which the next begins, and the longest that it may be beside the sizes.
    level: usize,
    farthest: f64,
    idle: usize,
    /// The moves away from a pole, and onto the floor of a valley.
    poles: usize,
    settlings: usize,
    least_move: f64,
    least_gain: f64,
}

pub(super) struct Iteration<'a, 'r> {
    pub(super) run: &'a mut Run<'r>,
    pub(super) point: &'a mut Point,
    pub(super) parts: NewtonParts<'a>,
    pub(super) scales: &'a mut Scales,
    pub(super) newton: &'a mut NewtonStep,
    pub(super) search: &'a mut Search,
    pub(super) history: &'a mut History,
}

impl Iteration<'_, '_> {
    /// Applies the test, and takes a step if it fails.
    pub(super) fn advance(&mut self) -> Outcome {
        self.parts.curvature.update(self.run, self.point);
        (self.scales).measure(&mut self.parts.curvature.at(self.run, self.point));
        if self.history.level > 0 && self.goes_on_damped() {
            return Outcome::Helped;
        }
        let Some((level, found)) = self.find_from(0) else {
            return Outcome::Stuck;
        };
        let is_solved = level == 0 && found == Found::Minimizer;
        let is_short =
            is_solved && Scales::is_short(self.newton.largest_move) && self.is_step_trustworthy();
        if is_short && self.is_step_negligible() {
            return self.unless_beside_pole(Outcome::Negligible);
        }
        let are_slopes_noise = self.measure_noise();
        if self.run.iteration_limit().is_some()
            || (self.newton.largest_move > self.history.farthest && !are_slopes_noise)
        {
            return Outcome::Stuck;
        }
        if self.is_degenerate(level) {
            return match self.probes(level, false) {
                true => Outcome::Helped,
                false => self.unless_beside_pole(Outcome::AtRest),
            };
        }
        if self.steps(level) {
            return Outcome::Helped;
        }
        if self.history.is_weary() && !are_slopes_noise && self.settles(level) {
            return Outcome::Helped;
        }
        let is_singular = !is_short && self.is_singular(level);
        if self.probes(level, is_singular) {
            Outcome::Helped
        } else if is_short || self.is_at_rest(level, found, is_singular, are_slopes_noise) {
            self.unless_beside_pole(Outcome::AtRest)
        } else if self.steps_from(level + 1) {
            Outcome::Helped
        } else {
            Outcome::Stuck
        }
    }

    /// Whether the exact Hessian is indefinite where neither a step nor the slopes promise anything, as all
    /// round a minimum of higher order. Newton's method never settles there, and the search for a saddle judges.
    fn is_degenerate(&self, level: usize) -> bool {
        level >= SETTLING
            && self.parts.curvature.accuracy() <= DAMPINGS[1]
            && self.newton.gain <= f64::EPSILON * self.point.value.abs()
            && self.scales.hides_nothing(self.run, self.point)
            && !self.has_run_off()
    }

    /// Whether a short step is not worth another iteration.
    fn is_step_negligible(&self) -> bool {
        let NewtonStep {
            largest_move, gain, ..
        } = *self.newton;
        let is_model_exact =
            self.run.problem().has_constant_hessian() && self.run.last_hessian().is_some();
        self.scales
            .is_negligible(self.run, self.point, largest_move, gain)
            && (is_model_exact
                || largest_move <= RESOLUTION
                || !self.newton.has_doubtful_hold(self.run, self.point))
    }

    /// `outcome`, unless the point is beside a pole. Slopes that are rounding error tell nothing of that.
    fn unless_beside_pole(&mut self, outcome: Outcome) -> Outcome {
        if self.run.problem().has_constant_hessian()
            || (self.newton.largest_move <= RESOLUTION || outcome == Outcome::AtRest)
                && self.scales.hides_nothing(self.run, self.point)
            || !self.search.leaves_pole(self.run, self.point, self.scales)
        {
            return outcome;
        }
        self.history.poles += 1;
        if self.history.poles > MOST_IDLE || self.run.iteration_limit().is_some() {
            Outcome::Stuck
        } else {
            Outcome::Helped
        }
    }

    /// Whether the Hessian may be singular to within its accuracy, as far as `level` and a
    /// factorization tell. Leaves the direction of least curvature, if it finds one.
    fn is_singular(&mut self, level: usize) -> bool {
        // A search may have left the system damped.
        self.newton.prepare(
            &mut self.parts.curvature.at(self.run, self.point),
            self.parts.system,
            self.scales,
            DAMPINGS[level],
        );
        let condition = self.newton.condition(self.parts.system, self.scales);
        level > 0
            || !self.parts.system.is_complete()
            || condition * self.parts.curvature.accuracy() > KANTOROVICH
    }

    /// Whether it is no wonder that a step which is not short has not helped.
    fn is_at_rest(
        &mut self,
        level: usize,
        found: Found,
        is_singular: bool,
        are_slopes_noise: bool,
    ) -> bool {
        if is_singular && self.has_run_off() {
            return false;
        }
        let are_slopes_noise = are_slopes_noise && !(is_singular && self.has_unseen_slope());
        let NewtonStep {
            moves,
            softest,
            largest_move,
            ..
        } = &*self.newton;
        let is_still = level <= 1
            && found == Found::Minimizer
            && (*largest_move == 0.0 || (are_slopes_noise && self.is_flat_part_level()));
        // A long step of a regular matrix is no rounding error.
        let may_be_noise = is_singular
            || self.history.is_weary()
            || *largest_move <= TIMID
            || self.newton.gain <= INVISIBLE * self.point.value.abs();
        let flattest = if is_singular && !softest.is_empty() {
            softest
        } else {
            moves
        };
        let gain = self.newton.gain;
        let gains_nothing = is_immaterial(gain, self.point.value.abs())
            || gain <= f64::EPSILON * self.run.cold_value().abs();
        is_still
            || (may_be_noise && are_slopes_noise && self.scales.hides_nothing(self.run, self.point))
            || (gains_nothing
                && (self.search).is_between_walls(self.run, self.point, flattest, self.scales))
    }

    /// Whether a short step of a factorized matrix shows that no slope along its flat directions matters.
    /// They curve by no more than the least damping, so such a slope would have made the step long.
    fn is_flat_part_level(&self) -> bool {
        let size = |i: usize| self.run.typical_size(i, self.point.x[i]);
        let energies = (self.scales.curvatures.iter().enumerate())
            .map(|(i, curvature)| curvature * size(i) * size(i));
        let moved = self.newton.largest_move;
        self.parts.system.is_complete()
            && self.parts.curvature.accuracy() <= DAMPINGS[1]
            && Scales::is_short(moved)
            && is_immaterial(
                DAMPINGS[1] * moved * energies.sum::<f64>(),
                self.point.value.abs(),
            )
    }

    /// Whether there is a real slope along a direction that curves too little for differences to show.
    fn has_unseen_slope(&mut self) -> bool {
        self.parts.curvature.accuracy() > DAMPINGS[1]
            && self.parts.system.is_complete()
            && !self.scales.is_zero(self.run, self.point)
            && (self.search).is_step_steady(
                self.run,
                self.point,
                self.newton,
                &mut self.parts,
                self.scales,
            )
    }

    /// Whether a variable has grown so far that what is flat may be a valley's end, lost in rounding.
    fn has_run_off(&self) -> bool {
        let has_run_off = |(i, &x): (usize, &f64)| self.run.has_drifted(i, x, RUN_OFF);
        !self.run.problem().has_constant_hessian()
            && self.point.x.iter().enumerate().any(has_run_off)
            && !self.scales.is_zero(self.run, self.point)
    }

    /// Far from a solution, tries the damping that served last. That says nothing of convergence.
    fn goes_on_damped(&mut self) -> bool {
        self.run.iteration_limit().is_none()
            && !self.measure_noise()
            && (self.find_from(self.history.level)).is_some_and(|(level, _)| {
                !Scales::is_short(self.newton.largest_move) && self.steps(level)
            })
    }

    /// Finds the step for the least damping from `first` on under which the model is convex.
    fn find_from(&mut self, first: usize) -> Option<(usize, Found)> {
        let NewtonParts {
            curvature,
            system,
            cg,
        } = &mut self.parts;
        let mut model = curvature.at(self.run, self.point);
        // A damping below the error of a difference mends nothing.
        let error = if model.curvature.matrix().is_none() {
            model.curvature.accuracy()
        } else {
            0.0
        };
        (first..DAMPINGS.len())
            .filter(|&level| level == 0 || DAMPINGS[level] > error)
            .map(|level| {
                (
                    level,
                    (self.newton).find(&mut model, system, cg, self.scales, DAMPINGS[level]),
                )
            })
            .find(|&(_, found)| found != Found::Nothing)
    }

    /// Whether the slopes are rounding error.
    fn measure_noise(&mut self) -> bool {
        (self.scales).measure_noise(&mut self.parts.curvature.at(self.run, self.point));
        self.scales.are_slopes_noise(self.run, self.point)
    }

    /// Whether a short step shows that a solution is near. It does not if the step itself, or
    /// rounding, changes the Hessian by as much as its least eigenvalue (Kantorovich's condition).
    fn is_step_trustworthy(&mut self) -> bool {
        let is_quadratic = self.run.problem().has_constant_hessian();
        let change = self.parts.curvature.accuracy()
            + if is_quadratic {
                0.0
            } else {
                self.newton.largest_move
            };
        change * self.newton.condition(self.parts.system, self.scales) <= KANTOROVICH
            || self.scales.is_zero(self.run, self.point)
    }

    /// Moves along the step that was found for this `level` of damping, if that helps.
    fn steps(&mut self, level: usize) -> bool {
        let helped = (!self.history.is_weary()).then(|| {
            (self.search).along(
                self.run,
                self.point,
                self.newton,
                &mut self.parts,
                self.scales,
            )
        });
        (helped.flatten())
            .map(|helped| self.history.note(level, helped, self.newton))
            .is_some()
    }

    /// After a crawl that the values do not show, takes a damped step onto the floor of the valley.
    fn settles(&mut self, level: usize) -> bool {
        self.history.settlings += 1;
        self.history.settlings <= MOST_SETTLINGS
            && self.find_from(level.max(SETTLING)).is_some()
            && (self.search)
                .along(
                    self.run,
                    self.point,
                    self.newton,
                    &mut self.parts,
                    self.scales,
                )
                .is_some()
    }

    /// The same as [`steps`](Self::steps) for ever more damping, from `first` on.
    fn steps_from(&mut self, mut first: usize) -> bool {
        while !self.history.is_weary()
            && self.run.limit().is_none()
            && let Some((level, _)) = self.find_from(first)
        {
            if self.steps(level) {
                return true;
            }
            first = level + 1;
        }
        false
    }

    /// Looks for lower values along the step, whose length and sign may be rounding error. The least
    /// damped step points along whatever is flat, unless it is too short to point anywhere.
    fn probes(&mut self, level: usize, may_be_singular: bool) -> bool {
        let NewtonStep {
            moves,
            remainder,
            softest,
            ..
        } = &*self.newton;
        let along_step = |i: usize| moves[i] + remainder[i];
        let noise = self.scales.value_noise;
        let is_lower = (self.search).probe(self.run, self.point, along_step, noise)
            || (may_be_singular
                && !softest.is_empty()
                && (self.search).probe(self.run, self.point, |i| softest[i], noise));
        if is_lower {
            self.history.note(
                level,
                Helped {
                    length: 1.0,
                    is_measurable: true,
                },
                self.newton,
            );
        }
        is_lower
    }
}

impl History {
    /// Before a first step that may move the variables by this multiple of their sizes.
    pub(super) fn new(farthest: f64) -> Self {
        Self {
            measurable: 0,
            level: 0,
            farthest,
            idle: 0,
            poles: 0,
            settlings: 0,
            least_move: f64::INFINITY,
            least_gain: f64::INFINITY,
        }
    }

    /// Has no further step count as helping, unless it shows in the values.
    pub(super) fn lose_patience(&mut self) {
        self.idle = MOST_IDLE;
    }

    fn is_weary(&self) -> bool {
        self.idle >= MOST_IDLE
    }

    fn note(&mut self, level: usize, helped: Helped, newton: &NewtonStep) {
        self.level = match helped.length {
            ..CUT_SHORT => (level + 1).min(DAMPINGS.len() - 1),
            _ if newton.largest_move <= TIMID => 0,
            1.0.. => level.saturating_sub(1),
            _ => level,
        };
        let is_new_low = newton.largest_move < NEW_LOW * self.least_move
            || newton.gain < NEW_LOW * self.least_gain;
        self.least_move = self.least_move.min(newton.largest_move);
        self.least_gain = self.least_gain.min(newton.gain);
        self.measurable += usize::from(helped.is_measurable);
        self.idle = if helped.is_measurable || is_new_low {
            0
        } else {
            self.idle + 1
        };
        self.farthest = f64::INFINITY;
    }
}
