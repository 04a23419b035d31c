//! The barrier problem, and its linearization at the current iterate.
//!
//! The unknowns are the variables and then a slack for each constraint, with `c(x) − s = 0`. A
//! slack has its constraint's limits for bounds, so that of an equality is fixed. With
//! `A = [J, −I]`, bounds are then all that is left, and each adds to one diagonal entry.

use crate::curvature::Lagrangian;
use crate::linalg::Folding;
use crate::problem::Point;
use crate::run::Run;
use crate::sparse::SparseMatrix;
use crate::{Error, vector};

/// A bound beyond this is taken for none. Evaluation still projects onto it.
const FAR: f64 = 1e20;

/// A value may be wrong by this fraction of its terms.
pub(super) const ROUNDING: f64 = 10.0 * f64::EPSILON;

/// A finite bound of an unknown that is not fixed.
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub(super) index: usize,
    /// 1 for a lower bound, −1 for an upper one.
    pub(super) sign: f64,
    pub(super) bound: f64,
}

#[derive(Clone)]
pub(super) struct PrimalDual {
    pub(super) point: Point,
    pub(super) jacobian: SparseMatrix,
    pub(super) slacks: Vec<f64>,
    /// The distance to each side. It is kept apart from the unknown, in which it may round away.
    pub(super) gaps: Vec<f64>,
    /// The multiplier of each side, `λ`.
    pub(super) multipliers: Vec<f64>,
}

/// A change of the unknowns, of the duals and of the sides' multipliers.
#[derive(Default)]
pub(super) struct Direction {
    pub(super) primal: Vec<f64>,
    pub(super) duals: Vec<f64>,
    pub(super) multipliers: Vec<f64>,
}

pub(super) struct BarrierProblem {
    /// The number of variables.
    pub(super) variables: usize,
    /// The bounds of the unknowns.
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    pub(super) sides: Vec<Side>,
    pub(super) now: PrimalDual,
    pub(super) trial: PrimalDual,
    pub(super) curvature: Lagrangian,
    /// `μ`.
    pub(super) barrier: f64,
    /// `ν`.
    pub(super) penalty: f64,
    /// The infeasibility beyond which no step goes.
    pub(super) ceiling: f64,
    /// The size of each unknown. That of a slack is the unit of its constraint.
    pub(super) sizes: Vec<f64>,
    /// `Σ`, infinite for a fixed unknown.
    pub(super) sigma: Vec<f64>,
    /// `∇f − Aᵀy`, zero for a fixed unknown.
    pub(super) slopes: Vec<f64>,
    /// `c(x) − s`.
    pub(super) residuals: Vec<f64>,
    /// The objective's unit: the most that it changes as one variable does by its size.
    pub(super) scale: f64,
    /// What rounding the variables does to the objective, and to the norm of the residuals.
    pub(super) noise: [f64; 2],
    /// How much lower than rounding explains the merit function was at the last trial point.
    pub(super) gain: f64,
    /// One entry an unknown.
    pub(super) work: Vec<f64>,
}

impl PrimalDual {
    /// A variable or a slack.
    pub(super) fn unknown(&self, index: usize) -> f64 {
        match self.point.x.get(index) {
            Some(&x) => x,
            None => self.slacks[index - self.point.x.len()],
        }
    }

    pub(super) fn unknown_mut(&mut self, index: usize) -> &mut f64 {
        let variables = self.point.x.len();
        match self.point.x.get_mut(index) {
            Some(x) => x,
            None => &mut self.slacks[index - variables],
        }
    }

    /// Evaluates the Jacobian, and says whether it is finite.
    pub(super) fn differentiate(&mut self, run: &mut Run<'_>) -> bool {
        self.slacks.is_empty() || run.evaluate_jacobian(&self.point.x, &mut self.jacobian)
    }

    /// The mean product of a gap and its multiplier.
    pub(super) fn complementarity(&self) -> f64 {
        vector::dot(&self.gaps, &self.multipliers) / self.gaps.len().max(1) as f64
    }
}

