//! The default stopping test, which does not depend on the objective's units.
//!
//! A slope counts as zero if moving the variables by a tiny share of their sizes changes it by as
//! much as it is. That sensitivity is measured at the point itself, by differences of gradients,
//! so the test is the same for every method and owes nothing to the gradient at the start.

use super::Bounds;
use crate::vector::{self, larger, smaller};

/// The share of the variables' sizes that must account for every slope.
pub(super) const RELATIVE_TOLERANCE: f64 = 1e-9;

/// A share at which slopes are rounding error, so that no method could do better.
const ROUNDING_TOLERANCE: f64 = 1e-14;

/// The most that the variables may still be expected to move, as a share of the largest.
const DISTANCE_TOLERANCE: f64 = 1e-7;

/// However large the objective, a run goes on to this slope if rounding allows.
const STEEPEST: f64 = 1e-6;

/// A variable within this share of its size from a bound is as good as on it.
const NEAR_BOUND: f64 = 1e-10;

/// A variable near zero is taken to be of this share of its reach.
const SMALLEST_SIZE: f64 = 1e-3;

/// The share by which a probe moves the variables: far above rounding, far below nonlinearity.
const NEAR_PROBE: f64 = 1e-7;

/// The same for a run that can go no further, wide enough to see the walls of a flat minimum.
const WIDE_PROBE: f64 = 1e-3;

/// A random probe may cancel in one slope; that three do is very unlikely, and just delays the end.
const PROBES: u64 = 3;

/// The slope may fall by this factor before the sensitivity is measured again.
const REMEASURE: f64 = 1e-4;

/// A gain below this share of the objective's range is not worth another step.
const NEGLIGIBLE_GAIN: f64 = 1e-12;

/// Overwrites its second argument with the gradient at its first, which is within the bounds.
pub(super) type Gradient<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]);

/// A point to be tested.
#[derive(Clone, Copy)]
pub(super) struct Candidate<'a> {
    pub(super) x: &'a [f64],
    /// The gradient of the objective, or of the Lagrangian.
    pub(super) gradient: &'a [f64],
    /// The sum of the magnitudes of the terms that make up each slope. Empty if not known.
    pub(super) terms: &'a [f64],
    /// The larger of the objective's magnitude and its fall during the run.
    pub(super) range: f64,
}

/// The state of the test.
#[derive(Default)]
pub(super) struct StoppingTest {
    /// A size for each variable that holds even at zero. Never above 1.
    reach: Vec<f64>,
    /// Whether the problem's start is zero, and so says nothing of the variable's size.
    is_unsized: Vec<bool>,
    /// The reach of such variables.
    common_reach: f64,
    /// How far each variable is moved, for each unit of a probe's share.
    sizes: Vec<f64>,
    /// The change in each slope, for each unit of a probe's share.
    sensitivity: Vec<f64>,
    /// The slope of each variable that no bound holds, or zero.
    slopes: Vec<f64>,
    moved: Vec<f64>,
    moved_gradients: [Vec<f64>; 2],
    /// The largest slope at which the test is next worth its gradients.
    trigger: Option<f64>,
    last_slope: f64,
}

impl StoppingTest {
    pub(super) fn new(size: usize) -> Self {
        let room = || Vec::with_capacity(size);
        Self {
            sizes: room(),
            sensitivity: room(),
            moved: room(),
            moved_gradients: [room(), room()],
            slopes: vec![0.0; size],
            ..Self::default()
        }
    }

    /// Begins a run from `x`. `start` is the problem's own, which tells the variables' sizes.
    pub(super) fn begin(&mut self, bounds: Bounds<'_>, start: &[f64], x: &[f64], is_warm: bool) {
        let widths = bounds.upper.iter().zip(bounds.lower).map(|(u, l)| u - l);
        self.is_unsized.clear();
        self.is_unsized.extend(start.iter().map(|&x| x == 0.0));
        self.reach.clear();
        self.reach.extend(
            (start.iter().zip(widths))
                .map(|(start, width)| smaller(start.abs(), smaller(width, 1.0))),
        );
        self.common_reach = 0.0;
        self.widen_reach(bounds, x);
        self.trigger = is_warm.then_some(f64::INFINITY);
        self.last_slope = f64::INFINITY;
    }

