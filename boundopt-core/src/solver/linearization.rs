//! The optimality conditions, linearized at a solution: what sensitivities are solved from.
//!
//! With the active bounds and constraints held, a small change obeys `[H, Jᵀ; J, 0]`, where `H`
//! is the Lagrangian's Hessian (Fiacco's basic sensitivity theorem). That needs each active limit
//! to have a nonzero multiplier, independent rows of `J`, and `H` definite along them.

use std::fmt;

use crate::linalg::{Assembly, Folding, Inertia, KktSystem, NEVER};
use crate::problem::Point;
use crate::sparse::{Pattern, SparseMatrix};
use crate::{Error, Hessian, Problem, SecondOrder};

/// A gap or a multiplier below this fraction of its natural size counts as zero.
const NEGLIGIBLE: f64 = 1e-7;

/// An interior method leaves a weakly active limit's gap and multiplier about equal. They must
/// differ by this factor for the limit to be plainly active or plainly not.
const PLAIN_RATIO: f64 = 100.0;

/// The relative residual above which dependent constraints are taken to disagree.
pub(super) const INCONSISTENT: f64 = 1e-6;

/// A reason why a solution may have no derivative with respect to its parameters.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Degeneracy {
    /// This variable is on a bound whose multiplier is zero, so its derivatives are one-sided.
    WeakBound {
        /// Its place among the flat variables.
        index: usize,
        /// Its name.
        name: String,
    },
    /// This constraint is at a limit, with a dual of zero.
    WeakConstraint {
        /// Its place among all constraints.
        index: usize,
    },
    /// The active constraints' gradients are dependent, so their duals are not unique.
    DependentConstraints,
    /// The Hessian is not positive definite along the active set, so the solution is not isolated.
    SingularHessian,
}

impl fmt::Display for Degeneracy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::WeakBound { name, .. } => write!(
                f,
                "`{name}` is on a weakly active bound, whose multiplier is zero"
            ),
            Self::WeakConstraint { index } => write!(
                f,
                "constraint {index} is weakly active: at its limit, with a dual of zero"
            ),
            Self::DependentConstraints => {
                f.write_str("the active constraints have dependent gradients")
            }
            Self::SingularHessian => {
                f.write_str("the reduced Hessian is singular, so the solution is not isolated")
            }
        }
    }
}

/// The factorized system at a solution.
#[doc(hidden)]
pub struct Linearization {
    system: KktSystem,
    /// The solution.
    pub x: Vec<f64>,
    /// The weights of the constraints in the Lagrangian `f + Σ weightsᵢ cᵢ`.
    pub weights: Vec<f64>,
    /// What makes the system doubtful.
    pub degeneracies: Vec<Degeneracy>,
}

/// A problem's first and second derivatives at a point, with the Lagrangian's weights.
#[doc(hidden)]
#[derive(Debug)]
pub struct Expansion {
    /// The Lagrangian's gradient.
    pub slopes: Vec<f64>,
    /// The constraints' Jacobian; without constraints it has no rows.
    pub jacobian: SparseMatrix,
    /// The Lagrangian's Hessian.
    pub hessian: Hessian,
}

impl Expansion {
    /// Evaluates them.
    pub fn new(problem: &mut dyn Problem, x: &[f64], weights: &[f64]) -> Result<Self, Error> {
        let SecondOrder::Matrix(mut hessian) = problem.second_order() else {
            return Err(Error::no_sensitivity("the problem has no Hessian matrix"));
        };
        let mut slopes = vec![0.0; x.len()];
        problem.gradient(x, &mut slopes);
        let Some(mut jacobian) = problem
            .constraints()
            .map(|constraints| constraints.jacobian.clone())
        else {
            problem.hessian(x, &mut hessian);
            return Ok(Self {
                slopes,
                jacobian: SparseMatrix::zeros(Pattern::from_entries(0, x.len(), [])?),
                hessian,
            });
        };
        problem.jacobian(x, &mut jacobian);
        problem.lagrangian_hessian(x, 1.0, weights, &mut hessian);
        jacobian.add_transposed_product(weights, &mut slopes);
        Ok(Self {
            slopes,
            jacobian,
            hessian,
        })
    }

