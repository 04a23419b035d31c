//! The Newton system on the free variables.

use std::fmt;

use crate::curvature::{CurvatureModel, Quadratic};
use crate::linalg::{
    Adjustment, Approximated, CgOutcome, CgTarget, ConjugateGradients, FreeSet, LinearSystem,
    Preconditioning, Restriction, SplitMatrix,
};
use crate::problem::Bounds;
use crate::run::Run;
use crate::{Error, Preconditioner};

/// A model's Hessian, [adjusted](Adjustment) and restricted to a [`FreeSet`], with its
/// preconditioner. All of its vectors are compact.
///
/// The restriction and the preconditioner are rebuilt only when they would differ.
pub struct ReducedSystem {
    free: FreeSet,
    form: Form,
    /// Whether the preconditioner was asked for by name.
    is_chosen: bool,
    /// The version of the model's matrix that the restriction holds, if it is not scaled.
    version: Option<u64>,
    /// Whether anything is added to the restriction's diagonal.
    has_addends: bool,
    /// How many preconditioners have been built.
    builds: usize,
    /// How the restriction has changed since the preconditioner was built.
    change: Change,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    Nothing,
    Diagonal,
    Everything,
}

enum Form {
    Matrix(Box<Approximated>),
    /// Products pass through vectors of full length.
    Operator {
        scales: Vec<f64>,
        addends: Vec<f64>,
        full: [Vec<f64>; 2],
        /// The restriction of the model's guide, with the preconditioner that it gives.
        guide: Option<Box<Approximated>>,
    },
}

