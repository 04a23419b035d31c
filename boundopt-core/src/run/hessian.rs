//! The problem's Hessian, filled no more often than it changes.

use crate::{Hessian, Problem, SecondOrder, Stats};

/// Which second derivatives of the objective a matrix holds.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Form {
    Exact,
    GaussNewton,
}

pub(super) struct HessianCache {
    matrix: Option<Hessian>,
    /// Counts the times that it has been filled.
    version: u64,
    /// Which form of the objective's it is, if it has been filled since the problem last changed, and
    /// where.
    current: Option<Form>,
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
            current: None,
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
        self.current = None;
    }

    /// The objective's Hessian at `x`.
    pub(super) fn objective(
        &mut self,
        problem: &mut dyn Problem,
        x: &[f64],
        form: Form,
        stats: &mut Stats,
    ) -> Option<&Hessian> {
        let hessian = self.matrix.as_mut()?;
        let is_constant = problem.has_constant_hessian();
        let form = if is_constant { Form::Exact } else { form };
        if !(self.current == Some(form) && (is_constant || self.x == x)) {
            match form {
                Form::Exact => problem.hessian(x, hessian),
                Form::GaussNewton => problem.gauss_newton(x, hessian),
            }
            stats.hessian_evaluations += 1;
            self.version += 1;
            self.current = Some(form);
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
        self.current = None;
        Some(hessian)
    }
}
