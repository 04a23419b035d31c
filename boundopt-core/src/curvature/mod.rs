//! Second derivatives of every kind behind one interface.

mod columns;
mod differences;
mod lagrangian;
pub(crate) mod partitioned;
pub(crate) mod secant;

use std::any::Any;
use std::fmt;

use columns::Columns;
use differences::Differences;
pub(crate) use lagrangian::Lagrangian;
use secant::{Rules, Secant, SecantModel};

use crate::linalg::{Assembly, Folding, SplitMatrix};
use crate::problem::{Bounds, Point};
use crate::run::{Form, Run};
use crate::{Curvature, Error, Fidelity};

/// The objective's Hessian, or what stands for it under the run's [`Curvature`].
pub struct CurvatureModel {
    source: Source,
    /// A matrix to precondition a source that gives only products.
    guide: Option<Box<Assembly>>,
    /// That of the problem's matrix.
    fidelity: Fidelity,
    /// Which matrix of the problem's it follows, and which filling of that it holds.
    form: Form,
    filling: u64,
    version: u64,
}

enum Source {
    Matrix(Box<Assembly>),
    Columns(Box<Columns>),
    Products,
    Differences(Differences),
    Secant(SecantModel),
}

impl CurvatureModel {
    /// The model for the run's curvature, with a matrix assembled to suit its preconditioner.
    ///
    /// # Errors
    /// If the model would take too much memory.
    pub fn new(run: &Run<'_>) -> Result<Self, Error> {
        Self::under(run, Rules::Measured)
    }

    /// The same, with a secant model that keeps to these `rules`.
    pub(crate) fn under(run: &Run<'_>, rules: Rules) -> Result<Self, Error> {
        let folding = Folding::for_preconditioner(run.preconditioner());
        Self::within(run, folding, rules, run.memory_limit())
    }

    /// The same, with a matrix assembled as `folding` says.
    ///
    /// # Errors
    /// If the model would take too much memory.
    pub fn with_folding(run: &Run<'_>, folding: Folding) -> Result<Self, Error> {
        Self::within(run, folding, Rules::Measured, run.memory_limit())
    }

    /// The same, with a matrix of at most so many `bytes`.
    pub(crate) fn within(
        run: &Run<'_>,
        folding: Folding,
        rules: Rules,
        bytes: usize,
    ) -> Result<Self, Error> {
        let is_constant = run.problem().has_constant_hessian();
        let source = match (run.curvature(), run.last_hessian()) {
            (Curvature::Exact | Curvature::GaussNewton, Some(hessian)) => Source::Matrix(Box::new(
                Assembly::planned(hessian, folding, is_constant, bytes)?,
            )),
            (Curvature::Exact, None) => Source::Products,
            (Curvature::FiniteDifference, _) => Source::Differences(Differences::new(run.size())),
            _ => Source::Secant(SecantModel::new(run, rules)?),
        };
        Self::from_source(run, source, run.form())
    }

    fn from_source(run: &Run<'_>, source: Source, form: Form) -> Result<Self, Error> {
        let guide = match (&source, run.approximation()) {
            (Source::Products | Source::Differences(_), Some(matrix)) => Some(Box::new(
                Assembly::planned(matrix, Folding::ForProducts, false, run.memory_limit())?,
            )),
            _ => None,
        };
        Ok(Self {
            source,
            guide,
            fidelity: run.fidelity(),
            form,
            filling: 0,
            version: 0,
        })
    }

    /// The problem's own curvature, whatever the run's is: as a matrix if the problem offers one or
    /// is small, and otherwise as products.
    pub(crate) fn faithful(run: &Run<'_>) -> Result<Self, Error> {
        let has_products = has_products(run);
        let source = match run.last_hessian() {
            Some(_) => Self::with_folding(run, Folding::ForProducts)?.source,
            None if run.size() <= Columns::MOST => {
                Source::Columns(Box::new(Columns::new(run.size())?))
            }
            None if has_products => Source::Products,
            None => Source::Differences(Differences::new(run.size())),
        };
        Self::from_source(run, source, Form::Exact)
    }

    /// Begins a run at `point`. A secant model keeps its memory, but takes no pair across runs.
    pub fn begin(&mut self, point: &Point) {
        if let Source::Secant(model) = &mut self.source {
            model.remember(point);
        }
    }

    /// Moves the model to `point`: fills the Hessian, or takes in the step from the last point.
    pub fn update(&mut self, run: &mut Run<'_>, point: &Point) {
        match &mut self.source {
            Source::Matrix(_) => {
                run.evaluate_form(&point.x, self.form);
                self.assemble(run);
            }
            Source::Secant(model) => {
                model.learn(point, |_| ());
                model.scale_if_blank(run, point);
            }
            Source::Columns(columns) => {
                columns.update(run, point);
                self.version += 1;
            }
            Source::Products | Source::Differences(_) => {
                if let Some(guide) = &mut self.guide
                    && let Some(matrix) = run.evaluate_approximation(&point.x)
                {
                    guide.update(matrix);
                    self.version += 1;
                }
            }
        }
    }

    /// The cost of taking in a new Hessian.
    pub(crate) fn assembly_cost(&self) -> f64 {
        match &self.source {
            Source::Matrix(assembly) => assembly.cost(),
            _ => 0.0,
        }
    }

    /// Which matrix of the problem's it follows.
    pub(crate) fn form(&self) -> Form {
        self.form
    }

    /// Follows this one from the next [`update`](Self::update) on.
    pub(crate) fn follow(&mut self, form: Form) {
        self.form = form;
    }

