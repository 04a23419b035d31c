//! `small`: one method on the small set.

use anyhow::Result;
use boundopt::Settings;

use crate::altered::Alterations;
use crate::collections::{select, small};
use crate::judge::relative_gap;
use crate::options::{SolverOptions, curvature_name};
use crate::outcome::{Outcome, Tally};
use crate::table::{Format, Table};

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    solver: SolverOptions,
    #[command(flatten)]
    alterations: Alterations,
    #[command(flatten)]
    format: Format,
    /// The problems to solve, each in both variants; all if none is named.
    #[arg(value_name = "NAME")]
    names: Vec<String>,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let solver: &SolverOptions = &arguments.solver;
    let settings: Settings = solver.settings()?;
    let mut table: Table = Table::new(arguments.format);
    let mut tally: Tally = Tally::default();
    for case in select(small::cases(), &arguments.names, |case| &case.name)? {
        let outcome: Outcome = arguments.alterations.solve(&mut case.problem()?, &settings);
        tally.add(&format!("{} {}", case.name, case.variant), &outcome);
        table.push(
            (outcome.row(&case.name, solver.method))
                .text("variant", case.variant)
                .text("curvature", curvature_name(solver.natural_curvature()))
                .small("gap", relative_gap(outcome.objective(), case.f_best)),
        )?;
    }
    table.note(&tally);
    table.finish()?;
    tally.check()
}