    /// For each variable, the size of the forces that balance in its slope, and the distance over
    /// which its curvature builds up as much. They make the tests free of units.
    fn natural_sizes(&self, x: &[f64], weights: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut forces: Vec<f64> = self.slopes.iter().map(|slope| slope.abs()).collect();
        let mut curvatures = vec![0.0; x.len()];
        for_each_entry(&self.jacobian, |row, column, size| {
            forces[column] += size * weights[row].abs()
        });
        add_symmetric(self.hessian.sparse(), x, &mut forces, &mut curvatures);
        if let Some(part) = self.hessian.low_rank() {
            let [mut sums, mut pulls, mut diagonal]: [Vec<f64>; 3] =
                std::array::from_fn(|_| vec![0.0; part.rows().rows()]);
            for_each_entry(part.rows(), |row, column, size| {
                sums[row] += size * x[column].abs()
            });
            add_symmetric(part.weights(), &sums, &mut pulls, &mut diagonal);
            for_each_entry(part.rows(), |row, column, size| {
                forces[column] += size * pulls[row];
                curvatures[column] += size * size * diagonal[row];
            });
        }
        let longest = x.iter().fold(1.0, |longest, x| x.abs().max(longest));
        let lengths: Vec<f64> = forces
            .iter()
            .zip(&curvatures)
            .map(|(force, curvature)| (force / curvature).min(longest))
            .collect();
        (forces, lengths)
    }
}

/// Visits the row, column and magnitude of each finite entry.
fn for_each_entry(matrix: &SparseMatrix, mut visit: impl FnMut(usize, usize, f64)) {
    for row in 0..matrix.rows() {
        let (columns, values) = matrix.row(row);
        for (&column, value) in columns
            .iter()
            .zip(values)
            .filter(|(_, value)| value.is_finite())
        {
            visit(row, column as usize, value.abs());
        }
    }
}

