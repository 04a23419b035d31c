//! The stopping test with general constraints.

use super::progress::Quality;
use super::run::State;
use super::stopping::{Candidate, RELATIVE_TOLERANCE};
use super::{Bounds, Point, Run};
use crate::sparse::SparseMatrix;
use crate::{Status, vector};

/// The workspace of the test.
pub(super) struct Kkt {
    /// The Jacobian, at whichever point the driver last needed it.
    pub(super) jacobian: SparseMatrix,
    /// The Lagrangian's gradient.
    pub(super) residual: Vec<f64>,
    /// Minus the duals that count.
    weights: Vec<f64>,
    terms: Vec<f64>,
}

impl Kkt {
    pub(super) fn new(jacobian: &SparseMatrix) -> Self {
        Self {
            jacobian: jacobian.clone(),
            residual: vec![0.0; jacobian.columns()],
            weights: vec![0.0; jacobian.rows()],
            terms: vec![0.0; jacobian.columns()],
        }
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
        let stationarity: f64 = if vector::is_finite(&self.residual) {
            bounds.optimality(&point.x, &self.residual)
        } else {
            f64::INFINITY
        };
        Quality {
            optimality: stationarity.max(limits.optimality(&point.constraints, &point.duals)),
            violation: limits.violation(&point.constraints),
        }
    }

    /// Says whether each constraint holds to within what a tiny share of the variables' sizes
    /// accounts for, and finds the residual without the duals of those that are not so near a limit.
    fn drop_inactive(&mut self, point: &Point, limits: Bounds<'_>, reach: &[f64]) -> bool {
        let mut is_feasible: bool = true;
        for (terms, slope) in self.terms.iter_mut().zip(&point.gradient) {
            *terms = slope.abs();
        }
        for (row, (&value, &dual)) in point.constraints.iter().zip(&point.duals).enumerate() {
            let (columns, slopes): (&[u32], &[f64]) = self.jacobian.row(row);
            let entries = || columns.iter().map(|&j| j as usize).zip(slopes);
            let size = |(j, slope): (usize, &f64)| slope.abs() * point.x[j].abs().max(reach[j]);
            let near: f64 = RELATIVE_TOLERANCE * entries().map(size).fold(value.abs(), f64::max);
            is_feasible &= limits.lower[row] - value <= near && value - limits.upper[row] <= near;
            if limits.room(row, value, -dual) > near {
                self.weights[row] = 0.0;
            }
            for (j, slope) in entries() {
                self.terms[j] = self.terms[j].max((self.weights[row] * slope).abs());
            }
        }
        self.find_residual(point);
        is_feasible && vector::is_finite(&self.residual)
    }
}

impl Run<'_> {
    /// [`check`](Self::check) for a problem that may have general constraints. `point` also needs
    /// its constraints and duals, and `jacobian` must be up to date there.
    pub fn check_constrained(&mut self, point: &Point, jacobian: &SparseMatrix) -> Option<Status> {
        let Some(kkt) = &mut self.state.kkt else {
            return self.check(point);
        };
        kkt.jacobian.values_mut().copy_from_slice(jacobian.values());
        let quality: Quality = self.kkt_quality(point);
        self.state.progress.note(point.value, quality.optimality);
        let passes: bool = match self.settings.tolerance {
            Some(tolerance) => quality.optimality <= tolerance,
            None => self.passes_default_kkt_test(point, false),
        };
        self.conclude(point, quality, passes)
    }

    /// The quality of `point`, with the driver's Jacobian brought up to date there.
    pub(super) fn quality(&mut self, point: &Point) -> Quality {
        if let Some(kkt) = &mut self.state.kkt {
            self.problem.jacobian(&point.x, &mut kkt.jacobian);
        }
        self.kkt_quality(point)
    }

    fn kkt_quality(&mut self, point: &Point) -> Quality {
        let bounds: Bounds<'_> = self.state.bounds.view();
        match &mut self.state.kkt {
            Some(kkt) => kkt.quality(point, bounds, self.state.limits.view()),
            None => Quality {
                optimality: bounds.optimality(&point.x, &point.gradient),
                violation: 0.0,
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
            limits,
            ..
        } = &mut *self.state
        else {
            return self.passes_default_test(point, is_at_rest);
        };
        let bounds: Bounds<'_> = bounds.view();
        let is_feasible: bool = kkt.drop_inactive(point, limits.view(), test.reach());
        let candidate: Candidate<'_> = Candidate {
            x: &point.x,
            gradient: &kkt.residual,
            terms: &kkt.terms,
            range: progress.range(point.value),
        };
        let slope: f64 = test.largest_slope(bounds, candidate);
        if !is_feasible {
            return false;
        }
        let mut gradient = |x: &[f64], gradient: &mut [f64]| {
            stats.gradient_evaluations += 1;
            self.problem.gradient(x, gradient);
            self.problem.jacobian(x, &mut kkt.jacobian);
            kkt.jacobian.add_transposed_product(&kkt.weights, gradient);
        };
        if is_at_rest || progress.is_resting() {
            return test.holds_at_rest(bounds, candidate, &mut gradient);
        }
        test.test_next();
        test.holds(bounds, candidate, (slope, &point.x), &mut gradient)
    }
}
