//! Which kind of step comes next.
//!
//! One kind is in charge. Another has a trial once the run has cost a few times what that trial
//! would, and takes charge if it gains more for its cost. Each trial that fails makes the next wait
//! longer, so a wrong guess costs a bounded part of the run.

use super::gains::{Gains, Mark};

/// Secant steps have no trial unless a Newton step is expected to cost this many of them.
const SECANT_EVER: f64 = 3.0;
/// The steps of a first trial: of the secant method, which must learn, and of the others.
const SECANT_STEPS: usize = 10;
const NEWTON_STEPS: usize = 2;
/// The multiple of a trial's cost that is spent before it, and its growth after each that fails.
/// Where Newton's steps cost little enough to begin with, they seldom lose, so secant steps wait longer.
const PATIENCE: f64 = 2.0;
const SECANT_PATIENCE: f64 = 8.0;
const BACK_OFF: f64 = 3.0;
/// The wait is this many times as long while Newton's steps go as their model says.
const UNTROUBLED: f64 = 3.0;
/// No trial interrupts a kind whose gain falls to this fraction within the cost of that trial.
const BRISK: f64 = 0.05;
/// The exact Hessian leaves so many steps in a row to the convex matrix, before it takes one in spite
/// of negative curvature.
const MOST_DECLINED: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Kind {
    /// Limited-memory BFGS.
    Secant,
    /// The problem's convex matrix, damped.
    GaussNewton,
    /// The exact Hessian, in a trust region.
    Newton,
}

/// In the order in which they have their trials.
const KINDS: [Kind; 3] = [Kind::GaussNewton, Kind::Newton, Kind::Secant];

/// What a step of each kind is expected to cost, if it is on offer.
pub(super) struct Offer {
    pub(super) secant: Option<f64>,
    /// The run begins with them if a first Newton step costs this many.
    pub(super) secant_first: f64,
    pub(super) has_gauss_newton: bool,
    /// With either matrix, and what the first such step takes beside that.
    pub(super) newton: f64,
    pub(super) setting_up: f64,
}

/// What is known of one kind.
#[derive(Clone, Copy, Debug)]
struct Record {
    /// The cost of one of its steps: a guess, and then the last that was seen.
    step_cost: f64,
    /// The cost of the run when it last stepped.
    since: f64,
    /// Infinite if it is not to be used.
    patience: f64,
    /// The fewest steps of its next trial.
    steps: usize,
}

#[derive(Clone, Copy)]
struct Trial {
    kind: Kind,
    from: Mark,
    steps: usize,
    /// What its last step gained.
    gain: f64,
}

pub(super) struct Policy {
    in_charge: Kind,
    trial: Option<Trial>,
    records: [Record; 3],
    /// Of the kind in charge, since it took over.
    gains: Gains,
    now: Mark,
    /// How many more steps the exact Hessian may decline.
    caution: usize,
}

impl Policy {
    /// Begins at this `value`.
    pub(super) fn new(value: f64, offer: &Offer) -> Self {
        let secant = (offer.secant).filter(|secant| offer.newton >= SECANT_EVER * secant);
        let first_newton = offer.newton + offer.setting_up;
        let is_secant_first =
            secant.is_some_and(|secant| first_newton >= offer.secant_first * secant);
        let record = |step_cost: Option<f64>, patience: f64, steps: usize| Record {
            step_cost: step_cost.unwrap_or(f64::INFINITY),
            since: 0.0,
            patience: step_cost.map_or(f64::INFINITY, |_| patience),
            steps,
        };
        let now = Mark { cost: 0.0, value };
        let patience = PATIENCE;
        Self {
            in_charge: if is_secant_first {
                Kind::Secant
            } else {
                Kind::Newton
            },
            trial: None,
            records: [
                record(
                    secant,
                    if is_secant_first {
                        patience
                    } else {
                        SECANT_PATIENCE
                    },
                    SECANT_STEPS,
                ),
                record(
                    offer.has_gauss_newton.then_some(first_newton),
                    patience,
                    NEWTON_STEPS,
                ),
                record(Some(first_newton), patience, NEWTON_STEPS),
            ],
            gains: Gains::from(now),
            now,
            caution: if offer.has_gauss_newton {
                MOST_DECLINED
            } else {
                0
            },
        }
    }

    /// Goes on at this `value`, to which the stopping test has brought the run.
    pub(super) fn resume(&mut self, value: f64) {
        self.now.value = value;
        self.put_in_charge(self.in_charge);
    }

    /// Whether the kind in charge has gained no more than `noise` in as many steps as a secant trial has.
    pub(super) fn has_gained_at_most(&self, noise: f64) -> bool {
        (self.gains.in_last(SECANT_STEPS)).is_some_and(|gain| gain <= noise)
    }

    /// Leaves the rest of the run to Newton's steps.
    pub(super) fn keep_to_newton(&mut self) {
        for kind in [Kind::Secant, Kind::GaussNewton] {
            self.records[kind as usize].patience = f64::INFINITY;
        }
        self.caution = 0;
        self.put_in_charge(Kind::Newton);
    }