impl Form {
    /// The matrix that the preconditioner is built from.
    fn approximated(&mut self) -> Option<&mut Approximated> {
        match self {
            Self::Matrix(parts) => Some(parts),
            Self::Operator { guide, .. } => guide.as_deref_mut(),
        }
    }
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
        Self::within(run, model, preconditioner, run.memory_limit())
    }

    pub(crate) fn within(
        run: &Run<'_>,
        model: &CurvatureModel,
        preconditioner: Option<Preconditioner>,
        bytes: usize,
    ) -> Result<Self, Error> {
        let size = run.size();
        let form = match model.matrix() {
            Some(matrix) => {
                Form::Matrix(Box::new(Approximated::new(matrix, preconditioner, bytes)?))
            }
            None => Form::Operator {
                scales: Vec::with_capacity(size),
                addends: Vec::with_capacity(size),
                full: [vec![0.0; size], vec![0.0; size]],
                guide: (model.guide().filter(|_| preconditioner.is_none()))
                    .map(|guide| Approximated::new(guide, None, bytes).map(Box::new))
                    .transpose()?,
            },
        };
        Ok(Self {
            free: FreeSet::new(size),
            form,
            is_chosen: preconditioner.is_some(),
            version: None,
            has_addends: false,
            builds: 0,
            change: Change::Everything,
        })
    }

    /// The free variables.
    pub fn free(&self) -> &FreeSet {
        &self.free
    }

    /// Chooses the free variables, and says whether they have changed. Call
    /// [`prepare`](Self::prepare) before the next product or solve.
    pub fn select(&mut self, is_free: impl FnMut(usize) -> bool) -> bool {
        self.select_with(|free| free.select(is_free))
    }

    /// The same with any selection, which says whether it has changed the set.
    pub(crate) fn select_with(&mut self, select: impl FnOnce(&mut FreeSet) -> bool) -> bool {
        let has_changed = select(&mut self.free);
        if has_changed {
            self.version = None;
        }
        has_changed
    }

    /// Restricts the model's adjusted Hessian to the free variables, and builds the preconditioner.
    pub fn prepare(&mut self, model: &mut Quadratic<'_, '_>, adjustment: &Adjustment<'_>) {
        self.restrict(model, adjustment);
        let whole = model.curvature.matrix().or(model.curvature.guide());
        if let (Some(parts), Some(whole)) = (self.form.approximated(), whole)
            && (self.change != Change::Nothing || parts.preconditioning.wants_build())
        {
            let is_new = std::mem::replace(&mut self.change, Change::Nothing) == Change::Everything;
            let has_factorized = parts.build(
                Restriction {
                    whole,
                    free: &self.free,
                    adjustment,
                },
                is_new,
                &|| model.run.limit().is_some(),
            );
            model.run.stats_mut().factorizations += usize::from(has_factorized);
            self.builds += 1;
            if model.run.limit().is_some() {
                // The build may have been given up.
                self.change = Change::Everything;
            }
        }
    }

    /// The first half of [`prepare`](Self::prepare), which is enough for products.
    pub fn restrict(&mut self, model: &Quadratic<'_, '_>, adjustment: &Adjustment<'_>) {
        let version = adjustment
            .scale
            .is_none()
            .then(|| model.curvature.version());
        match (&mut self.form, model.curvature.matrix()) {
            (Form::Matrix(parts), Some(whole)) if version.is_none() || version != self.version => {
                parts.matrix.restrict(whole, &self.free, adjustment);
                self.change = Change::Everything;
            }
            (Form::Matrix(parts), Some(whole)) if self.has_addends || !adjustment.is_none() => {
                (parts.matrix.sparse).restrict_diagonal(&whole.sparse, &self.free, adjustment);
                self.change = self.change.max(Change::Diagonal);
            }
            (Form::Matrix(_), _) => {}
            (
                Form::Operator {
                    scales,
                    addends,
                    full,
                    guide,
                },
                _,
            ) => {
                if let (Some(parts), Some(whole)) = (guide, model.curvature.guide()) {
                    parts.matrix.restrict(whole, &self.free, adjustment);
                    self.change = Change::Everything;
                }
                full[0].fill(0.0);
                scales.clear();
                scales.extend(self.free.iter().map(|i| adjustment.scale_of(i)));
                addends.clear();
                addends.extend(self.free.iter().map(|i| adjustment.addend_of(i)));
            }
        }
        self.version = version;
        self.has_addends = !adjustment.is_none();
    }

    /// The prepared matrix, if the model has one.
    pub fn matrix(&self) -> Option<&SplitMatrix> {
        match &self.form {
            Form::Matrix(parts) => Some(&parts.matrix),
            Form::Operator { .. } => None,
        }
    }

    /// Whether the preconditioner is a factorization of the prepared matrix itself, which is then
    /// positive definite.
    pub fn is_factorized(&self) -> bool {
        matches!(&self.form, Form::Matrix(parts) if parts.preconditioning.is_exact())
    }

    /// Whether there is no matrix, but a preconditioner all the same.
    pub(crate) fn is_guided(&self) -> bool {
        matches!(self.form, Form::Operator { guide: Some(_), .. })
    }

    /// Whether a complete factorization would precondition no better.
    pub(crate) fn is_complete(&self) -> bool {
        matches!(&self.form, Form::Matrix(parts) if parts.preconditioning.is_complete(&parts.matrix))
    }

    /// Whether preparing again would give a better preconditioner, so that a solve should end.
    pub(crate) fn wants_build(&self) -> bool {
        matches!(&self.form, Form::Matrix(parts) if parts.preconditioning.wants_build())
    }

    /// Whether there is a matrix, with the preconditioner that suits it or a complete factorization.
    pub(crate) fn is_natural(&self) -> bool {
        self.matrix().is_some() && (!self.is_chosen || self.is_complete())
    }

    /// How many systems have been prepared.
    pub(crate) fn builds(&self) -> usize {
        self.builds
    }

    /// As [`Preconditioning::is_definite_within`].
    pub(crate) fn is_definite_within(&self, fraction: f64) -> bool {
        matches!(&self.form, Form::Matrix(parts) if parts.preconditioning.is_definite_within(fraction))
    }

    /// Whether the prepared matrix is known to have negative curvature.
    pub(crate) fn is_indefinite(&self) -> bool {
        matches!(&self.form, Form::Matrix(parts) if parts.is_indefinite())
    }

    pub(crate) fn is_incomplete(&self) -> bool {
        matches!(&self.form, Form::Matrix(parts) if parts.preconditioning.is_incomplete())
    }

    pub(crate) fn will_be_complete(&self) -> bool {
        matches!(&self.form, Form::Matrix(parts) if parts.preconditioning.will_be_complete())
    }

    pub(crate) fn is_multigrid(&self) -> bool {
        matches!(&self.form, Form::Matrix(parts) if parts.preconditioning.is_multigrid())
    }

    /// As [`Preconditioning::has_face`].
    pub(crate) fn has_face(&self) -> bool {
        matches!(&self.form, Form::Matrix(parts) if parts.preconditioning.has_face())
    }

    /// Lets `change` change the preconditioner, and say whether it has.
    pub(crate) fn revise(&mut self, change: impl FnOnce(&mut Preconditioning) -> bool) -> bool {
        let Form::Matrix(parts) = &mut self.form else {
            return false;
        };
        let has_changed = change(&mut parts.preconditioning);
        if has_changed {
            self.change = Change::Everything;
        }
        has_changed
    }

    /// As [`Preconditioning::factorization_cost`].
    pub(crate) fn factorization_cost(&self, free: usize) -> f64 {
        match &self.form {
            Form::Matrix(parts) => parts.preconditioning.factorization_cost(free),
            Form::Operator { .. } => 0.0,
        }
    }

    /// Overwrites `product` with the prepared matrix times `x`.
    pub fn product(&mut self, model: &mut Quadratic<'_, '_>, x: &[f64], product: &mut [f64]) {
        match &mut self.form {
            Form::Matrix(parts) => parts.matrix.product(x, product),
            Form::Operator {
                scales,
                addends,
                full: [input, output],
                ..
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
        if let Some(parts) = self.form.approximated() {
            parts.solve(&self.free, x);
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
        self.solve_until(model, cg, b, target, &mut |_, _, _| false)
    }

    /// The same, but it also ends when `is_enough` says so of the step so far.
    pub(crate) fn solve_until(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        cg: &mut ConjugateGradients,
        b: &[f64],
        target: CgTarget,
        is_enough: StepTest<'_>,
    ) -> CgOutcome {
        let outcome = cg.solve(&mut Bound(self, model, is_enough), b, target);
        model.run.stats_mut().cg_iterations += outcome.iterations;
        outcome
    }
}

/// A test of a compact step.
type StepTest<'s> = &'s mut dyn FnMut(Bounds<'_>, &FreeSet, &[f64]) -> bool;

/// A system together with the model that its products may need.
struct Bound<'s, 'a, 'r>(
    &'s mut ReducedSystem,
    &'s mut Quadratic<'a, 'r>,
    StepTest<'s>,
);

impl LinearSystem for Bound<'_, '_, '_> {
    fn product(&mut self, x: &[f64], product: &mut [f64]) {
        self.0.product(self.1, x, product);
    }

    fn precondition(&mut self, x: &mut [f64]) {
        self.0.precondition(x);
    }

    fn should_stop(&mut self, step: &[f64]) -> bool {
        self.0.wants_build()
            || self.1.run.limit().is_some()
            || (self.2)(self.1.bounds(), &self.0.free, step)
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
