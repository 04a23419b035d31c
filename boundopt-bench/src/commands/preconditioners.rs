//! `preconditioners`: Table 2 of Hei, Nocedal and Waltz, on the nine pairs of `InteriorCg`.

use anyhow::{Context, Result};
use boundopt::{Barrier, BarrierPreconditioner, Method, Preconditioner, Settings};

use crate::collections::Record;
use crate::collections::large::{self, Data};
use crate::outcome::Outcome;
use crate::table::{Format, Row, Table};

/// Each problem's size, and the barrier parameter at which the paper's runs of it stopped.
const PROBLEMS: [(&str, usize, f64); 7] = [
    ("biggsb1", 100, 3.2e-7),
    ("cvxbqp1", 200, 2e-6),
    ("jnlbrng1", 20, 3.2e-7),
    ("obstclbm", 17, 3.2e-7),
    ("pentdi", 250, 1.6e-6),
    ("torsion1", 12, 3.2e-7),
    ("torsionb", 12, 3.2e-7),
];

const HESSIAN: [(&str, Preconditioner); 3] = [
    ("none", Preconditioner::None),
    ("diagonal", Preconditioner::Diagonal),
    ("incomplete-cholesky", Preconditioner::IncompleteCholesky),
];

const BARRIER: [(&str, BarrierPreconditioner); 3] = [
    (
        "inverse-slack-squared",
        BarrierPreconditioner::InverseSlackSquared,
    ),
    (
        "mu-inverse-slack-squared",
        BarrierPreconditioner::MuInverseSlackSquared,
    ),
    ("sigma", BarrierPreconditioner::Sigma),
];

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    format: Format,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let published: Vec<Record> = Record::parse(include_str!(
        "../../reference/published-preconditioning.csv"
    ));
    let mut table = Table::new(arguments.format);
    // Our iterations and conjugate gradients, and the paper's, for each pair.
    let mut totals: [[[usize; 4]; 3]; 3] = Default::default();
    for (name, size, barrier) in PROBLEMS {
        let mut problem = large::build(name, size, &Data::default())?;
        for ((a, hessian), (b, shape)) in
            (0..9).map(|k| ((k / 3, HESSIAN[k / 3]), (k % 3, BARRIER[k % 3])))
        {
            let settings = (Settings::default().method(Method::InteriorCg))
                .preconditioner(hessian.1)
                .barrier_preconditioner(shape.1)
                .barrier(Barrier::Fixed(barrier));
            let outcome = Outcome::solve(&mut problem, &settings);
            let key = [
                "problem",
                "hessian_preconditioner",
                "barrier_preconditioner",
            ];
            let paper: &Record = (published.iter())
                .find(|row| key.map(|column| row.text(column)) == [name, hessian.0, shape.0])
                .context("the published table lacks a row")?;
            let stats = outcome.stats();
            let counts: [usize; 4] = [
                stats.iterations,
                stats.cg_iterations,
                paper.get("iterations"),
                paper.get("total_cg"),
            ];
            (totals[a][b].iter_mut().zip(counts)).for_each(|(total, count)| *total += count);
            table.push(
                Row::default()
                    .text("name", name)
                    .text(key[1], hessian.0)
                    .text(key[2], shape.0)
                    .precise("objective", outcome.objective())
                    .precise("paper_objective", paper.get("objective"))
                    .count("iterations", counts[0])
                    .count("paper_iterations", counts[2])
                    .count("cg_iterations", counts[1])
                    .count("paper_cg_iterations", counts[3])
                    .ratio("average_cg", counts[1] as f64 / counts[0] as f64)
                    .ratio("paper_average_cg", counts[3] as f64 / counts[2] as f64),
            )?;
        }
    }
    for ((name, _), totals) in HESSIAN.iter().zip(totals) {
        let average = |[steps, cg, paper_steps, paper_cg]: [usize; 4]| {
            format!(
                "{:.1} ({:.1})",
                cg as f64 / steps as f64,
                paper_cg as f64 / paper_steps as f64
            )
        };
        table.note(format!(
            "Conjugate gradients a step with `{name}`, for S⁻², μS⁻² and Σ (the paper's): {}.",
            totals.map(average).join(", ")
        ));
    }
    Ok(table.finish()?)
}