    /// Gives the variables that started at zero the size of the largest, in steps of two or more.
    fn widen_reach(&mut self, bounds: Bounds<'_>, x: &[f64]) {
        if self.common_reach >= 0.5 {
            return;
        }
        let largest: f64 = vector::max_norm(x).min(1.0);
        if largest > 2.0 * self.common_reach {
            self.common_reach = largest;
            for (i, reach) in self.reach.iter_mut().enumerate() {
                if self.is_unsized[i] {
                    *reach = smaller(bounds.upper[i] - bounds.lower[i], largest);
                }
            }
        }
    }

    pub(super) fn reach(&self) -> &[f64] {
        &self.reach
    }

    /// The largest slope at which the test may hold, once that has been measured.
    pub(super) fn target(&self) -> Option<f64> {
        self.trigger.filter(|trigger| trigger.is_finite())
    }

    /// Whether variable `index`, at `x` with this much `room` to a bound, is as good as on it.
    pub(super) fn is_near(&self, index: usize, x: f64, room: f64) -> bool {
        room <= NEAR_BOUND * x.abs().max(self.reach[index])
    }

    /// Has the next iterate tested, however large its slope.
    pub(super) fn test_next(&mut self) {
        self.trigger = Some(f64::INFINITY);
    }

    /// Finds the slopes that no bound holds, and returns the largest.
    ///
    /// A bound holds a variable that is pushed against it, from so near that neither the variable
    /// nor the objective would change by more than the tolerance on the way.
    pub(super) fn largest_slope(&mut self, bounds: Bounds<'_>, point: Candidate<'_>) -> f64 {
        self.widen_reach(bounds, point.x);
        let size: usize = self.slopes.len();
        let (x, gradient): (&[f64], &[f64]) = (&point.x[..size], &point.gradient[..size]);
        let (lower, upper): (&[f64], &[f64]) = (&bounds.lower[..size], &bounds.upper[..size]);
        let reach: &[f64] = &self.reach[..size];
        let gain: f64 = RELATIVE_TOLERANCE * point.range;
        for (i, slope) in self.slopes.iter_mut().enumerate() {
            let (below, above): (f64, f64) = (x[i] - lower[i], upper[i] - x[i]);
            let room: f64 = if gradient[i] > 0.0 { below } else { above };
            let near: f64 = NEAR_BOUND * larger(x[i].abs(), reach[i]);
            let is_held: bool = (room <= near) & (room * gradient[i].abs() <= gain);
            *slope = if is_held { 0.0 } else { gradient[i].abs() };
        }
        vector::max_norm(&self.slopes)
    }

    /// Whether the test holds at an iterate whose [`largest_slope`](Self::largest_slope) has just
    /// been found, and which came from `previous`. It spends gradients just where it may hold.
    pub(super) fn holds(
        &mut self,
        bounds: Bounds<'_>,
        point: Candidate<'_>,
        (slope, previous): (f64, &[f64]),
        gradient: Gradient<'_>,
    ) -> bool {
        let contraction: f64 = (slope / self.last_slope).min(1.0);
        self.last_slope = slope;
        if slope == 0.0 {
            return true;
        }
        if slope > *self.trigger.get_or_insert(REMEASURE * slope) {
            return false;
        }
        let share: f64 = self.measure(bounds, point, gradient);
        if share > RELATIVE_TOLERANCE {
            self.trigger = Some(slope * (RELATIVE_TOLERANCE / share).clamp(REMEASURE, 0.7));
            return false;
        }
        // With a large condition number a small slope can be far from the solution. The last
        // step, shrunk as the slope shrank, tells how far.
        let step: f64 = vector::largest(previous.len(), |i| (point.x[i] - previous[i]).abs());
        self.trigger = Some(slope);
        share <= ROUNDING_TOLERANCE
            || (slope <= STEEPEST
                && step * contraction <= DISTANCE_TOLERANCE * vector::max_norm(&self.sizes))
    }

