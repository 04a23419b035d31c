//! `latency`: building and solving a two-variable Rosenbrock problem, beside the peers.

use anyhow::Result;

use crate::peers::{
    Arena, Budget, Entrant, Entry, Goal, PEERS, PeerOptions, Request, Shape, contest,
};
use crate::table::{Row, Table};

/// The solves in a row that make one turn, so that caches are as warm as in a user's loop.
const BATCH: usize = 15;

/// The judge's usual fraction of the start's gradient.
const REDUCTION: f64 = 1e-8;

/// Far more seconds than any solver needs.
const LIMIT: f64 = 0.1;

/// Each problem, with its minimum.
const PROBLEMS: [(&str, f64); 2] = [("rosenbrock", 0.0), ("rosenbrock-active", 0.25)];

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    common: PeerOptions,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let mut arena = Arena::new(&arguments.common, None);
    arena.require(PEERS)?;
    let mut table = Table::new(arguments.common.format);
    for (name, minimum) in PROBLEMS {
        let request = Request {
            problem: name.to_owned(),
            size: 2,
            minimum: Some(minimum),
            goal: Goal::Reduction(REDUCTION),
            limit: LIMIT,
            batch: BATCH,
        };
        let peers = PEERS.iter().filter(|peer| peer.suits(&Shape::default()));
        let entrants = peers
            .map(|peer| Entrant::Peer(peer.name.to_owned()))
            .chain([Entrant::OursByDefault]);
        let budget = Budget {
            rounds: arguments.common.rounds.get(),
            seconds: LIMIT,
        };
        let entries: Vec<Entry> = contest(&mut arena, entrants, &request, budget)?;
        let (peers, ours): (&[Entry], &[Entry]) = entries.split_at(entries.len() - 1);
        let trial = ours[0].trial();
        let fastest = Entry::fastest(peers);
        let peer_time = fastest.map_or(f64::INFINITY, Entry::time);
        table.push(
            (Row::default().text("name", name))
                .text(
                    "fastest_peer",
                    fastest.map_or("none".to_owned(), Entry::name),
                )
                .seconds("peer_us", 1e6 * peer_time)
                .seconds("new_us", 1e6 * trial.build_seconds)
                .seconds("solve_us", 1e6 * ours[0].time())
                .ratio(
                    "speedup",
                    peer_time / (trial.build_seconds + ours[0].time()),
                ),
        )?;
    }
    Ok(table.finish()?)
}
