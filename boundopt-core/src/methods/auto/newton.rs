//! Tron's steps, with remedies for an active set that crawls or does not settle.

use super::crawl::Crawl;
use super::interior_phase::InteriorPhase;
use super::policy::Kind;
use super::predictor::Predictor;
use super::{NARROW, Outcome, SMALL};
use crate::linalg::{SplitMatrix, is_like_diffusion};
use crate::methods::interior::{Interior, InteriorOptions};
use crate::methods::tron::{Tron, TronOptions};
use crate::problem::{Bounds, Point};
use crate::run::{Form, Run};
use crate::{Error, Method};

/// The length of crawl at which the active set is first predicted. A warm run is near its answer,
/// so it waits longer.
const COLD_PATIENCE: usize = 2;
const WARM_PATIENCE: usize = 6;

pub(super) struct Newton {
    pub(super) tron: Tron,
    predictor: Option<Predictor>,
    interior: Option<Box<Interior>>,
    options: InteriorOptions,
    /// What the steps since the last beginning have been like.
    crawl: Crawl,
    patience: usize,
    is_first: bool,
    phase: InteriorPhase,
    /// The count of active bounds at the last of them, and how many have found it unchanged.
    active: Option<usize>,
    pub(super) steady_steps: usize,
}

impl Newton {
    pub(super) fn new(run: &Run<'_>, options: InteriorOptions) -> Result<Self, Error> {
        let tron = Tron::new(run, TronOptions::IN_AUTO)?;
        Ok(Self {
            phase: InteriorPhase::new(run, &tron),
            tron,
            predictor: None,
            interior: None,
            options,
            crawl: Crawl::default(),
            patience: COLD_PATIENCE,
            is_first: true,
            active: None,
            steady_steps: 0,
        })
    }

    /// Begins a series of steps at `point`.
    pub(super) fn begin(&mut self, run: &mut Run<'_>, point: &Point) {
        self.tron.begin(run, point);
        self.crawl = Crawl::default();
        self.patience = if run.is_warm() {
            WARM_PATIENCE
        } else {
            COLD_PATIENCE
        };
        self.is_first = !run.is_warm();
        self.phase = InteriorPhase::new(run, &self.tron);
        self.active = None;
        self.steady_steps = 0;
    }

    /// Takes the matrix of this kind of step from now on.
    pub(super) fn follow(&mut self, run: &mut Run<'_>, kind: Kind) {
        run.enter(Method::Tron);
        self.tron.follow(match kind {
            Kind::GaussNewton => Form::GaussNewton,
            _ => Form::Exact,
        });
    }

    /// A step with the matrix of this `kind`. Newton's is declined at negative curvature if it `is_cautious`.
    pub(super) fn step(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        kind: Kind,
        is_cautious: bool,
    ) -> Result<Outcome, Error> {
        let active = run.bounds().count_active(&point.x);
        let is_steady = self
            .active
            .replace(active)
            .is_none_or(|last| last == active);
        self.steady_steps += usize::from(is_steady);
        if self.phase.is_due(run, is_steady, &mut self.tron) {
            let end = (self.phase).run(run, point, &mut self.interior, self.options)?;
            if end.is_none() {
                self.tron.begin(run, point);
            }
            return Ok(end.map_or(Outcome::Moved, Outcome::Ended));
        }
        let predicts = self.crawl.observe(run.bounds(), point) >= self.patience
            || (std::mem::take(&mut self.is_first) && self.is_obstacle_problem(run, point));
        self.tron.update_model(run, point);
        if predicts && self.try_prediction(run, point) {
            return Ok(Outcome::Moved);
        }
        if kind == Kind::GaussNewton {
            return Ok(self.tron.advance_damped(run, point).into());
        } else if !is_cautious {
            return Ok(self.tron.advance(run, point).into());
        }
        Ok(match self.tron.advance_if_convex(run, point) {
            Ok(true) => Outcome::Moved,
            Ok(false) => Outcome::Declined,
            Err(status) => Outcome::Ended(status),
        })
    }

    fn try_prediction(&mut self, run: &mut Run<'_>, point: &mut Point) -> bool {
        self.crawl = Crawl::default();
        self.patience *= 4;
        let predictor = (self.predictor).get_or_insert_with(|| Predictor::new(run.size()));
        self.tron.try_from(run, point, |model, faces, step| {
            predictor.predict(model, &mut faces.system, &mut faces.cg, step)
        })
    }

    /// Whether the problem is a diffusion on a grid against bounds, where a crawl is all but certain.
    fn is_obstacle_problem(&mut self, run: &mut Run<'_>, point: &Point) -> bool {
        let Bounds { lower, upper } = run.bounds();
        let is_bounded = |&(lower, upper): &(&f64, &f64)| {
            lower < upper && (lower.is_finite() || upper.is_finite())
        };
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
            && self.tron.hessian(run, point).is_some_and(is_grid)
    }
}
