//! The `cutest` command: every `.nl` file of a folder, each in a process of its own.

mod check;
mod child;
mod confined;
mod reference;
mod report;
mod residuals;
mod restart;
mod supervisor;
mod verdict;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use crate::options::SolverOptions;
use crate::table::{Format, Table};
use reference::Case;

/// The command's options.
#[derive(Debug, clap::Args)]
#[command(mut_arg("time_limit", |limit| limit.default_value("5")))]
pub struct Arguments {
    /// The folder with the .nl files, or with them in nl/, and perhaps with reference.csv.
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The problems to take; all if none is named.
    #[arg(value_name = "NAME", value_delimiter = ',')]
    names: Vec<String>,
    /// Takes these kinds of reference.csv: bound, unconstrained, constrained, equations, large.
    #[arg(long, value_delimiter = ',')]
    kind: Vec<String>,
    /// Says what has changed since the run that printed this CSV.
    #[arg(long, value_name = "FILE")]
    against: Option<PathBuf>,
    /// Solves nothing: compares the start with reference.csv, and derivatives with differences.
    #[arg(long, conflicts_with = "against")]
    check: bool,
    /// The number of problems that run at once.
    #[arg(long, value_name = "COUNT", default_value = "1")]
    jobs: NonZeroUsize,
    #[command(flatten)]
    solver: SolverOptions,
    #[command(flatten)]
    format: Format,
}

/// Runs the command, or in a child process one problem of it.
pub(super) fn run(arguments: &Arguments) -> Result<()> {
    if let Some(case) = supervisor::assigned_case()? {
        return child::run(&case, arguments);
    }
    let earlier = (arguments.against.as_deref().map(report::read_earlier)).transpose()?;
    let mut cases: Vec<Case> = reference::cases(&arguments.folder, &arguments.names)?;
    cases.retain(|case| arguments.kind.is_empty() || arguments.kind.contains(&case.reference.kind));
    ensure!(!cases.is_empty(), "no problem is left to run");

    let mut table = Table::new(arguments.format);
    let mut records = Vec::new();
    supervisor::run_all(&cases, arguments, |case, record| {
        table.push(report::row(case, &record, arguments.check))?;
        records.push(record);
        Ok(())
    })?;
    for note in report::notes(&cases, &records, arguments.check) {
        table.note(note);
    }
    if let Some(earlier) = earlier {
        table.note(report::changes(&cases, &records, &earlier));
    }
    Ok(table.finish()?)
}
