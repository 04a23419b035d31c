//! `field-peers`: the default settings beside the fastest other solver on each field model.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use boundopt::Problem;
use boundopt_field::Instance;
use serde::{Deserialize, Serialize};

use crate::collections::select;
use crate::options::FieldRace;
use crate::peers::{
    Arena, Budget, Entrant, Entry, PEERS, Peer, PeerOptions, Request, Screening, Shape, Speedups,
    race,
};
use crate::reach::sign;
use crate::table::{Row, Table, list};

/// An entrant is not repeated once it has spent this many seconds on a model.
const BUDGET: f64 = 0.3;
/// The name of the fastest peer where there is none.
const NONE: &str = "none";

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    common: PeerOptions,
    #[command(flatten)]
    race: FieldRace,
    /// Runs only these peers.
    #[arg(long, value_name = "PEER,…", value_delimiter = ',')]
    only: Vec<String>,
    /// Gives every peer the whole time limit if it needs it, and not only the leader of each kind.
    #[arg(long)]
    thorough: bool,
    /// Writes each model's fastest peer and its time to this CSV file.
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Runs no peer, and takes their times from a file that --save wrote.
    #[arg(long, value_name = "FILE", conflicts_with_all = ["save", "only", "thorough"])]
    load: Option<PathBuf>,
}

/// The fastest peer on a model, as it is saved.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Rival {
    name: String,
    fastest_peer: String,
    /// Infinite if no peer reached the goal.
    seconds: f64,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let instances = arguments.race.instances()?;
    let mut arena = Arena::new(&arguments.common, None);
    let saved = arguments.load.as_deref().map(load).transpose()?;
    let peers = match saved {
        Some(_) => Vec::new(),
        None => select(PEERS.to_vec(), &arguments.only, |peer| peer.name)?,
    };
    arena.require(&peers)?;
    let writer = arguments.save.as_ref().map(csv::Writer::from_path);
    let mut writer = writer
        .transpose()
        .context("cannot write the peers' times")?;
    let mut table = Table::new(arguments.common.format);
    let mut speedups = Speedups::default();
    let mut unreached: Vec<String> = Vec::new();
    for instance in &instances {
        let contest = Contest::hold(&mut arena, instance, &peers, arguments)?;
        let rival = match &saved {
            Some(saved) => (saved.iter().find(|it| it.name == instance.name).cloned())
                .with_context(|| format!("the saved times lack `{}`", instance.name))?,
            None => contest.rival(),
        };
        if let Some(writer) = &mut writer {
            writer.serialize(&rival)?;
            writer.flush()?;
        }
        speedups.add(instance.name, contest.reaching.time(), rival.seconds);
        unreached.extend(rival.seconds.is_infinite().then(|| rival.name.clone()));
        let rows = if arguments.race.all {
            contest.runs()
        } else {
            vec![contest.row(&rival)]
        };
        rows.into_iter().try_for_each(|row| table.push(row))?;
    }
    table.note(format!("No peer passed on: {}.", list(&unreached)));
    table.note(format!("To the best known objective: {speedups}"));
    Ok(table.finish()?)
}

fn load(path: &Path) -> Result<Vec<Rival>> {
    (csv::Reader::from_path(path).and_then(|mut reader| reader.deserialize().collect()))
        .with_context(|| format!("cannot read {}", path.display()))
}

/// Every run on one model.
struct Contest<'a> {
    instance: &'a Instance,
    n: usize,
    sign: f64,
    /// boundopt, ended at the goal.
    reaching: Entry,
    /// boundopt, ended by its own test.
    converging: Entry,
    peers: Vec<Entry>,
}

impl<'a> Contest<'a> {
    fn hold(
        arena: &mut Arena,
        instance: &'a Instance,
        peers: &[Peer],
        arguments: &Arguments,
    ) -> Result<Self> {
        let mut problem = (instance.build)()?;
        let sign = sign(&problem);
        let request = Request::to_reach(instance, sign, arguments.race.time_limit);
        let mut reaching = Entry::first(arena, Entrant::Ours(1), &request)?;
        let converging = Entry::first(arena, Entrant::OursByDefault, &request)?;
        let entrants = match peers {
            [] => Vec::new(),
            _ => Shape::of(instance.name, &mut problem)?.entrants(peers),
        };
        let mut peers = if arguments.thorough {
            Screening::FOR_THE_FASTEST.run(arena, &entrants, &request)?
        } else {
            Screening::FOR_THE_FASTEST.run_leaders(arena, &entrants, &request)?
        };
        let mut finalists = Screening::finalists(&mut peers);
        finalists.push(&mut reaching);
        let budget = Budget {
            rounds: arguments.common.rounds.get(),
            seconds: BUDGET,
        };
        race(arena, &mut finalists, &request, budget)?;
        Ok(Self {
            instance,
            n: problem.start().len(),
            sign,
            reaching,
            converging,
            peers,
        })
    }

    fn rival(&self) -> Rival {
        let fastest = Entry::fastest(&self.peers);
        Rival {
            name: self.instance.name.to_owned(),
            fastest_peer: fastest.map_or(NONE.to_owned(), Entry::name),
            seconds: fastest.map_or(f64::INFINITY, Entry::time),
        }
    }

    fn row(&self, rival: &Rival) -> Row {
        let ours = self.reaching.time();
        let speedup = if ours.is_finite() {
            rival.seconds / ours
        } else {
            f64::NAN
        };
        let last = self.converging.trial();
        (Row::default().text("name", self.instance.name))
            .count("n", self.n)
            .text("fastest_peer", &rival.fastest_peer)
            .seconds("peer_ms", 1e3 * rival.seconds)
            .seconds("boundopt_ms", 1e3 * ours)
            .ratio("speedup", speedup)
            .seconds("converged_ms", 1e3 * self.converging.time())
            .small("gap", self.instance.gap(self.sign, last.objective))
            .seconds("new_ms", 1e3 * last.build_seconds)
    }

    fn runs(&self) -> Vec<Row> {
        let entries = [&self.reaching, &self.converging].into_iter();
        (entries.chain(&self.peers))
            .map(|entry| entry.field_row(self.instance, self.sign))
            .collect()
    }
}
