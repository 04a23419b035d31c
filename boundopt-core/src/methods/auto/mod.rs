//! The default for problems with bounds alone: Tron, with remedies for an active set that crawls.

mod crawl;

use crawl::Crawl;

use super::tron::Tron;
use crate::driver::{Algorithm, Bounds, Point, Run};
use crate::linalg::is_like_diffusion;
use crate::parts::Predictor;
use crate::{Error, Status};

/// The length of crawl at which the active set is first predicted. A warm run is near its answer,
/// so it waits longer.
const COLD_PATIENCE: usize = 2;
const WARM_PATIENCE: usize = 6;

/// Below this many variables, even a long crawl is soon over.
const SMALLEST_GRID: usize = 1000;

pub(crate) struct Auto {
    tron: Tron,
    predictor: Option<Predictor>,
}

impl Auto {
    pub(crate) fn new(run: &Run<'_>) -> Result<Self, Error> {
        Ok(Self {
            tron: Tron::new(run)?,
            predictor: None,
        })
    }

    /// Whether the problem is a diffusion against bounds, where a crawl is all but certain.
    fn is_obstacle_problem(&mut self, run: &mut Run<'_>, point: &Point) -> bool {
        let Bounds { lower, upper } = run.bounds();
        let is_bounded = |&(lower, upper): &(&f64, &f64)| {
            lower < upper && (lower.is_finite() || upper.is_finite())
        };
        !run.is_warm()
            && run.problem().has_constant_hessian()
            && lower
                .iter()
                .zip(upper)
                .filter(is_bounded)
                .nth(SMALLEST_GRID)
                .is_some()
            && (self.tron.hessian(run, point))
                .is_some_and(|matrix| is_like_diffusion(matrix.sparse()))
    }
}

impl Algorithm for Auto {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        let mut crawl: Crawl = Crawl::default();
        let mut patience: usize = if run.is_warm() {
            WARM_PATIENCE
        } else {
            COLD_PATIENCE
        };
        self.tron.begin(run, point);
        loop {
            if let Some(status) = self.tron.check(run, point) {
                return Ok(status);
            }
            let is_first: bool = run.stats().iterations == 0;
            let mut predictor: Option<&mut Predictor> = None;
            if crawl.observe(run.bounds(), point) >= patience
                || (is_first && self.is_obstacle_problem(run, point))
            {
                predictor = Some(
                    self.predictor
                        .get_or_insert_with(|| Predictor::new(run.size())),
                );
                (crawl, patience) = (Crawl::default(), 4 * patience);
            }
            if let Err(status) = self.tron.advance(run, point, predictor) {
                return Ok(status);
            }
        }
    }
}