    /// Overwrites the diagonal of the matrix's sparse part. It must be put back before an
    /// [`update`](Self::update).
    pub(crate) fn set_diagonal(&mut self, entry: impl Fn(usize) -> f64) {
        if let Some(matrix) = self.assembled() {
            for (i, own) in matrix.sparse.diagonal.iter_mut().enumerate() {
                *own = entry(i);
            }
            self.version += 1;
        }
    }

    /// Drops what a secant model has learnt, as a last resort when it gives no step from `point`.
    /// Says whether there was anything to drop.
    pub(crate) fn forget(&mut self, run: &Run<'_>, point: &Point) -> bool {
        match &mut self.source {
            Source::Secant(model) => model.forget(run, point),
            _ => false,
        }
    }

    /// The secant matrix, if there is one of this type.
    pub(crate) fn secant<S: Secant>(&self) -> Option<&S> {
        match &self.source {
            Source::Secant(model) => (&*model.secant as &dyn Any).downcast_ref(),
            _ => None,
        }
    }

    /// As [`secant`](Self::secant).
    pub(crate) fn secant_mut<S: Secant>(&mut self) -> Option<&mut S> {
        match &mut self.source {
            Source::Secant(model) => (&mut *model.secant as &mut dyn Any).downcast_mut(),
            _ => None,
        }
    }

    /// Takes the run's Hessian as it was last filled, if the model is a matrix.
    pub(crate) fn assemble(&mut self, run: &Run<'_>) {
        if let (Source::Matrix(assembly), Some(hessian)) = (&mut self.source, run.last_hessian())
            && self.filling != run.hessian_version()
        {
            assembly.update(hessian);
            self.filling = run.hessian_version();
            self.version += 1;
        }
    }

    /// The matrix, if the curvature is exact and the problem offers one.
    pub fn matrix(&self) -> Option<&SplitMatrix> {
        match &self.source {
            Source::Matrix(assembly) => Some(assembly.matrix()),
            Source::Columns(columns) => Some(columns.assembly.matrix()),
            _ => None,
        }
    }

    /// A matrix to precondition with, if there is no [`matrix`](Self::matrix) but something like it.
    pub(crate) fn guide(&self) -> Option<&SplitMatrix> {
        self.guide.as_deref().map(Assembly::matrix)
    }

    /// The [`matrix`](Self::matrix), for products that need its workspace.
    pub(crate) fn assembled(&mut self) -> Option<&mut SplitMatrix> {
        match &mut self.source {
            Source::Matrix(assembly) => Some(assembly.matrix_mut()),
            Source::Columns(columns) => Some(columns.assembly.matrix_mut()),
            _ => None,
        }
    }

    /// Whether the curvature is the problem's own, to within the error of a difference.
    pub fn is_faithful(&self) -> bool {
        !matches!(self.source, Source::Secant(_))
    }

    /// The error of an entry, beside the diagonal.
    pub(crate) fn accuracy(&self) -> f64 {
        /// That of an exact one.
        const ROUNDING: f64 = 4.0 * f64::EPSILON;
        match &self.source {
            Source::Columns(columns) => columns.error.max(ROUNDING),
            Source::Differences(_) => f64::EPSILON.sqrt(),
            _ if self.fidelity != Fidelity::Exact => f64::EPSILON.sqrt(),
            _ => ROUNDING,
        }
    }

    /// A number that changes whenever the [`matrix`](Self::matrix) does.
    pub(crate) fn version(&self) -> u64 {
        self.version
    }

    /// The quadratic model at `point`, to which this has been [moved](Self::update).
    pub fn at<'a, 'r>(&'a mut self, run: &'a mut Run<'r>, point: &'a Point) -> Quadratic<'a, 'r> {
        Quadratic {
            run,
            point,
            curvature: self,
        }
    }
}

/// Whether a problem without a matrix that can be believed has products that can.
fn has_products(run: &Run<'_>) -> bool {
    run.curvature() == Curvature::Exact && run.fidelity() == Fidelity::Exact
}

impl fmt::Debug for CurvatureModel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("CurvatureModel")
            .finish_non_exhaustive()
    }
}

/// The model `q(s) = gᵀs + ½ sᵀH s` of the objective's change from a point.
#[non_exhaustive]
pub struct Quadratic<'a, 'r> {
    /// The run.
    pub run: &'a mut Run<'r>,
    /// The point, with `g`.
    pub point: &'a Point,
    /// `H`.
    pub curvature: &'a mut CurvatureModel,
}

impl Quadratic<'_, '_> {
    /// The bounds.
    pub fn bounds(&self) -> Bounds<'_> {
        self.run.bounds()
    }

    /// Overwrites `product` with `H x`. Curvature that is not finite counts as zero.
    pub fn product(&mut self, x: &[f64], product: &mut [f64]) {
        let point = self.point;
        match &mut self.curvature.source {
            Source::Matrix(assembly) => assembly.product(x, product),
            Source::Columns(columns) => columns.assembly.product(x, product),
            Source::Products => {
                self.run.problem.hessian_product(&point.x, x, product);
                for entry in product.iter_mut().filter(|entry| !entry.is_finite()) {
                    *entry = 0.0;
                }
            }
            Source::Differences(differences) => differences.product(
                self.run,
                &point.x,
                &point.gradient,
                x,
                product,
                |run, x, gradient| run.gradient_at(x, gradient),
            ),
            Source::Secant(model) => model.secant.product(x, product),
        }
    }
}
