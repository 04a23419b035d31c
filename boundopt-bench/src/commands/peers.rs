//! `peers`: the default method beside the fastest other solver on each large problem.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};

use crate::collections::large::Case;
use crate::collections::select;
use crate::judge::relative_gap;
use crate::options::{LargeSet, parse_positive, parse_seconds};
use crate::peers::profile::Profile;
use crate::peers::{
    Arena, Budget, Entrant, Entry, Goal, PEERS, Peer, PeerOptions, Request, Screening, Shape,
    Speedups, race,
};
use crate::table::{Row, Table, list};

/// An entrant is not repeated once it has spent this many seconds on a problem.
const BUDGET: f64 = 0.5;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    common: PeerOptions,
    #[command(flatten)]
    set: LargeSet,
    /// The projected gradient must fall to this fraction of the start's gradient.
    #[arg(long, default_value = "1e-8", value_parser = parse_positive)]
    reduction: f64,
    /// The most seconds of each run.
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = parse_seconds)]
    time_limit: Duration,
    /// Stops a peer at this many times the best time, unless it may still be the fastest peer.
    #[arg(long, value_name = "FACTOR", default_value_t = 8, value_parser = clap::value_parser!(u16).range(2..))]
    cutoff: u16,
    /// Runs only these peers.
    #[arg(long, value_name = "PEER,…", value_delimiter = ',')]
    only: Vec<String>,
    /// Prints a row for each solver on each problem.
    #[arg(long)]
    all: bool,
    /// Writes a performance profile to this SVG file.
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let mut peers = select(PEERS.to_vec(), &arguments.only, |peer| peer.name)?;
    peers.retain(Peer::takes_callbacks);
    let (cases, data) = arguments.set.load()?;
    let mut arena = Arena::new(&arguments.common, arguments.set.data.as_deref());
    arena.require(&peers)?;
    let mut table = Table::new(arguments.common.format);
    let mut contests: Vec<Contest<'_>> = Vec::new();
    for case in &cases {
        let entrants = Shape::of(&case.name, &mut case.problem(&data)?)?.entrants(&peers);
        let contest = Contest::hold(&mut arena, case, &entrants, arguments)?;
        let rows = if arguments.all {
            contest.runs()
        } else {
            vec![contest.row()]
        };
        rows.into_iter().try_for_each(|row| table.push(row))?;
        contests.push(contest);
    }
    let unsolved = contests.iter().filter(|it| it.peer_time().is_infinite());
    let unsolved: Vec<String> = unsolved.map(|it| it.case.name.clone()).collect();
    table.note(format!("No peer passed on: {}.", list(&unsolved)));
    table.note(format!(
        "At the judge's tolerance: {}",
        summary(&contests, 0)
    ));
    table.note(format!("With no settings: {}", summary(&contests, 1)));
    let off_grids = || contests.iter().filter(|it| !it.case.is_on_grid());
    table.note(format!(
        "On the {} problems that are not on a grid, those medians are {:.2} and {:.2}.",
        off_grids().count(),
        summary(off_grids(), 0).median(),
        summary(off_grids(), 1).median(),
    ));
    table.finish()?;
    if let Some(path) = &arguments.profile {
        std::fs::write(path, profile(&contests).svg(arguments.cutoff.into()))
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(())
}

/// Every run on one problem.
struct Contest<'a> {
    case: &'a Case,
    /// At the judge's tolerance, and with no settings.
    ours: [Entry; 2],
    peers: Vec<Entry>,
}

impl<'a> Contest<'a> {
    fn hold(
        arena: &mut Arena,
        case: &'a Case,
        entrants: &[Entrant],
        arguments: &Arguments,
    ) -> Result<Self> {
        let request = Request {
            problem: case.name.clone(),
            size: case.size,
            minimum: case.required_minimum(),
            goal: Goal::Reduction(arguments.reduction),
            limit: arguments.time_limit.as_secs_f64(),
            batch: 1,
        };
        let mut ours: [Entry; 2] = [
            Entry::first(arena, Entrant::Ours(1), &request)?,
            Entry::first(arena, Entrant::OursByDefault, &request)?,
        ];
        let screening = Screening {
            ours: ours[0].time(),
            cutoff: arguments.cutoff.into(),
        };
        let mut peers: Vec<Entry> = screening.run(arena, entrants, &request)?;
        let rivals = Screening::finalists(&mut peers);
        let mut finalists: Vec<&mut Entry> = ours.iter_mut().chain(rivals).collect();
        race(
            arena,
            &mut finalists,
            &request,
            Budget {
                rounds: arguments.common.rounds.get(),
                seconds: BUDGET,
            },
        )?;
        Ok(Self { case, ours, peers })
    }

    fn peer_time(&self) -> f64 {
        Entry::fastest(&self.peers).map_or(f64::INFINITY, Entry::time)
    }

    fn head(&self) -> Row {
        Row::default()
            .text("name", &self.case.name)
            .count("n", self.case.n)
    }

    fn row(&self) -> Row {
        let [ours, default] = self.ours.each_ref().map(Entry::time);
        let speedup = |time: f64| {
            if time.is_finite() {
                self.peer_time() / time
            } else {
                time
            }
        };
        (self.head())
            .text(
                "fastest_peer",
                Entry::fastest(&self.peers).map_or("none".to_owned(), Entry::name),
            )
            .seconds("peer_ms", 1e3 * self.peer_time())
            .seconds("boundopt_ms", 1e3 * ours)
            .ratio("speedup", speedup(ours))
            .seconds("default_ms", 1e3 * default)
            .ratio("default_speedup", speedup(default))
            .seconds("new_ms", 1e3 * self.ours[0].trial().build_seconds)
    }

    fn runs(&self) -> Vec<Row> {
        let row = |entry: &Entry| -> Row {
            let trial = entry.trial();
            (self.head().text("solver", entry.name()))
                .text("status", trial.ending.name())
                .small("gap", relative_gap(trial.objective, self.case.f_best))
                .small("optimality", trial.optimality)
                .count("iterations", trial.iterations)
                .seconds("seconds", trial.seconds)
                .count("runs", entry.runs())
        };
        self.ours.iter().chain(&self.peers).map(row).collect()
    }
}

/// The mean speed-up of one of our two entries, and all its losses and failures.
fn summary<'a>(contests: impl IntoIterator<Item = &'a Contest<'a>>, which: usize) -> Speedups {
    let mut speedups = Speedups::default();
    for contest in contests {
        speedups.add(
            &contest.case.name,
            contest.ours[which].time(),
            contest.peer_time(),
        );
    }
    speedups
}

fn profile(contests: &[Contest<'_>]) -> Profile {
    let mut profile = Profile::default();
    for contest in contests {
        let peers = (contest.peers.iter())
            .filter_map(|entry| Some((Peer::named(&entry.name())?.family, entry.time())));
        profile.add(
            [("boundopt", contest.ours[0].time())]
                .into_iter()
                .chain(peers),
        );
    }
    profile
}
