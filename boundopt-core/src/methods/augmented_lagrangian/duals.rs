//! Duals by least squares.

use std::cell::OnceCell;

use crate::linalg::KktSystem;
use crate::problem::Point;
use crate::run::Run;
use crate::sparse::SparseMatrix;
use crate::vector;

/// The duals of the active constraints that best explain the gradient of the free variables.
#[derive(Default)]
pub(super) struct LeastSquaresDuals {
    /// Analysed when first needed. It stays empty if it would pass the memory limit.
    system: OnceCell<Option<KktSystem>>,
    work: Vec<f64>,
}

impl LeastSquaresDuals {
    pub(super) fn refine(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        jacobian: &mut SparseMatrix,
    ) {
        (self.system).get_or_init(|| {
            KktSystem::analyse(None, jacobian, |i| run.is_expected(i), run.memory_limit()).ok()
        });
        let (Some(Some(system)), true) = (
            self.system.get_mut(),
            run.evaluate_jacobian(&point.x, jacobian),
        ) else {
            return;
        };
        run.stats_mut().factorizations += 1;
        let bounds = run.bounds();
        let limits = run.constraint_limits();
        let is_equality = |row: usize| limits.lower[row] == limits.upper[row];
        let entry = |is_kept: bool, value: f64| if is_kept { value } else { f64::INFINITY };
        let size = point.x.len();
        let rows = point.duals.len();
        self.work.clear();
        self.work
            .extend((0..size).map(|i| entry(bounds.is_inside(i, point.x[i]), 1.0)));
        self.work
            .extend((0..rows).map(|row| entry(is_equality(row) || point.duals[row] != 0.0, 0.0)));
        if system
            .factorize(None, jacobian, &self.work, &|| run.limit().is_some())
            .is_none()
        {
            return;
        }
        self.work.fill(0.0);
        jacobian.add_transposed_product(&point.duals, &mut self.work);
        vector::scale_and_add(&mut self.work, -1.0, &point.gradient);
        system.solve(&mut self.work, &|| run.limit().is_some());
        let changes = &self.work[size..];
        let keeps_sign =
            |row: usize| is_equality(row) || changes[row].abs() <= point.duals[row].abs();
        if vector::is_finite(changes) && (0..rows).all(keeps_sign) {
            vector::add_scaled(&mut point.duals, 1.0, changes);
        }
    }
}