impl BarrierProblem {
    pub(super) fn new(run: &Run<'_>, folding: Folding) -> Result<Self, Error> {
        let jacobian = run.blank_jacobian();
        let variables = run.size();
        let rows = jacobian.rows();
        let unknowns = || vec![0.0; variables + rows];
        let curvature = Lagrangian::new(run, &jacobian, folding)?;
        let now = PrimalDual {
            point: Point::zeros(variables, rows),
            jacobian,
            slacks: vec![0.0; rows],
            gaps: Vec::new(),
            multipliers: Vec::new(),
        };
        Ok(Self {
            variables,
            lower: unknowns(),
            upper: unknowns(),
            sides: Vec::new(),
            trial: now.clone(),
            now,
            curvature,
            barrier: 0.0,
            penalty: 0.0,
            ceiling: f64::INFINITY,
            sizes: vec![1.0; variables + rows],
            sigma: unknowns(),
            slopes: unknowns(),
            residuals: vec![0.0; rows],
            scale: 1.0,
            noise: [0.0; 2],
            gain: 0.0,
            work: unknowns(),
        })
    }

    /// Reads the bounds, and takes `point` for the current one.
    pub(super) fn load(&mut self, run: &mut Run<'_>, point: &Point) {
        let variables = self.variables;
        for (bounds, first) in [(run.bounds(), 0), (run.constraint_limits(), variables)] {
            self.lower[first..][..bounds.lower.len()].copy_from_slice(bounds.lower);
            self.upper[first..][..bounds.upper.len()].copy_from_slice(bounds.upper);
        }
        self.sides.clear();
        for (index, (&lower, &upper)) in self.lower.iter().zip(&self.upper).enumerate() {
            let sides =
                [(1.0, lower), (-1.0, upper)].map(|(sign, bound)| Side { index, sign, bound });
            let counts = |side: &Side| lower < upper && side.sign * side.bound > -FAR;
            self.sides.extend(sides.into_iter().filter(counts));
        }
        for iterate in [&mut self.now, &mut self.trial] {
            iterate.gaps.resize(self.sides.len(), 0.0);
            iterate.multipliers.resize(self.sides.len(), 0.0);
        }
        self.now.point.copy_from(point);
        self.now.differentiate(run);
        self.curvature.begin();
    }

    pub(super) fn has_constraints(&self) -> bool {
        !self.residuals.is_empty()
    }

    pub(super) fn is_fixed(&self, index: usize) -> bool {
        self.lower[index] == self.upper[index]
    }

    /// The units of the constraints.
    pub(super) fn units(&self) -> &[f64] {
        &self.sizes[self.variables..]
    }

    /// Brings all that depends on the current iterate up to date, apart from the curvature.
    pub(super) fn linearize(&mut self) {
        let PrimalDual {
            point, jacobian, ..
        } = &self.now;
        let variables = self.variables;
        self.slopes[..variables].copy_from_slice(&point.gradient);
        self.slopes[variables..].copy_from_slice(&point.duals);
        let mut squares = 0.0;
        for (row, &dual) in point.duals.iter().enumerate() {
            jacobian.add_row(row, -dual, &mut self.slopes[..variables]);
            self.residuals[row] = point.constraints[row] - self.now.slacks[row];
            squares += (self.row_noise(&self.now, row) / self.sizes[variables + row]).powi(2);
        }
        let mut scale = 0.0;
        let mut terms = 0.0;
        for (i, (&x, slope)) in point.x.iter().zip(&point.gradient).enumerate() {
            let width = self.upper[i] - self.lower[i];
            self.sizes[i] = crate::methods::penalty::variable_size(x, width);
            if width > 0.0 {
                scale = vector::larger(slope.abs() * self.sizes[i], scale);
                terms += (slope * x).abs();
            }
        }
        self.noise = [ROUNDING * terms, squares.sqrt()];
        if scale.is_normal() {
            self.scale = scale;
        }
        for (i, (sigma, slope)) in self.sigma.iter_mut().zip(&mut self.slopes).enumerate() {
            let is_fixed = self.lower[i] == self.upper[i];
            (*sigma, *slope) = if is_fixed {
                (f64::INFINITY, 0.0)
            } else {
                (0.0, *slope)
            };
        }
        for ((side, gap), multiplier) in
            (self.sides.iter().zip(&self.now.gaps)).zip(&self.now.multipliers)
        {
            self.sigma[side.index] += multiplier / gap;
        }
    }

