//! The problem's Hessian, filled no more often than it changes.

use crate::{Hessian, Problem, SecondOrder, Stats};

pub(super) struct HessianCache {
    matrix: Option<Hessian>,
    /// Counts the times that it has been filled.
    version: u64,
    /// Whether it is constant, and filled since the problem last changed.
    is_current: bool,
}

impl HessianCache {
    pub(super) fn new(offered: SecondOrder) -> Self {
        let matrix = match offered {
            SecondOrder::Matrix(hessian) => Some(hessian),
            _ => None,
        };
        Self {
            matrix,
            version: 0,
            is_current: false,
        }
    }

    pub(super) fn matrix(&self) -> Option<&Hessian> {
        self.matrix.as_ref()
    }

    pub(super) fn version(&self) -> u64 {
        self.version
    }

    /// Takes note that the problem has changed.
    pub(super) fn invalidate(&mut self) {
        self.is_current = false;
    }

    /// The objective's Hessian at `x`.
    pub(super) fn objective(
        &mut self,
        problem: &mut dyn Problem,
        x: &[f64],
        stats: &mut Stats,
    ) -> Option<&Hessian> {
        let hessian = self.matrix.as_mut()?;
        if !self.is_current {
            problem.hessian(x, hessian);
            stats.hessian_evaluations += 1;
            self.version += 1;
            self.is_current = problem.has_constant_hessian();
        }
        Some(hessian)
    }

    /// Some other Hessian, as `fill` writes it.
    pub(super) fn other(
        &mut self,
        fill: impl FnOnce(&mut Hessian),
        stats: &mut Stats,
    ) -> Option<&Hessian> {
        let hessian = self.matrix.as_mut()?;
        fill(hessian);
        stats.hessian_evaluations += 1;
        self.version += 1;
        self.is_current = false;
        Some(hessian)
    }
}
