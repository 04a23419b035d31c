//! The constraints and bounds that look active, and Newton's step on them.

use super::kkt::{ActiveSystem, Shape};
use super::residuals::{LEAST_MOVE, Residuals};
use super::scales::LAST_PLACES;
use crate::problem::{Bounds, Point};
use crate::run::{Run, VALUE_NOISE};
use crate::vector;

/// Only curvature that is really negative survives a damping of this fraction.
pub(super) const INDEFINITE: f64 = 1e-6;

/// A step that leads to a saddle is taken below this fraction of the variables' lengths, so that the
/// saddle can be told.
pub(super) const SHORT: f64 = 1e-4;

/// The fraction of the variables' lengths that is well beyond a short step.
const BEYOND: f64 = 1e-4;
/// If a move of the first fraction of another keeps the second of its fall, that fall is of first order.
const NEARER: f64 = 0.1;
const FIRST_ORDER: f64 = 0.03;
/// A variable's own size counts as no less than this fraction of its least one.
const VANISHED: f64 = 1e-9;

/// Constraints that contradict one another are made springs of this multiple of their stiffness.
const SPRING: f64 = 1e8;

/// A step of this multiple of the variables' lengths has met no curvature but its damping. It passes
/// the first limit by the second fraction, so that rounding cannot leave it short.
const ALONG_EDGE: f64 = 1e3;
const JUST_BEYOND: f64 = 1e-6;
/// The most holds that one step releases for that reason.
const MOST_EXCHANGES: usize = 3;

/// A bound's multiplier has turned if it has the wrong sign by this fraction of its terms.
const TURNED: f64 = 1e-12;

/// A multiplier within this multiple of its rounding error may be zero.
const WEAK: f64 = 1e3;

pub(super) struct ActiveSet {
    pub(super) system: ActiveSystem,
    pub(super) residuals: Residuals,
    /// For each variable and then each constraint, 1 if it is held at its lower limit, −1 at its
    /// upper one, and else 0.
    holds: Vec<f64>,
    /// The change of the variables, and minus that of the duals.
    step: Vec<f64>,
    /// Whether every multiplier at the end of the step has the sign of its hold.
    pub(super) are_signs_right: bool,
    /// That of the last matrix.
    pub(super) shape: Shape,
}

impl ActiveSet {
    pub(super) fn new(run: &Run<'_>, factorizes: bool) -> Self {
        let jacobian = run.blank_jacobian();
        let unknowns = run.size() + jacobian.rows();
        Self {
            system: ActiveSystem::new(run, &jacobian, factorizes),
            residuals: Residuals::new(jacobian),
            holds: vec![0.0; unknowns],
            step: vec![0.0; unknowns],
            are_signs_right: false,
            shape: Shape::Convex,
        }
    }

    /// Brings the derivatives and the residuals up to date at `point`. Says whether all is finite.
    pub(super) fn measure(&mut self, run: &mut Run<'_>, point: &mut Point) -> bool {
        (self.residuals).measure(run, point, &mut self.system.curvature)
    }

    /// The most that the step moves a variable, beside its own size.
    pub(super) fn own_move(&self, run: &Run<'_>, point: &Point) -> f64 {
        vector::largest(run.size(), |i| {
            match self.step[i].abs() - LAST_PLACES * point.x[i].abs() - LEAST_MOVE {
                ..=0.0 => 0.0,
                beyond => {
                    beyond
                        / run
                            .own_size(i, point.x[i])
                            .max(VANISHED * run.least_size()[i])
                }
            }
        })
    }

    /// Whether the Lagrangian goes on falling well beyond the end of a short step, as it does beside a
    /// pole. Across the constraints it may curve down at any solution, but that is of second order.
    pub(super) fn falls_further(&self, run: &mut Run<'_>, point: &Point) -> bool {
        let length = BEYOND
            / vector::largest(run.size(), |i| {
                self.step[i].abs() / self.residuals.lengths[i]
            });
        let lagrangian = |at: &Point| at.value - vector::dot(&point.duals, &at.constraints);
        let mut beyond = point.clone();
        let mut fall = |length: f64| {
            beyond.x.copy_from_slice(&point.x);
            vector::add_scaled(&mut beyond.x, length, &self.step);
            run.evaluate_value(&mut beyond)
                .then(|| lagrangian(point) - lagrangian(&beyond))
        };
        let noise =
            VALUE_NOISE * point.value.abs() + self.gain() + self.residuals.worth_of_rounding(point);
        fall(length).is_some_and(|far| {
            far > noise && fall(NEARER * length).is_some_and(|near| near >= FIRST_ORDER * far)
        })
    }

