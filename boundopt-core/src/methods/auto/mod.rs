//! The default for problems with bounds alone: Tron, with remedies for an active set that crawls.

mod constrained;
mod costs;
mod crawl;
mod detour;
mod interior_phase;
mod opening;
mod policy;
mod predictor;

use super::lbfgsb::Lbfgsb;
pub(crate) use constrained::Constrained;
use costs::StepCosts;
use crawl::Crawl;
use detour::Detour;
use interior_phase::InteriorPhase;
use opening::Opening;
use policy::{Kind, Mark, Policy};
use predictor::Predictor;

use super::interior::{Interior, InteriorOptions};
use super::tron::{Tron, TronOptions};
use crate::linalg::{SplitMatrix, is_like_diffusion};
use crate::problem::{Bounds, Point};
use crate::run::{Algorithm, Form, Run};
use crate::steps::{LONG_TURN, NewtonParts, Resumable, Resume};
use crate::{Curvature, Error, Method, Status};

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
/// The steps that the test may take if the policy has found that others gain more.
const SHORT_TURN: usize = 2;

/// Each part is set up when it is first needed.
pub(crate) struct Auto {
    tron: Option<Tron>,
    secant: Option<Box<Lbfgsb>>,
    predictor: Option<Predictor>,
    interior: Option<Box<Interior>>,
    options: InteriorOptions,
    /// Present if there is a choice of steps.
    choice: Option<Choice>,
    detour: Detour,
}

/// The policy, and the cost of the run as it sees it.
struct Choice {
    policy: Policy,
    costs: StepCosts,
    spent: f64,
}

/// What one series of Newton steps has been like.
struct Watch {
    crawl: Crawl,
    patience: usize,
    is_first: bool,
    phase: InteriorPhase,
}

impl Auto {
    pub(crate) fn new(run: &Run<'_>, options: InteriorOptions) -> Result<Self, Error> {
        let may_wait =
            run.size() >= SMALL && run.last_hessian().is_some() && run.preconditioner().is_none();
        Ok(Self {
            tron: if may_wait {
                None
            } else {
                Some(Tron::new(run, TronOptions::IN_AUTO)?)
            },
            secant: None,
            predictor: None,
            interior: None,
            options,
            choice: None,
            detour: Detour::default(),
        })
    }
}

impl Algorithm for Auto {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        self.detour = Detour::default();
        self.choice = Choice::new(run, point);
        self.descend(run, point)
    }
}

impl Choice {
    fn new(run: &Run<'_>, point: &Point) -> Option<Self> {
        let hessian = run.last_hessian().filter(|_| {
            run.curvature() == Curvature::Exact && !run.problem().has_constant_hessian()
        })?;
        let costs = StepCosts::new(run, hessian);
        let secant = run
            .preconditioner()
            .is_none()
            .then_some(costs.secant + costs.problem.gradient);
        let policy = Policy::new(
            point.value,
            secant,
            run.problem().has_gauss_newton(),
            costs.newton,
        );
        Some(Self {
            policy,
            costs,
            spent: 0.0,
        })
    }
}

impl Auto {
    fn descend(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        let may_open = self.tron.is_none() && run.problem().has_constant_hessian();
        let mut is_checked = match if may_open {
            opening::open(run, point)
        } else {
            Opening::Declined
        } {
            Opening::Ended(status) => return Ok(status),
            Opening::Taken => true,
            Opening::Declined => false,
        };
        let mut newton_steps: usize = 0;
        let mut watch: Option<Watch> = None;
        let mut last_kind: Option<Kind> = None;
        loop {
            let kind = match &self.choice {
                Some(choice) => choice.policy.kind(),
                None if run.form() == Form::GaussNewton => Kind::GaussNewton,
                None => Kind::Newton,
            };
            if last_kind.replace(kind) != Some(kind) {
                self.take_over(run, point, kind, &mut watch)?;
            }
            if !std::mem::take(&mut is_checked)
                && let Some(status) = run.check(point)
            {
                return Ok(status);
            }
            newton_steps = if kind == Kind::Newton {
                newton_steps + 1
            } else {
                0
            };
            if newton_steps > TURN
                && run.tolerance().is_none()
                && !run.problem().has_constant_hessian()
                && self.tron.as_ref().is_some_and(Tron::is_complete)
            {
                run.ask_for_test();
                return Ok(Status::Converged);
            }
            let before = *run.stats();
            let algebra = self.tron.as_mut().map_or(0.0, |tron| tron.costs(run)[0]);
            let outcome = self.step(run, point, kind, &mut watch)?;
            let Some(choice) = &mut self.choice else {
                match outcome {
                    Err(status) => return Ok(status),
                    Ok(_) => continue,
                }
            };
            let [now, assembly] = self.tron.as_mut().map_or([0.0; 2], |tron| tron.costs(run));
            let costs = choice.costs;
            choice.spent += (now - algebra).max(0.0)
                + costs.secant
                + (run.stats().evaluations - before.evaluations) as f64 * costs.problem.gradient
                + (run.stats().hessian_evaluations - before.hessian_evaluations) as f64
                    * (costs.problem.hessian + assembly);
            match outcome {
                Ok(true) => choice.policy.observe(
                    Mark {
                        cost: choice.spent,
                        value: point.value,
                    },
                    self.tron.as_ref().is_some_and(Tron::has_struggled),
                ),
                Err(status) if status != Status::Stalled || kind == Kind::Newton => {
                    return Ok(status);
                }
                _ => {
                    choice.policy.give_way(choice.spent);
                    is_checked = true;
                }
            }
        }
    }

