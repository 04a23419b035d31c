//! The default for problems with bounds alone: the kind of step that gains most for its cost.

mod choice;
mod constrained;
mod costs;
mod crawl;
mod detour;
mod gains;
mod interior_phase;
mod newton;
mod opening;
mod policy;
mod predictor;
mod rescaling;

use choice::Choice;
pub(crate) use constrained::Constrained;
use detour::Detour;
use newton::Newton;
use opening::Opening;
use policy::Kind;

use super::interior::InteriorOptions;
use super::lbfgsb::Lbfgsb;
use crate::problem::Point;
use crate::run::{Algorithm, Form, Run};
use crate::steps::{LONG_TURN, NewtonParts, Resumable, Resume};
use crate::{Error, Status};

/// Below this many variables, setting up costs next to nothing, and even a long crawl is soon over.
const SMALL: usize = 1000;

/// A band up to this wide is factorized so cheaply that a crawl may be waited for.
const NARROW: usize = 16;

/// The steps on a steady active set after which the stopping test has a turn, where its factorizations
/// cost no more than Tron's. Its steps do not depend on the variables' units and follow a curved
/// valley, but are a slow way to find an active set.
const TURN: usize = 25;
/// The steps that the test may take if the policy has found that others gain more.
const SHORT_TURN: usize = 2;

/// Each part is set up when it is first needed.
pub(crate) struct Auto {
    newton: Option<Newton>,
    secant: Option<Box<Lbfgsb>>,
    options: InteriorOptions,
    /// Present if there is a choice of steps.
    choice: Option<Choice>,
    detour: Detour,
}

/// What has come of trying a step.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
enum Outcome {
    Moved,
    /// The exact Hessian curves down, so the step is left to the convex matrix.
    Declined,
    Ended(Status),
}

impl From<Result<(), Status>> for Outcome {
    fn from(result: Result<(), Status>) -> Self {
        result.map_or_else(Self::Ended, |()| Self::Moved)
    }
}

impl Algorithm for Auto {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        self.detour = Detour::default();
        self.choice = Choice::new(run, point);
        if let Some(secant) = self.secant.as_mut().filter(|_| !run.is_warm()) {
            secant.forget();
        }
        self.descend(run, point)
    }
}

impl Auto {
    pub(crate) fn new(run: &Run<'_>, options: InteriorOptions) -> Result<Self, Error> {
        let may_wait =
            run.size() >= SMALL && run.last_hessian().is_some() && run.preconditioner().is_none();
        Ok(Self {
            newton: (!may_wait).then(|| Newton::new(run, options)).transpose()?,
            secant: None,
            options,
            choice: None,
            detour: Detour::default(),
        })
    }

    /// Takes steps until the run ends, or the stopping test is to have a turn.
    fn descend(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        let mut is_checked = match self.open(run, point) {
            Opening::Ended(status) => return Ok(status),
            Opening::Taken => true,
            Opening::Declined => false,
        };
        let mut is_afresh = true;
        let mut last_kind: Option<Kind> = None;
        loop {
            let kind = self.kind(run);
            let is_new = last_kind.replace(kind) != Some(kind);
            if is_new {
                self.take_over(run, point, kind, is_afresh)?;
            }
            if !std::mem::take(&mut is_checked)
                && let Some(status) = run.check(point)
            {
                let choice = self.choice.as_mut().filter(|_| !is_new);
                is_checked = choice.is_some_and(|choice| choice.overrules(run, status));
                if is_checked {
                    continue;
                }
                return Ok(status);
            }
            is_afresh &= kind == Kind::Secant;
            if kind != Kind::Secant && self.is_turn_of_test(run) {
                run.ask_for_test();
                return Ok(Status::Converged);
            }
            match self.step(run, point, kind)? {
                Outcome::Moved => {}
                Outcome::Declined => is_checked = true,
                Outcome::Ended(status) => return Ok(status),
            }
        }
    }

    fn open(&self, run: &mut Run<'_>, point: &mut Point) -> Opening {
        if self.newton.is_none() && run.problem().has_constant_hessian() {
            opening::open(run, point)
        } else {
            Opening::Declined
        }
    }

