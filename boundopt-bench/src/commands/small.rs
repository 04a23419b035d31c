//! `small`: the small set, as its paper ran it or with any one method.

use anyhow::Result;
use boundopt::{Curvature, Method, Settings};

use crate::altered::Alterations;
use crate::collections::select;
use crate::collections::small::{self, Case, Variant};
use crate::judge::relative_gap;
use crate::options::{SolverOptions, curvature_name};
use crate::outcome::{Outcome, Tally};
use crate::table::{Format, Row, Table};

/// The paper's kinds of curvature, each with its iterations on DEGENSING U when conjugate gradients
/// restart (Table 5.10).
const KINDS: [(Curvature, usize); 5] = [
    (Curvature::Exact, 20),
    (Curvature::Bfgs, 104),
    (Curvature::Dfp, 203),
    (Curvature::Psb, 160),
    (Curvature::Sr1, 85),
];

/// The projected gradient at which the paper stops.
const TOLERANCE: f64 = 1e-6;

#[derive(Debug, clap::Args)]
#[command(mut_arg("method", |method| method.default_value("box-trust-region")))]
pub struct Arguments {
    #[command(flatten)]
    solver: SolverOptions,
    #[command(flatten)]
    alterations: Alterations,
    #[command(flatten)]
    format: Format,
    /// Prints one row for each kind of curvature, beside the paper's totals, in place of the runs.
    #[arg(long)]
    summary: bool,
    /// The problems to solve, each in both variants; all if none is named.
    #[arg(value_name = "NAME")]
    names: Vec<String>,
}

/// The iterations of each run that converged, ours and the paper's, for one kind of curvature.
struct Column {
    name: String,
    ours: Vec<Option<usize>>,
    theirs: Vec<Option<usize>>,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let solver = &arguments.solver;
    let cases = select(small::cases(), &arguments.names, |case| &case.name)?;
    let curvatures: Vec<Option<Curvature>> = match solver.curvature {
        None if arguments.is_papers() => KINDS.iter().map(|kind| Some(kind.0)).collect(),
        _ => vec![solver.natural_curvature()],
    };
    let mut table = Table::new(arguments.format);
    let mut columns: Vec<Column> = Vec::new();
    for curvature in curvatures {
        let name = curvature_name(curvature);
        let mut tally = Tally::default();
        let is_published = KINDS.iter().any(|kind| Some(kind.0) == curvature);
        let (mut ours, mut theirs): (Vec<Option<usize>>, Vec<Option<usize>>) = Default::default();
        for case in &cases {
            let settings = arguments.settings(case, curvature)?;
            let outcome = arguments.alterations.solve(&mut case.problem()?, &settings);
            let paper = is_published
                .then(|| case.reference.optional(&name))
                .flatten();
            tally.add(&format!("{} {}", case.name, case.variant), &outcome);
            ours.push(converged_iterations(&outcome));
            theirs.push(paper);
            if !arguments.summary {
                table.push(
                    (outcome.row(&case.name, solver.method))
                        .text("variant", case.variant)
                        .text("curvature", &name)
                        .small("gap", relative_gap(outcome.objective(), case.f_best))
                        .count(
                            "paper_iterations",
                            if is_published {
                                cell(paper)
                            } else {
                                String::new()
                            },
                        ),
                )?;
            }
        }
        table.note(format!("Curvature {name}: {tally}"));
        tally.check()?;
        columns.push(Column { name, ours, theirs });
    }
    if arguments.summary {
        for column in &columns {
            table.push(column.summary(&columns))?;
        }
    }
    let is_degenerate = |case: &&Case| case.name == "DEGENSING" && case.variant == Variant::U;
    if let Some(case) = cases
        .iter()
        .find(is_degenerate)
        .filter(|_| arguments.is_papers())
    {
        table.note(arguments.restarts(case)?);
    }
    Ok(table.finish()?)
}

impl Arguments {
    /// Whether the runs are the paper's own.
    fn is_papers(&self) -> bool {
        self.solver.method == Method::BoxTrustRegion && self.solver.published_rules != Some(false)
    }

    /// The settings of a run: the options, and for the paper's runs its rules where none is given.
    fn settings(&self, case: &Case, curvature: Option<Curvature>) -> Result<Settings> {
        let mut solver = self.solver.clone();
        if self.is_papers() {
            let most = match case.variant {
                Variant::U => (20 * case.n).max(600),
                Variant::C => (10 * case.n).max(300),
            };
            solver.curvature = curvature;
            solver.published_rules = Some(true);
            solver.tolerance.get_or_insert(TOLERANCE);
            solver.max_iterations.get_or_insert(most);
        }
        solver.settings()
    }

    /// Table 5.10, as a sentence.
    fn restarts(&self, case: &Case) -> Result<String> {
        let mut parts: Vec<String> = Vec::new();
        for (curvature, paper) in KINDS {
            let settings = self.settings(case, Some(curvature))?.cg_restarts(true);
            let outcome = self.alterations.solve(&mut case.problem()?, &settings);
            let ours = cell(converged_iterations(&outcome));
            parts.push(format!(
                "{} {ours} ({paper})",
                curvature_name(Some(curvature))
            ));
        }
        Ok(format!(
            "Iterations on DEGENSING U with restarts, ours (the paper's): {}.",
            parts.join(", ")
        ))
    }
}

impl Column {
    /// The runs solved, the iterations on those that both solve, and the mean rank among `all`.
    fn summary(&self, all: &[Self]) -> Row {
        let both = || (self.ours.iter().zip(&self.theirs)).filter_map(|(a, b)| a.zip(*b));
        // As in Table 5.7, by iterations. A failure ranks last, and ties share their places.
        let rank = |of: fn(&Self) -> &[Option<usize>]| -> f64 {
            let count = |column: &Self, run: usize| of(column)[run].unwrap_or(usize::MAX);
            let ahead = |run: usize| -> f64 {
                let orders = all
                    .iter()
                    .map(|other| count(self, run).cmp(&count(other, run)));
                orders.map(|order| 0.5 * f64::from(order as i8 + 1)).sum()
            };
            0.5 + (0..self.ours.len()).map(ahead).sum::<f64>() / self.ours.len() as f64
        };
        Row::default()
            .text("curvature", &self.name)
            .count("solved", self.ours.iter().flatten().count())
            .count("paper_solved", self.theirs.iter().flatten().count())
            .count("iterations", both().map(|pair| pair.0).sum::<usize>())
            .count("paper_iterations", both().map(|pair| pair.1).sum::<usize>())
            .ratio("rank", rank(|column| &column.ours))
            .ratio("paper_rank", rank(|column| &column.theirs))
    }
}

fn converged_iterations(outcome: &Outcome) -> Option<usize> {
    outcome.is_converged().then(|| outcome.stats().iterations)
}

fn cell(count: Option<usize>) -> String {
    count.map_or("failed".to_owned(), |count| count.to_string())
}
