//! `rank-one`: the memory that a problem with a dense Hessian of low rank takes.

use anyhow::Result;
use boundopt::prelude::*;

use crate::options::SolverOptions;
use crate::outcome::Outcome;
use crate::table::{Format, Table};
use crate::timing::{peak_bytes, timed};

problem! {
    /// Every variable of the solution is `1 / (n + 1)`.
    struct RankOne(n: usize);

    var x[n];

    minimize sum(0..n, |i| x[i].powi(2)) + (sum(0..n, |i| x[i]) - 1.0).powi(2);
}

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The number of variables.
    #[arg(long, default_value_t = 1_000_000)]
    size: usize,
    #[command(flatten)]
    solver: SolverOptions,
    #[command(flatten)]
    format: Format,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let n = arguments.size;
    let settings = arguments.solver.settings()?;
    let (model, build_seconds): (Result<RankOne, boundopt::Error>, f64) = timed(|| RankOne::new(n));
    let outcome = Outcome::solve(&mut model?.problem(), &settings);
    let x = &outcome
        .result
        .as_ref()
        .map_err(|error| anyhow::anyhow!("{error}"))?
        .x;
    let errors = x.iter().map(|x| (x * (n + 1) as f64 - 1.0).abs());
    let mut table = Table::new(arguments.format);
    table.push(
        (outcome.row("rank-one", arguments.solver.method))
            .seconds("build_seconds", build_seconds)
            .small("relative_error", errors.fold(0.0, f64::max))
            .count("peak_mb", (peak_bytes() / 1e6).round()),
    )?;
    Ok(table.finish()?)
}
