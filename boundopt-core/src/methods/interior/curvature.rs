//! The Hessian of the Lagrangian, or what stands for it.

use crate::driver::{Point, Run};
use crate::linalg::{Assembly, Folding, SplitMatrix};
use crate::parts::secant::{self, Secant, SecantMatrix, Sizing};
use crate::parts::{CurvatureModel, Differences};
use crate::sparse::SparseMatrix;
use crate::{Curvature, Error, vector};

/// Second derivatives of `f − yᵀc`, under the run's [`Curvature`].
pub(super) struct Lagrangian {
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
    Secant(Box<Memory>),
}

struct Memory {
    secant: Box<dyn Secant>,
    matrix: Option<SecantMatrix>,
    /// The last point and the objective's gradient there; empty at first.
    last: [Vec<f64>; 2],
}

impl Lagrangian {
    /// The model. With [`Folding::ForFactorization`] a secant one is a matrix too.
    pub(super) fn new(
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
            (Curvature::Exact, Some(hessian)) => {
                Source::Matrix(Box::new(Assembly::new(hessian, folding, limit)?))
            }
            (Curvature::Exact | Curvature::FiniteDifference, _) => {
                Source::Differences(Differences::new(size))
            }
            (curvature, _) => Source::Secant(Box::new(Memory {
                secant: secant::create(curvature, size, Sizing::Measured, limit)?,
                matrix: (folding == Folding::ForFactorization)
                    .then(|| SecantMatrix::new(curvature, size, limit))
                    .transpose()?,
                last: Default::default(),
            })),
        };
        Ok(Self {
            source,
            weights: vec![0.0; jacobian.rows()],
            jacobian: jacobian.clone(),
            gradient: Vec::new(),
        })
    }

    /// Begins anew. A secant model keeps its memory, but takes no pair across the jump.
    pub(super) fn begin(&mut self) {
        if let Source::Secant(memory) = &mut self.source {
            memory.last[0].clear();
        }
    }

    /// Moves the model to `point` and its duals.
    pub(super) fn update(&mut self, run: &mut Run<'_>, point: &Point, jacobian: &SparseMatrix) {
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
            Source::Secant(memory) => {
                // The change of the Jacobian, so that linear constraints add exactly nothing.
                vector::scale_and_add(self.jacobian.values_mut(), -1.0, jacobian.values());
                memory.update(run, point, &self.jacobian, &self.weights);
                (self.jacobian.values_mut()).copy_from_slice(jacobian.values());
            }
        }
    }

    /// The matrix, if there is one.
    pub(super) fn matrix(&self) -> Option<&SplitMatrix> {
        match &self.source {
            Source::Objective(model) => model.matrix(),
            Source::Matrix(assembly) => Some(assembly.matrix()),
            Source::Differences(_) => None,
            Source::Secant(memory) => memory.matrix.as_ref().map(SecantMatrix::matrix),
        }
    }

    /// Whether the curvature is the problem's own, to within the error of a difference.
    pub(super) fn is_faithful(&self) -> bool {
        !matches!(self.source, Source::Secant(_))
    }

    /// Overwrites `product` with the Hessian at `point` times `x`.
    pub(super) fn product(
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
                (&point.x, &self.gradient),
                (x, product),
                |run, x, gradient| {
                    let is_finite = run.gradient_at(x, gradient)
                        && run.evaluate_jacobian(x, &mut self.jacobian);
                    (self.jacobian).add_transposed_product(&self.weights, gradient);
                    is_finite
                },
            ),
            Source::Secant(memory) => memory.secant.product(x, product),
        }
    }
}

impl Memory {
    /// Takes in the change of the Lagrangian's gradient at the new duals (§3.8).
    fn update(&mut self, run: &Run<'_>, point: &Point, bend: &SparseMatrix, weights: &[f64]) {
        let [step, change] = &mut self.last;
        if step.is_empty() && self.secant.is_blank() {
            self.secant.reset(secant::first_scale(run, point));
        } else if !step.is_empty() && *step != point.x {
            vector::scale_and_add(step, -1.0, &point.x);
            vector::scale_and_add(change, -1.0, &point.gradient);
            bend.add_transposed_product(weights, change);
            let fixed = |i: &usize| run.bounds().lower[*i] == run.bounds().upper[*i];
            (0..step.len()).filter(fixed).for_each(|i| change[i] = 0.0);
            self.secant.update_or_flatten(step, change);
        }
        step.clone_from(&point.x);
        change.clone_from(&point.gradient);
        if let Some(matrix) = &mut self.matrix {
            matrix.fill(&*self.secant);
        }
    }
}
