//! The units of a problem with general constraints, measured from its derivatives.

use crate::problem::{Bounds, Point};
use crate::run::Run;
use crate::sparse::SparseMatrix;
use crate::vector;

/// Slopes are also taken at this fraction of the variables' sizes away, since at a start such as the
/// origin they may all vanish.
const PROBE: f64 = 0.1;

/// A constraint that misses its range by more than this fraction of its unit is really violated.
const VIOLATED: f64 = 1e-7;

/// What rounding may do to a constraint, as a fraction of its terms.
const ROUNDING: f64 = 1e-13;

/// The size of a variable at `x` whose bounds are `width` apart.
#[inline]
pub(crate) fn variable_size(x: f64, width: f64) -> f64 {
    let size = vector::smaller(vector::larger(x.abs(), 1.0), width);
    if size > 0.0 { size } else { 1.0 }
}

/// How much the objective and each constraint change as one variable does by its size.
pub(crate) struct Units {
    /// For the objective, the most over the variables, and the mean.
    pub(crate) largest: f64,
    pub(crate) mean: f64,
    /// For each constraint, the Euclidean norm over the variables.
    pub(crate) rows: Vec<f64>,
    /// For each constraint, the violation up to which it may hold after all.
    allowances: Vec<f64>,
    moved: Vec<f64>,
    gradient: Vec<f64>,
    jacobian: Option<SparseMatrix>,
}

impl Default for Units {
    fn default() -> Self {
        Self {
            largest: 1.0,
            mean: 0.0,
            rows: Vec::new(),
            allowances: Vec::new(),
            moved: Vec::new(),
            gradient: Vec::new(),
            jacobian: None,
        }
    }
}

impl Units {
    /// Measures them around `point`, where `jacobian` is up to date.
    pub(crate) fn measure(&mut self, run: &mut Run<'_>, point: &Point, jacobian: &SparseMatrix) {
        let size = |bounds: Bounds<'_>, i: usize| match bounds.upper[i] - bounds.lower[i] {
            0.0 => 0.0,
            width => variable_size(point.x[i], width),
        };
        let bounds = run.bounds();
        self.moved.clear();
        self.moved.extend(point.x.iter().enumerate().map(|(i, &x)| {
            let step = PROBE * size(bounds, i) * vector::scatter(i, 0);
            let fits = bounds.room(i, x, step) >= 2.0 * step.abs();
            x + if fits { step } else { -step }
        }));
        self.gradient.resize(point.x.len(), 0.0);
        let moved_jacobian = self.jacobian.get_or_insert_with(|| jacobian.clone());
        run.gradient_at(&mut self.moved, &mut self.gradient);
        run.evaluate_jacobian(&self.moved, moved_jacobian);
        let bounds = run.bounds();
        let change = |i: usize, slopes: [f64; 2]| {
            let finite = slopes.map(|slope| if slope.is_finite() { slope.abs() } else { 0.0 });
            finite[0].max(finite[1]) * size(bounds, i)
        };
        let usable = |unit: f64| if unit.is_normal() { unit } else { 1.0 };
        let changes = (0..point.x.len()).map(|i| change(i, [point.gradient[i], self.gradient[i]]));
        self.largest = usable(changes.clone().fold(0.0, f64::max));
        self.mean = usable(changes.sum::<f64>() / point.x.len() as f64);
        self.rows.clear();
        self.rows.extend((0..jacobian.rows()).map(|row| {
            let (columns, here) = jacobian.row(row);
            let there = moved_jacobian.row(row).1;
            usable(vector::norm_of(columns.len(), |k| {
                change(columns[k] as usize, [here[k], there[k]])
            }))
        }));
        // A variable far from its origin adds its rounding error, and no more.
        for (i, (moved, &x)) in self.moved.iter_mut().zip(&point.x).enumerate() {
            *moved =
                VIOLATED * variable_size(run.own_size(i, x), bounds.width(i)) + ROUNDING * x.abs();
        }
        self.allowances.clear();
        self.allowances.extend((0..jacobian.rows()).map(|row| {
            let own = jacobian
                .row_magnitude(row, &self.moved)
                .max(moved_jacobian.row_magnitude(row, &self.moved));
            vector::smaller(own, VIOLATED * self.rows[row])
        }));
    }

    /// The most by which a constraint misses its range at `point`, as a fraction of its unit.
    pub(crate) fn violation(&self, point: &Point, limits: Bounds<'_>) -> f64 {
        vector::largest(self.rows.len(), |row| {
            let value = point.constraints[row];
            (limits.lower[row] - value).max(value - limits.upper[row]) / self.rows[row]
        })
    }

    /// Whether that is more than an unfinished solve accounts for.
    pub(crate) fn is_violated(&self, point: &Point, limits: Bounds<'_>) -> bool {
        (self.allowances.iter().enumerate())
            .any(|(row, &allowed)| limits.miss(row, point.constraints[row]) > allowed)
    }
}
