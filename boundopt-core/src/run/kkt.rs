//! The stopping test with general constraints.
//!
//! It is the test for bounds on the Lagrangian's gradient, once the constraints hold. Nothing in it
//! is divided by the size of the duals, which dependent constraints can make as large as they like.

use super::progress::Quality;
use super::stopping::{Candidate, Gradient, RELATIVE_TOLERANCE};
use super::{Run, State};
use crate::problem::{Bounds, Point};
use crate::sparse::{Pattern, SparseMatrix};
use crate::{Status, vector};

/// What the default test allows, as fractions of the sizes that each names.
struct Allowance {
    /// Of the sum of a constraint's terms, for its violation.
    violation: f64,
    /// Of the objective's total variation, for what closing every gap would change.
    gap: f64,
    /// Of its largest variation, which stands in for the terms of a slope whose duals vanish.
    floor: f64,
    /// Of its largest variation, for any slope, however much the constraints' curvature excuses.
    slope: f64,
}

/// While the method still makes progress, and once it has come to rest.
const MOVING: Allowance = Allowance {
    violation: 1e-12,
    gap: 1e-9,
    floor: 1e-6,
    slope: 1e-7,
};
const RESTING: Allowance = Allowance {
    violation: RELATIVE_TOLERANCE,
    gap: 1e-6,
    floor: 1e-2,
    slope: 1e-5,
};

/// Once the KKT residual is small and has ceased to fall. Along a direction that is all but flat,
/// the last digits of a slope may never go, so this asks nothing of each slope by itself.
const FLAT: Allowance = Allowance {
    violation: 1e-10,
    ..MOVING
};

/// However large the problem's numbers, a run goes on to this KKT residual for as long as this
/// many iterations halve it.
const LARGEST_RESIDUAL: f64 = 1e-7;
const PATIENCE: usize = 4;

/// The terms of a slope count up to this multiple of the objective's largest variation.
const MOST_TERMS: f64 = 1e2;

/// The fraction of the variables' sizes over which the objective's curvature is measured.
const PROBE: f64 = 1e-6;

/// The workspace of the test.
pub(super) struct Kkt {
    /// The Jacobian, at whichever point the run last needed it.
    pub(super) jacobian: SparseMatrix,
    /// The Lagrangian's gradient.
    pub(super) residual: Vec<f64>,
    /// Minus the duals that count.
    weights: Vec<f64>,
    terms: Vec<f64>,
    moved: Vec<f64>,
    /// The last few KKT residuals.
    recent: [f64; PATIENCE],
}

impl Kkt {
    pub(super) fn new(jacobian: &SparseMatrix) -> Self {
        Self {
            jacobian: jacobian.clone(),
            residual: vec![0.0; jacobian.columns()],
            weights: vec![0.0; jacobian.rows()],
            terms: vec![0.0; jacobian.columns()],
            moved: vec![0.0; jacobian.columns()],
            recent: [f64::INFINITY; PATIENCE],
        }
    }

    /// Takes note of a KKT residual, and says whether it is small or has ceased to fall.
    fn is_due(&mut self, optimality: f64, is_beginning: bool) -> bool {
        if is_beginning {
            self.recent.fill(f64::INFINITY);
        }
        let earlier = std::mem::replace(&mut self.recent[0], optimality);
        self.recent.rotate_left(1);
        optimality <= LARGEST_RESIDUAL || optimality > 0.5 * earlier
    }

    /// Whether the KKT residual is small, and the last iteration has not lowered it.
    fn has_bottomed_out(&self) -> bool {
        let [.., before, last] = self.recent;
        before <= last && last <= LARGEST_RESIDUAL
    }

    fn find_residual(&mut self, point: &Point) {
        self.residual.copy_from_slice(&point.gradient);
        self.jacobian
            .add_transposed_product(&self.weights, &mut self.residual);
    }

    /// The KKT residual at `point`, where the Jacobian is up to date. The projected step of the
    /// constraints along their duals covers complementarity and the duals' signs.
    fn quality(&mut self, point: &Point, bounds: Bounds<'_>, limits: Bounds<'_>) -> Quality {
        for (weight, dual) in self.weights.iter_mut().zip(&point.duals) {
            *weight = -dual;
        }
        self.find_residual(point);
        let stationarity = if vector::is_finite(&self.residual) {
            bounds.optimality(&point.x, &self.residual)
        } else {
            f64::INFINITY
        };
        Quality {
            optimality: stationarity.max(limits.optimality(&point.constraints, &point.duals)),
            violation: limits.violation(&point.constraints),
            excess: vector::largest(point.constraints.len(), |row| {
                match (limits.lower[row] - point.constraints[row])
                    .max(point.constraints[row] - limits.upper[row])
                {
                    ..=0.0 => 0.0,
                    violation => {
                        violation - MOVING.violation * self.row_size(point, &[], row).min(f64::MAX)
                    }
                }
            }),
        }
    }

