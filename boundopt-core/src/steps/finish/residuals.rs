//! The KKT conditions at a point, each beside its own rounding error.

use super::pole::overshoots;
use super::scales::{LAST_PLACES, SUM_ROUNDING, is_immaterial, is_zero, metric, travel};
use crate::curvature::Lagrangian;
use crate::problem::Point;
use crate::run::Run;
use crate::sparse::SparseMatrix;
use crate::vector;

/// A residual is rounding error if moves of this fraction of the variables' sizes account for it, or
/// if it is this fraction of its terms.
const RESOLUTION: f64 = 1e-10;

/// A variable that ought to be zero is left at about the square of the rounding error.
pub(super) const LEAST_MOVE: f64 = 1e-22;

/// A slope, or a gap times its multiplier, is also nothing below this fraction of the objective's unit.
const FLOOR: f64 = 1e-13;

/// Terms of the duals beyond this multiple of the objective's excuse no more than those that reach it.
const MOST_DUAL: f64 = 1e5;
/// Duals are huge once less than this fraction of their terms counts, or the constraints' rounding
/// errors are worth the second fraction of the objective.
const LEAST_TRUST: f64 = 1e-9;
const MOST_WORTH: f64 = 1e-2;
/// What slopes hide is judged beside this fraction of the objective or of their terms, which
/// overstate it.
const HIDDEN_SHARE: f64 = 1e-2;

pub(super) struct Residuals {
    pub(super) jacobian: SparseMatrix,
    /// `∇f − Jᵀy`.
    pub(super) slopes: Vec<f64>,
    /// The length that stands for a unit of each variable.
    pub(super) lengths: Vec<f64>,
    /// The curvature of each variable, counting that its slope's terms change over its length.
    pub(super) curvatures: Vec<f64>,
    /// The rounding error of each slope, and then of each constraint.
    pub(super) noise: Vec<f64>,
    /// The moves that count as rounding.
    resolutions: Vec<f64>,
    /// The sum of the magnitudes of the terms of each slope.
    pub(super) terms: Vec<f64>,
    /// The most that the objective changes as one variable does by its length.
    unit: f64,
    /// The magnitudes of the Hessian's diagonal, as far as they count.
    diagonal: Vec<f64>,
    /// The fraction of the duals' terms that counts.
    trust: f64,
}

impl Residuals {
    pub(super) fn new(jacobian: SparseMatrix) -> Self {
        let variables = || vec![0.0; jacobian.columns()];
        Self {
            slopes: variables(),
            lengths: variables(),
            curvatures: variables(),
            noise: vec![0.0; jacobian.columns() + jacobian.rows()],
            resolutions: variables(),
            terms: variables(),
            unit: 1.0,
            diagonal: variables(),
            trust: 1.0,
            jacobian,
        }
    }

    /// Brings everything, and `curvature`, up to date at `point`. Says whether all is finite.
    pub(super) fn measure(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        curvature: &mut Lagrangian,
    ) -> bool {
        // An objective without a slope needs no duals.
        let is_level = vector::max_norm(&point.gradient) == 0.0;
        if is_level {
            point.duals.fill(0.0);
        }
        if !run.evaluate_jacobian(&point.x, &mut self.jacobian) {
            return false;
        }
        point.lagrangian_gradient(&self.jacobian, &mut self.slopes);
        curvature.update(run, point, &self.jacobian);
        for (i, &x) in point.x.iter().enumerate() {
            let size = run.own_size(i, x);
            let is_fixed = run.bounds().width(i) == 0.0;
            self.lengths[i] = metric(run, i, x, size);
            let floor = LAST_PLACES * run.problem().start()[i].abs().min(1.0) + LEAST_MOVE;
            self.resolutions[i] = SUM_ROUNDING * x.abs()
                + if is_fixed {
                    0.0
                } else {
                    RESOLUTION * size + floor
                };
        }
        self.measure_curvature(run, point, curvature);
        self.measure_slopes(run, point);
        let variables = run.size();
        for (row, noise) in self.noise[variables..].iter_mut().enumerate() {
            *noise = self.jacobian.row_magnitude(row, &self.resolutions)
                + SUM_ROUNDING * point.constraints[row].abs();
        }
        vector::is_finite(&self.slopes) && vector::is_finite(&self.noise)
    }

