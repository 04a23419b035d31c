//! Looking further afield, where derivatives say nothing: they are rounding error, or zero.

use super::pole::overshoots;
use super::scales::{Scales, free_slope, metric};
use super::search::Search;
use crate::problem::Point;
use crate::run::{Run, VALUE_NOISE};
use crate::vector;

/// The fractions of the variables' sizes by which a probe moves them.
const LENGTHS: [f64; 5] = [1e-6, 1e-4, 1e-2, 0.1, 1.0];

/// The multiple of their sizes by which a level line is followed.
const FAR: f64 = 2.0;

/// A rise that grows by this factor from one length to the next is a wall, which no probe crosses.
const WALL: f64 = 8.0;

/// A slope is also rounding error below this fraction of what a move by the second fraction of the
/// variables' sizes, either way, does to it. That is so at the floor of a flat minimum.
const BESIDE_WALLS: f64 = 1e-7;
const WIDE: f64 = 1e-2;

/// The most variables that are tried for a plateau.
const MOST_SUSPECTS: usize = 8;

impl Search {
    /// Moves `point` to where the objective is lower by more than `noise`, if there is such a place
    /// either way along `direction`.
    pub(super) fn probe(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        direction: impl Fn(usize) -> f64,
        noise: f64,
    ) -> bool {
        let unit = unit_length(run, point, &direction);
        for sign in [1.0, -1.0] {
            let mut lowest = (point.value - noise, 0.0);
            let mut rise = f64::INFINITY;
            for length in LENGTHS.map(|length| sign * length * unit) {
                if !self.place_along(point, &direction, length)
                    || run.limit().is_some()
                    || !run.evaluate_value(&mut self.trial)
                {
                    break;
                }
                let change = self.trial.value - point.value;
                if self.trial.value < lowest.0 && !run.is_rounding(point, &self.trial) {
                    lowest = (self.trial.value, length);
                } else if change > WALL * rise {
                    break;
                }
                rise = if change > noise {
                    change
                } else {
                    f64::INFINITY
                };
            }
            if lowest.1 != 0.0
                && self.place_along(point, &direction, lowest.1)
                && run.evaluate(&mut self.trial)
            {
                std::mem::swap(point, &mut self.trial);
                return true;
            }
        }
        false
    }

    /// Moves `point` to a lower one inside the bounds, along the variables that have no slope.
    pub(super) fn leaves_flat_start(&mut self, run: &mut Run<'_>, point: &mut Point) -> bool {
        let mut inwards = std::mem::take(&mut self.spare.x);
        inwards.clear();
        inwards.extend(
            point
                .x
                .iter()
                .zip(&point.gradient)
                .enumerate()
                .map(|(i, (&x, &slope))| {
                    let length = metric(run, i, x, 0.0).min(run.bounds().width(i))
                        * vector::scatter(i, 0).abs();
                    let length = if run.bounds().room(i, x, 1.0) > 0.0 {
                        length
                    } else {
                        -length
                    };
                    if slope == 0.0 { length } else { 0.0 }
                }),
        );
        let is_lower = self.probe(run, point, |i| inwards[i], VALUE_NOISE * point.value.abs());
        self.spare.x = inwards;
        is_lower
    }

    /// The point far along `sign` times `direction`, if the objective is no higher there beyond `noise`.
    /// One sign takes some variable through zero.
    pub(super) fn level_with(
        &mut self,
        run: &mut Run<'_>,
        point: &Point,
        direction: &[f64],
        sign: f64,
        noise: f64,
    ) -> Option<Point> {
        let relative = |i: usize| direction[i].abs() / metric(run, i, point.x[i], point.x[i].abs());
        let length = sign * FAR / vector::largest(direction.len(), relative);
        let is_level = self.place_along(point, |i| direction[i], length)
            && run.limit().is_none()
            && run.evaluate(&mut self.trial)
            && self.trial.value <= point.value + noise;
        is_level.then(|| self.trial.clone())
    }

    /// Moves `point` away from a pole, if it is beside one.
    pub(super) fn leaves_pole(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        scales: &Scales,
    ) -> bool {
        let is_pole =
            overshoots(run, point, &point.gradient, &scales.curvatures).any(|(i, end)| {
                vector::copy(&mut self.trial.x, &point.x);
                self.trial.x[i] = end;
                run.evaluate(&mut self.trial) && self.trial.gradient[i] / point.gradient[i] > -1.0
            });
        if is_pole {
            std::mem::swap(point, &mut self.trial);
        }
        is_pole
    }

    /// Whether `point` lies on the floor of a flat minimum: each slope is rounding error by its noise
    /// or beside what it is a little way off, either way along `direction`, where the objective rises.
    pub(super) fn is_between_walls(
        &mut self,
        run: &mut Run<'_>,
        point: &Point,
        direction: &[f64],
        scales: &Scales,
    ) -> bool {
        let unit = unit_length(run, point, |i| direction[i]);
        [WIDE, -WIDE].into_iter().all(|length| {
            if !self.place_along(point, |i| direction[i], length * unit)
                || !run.evaluate(&mut self.trial)
            {
                return false;
            }
            let there = &self.trial.gradient;
            let is_excused = |i: usize| {
                free_slope(run, point, i).abs()
                    <= scales.slope_noise[i]
                        .max(BESIDE_WALLS * (there[i] - point.gradient[i]).abs())
            };
            let floor = vector::dot(&point.gradient, direction).abs();
            (0..there.len()).all(is_excused)
                && floor <= BESIDE_WALLS * length.signum() * vector::dot(there, direction)
        })
    }

    /// Whether, for one of the first few variables that are `suspect`, doubling changes neither the
    /// objective nor that variable's slope, though going back to its start does.
    pub(super) fn is_level_ahead(
        &mut self,
        run: &mut Run<'_>,
        point: &Point,
        suspect: impl Fn(&Run<'_>, usize) -> bool,
    ) -> bool {
        vector::copy(&mut self.trial.x, &point.x);
        let mut left = MOST_SUSPECTS;
        for i in 0..run.size() {
            if left == 0 || !suspect(run, i) {
                continue;
            }
            left -= 1;
            self.trial.x[i] *= 2.0;
            if run.evaluate(&mut self.trial)
                && self.trial.value == point.value
                && self.trial.gradient[i].abs() <= point.gradient[i].abs()
            {
                self.trial.x[i] = run.problem().start()[i];
                if !run.evaluate_value(&mut self.trial) || self.trial.value != point.value {
                    return true;
                }
            }
            self.trial.x[i] = point.x[i];
        }
        false
    }

    fn place_along(
        &mut self,
        point: &Point,
        direction: impl Fn(usize) -> f64,
        length: f64,
    ) -> bool {
        for (i, (moved, x)) in self.trial.x.iter_mut().zip(&point.x).enumerate() {
            *moved = x + length * direction(i);
        }
        length.is_finite()
    }
}

/// The multiple of `direction` that moves some variable by its size, and none by more.
fn unit_length(run: &Run<'_>, point: &Point, direction: impl Fn(usize) -> f64) -> f64 {
    let relative =
        |i: usize| direction(i).abs() / metric(run, i, point.x[i], run.own_size(i, point.x[i]));
    vector::largest(point.x.len(), relative).recip()
}
