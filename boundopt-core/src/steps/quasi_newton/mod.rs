//! The outer iteration of the line-search methods on a limited-memory BFGS model.

mod face;

pub(crate) use face::FaceModel;

use super::LineSearch;
use crate::curvature::secant::{self, Secant};
use crate::problem::Point;
use crate::run::Run;
use crate::{Error, Status, vector};

/// A model that learns from the steps that a line search takes.
pub(crate) struct QuasiNewton {
    model: FaceModel,
    search: LineSearch,
}

impl QuasiNewton {
    pub(crate) fn new(run: &Run<'_>) -> Result<Self, Error> {
        Ok(Self {
            model: FaceModel::new(run.size(), run.curvature().pairs(), run.memory_limit())?,
            search: LineSearch::new(run.size()),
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
        mut propose: impl FnMut(&mut FaceModel, &mut LineSearch, &Run<'_>, &Point) -> Option<f64>,
    ) -> Status {
        if !run.is_warm() {
            self.model.compact.reset(1.0);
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

    /// Begins at `point`, or takes over there from another method.
    pub(crate) fn begin(&mut self, run: &Run<'_>, point: &Point) {
        self.search.begin();
        self.model.aim(run.bounds(), &point.x, &point.gradient);
    }

    /// One iteration of [`run`](Self::run), or the status that ends it.
    pub(crate) fn advance(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        mut propose: impl FnMut(&mut FaceModel, &mut LineSearch, &Run<'_>, &Point) -> Option<f64>,
    ) -> Result<(), Status> {
        let Self { model, search } = self;
        let has_moved = !model.compact.is_blank()
            && propose(model, search, run, point)
                .is_some_and(|slope| search.search(run, point, slope));
        if !has_moved {
            run.limit().map_or(Ok(()), Err)?;
            model.compact.reset(1.0);
            if !follow_gradient(search, run, point) {
                return Err(run.limit().unwrap_or(Status::Stalled));
            }
        }
        model.learn(run.bounds(), search.previous(), point);
        Ok(())
    }
}

/// Searches towards the minimizer of a model without pairs, `P[x − g / θ]`.
fn follow_gradient(search: &mut LineSearch, run: &mut Run<'_>, point: &mut Point) -> bool {
    let length = secant::first_scale(run, point).recip();
    search.target.copy_from_slice(&point.x);
    vector::add_scaled(&mut search.target, -length, &point.gradient);
    (search.aim(run.bounds(), point)).is_some_and(|slope| search.search(run, point, slope))
}