    /// About what the step gains along the constraints.
    pub(super) fn gain(&self) -> f64 {
        vector::dot(&self.residuals.slopes, &self.step).abs()
    }

    /// The limits, the value and the multiplier of a variable or a constraint.
    fn unknown<'a>(
        &self,
        run: &'a Run<'_>,
        point: &Point,
        index: usize,
    ) -> (Bounds<'a>, usize, f64, f64) {
        match index.checked_sub(run.size()) {
            Some(row) => (
                run.constraint_limits(),
                row,
                point.constraints[row],
                point.duals[row],
            ),
            None => (
                run.bounds(),
                index,
                point.x[index],
                self.residuals.slopes[index],
            ),
        }
    }

    /// Holds what is on or beyond a limit, or would be taken there by its multiplier alone. The
    /// duals of a warm run are exact, so there a constraint with one is held wherever it is now,
    /// and so is every variable on a bound.
    pub(super) fn identify(&mut self, run: &Run<'_>, point: &Point) {
        let variables = run.size();
        let are_exact = run.is_warm() && run.stats().iterations == 0;
        for index in 0..self.holds.len() {
            let (limits, i, value, multiplier) = self.unknown(run, point, index);
            let stiffness = match index < variables {
                true => self.residuals.curvatures[i],
                false if are_exact && multiplier != 0.0 => 0.0,
                false => self.residuals.stiffness(i),
            };
            let holds = |sign: f64| {
                let gap = limits.room(i, value, -sign);
                gap.is_finite()
                    && (sign * multiplier >= gap * stiffness
                        || (are_exact && gap == 0.0 && index < variables))
            };
            self.holds[index] = match () {
                () if limits.width(i) == 0.0 || holds(1.0) => 1.0,
                () if holds(-1.0) => -1.0,
                () => 0.0,
            };
        }
    }

    /// Puts held variables on their bounds, and zeroes the duals of what is not held. Says whether
    /// all was so already.
    pub(super) fn impose(&self, run: &Run<'_>, point: &mut Point) -> bool {
        let mut is_imposed = true;
        for (index, &hold) in self.holds.iter().enumerate() {
            let (entry, wanted) = match index.checked_sub(run.size()) {
                Some(row) if hold == 0.0 => (&mut point.duals[row], 0.0),
                None if hold != 0.0 => (&mut point.x[index], run.bounds().ahead(index, -hold)),
                _ => continue,
            };
            is_imposed &= std::mem::replace(entry, wanted) == wanted;
        }
        is_imposed
    }

    /// Finds the Newton step, and returns its largest move beside the variables' lengths.
    pub(super) fn find_step(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        damping: f64,
    ) -> Option<f64> {
        for exchanges in 0..=MOST_EXCHANGES {
            let may_release = exchanges < MOST_EXCHANGES;
            let is_consistent = self.solve(run, point, damping, None)?;
            if is_consistent || self.is_step_feasible(run, point) {
                // A long step is taken first: what it violates may take the place of what it releases.
                let may_release = may_release && self.largest_move(point) <= SHORT;
                self.are_signs_right = !self.release_turned(run, point, may_release);
                if self.are_signs_right || !may_release {
                    break;
                }
            } else {
                self.solve(run, point, damping, Some(SPRING))?;
                let Some(weakest) = self.weakest(run, point).filter(|_| may_release) else {
                    // The springs give the least-squares step, and duals that mean nothing.
                    self.step[run.size()..].fill(0.0);
                    self.are_signs_right = false;
                    break;
                };
                self.holds[weakest] = 0.0;
            }
            self.impose(run, point);
            point.lagrangian_gradient(&self.residuals.jacobian, &mut self.residuals.slopes);
        }
        let moved = self.largest_move(point);
        (self.shape != Shape::Concave || moved <= SHORT).then_some(moved)
    }

    /// The most that the step moves a variable, beside its length.
    fn largest_move(&self, point: &Point) -> f64 {
        vector::largest(point.x.len(), |i| {
            (self.step[i].abs() - LAST_PLACES * point.x[i].abs()) / self.residuals.lengths[i]
        })
    }

    /// Gives `point` the duals that fit its slopes best, where the step for them has been found. Where
    /// no duals exist at the solution, as at a cusp, those of Newton's method lag for ever.
    pub(super) fn fit_duals(&mut self, run: &mut Run<'_>, point: &mut Point) {
        let free_slope = |(slope, &hold): (&f64, &f64)| if hold == 0.0 { -slope } else { 0.0 };
        let mut right: Vec<f64> = self
            .residuals
            .slopes
            .iter()
            .zip(&self.holds)
            .map(free_slope)
            .collect();
        right.resize(self.holds.len(), 0.0);
        if self
            .system
            .solve(run, point, &self.residuals.jacobian, &mut right)
            .is_some()
        {
            vector::add_scaled(&mut point.duals, -1.0, &right[run.size()..]);
            self.measure(run, point);
        }
    }

    /// Says whether a multiplier at the end of the step pulls away from its limit, and releases those
    /// that do if it `may`. At the point itself, the rounding of a stiff term would hide that.
    fn release_turned(&mut self, run: &mut Run<'_>, point: &Point, may: bool) -> bool {
        let (moves, falls) = self.step.split_at(run.size());
        let mut slopes = vec![0.0; moves.len()];
        self.system
            .curvature
            .product(run, point, moves, &mut slopes);
        self.residuals
            .jacobian
            .add_transposed_product(falls, &mut slopes);
        vector::add_scaled(&mut slopes, 1.0, &self.residuals.slopes);
        let mut has_turned = false;
        for (index, hold) in self.holds.iter_mut().enumerate() {
            let is_turned = match index.checked_sub(moves.len()) {
                Some(row) => {
                    run.constraint_limits().width(row) > 0.0
                        && *hold * (point.duals[row] - falls[row]) < 0.0
                }
                None => {
                    run.bounds().width(index) > 0.0
                        && *hold * slopes[index] < -TURNED * self.residuals.terms[index]
                }
            };
            has_turned |= is_turned;
            if is_turned && may {
                *hold = 0.0;
            }
        }
        has_turned
    }

    /// Solves the Newton equations, with the held constraints as `springs` if that is given. Gives
    /// whether they agree.
    fn solve(
        &mut self,
        run: &mut Run<'_>,
        point: &Point,
        damping: f64,
        springs: Option<f64>,
    ) -> Option<bool> {
        self.set_diagonal(run.size(), damping, springs);
        self.shape = self.system.prepare(run, &self.residuals)?;
        (self.shape != Shape::Flat || damping > 0.0).then_some(())?;
        for (index, (entry, &hold)) in self.step.iter_mut().zip(&self.holds).enumerate() {
            *entry = match index.checked_sub(run.size()) {
                Some(row) if hold != 0.0 => {
                    run.constraint_limits().ahead(row, -hold) - point.constraints[row]
                }
                None if hold == 0.0 => -self.residuals.slopes[index],
                _ => 0.0,
            };
        }
        (self.system).solve(run, point, &self.residuals.jacobian, &mut self.step)
    }

    fn set_diagonal(&mut self, variables: usize, damping: f64, springs: Option<f64>) {
        for (index, (entry, &hold)) in self.system.diagonal.iter_mut().zip(&self.holds).enumerate()
        {
            *entry = match index.checked_sub(variables) {
                Some(row) if hold != 0.0 => {
                    springs.map_or(0.0, |it| (it * self.residuals.stiffness(row)).recip())
                }
                None if hold == 0.0 => damping * self.residuals.curvatures[index],
                _ => f64::INFINITY,
            };
        }
    }

    /// Whether the step takes every held constraint to its limit, to within rounding.
    fn is_step_feasible(&self, run: &Run<'_>, point: &Point) -> bool {
        let variables = run.size();
        (self.holds[variables..].iter().enumerate()).all(|(row, &hold)| {
            let end = point.constraints[row] + self.residuals.jacobian.row_dot(row, &self.step);
            hold == 0.0
                || (end - run.constraint_limits().ahead(row, -hold)).abs()
                    <= self.residuals.noise[variables + row]
        })
    }

    /// The hold whose multiplier would first turn as the springs take the strain: the ratio test of
    /// the dual simplex method.
    fn weakest(&self, run: &Run<'_>, point: &Point) -> Option<usize> {
        let variables = run.size();
        let mut falls = vec![0.0; variables];
        (self.residuals.jacobian).add_transposed_product(&self.step[variables..], &mut falls);
        vector::scale(&mut falls, -1.0);
        falls.extend(&self.step[variables..]);
        let ratios =
            (self.holds.iter().zip(falls).enumerate()).filter_map(|(index, (hold, fall))| {
                let (limits, i, _, multiplier) = self.unknown(run, point, index);
                let before = (hold * multiplier).max(0.0);
                (limits.width(i) > 0.0 && hold * fall > before)
                    .then(|| (index, before / (hold * fall), hold * fall))
            });
        let weakest = ratios.min_by(|a, b| a.1.total_cmp(&b.1).then(b.2.total_cmp(&a.2)));
        weakest.map(|entry| entry.0)
    }

    /// 1, unless the step runs along a straight edge. It then ends just beyond the first limit in its
    /// way, as in the simplex method.
    fn useful_length(&self, run: &Run<'_>, point: &Point) -> f64 {
        if self.largest_move(point) <= ALONG_EDGE {
            return 1.0;
        }
        let lengths = (0..self.holds.len())
            .filter(|&index| self.holds[index] == 0.0)
            .map(|index| {
                let (limits, i, value, _) = self.unknown(run, point, index);
                let change = if index < run.size() {
                    self.step[i]
                } else {
                    self.residuals.jacobian.row_dot(i, &self.step)
                };
                limits.room(i, value, change) / change.abs()
            });
        ((1.0 + JUST_BEYOND) * lengths.filter(|&length| length > 0.0).fold(1.0, f64::min)).min(1.0)
    }

    /// Takes the step and revises the set. Says whether that has changed, if all is finite.
    pub(super) fn take_step(&mut self, run: &mut Run<'_>, point: &mut Point) -> Option<bool> {
        let variables = run.size();
        let length = self.useful_length(run, point);
        vector::add_scaled(&mut point.x, length, &self.step);
        vector::add_scaled(&mut point.duals, -1.0, &self.step[variables..]);
        let mut has_changed = false;
        let mut is_new = vec![false; variables];
        for (i, &x) in point
            .x
            .iter()
            .enumerate()
            .filter(|&(i, &x)| run.bounds().miss(i, x) > 0.0)
        {
            self.holds[i] = (run.bounds().lower[i] - x).signum();
            is_new[i] = true;
            has_changed = true;
        }
        for (row, dual) in point.duals.iter_mut().enumerate() {
            let hold = &mut self.holds[variables + row];
            if *hold * *dual < 0.0 && run.constraint_limits().width(row) > 0.0 {
                *hold = 0.0;
                *dual = 0.0;
                has_changed = true;
            }
        }
        (run.evaluate(point)
            && self
                .residuals
                .measure(run, point, &mut self.system.curvature))
        .then_some(())?;
        for index in 0..self.holds.len() {
            let (limits, i, value, multiplier) = self.unknown(run, point, index);
            let noise = self.residuals.noise[index];
            let hold = &mut self.holds[index];
            if index < variables
                && !is_new[i]
                && limits.width(i) > 0.0
                && *hold * multiplier < -noise
            {
                *hold = 0.0;
                has_changed = true;
            } else if index >= variables && *hold == 0.0 && limits.miss(i, value) > noise {
                *hold = (limits.lower[i] - value).signum();
                has_changed = true;
            }
        }
        Some(has_changed)
    }

    /// Whether the Lagrangian curves downwards along a direction that no multiplier forbids.
    pub(super) fn is_concave(&mut self, run: &mut Run<'_>, point: &Point) -> bool {
        self.identify(run, point);
        for index in 0..self.holds.len() {
            let (limits, i, _, multiplier) = self.unknown(run, point, index);
            let is_weak = match index.checked_sub(run.size()) {
                Some(row) => {
                    let (columns, slopes) = self.residuals.jacobian.row(row);
                    (columns.iter().zip(slopes)).all(|(&j, slope)| {
                        (multiplier * slope).abs() <= WEAK * self.residuals.noise[j as usize]
                    })
                }
                None => multiplier.abs() <= WEAK * self.residuals.noise[i],
            };
            if is_weak && limits.width(i) > 0.0 {
                self.holds[index] = 0.0;
            }
        }
        self.set_diagonal(run.size(), INDEFINITE, None);
        self.system.is_concave(run, point, &self.residuals)
    }
}
