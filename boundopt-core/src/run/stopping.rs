//! The default stopping test, which does not depend on the objective's units.
//!
//! A slope counts as zero if moving the variables by a tiny fraction of their sizes changes it by as
//! much as it is. That sensitivity is measured at the point itself, by differences of gradients,
//! so the test is the same for every method and owes nothing to the gradient at the start.

use crate::problem::Bounds;
use crate::vector::{self, larger, smaller};

/// The fraction of the variables' sizes that must account for every slope.
pub(super) const RELATIVE_TOLERANCE: f64 = 1e-9;

/// A fraction at which slopes are rounding error, so that no method could do better.
const ROUNDING_TOLERANCE: f64 = 1e-14;

/// The most that the variables may still be expected to move, as a fraction of the largest.
const DISTANCE_TOLERANCE: f64 = 1e-7;

/// However large the objective, a run that is closing in, by steps below the second fraction of the
/// largest variable, goes on to this slope if rounding allows.
const STEEPEST: f64 = 1e-6;
const SHORT_STEP: f64 = 1e-2;

/// A variable within this fraction of its size from a bound is as good as on it.
const NEAR_BOUND: f64 = 1e-10;

/// A minimum beyond this fraction of the way to a bound is as good as on it.
const ON_THE_BOUND: f64 = 0.9999;

/// A variable near zero is taken to be of this fraction of its least_size.
const SMALLEST_SIZE: f64 = 1e-3;

/// The fraction by which a probe moves the variables: far above rounding, far below nonlinearity.
const NEAR_PROBE: f64 = 1e-7;

/// The same for a run that can go no further, wide enough to see the walls of a flat minimum.
const WIDE_PROBE: f64 = 1e-3;

/// A random probe may cancel in one slope; that three do is very unlikely, and only delays the end.
const PROBES: u64 = 3;

/// The slope may fall by this factor before the sensitivity is measured again.
const REMEASURE: f64 = 1e-4;

/// A gain below this fraction of the objective's range is not worth another step.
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
    /// The objective.
    pub(super) value: f64,
}

impl<'a> Candidate<'a> {
    /// The vectors whose entries [`free_slope`] takes.
    fn beside(self, bounds: Bounds<'a>, least_size: &'a [f64]) -> [&'a [f64]; 5] {
        [
            self.x,
            self.gradient,
            bounds.lower,
            bounds.upper,
            least_size,
        ]
    }
}

/// The state of the test.
#[derive(Default)]
pub(super) struct StoppingTest {
    /// A size for each variable that holds even at zero. Never above 1.
    least_size: Vec<f64>,
    /// Whether the problem's start is zero, and so says nothing of the variable's size.
    is_unsized: Vec<bool>,
    /// The least_size of such variables.
    common_least_size: f64,
    /// For each slope, the least fraction of the sizes that a probe has found to account for it.
    fractions: Vec<f64>,
    /// A probe's point, and the gradient there.
    moved: Vec<f64>,
    moved_gradient: Vec<f64>,
    /// The largest slope at which the test is next worth its gradients.
    trigger: Option<f64>,
    last_slope: f64,
}

impl StoppingTest {
    pub(super) fn new(size: usize) -> Self {
        Self {
            fractions: Vec::with_capacity(size),
            moved: Vec::with_capacity(size),
            moved_gradient: Vec::with_capacity(size),
            ..Self::default()
        }
    }

    /// Begins a run from `x`. `start` is the problem's own, which tells the variables' sizes.
    pub(super) fn begin(&mut self, bounds: Bounds<'_>, start: &[f64], x: &[f64], is_warm: bool) {
        let widths = bounds.upper.iter().zip(bounds.lower).map(|(u, l)| u - l);
        self.is_unsized.clear();
        self.is_unsized.extend(start.iter().map(|&x| x == 0.0));
        self.least_size.clear();
        self.least_size.extend(
            (start.iter().zip(widths))
                .map(|(start, width)| smaller(start.abs(), smaller(width, 1.0))),
        );
        self.common_least_size = 0.0;
        self.widen_least_size(bounds, x);
        self.trigger = is_warm.then_some(f64::INFINITY);
        self.last_slope = f64::INFINITY;
    }

    /// Gives the variables that started at zero the size of the largest, in steps of two or more.
    pub(super) fn widen_least_size(&mut self, bounds: Bounds<'_>, x: &[f64]) {
        if self.common_least_size >= 0.5 {
            return;
        }
        let largest = vector::max_norm(x).min(1.0);
        if largest > 2.0 * self.common_least_size {
            self.common_least_size = largest;
            let is_unsized = &self.is_unsized;
            vector::assign(
                &mut self.least_size,
                [bounds.lower, bounds.upper],
                |i, least_size, [lower, upper]| {
                    if is_unsized[i] {
                        smaller(upper - lower, largest)
                    } else {
                        least_size
                    }
                },
            );
        }
    }

