//! A secant approximation that follows the iterates.

use super::{CompactBfgs, DenseSecant, Rules, Secant, first_scale};
use crate::problem::Point;
use crate::run::Run;
use crate::{Curvature, Error, vector};

/// The approximation that the run's curvature names, and the point from which its next pair begins.
pub(crate) struct SecantModel {
    pub(crate) secant: Box<dyn Secant>,
    rules: Rules,
    /// That point and the gradient there; empty if there is none.
    last: [Vec<f64>; 2],
}

impl SecantModel {
    pub(crate) fn new(run: &Run<'_>, rules: Rules) -> Result<Self, Error> {
        let size = run.size();
        let secant: Box<dyn Secant> = match run.curvature() {
            Curvature::Lbfgs(pairs) => Box::new(CompactBfgs::new(size, pairs, run.memory_limit())?),
            curvature => Box::new(DenseSecant::new(curvature, size, rules)?),
        };
        let last = [(); 2].map(|()| Vec::with_capacity(size));
        Ok(Self {
            secant,
            rules,
            last,
        })
    }

    /// Has the next pair begin at `point`.
    pub(crate) fn remember(&mut self, point: &Point) {
        self.last[0].clone_from(&point.x);
        self.last[1].clone_from(&point.gradient);
    }

    /// Takes no pair across a jump to another point.
    pub(crate) fn jump(&mut self) {
        self.last[0].clear();
    }

    /// Whether the next point gives a pair.
    pub(crate) fn has_last(&self) -> bool {
        !self.last[0].is_empty()
    }

    /// Takes in the step to `point`, and the change of the gradient as `amend` leaves it.
    pub(crate) fn learn(&mut self, point: &Point, amend: impl FnOnce(&mut [f64])) {
        let [step, change] = &mut self.last;
        if !step.is_empty() && *step != point.x {
            vector::scale_and_add(step, -1.0, &point.x);
            vector::scale_and_add(change, -1.0, &point.gradient);
            amend(change);
            match self.rules {
                Rules::Published => _ = self.secant.update(step, change),
                Rules::Measured => self.secant.update_or_flatten(step, change),
            }
        }
        self.remember(point);
    }

    /// Gives an approximation that has no pair yet the scale that suits `point`.
    pub(crate) fn scale_if_blank(&mut self, run: &Run<'_>, point: &Point) {
        if self.secant.is_blank() {
            self.secant.reset(first_scale(run, point));
        }
    }

    /// Drops every pair, unless the rules forbid it. Says whether there were any.
    pub(crate) fn forget(&mut self, run: &Run<'_>, point: &Point) -> bool {
        let forgets = !self.secant.is_blank() && self.rules == Rules::Measured;
        if forgets {
            self.secant.reset(first_scale(run, point));
        }
        forgets
    }
}
