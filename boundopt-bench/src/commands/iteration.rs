//! `iteration`: the time of an iteration of `Lbfgsb`, beside L-BFGS-B 3.0 and basin.

use anyhow::Result;

use crate::collections::large::{self, Size};
use crate::collections::select;
use crate::peers::{Arena, Budget, Entrant, Entry, Goal, PeerOptions, Request, contest};
use crate::table::{Row, Table};
use crate::timing::geometric_mean;

/// Problems on which all three take hundreds of iterations, with few to most bounds active.
const USUAL: [&str; 5] = ["torsion1", "obstclae", "jnlbrng1", "minsurfo", "biggsb1"];

/// The reference code's usual memory, and that of Hei, Nocedal and Waltz.
const PAIRS: [usize; 2] = [5, 20];

/// Several times the longest memory, so that it is full in most of them.
const ITERATIONS: usize = 100;

/// The seconds that an entrant may spend on repeats, and on one run.
const BUDGET: f64 = 1.0;
const LIMIT: f64 = 30.0;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    common: PeerOptions,
    /// Large problems that take at least 100 iterations.
    #[arg(value_name = "NAME", default_values = USUAL)]
    names: Vec<String>,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let cases = select(large::cases(Size::Large), &arguments.names, |case| {
        &case.name
    })?;
    let mut arena = Arena::new(&arguments.common, None);
    let mut table = Table::new(arguments.common.format);
    let mut ratios: Vec<f64> = Vec::new();
    for case in &cases {
        let request = Request {
            problem: case.name.clone(),
            size: case.size,
            minimum: None,
            goal: Goal::Iterations(ITERATIONS),
            limit: LIMIT,
            batch: 1,
        };
        for pairs in PAIRS {
            let entrants: [Entrant; 3] = [
                Entrant::OursLbfgsb(pairs),
                Entrant::Peer(format!("lbfgsb-{pairs}")),
                Entrant::Peer(format!("basin-{pairs}")),
            ];
            let budget = Budget {
                rounds: arguments.common.rounds.get(),
                seconds: BUDGET,
            };
            let entries: Vec<Entry> = contest(&mut arena, entrants, &request, budget)?;
            let [ours, fortran, basin]: [f64; 3] =
                std::array::from_fn(|entrant| 1e6 * entries[entrant].time() / ITERATIONS as f64);
            ratios.push(ours / fortran.min(basin));
            table.push(
                (Row::default().text("name", &case.name).count("n", case.n))
                    .count("pairs", pairs)
                    .seconds("boundopt_us", ours)
                    .seconds("lbfgsb_us", fortran)
                    .seconds("basin_us", basin)
                    .ratio("over_lbfgsb", ours / fortran)
                    .ratio("over_basin", ours / basin),
            )?;
        }
    }
    let mean = geometric_mean(ratios.into_iter().filter(|ratio| ratio.is_normal()));
    table.note(format!(
        "An iteration takes {mean:.2} of the faster peer's time, in the geometric mean."
    ));
    Ok(table.finish()?)
}