    /// The kind of the next step.
    fn kind(&self, run: &Run<'_>) -> Kind {
        match &self.choice {
            Some(choice) => choice.policy.kind(),
            None if run.form() == Form::GaussNewton => Kind::GaussNewton,
            None => Kind::Newton,
        }
    }

    fn is_turn_of_test(&self, run: &Run<'_>) -> bool {
        run.tolerance().is_none()
            && !run.problem().has_constant_hessian()
            && (self.newton.as_ref())
                .is_some_and(|newton| newton.steady_steps >= TURN && newton.tron.is_complete())
    }

    /// Has a kind of step begin at `point`: `afresh`, or with the region that the last one left.
    fn take_over(
        &mut self,
        run: &mut Run<'_>,
        point: &Point,
        kind: Kind,
        afresh: bool,
    ) -> Result<(), Error> {
        if let (Kind::Secant, Some(choice)) = (kind, &self.choice) {
            let secant = match &mut self.secant {
                Some(secant) => secant,
                unset => unset.insert(Box::new(Lbfgsb::with_pairs(run, choice.costs.pairs)?)),
            };
            secant.begin(run, point);
            return Ok(());
        }
        let newton = match &mut self.newton {
            Some(newton) => newton,
            unset => unset.insert(Newton::new(run, self.options)?),
        };
        newton.follow(run, kind);
        if afresh {
            newton.begin(run, point);
            if self.detour.is_beginning(run) {
                newton.tron.restrain(detour::CAUTION);
            }
        }
        Ok(())
    }

    /// Tries a step of this kind, and tells the policy. It is declined if another kind is to try.
    fn step(&mut self, run: &mut Run<'_>, point: &mut Point, kind: Kind) -> Result<Outcome, Error> {
        let before = Choice::meter(run, self.newton.as_mut());
        let is_cautious = (self.choice.as_ref()).is_some_and(|choice| choice.policy.is_cautious());
        let outcome = match (kind, &mut self.secant, &mut self.newton) {
            (Kind::Secant, Some(secant), _) => {
                let choice = self.choice.as_mut();
                if let Some(diagonal) = choice.and_then(|it| it.rescaling.diagonal(run, point)) {
                    secant.rescale(run, point, diagonal);
                }
                secant.advance(run, point).into()
            }
            (_, _, Some(newton)) => newton.step(run, point, kind, is_cautious)?,
            _ => Outcome::Ended(Status::Stalled),
        };
        let Some(choice) = &mut self.choice else {
            return Ok(outcome);
        };
        choice.charge(before, Choice::meter(run, self.newton.as_mut()));
        let has_struggled =
            (self.newton.as_ref()).is_some_and(|newton| newton.tron.has_struggled());
        Ok(choice.weigh(outcome, point.value, has_struggled))
    }
}

impl Resumable for Auto {
    fn resume(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
        why: Resume,
    ) -> Result<Option<Status>, Error> {
        let has_stalled = matches!(why, Resume::After(_));
        let was_mixed = self.choice.as_ref().is_some_and(Choice::was_mixed);
        let has_turned = self.detour.consider(run, point, has_stalled, was_mixed);
        if has_turned || why == Resume::Elsewhere {
            self.choice = Choice::new(run, point).filter(|_| !self.detour.is_exact());
        } else if let Some(choice) = &mut self.choice {
            choice.policy.resume(point.value);
        }
        (has_turned || !has_stalled)
            .then(|| self.descend(run, point))
            .transpose()
    }

    fn turn(&self) -> usize {
        match self.choice.as_ref().map(|choice| choice.policy.kind()) {
            Some(Kind::Secant) => SHORT_TURN,
            _ => LONG_TURN,
        }
    }

    fn is_elsewhere(&self) -> bool {
        self.detour.is_under_way()
    }

    fn lend(&mut self) -> Option<NewtonParts<'_>> {
        let tron = &mut self.newton.as_mut()?.tron;
        tron.follow(Form::Exact);
        tron.lend()
    }
}