    /// The kind of the next step.
    pub(super) fn kind(&self) -> Kind {
        self.trial.map_or(self.in_charge, |trial| trial.kind)
    }

    pub(super) fn is_trying_secant(&self) -> bool {
        self.trial.is_some_and(|trial| trial.kind == Kind::Secant)
    }

    /// Whether a step on the exact Hessian is to be declined if it meets negative curvature.
    pub(super) fn is_cautious(&self) -> bool {
        self.caution > 0
    }

    /// The kind at work has no step, so another takes its place.
    pub(super) fn give_way(&mut self, cost: f64) {
        let failed = self.kind();
        self.now.cost = cost;
        self.fail(failed);
        let (other, caution) = match failed {
            Kind::Newton => (Kind::GaussNewton, self.caution.saturating_sub(1)),
            Kind::GaussNewton => (Kind::Newton, 0),
            Kind::Secant => (Kind::Newton, self.caution),
        };
        self.caution = caution;
        match (&mut self.trial, self.in_charge) {
            (Some(trial), Kind::Secant) if failed == Kind::Newton => trial.kind = other,
            (Some(_), _) => self.put_in_charge(self.in_charge),
            (None, _) => self.put_in_charge(other),
        }
    }

    /// Takes note of a step that has ended at `now`. One on the exact Hessian `has_struggled` if it met
    /// negative curvature or a rejection.
    pub(super) fn observe(&mut self, now: Mark, has_struggled: bool) {
        let kind = self.kind();
        let before = std::mem::replace(&mut self.now, now);
        self.records[kind as usize].since = now.cost;
        // The two matrices have one pattern, and so one cost.
        for other in KINDS {
            if (other == Kind::Secant) == (kind == Kind::Secant) {
                self.records[other as usize].step_cost = now.cost - before.cost;
            }
        }
        if let Some(trial) = &mut self.trial {
            trial.steps += 1;
            trial.gain = before.value - now.value;
            let trial = *trial;
            self.judge(trial);
        } else {
            self.gains.push(now);
            let due = KINDS
                .into_iter()
                .find(|&kind| self.is_due(kind, has_struggled));
            self.trial = due.map(|kind| Trial {
                kind,
                from: now,
                steps: 0,
                gain: 0.0,
            });
        }
    }

    fn trial_cost(&self, kind: Kind) -> f64 {
        let Record {
            steps, step_cost, ..
        } = self.records[kind as usize];
        (steps as f64 * step_cost).max(self.records[self.in_charge as usize].step_cost)
    }

    fn is_due(&self, kind: Kind, has_struggled: bool) -> bool {
        let is_sensible = match (self.in_charge, kind) {
            (Kind::Newton, Kind::GaussNewton) => has_struggled,
            // While the exact Hessian is taken with caution, it stands in for both.
            (Kind::Secant, Kind::GaussNewton) => !self.is_cautious(),
            _ => kind != self.in_charge,
        };
        let Record {
            since, patience, ..
        } = self.records[kind as usize];
        let is_untroubled = self.in_charge == Kind::Newton && !has_struggled;
        let cost = self.trial_cost(kind);
        let wait = patience * cost * if is_untroubled { UNTROUBLED } else { 1.0 };
        is_sensible
            && self.now.cost - since >= wait
            && self.gains.steps() >= NEWTON_STEPS
            && self.gains.decay(cost) > BRISK
    }

    /// Ends a trial that has had its steps, and puts its kind in charge if it has won.
    fn judge(&mut self, trial: Trial) {
        let cost = self.now.cost - trial.from.cost;
        let is_over = trial.steps >= self.records[trial.kind as usize].steps
            && (trial.kind != Kind::Secant
                || cost >= self.records[self.in_charge as usize].step_cost);
        if !is_over {
            return;
        }
        let gained = trial.from.value - self.now.value;
        // Newton steps whose gains collapse have taken all that there was, whatever was expected.
        let has_won = gained >= self.gains.expected(cost)
            || (trial.kind != Kind::Secant && trial.gain <= BRISK * gained);
        if has_won {
            self.records[trial.kind as usize].patience = PATIENCE;
        } else {
            self.fail(trial.kind);
        }
        self.put_in_charge(if has_won { trial.kind } else { self.in_charge });
    }

    fn fail(&mut self, kind: Kind) {
        let record = &mut self.records[kind as usize];
        record.since = self.now.cost;
        // Against secant steps, later trials last longer: finding an active set may take a long series.
        if self.in_charge == Kind::Secant && record.patience >= BACK_OFF * PATIENCE {
            record.steps *= 2;
            record.patience /= 2.0;
        }
        record.patience *= BACK_OFF;
    }

    fn put_in_charge(&mut self, kind: Kind) {
        self.in_charge = kind;
        self.trial = None;
        self.gains.restart(self.now);
    }
}