    /// Sets the Hessian's part of the curvatures and of the slopes' noise.
    fn measure_curvature(&mut self, run: &mut Run<'_>, point: &Point, curvature: &mut Lagrangian) {
        let noise = &mut self.noise[..run.size()];
        if let Some(matrix) = curvature.assembled() {
            matrix.diagonal_estimate(&mut self.curvatures);
            vector::map(&mut self.curvatures, f64::abs);
            return matrix.magnitude_product(&self.resolutions, noise);
        }
        vector::assign(&mut self.terms, [&self.lengths], |i, _, [length]| {
            length * vector::scatter(i, 0)
        });
        curvature.product(run, point, &self.terms, &mut self.curvatures);
        vector::update(&mut self.curvatures, &self.terms, |change, moved| {
            (change / moved).abs()
        });
        vector::assign(
            noise,
            [&self.curvatures, &self.resolutions],
            |_, _, [curvature, moved]| curvature * moved,
        );
    }

    /// Adds the part of the slopes' own terms.
    fn measure_slopes(&mut self, run: &Run<'_>, point: &Point) {
        vector::update(&mut self.terms, &point.gradient, |_, slope| slope.abs());
        let over = |length: &dyn Fn(usize) -> f64, slopes: &dyn Fn(usize) -> f64| {
            vector::largest(run.size(), |i| {
                if run.bounds().width(i) > 0.0 {
                    slopes(i) * length(i)
                } else {
                    0.0
                }
            })
        };
        let length = |i: usize| self.lengths[i];
        let travel = |i: usize| travel(run, i, point.x[i]);
        let own = over(&length, &|i| self.terms[i]);
        let linear = over(&travel, &|i| self.terms[i]);
        (self.jacobian).add_transposed_magnitudes(&point.duals, &mut self.terms);
        let trust = vector::smaller(MOST_DUAL * own / over(&length, &|i| self.terms[i]), 1.0);
        self.trust = trust;
        vector::update(&mut self.diagonal, &self.curvatures, |_, curvature| {
            trust * curvature
        });
        let quadratic = trust * over(&travel, &|i| self.curvatures[i] * travel(i));
        self.unit = linear.max(quadratic);
        let unit = [self.unit, own]
            .into_iter()
            .find(|unit| unit.is_normal())
            .unwrap_or(1.0);
        for (i, (noise, curvature)) in self.noise.iter_mut().zip(&mut self.curvatures).enumerate() {
            let length = self.lengths[i];
            let from_value = SUM_ROUNDING * point.value.abs().sqrt() * curvature.sqrt();
            *noise = trust * (*noise + from_value + RESOLUTION * self.terms[i])
                + FLOOR * self.unit / length;
            *curvature += (self.terms[i] + super::kkt::LEAST_CURVATURE * unit / length) / length;
        }
    }

    /// The most by which a constraint is violated, as a multiple of its rounding error.
    pub(super) fn infeasibility(&self, run: &Run<'_>, point: &Point) -> f64 {
        let noise = &self.noise[run.size()..];
        vector::largest(noise.len(), |row| {
            multiple(
                run.constraint_limits().miss(row, point.constraints[row]),
                noise[row],
            )
        })
    }

    /// The same for all of the conditions. They hold if it is at most 1.
    pub(super) fn error(&self, run: &Run<'_>, point: &Point) -> f64 {
        let variables = run.size();
        let complementarity = |multiplier: f64, gap: f64, noise: f64| {
            multiple(gap, noise).min(multiple(multiplier.abs() * gap, FLOOR * self.unit))
        };
        let stationarity = vector::largest(variables, |i| {
            let slope = self.slopes[i];
            let room = run.bounds().room(i, point.x[i], -slope);
            multiple(slope.abs(), self.noise[i]).min(complementarity(
                slope,
                room,
                self.resolutions[i],
            ))
        });
        let duals = vector::largest(point.duals.len(), |row| match point.duals[row] {
            0.0 => 0.0,
            dual => complementarity(
                dual,
                run.constraint_limits()
                    .room(row, point.constraints[row], -dual),
                self.noise[variables + row],
            ),
        });
        stationarity.max(duals).max(self.infeasibility(run, point))
    }

