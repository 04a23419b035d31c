//! `parts`: what partitioned updates save, and what it costs to put a problem together.

use std::cell::Cell;
use std::hint::black_box;

use anyhow::Result;
use boundopt::{Composite, FnProblem, Method, Model, Problem, ProblemSolver, Settings, Solution};

use crate::collections::large::grid::Membrane;
use crate::collections::large::{self, Case, Size, elements};
use crate::collections::select;
use crate::options::SolverOptions;
use crate::table::{Format, Row, Table};
use crate::timing::{geometric_mean, median, timed};

/// How often a timing is repeated.
const ROUNDS: usize = 5;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Study {
    /// Counts evaluations beside Lbfgsb, on large problems cut into elements with gradients alone.
    Updates,
    /// Times adding more and more such parts.
    Adding,
    /// Times torsion with one more term that has a gradient alone.
    Term,
}

#[derive(Debug, clap::Args)]
pub struct Arguments {
    study: Study,
    /// For `updates`: the problems to take; all if none is named.
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// For `updates`: takes each problem at its small size.
    #[arg(long)]
    small: bool,
    /// For `updates`: the most evaluations of each run.
    #[arg(long, value_name = "COUNT", default_value_t = 1000)]
    max_evaluations: usize,
    #[command(flatten)]
    solver: SolverOptions,
    #[command(flatten)]
    format: Format,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let mut table = Table::new(arguments.format);
    match arguments.study {
        Study::Updates => updates(arguments, &mut table)?,
        Study::Adding => adding(&mut table)?,
        Study::Term => term(&arguments.solver.settings()?, &mut table)?,
    }
    Ok(table.finish()?)
}

fn updates(arguments: &Arguments, table: &mut Table) -> Result<()> {
    let mut cases = large::cases(if arguments.small {
        Size::Small
    } else {
        Size::Large
    });
    cases.retain(|case| elements::NAMES.contains(&case.name.as_str()));
    let settings = (arguments.solver.settings()?).max_evaluations(arguments.max_evaluations);
    let mut ratios: Vec<[f64; 2]> = Vec::new();
    for case in select(cases, &arguments.names, |case| &case.name)? {
        let (ours, our_calls) = solve_in_elements(&case, &settings)?;
        let (theirs, their_calls) =
            solve_in_elements(&case, &settings.clone().method(Method::Lbfgsb))?;
        let columns = |prefix: &str, solution: &Solution, calls: f64| {
            Row::default()
                .text(&format!("{prefix}status"), solution.status)
                .small(
                    &format!("{prefix}gap"),
                    (solution.objective - case.f_best) / case.f_best.abs().max(1.0),
                )
                .count(&format!("{prefix}points"), solution.stats.evaluations)
                .count(&format!("{prefix}calls"), calls.round())
                .seconds(
                    &format!("{prefix}seconds"),
                    solution.stats.elapsed.as_secs_f64(),
                )
        };
        let row = Row::default()
            .text("problem", &case.name)
            .count("n", case.n);
        table.push(
            (row.join(columns("", &ours, our_calls)))
                .join(columns("lbfgsb_", &theirs, their_calls))
                .ratio("ratio", our_calls / their_calls),
        )?;
        ratios.push([
            our_calls / their_calls,
            ours.stats.evaluations as f64 / theirs.stats.evaluations as f64,
        ]);
    }
    let [calls, points] = [0, 1].map(|column| geometric_mean(ratios.iter().map(|it| it[column])));
    table.note(format_args!(
        "In the geometric mean, {calls:.2} of Lbfgsb's calls of each element, and {points:.2} of its points."
    ));
    Ok(())
}

/// The solution, and the mean number of calls of an element, those for differences included.
fn solve_in_elements(case: &Case, settings: &Settings) -> Result<(Solution, f64)> {
    let calls = Cell::new(0);
    let mut elements = elements::cut(case, &calls)?;
    let solution = ProblemSolver::new(&mut elements.sum, settings)?.run()?;
    Ok((solution, calls.get() as f64 / elements.count as f64))
}