/// Adds `|A| |x|` to `product` and the diagonal of `|A|` to `diagonal`, from an upper triangle.
fn add_symmetric(upper: &SparseMatrix, x: &[f64], product: &mut [f64], diagonal: &mut [f64]) {
    for_each_entry(upper, |row, column, size| {
        product[row] += size * x[column].abs();
        if row == column {
            diagonal[row] += size;
        } else {
            product[column] += size * x[row].abs();
        }
    });
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Activity {
    Inactive,
    Weak,
    Active,
}

impl Activity {
    /// From a limit's gap and multiplier, each beside its natural size.
    fn new([gap, length]: [f64; 2], [multiplier, force]: [f64; 2]) -> Self {
        let fraction = |part: f64, whole: f64| {
            if part > 0.0 {
                (part / whole).min(1.0)
            } else {
                0.0
            }
        };
        let gap = fraction(gap, length);
        let multiplier = fraction(multiplier.abs(), force);
        if gap.max(multiplier) < NEGLIGIBLE.max(PLAIN_RATIO * gap.min(multiplier)) {
            Self::Weak
        } else if multiplier > gap {
            Self::Active
        } else {
            Self::Inactive
        }
    }

    /// Of the nearer limit, for a value between two.
    fn between(value: f64, [lower, upper]: [f64; 2], length: f64, pull: [f64; 2]) -> Self {
        match (value - lower).min(upper - value) {
            _ if lower == upper => Self::Active,
            // Where all forces are tiny, rounding in a slope is no sign of a distant limit.
            gap if gap > 2.0 * length => Self::Inactive,
            gap => Self::new([gap, length], pull),
        }
    }
}

impl Expansion {
    /// How the limits of each variable, and then of each constraint, bear on `point`.
    pub(super) fn activities(
        &self,
        problem: &dyn Problem,
        point: &Point,
        weights: &[f64],
    ) -> Vec<Activity> {
        let (forces, lengths) = self.natural_sizes(&point.x, weights);
        let of_variable = |(index, &x): (usize, &f64)| {
            let bounds = [problem.lower()[index], problem.upper()[index]];
            let pull = [self.slopes[index], forces[index]];
            Activity::between(x, bounds, lengths[index], pull)
        };
        let mut activities: Vec<Activity> = point.x.iter().enumerate().map(of_variable).collect();
        let Some(constraints) = problem.constraints() else {
            return activities;
        };
        for (index, &weight) in weights.iter().enumerate() {
            let (columns, values) = self.jacobian.row(index);
            let entries = columns.iter().map(|&column| column as usize).zip(values);
            let length: f64 = entries
                .clone()
                .map(|(column, value)| value.abs() * lengths[column].max(point.x[column].abs()))
                .sum();
            let fraction = entries
                .map(|(column, value)| (weight * value).abs() / forces[column])
                .fold(0.0, f64::max);
            let limits = [constraints.lower[index], constraints.upper[index]];
            let value = point.constraints[index];
            activities.push(Activity::between(value, limits, length, [fraction, 1.0]));
        }
        activities
    }

    /// The diagonal of the system that keeps to the limits that `holds`. An infinite entry holds a
    /// variable, or drops a row.
    pub(super) fn diagonal(
        &self,
        activities: &[Activity],
        holds: impl Fn(Activity) -> bool,
    ) -> Vec<f64> {
        let entry = |(index, &activity): (usize, &Activity)| {
            let is_variable = index < self.slopes.len();
            if holds(activity) == is_variable {
                f64::INFINITY
            } else {
                0.0
            }
        };
        activities.iter().enumerate().map(entry).collect()
    }

    /// Factorizes the system with this diagonal. It has no inertia if an entry is not finite.
    pub(super) fn factorize(
        &self,
        diagonal: &[f64],
        memory_limit: usize,
    ) -> Result<(KktSystem, Option<Inertia>), Error> {
        let mut matrix = Assembly::new(&self.hessian, Folding::ForFactorization, memory_limit)?;
        matrix.update(&self.hessian);
        let mut system = KktSystem::analyse(
            Some(matrix.matrix()),
            &self.jacobian,
            |index| diagonal[index].is_finite(),
            memory_limit,
        )?;
        let inertia = system.factorize(Some(matrix.matrix()), &self.jacobian, diagonal, NEVER);
        Ok((system, inertia))
    }
}

impl Linearization {
    pub(crate) fn new(
        problem: &mut dyn Problem,
        point: &Point,
        memory_limit: usize,
    ) -> Result<Self, Error> {
        let weights: Vec<f64> = point.duals.iter().map(|dual| -dual).collect();
        let expansion = Expansion::new(problem, &point.x, &weights)?;
        let activities = expansion.activities(problem, point, &weights);
        let mut degeneracies: Vec<Degeneracy> = (0..activities.len())
            .filter(|&index| activities[index] == Activity::Weak)
            .map(|index| match index.checked_sub(point.x.len()) {
                Some(index) => Degeneracy::WeakConstraint { index },
                None => Degeneracy::WeakBound {
                    index,
                    name: problem.variable_name(index),
                },
            })
            .collect();

        let diagonal = expansion.diagonal(&activities, |it| it != Activity::Inactive);
        let (mut system, inertia) = expansion.factorize(&diagonal, memory_limit)?;
        let has_dependent_rows = inertia.is_some_and(|inertia| inertia.dependent > 0);
        degeneracies.extend(has_dependent_rows.then_some(Degeneracy::DependentConstraints));
        if inertia.is_none_or(|inertia| inertia.negative + inertia.flat > 0)
            || !has_dependent_rows && system.is_singular()
        {
            degeneracies.insert(0, Degeneracy::SingularHessian);
        }
        Ok(Self {
            system,
            x: point.x.clone(),
            weights,
            degeneracies,
        })
    }

    /// Solves the system in place: `right` has an entry for each variable, then each constraint.
    pub fn solve(&mut self, right: &mut [f64], accepts_degeneracies: bool) -> Result<(), Error> {
        match self.degeneracies.first() {
            Some(singular @ Degeneracy::SingularHessian) => Err(Error::no_sensitivity(singular)),
            Some(first) if !accepts_degeneracies => Err(Error::no_sensitivity(format_args!(
                "{first}; `degeneracies` lists all such doubts, and `accept_degeneracies` holds what is active"
            ))),
            _ if self.system.solve(right, NEVER) <= INCONSISTENT => Ok(()),
            _ => Err(Error::no_sensitivity(
                "no move keeps every active constraint at its limit",
            )),
        }
    }
}

impl fmt::Debug for Linearization {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Linearization")
            .field("degeneracies", &self.degeneracies)
            .finish_non_exhaustive()
    }
}