    /// The sum of the magnitudes of a constraint's terms, with each variable at least its `least_size`.
    fn row_size(&self, point: &Point, least_size: &[f64], row: usize) -> f64 {
        let (columns, slopes) = self.jacobian.row(row);
        let size = |j: usize| {
            point.x[j]
                .abs()
                .max(least_size.get(j).copied().unwrap_or(0.0))
        };
        let terms = (columns.iter().zip(slopes)).map(|(&j, slope)| slope.abs() * size(j as usize));
        point.constraints[row].abs() + terms.sum::<f64>()
    }

    /// Drops the duals of constraints that are not at the limit that their sign names. Returns
    /// what the objective would change by if the others reached theirs exactly, unless a
    /// constraint is violated.
    fn drop_inactive(
        &mut self,
        point: &Point,
        (limits, least_size): (Bounds<'_>, &[f64]),
        allowance: &Allowance,
    ) -> Option<f64> {
        let mut gap = 0.0;
        for (row, (&value, &dual)) in point.constraints.iter().zip(&point.duals).enumerate() {
            let size = self.row_size(point, least_size, row);
            let violation = (limits.lower[row] - value).max(value - limits.upper[row]);
            if !(size.is_finite() && violation <= allowance.violation * size) {
                return None;
            }
            let room = limits.room(row, value, -dual);
            if room > RELATIVE_TOLERANCE * size {
                self.weights[row] = 0.0;
            } else {
                gap += dual.abs() * (room.abs() - f64::EPSILON * size).max(0.0);
            }
        }
        self.find_residual(point);
        vector::is_finite(&self.residual).then_some(gap)
    }

    /// The largest and the total variation of the objective: what its slope and its curvature
    /// make of a change of each variable by its size.
    fn variation(
        &mut self,
        point: &Point,
        (bounds, least_size): (Bounds<'_>, &[f64]),
        gradient: Gradient<'_>,
    ) -> [f64; 2] {
        let size = |i: usize| match bounds.lower[i] < bounds.upper[i] {
            true => point.x[i].abs().max(least_size[i]),
            false => 0.0,
        };
        for (i, (moved, &x)) in self.moved.iter_mut().zip(&point.x).enumerate() {
            let step = PROBE * size(i) * vector::scatter(i, 0);
            let is_clear = bounds.room(i, x, step).min(bounds.room(i, x, -step)) > 2.0 * step.abs();
            *moved = if is_clear { x + step } else { x };
        }
        gradient(&self.moved, &mut self.terms);
        let variations = (point.gradient.iter().zip(&self.terms).enumerate())
            .map(|(i, (slope, moved))| (slope.abs() + (moved - slope).abs() / PROBE) * size(i))
            .filter(|variation| variation.is_finite());
        match variations.fold([0.0; 2], |[most, sum], it| {
            [vector::larger(it, most), sum + it]
        }) {
            // A constant objective has no units.
            [0.0, _] => [1.0; 2],
            found => found,
        }
    }

    /// Finds the size of the terms of each slope, given the objective's `largest` variation.
    fn find_terms(
        &mut self,
        point: &Point,
        least_size: &[f64],
        largest: f64,
        allowance: &Allowance,
    ) {
        for (terms, slope) in self.terms.iter_mut().zip(&point.gradient) {
            *terms = slope.abs();
        }
        for (row, weight) in self
            .weights
            .iter()
            .enumerate()
            .filter(|(_, it)| **it != 0.0)
        {
            let (columns, slopes) = self.jacobian.row(row);
            for (j, slope) in columns.iter().map(|&j| j as usize).zip(slopes) {
                let size = point.x[j].abs().max(least_size[j]);
                let unit = largest / if size > 0.0 { size } else { 1.0 };
                let term = (weight * slope).abs().min(MOST_TERMS * unit);
                self.terms[j] = self.terms[j].max(term).max(allowance.floor * unit);
            }
        }
    }
}

/// Brings `jacobian` up to date at `x`, and says whether it is finite. A slope along a fixed
/// variable that is not, as that of `√x` at 0, becomes zero.
pub(super) fn fill_jacobian(
    problem: &mut dyn crate::Problem,
    (x, bounds): (&[f64], Bounds<'_>),
    jacobian: &mut SparseMatrix,
) -> bool {
    problem.jacobian(x, jacobian);
    if vector::is_finite(jacobian.values()) {
        return true;
    }
    let (pattern, values) = jacobian.split_mut();
    for (&j, value) in pattern.indices().iter().zip(values) {
        if !value.is_finite() && bounds.lower[j as usize] == bounds.upper[j as usize] {
            *value = 0.0;
        }
    }
    vector::is_finite(jacobian.values())
}

impl Run<'_> {
    /// [`check`](Self::check) for a problem that may have general constraints. `point` also needs
    /// its constraints and duals, and `jacobian` must be up to date there.
    pub fn check_constrained(&mut self, point: &Point, jacobian: &SparseMatrix) -> Option<Status> {
        let Some(kkt) = &mut self.state.kkt else {
            return self.check(point);
        };
        kkt.jacobian.values_mut().copy_from_slice(jacobian.values());
        let quality = kkt.quality(point, self.state.bounds.view(), self.state.ranges.view());
        let is_due = kkt.is_due(quality.optimality, self.state.stats.iterations == 0);
        self.state.progress.note(point.value, quality.optimality);
        let passes = match self.tolerance() {
            Some(tolerance) => quality.optimality <= tolerance,
            None => {
                let is_at_rest = self.state.progress.is_resting();
                (is_at_rest || is_due) && self.passes_default_kkt_test(point, is_at_rest)
            }
        };
        self.conclude(point, quality, passes)
    }

    /// A copy of the problem's Jacobian to evaluate into; it has no rows if there are no constraints.
    pub(crate) fn blank_jacobian(&self) -> SparseMatrix {
        match &self.state.kkt {
            Some(kkt) => kkt.jacobian.clone(),
            None => SparseMatrix::zeros(Pattern::from_valid(self.size(), vec![0], Vec::new())),
        }
    }

    /// Whether a variable is not fixed or, numbered after the variables, a constraint is an equality.
    pub(crate) fn is_expected(&self, index: usize) -> bool {
        let bounds = self.bounds();
        let limits = self.constraint_limits();
        match index.checked_sub(self.size()) {
            Some(row) => limits.lower[row] == limits.upper[row],
            None => bounds.lower[index] < bounds.upper[index],
        }
    }

    /// The KKT residual at an evaluated `point`.
    pub(crate) fn optimality(&mut self, point: &Point) -> f64 {
        self.quality(point).optimality
    }

    /// The quality of `point`, with the run's Jacobian brought up to date there.
    pub(super) fn quality(&mut self, point: &Point) -> Quality {
        if let Some(kkt) = &mut self.state.kkt {
            fill_jacobian(
                self.problem,
                (&point.x, self.state.bounds.view()),
                &mut kkt.jacobian,
            );
        }
        self.kkt_quality(point)
    }

    fn kkt_quality(&mut self, point: &Point) -> Quality {
        let bounds = self.state.bounds.view();
        match &mut self.state.kkt {
            Some(kkt) => kkt.quality(point, bounds, self.state.ranges.view()),
            None => Quality {
                optimality: bounds.optimality(&point.x, &point.gradient),
                ..Quality::default()
            },
        }
    }

    /// The default test, at the point whose quality has just been found.
    pub(super) fn passes_default_kkt_test(&mut self, point: &Point, is_at_rest: bool) -> bool {
        let State {
            kkt: Some(kkt),
            test,
            progress,
            stats,
            bounds,
            ranges: limits,
            ..
        } = &mut *self.state
        else {
            return self.passes_default_test(point, is_at_rest);
        };
        let bounds = bounds.view();

        let is_flat = !is_at_rest && kkt.has_bottomed_out();
        let allowance = match (is_at_rest, is_flat) {
            (true, _) => &RESTING,
            (_, true) => &FLAT,
            _ => &MOVING,
        };
        test.widen_least_size(bounds, &point.x);
        let Some(gap) = kkt.drop_inactive(point, (limits.view(), test.least_size()), allowance)
        else {
            return false;
        };
        let mut objective = |x: &[f64], gradient: &mut [f64]| {
            stats.gradient_evaluations += 1;
            self.problem.gradient(x, gradient);
        };
        let [largest, total] = kkt.variation(point, (bounds, test.least_size()), &mut objective);
        let steepest = vector::largest(point.x.len(), |i| {
            let slope = kkt.residual[i];
            let size = point.x[i].abs().max(test.least_size()[i]);
            let room = bounds.room(i, point.x[i], -slope);
            // Where no other test follows, a small product of slope and room is not enough.
            match is_flat {
                true => (slope.abs() * size).min(largest * room / size),
                false => slope.abs() * size.min(room),
            }
        });
        if gap > allowance.gap * total || steepest > allowance.slope * largest {
            return false;
        }
        if is_flat {
            return true;
        }
        kkt.find_terms(point, test.least_size(), largest, allowance);
        let candidate = Candidate {
            x: &point.x,
            gradient: &kkt.residual,
            terms: &kkt.terms,
            range: progress.range(point.value).max(largest),
            value: point.value,
        };
        let mut gradient = |x: &[f64], gradient: &mut [f64]| {
            stats.gradient_evaluations += 1;
            self.problem.gradient(x, gradient);
            fill_jacobian(self.problem, (x, bounds), &mut kkt.jacobian);
            kkt.jacobian.add_transposed_product(&kkt.weights, gradient);
        };
        if is_at_rest {
            return test.holds_at_rest(bounds, candidate, &mut gradient);
        }
        let slope = test.largest_slope(bounds, candidate);
        test.test_next();
        test.holds(bounds, candidate, (slope, &point.x), &mut gradient)
    }
}
