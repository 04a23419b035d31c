//! The curvature of a fit's objective at its solution, whose inverse is the covariance up to a factor.
//!
//! It is the system of the sensitivities, with one difference: a weakly active limit is let go.
//! The solution is stationary without it, and holding it would claim a certainty that the data do
//! not give.

use std::fmt;

use super::linearization::{Activity, Expansion, INCONSISTENT};
use crate::linalg::{KktSystem, MOST_CONDITION, NEVER};
use crate::problem::Point;
use crate::{Curvature, Error, Hessian, Problem, vector};

/// The fraction of its diagonal that makes a singular matrix regular, well clear of rounding.
const SHIFT: f64 = 1e-9;

/// Steps of inverse iteration. Each shrinks a direction whose curvature is ten shifts tenfold.
const INVERSE_ITERATIONS: usize = 8;

/// A variable takes part in a flat direction if it has this fraction of the largest scaled entry.
const TAKES_PART: f64 = 1e-4;

/// The most that one more Newton step may change the least curvature by, as a fraction. On a
/// ridge it changes by all of it, and at the minimum of `x⁴` by 5/9.
const MOST_DRIFT: f64 = 0.25;

/// The factorized curvature along the active set.
#[doc(hidden)]
pub struct Information {
    system: KktSystem,
    /// An entry for each variable, then each constraint.
    diagonal: Vec<f64>,
    /// The number of variables.
    pub size: usize,
    /// The number of directions in which the active bounds and constraints let the solution move.
    pub dimension: usize,
    /// The minimized objective.
    pub objective: f64,
}

impl Information {
    pub(crate) fn new(
        problem: &mut dyn Problem,
        point: &Point,
        curvature: Curvature,
        memory_limit: usize,
    ) -> Result<Self, Error> {
        let size = point.x.len();
        let weights: Vec<f64> = point.duals.iter().map(|dual| -dual).collect();
        let mut expansion = Expansion::new(problem, &point.x, &weights)?;
        let activities = expansion.activities(problem, point, &weights);
        let diagonal = expansion.diagonal(&activities, |it| it == Activity::Active);
        if curvature == Curvature::GaussNewton {
            problem.gauss_newton(&point.x, &mut expansion.hessian);
        }
        let (system, inertia) = expansion.factorize(&diagonal, memory_limit)?;
        let inertia = inertia.ok_or_else(|| {
            Error::no_covariance("the objective's curvature is not finite at the solution")
        })?;
        let kept = |entries: &[f64]| entries.iter().filter(|entry| entry.is_finite()).count();
        let [free, rows] = [kept(&diagonal[..size]), kept(&diagonal[size..])];
        let mut information = Self {
            system,
            diagonal,
            size,
            dimension: (free + inertia.dependent).saturating_sub(rows),
            objective: point.value,
        };
        if inertia.negative + inertia.flat > 0
            || information.system.condition() > MOST_CONDITION
            || curvature == Curvature::Exact
                && information.is_on_ridge(problem, &expansion, &point.x, &weights)?
        {
            let flat = information.flat_variables(&expansion, memory_limit)?;
            let names = flat.into_iter().map(|i| problem.variable_name(i)).collect();
            return Err(Error::NotIdentifiable { names });
        }
        Ok(information)
    }

    /// Overwrites `column` with that of the inverse for one variable, followed by an entry for each
    /// constraint. A held variable's row and column are zero.
    pub fn column(&mut self, variable: usize, column: &mut Vec<f64>) -> Result<(), Error> {
        column.clear();
        column.resize(self.diagonal.len(), 0.0);
        column[variable] = 1.0;
        if self.system.solve(column, NEVER) <= INCONSISTENT {
            return Ok(());
        }
        Err(Error::no_covariance(
            "the objective's curvature is too ill-conditioned to invert",
        ))
    }

    /// Whether the least curvature is an artefact of where the run stopped. Beside a curved ridge of
    /// solutions, the Hessian is regular by as much as the gradient is not yet zero.
    fn is_on_ridge(
        &mut self,
        problem: &mut dyn Problem,
        expansion: &Expansion,
        x: &[f64],
        weights: &[f64],
    ) -> Result<bool, Error> {
        let mut newton = expansion.slopes.clone();
        newton.resize(self.diagonal.len(), 0.0);
        self.system.solve(&mut newton, NEVER);
        if !vector::is_finite(&newton) {
            return Ok(false);
        }
        let next: Vec<f64> = (0..self.size)
            .map(|i| (x[i] - newton[i]).clamp(problem.lower()[i], problem.upper()[i]))
            .collect();
        let mut weights = weights.to_vec();
        vector::add_scaled(&mut weights, -1.0, &newton[self.size..]);

        let scales = scales(&expansion.hessian);
        let mut direction = self.flattest_direction(&scales);
        (direction.iter_mut().zip(&scales)).for_each(|(entry, scale)| *entry /= scale);
        let along = |hessian: &Hessian| {
            let mut product = vec![0.0; direction.len()];
            hessian.add_product(&direction, &mut product, &mut Vec::new());
            vector::dot(&direction, &product)
        };
        let here = along(&expansion.hessian);
        let there = along(&Expansion::new(problem, &next, &weights)?.hessian);
        Ok(self.dimension > 0 && (there - here).abs() > MOST_DRIFT * here.abs())
    }

    /// The variables that move along the directions of least curvature.
    fn flat_variables(
        mut self,
        expansion: &Expansion,
        memory_limit: usize,
    ) -> Result<Vec<usize>, Error> {
        let scales = scales(&expansion.hessian);
        for (entry, scale) in self.diagonal.iter_mut().zip(&scales) {
            *entry += SHIFT * scale * scale;
        }
        (self.system, _) = expansion.factorize(&self.diagonal, memory_limit)?;
        let direction = self.flattest_direction(&scales);
        let takes_part = |&i: &usize| {
            self.diagonal[i].is_finite()
                && (direction[i].is_nan() || direction[i].abs() >= TAKES_PART)
        };
        Ok((0..self.size).filter(takes_part).collect())
    }

    /// A mixture of the flattest directions, in variables multiplied by `scales`, by inverse iteration.
    /// Its largest entry is 1.
    fn flattest_direction(&mut self, scales: &[f64]) -> Vec<f64> {
        let rescale = |direction: &mut [f64]| {
            (direction.iter_mut().zip(scales)).for_each(|(entry, scale)| *entry *= scale);
        };
        let mut direction: Vec<f64> = (0..self.size).map(|i| vector::scatter(i, 0)).collect();
        for _ in 0..INVERSE_ITERATIONS {
            rescale(&mut direction);
            direction.resize(self.diagonal.len(), 0.0);
            self.system.solve(&mut direction, NEVER);
            direction.truncate(self.size);
            rescale(&mut direction);
            let largest = vector::max_norm(&direction).max(f64::MIN_POSITIVE);
            direction.iter_mut().for_each(|entry| *entry /= largest);
        }
        direction
    }
}

/// The factors that give each variable a curvature of 1, if it has any.
fn scales(hessian: &Hessian) -> Vec<f64> {
    let scale = |curvature: f64| {
        if curvature.is_normal() {
            curvature.abs().sqrt()
        } else {
            1.0
        }
    };
    hessian.diagonal_estimate().into_iter().map(scale).collect()
}

impl fmt::Debug for Information {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Information")
            .field("dimension", &self.dimension)
            .finish_non_exhaustive()
    }
}
