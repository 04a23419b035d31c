//! One timed run of a solver, and the columns that every command prints for it.

use std::fmt;

use anyhow::{Result, ensure};
use boundopt::{Error, Method, Problem, ProblemSolver, Settings, Solution, Stats};

use crate::judge::Measure;
use crate::table::{Row, list};
use crate::timing::timed;

/// How a run went.
#[derive(Debug)]
pub struct Outcome {
    /// The number of variables.
    pub n: usize,
    /// What the solver gave.
    pub result: Result<Solution, Error>,
    /// The time to make the solver and run it.
    pub seconds: f64,
}

impl Outcome {
    /// Solves `problem` from its start.
    pub fn solve(problem: &mut dyn Problem, settings: &Settings) -> Self {
        Self::solve_from(problem, settings, None)
    }

    /// Solves `problem` from `start`, or else from its own. Without general constraints, the
    /// solution's objective and optimality are then [measured again](Self::remeasure).
    pub fn solve_from(
        problem: &mut dyn Problem,
        settings: &Settings,
        start: Option<&[f64]>,
    ) -> Self {
        let n = problem.start().len();
        let (result, seconds): (Result<Solution, Error>, f64) = timed(|| {
            let mut solver: ProblemSolver<&mut dyn Problem> =
                ProblemSolver::new(&mut *problem as _, settings)?;
            start.map_or(Ok(()), |start| solver.start_from(start))?;
            solver.run()
        });
        let mut outcome = Self { n, result, seconds };
        if problem.constraints().is_none() && !problem.is_negated() {
            outcome.remeasure(problem);
        }
        outcome
    }

    /// Replaces the solver's account of its last point by that of an outside check.
    pub fn remeasure(&mut self, problem: &mut dyn Problem) {
        if let Ok(solution) = &mut self.result {
            let measure = Measure::at(problem, &solution.x);
            solution.objective = measure.objective;
            solution.optimality = measure.optimality;
            solution.active_bounds = measure.active;
        }
    }

    /// The solution, unless the solver gave an error.
    pub fn solution(&self) -> Option<&Solution> {
        self.result.as_ref().ok()
    }

    /// Whether the run converged.
    pub fn is_converged(&self) -> bool {
        self.solution().is_some_and(Solution::is_converged)
    }

    /// The status in kebab case, or `error`.
    pub fn status(&self) -> String {
        (self.solution()).map_or("error".to_owned(), |solution| solution.status.to_string())
    }

    /// The objective, or NaN after an error.
    pub fn objective(&self) -> f64 {
        self.solution().map_or(f64::NAN, |it| it.objective)
    }

    /// The optimality, or NaN after an error.
    pub fn optimality(&self) -> f64 {
        self.solution().map_or(f64::NAN, |it| it.optimality)
    }

    /// The work done, or zeros after an error.
    pub fn stats(&self) -> Stats {
        self.solution().map(|it| it.stats).unwrap_or_default()
    }

    /// The ten columns with which every table of runs begins.
    pub fn row(&self, name: &str, method: Method) -> Row {
        let stats = self.stats();
        Row::default()
            .text("name", name)
            .count("n", self.n)
            .text("method", method)
            .text("status", self.status())
            .precise("objective", self.objective())
            .small("optimality", self.optimality())
            .count("iterations", stats.iterations)
            .count("evaluations", stats.evaluations)
            .count("cg_iterations", stats.cg_iterations)
            .seconds("seconds", self.seconds)
    }

    /// Further columns: the factorizations, the active bounds and the methods that ran.
    pub fn details(&self) -> Row {
        let methods = self.solution().map_or(&[][..], |it| &it.methods);
        let methods: Vec<String> = methods.iter().map(Method::to_string).collect();
        Row::default()
            .count("factorizations", self.stats().factorizations)
            .count("active", self.solution().map_or(0, |it| it.active_bounds))
            .text("ran", methods.join("+"))
    }
}

/// The totals of a command's runs. [`Display`](fmt::Display) gives them as a sentence.
#[derive(Debug, Default)]
pub struct Tally {
    runs: usize,
    errors: usize,
    iterations: usize,
    seconds: f64,
    unconverged: Vec<String>,
}

impl Tally {
    /// Counts a run, and prints its error, if it gave one, on standard error.
    pub fn add(&mut self, name: &str, outcome: &Outcome) {
        self.runs += 1;
        self.iterations += outcome.stats().iterations;
        self.seconds += outcome.seconds;
        if !outcome.is_converged() {
            self.unconverged.push(name.to_owned());
        }
        if let Err(error) = &outcome.result {
            self.errors += 1;
            eprintln!("{name}: {error}");
        }
    }

    /// Fails if every run gave an error, as it does with settings that do not go together.
    pub fn check(&self) -> Result<()> {
        ensure!(self.errors < self.runs, "every run was refused");
        Ok(())
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{} of {} converged, in {} iterations and {:.3} s in all. Not converged: {}.",
            self.runs - self.unconverged.len(),
            self.runs,
            self.iterations,
            self.seconds,
            list(&self.unconverged),
        )
    }
}
