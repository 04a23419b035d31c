//! `scaling`: time, memory and threads as a grid grows, beside tuned TAO `tron`.

use std::time::Duration;

use anyhow::Result;

use crate::collections::select;
use crate::options::{parse_positive, parse_seconds};
use crate::peers::{Arena, Budget, Entrant, Entry, Goal, Peer, PeerOptions, Request, contest};
use crate::table::{Row, Table};

/// A problem, the dimension of its grid, and the nodes on a side.
type Series = (&'static str, u32, [usize; 3]);

const SERIES: [Series; 3] = [
    ("torsiona", 2, [182, 570, 1000]),
    ("obstclae", 2, [182, 570, 1000]),
    ("obstacle3d", 3, [22, 46, 100]),
];

const RIVAL: &str = "tao-tron-tuned";

/// An entrant is not repeated once it has spent this many seconds on a problem.
const BUDGET: f64 = 2.0;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    common: PeerOptions,
    /// The projected gradient must fall to this fraction of the start's gradient.
    #[arg(long, default_value = "1e-8", value_parser = parse_positive)]
    reduction: f64,
    /// The most seconds of each run.
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = parse_seconds)]
    time_limit: Duration,
    /// The nodes on a side, in place of each problem's three sizes.
    #[arg(long, value_name = "NODES,…", value_delimiter = ',', value_parser = clap::value_parser!(u16).range(3..))]
    sides: Vec<u16>,
    /// Leaves TAO out, so that no peer need be installed.
    #[arg(long)]
    alone: bool,
    /// Any of torsiona, obstclae and obstacle3d; all if none is named.
    #[arg(value_name = "NAME")]
    names: Vec<String>,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    Arena::new(&arguments.common, None).require(Peer::named(RIVAL).filter(|_| !arguments.alone))?;
    let mut table = Table::new(arguments.common.format);
    for (name, dimension, usual) in select(SERIES.to_vec(), &arguments.names, |series| series.0)? {
        let chosen: Vec<usize> = arguments.sides.iter().map(|&side| side.into()).collect();
        let mut last_n = f64::NAN;
        let mut last_time = f64::NAN;
        for side in if chosen.is_empty() {
            usual.to_vec()
        } else {
            chosen
        } {
            let entries: Vec<Entry> = measure(name, side, arguments)?;
            let n = (side as f64).powi(dimension as i32);
            let time = entries[0].time();
            let mut row = (Row::default().text("name", name).count("n", n))
                .seconds("new_s", entries[0].trial().build_seconds)
                .seconds("boundopt_s", time)
                .ratio(
                    "tenfold_growth",
                    (time / last_time).powf(1.0 / (n / last_n).log10()),
                )
                .ratio("thread_gain", time / entries[1].time())
                .seconds("default_s", entries[2].time())
                .count("peak_mb", (entries[2].trial().peak_bytes / 1e6).round());
            if let Some(rival) = entries.get(3) {
                row = (row.text("tao_status", rival.trial().ending.name()))
                    .seconds("tao_s", rival.trial().seconds)
                    .ratio("speedup", rival.trial().seconds / time);
            }
            table.push(row)?;
            last_n = n;
            last_time = time;
        }
    }
    Ok(table.finish()?)
}

/// boundopt on one thread, on two, and with no settings; then the rival.
fn measure(name: &str, side: usize, arguments: &Arguments) -> Result<Vec<Entry>> {
    // New workers, whose peak memory is that of this problem.
    let mut arena = Arena::new(&arguments.common, None);
    let request = Request {
        problem: name.to_owned(),
        size: side,
        minimum: None,
        goal: Goal::Reduction(arguments.reduction),
        limit: arguments.time_limit.as_secs_f64(),
        batch: 1,
    };
    let rival = (!arguments.alone).then(|| Entrant::Peer(RIVAL.to_owned()));
    let ours: [Entrant; 3] = [Entrant::Ours(1), Entrant::Ours(2), Entrant::OursByDefault];
    let budget = Budget {
        rounds: arguments.common.rounds.get(),
        seconds: BUDGET,
    };
    contest(&mut arena, ours.into_iter().chain(rival), &request, budget)
}
