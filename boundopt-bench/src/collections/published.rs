//! Tables 1 and 3 of Hei, Nocedal and Waltz.

use boundopt::{Curvature, Method};

use super::Record;

/// The paper's results for one solver and one kind of Hessian.
#[derive(Clone, Debug)]
pub struct Published {
    /// The solver's name in the paper.
    pub solver: &'static str,
    rows: Vec<Record>,
}

/// The work of a published run that succeeded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counts {
    /// Outer iterations.
    pub iterations: usize,
    /// Evaluations of the objective.
    pub evaluations: usize,
}

impl Published {
    /// The column of the paper that a method of ours answers to. `Auto`, and the methods that the
    /// paper did not run, are set beside TRON, or beside L-BFGS-B if they use a secant update.
    pub fn counterpart(method: Method, curvature: Option<Curvature>) -> Self {
        let is_exact = match curvature {
            None => !matches!(method, Method::Lbfgsb | Method::Sqp),
            Some(curvature) => matches!(curvature, Curvature::Exact | Curvature::FiniteDifference),
        };
        let solver = match method {
            Method::InteriorDirect => "knitro-direct",
            Method::InteriorCg => "knitro-cg",
            Method::Slqp => "knitro-active",
            Method::Sqp if !is_exact => "snopt",
            _ if is_exact => "tron",
            _ => "l-bfgs-b",
        };
        let hessian = if is_exact { "exact" } else { "lbfgs20" };
        let mut rows: Vec<Record> = Record::parse(include_str!("../../reference/published.csv"));
        rows.retain(|row| row.text("solver") == solver && row.text("hessian") == hessian);
        Self { solver, rows }
    }

    /// Whether the paper ran this problem.
    pub fn has(&self, problem: &str) -> bool {
        self.rows.iter().any(|row| row.text("problem") == problem)
    }

    /// The work on a problem, unless the run failed or was not made.
    pub fn counts(&self, problem: &str) -> Option<Counts> {
        let row: &Record = (self.rows.iter()).find(|row| row.text("problem") == problem)?;
        Some(Counts {
            iterations: row.optional("iterations")?,
            evaluations: row.optional("evaluations")?,
        })
    }
}
