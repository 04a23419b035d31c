//! The commands, one module each.

mod large;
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
}

impl Command {
    /// Runs the command, which prints its results on standard output.
    pub fn run(&self) -> Result<()> {
        match self {
            Self::Large(arguments) => large::run(arguments),
            Self::Small(arguments) => small::run(arguments),
        }
    }
}
