//! Which runs are made, and in which order.

use std::collections::BTreeSet;

use anyhow::Result;
use boundopt_field::Instance;

use super::{Arena, Ending, Entrant, Peer, Request, Trial};
use crate::table::Row;
use crate::timing::median;

/// An entrant's runs on one problem.
#[derive(Clone, Debug)]
pub struct Entry {
    /// Who ran.
    pub entrant: Entrant,
    trials: Vec<Trial>,
}

impl Entry {
    /// Makes an entrant's first run.
    pub fn first(arena: &mut Arena, entrant: Entrant, request: &Request) -> Result<Self> {
        let trials = vec![arena.run(&entrant, request)?];
        Ok(Self { entrant, trials })
    }

    /// The entrant's name in tables.
    pub fn name(&self) -> String {
        match &self.entrant {
            Entrant::Ours(1) => "boundopt".to_owned(),
            Entrant::Ours(threads) => format!("boundopt-{threads}-threads"),
            Entrant::OursByDefault => "boundopt-default".to_owned(),
            Entrant::OursLbfgsb(pairs) => format!("boundopt-lbfgsb-{pairs}"),
            Entrant::OursWith(name) | Entrant::Peer(name) => name.clone(),
        }
    }

    /// The first run, with the median times of all.
    pub fn trial(&self) -> Trial {
        let middle =
            |part: fn(&Trial) -> f64| median(&self.trials.iter().map(part).collect::<Vec<f64>>());
        Trial {
            seconds: middle(|trial| trial.seconds),
            build_seconds: middle(|trial| trial.build_seconds),
            ..self.trials[0]
        }
    }

    /// The number of runs.
    pub fn runs(&self) -> usize {
        self.trials.len()
    }

    /// The median time, or infinity if the entrant did not pass.
    pub fn time(&self) -> f64 {
        let trial = self.trial();
        if trial.ending == Ending::Passed {
            trial.seconds
        } else {
            f64::INFINITY
        }
    }

    /// The seconds that its runs have taken, with any building of the model; infinite unless it
    /// passed.
    fn spent(&self) -> f64 {
        (self.time() + self.trial().build_seconds.max(0.0)) * self.runs() as f64
    }

    /// How its runs on a field model went. `sign` turns the model's objective into one to minimize.
    pub fn field_row(&self, instance: &Instance, sign: f64) -> Row {
        let trial = self.trial();
        (Row::default().text("name", instance.name))
            .text("solver", self.name())
            .text("status", trial.ending.name())
            .precise("objective", sign * trial.objective)
            .small("gap", instance.gap(sign, trial.objective))
            .count("iterations", trial.iterations)
            .seconds("seconds", trial.seconds)
            .count("runs", self.runs())
    }

    /// The fastest entry that passed.
    pub fn fastest(entries: &[Self]) -> Option<&Self> {
        let passed = entries.iter().filter(|entry| entry.time().is_finite());
        passed.min_by(|a, b| a.time().total_cmp(&b.time()))
    }
}

/// How long a race goes on: until each entry has made so many runs, or spent so many seconds.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// The most runs.
    pub rounds: usize,
    /// The most seconds.
    pub seconds: f64,
}

/// Runs each entrant once, and then has them [`race`] within `budget`.
pub fn contest(
    arena: &mut Arena,
    entrants: impl IntoIterator<Item = Entrant>,
    request: &Request,
    budget: Budget,
) -> Result<Vec<Entry>> {
    let first = |entrant: Entrant| Entry::first(arena, entrant, request);
    let mut entries: Vec<Entry> = entrants.into_iter().map(first).collect::<Result<_>>()?;
    race(arena, &mut Vec::from_iter(&mut entries), request, budget)?;
    Ok(entries)
}

/// Has the entries that passed take turns, within `budget`.
pub fn race(
    arena: &mut Arena,
    entries: &mut [&mut Entry],
    request: &Request,
    budget: Budget,
) -> Result<()> {
    for _ in 1..budget.rounds {
        for entry in &mut *entries {
            if entry.spent() <= budget.seconds {
                entry.trials.push(arena.run(&entry.entrant, request)?);
            }
        }
    }
    Ok(())
}

/// The search for the fastest peers, which spends little on those that are far behind.
#[derive(Clone, Copy, Debug)]
pub struct Screening {
    /// boundopt's time.
    pub ours: f64,
    /// A run may take this many times the best time of any solver, so that a performance profile
    /// is right up to that ratio.
    pub cutoff: f64,
}

