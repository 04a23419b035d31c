//! Whether a step helps, also where the objective's values cannot tell.

use super::NewtonParts;
use super::face::NewtonStep;
use super::scales::Scales;
use crate::problem::Point;
use crate::run::Run;
use crate::vector;

/// No first try moves a variable by more than this multiple of its typical size.
const FURTHEST: f64 = 10.0;

/// The factor between tries, and how many there are.
const SHORTENING: f64 = 0.25;
const MOST_TRIES: usize = 10;

/// A step is doubled while the objective keeps this fraction of its slope, at most so many times.
const STILL_STEEP: f64 = 0.2;
const MOST_DOUBLINGS: usize = 12;

/// Where slopes and values are both rounding error, a step helps if it cuts the next to this fraction.
const CONTRACTION: f64 = 0.5;

/// A variable within this fraction of its size from a bound is tried there.
const ALL_BUT_ON: f64 = 1e-7;

/// It stays there at a cost that is rounding error, unless the optimality grows by this factor.
const SNAP_GROWTH: f64 = 16.0;

/// A variable is vanishing if it is below this fraction of its least size, and a step has moved it
/// by the second fraction of itself.
const SMALL: f64 = 0.1;
const VANISHING: f64 = 0.02;

/// The damping of the steps back into a valley, and how many of them there are at most.
const VALLEY_DAMPING: f64 = 0.1;
const MOST_CORRECTIONS: usize = 12;

/// They follow so many of a step's tries. They end once one gains less than the first fraction of
/// the distance in value from the point, or less than the second while the trial is still higher.
const VALLEY_TRIES: usize = 2;
const NO_GAIN: f64 = 1e-3;
const BRISK: f64 = 0.3;
/// A last step that leaves less than this fraction of itself to a bound goes all the way.
const LAST_BIT: f64 = 1e-2;

/// A step that has helped.
#[derive(Clone, Copy)]
pub(super) struct Helped {
    /// The multiple of the Newton step that it was.
    pub(super) length: f64,
    /// Whether the values show it.
    pub(super) is_measurable: bool,
}

pub(super) struct Search {
    pub(super) trial: Point,
    pub(super) spare: Point,
}

impl Search {
    pub(super) fn new(size: usize) -> Self {
        Self {
            trial: Point::zeros(size, 0),
            spare: Point {
                x: Vec::with_capacity(size),
                gradient: Vec::with_capacity(size),
                ..Point::default()
            },
        }
    }

    /// Moves `point` along the Newton step, if that helps. `system` is as the step left it.
    pub(super) fn along(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        newton: &mut NewtonStep,
        parts: &mut NewtonParts<'_>,
        scales: &Scales,
    ) -> Option<Helped> {
        let are_slopes_noise = scales.are_slopes_noise(run, point);
        let furthest = vector::largest(run.size(), |i| {
            newton.moves[i].abs() / run.typical_size(i, point.x[i])
        });
        let mut length = (FURTHEST / furthest).min(1.0);
        for tries in 0..MOST_TRIES {
            self.place(point, newton, length);
            if self.trial.x == point.x || run.limit().is_some() {
                break;
            }
            if let Some(by_slopes) = run.try_point(point, &mut self.trial) {
                let fall = point.value - self.trial.value;
                let is_hidden =
                    fall.abs() <= scales.value_noise || run.is_rounding(point, &self.trial);
                let helps = match (is_hidden, are_slopes_noise) {
                    (false, _) => fall > 0.0,
                    (true, false) => by_slopes > 0.0,
                    (true, true) => {
                        let before =
                            newton.natural_level(parts.system, scales, &point.x, &point.gradient);
                        newton.natural_level(parts.system, scales, &point.x, &self.trial.gradient)
                            < CONTRACTION * before
                    }
                };
                if helps {
                    std::mem::swap(point, &mut self.trial);
                    if !(is_hidden && are_slopes_noise) {
                        length = self.extend(run, point, &newton.moves, length);
                    }
                    return Some(Helped {
                        length,
                        is_measurable: !is_hidden,
                    });
                } else if is_hidden && are_slopes_noise {
                    break;
                } else if !is_hidden
                    && tries < VALLEY_TRIES
                    && self.regain_valley(run, point, newton, parts, scales)
                {
                    std::mem::swap(point, &mut self.trial);
                    return Some(Helped {
                        length,
                        is_measurable: true,
                    });
                }
            }
            length *= SHORTENING;
        }
        None
    }

    /// Takes a trial that is too high back down the stiff directions, and says whether it is then
    /// lower than `point`. A straight step leaves a curved valley long before the model fails along it.
    fn regain_valley(
        &mut self,
        run: &mut Run<'_>,
        point: &Point,
        newton: &mut NewtonStep,
        parts: &mut NewtonParts<'_>,
        scales: &Scales,
    ) -> bool {
        if parts.system.matrix().is_none() {
            return false;
        }
        let mut model = parts.curvature.at(run, point);
        newton.prepare(&mut model, parts.system, scales, VALLEY_DAMPING);
        let mut last_fall = f64::INFINITY;
        for _ in 0..MOST_CORRECTIONS {
            self.spare.copy_from(&self.trial);
            newton.correct(parts.system, &mut self.trial);
            if run.limit().is_some()
                || !run.evaluate(&mut self.trial)
                || self.trial.value >= self.spare.value
            {
                std::mem::swap(&mut self.trial, &mut self.spare);
                break;
            }
            let fall = self.spare.value - self.trial.value;
            let left = self.trial.value - point.value;
            if fall < NO_GAIN * left.abs()
                || (left > 0.0 && fall < BRISK * left)
                || fall > last_fall
            {
                break;
            }
            last_fall = fall;
        }
        self.trial.value < point.value - scales.value_noise
    }

