//! `field`: one method on the models that users bring.

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use anyhow::Result;
use boundopt::{Problem, Settings};
use boundopt_field::{FIELD, Instance};

use crate::collections::select;
use crate::options::SolverOptions;
use crate::outcome::{Outcome, Tally};
use crate::table::{Format, Table};
use crate::timing::timed;

/// A constraint counts as met if it is missed by no more than this.
const FEASIBLE: f64 = 1e-6;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    solver: SolverOptions,
    #[command(flatten)]
    format: Format,
    /// Ends each run once it has reached the best known objective.
    #[arg(long)]
    reach: bool,
    /// The models to take; all if none is named.
    #[arg(value_name = "NAME")]
    names: Vec<String>,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let settings = arguments.solver.settings()?;
    let mut table = Table::new(arguments.format);
    let mut tally = Tally::default();
    for instance in select(FIELD.to_vec(), &arguments.names, |it| it.name)? {
        let (problem, build_seconds) = timed(instance.build);
        let (outcome, reach_seconds) = solve(&instance, &mut problem?, &settings, arguments.reach);
        tally.add(instance.name, &outcome);
        let row = (outcome.row(instance.name, arguments.solver.method))
            .seconds("reach_seconds", reach_seconds)
            .seconds("build_seconds", build_seconds)
            .join(outcome.details());
        table.push(row)?;
    }
    table.note(&tally);
    table.finish()?;
    tally.check()
}

/// Solves a model, and gives the seconds after which it reached the best known objective, or NaN.
fn solve(
    instance: &Instance,
    problem: &mut dyn Problem,
    settings: &Settings,
    ends_there: bool,
) -> (Outcome, f64) {
    let sign = if problem.is_negated() { -1.0 } else { 1.0 };
    let goal = instance.goal(sign);
    let reached: Arc<OnceLock<f64>> = Arc::default();
    let clock = Arc::clone(&reached);
    let start = Instant::now();
    let settings = settings.clone().observer(move |iterate| {
        let has_reached = sign * iterate.objective <= goal && iterate.violation <= FEASIBLE;
        if has_reached {
            clock.get_or_init(|| start.elapsed().as_secs_f64());
        }
        if has_reached && ends_there {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    (
        Outcome::solve(problem, &settings),
        reached.get().copied().unwrap_or(f64::NAN),
    )
}
