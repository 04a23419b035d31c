//! Which kind of step comes next.
//!
//! One kind is in charge. Another has a trial once the run has cost a few times what that trial
//! would, and takes charge if it gains more for its cost. Each trial that fails makes the next wait
//! longer, so a wrong guess costs a bounded part of the run.

/// A run begins with secant steps if a Newton step is expected to cost this many of them. Below the
/// second number they never have a trial.
const SECANT_FIRST: f64 = 20.0;
const SECANT_EVER: f64 = 3.0;
/// The steps of a trial: of the secant method at least, which must first learn, and of the others.
const SECANT_STEPS: usize = 10;
const NEWTON_STEPS: usize = 2;
/// The multiple of a trial's cost that is spent before it, and its growth after each that fails.
const PATIENCE: f64 = 1.0;
const BACK_OFF: f64 = 3.0;
/// No trial interrupts a kind whose gain falls to this fraction within the cost of that trial.
const BRISK: f64 = 0.05;
/// The wait is this many times as long while Newton's steps go as their model says.
const UNTROUBLED: f64 = 3.0;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Kind {
    /// Limited-memory BFGS.
    Secant,
    /// The problem's convex matrix, damped.
    GaussNewton,
    /// The exact Hessian, in a trust region.
    Newton,
}

const KINDS: [Kind; 3] = [Kind::GaussNewton, Kind::Newton, Kind::Secant];

/// The cost of the run so far, and the objective then.
#[derive(Clone, Copy, Default, Debug)]
pub(super) struct Mark {
    pub(super) cost: f64,
    pub(super) value: f64,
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
    /// The marks since the kind in charge last took over, and the newest of all.
    marks: Vec<Mark>,
    now: Mark,
    /// Whether the exact Hessian has been given a step whatever its curvature.
    is_cautious: bool,
}

impl Policy {
    /// Begins at this `value`, where a step of each kind is expected to cost so much, if it is on offer.
    pub(super) fn new(
        value: f64,
        secant: Option<f64>,
        gauss_newton: bool,
        newton: f64,
        setting_up: f64,
    ) -> Self {
        let secant = secant.filter(|secant| newton >= SECANT_EVER * secant);
        let record = |step_cost: Option<f64>| Record {
            step_cost: step_cost.unwrap_or(f64::INFINITY),
            since: 0.0,
            patience: step_cost.map_or(f64::INFINITY, |_| PATIENCE),
        };
        let now = Mark { cost: 0.0, value };
        let newton = newton + setting_up;
        let is_secant_first = secant.is_some_and(|secant| newton >= SECANT_FIRST * secant);
        Self {
            in_charge: if is_secant_first {
                Kind::Secant
            } else {
                Kind::Newton
            },
            trial: None,
            records: [
                record(secant),
                record(gauss_newton.then_some(newton)),
                record(Some(newton)),
            ],
            marks: vec![now],
            now,
            is_cautious: gauss_newton,
        }
    }

    /// Goes on at this `value`, to which the stopping test has brought the run.
    pub(super) fn resume(&mut self, value: f64) {
        self.now.value = value;
        self.put_in_charge(self.in_charge);
    }

    /// The kind of the next step.
    pub(super) fn kind(&self) -> Kind {
        self.trial.map_or(self.in_charge, |trial| trial.kind)
    }

    /// Whether secant steps are having a trial. Their first are short, however far the answer is.
    pub(super) fn is_trying_secant(&self) -> bool {
        self.trial.is_some_and(|trial| trial.kind == Kind::Secant)
    }

    /// Whether a step on the exact Hessian is to be left to Gauss-Newton if it meets negative curvature.
    pub(super) fn is_cautious(&self) -> bool {
        self.is_cautious
    }

    /// The kind at work has no step, so another takes its place.
    pub(super) fn give_way(&mut self, cost: f64) {
        let failed = self.kind();
        self.now.cost = cost;
        self.fail(failed);
        let is_convex = failed != Kind::Newton;
        self.is_cautious &= !is_convex && self.in_charge != Kind::GaussNewton;
        let other = if is_convex {
            Kind::Newton
        } else {
            Kind::GaussNewton
        };
        match (&mut self.trial, self.in_charge) {
            (Some(trial), Kind::Secant) if !is_convex => trial.kind = other,
            (Some(_), _) => self.put_in_charge(self.in_charge),
            (None, _) => self.put_in_charge(other),
        }
    }

