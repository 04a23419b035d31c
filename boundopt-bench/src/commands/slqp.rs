//! `slqp`: what each of the improvements that Hei, Nocedal and Waltz propose for SLQP is worth.

use std::time::Duration;

use anyhow::Result;
use boundopt::{Method, Preconditioner, Settings};

use crate::collections::large::Case;
use crate::collections::published::{Counts, Published};
use crate::options::{LargeSet, parse_positive, parse_seconds};
use crate::outcome::Outcome;
use crate::table::{Format, Row, Table};
use crate::timing::geometric_mean;

/// Each variant's name, preconditioner, and whether it has the parametric program and adds bounds.
/// The first is the method that the paper ran.
const VARIANTS: [(&str, Preconditioner, bool, bool); 5] = [
    ("plain", Preconditioner::None, false, false),
    ("ic", Preconditioner::IncompleteCholesky, false, false),
    (
        "ic+parametric",
        Preconditioner::IncompleteCholesky,
        true,
        false,
    ),
    ("ic+bounds", Preconditioner::IncompleteCholesky, false, true),
    ("ic+both", Preconditioner::IncompleteCholesky, true, true),
];

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    set: LargeSet,
    #[command(flatten)]
    format: Format,
    /// An absolute limit on the projected gradient.
    #[arg(long, default_value_t = 1e-6, value_parser = parse_positive)]
    tolerance: f64,
    /// The most seconds of each run.
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = parse_seconds)]
    time_limit: Duration,
    /// Prints one row for each variant in place of the runs.
    #[arg(long)]
    summary: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let (cases, data) = arguments.set.load()?;
    let published = Published::counterpart(Method::Slqp, None);
    let paper = |case: &Case| {
        published
            .counts(&case.name)
            .filter(|_| !arguments.set.small)
    };
    let mut table = Table::new(arguments.format);
    let mut runs: Vec<[Outcome; 5]> = Vec::new();
    for case in &cases {
        let mut problem: boundopt::ModelProblem = case.problem(&data)?;
        let outcomes = VARIANTS.map(|(_, preconditioner, is_parametric, adds)| {
            let settings = Settings::default()
                .method(Method::Slqp)
                .preconditioner(preconditioner)
                .parametric_lp(is_parametric)
                .add_bounds(adds)
                .tolerance(arguments.tolerance)
                .time_limit(arguments.time_limit);
            Outcome::solve(&mut problem, &settings)
        });
        let theirs = paper(case).map_or(String::new(), |it| it.iterations.to_string());
        for (variant, outcome) in VARIANTS
            .iter()
            .zip(&outcomes)
            .filter(|_| !arguments.summary)
        {
            let row = outcome
                .row(&case.name, Method::Slqp)
                .text("variant", variant.0);
            table.push(row.count("paper_iterations", &theirs))?;
        }
        runs.push(outcomes);
    }
    let common = || {
        runs.iter()
            .filter(|all| all.iter().all(Outcome::is_converged))
    };
    for (index, (name, ..)) in VARIANTS.iter().enumerate().filter(|_| arguments.summary) {
        let over_plain = |of: fn(&Outcome) -> f64| {
            geometric_mean(common().map(|all| of(&all[index]) / of(&all[0])))
        };
        let over_paper = cases.iter().zip(&runs).filter_map(|(case, all)| {
            let theirs: Counts = paper(case).filter(|_| all[index].is_converged())?;
            Some(all[index].stats().iterations.max(1) as f64 / theirs.iterations as f64)
        });
        table.push(
            Row::default()
                .text("variant", name)
                .count(
                    "solved",
                    runs.iter().filter(|all| all[index].is_converged()).count(),
                )
                .ratio(
                    "iterations",
                    over_plain(|it| it.stats().iterations.max(1) as f64),
                )
                .ratio(
                    "cg_iterations",
                    over_plain(|it| it.stats().cg_iterations.max(1) as f64),
                )
                .ratio("seconds", over_plain(|it| it.seconds))
                .ratio("iterations_over_paper", geometric_mean(over_paper)),
        )?;
    }
    if arguments.summary {
        table.note(format!(
            "Iterations and seconds are over those of `plain`, in the geometric mean of the {} of \
             {} problems that every variant solves.",
            common().count(),
            runs.len(),
        ));
    }
    Ok(table.finish()?)
}