    /// Has a kind of step begin at `point`.
    fn take_over(
        &mut self,
        run: &mut Run<'_>,
        point: &Point,
        kind: Kind,
        watch: &mut Option<Watch>,
    ) -> Result<(), Error> {
        if kind == Kind::Secant {
            let secant = match &mut self.secant {
                Some(secant) => secant,
                unset => unset.insert(Box::new(Lbfgsb::new(run)?)),
            };
            secant.begin(run, point);
            return Ok(());
        }
        let tron = match &mut self.tron {
            Some(tron) => tron,
            unset => unset.insert(Tron::new(run, TronOptions::IN_AUTO)?),
        };
        run.enter(Method::Tron);
        tron.follow(if kind == Kind::Newton {
            Form::Exact
        } else {
            Form::GaussNewton
        });
        if watch.is_none() {
            tron.begin(run, point);
            if self.detour.is_beginning(run) {
                tron.restrain(detour::CAUTION);
            }
            *watch = Some(Watch {
                crawl: Crawl::default(),
                patience: if run.is_warm() {
                    WARM_PATIENCE
                } else {
                    COLD_PATIENCE
                },
                is_first: !run.is_warm(),
                phase: InteriorPhase::new(run, tron),
            });
        }
        Ok(())
    }

    /// Takes a step of this kind, and says whether it has. Or gives the status that ends the run.
    fn step(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        kind: Kind,
        watch: &mut Option<Watch>,
    ) -> Result<Result<bool, Status>, Error> {
        let (tron, watch) = match (kind, &mut self.secant, &mut self.tron, watch) {
            (Kind::Secant, Some(secant), ..) => {
                return Ok(secant.advance(run, point).map(|()| true));
            }
            (_, _, Some(tron), Some(watch)) => (tron, watch),
            _ => return Ok(Err(Status::Stalled)),
        };
        if kind == Kind::GaussNewton {
            tron.update_model(run, point);
            return Ok(tron.advance_damped(run, point).map(|()| true));
        }
        if watch
            .phase
            .is_due(run, run.bounds().count_active(&point.x), tron)
        {
            if let Some(status) = watch
                .phase
                .run(run, point, &mut self.interior, self.options)?
            {
                return Ok(Err(status));
            }
            tron.begin(run, point);
            return Ok(Ok(true));
        }
        let predicts = watch.crawl.observe(run.bounds(), point) >= watch.patience
            || (std::mem::take(&mut watch.is_first) && is_obstacle_problem(run, point, tron));
        tron.update_model(run, point);
        if predicts {
            watch.crawl = Crawl::default();
            watch.patience *= 4;
            let predictor = (self.predictor).get_or_insert_with(|| Predictor::new(run.size()));
            if tron.try_from(run, point, |model, faces, step| {
                predictor.predict(model, &mut faces.system, &mut faces.cg, step)
            }) {
                return Ok(Ok(true));
            }
        }
        Ok(
            match self
                .choice
                .as_ref()
                .is_some_and(|choice| choice.policy.is_cautious())
            {
                true => tron.advance_if_convex(run, point),
                false => tron.advance(run, point).map(|()| true),
            },
        )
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
        if has_turned || why == Resume::Elsewhere {
            self.choice = Choice::new(run, point);
        } else if let Some(choice) = &mut self.choice {
            choice.policy.resume(point.value);
        }
        (has_turned || !has_stalled)
            .then(|| self.descend(run, point))
            .transpose()
    }

    fn turn(&self) -> usize {
        match self.choice.as_ref().map(|choice| choice.policy.kind()) {
            Some(Kind::Secant | Kind::GaussNewton) => SHORT_TURN,
            _ => LONG_TURN,
        }
    }

    fn is_elsewhere(&self) -> bool {
        self.detour.is_under_way()
    }

    fn lend(&mut self) -> Option<NewtonParts<'_>> {
        let tron = self.tron.as_mut()?;
        tron.follow(Form::Exact);
        tron.lend()
    }
}