    /// Whether the step from the end of Newton's is much the same as that. Rounding errors would not be.
    pub(super) fn is_step_steady(
        &mut self,
        run: &mut Run<'_>,
        point: &Point,
        newton: &mut NewtonStep,
        parts: &mut NewtonParts<'_>,
        scales: &Scales,
    ) -> bool {
        self.place(point, newton, 1.0);
        if self.trial.x == point.x || !run.evaluate(&mut self.trial) {
            return false;
        }
        let level = newton.natural_level(parts.system, scales, &point.x, &point.gradient);
        vector::add_scaled(&mut self.trial.gradient, -1.0, &point.gradient);
        newton.natural_level(parts.system, scales, &point.x, &self.trial.gradient)
            < CONTRACTION * level
    }

    fn place(&mut self, point: &Point, newton: &NewtonStep, length: f64) {
        vector::assign(
            &mut self.trial.x,
            [&point.x, &newton.moves, &newton.step.target],
            |_, _, [x, moved, target]| {
                if length == 1.0 {
                    target
                } else {
                    x + length * moved
                }
            },
        );
    }

    /// Doubles the step of `length` that has led from the trial to `point`, while that pays.
    fn extend(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        moves: &[f64],
        mut length: f64,
    ) -> f64 {
        let first = vector::dot(&self.trial.gradient, moves);
        let mut steep = STILL_STEEP * first;
        for _ in 0..MOST_DOUBLINGS {
            if vector::dot(&point.gradient, moves) >= steep || run.limit().is_some() {
                break;
            }
            vector::assign(&mut self.trial.x, [&point.x, moves], |_, _, [x, moved]| {
                x + length * moved
            });
            if !run.evaluate(&mut self.trial) || run.decrease(point, &self.trial) <= 0.0 {
                break;
            }
            // Twice a step undoes its stiff part, which must go before the flat part can be followed far.
            let slope = |point: &Point| run.bounds().optimality(&point.x, &point.gradient);
            if run.is_rounding(point, &self.trial)
                && slope(&self.trial) > SNAP_GROWTH * slope(point)
            {
                break;
            }
            std::mem::swap(point, &mut self.trial);
            length *= 2.0;
            steep = 0.0;
        }
        length
    }

    /// Takes a negligible step, unless it does harm. Says whether the point has moved.
    pub(super) fn take_last(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        newton: &NewtonStep,
    ) -> bool {
        let bounds = run.bounds();
        vector::assign(
            &mut self.trial.x,
            [&point.x, &newton.step.target, bounds.lower, bounds.upper],
            |_, _, [x, target, lower, upper]| {
                let ahead = if target < x { lower } else { upper };
                if (ahead - target).abs() <= LAST_BIT * (target - x).abs() {
                    ahead
                } else {
                    target
                }
            },
        );
        self.accept_if_no_worse(run, point, 1.0)
    }

    /// Puts variables exactly on the bounds that they all but touch, unless that does harm. Says whether the point
    /// has moved.
    pub(super) fn snap(&mut self, run: &mut Run<'_>, point: &mut Point) -> bool {
        let bounds = run.bounds();
        let vectors: [&[f64]; 5] = [
            &point.x,
            bounds.lower,
            bounds.upper,
            run.least_size(),
            run.problem().start(),
        ];
        vector::assign(
            &mut self.trial.x,
            vectors,
            |_, _, [x, lower, upper, least, start]| {
                let near =
                    ALL_BUT_ON * vector::larger(vector::smaller(x.abs(), (x - start).abs()), least);
                let nearer = if x - lower < upper - x { lower } else { upper };
                if (x - nearer).abs() <= near {
                    nearer
                } else {
                    x
                }
            },
        );
        self.accept_if_no_worse(run, point, SNAP_GROWTH)
    }

    /// Tries zero for the small variables that the last step, of these `moves`, has taken towards it.
    /// Newton's method never arrives at a flat minimum, and at zero no step is small beside the rest.
    pub(super) fn try_zeros(&mut self, run: &mut Run<'_>, point: &mut Point, moves: &[f64]) {
        vector::assign(
            &mut self.trial.x,
            [&point.x, moves, run.least_size()],
            |_, _, [x, moved, least]| {
                let is_vanishing =
                    (x.abs() <= SMALL * least) & (moved.abs() >= VANISHING * x.abs());
                if is_vanishing { 0.0 } else { x }
            },
        );
        self.accept_if_no_worse(run, point, 0.0);
    }

    /// Moves to the trial if it is lower, or if it is as low to within rounding and has an optimality
    /// of at most `growth` times the point's.
    fn accept_if_no_worse(&mut self, run: &mut Run<'_>, point: &mut Point, growth: f64) -> bool {
        let trial = &mut self.trial;
        if trial.x == point.x
            || run.iteration_limit().is_some()
            || !run.evaluate(trial)
            || trial.value > run.start_value()
        {
            return false;
        }
        let before = run.bounds().optimality(&point.x, &point.gradient);
        let after = run.bounds().optimality(&trial.x, &trial.gradient);
        let is_no_worse = run.tolerance().is_none_or(|tolerance| after <= tolerance)
            && (run.decrease(point, trial) > 0.0
                || (run.is_rounding(point, trial) && after <= growth * before));
        if is_no_worse {
            std::mem::swap(point, trial);
        }
        is_no_worse
    }
}
