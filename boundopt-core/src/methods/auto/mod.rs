//! The default for problems with bounds alone: Tron, with remedies for an active set that crawls.

mod constrained;
mod crawl;
mod detour;
mod interior_phase;
mod opening;
mod predictor;

pub(crate) use constrained::Constrained;
use crawl::Crawl;
use detour::Detour;
use interior_phase::InteriorPhase;
use opening::Opening;
use predictor::Predictor;

use super::interior::{Interior, InteriorOptions};
use super::tron::{Tron, TronOptions};
use crate::linalg::{SplitMatrix, is_like_diffusion};
use crate::problem::{Bounds, Point};
use crate::run::{Algorithm, Run};
use crate::steps::{NewtonParts, Resumable, Resume};
use crate::{Error, Status};

/// The length of crawl at which the active set is first predicted. A warm run is near its answer,
/// so it waits longer.
const COLD_PATIENCE: usize = 2;
const WARM_PATIENCE: usize = 6;

/// Below this many variables, setting up costs next to nothing, and even a long crawl is soon over.
const SMALL: usize = 1000;

/// A band up to this wide is factorized so cheaply that a crawl may be waited for.
const NARROW: usize = 16;

/// The iterations after which the stopping test has a turn, where its factorizations cost no more
/// than Tron's. Its steps do not depend on the variables' units, and follow a curved valley.
const TURN: usize = 25;

/// Each part is set up when it is first needed.
pub(crate) struct Auto {
    tron: Option<Tron>,
    predictor: Option<Predictor>,
    interior: Option<Box<Interior>>,
    options: InteriorOptions,
    detour: Detour,
}

impl Auto {
    pub(crate) fn new(run: &Run<'_>, options: InteriorOptions) -> Result<Self, Error> {
        let may_open = run.size() >= SMALL
            && run.problem().has_constant_hessian()
            && run.last_hessian().is_some()
            && run.preconditioner().is_none();
        Ok(Self {
            tron: if may_open {
                None
            } else {
                Some(Tron::new(run, TronOptions::IN_AUTO)?)
            },
            predictor: None,
            interior: None,
            options,
            detour: Detour::default(),
        })
    }
}

impl Algorithm for Auto {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        self.detour = Detour::default();
        self.descend(run, point)
    }
}

impl Auto {
    fn descend(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        let opening = if self.tron.is_none() {
            opening::open(run, point)
        } else {
            Opening::Declined
        };
        let mut is_checked = match opening {
            Opening::Ended(status) => return Ok(status),
            Opening::Taken => true,
            Opening::Declined => false,
        };
        let tron = match &mut self.tron {
            Some(tron) => tron,
            unset => unset.insert(Tron::new(run, TronOptions::IN_AUTO)?),
        };
        let next_turn = run.stats().iterations + TURN;
        let mut crawl = Crawl::default();
        let mut patience = if run.is_warm() {
            WARM_PATIENCE
        } else {
            COLD_PATIENCE
        };
        let mut is_first = !run.is_warm();
        let mut phase = InteriorPhase::new(run, tron);
        tron.begin(run, point);
        if self.detour.is_beginning(run) {
            tron.restrain(detour::CAUTION);
        }
        loop {
            if !std::mem::take(&mut is_checked)
                && let Some(status) = run.check(point)
            {
                return Ok(status);
            }
            if run.stats().iterations >= next_turn
                && run.tolerance().is_none()
                && !run.problem().has_constant_hessian()
                && tron.is_complete()
            {
                run.ask_for_test();
                return Ok(Status::Converged);
            }
            if phase.is_due(run, run.bounds().count_active(&point.x), tron) {
                if let Some(status) = phase.run(run, point, &mut self.interior, self.options)? {
                    return Ok(status);
                }
                tron.begin(run, point);
                continue;
            }
            let predicts = crawl.observe(run.bounds(), point) >= patience
                || (std::mem::take(&mut is_first) && is_obstacle_problem(run, point, tron));
            tron.update_model(run, point);
            if predicts {
                crawl = Crawl::default();
                patience *= 4;
                let predictor = (self.predictor).get_or_insert_with(|| Predictor::new(run.size()));
                if tron.try_from(run, point, |model, faces, step| {
                    predictor.predict(model, &mut faces.system, &mut faces.cg, step)
                }) {
                    continue;
                }
            }
            if let Err(status) = tron.advance(run, point) {
                return Ok(status);
            }
        }
    }
}

/// Whether the problem is a diffusion on a grid against bounds, where a crawl is all but certain.
fn is_obstacle_problem(run: &mut Run<'_>, point: &Point, tron: &mut Tron) -> bool {
    let Bounds { lower, upper } = run.bounds();
    let is_bounded =
        |&(lower, upper): &(&f64, &f64)| lower < upper && (lower.is_finite() || upper.is_finite());
    let is_grid = |matrix: &SplitMatrix| {
        matrix.sparse().is_wider_than(NARROW) && is_like_diffusion(matrix.sparse())
    };
    run.problem().has_constant_hessian()
        && lower
            .iter()
            .zip(upper)
            .filter(is_bounded)
            .nth(SMALL)
            .is_some()
        && tron.hessian(run, point).is_some_and(is_grid)
}

impl Resumable for Auto {
    fn resume(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        why: Resume,
    ) -> Result<Option<Status>, Error> {
        let has_stalled = matches!(why, Resume::After(_));
        let has_turned = self.detour.consider(run, point, has_stalled);
        (has_turned || !has_stalled)
            .then(|| self.descend(run, point))
            .transpose()
    }

    fn is_elsewhere(&self) -> bool {
        self.detour.is_under_way()
    }

    fn lend(&mut self) -> Option<NewtonParts<'_>> {
        self.tron.as_mut()?.lend()
    }
}