    /// The least share of the variables' sizes that accounts for every slope, or a lower bound on
    /// it that is above the tolerance.
    fn measure(&mut self, bounds: Bounds<'_>, point: Candidate<'_>, gradient: Gradient<'_>) -> f64 {
        let sizes = (point.x.iter().zip(&self.reach))
            .map(|(x, reach)| larger(x.abs(), SMALLEST_SIZE * reach));
        self.sizes.clear();
        self.sizes.extend(sizes);
        self.sensitivity.clear();
        self.sensitivity.extend_from_slice(point.terms);
        self.sensitivity.resize(point.x.len(), 0.0);
        let mut share: f64 = f64::INFINITY;
        for stream in 0..PROBES {
            self.probe(bounds, point, (NEAR_PROBE, stream), 0, gradient);
            for (most, &change) in self.sensitivity.iter_mut().zip(&self.moved_gradients[0]) {
                *most = larger(change, *most);
            }
            let (slopes, sensitivity): (&[f64], &[f64]) = (&self.slopes, &self.sensitivity);
            share = vector::largest(slopes.len(), |i| slopes[i] / sensitivity[i]);
            let overall: f64 = vector::max_norm(slopes) / vector::max_norm(sensitivity);
            if share <= RELATIVE_TOLERANCE {
                break;
            } else if overall > 2.0 * RELATIVE_TOLERANCE {
                return overall;
            }
        }
        share
    }

    /// Leaves in `moved_gradients[slot]` the change of each slope for each unit of `share`, when
    /// the variables move at random by that share of their sizes.
    fn probe(
        &mut self,
        bounds: Bounds<'_>,
        point: Candidate<'_>,
        (share, stream): (f64, u64),
        slot: usize,
        gradient: Gradient<'_>,
    ) {
        self.moved.clear();
        self.moved.extend((0..point.x.len()).map(|i| {
            let x: f64 = point.x[i];
            // Three in four go the same way, so that a long row of one sign adds up.
            let random: f64 = vector::scatter(i, stream);
            let biased: f64 = if random.to_bits() & 1 == 0 {
                random
            } else {
                random.abs()
            };
            let step: f64 = share * self.sizes[i] * biased;
            // Never more than halfway to a bound, which may be a singularity.
            let (down, up): (f64, f64) = (0.5 * (bounds.lower[i] - x), 0.5 * (bounds.upper[i] - x));
            let step: f64 = if (down <= step) & (step <= up) {
                step
            } else {
                -step
            };
            vector::clamp(x + vector::clamp(step, down, up), -f64::MAX, f64::MAX)
        }));
        bounds.project(&mut self.moved);
        let changes: &mut Vec<f64> = &mut self.moved_gradients[slot];
        changes.resize(point.x.len(), 0.0);
        gradient(&self.moved, changes);
        for (change, slope) in changes.iter_mut().zip(point.gradient) {
            let rate: f64 = ((*change - slope) / share).abs();
            *change = if rate < f64::INFINITY { rate } else { 0.0 };
        }
    }

    /// Whether the test holds at a point that the method cannot improve on.
    ///
    /// No estimate of the distance is needed then. A slope may also be rounding error that the
    /// near probes cannot account for, at a minimum that is flat or at zero. It passes if wide
    /// probes in both directions account for it, and a Newton step on it would gain nothing.
    pub(super) fn holds_at_rest(
        &mut self,
        bounds: Bounds<'_>,
        point: Candidate<'_>,
        gradient: Gradient<'_>,
    ) -> bool {
        if self.largest_slope(bounds, point) == 0.0
            || self.measure(bounds, point, gradient) <= RELATIVE_TOLERANCE
        {
            return true;
        }
        for (i, size) in self.sizes.iter_mut().enumerate() {
            let reach: f64 = if self.is_unsized[i] {
                1.0
            } else {
                self.reach[i]
            };
            *size = point.x[i].abs().max(reach);
        }
        for stream in 0..PROBES {
            self.probe(bounds, point, (WIDE_PROBE, stream), 0, gradient);
            self.probe(bounds, point, (-WIDE_PROBE, stream), 1, gradient);
            for (i, slope) in self.slopes.iter_mut().enumerate() {
                let wide: f64 = self.moved_gradients[0][i].min(self.moved_gradients[1][i]);
                let gain: f64 = *slope * (*slope / wide) * self.sizes[i];
                if *slope <= RELATIVE_TOLERANCE * self.sensitivity[i]
                    || (*slope <= RELATIVE_TOLERANCE * wide
                        && gain <= NEGLIGIBLE_GAIN * point.range)
                {
                    *slope = 0.0;
                }
            }
            if vector::max_norm(&self.slopes) == 0.0 {
                return true;
            }
        }
        false
    }
}
