//! The `.sol` file, in the text form, which clients take whichever form the model had.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use boundopt_core::{Error, Problem, Solution, Status};
use boundopt_nl::NlProblem;

use crate::VERSION;

/// The options that writers pass by default, for a model that passes none.
const DEFAULT_OPTIONS: [usize; 3] = [1, 1, 0];

/// The result code of an error in place of a solution.
const FAILURE: u32 = 510;

/// AMPL's ranges are 0 for solved, 200 for infeasible, 300 for unbounded, 400 for a limit and 500
/// for failure (Gay, "Hooking Your Solver to AMPL"). Pyomo calls a code from 100 to 199 optimal, so
/// no run gets one; and it loads the point after a limit, so an interrupted run counts as such.
fn result_code(status: Status) -> u32 {
    match status {
        Status::Converged => 0,
        Status::Infeasible => 200,
        Status::Unbounded => 300,
        Status::IterationLimit => 400,
        Status::EvaluationLimit => 401,
        Status::TimeLimit => 402,
        Status::Interrupted => 403,
        _ => 500,
    }
}

/// AMPL's duals are shadow prices in the model's own sense, as those of a [`Solution`] are.
pub(crate) fn write(
    path: &Path,
    problem: &NlProblem,
    outcome: &Result<Solution, Error>,
) -> io::Result<()> {
    let mut out = BufWriter::new(File::create(path)?);
    let (duals, x, code): (&[f64], &[f64], u32) = match outcome {
        Ok(solution) => {
            let Solution {
                status,
                objective,
                stats,
                ..
            } = solution;
            let iterations = stats.iterations;
            writeln!(
                out,
                "{VERSION}: {status}; objective {objective:?}; {iterations} iterations"
            )?;
            (&solution.duals, &solution.x, result_code(*status))
        }
        Err(error) => {
            writeln!(out, "{VERSION}: {error}")?;
            (&[], &[], FAILURE)
        }
    };
    let echo = problem.echo();
    let options: &[usize] = if echo.options.is_empty() {
        &DEFAULT_OPTIONS
    } else {
        &echo.options
    };
    // Two more options than there are announce the tolerance.
    let announced = options.len() + if echo.tolerance.is_some() { 2 } else { 0 };
    writeln!(out, "\nOptions\n{announced}")?;
    let constraints = problem.constraints().map_or(0, |all| all.lower.len());
    for count in options
        .iter()
        .chain(&[constraints, duals.len(), problem.start().len(), x.len()])
    {
        writeln!(out, "{count}")?;
    }
    for value in echo.tolerance.iter().chain(duals).chain(x) {
        writeln!(out, "{value:?}")?;
    }
    writeln!(out, "objno 0 {code}")?;
    out.flush()
}