    /// What following the slopes for the variables' lengths, and closing the gaps, would gain.
    pub(super) fn hidden_gain(&self, run: &Run<'_>, point: &Point) -> f64 {
        let slopes = (self
            .slopes
            .iter()
            .zip(&self.lengths)
            .zip(&point.x)
            .enumerate())
        .map(|(i, ((&slope, length), &x))| {
            slope.abs() * length.max(x.abs()).min(run.bounds().room(i, x, -slope))
        });
        let gaps = (point.duals.iter().zip(&point.constraints).enumerate())
            .filter(|(_, (dual, _))| **dual != 0.0)
            .map(|(row, (&dual, &value))| {
                (dual * run.constraint_limits().room(row, value, -dual)).abs()
            });
        slopes.chain(gaps).sum()
    }

    /// Whether that is nothing that matters.
    pub(super) fn hide_nothing(&self, run: &Run<'_>, point: &Point) -> bool {
        let terms = (self.terms.iter().zip(&point.x).enumerate())
            .map(|(i, (terms, &x))| self.trust * terms * travel(run, i, x));
        is_immaterial(
            self.hidden_gain(run, point),
            HIDDEN_SHARE * point.value.abs().max(terms.sum()),
        ) || self.is_zero(run, point)
    }

    /// Whether slopes that matter have passed for rounding error beside a pole.
    pub(super) fn is_beside_pole(&self, run: &mut Run<'_>, point: &Point) -> bool {
        !self.hide_nothing(run, point)
            && overshoots(run, point, &self.slopes, &self.diagonal).any(|(i, end)| {
                let mut there = point.clone();
                let mut jacobian = self.jacobian.clone();
                let mut slopes = self.slopes.clone();
                there.x[i] = end;
                run.evaluate(&mut there) && run.evaluate_jacobian(&there.x, &mut jacobian) && {
                    there.lagrangian_gradient(&jacobian, &mut slopes);
                    slopes[i] / self.slopes[i] > -1.0
                }
            })
    }

    fn is_zero(&self, run: &Run<'_>, point: &Point) -> bool {
        is_zero(run, point, &self.diagonal)
    }

    /// What the constraints' rounding errors are worth in the objective.
    pub(super) fn worth_of_rounding(&self, point: &Point) -> f64 {
        let noise = &self.noise[point.x.len()..];
        (point.duals.iter().zip(noise))
            .map(|(dual, noise)| dual.abs() * noise)
            .sum()
    }

    /// Whether the duals are so large that the constraints' rounding errors are worth a material
    /// part of the objective. The conditions then hold at points that are no solution.
    pub(super) fn are_duals_huge(&self, point: &Point) -> bool {
        let own = (point.gradient.iter().zip(&self.lengths).zip(&point.x))
            .map(|((slope, length), x)| slope.abs() * length.max(x.abs()));
        let worth = self.worth_of_rounding(point);
        let own = own.sum::<f64>();
        self.trust < LEAST_TRUST || worth > MOST_WORTH * own.max(point.value.abs())
    }

    /// How hard it is to move constraint `row`, as a curvature along it.
    pub(super) fn stiffness(&self, row: usize) -> f64 {
        let (columns, slopes) = self.jacobian.row(row);
        let give = (columns.iter().zip(slopes))
            .map(|(&j, slope)| slope * slope / self.curvatures[j as usize]);
        give.sum::<f64>().recip().min(f64::MAX)
    }
}

fn multiple(residual: f64, noise: f64) -> f64 {
    if residual <= 0.0 {
        0.0
    } else {
        residual / noise
    }
}