    pub(super) fn least_size(&self) -> &[f64] {
        &self.least_size
    }

    /// The largest slope at which the test may hold, once that has been measured.
    pub(super) fn target(&self) -> Option<f64> {
        self.trigger.filter(|trigger| trigger.is_finite())
    }

    /// Has the next iterate tested, however large its slope.
    pub(super) fn test_next(&mut self) {
        self.trigger = Some(f64::INFINITY);
    }

    /// The largest slope that no bound holds.
    pub(super) fn largest_slope(&mut self, bounds: Bounds<'_>, point: Candidate<'_>) -> f64 {
        self.widen_least_size(bounds, point.x);
        let vectors = point.beside(bounds, &self.least_size);
        vector::largest_of(vectors, |entries| free_slope(entries, point.range))
    }

    /// Whether the test holds at an iterate whose [`largest_slope`](Self::largest_slope) has only
    /// been found, and which came from `previous`. It spends gradients only where it may hold.
    pub(super) fn holds(
        &mut self,
        bounds: Bounds<'_>,
        point: Candidate<'_>,
        (slope, previous): (f64, &[f64]),
        gradient: Gradient<'_>,
    ) -> bool {
        let contraction = (slope / self.last_slope).min(1.0);
        self.last_slope = slope;
        if slope == 0.0 {
            return self.bounds_really_hold(bounds, point, gradient);
        }
        if slope > *self.trigger.get_or_insert(REMEASURE * slope) {
            return false;
        }
        let fraction = self.measure(bounds, point, slope, gradient);
        if fraction > RELATIVE_TOLERANCE {
            self.trigger = Some(slope * (RELATIVE_TOLERANCE / fraction).clamp(REMEASURE, 0.7));
            return false;
        }
        // With a large condition number a small slope can be far from the solution. The last
        // step, shrunk as the slope shrank, tells how far.
        let step = vector::largest_of([point.x, previous], |[x, previous]| (x - previous).abs());
        let largest = vector::largest_of([point.x, &self.least_size], |[x, least_size]| {
            size(x, least_size)
        });
        self.trigger = Some(slope);
        let is_near = (slope <= STEEPEST || step > SHORT_STEP * largest)
            && step * contraction <= DISTANCE_TOLERANCE * largest;
        (fraction <= ROUNDING_TOLERANCE || is_near)
            && self.bounds_really_hold(bounds, point, gradient)
    }

    /// Whether the variables that count as held, yet are not quite on their bounds, are pushed
    /// outwards there too. A variable far smaller than its least_size may have its minimum on the way.
    fn bounds_really_hold(
        &mut self,
        bounds: Bounds<'_>,
        point: Candidate<'_>,
        gradient: Gradient<'_>,
    ) -> bool {
        let vectors = point.beside(bounds, &self.least_size);
        let end = |entries @ [x, slope, lower, upper, _]: [f64; 5]| match slope != 0.0
            && free_slope(entries, point.range) == 0.0
        {
            true if slope > 0.0 => lower,
            true => upper,
            false => x,
        };
        if vector::largest_of(vectors, |entries| (end(entries) - entries[0]).abs()) == 0.0 {
            return true;
        }
        self.moved.resize(point.x.len(), 0.0);
        self.moved_gradient.resize(point.x.len(), 0.0);
        vector::assign(&mut self.moved, vectors, |_, _, entries| end(entries));
        gradient(&self.moved, &mut self.moved_gradient);
        let stops_short = |[x, slope, end, there]: [f64; 4]| {
            // The fraction of the way to the bound at which the slope vanishes.
            let way = (x - end).abs();
            let fraction = slope / (slope - there);
            let is_apart = fraction * way > RELATIVE_TOLERANCE * x.abs() && fraction < ON_THE_BOUND;
            f64::from(is_apart && way * there.abs() > RELATIVE_TOLERANCE * point.value.abs())
        };
        vector::largest_of(
            [point.x, point.gradient, &self.moved, &self.moved_gradient],
            stops_short,
        ) == 0.0
    }

    /// The least fraction of the variables' sizes that accounts for every slope, or a lower bound on
    /// it that is above the tolerance. `slope` is the largest.
    fn measure(
        &mut self,
        bounds: Bounds<'_>,
        point: Candidate<'_>,
        slope: f64,
        gradient: Gradient<'_>,
    ) -> f64 {
        let vectors = point.beside(bounds, &self.least_size);
        for workspace in [
            &mut self.fractions,
            &mut self.moved,
            &mut self.moved_gradient,
        ] {
            vector::resize(workspace, point.x.len());
        }
        vector::assign(&mut self.fractions, vectors, |i, _, entries| {
            let slope = free_slope(entries, point.range);
            if slope == 0.0 {
                0.0
            } else {
                slope / point.terms.get(i).unwrap_or(&0.0)
            }
        });
        let mut fraction = f64::INFINITY;
        let mut sensitivity = vector::max_norm(point.terms);
        for stream in 0..PROBES {
            self.probe(bounds, point, (NEAR_PROBE, stream), gradient);
            vector::assign(
                &mut self.fractions,
                [point.gradient, &self.moved_gradient],
                |_, fraction, [slope, rate]| smaller(slope.abs() / rate, fraction),
            );
            fraction = vector::max_norm(&self.fractions);
            sensitivity = sensitivity.max(vector::max_norm(&self.moved_gradient));
            if fraction <= RELATIVE_TOLERANCE {
                break;
            } else if slope / sensitivity > 2.0 * RELATIVE_TOLERANCE {
                return slope / sensitivity;
            }
        }
        fraction
    }

