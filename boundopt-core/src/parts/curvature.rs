//! Second derivatives of every kind behind one interface.

use std::any::Any;
use std::fmt;

use super::differences::Differences;
use super::secant::{self, Secant, Sizing};
use crate::driver::{Bounds, Point, Run};
use crate::linalg::{Assembly, Folding, SplitMatrix};
use crate::{Curvature, Error, Preconditioner, vector};

/// The objective's Hessian, or what stands for it under the run's [`Curvature`].
pub struct CurvatureModel {
    source: Source,
    version: u64,
}

enum Source {
    Matrix(Box<Assembly>),
    Products,
    Differences(Differences),
    Secant {
        secant: Box<dyn Secant>,
        /// The last point and its gradient.
        last: [Vec<f64>; 2],
    },
}

impl CurvatureModel {
    /// The model for the run's curvature, with a matrix assembled to suit its preconditioner.
    ///
    /// # Errors
    /// If the model would take too much memory.
    pub fn new(run: &Run<'_>) -> Result<Self, Error> {
        match run.preconditioner() {
            Some(Preconditioner::Cholesky) => Self::with_folding(run, Folding::ForFactorization),
            _ => Self::with_folding(run, Folding::ForProducts),
        }
    }

    /// The same, with a matrix assembled as `folding` says.
    ///
    /// # Errors
    /// If the model would take too much memory.
    pub fn with_folding(run: &Run<'_>, folding: Folding) -> Result<Self, Error> {
        Self::within(run, folding, run.memory_limit())
    }

    pub(super) fn within(run: &Run<'_>, folding: Folding, bytes: usize) -> Result<Self, Error> {
        let size = run.size();
        let sizing = if run.has_published_rules() {
            Sizing::Unit
        } else {
            Sizing::Measured
        };
        let source = match (run.curvature(), run.last_hessian()) {
            (Curvature::Exact, Some(hessian)) => {
                Source::Matrix(Box::new(Assembly::new(hessian, folding, bytes)?))
            }
            (Curvature::Exact, None) => Source::Products,
            (Curvature::FiniteDifference, _) => Source::Differences(Differences::new(size)),
            (curvature, _) => Source::Secant {
                secant: secant::create(curvature, size, sizing, run.memory_limit())?,
                last: [vec![0.0; size], vec![0.0; size]],
            },
        };
        Ok(Self { source, version: 0 })
    }

    /// Begins a run at `point`. A secant model keeps its memory, but takes no pair across runs.
    pub fn begin(&mut self, point: &Point) {
        if let Source::Secant { last, .. } = &mut self.source {
            last[0].copy_from_slice(&point.x);
            last[1].copy_from_slice(&point.gradient);
        }
    }

    /// Moves the model to `point`: fills the Hessian, or takes in the step from the last point.
    pub fn update(&mut self, run: &mut Run<'_>, point: &Point) {
        match &mut self.source {
            Source::Matrix(_) => {
                run.evaluate_hessian(&point.x);
                self.assemble(run);
            }
            Source::Secant { secant, last } => {
                let [step, change] = last;
                if *step != point.x {
                    vector::scale_and_add(step, -1.0, &point.x);
                    vector::scale_and_add(change, -1.0, &point.gradient);
                    if run.has_published_rules() {
                        secant.update(step, change);
                    } else {
                        secant.update_or_flatten(step, change);
                    }
                }
                if secant.is_blank() {
                    secant.reset(secant::first_scale(run, point));
                }
                self.begin(point);
            }
            Source::Products | Source::Differences(_) => {}
        }
    }

    /// Drops what a secant model has learnt, as a last resort when it gives no step from `point`.
    /// Says whether there was anything to drop.
    pub(crate) fn forget(&mut self, run: &Run<'_>, point: &Point) -> bool {
        match &mut self.source {
            Source::Secant { secant, .. } if !secant.is_blank() && !run.has_published_rules() => {
                secant.reset(secant::first_scale(run, point));
                true
            }
            _ => false,
        }
    }

    /// The secant matrix, if there is one of this type.
    pub(crate) fn secant<S: Secant>(&self) -> Option<&S> {
        match &self.source {
            Source::Secant { secant, .. } => (&**secant as &dyn Any).downcast_ref(),
            _ => None,
        }
    }

    /// As [`secant`](Self::secant).
    pub(crate) fn secant_mut<S: Secant>(&mut self) -> Option<&mut S> {
        match &mut self.source {
            Source::Secant { secant, .. } => (&mut **secant as &mut dyn Any).downcast_mut(),
            _ => None,
        }
    }

    /// Takes the run's Hessian as it was last filled, if the model is a matrix.
    pub(super) fn assemble(&mut self, run: &Run<'_>) {
        if let (Source::Matrix(assembly), Some(hessian)) = (&mut self.source, run.last_hessian())
            && self.version != run.hessian_version()
        {
            assembly.update(hessian);
            self.version = run.hessian_version();
        }
    }

    /// The matrix, if the curvature is exact and the problem offers one.
    pub fn matrix(&self) -> Option<&SplitMatrix> {
        match &self.source {
            Source::Matrix(assembly) => Some(assembly.matrix()),
            _ => None,
        }
    }

    /// Whether the curvature is the problem's own, to within the error of a difference.
    pub fn is_faithful(&self) -> bool {
        !matches!(self.source, Source::Secant { .. })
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
            Source::Products => {
                self.run.problem.hessian_product(&point.x, x, product);
                for entry in product.iter_mut().filter(|entry| !entry.is_finite()) {
                    *entry = 0.0;
                }
            }
            Source::Differences(differences) => differences.product(
                self.run,
                (&point.x, &point.gradient),
                (x, product),
                |run, x, gradient| run.gradient_at(x, gradient),
            ),
            Source::Secant { secant, .. } => secant.product(x, product),
        }
    }
}
