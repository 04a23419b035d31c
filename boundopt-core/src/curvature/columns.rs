//! The Hessian of a small problem that offers no matrix, column by column.

use crate::linalg::{Assembly, Folding};
use crate::problem::{Bounds, Point};
use crate::run::Run;
use crate::sparse::{Pattern, SparseMatrix};
use crate::{Error, Hessian};

/// The longest difference, as a fraction of the variable's typical size: `√ε`.
const LONGEST: f64 = 1.5e-8;

/// That is too long for a variable that is far from its origin, or far below its start. So shorter
/// ones follow, by this factor, until two in a row agree to the second fraction.
const SHORTENING: f64 = 1e-2;
const AGREEMENT: f64 = 1e-3;
const MOST_TRIES: usize = 12;

/// No difference is shorter than this fraction of the variable.
const SHORTEST: f64 = 1e-14;

pub(super) struct Columns {
    pub(super) assembly: Assembly,
    /// The most by which two estimates of one entry differ, beside the diagonal.
    pub(super) error: f64,
    hessian: Hessian,
    /// The whole matrix, before it is made symmetric.
    columns: Vec<f64>,
    unit: Vec<f64>,
    difference: ColumnDifference,
}

/// The workspace in which one column is found by differences of gradients.
#[derive(Default)]
pub(super) struct ColumnDifference {
    moved: Vec<f64>,
    /// The last two differences.
    differences: [Vec<f64>; 2],
}

/// The variable that a difference moves, and how far.
pub(super) struct Probe {
    index: usize,
    /// The first move, with its sign, and the length below which no other is tried.
    first: f64,
    shortest: f64,
}

impl Columns {
    /// The most variables. Conjugate gradients need about as many products as there are columns.
    pub(super) const MOST: usize = 100;

    pub(super) fn new(size: usize) -> Result<Self, Error> {
        let triangle = (0..size).flat_map(|i| (i..size).map(move |j| (i, j)));
        let hessian = Hessian::new(SparseMatrix::zeros(Pattern::from_entries(
            size, size, triangle,
        )?))?;
        Ok(Self {
            assembly: Assembly::new(&hessian, Folding::Complete, usize::MAX)?,
            error: 0.0,
            hessian,
            columns: vec![0.0; size * size],
            unit: vec![0.0; size],
            difference: ColumnDifference {
                moved: vec![0.0; size],
                differences: [vec![0.0; size], vec![0.0; size]],
            },
        })
    }

    pub(super) fn update(&mut self, run: &mut Run<'_>, point: &Point) {
        let size = run.size();
        self.columns.fill(0.0);
        self.error = if super::has_products(run) {
            0.0
        } else {
            LONGEST
        };
        for j in 0..size {
            if run.bounds().width(j) == 0.0 || run.limit().is_some() {
                continue;
            } else if super::has_products(run) {
                self.unit.fill(0.0);
                self.unit[j] = 1.0;
                (run.problem).hessian_product(
                    &point.x,
                    &self.unit,
                    &mut self.columns[j * size..][..size],
                );
            } else {
                self.difference(run, point, j);
            }
        }
        let triangle = (0..size).flat_map(|i| (i..size).map(move |j| (i, j)));
        for (entry, (i, j)) in self.hessian.sparse_values_mut().iter_mut().zip(triangle) {
            let at = |i: usize, j: usize| self.columns[i * size + j];
            *entry = at(i, j).midpoint(at(j, i));
            let disagreement =
                (at(i, j) - at(j, i)).abs() / at(i, i).abs().sqrt() / at(j, j).abs().sqrt();
            if disagreement.is_finite()
                && run.bounds().is_inside(i, point.x[i])
                && run.bounds().is_inside(j, point.x[j])
            {
                self.error = self.error.max(disagreement);
            }
        }
        self.assembly.update(&self.hessian);
    }

    fn difference(&mut self, run: &mut Run<'_>, point: &Point, j: usize) {
        let x = point.x[j];
        let probe = Probe::accurate(
            run.bounds(),
            j,
            x,
            run.typical_size(j, x),
            run.own_size(j, x),
        );
        let column = &mut self.columns[j * run.size()..][..run.size()];
        let least =
            (self.difference).take(&point.x, &point.gradient, probe, column, |x, gradient| {
                run.gradient_at(x, gradient);
            });
        if least.is_finite() && run.bounds().is_inside(j, x) {
            self.error = self.error.max(least);
        }
    }
}

impl Probe {
    /// One move of this `length`, or of half the room that variable `index` has at `x`.
    pub(super) fn single(bounds: Bounds<'_>, index: usize, x: f64, length: f64) -> Self {
        let sign = if bounds.room(index, x, 1.0) >= bounds.room(index, x, -1.0) {
            1.0
        } else {
            -1.0
        };
        Self {
            index,
            first: sign * length.min(0.5 * bounds.room(index, x, sign)),
            shortest: f64::INFINITY,
        }
    }

    /// Ever shorter moves, for a variable of this `typical` and this `own` size.
    pub(super) fn accurate(
        bounds: Bounds<'_>,
        index: usize,
        x: f64,
        typical: f64,
        own: f64,
    ) -> Self {
        Self {
            shortest: (LONGEST * own).max(SHORTEST * x.abs()),
            ..Self::single(bounds, index, x, LONGEST * typical)
        }
    }
}

impl ColumnDifference {
    /// Makes `column` the difference from the `gradient` at `x` that agrees best with the next shorter
    /// one, and returns their disagreement.
    pub(super) fn take(
        &mut self,
        x: &[f64],
        gradient: &[f64],
        probe: Probe,
        column: &mut [f64],
        mut evaluate: impl FnMut(&mut [f64], &mut [f64]),
    ) -> f64 {
        let j = probe.index;
        let mut step = probe.first;
        let [longer, shorter] = &mut self.differences;
        longer.resize(x.len(), 0.0);
        shorter.resize(x.len(), 0.0);
        let mut least = f64::INFINITY;
        for tries in 0..MOST_TRIES {
            x.clone_into(&mut self.moved);
            self.moved[j] += step;
            evaluate(&mut self.moved, shorter);
            for (entry, slope) in shorter.iter_mut().zip(gradient) {
                *entry = (*entry - slope) / (self.moved[j] - x[j]);
            }
            let disagreement = ((shorter[j] - longer[j]) / shorter[j]).abs();
            if tries == 0 {
                column.copy_from_slice(shorter);
            } else if disagreement < least {
                least = disagreement;
                column.copy_from_slice(longer);
            }
            step *= SHORTENING;
            if least <= AGREEMENT || step.abs() < probe.shortest || (tries > 0 && shorter[j] == 0.0)
            {
                break;
            }
            std::mem::swap(longer, shorter);
        }
        least
    }
}
