//! The Newton system on the free variables.

use std::fmt;

use super::{CurvatureModel, Quadratic};
use crate::driver::Run;
use crate::linalg::{
    Adjustment, CgOutcome, CgTarget, ConjugateGradients, FreeSet, LinearSystem, Preconditioning,
    SplitMatrix,
};
use crate::{Error, Preconditioner};

/// A model's Hessian, [adjusted](Adjustment) and restricted to a [`FreeSet`], with its
/// preconditioner. All of its vectors are compact.
///
/// The restriction and the preconditioner are rebuilt just when they would differ.
pub struct ReducedSystem {
    free: FreeSet,
    form: Form,
    /// The version of the model's matrix that the restriction holds, if it is not adjusted.
    version: Option<u64>,
    /// Whether the preconditioner is that of the restriction.
    is_built: bool,
}

enum Form {
    Matrix(Box<(SplitMatrix, Preconditioning)>),
    /// Products pass through vectors of full length.
    Operator {
        scales: Vec<f64>,
        addends: Vec<f64>,
        full: [Vec<f64>; 2],
    },
}

impl ReducedSystem {
    /// A system with the run's preconditioner, or else the one that suits the model's structure.
    ///
    /// # Errors
    /// If a complete factorization was asked for, and would pass the memory limit.
    pub fn new(run: &Run<'_>, model: &CurvatureModel) -> Result<Self, Error> {
        Self::with_preconditioner(run, model, run.preconditioner())
    }

    /// The same with another preconditioner. A model without a matrix has none.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn with_preconditioner(
        run: &Run<'_>,
        model: &CurvatureModel,
        preconditioner: Option<Preconditioner>,
    ) -> Result<Self, Error> {
        let size: usize = run.size();
        let form: Form = match model.matrix() {
            Some(matrix) => Form::Matrix(Box::new((
                matrix.empty_like(),
                Preconditioning::new(matrix, preconditioner, run.memory_limit())?,
            ))),
            None => Form::Operator {
                scales: Vec::with_capacity(size),
                addends: Vec::with_capacity(size),
                full: [vec![0.0; size], vec![0.0; size]],
            },
        };
        Ok(Self {
            free: FreeSet::new(size),
            form,
            version: None,
            is_built: false,
        })
    }

    /// The free variables.
    pub fn free(&self) -> &FreeSet {
        &self.free
    }

    /// Chooses the free variables, and says whether they have changed. Call
    /// [`prepare`](Self::prepare) before the next product or solve.
    pub fn select(&mut self, is_free: impl FnMut(usize) -> bool) -> bool {
        let has_changed: bool = self.free.select(is_free);
        if has_changed {
            self.version = None;
        }
        has_changed
    }

    /// Restricts the model's adjusted Hessian to the free variables, and builds the preconditioner.
    pub fn prepare(&mut self, model: &mut Quadratic<'_, '_>, adjustment: &Adjustment<'_>) {
        self.restrict(model, adjustment);
        if let (Form::Matrix(parts), Some(whole)) = (&mut self.form, model.curvature.matrix())
            && !std::mem::replace(&mut self.is_built, true)
        {
            let (reduced, preconditioning): &mut (SplitMatrix, Preconditioning) = parts;
            let has_factorized: bool =
                preconditioning.build(reduced, (whole, &self.free, adjustment));
            model.run.stats_mut().factorizations += usize::from(has_factorized);
        }
    }

    /// The first half of [`prepare`](Self::prepare), which is enough for products.
    pub fn restrict(&mut self, model: &Quadratic<'_, '_>, adjustment: &Adjustment<'_>) {
        let version: Option<u64> = adjustment.is_none().then(|| model.curvature.version());
        match (&mut self.form, model.curvature.matrix()) {
            (Form::Matrix(parts), Some(whole)) if version.is_none() || version != self.version => {
                parts.0.restrict(whole, &self.free, adjustment);
                self.is_built = false;
            }
            (Form::Matrix(_), _) => {}
            (
                Form::Operator {
                    scales,
                    addends,
                    full,
                },
                _,
            ) => {
                full[0].fill(0.0);
                scales.clear();
                scales.extend(self.free.iter().map(|i| adjustment.scale_of(i)));
                addends.clear();
                addends.extend(self.free.iter().map(|i| adjustment.addend_of(i)));
            }
        }
        self.version = version;
    }

    /// The prepared matrix, if the model has one.
    pub fn matrix(&self) -> Option<&SplitMatrix> {
        match &self.form {
            Form::Matrix(parts) => Some(&parts.0),
            Form::Operator { .. } => None,
        }
    }

    /// Whether the preconditioner is a factorization of the prepared matrix itself, which is then
    /// positive definite.
    pub fn is_factorized(&self) -> bool {
        matches!(&self.form, Form::Matrix(parts) if parts.1.is_exact())
    }

    /// Overwrites `product` with the prepared matrix times `x`.
    pub fn product(&mut self, model: &mut Quadratic<'_, '_>, x: &[f64], product: &mut [f64]) {
        match &mut self.form {
            Form::Matrix(parts) => parts.0.product(x, product),
            Form::Operator {
                scales,
                addends,
                full: [input, output],
            } => {
                for (place, index) in self.free.iter().enumerate() {
                    input[index] = scales[place] * x[place];
                }
                model.product(input, output);
                for (place, index) in self.free.iter().enumerate() {
                    product[place] = scales[place] * output[index] + addends[place] * x[place];
                }
            }
        }
    }

    /// Overwrites `x` with the preconditioner's inverse times `x`.
    pub fn precondition(&mut self, x: &mut [f64]) {
        if let Form::Matrix(parts) = &mut self.form {
            let (reduced, preconditioning): &mut (SplitMatrix, Preconditioning) = parts;
            preconditioning.solve(reduced, &self.free, x);
        }
    }

    /// Runs `cg` on the prepared system, counts its iterations, and heeds the run's limits.
    pub fn solve(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        cg: &mut ConjugateGradients,
        b: &[f64],
        target: CgTarget,
    ) -> CgOutcome {
        let outcome: CgOutcome = cg.solve(&mut Bound(self, model), b, target);
        model.run.stats_mut().cg_iterations += outcome.iterations;
        outcome
    }
}

/// A system together with the model that its products may need.
struct Bound<'s, 'a, 'r>(&'s mut ReducedSystem, &'s mut Quadratic<'a, 'r>);

impl LinearSystem for Bound<'_, '_, '_> {
    fn product(&mut self, x: &[f64], product: &mut [f64]) {
        self.0.product(self.1, x, product);
    }

    fn precondition(&mut self, x: &mut [f64]) {
        self.0.precondition(x);
    }

    fn should_stop(&mut self, _: &[f64]) -> bool {
        self.1.run.limit().is_some()
    }
}

impl fmt::Debug for ReducedSystem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("ReducedSystem")
            .field("free", &self.free.len())
            .finish_non_exhaustive()
    }
}
