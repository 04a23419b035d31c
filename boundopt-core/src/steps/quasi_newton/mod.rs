//! The outer iteration of the line-search methods on a limited-memory BFGS model.

mod face;
mod units;

pub(crate) use face::FaceModel;
pub(crate) use units::Units;

use super::LineSearch;
use crate::curvature::secant::{self, Secant};
use crate::problem::Point;
use crate::run::Run;
use crate::{Error, Status, vector};

/// In measured units, the fraction of its own Newton step that each variable takes without pairs.
const FIRST_STEP: f64 = 0.5;

/// A model that learns from the steps that a line search takes.
pub(crate) struct QuasiNewton {
    model: FaceModel,
    search: LineSearch,
    units: Units,
}

impl QuasiNewton {
    pub(crate) fn new(run: &Run<'_>, pairs: usize) -> Result<Self, Error> {
        Ok(Self {
            model: FaceModel::new(run.size(), pairs, run.memory_limit())?,
            search: LineSearch::new(run.size()),
            units: Units::default(),
        })
    }

    /// Iterates to the end of a run, with the pairs that the last run left.
    ///
    /// `propose` gets a model with pairs, aimed from the point. It aims the search and returns the
    /// slope, or `None` if the model gives no way down. Then, or if the search fails, the pairs
    /// are dropped for a projected gradient step. If that fails too, the run has stalled.
    pub(crate) fn run(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        mut propose: impl FnMut(
            &mut FaceModel,
            &mut LineSearch,
            &Units,
            &Run<'_>,
            &Point,
        ) -> Option<f64>,
    ) -> Status {
        if !run.is_warm() {
            self.forget();
        }
        self.begin(run, point);
        loop {
            if let Some(status) = run
                .check(point)
                .or_else(|| self.advance(run, point, &mut propose).err())
            {
                return status;
            }
        }
    }

    /// Drops the pairs and the units.
    pub(crate) fn forget(&mut self) {
        self.model.compact.reset(1.0);
        self.units.forget();
    }

    /// Begins at `point`, or takes over there from another method.
    pub(crate) fn begin(&mut self, run: &Run<'_>, point: &Point) {
        self.search.begin();
        self.units.begin(run.bounds(), point);
        let (bounds, point) = self.units.view(run.bounds(), point);
        self.model.aim(bounds, &point.x, &point.gradient);
    }

    /// Begins at `point` in the units that the Hessian's `diagonal` sets, with the same pairs.
    pub(crate) fn rescale(&mut self, run: &Run<'_>, point: &Point, mut diagonal: Vec<f64>) {
        self.units.measure(run, point, &mut diagonal);
        self.begin(run, point);
        self.model.rescale(&diagonal);
    }

    /// One iteration of [`run`](Self::run), or the status that ends it.
    pub(crate) fn advance(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        mut propose: impl FnMut(
            &mut FaceModel,
            &mut LineSearch,
            &Units,
            &Run<'_>,
            &Point,
        ) -> Option<f64>,
    ) -> Result<(), Status> {
        let Self {
            model,
            search,
            units,
        } = self;
        let has_moved = !model.compact.is_blank()
            && propose(model, search, units, run, point)
                .is_some_and(|slope| search.search(run, point, slope));
        if !has_moved {
            run.limit().map_or(Ok(()), Err)?;
            model.compact.reset(1.0);
            if !follow_gradient(search, units, run, point) {
                return Err(run.limit().unwrap_or(Status::Stalled));
            }
        }
        units.enter(point);
        let (bounds, point) = units.view(run.bounds(), point);
        model.learn(bounds, units.view_before(search.previous()), point);
        Ok(())
    }
}

/// Searches towards the minimizer of a model without pairs, `P[x − g / θ]`.
fn follow_gradient(
    search: &mut LineSearch,
    units: &Units,
    run: &mut Run<'_>,
    point: &mut Point,
) -> bool {
    search.target.copy_from_slice(&point.x);
    match units.lengths() {
        Some(lengths) => vector::assign(
            &mut search.target,
            [&point.gradient, lengths],
            |_, x, [slope, length]| x - FIRST_STEP * slope * length * length,
        ),
        None => {
            let length = secant::first_scale(run, point).recip();
            vector::add_scaled(&mut search.target, -length, &point.gradient);
        }
    }
    (search.aim(run.bounds(), point)).is_some_and(|slope| search.search(run, point, slope))
}
