//! The problem's Hessian, filled no more often than it changes.

use crate::{Fidelity, Hessian, Problem, SecondOrder, Stats};

/// Which second derivatives of the objective a matrix holds.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Form {
    Exact,
    GaussNewton,
}

/// What the second derivatives are wanted for.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Purpose {
    /// A method's step, for which an estimate will do.
    Step,
    /// The stopping test, which believes them.
    Test,
}

pub(super) struct HessianCache {
    matrix: Option<Hessian>,
    fidelity: Fidelity,
    /// Whether the matrix is there only to precondition the problem's products.
    is_for_products: bool,
    purpose: Purpose,
    /// Counts the times that it has been filled.
    version: u64,
    /// Which form of the objective's it is, if it has been filled since the problem last changed, and
    /// where.
    current: Option<Form>,
    x: Vec<f64>,
}

impl HessianCache {
    pub(super) fn new(offered: SecondOrder) -> Self {
        let is_for_products = matches!(offered, SecondOrder::Preconditioned(_));
        let matrix = match offered {
            SecondOrder::Matrix(hessian) | SecondOrder::Preconditioned(hessian) => Some(hessian),
            _ => None,
        };
        Self {
            fidelity: (matrix.as_ref().filter(|_| !is_for_products))
                .map_or(Fidelity::Exact, Hessian::fidelity),
            matrix,
            is_for_products,
            purpose: Purpose::Step,
            version: 0,
            current: None,
            x: Vec::new(),
        }
    }

    /// The matrix, if it stands for the Hessian for the present purpose.
    pub(super) fn matrix(&self) -> Option<&Hessian> {
        self.matrix.as_ref().filter(|_| !self.only_preconditions())
    }

    /// The matrix, if it does not.
    pub(super) fn approximation(&self) -> Option<&Hessian> {
        self.matrix.as_ref().filter(|_| self.only_preconditions())
    }

    fn only_preconditions(&self) -> bool {
        self.is_for_products
            || (self.purpose == Purpose::Test && self.fidelity == Fidelity::Estimate)
    }

    pub(super) fn fidelity(&self) -> Fidelity {
        self.fidelity
    }

    pub(super) fn serve(&mut self, purpose: Purpose) {
        self.purpose = purpose;
    }

    /// Whether a filling must be as good as the problem can make it.
    fn must_be_faithful(&self) -> bool {
        self.purpose == Purpose::Test && self.fidelity == Fidelity::Differences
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
        let must_be_faithful = self.must_be_faithful();
        let hessian = self.matrix.as_mut()?;
        if must_be_faithful && hessian.accepts_estimate() {
            self.current = None;
        }
        let is_constant = problem.has_constant_hessian();
        let form = if is_constant { Form::Exact } else { form };
        if !(self.current == Some(form) && (is_constant || self.x == x)) {
            hessian.accept_estimate(!must_be_faithful);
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
        self.matrix()?;
        let must_be_faithful = self.must_be_faithful();
        let hessian = self.matrix.as_mut()?;
        hessian.accept_estimate(!must_be_faithful);
        fill(hessian);
        stats.hessian_evaluations += 1;
        self.version += 1;
        self.current = None;
        Some(hessian)
    }
}
