//! `field`: one method on the models that users bring.

use anyhow::Result;

use crate::options::{FieldSet, SolverOptions};
use crate::outcome::Tally;
use crate::reach::{Reach, sign};
use crate::table::{Format, Table};
use crate::timing::timed;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    solver: SolverOptions,
    #[command(flatten)]
    format: Format,
    /// Ends each run once it has reached the best known objective.
    #[arg(long)]
    reach: bool,
    #[command(flatten)]
    set: FieldSet,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let settings = arguments.solver.settings()?;
    let mut table = Table::new(arguments.format);
    let mut tally = Tally::default();
    for instance in arguments.set.instances()? {
        let (problem, build_seconds) = timed(instance.build);
        let mut problem = problem?;
        let goal = instance.goal(sign(&problem));
        let Reach { outcome, seconds } = Reach::run(&mut problem, &settings, goal, arguments.reach);
        tally.add(instance.name, &outcome);
        let row = (outcome.row(instance.name, arguments.solver.method))
            .seconds("reach_seconds", seconds.unwrap_or(f64::NAN))
            .seconds("build_seconds", build_seconds)
            .join(outcome.details());
        table.push(row)?;
    }
    table.note(&tally);
    table.finish()?;
    tally.check()
}
