//! The commands, one module each.

mod constrained;
mod construction;
mod cutest;
mod evaluation;
mod field;
mod field_methods;
mod field_peers;
mod iteration;
mod large;
mod latency;
mod parts;
mod peaks;
mod peers;
mod preconditioners;
mod rank_one;
mod reflective;
mod regression;
mod scaling;
mod slqp;
mod small;
mod warm;

use anyhow::Result;

use crate::peers::worker;

/// Runs boundopt on test problems, beside published results and other solvers.
#[derive(Debug, clap::Parser)]
#[command(name = "boundopt-bench")]
pub enum Command {
    /// Solves the 30 large problems of Hei, Nocedal and Waltz.
    Large(large::Arguments),
    /// Solves models of the kinds that users bring, and times the way to the best known objective.
    Field(field::Arguments),
    /// Times the default settings beside the fastest other solver on each field model.
    FieldPeers(field_peers::Arguments),
    /// Times Auto beside the best other method on each field model.
    FieldMethods(field_methods::Arguments),
    /// Counts the seeds on which the fit of sixteen peaks finds the true ones.
    Peaks(peaks::Arguments),
    /// Solves the 50 small runs of Conn, Gould and Toint, by default as their paper does.
    Small(small::Arguments),
    /// Measures what incomplete Cholesky, the parametric LP and adding bounds each gain for SLQP.
    Slqp(slqp::Arguments),
    /// Tests the claims of Branch, Coleman and Li about their reflective method.
    Reflective(reflective::Arguments),
    /// Times the macro's value, gradient and Hessian beside hand-written ones.
    Evaluation(evaluation::Arguments),
    /// Times the gradient and Hessian product of regressions beside hand-written ones with faer.
    Regression(regression::Arguments),
    /// Measures the time and memory of `new` for a million-variable torsion model.
    Construction(construction::Arguments),
    /// Measures the memory of a million-variable solve whose Hessian is dense.
    RankOne(rank_one::Arguments),
    /// Times a run after a 1% change of parameters beside a cold one.
    Warm(warm::Arguments),
    /// Measures problems made of parts: partitioned updates, and the cost of putting one together.
    Parts(parts::Arguments),
    /// Solves the 31 problems with general constraints.
    Constrained(constrained::Arguments),
    /// Solves every .nl file of a folder, such as CUTEst's, and judges each answer.
    Cutest(cutest::Arguments),
    /// Compares the nine preconditioners of the interior method with conjugate gradients.
    Preconditioners(preconditioners::Arguments),
    /// Times the default method beside the fastest other solver on each large problem.
    Peers(peers::Arguments),
    /// Measures time, memory and threads on growing grids, beside tuned TAO tron.
    Scaling(scaling::Arguments),
    /// Times an iteration of Lbfgsb beside L-BFGS-B 3.0 and basin.
    Iteration(iteration::Arguments),
    /// Times building and solving a two-variable problem beside the other solvers.
    Latency(latency::Arguments),
    /// Makes the runs that the commands with peers ask of it.
    #[command(hide = true)]
    Worker(worker::Arguments),
}

impl Command {
    /// Runs the command, which prints its results on standard output.
    pub fn run(&self) -> Result<()> {
        match self {
            Self::Large(arguments) => large::run(arguments),
            Self::Field(arguments) => field::run(arguments),
            Self::FieldPeers(arguments) => field_peers::run(arguments),
            Self::FieldMethods(arguments) => field_methods::run(arguments),
            Self::Peaks(arguments) => peaks::run(arguments),
            Self::Small(arguments) => small::run(arguments),
            Self::Slqp(arguments) => slqp::run(arguments),
            Self::Reflective(arguments) => reflective::run(arguments),
            Self::Evaluation(arguments) => evaluation::run(arguments),
            Self::Regression(arguments) => regression::run(arguments),
            Self::Construction(arguments) => construction::run(arguments),
            Self::RankOne(arguments) => rank_one::run(arguments),
            Self::Warm(arguments) => warm::run(arguments),
            Self::Parts(arguments) => parts::run(arguments),
            Self::Constrained(arguments) => constrained::run(arguments),
            Self::Cutest(arguments) => cutest::run(arguments),
            Self::Preconditioners(arguments) => preconditioners::run(arguments),
            Self::Peers(arguments) => peers::run(arguments),
            Self::Scaling(arguments) => scaling::run(arguments),
            Self::Iteration(arguments) => iteration::run(arguments),
            Self::Latency(arguments) => latency::run(arguments),
            Self::Worker(arguments) => worker::serve(arguments),
        }
    }
}