fn adding(table: &mut Table) -> Result<()> {
    for count in [10_000, 100_000, 1_000_000] {
        let mut rounds: Vec<[f64; 3]> = Vec::new();
        for _ in 0..ROUNDS {
            let start = vec![1.0; count + 2];
            let mut whole = Composite::new(&start);
            // Every part shares one variable, which is the hard case for merging bounds and patterns.
            let (added, adding) = timed(|| {
                (0..count).try_for_each(|i| {
                    let term = |x: &[f64], gradient: &mut [f64]| {
                        gradient.copy_from_slice(&[x[1] * x[2], x[0] * x[2], x[0] * x[1]]);
                        x[0] * x[1] * x[2]
                    };
                    whole.add_fn([0, i + 1, i + 2], term).map(drop)
                })
            });
            added?;
            let merging = timed(|| black_box(whole.second_order())).1;
            let mut gradient = start.clone();
            whole.gradient(&start, &mut gradient);
            rounds.push([
                adding,
                merging,
                timed(|| whole.gradient(&start, &mut gradient)).1,
            ]);
        }
        let each = |column: usize| {
            let seconds: Vec<f64> = rounds.iter().map(|round| round[column]).collect();
            (1e9 * median(&seconds) / count as f64).round()
        };
        table.push(
            (Row::default().count("parts", count))
                .count("add_ns_a_part", each(0))
                .count("pattern_ns_a_part", each(1))
                .count("gradient_ns_a_part", each(2)),
        )?;
    }
    Ok(())
}

/// Pulls the mean of the variables towards a tenth.
fn pull(x: &[f64], gradient: &mut [f64]) -> f64 {
    let miss = x.iter().sum::<f64>() / x.len() as f64 - 0.1;
    gradient.fill(miss.sinh() / x.len() as f64);
    miss.cosh()
}

fn term(settings: &Settings, table: &mut Table) -> Result<()> {
    const SIDE: usize = 182;
    let model = Membrane::torsion(SIDE, 0)?;
    let n = SIDE * SIDE;
    let mut measure =
        |name: &str, solve: &dyn Fn() -> Result<Solution>, rounds: usize| -> Result<()> {
            let runs: Vec<(Result<Solution>, f64)> = (0..rounds).map(|_| timed(solve)).collect();
            let seconds: Vec<f64> = runs.iter().map(|run| run.1).collect();
            for solution in runs.into_iter().take(1).map(|run| run.0) {
                let solution = solution?;
                table.push(
                    (Row::default()
                        .text("case", name)
                        .text("status", solution.status))
                    .precise("objective", solution.objective)
                    .count("gradients", solution.stats.gradient_evaluations)
                    .seconds("seconds", median(&seconds)),
                )?;
            }
            Ok(())
        };
    let solve = |problem: &mut dyn Problem| Ok(ProblemSolver::new(problem, settings)?.run()?);
    measure("the model", &|| solve(&mut model.problem()), ROUNDS)?;
    for (name, indices) in [
        ("2", vec![n / 2 + 60, n / 2 + 120]),
        ("all", (0..n).collect()),
    ] {
        let composite = || {
            let mut whole = Composite::new(model.start());
            whole.add(model.problem(), 0..n)?;
            whole.add_fn(indices.iter().copied(), pull)?;
            solve(&mut whole)
        };
        measure(
            &format!("a term in {name} variables, as a part"),
            &composite,
            ROUNDS,
        )?;
        let wrapped = || {
            let mut problem = model.problem();
            let [mut own, mut slopes] = [(); 2].map(|()| vec![0.0; indices.len()]);
            let sum = FnProblem::new(model.start(), |x, gradient| {
                let value = problem.value_and_gradient(x, gradient);
                own.iter_mut()
                    .zip(&indices)
                    .for_each(|(own, &i)| *own = x[i]);
                let term = pull(&own, &mut slopes);
                slopes
                    .iter()
                    .zip(&indices)
                    .for_each(|(slope, &i)| gradient[i] += slope);
                value + term
            });
            solve(&mut sum.with_bounds(model.lower(), model.upper())?)
        };
        measure(
            &format!("a term in {name} variables, in a wrapper"),
            &wrapped,
            1,
        )?;
    }
    Ok(())
}