    /// Leaves in `moved_gradient` the change of each slope for each unit of `fraction`, when the
    /// variables move at random by that fraction of their sizes.
    fn probe(
        &mut self,
        bounds: Bounds<'_>,
        point: Candidate<'_>,
        (fraction, stream): (f64, u64),
        gradient: Gradient<'_>,
    ) {
        let is_wide = fraction.abs() > NEAR_PROBE;
        let is_unsized = &self.is_unsized;
        let vectors: [&[f64]; 4] = [point.x, bounds.lower, bounds.upper, &self.least_size];
        vector::assign(
            &mut self.moved,
            vectors,
            |i, _, [x, lower, upper, least_size]| {
                let size = if is_wide {
                    wide_size(x, least_size, is_unsized[i])
                } else {
                    size(x, least_size)
                };
                // Three in four go the same way, so that a long row of one sign adds up.
                let random = vector::scatter(i, stream);
                let step =
                    fraction * size * f64::from_bits(random.to_bits() & !(random.to_bits() << 63));
                // Never more than halfway to a bound, which may be a singularity.
                let down = 0.5 * (lower - x);
                let up = 0.5 * (upper - x);
                let step = if (down <= step) & (step <= up) {
                    step
                } else {
                    -step
                };
                let moved = vector::clamp(x + vector::clamp(step, down, up), lower, upper);
                vector::clamp(moved, -f64::MAX, f64::MAX)
            },
        );
        gradient(&self.moved, &mut self.moved_gradient);
        vector::update(&mut self.moved_gradient, point.gradient, |moved, slope| {
            let rate = ((moved - slope) / fraction).abs();
            if rate < f64::INFINITY { rate } else { 0.0 }
        });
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
        let slope = self.largest_slope(bounds, point);
        if slope == 0.0 || self.measure(bounds, point, slope, gradient) <= RELATIVE_TOLERANCE {
            return true;
        }
        for stream in 0..PROBES {
            for direction in [1.0, -1.0] {
                self.probe(bounds, point, (direction * WIDE_PROBE, stream), gradient);
                for (i, fraction) in self.fractions.iter_mut().enumerate() {
                    let slope = point.gradient[i].abs();
                    let rate = self.moved_gradient[i];
                    let gain = slope
                        * (slope / rate)
                        * wide_size(point.x[i], self.least_size[i], self.is_unsized[i]);
                    let passes =
                        slope <= RELATIVE_TOLERANCE * rate && gain <= NEGLIGIBLE_GAIN * point.range;
                    // A negative fraction marks a slope that the first direction has accounted for.
                    *fraction = match (passes, direction > 0.0) {
                        (true, true) => -*fraction,
                        (true, false) if *fraction < 0.0 => 0.0,
                        _ => fraction.abs(),
                    };
                }
            }
            if vector::max_norm(&self.fractions) <= RELATIVE_TOLERANCE {
                return true;
            }
        }
        false
    }
}

/// The magnitude of a slope, or zero if a bound holds its variable: it is pushed against the bound
/// from so near that neither it nor the objective would change by the tolerance on the way.
#[inline(always)]
fn free_slope([x, slope, lower, upper, least_size]: [f64; 5], range: f64) -> f64 {
    let room = if slope > 0.0 { x - lower } else { upper - x };
    if is_near(x, least_size, room) & (room * slope.abs() <= RELATIVE_TOLERANCE * range) {
        0.0
    } else {
        slope.abs()
    }
}

/// Whether a variable with this much `room` to a bound is as good as on it.
#[inline(always)]
pub(super) fn is_near(x: f64, least_size: f64, room: f64) -> bool {
    room <= NEAR_BOUND * larger(x.abs(), least_size)
}

/// The size of a variable.
#[inline(always)]
fn size(x: f64, least_size: f64) -> f64 {
    larger(x.abs(), SMALLEST_SIZE * least_size)
}

/// Its size for a wide probe.
#[inline(always)]
fn wide_size(x: f64, least_size: f64, is_unsized: bool) -> f64 {
    larger(x.abs(), if is_unsized { 1.0 } else { least_size })
}