    /// What rounding the variables does to a constraint near `iterate`.
    pub(super) fn row_noise(&self, iterate: &PrimalDual, row: usize) -> f64 {
        let (columns, slopes) = self.now.jacobian.row(row);
        let terms = (columns.iter().zip(slopes))
            .map(|(&j, slope)| (slope * iterate.point.x[j as usize]).abs());
        ROUNDING * terms.fold(iterate.point.constraints[row].abs(), |sum, term| sum + term)
    }

    /// Moves the curvature to the current iterate.
    pub(super) fn update_curvature(&mut self, run: &mut Run<'_>) {
        (self.curvature).update(run, &self.now.point, &self.now.jacobian);
    }

    /// Makes `direction` the right-hand side of the Newton equations (2.4), in which each product
    /// of a gap and its multiplier is to become its `target`.
    pub(super) fn load_equations(&self, direction: &mut Direction, target: impl Fn(usize) -> f64) {
        direction.primal.clear();
        (direction.primal).extend(self.slopes.iter().map(|slope| -slope));
        for (k, (side, gap)) in self.sides.iter().zip(&self.now.gaps).enumerate() {
            direction.primal[side.index] += side.sign * target(k) / gap;
        }
        direction.duals.clear();
        (direction.duals).extend(self.residuals.iter().map(|residual| -residual));
    }

    /// Completes a solution of those equations with the change of the multipliers.
    pub(super) fn recover_multipliers(
        &self,
        direction: &mut Direction,
        target: impl Fn(usize) -> f64,
    ) {
        let sides = (self.sides.iter().zip(&self.now.gaps)).zip(&self.now.multipliers);
        direction.multipliers.clear();
        (direction.multipliers).extend(sides.enumerate().map(|(k, ((side, gap), multiplier))| {
            (target(k) - multiplier * side.sign * direction.primal[side.index]) / gap - multiplier
        }));
    }

    /// The longest primal and dual steps, up to 1, that go the fraction `tau` of the way to a
    /// boundary: (2.8).
    pub(super) fn longest_steps(&self, direction: &Direction, tau: f64) -> [f64; 2] {
        let PrimalDual {
            gaps, multipliers, ..
        } = &self.now;
        let primal = vector::largest(gaps.len(), |k| {
            -self.sides[k].sign * direction.primal[self.sides[k].index] / gaps[k]
        });
        let dual = vector::largest(gaps.len(), |k| -direction.multipliers[k] / multipliers[k]);
        [primal, dual].map(|speed| (tau / speed).min(1.0))
    }

    /// The slope of the barrier function along `step`.
    pub(super) fn slope_along(&self, step: &[f64]) -> f64 {
        let rates = (self.sides.iter().zip(&self.now.gaps))
            .map(|(side, gap)| side.sign * step[side.index] / gap);
        vector::dot(&self.now.point.gradient, step) - self.barrier * rates.sum::<f64>()
    }

    /// Leaves `W · step` in the workspace, and returns `stepᵀ W step`.
    pub(super) fn curvature_along(&mut self, run: &mut Run<'_>, step: &[f64]) -> f64 {
        let (variables, slacks) = self.work.split_at_mut(self.variables);
        slacks.fill(0.0);
        (self.curvature).product(run, &self.now.point, &step[..self.variables], variables);
        for ((entry, &sigma), step) in self.work.iter_mut().zip(&self.sigma).zip(step) {
            *entry = if sigma.is_finite() {
                *entry + sigma * step
            } else {
                0.0
            };
        }
        vector::dot(&self.work, step)
    }

    /// Row `row` of `A · step`.
    pub(super) fn row_change(&self, row: usize, step: &[f64]) -> f64 {
        self.now.jacobian.row_dot(row, step) - step[self.variables + row]
    }

    /// The Euclidean norm of one number a constraint, each in its unit.
    pub(super) fn row_norm(&self, entry: impl Fn(usize) -> f64) -> f64 {
        let squares =
            (self.units().iter().enumerate()).map(|(row, unit)| (entry(row) / unit).powi(2));
        squares.sum::<f64>().sqrt()
    }

    /// The norm of the residuals.
    pub(super) fn infeasibility(&self) -> f64 {
        self.row_norm(|row| self.residuals[row])
    }
}
