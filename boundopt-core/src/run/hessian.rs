//! The problem's Hessian, filled no more often than it changes.

use crate::{Hessian, Problem, SecondOrder, Stats};

pub(super) struct HessianCache {
    matrix: Option<Hessian>,
    /// Counts the times that it has been filled.
    version: u64,
    /// Whether it is the objective's, filled since the problem last changed, and where.
    is_current: bool,
    x: Vec<f64>,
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
            x: Vec::new(),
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
        let is_constant = problem.has_constant_hessian();
        if !(self.is_current && (is_constant || self.x == x)) {
            problem.hessian(x, hessian);
            stats.hessian_evaluations += 1;
            self.version += 1;
            self.is_current = true;
            if !is_constant {
                x.clone_into(&mut self.x);
            }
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
