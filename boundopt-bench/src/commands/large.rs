//! `large`: one method on the large set.

use anyhow::Result;
use boundopt::{Curvature, ModelProblem};

use crate::altered::Alterations;
use crate::collections::published::{Counts, Published};
use crate::judge::relative_gap;
use crate::options::{LargeSet, PUBLISHED_PAIRS, SolverOptions};
use crate::outcome::{Outcome, Tally};
use crate::table::{Format, Row, Table};
use crate::timing::{geometric_mean, timed};

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    solver: SolverOptions,
    #[command(flatten)]
    alterations: Alterations,
    #[command(flatten)]
    set: LargeSet,
    #[command(flatten)]
    format: Format,
    /// Adds the paper's counts for the same method, and the geometric means of ours over theirs.
    #[arg(long, conflicts_with = "small")]
    published: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let mut solver = arguments.solver.clone();
    // The secant methods keep as many pairs as in the paper.
    if solver.natural_curvature().is_none() {
        solver.curvature = Some(Curvature::Lbfgs(PUBLISHED_PAIRS));
    }
    let settings = solver.settings()?;
    let (cases, data) = arguments.set.load()?;
    let mut comparison = Comparison::new(&solver);
    let mut table = Table::new(arguments.format);
    let mut tally = Tally::default();
    for case in &cases {
        let (problem, build_seconds): (Result<ModelProblem>, f64) = timed(|| case.problem(&data));
        let outcome = arguments.alterations.solve(&mut problem?, &settings);
        tally.add(&case.name, &outcome);
        let mut row = (outcome.row(&case.name, solver.method))
            .seconds("build_seconds", build_seconds)
            .small("gap", relative_gap(outcome.objective(), case.f_best))
            .text("convex", if case.is_convex { "yes" } else { "no" })
            .join(outcome.details());
        if arguments.published {
            row = row.join(comparison.add(&case.name, &outcome));
        }
        table.push(row)?;
    }
    table.note(&tally);
    if arguments.published {
        table.note(comparison.summary());
    }
    table.finish()?;
    tally.check()
}

/// Our runs beside the paper's.
struct Comparison {
    published: Published,
    /// Ours and the paper's, on each problem that both solve.
    both: Vec<(Counts, Counts)>,
    /// The problems that the paper solves and we do not.
    missed: Vec<String>,
}

impl Comparison {
    fn new(solver: &SolverOptions) -> Self {
        Self {
            published: Published::counterpart(solver.method, solver.curvature),
            both: Vec::new(),
            missed: Vec::new(),
        }
    }

    /// Counts a run, and gives the paper's columns for it.
    fn add(&mut self, name: &str, outcome: &Outcome) -> Row {
        let theirs = self.published.counts(name);
        let ours = Counts {
            iterations: outcome.stats().iterations,
            evaluations: outcome.stats().evaluations,
        };
        match theirs {
            Some(theirs) if outcome.is_converged() => self.both.push((ours, theirs)),
            Some(_) => self.missed.push(name.to_owned()),
            None => {}
        }
        let absent = if self.published.has(name) {
            "failed"
        } else {
            ""
        };
        let cell = |count: Option<usize>| count.map_or(absent.to_owned(), |it| it.to_string());
        Row::default()
            .count("paper_iterations", cell(theirs.map(|it| it.iterations)))
            .count("paper_evaluations", cell(theirs.map(|it| it.evaluations)))
    }

    fn summary(&self) -> String {
        // A run that starts at its solution counts as one iteration, or it would zero the mean.
        let mean = |count: fn(&Counts) -> usize| -> f64 {
            let pairs = self.both.iter();
            geometric_mean(pairs.map(|(a, b)| count(a).max(1) as f64 / count(b).max(1) as f64))
        };
        format!(
            "Ours over the paper's {}, in the geometric mean of the {} problems that both solve: \
             iterations {:.2}, evaluations {:.2}. Solved there and not here: {}.",
            self.published.solver,
            self.both.len(),
            mean(|counts| counts.iterations),
            mean(|counts| counts.evaluations),
            crate::table::list(&self.missed),
        )
    }
}
