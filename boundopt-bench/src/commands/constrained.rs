//! `constrained`: one method on the set with general constraints.

use anyhow::{Result, ensure};

use crate::collections::constrained::{self, Case, Verdict};
use crate::collections::select;
use crate::judge::{KktMeasure, relative_gap};
use crate::options::SolverOptions;
use crate::outcome::Outcome;
use crate::table::{Format, Table, list};

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    solver: SolverOptions,
    #[command(flatten)]
    format: Format,
    /// Solves the named scalable problems at these sizes instead; there is no reference for them.
    #[arg(long, value_delimiter = ',', requires = "names", value_parser = clap::value_parser!(u32).range(2..))]
    sizes: Vec<u32>,
    /// The problems to solve; all if none is named.
    #[arg(value_name = "NAME")]
    names: Vec<String>,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let settings = arguments.solver.settings()?;
    let mut table = Table::new(arguments.format);
    let mut verdicts: Vec<(String, Verdict)> = Vec::new();
    let mut errors: usize = 0;
    for case in chosen(arguments)? {
        let mut problem = case.problem()?;
        let mut outcome = Outcome::solve(&mut problem, &settings);
        let (verdict, violation) = match &mut outcome.result {
            Ok(solution) => {
                let measure = KktMeasure::at(&mut problem, &solution.x, &solution.duals);
                solution.objective = measure.objective;
                solution.optimality = measure.optimality;
                (case.judge(solution, &measure), measure.violation)
            }
            Err(error) => {
                eprintln!("{}: {error}", case.name);
                errors += 1;
                (Verdict::Missed, f64::NAN)
            }
        };
        table.push(
            (outcome.row(&case.name, arguments.solver.method))
                .small("violation", violation)
                .small("gap", relative_gap(outcome.objective(), case.f_best))
                .text("expected_status", case.expected_status())
                .text("verdict", verdict.name())
                .count("ipopt_iterations", case.reference.text("ipopt_iterations"))
                .join(outcome.details()),
        )?;
        verdicts.push((format!("{} (n = {})", case.name, outcome.n), verdict));
    }
    let with = |wanted: Verdict| -> Vec<String> {
        let found = verdicts.iter().filter(|(_, verdict)| *verdict == wanted);
        found.map(|(name, _)| name.clone()).collect()
    };
    table.note(format!(
        "{} of {} end as expected. At another minimum: {}. Missed: {}. False successes: {}.",
        with(Verdict::Expected).len(),
        verdicts.len(),
        list(&with(Verdict::OtherMinimum)),
        list(&with(Verdict::Missed)),
        list(&with(Verdict::FalseSuccess)),
    ));
    table.finish()?;
    ensure!(errors < verdicts.len(), "every run was refused");
    Ok(())
}

fn chosen(arguments: &Arguments) -> Result<Vec<Case>> {
    let mut cases = select(constrained::cases(), &arguments.names, |case| &case.name)?;
    if arguments.sizes.is_empty() {
        return Ok(cases);
    }
    cases.dedup_by(|a, b| a.name == b.name);
    let mut resized: Vec<Case> = Vec::new();
    for case in cases {
        ensure!(case.size > 0, "{} has only one size", case.name);
        resized.extend(
            arguments
                .sizes
                .iter()
                .map(|&size| case.resized(size as usize)),
        );
    }
    Ok(resized)
}
