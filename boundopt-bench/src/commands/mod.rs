//! The commands, one module each.

mod construction;
mod evaluation;
mod large;
mod rank_one;
mod regression;
mod small;

use anyhow::Result;

/// Runs boundopt on test problems, beside published results and other solvers.
#[derive(Debug, clap::Parser)]
#[command(name = "boundopt-bench")]
pub enum Command {
    /// Solves the 30 large problems of Hei, Nocedal and Waltz.
    Large(large::Arguments),
    /// Solves the 50 small runs of Conn, Gould and Toint.
    Small(small::Arguments),
    /// Times the macro's value, gradient and Hessian beside hand-written ones.
    Evaluation(evaluation::Arguments),
    /// Times the gradient and Hessian product of regressions beside hand-written ones with faer.
    Regression(regression::Arguments),
    /// Measures the time and memory of `new` for a million-variable torsion model.
    Construction(construction::Arguments),
    /// Measures the memory of a million-variable solve whose Hessian is dense.
    RankOne(rank_one::Arguments),
}

impl Command {
    /// Runs the command, which prints its results on standard output.
    pub fn run(&self) -> Result<()> {
        match self {
            Self::Large(arguments) => large::run(arguments),
            Self::Small(arguments) => small::run(arguments),
            Self::Evaluation(arguments) => evaluation::run(arguments),
            Self::Regression(arguments) => regression::run(arguments),
            Self::Construction(arguments) => construction::run(arguments),
            Self::RankOne(arguments) => rank_one::run(arguments),
        }
    }
}
