//! The Hessian of the Lagrangian, or what stands for it.

use super::secant::{Rules, SecantMatrix, SecantModel};
use super::{CurvatureModel, Differences};
use crate::linalg::{Assembly, Folding, SplitMatrix};
use crate::problem::Point;
use crate::run::Run;
use crate::sparse::SparseMatrix;
use crate::{Curvature, Error, vector};

/// Second derivatives of `f − yᵀc`, under the run's [`Curvature`].
pub(crate) struct Lagrangian {
    source: Source,
    /// Minus the duals.
    weights: Vec<f64>,
    /// The Jacobian at another point.
    jacobian: SparseMatrix,
    /// The Lagrangian's gradient, for differences.
    gradient: Vec<f64>,
}

enum Source {
    /// Without constraints the objective's model serves, unless a secant one must be factorized.
    Objective(CurvatureModel),
    Matrix(Box<Assembly>),
    Differences(Differences),
    Secant(SecantModel, Option<Box<SecantMatrix>>),
}

impl Lagrangian {
    /// The model. With [`Folding::ForFactorization`] a secant one is a matrix too.
    pub(crate) fn new(
        run: &Run<'_>,
        jacobian: &SparseMatrix,
        folding: Folding,
    ) -> Result<Self, Error> {
        let size = run.size();
        let limit = run.memory_limit();
        let source = match (run.curvature(), run.last_hessian()) {
            (Curvature::Exact | Curvature::FiniteDifference, _) if jacobian.rows() == 0 => {
                Source::Objective(CurvatureModel::with_folding(run, folding)?)
            }
            // Gauss-Newton leaves out the curvature of the constraints.
            (Curvature::GaussNewton, _) => {
                Source::Objective(CurvatureModel::with_folding(run, folding)?)
            }
            (Curvature::Exact, Some(hessian)) => {
                Source::Matrix(Box::new(Assembly::new(hessian, folding, limit)?))
            }
            (Curvature::Exact | Curvature::FiniteDifference, _) => {
                Source::Differences(Differences::new(size))
            }
            (curvature, _) => {
                let model = SecantModel::new(run, Rules::Measured)?;
                let matrix = (folding == Folding::ForFactorization)
                    .then(|| SecantMatrix::new(curvature, size, limit));
                Source::Secant(model, matrix.transpose()?.map(Box::new))
            }
        };
        Ok(Self::with_source(source, jacobian))
    }

    /// The problem's own curvature under constraints: its matrix if that is to be had, or differences.
    pub(crate) fn faithful(run: &Run<'_>, jacobian: &SparseMatrix, folding: Folding) -> Self {
        let assembly = (run.last_hessian())
            .and_then(|hessian| Assembly::new(hessian, folding, run.memory_limit()).ok());
        let source = match assembly {
            Some(assembly) => Source::Matrix(Box::new(assembly)),
            None => Source::Differences(Differences::new(run.size())),
        };
        Self::with_source(source, jacobian)
    }

    /// The matrix of exact curvature under constraints, for products that need its workspace.
    pub(crate) fn assembled(&mut self) -> Option<&mut SplitMatrix> {
        match &mut self.source {
            Source::Matrix(assembly) => Some(assembly.matrix_mut()),
            _ => None,
        }
    }

    fn with_source(source: Source, jacobian: &SparseMatrix) -> Self {
        Self {
            source,
            weights: vec![0.0; jacobian.rows()],
            jacobian: jacobian.clone(),
            gradient: Vec::new(),
        }
    }

    /// Begins anew. A secant model keeps its memory, but takes no pair across the jump.
    pub(crate) fn begin(&mut self) {
        if let Source::Secant(model, _) = &mut self.source {
            model.jump();
        }
    }

    /// Moves the model to `point` and its duals.
    pub(crate) fn update(&mut self, run: &mut Run<'_>, point: &Point, jacobian: &SparseMatrix) {
        for (weight, dual) in self.weights.iter_mut().zip(&point.duals) {
            *weight = -dual;
        }
        match &mut self.source {
            Source::Objective(model) => model.update(run, point),
            Source::Matrix(assembly) => {
                if let Some(hessian) = run.evaluate_lagrangian_hessian(&point.x, 1.0, &self.weights)
                {
                    assembly.update(hessian);
                }
            }
            Source::Differences(_) => {
                self.gradient.clone_from(&point.gradient);
                jacobian.add_transposed_product(&self.weights, &mut self.gradient);
            }
            Source::Secant(model, matrix) => {
                // The change of the Jacobian, so that linear constraints add exactly nothing.
                vector::scale_and_add(self.jacobian.values_mut(), -1.0, jacobian.values());
                if !model.has_last() {
                    model.scale_if_blank(run, point);
                }
                // The change of the Lagrangian's gradient at the new duals (§3.8).
                model.learn(point, |change| {
                    self.jacobian.add_transposed_product(&self.weights, change);
                    let fixed = (0..change.len()).filter(|&i| run.bounds().width(i) == 0.0);
                    fixed.for_each(|i| change[i] = 0.0);
                });
                if let Some(matrix) = matrix {
                    matrix.fill(&*model.secant);
                }
                (self.jacobian.values_mut()).copy_from_slice(jacobian.values());
            }
        }
    }

    /// The matrix, if there is one.
    pub(crate) fn matrix(&self) -> Option<&SplitMatrix> {
        match &self.source {
            Source::Objective(model) => model.matrix(),
            Source::Matrix(assembly) => Some(assembly.matrix()),
            Source::Differences(_) => None,
            Source::Secant(_, matrix) => matrix.as_deref().map(SecantMatrix::matrix),
        }
    }

    /// Overwrites `product` with the Hessian at `point` times `x`.
    pub(crate) fn product(
        &mut self,
        run: &mut Run<'_>,
        point: &Point,
        x: &[f64],
        product: &mut [f64],
    ) {
        match &mut self.source {
            Source::Objective(model) => model.at(run, point).product(x, product),
            Source::Matrix(assembly) => assembly.product(x, product),
            Source::Differences(differences) => differences.product(
                run,
                &point.x,
                &self.gradient,
                x,
                product,
                |run, x, gradient| {
                    let is_finite = run.gradient_at(x, gradient)
                        && run.evaluate_jacobian(x, &mut self.jacobian);
                    (self.jacobian).add_transposed_product(&self.weights, gradient);
                    is_finite
                },
            ),
            Source::Secant(model, _) => model.secant.product(x, product),
        }
    }
}
