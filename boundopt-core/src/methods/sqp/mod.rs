//! Sequential quadratic programming on a limited-memory BFGS model.
//!
//! Gill, Murray and Saunders, "SNOPT: an SQP algorithm for large-scale constrained optimization",
//! SIAM J. Optim. 12, 2002, for bounds alone: the merit function is then the objective. Each
//! iteration solves the whole inequality-constrained quadratic program, so the step and the
//! active set come out together, and a line search follows.

mod program;

use program::Program;

use crate::problem::Point;
use crate::run::{Algorithm, Run};
use crate::steps::{QuasiNewton, Resumable};
use crate::{Error, Method, Status};

pub(crate) struct Sqp {
    descent: QuasiNewton,
    program: Program,
}

impl Sqp {
    pub(crate) fn new(run: &Run<'_>) -> Result<Self, Error> {
        Ok(Self {
            descent: QuasiNewton::new(run, run.curvature().pairs())?,
            program: Program::new(run.size()),
        })
    }
}

impl Algorithm for Sqp {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        run.enter(Method::Sqp);
        Ok(self
            .descent
            .run(run, point, |model, search, _, run, point| {
                let stop = || run.limit().is_some();
                self.program
                    .solve(model, run.bounds(), point, &mut search.target, &stop);
                search.aim(run.bounds(), point)
            }))
    }
}

impl Resumable for Sqp {}