    /// Takes note of a step that has ended at `now`. One on the exact Hessian `has_struggled` if it met
    /// negative curvature or a rejection.
    pub(super) fn observe(&mut self, now: Mark, has_struggled: bool) {
        let kind = self.kind();
        let before = std::mem::replace(&mut self.now, now);
        let step_cost = now.cost - before.cost;
        self.records[kind as usize].since = now.cost;
        // The two matrices have one pattern, and so one cost.
        for other in KINDS
            .into_iter()
            .filter(|&other| (other == Kind::Secant) == (kind == Kind::Secant))
        {
            self.records[other as usize].step_cost = step_cost;
        }
        if kind == Kind::Newton {
            self.is_cautious = false;
        }
        match &mut self.trial {
            Some(trial) => {
                trial.steps += 1;
                trial.gain = before.value - now.value;
                let trial = *trial;
                self.judge(trial);
            }
            None => {
                self.marks.push(now);
                self.trial = KINDS
                    .into_iter()
                    .find(|&kind| self.is_due(kind, has_struggled))
                    .map(|kind| Trial {
                        kind,
                        from: now,
                        steps: 0,
                        gain: 0.0,
                    });
            }
        }
    }

    fn trial_cost(&self, kind: Kind) -> f64 {
        let step_cost = |kind: Kind| self.records[kind as usize].step_cost;
        match kind {
            Kind::Secant => (SECANT_STEPS as f64 * step_cost(kind)).max(step_cost(self.in_charge)),
            _ => NEWTON_STEPS as f64 * step_cost(kind),
        }
    }

    fn is_due(&self, kind: Kind, has_struggled: bool) -> bool {
        let is_sensible = match (self.in_charge, kind) {
            (Kind::Newton, Kind::GaussNewton) => has_struggled,
            // While the exact Hessian is taken with caution, it stands in for both.
            (Kind::Secant, Kind::GaussNewton) => !self.is_cautious,
            _ => true,
        };
        let Record {
            since, patience, ..
        } = self.records[kind as usize];
        let cost = self.trial_cost(kind);
        let patience = if self.in_charge == Kind::Newton && !has_struggled {
            UNTROUBLED * patience
        } else {
            patience
        };
        kind != self.in_charge
            && is_sensible
            && self.now.cost - since >= patience * cost
            && self.marks.len() > NEWTON_STEPS
            && self.gains(cost).1 > BRISK
    }

    /// What the kind in charge has gained for its last `cost`, and the fraction of that which it is
    /// expected to gain for as much again.
    fn gains(&self, cost: f64) -> (f64, f64) {
        let first = self.marks[0];
        let last = self.marks[self.marks.len() - 1];
        let window = cost.min(0.5 * (last.cost - first.cost));
        let value_at = |cost: f64| {
            let place = self
                .marks
                .partition_point(|mark| mark.cost < cost)
                .clamp(1, self.marks.len() - 1);
            let [before, after] = [self.marks[place - 1], self.marks[place]];
            before.value
                + (after.value - before.value) * (cost - before.cost) / (after.cost - before.cost)
        };
        let middle = value_at(last.cost - window);
        let gain = middle - last.value;
        let decay = (gain / (value_at(last.cost - 2.0 * window) - middle)).min(1.0);
        (gain, decay)
    }

    fn judge(&mut self, trial: Trial) {
        let cost = self.now.cost - trial.from.cost;
        let is_over = match trial.kind {
            Kind::Secant => {
                trial.steps >= SECANT_STEPS
                    && cost >= self.records[self.in_charge as usize].step_cost
            }
            _ => trial.steps >= NEWTON_STEPS,
        };
        let (gain, decay) = self.gains(cost);
        let span = self.marks[self.marks.len() - 1].cost - self.marks[0].cost;
        let windows = cost / cost.min(0.5 * span);
        let expected = gain
            * if decay < 1.0 {
                decay * (1.0 - decay.powf(windows)) / (1.0 - decay)
            } else {
                windows
            };
        if !is_over {
            return;
        }
        let gained = trial.from.value - self.now.value;
        // Newton steps whose gains collapse have taken all that there was, whatever was expected.
        let has_won =
            gained >= expected || (trial.kind != Kind::Secant && trial.gain <= BRISK * gained);
        if has_won {
            self.records[trial.kind as usize].patience = PATIENCE;
        } else {
            self.fail(trial.kind);
        }
        self.put_in_charge(if has_won { trial.kind } else { self.in_charge });
    }

    fn fail(&mut self, kind: Kind) {
        let record = &mut self.records[kind as usize];
        record.patience *= BACK_OFF;
        record.since = self.now.cost;
    }

    fn put_in_charge(&mut self, kind: Kind) {
        self.in_charge = kind;
        self.trial = None;
        self.marks.clear();
        self.marks.push(self.now);
    }
}
