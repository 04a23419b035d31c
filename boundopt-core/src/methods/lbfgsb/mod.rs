//! Limited-memory BFGS with bounds.
//!
//! Byrd, Lu, Nocedal and Zhu, "A limited memory algorithm for bound constrained optimization",
//! SIAM J. Sci. Comput. 16, 1995, with the projected subspace step of Morales and Nocedal,
//! ACM Trans. Math. Softw. 38, 2011.

use crate::problem::{Bounds, Point};
use crate::run::{Algorithm, Run};
use crate::steps::{FaceModel, LineSearch, QuasiNewton, Resumable, Units};
use crate::{Error, Method, Status};

pub(crate) struct Lbfgsb {
    descent: QuasiNewton,
    /// Room for the subspace minimizer, on the rare step where its projection will not do.
    minimizer: Vec<f64>,
}

impl Lbfgsb {
    pub(crate) fn new(run: &Run<'_>) -> Result<Self, Error> {
        Self::with_pairs(run, run.curvature().pairs())
    }

    pub(super) fn with_pairs(run: &Run<'_>, pairs: usize) -> Result<Self, Error> {
        Ok(Self {
            descent: QuasiNewton::new(run, pairs)?,
            minimizer: vec![0.0; run.size()],
        })
    }

    /// Takes over at `point` from another method, with the pairs that it has.
    pub(super) fn begin(&mut self, run: &mut Run<'_>, point: &Point) {
        run.enter(Method::Lbfgsb);
        self.descent.begin(run, point);
    }

    /// As [`QuasiNewton::forget`].
    pub(super) fn forget(&mut self) {
        self.descent.forget();
    }

    /// As [`QuasiNewton::rescale`].
    pub(super) fn rescale(&mut self, run: &Run<'_>, point: &Point, diagonal: Vec<f64>) {
        self.descent.rescale(run, point, diagonal);
    }

    /// Moves `point` by one step, or gives the status that ends the run.
    pub(super) fn advance(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<(), Status> {
        self.descent
            .advance(run, point, |model, search, units, run, point| {
                subspace_step(
                    model,
                    search,
                    units,
                    run.bounds(),
                    point,
                    &mut self.minimizer,
                )
            })
    }
}

impl Algorithm for Lbfgsb {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        run.enter(Method::Lbfgsb);
        Ok(self
            .descent
            .run(run, point, |model, search, units, run, point| {
                subspace_step(
                    model,
                    search,
                    units,
                    run.bounds(),
                    point,
                    &mut self.minimizer,
                )
            }))
    }
}

/// Aims the search at the projection of the model's minimizer on the face of the Cauchy point. If
/// that does not lead downhill, aims it as far from the Cauchy point towards the minimizer as the
/// bounds allow.
fn subspace_step(
    model: &mut FaceModel,
    search: &mut LineSearch,
    units: &Units,
    bounds: Bounds<'_>,
    point: &Point,
    minimizer: &mut [f64],
) -> Option<f64> {
    let (limits, Point { x, gradient, .. }) = units.view(bounds, point);
    let aim = |search: &mut LineSearch| {
        units.leave(bounds, point, &mut search.target);
        search.aim(bounds, point)
    };
    model.cauchy_point(limits, x, gradient);
    if !model.minimize_on_face(limits, x, &mut search.target) {
        return None;
    }
    aim(search).or_else(|| {
        model.minimize_on_face(limits, x, minimizer);
        model.path.end(limits, x, &mut search.target);
        limits.move_towards(&mut search.target, minimizer);
        aim(search)
    })
}

impl Resumable for Lbfgsb {}
