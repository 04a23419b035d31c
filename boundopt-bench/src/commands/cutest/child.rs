//! One problem: read it, solve it, and judge the answer.

use anyhow::Result;
use boundopt::{Problem, ProblemSolver, Solution, Status, vector};
use boundopt_nl::NlProblem;

use super::Arguments;
use super::check::{check, sense, start_error};
use super::reference::Case;
use super::residuals::{Residuals, Scales};
use super::restart::{MATERIAL_GAIN, Restarts};
use super::supervisor::send;
use super::verdict::{Record, Verdict};
use crate::judge::relative_gap;

/// A claim is false from this scaled residual on. That is far above any tolerance, so that a
/// verdict does not turn on how a solver defines its own.
const LARGE_RESIDUAL: f64 = 1e-4;

/// The relative fall of the violation that refutes `Infeasible`.
const MATERIAL_FALL: f64 = 1e-3;

/// The relative gap within which an objective is the best known one.
const SAME_OBJECTIVE: f64 = 1e-5;

/// The violation up to which `reference.csv` counts a point as feasible.
const FEASIBLE: f64 = 1e-6;

pub(super) fn run(case: &Case, arguments: &Arguments) -> Result<()> {
    let mut record = Record::default();
    if let Err(error) = examine(case, arguments, &mut record) {
        record.verdict = Verdict::Failed;
        record.note = error.to_string();
    }
    send(&record)
}

fn examine(case: &Case, arguments: &Arguments, record: &mut Record) -> Result<()> {
    let settings = arguments.solver.settings()?;
    let mut problem = NlProblem::read(&case.path)?;
    record.variables = problem.start().len();
    record.constraints = problem.constraints().map_or(0, |all| all.lower.len());
    record.start_error = start_error(&mut problem, &case.reference);
    send(record)?;
    if arguments.check {
        return check(&mut problem, record);
    }

    let solution = ProblemSolver::new(&mut problem, &settings)?.run()?;
    let methods: Vec<String> = solution.methods.iter().map(ToString::to_string).collect();
    record.status = solution.status.to_string();
    record.methods = methods.join(" ");
    record.largest_dual = Some(vector::max_norm(&solution.duals));
    record.iterations = solution.stats.iterations;
    record.evaluations = solution.stats.evaluations;
    record.seconds = Some(solution.stats.elapsed.as_secs_f64());

    let scales = Scales::new(&mut problem);
    let residuals = Residuals::at(&mut problem, &scales, &solution.x, &solution.duals);
    record.objective = Some(sense(&problem) * residuals.objective);
    record.violation = Some(residuals.violation);
    record.residual = Some(residuals.largest());
    let best = case.reference.f_best.map(|best| sense(&problem) * best);
    record.verdict = first_verdict(&solution, &residuals, best);
    let runs = [&case.reference.released, &case.reference.ipopt];
    let is_best_a_minimum = runs.contains(&&Verdict::Solved.to_string());
    let is_above = best.is_some_and(|best| residuals.objective > best);
    if record.verdict == Verdict::Unbounded && is_best_a_minimum && is_above {
        record.verdict = Verdict::WronglyUnbounded;
    }
    send(record)?;

    let mut restarts = Restarts {
        problem: &mut problem,
        scales: &scales,
        solution: &solution,
        time_limit: arguments.solver.time_limit,
    };
    if solution.status == Status::Converged {
        let gain = restarts.objective_gain(&residuals);
        record.gain = Some(gain);
        if gain > MATERIAL_GAIN {
            record.verdict = Verdict::FalseSuccess;
        }
    } else if solution.status == Status::Infeasible {
        let (before, after) = restarts.violations();
        record.gain = Some(1.0 - after / before);
        if after <= FEASIBLE || after < (1.0 - MATERIAL_FALL) * before {
            record.verdict = if after <= FEASIBLE || best.is_some() {
                Verdict::WronglyInfeasible
            } else {
                Verdict::InfeasibleNotLeast
            };
        }
    }
    Ok(())
}

/// The verdict before any restart. `best` is the best known value of what is minimized.
fn first_verdict(solution: &Solution, residuals: &Residuals, best: Option<f64>) -> Verdict {
    let gap = best.map(|best| relative_gap(residuals.objective, best));
    let is_best = |gap: f64| gap <= SAME_OBJECTIVE;
    match solution.status {
        Status::Converged if residuals.largest() > LARGE_RESIDUAL => Verdict::FalseSuccess,
        Status::Converged if gap.is_none_or(is_best) => Verdict::Solved,
        Status::Converged => Verdict::OtherLocalMin,
        Status::Infeasible => Verdict::Infeasible,
        Status::Unbounded => Verdict::Unbounded,
        _ if gap.is_some_and(is_best)
            && residuals.violation <= FEASIBLE
            && residuals.largest() <= LARGE_RESIDUAL =>
        {
            Verdict::RightPointNotConverged
        }
        Status::Stalled => Verdict::Stalled,
        _ => Verdict::Limit,
    }
}