impl Screening {
    /// The search for the fastest alone, whatever boundopt's time.
    pub const FOR_THE_FASTEST: Self = Self {
        ours: f64::INFINITY,
        cutoff: 1.0,
    };
    /// A peer within this factor of the fastest may prove the faster once both are repeated.
    const CLOSE: f64 = 1.5;
    /// The first limit, and its growth for as long as no peer passes.
    const FIRST_LIMIT: f64 = 0.4;
    const GROWTH: f64 = 4.0;
    /// No limit is shorter than a hiccup of the machine.
    const LEAST_LIMIT: f64 = 0.03;

    /// The time that a peer deserves, given the fastest peer's so far.
    fn horizon(&self, fastest: f64, most: f64) -> f64 {
        (Self::CLOSE * fastest)
            .max(self.cutoff * fastest.min(self.ours))
            .max(Self::LEAST_LIMIT)
            .min(most)
    }

    /// The entries that may prove the fastest once they are repeated.
    pub fn finalists(entries: &mut [Entry]) -> Vec<&mut Entry> {
        let close = Self::CLOSE * Entry::fastest(entries).map_or(0.0, Entry::time);
        (entries.iter_mut().filter(|entry| entry.time() <= close)).collect()
    }

    /// Runs each entrant once, for the time that it deserves beside those before it.
    pub fn run_in_turn(
        &self,
        arena: &mut Arena,
        entrants: &[Entrant],
        request: &Request,
    ) -> Result<Vec<Entry>> {
        let mut fastest = f64::INFINITY;
        let run = |entrant: &Entrant| {
            let limit = self.horizon(fastest, request.limit.max(Self::LEAST_LIMIT));
            let entry = Entry::first(arena, entrant.clone(), &request.within(limit))?;
            fastest = fastest.min(entry.time());
            Ok(entry)
        };
        entrants.iter().map(run).collect()
    }

    /// Gives each peer a short run. If none passes, the one of each kind that has come to the
    /// lowest objective runs again, with the whole limit.
    pub fn run_leaders(
        &self,
        arena: &mut Arena,
        peers: &[Entrant],
        request: &Request,
    ) -> Result<Vec<Entry>> {
        let heat = request.within(request.limit.min(Self::FIRST_LIMIT));
        let mut entries = self.run_in_turn(arena, peers, &heat)?;
        if Entry::fastest(&entries).is_some() || heat.limit == request.limit {
            return Ok(entries);
        }
        let mut running: Vec<&Entry> = (entries.iter())
            .filter(|entry| entry.trial().ending == Ending::OutOfTime)
            .collect();
        // `min` puts a run that was ended with no objective last.
        let objective = |entry: &Entry| entry.trial().objective.min(f64::INFINITY);
        running.sort_by(|a, b| objective(a).total_cmp(&objective(b)));
        let mut kinds = BTreeSet::new();
        running.retain(|entry| kinds.insert(Peer::named(&entry.name()).map(Peer::kind)));
        let leaders: Vec<Entrant> = running.iter().map(|entry| entry.entrant.clone()).collect();
        entries.retain(|entry| !leaders.contains(&entry.entrant));
        entries.extend(self.run_in_turn(arena, &leaders, request)?);
        Ok(entries)
    }

    /// Runs each peer until it passes, gives up, or has had the time that it deserves.
    pub fn run(
        &self,
        arena: &mut Arena,
        peers: &[Entrant],
        request: &Request,
    ) -> Result<Vec<Entry>> {
        // Each peer's last run, and the limit that it had.
        let mut runs: Vec<Option<(Entry, f64)>> = vec![None; peers.len()];
        let mut fastest = f64::INFINITY;
        let mut allowance = Self::FIRST_LIMIT;
        loop {
            let is_last = fastest.is_finite() || allowance >= request.limit;
            for (peer, run) in peers.iter().zip(&mut runs) {
                let horizon = self.horizon(fastest, request.limit);
                let limit = if fastest.is_finite() {
                    horizon
                } else {
                    horizon.min(allowance)
                };
                let needs_more = |(entry, had): &(Entry, f64)| {
                    entry.trial().ending == Ending::OutOfTime && *had < limit
                };
                if run.as_ref().is_none_or(needs_more) {
                    let entry = Entry::first(arena, peer.clone(), &request.within(limit))?;
                    fastest = fastest.min(entry.time());
                    *run = Some((entry, limit));
                }
            }
            if is_last {
                return Ok(runs.into_iter().flatten().map(|run| run.0).collect());
            }
            allowance *= Self::GROWTH;
        }
    }
}
