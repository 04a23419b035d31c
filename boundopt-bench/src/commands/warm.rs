//! `warm`: a run after a 1% change of parameters, beside a cold one, on two of the examples.

#[path = "../../../examples/camera/mod.rs"]
mod camera;
#[allow(dead_code)]
#[path = "../../../examples/control.rs"]
mod control;
#[path = "../../../examples/support/mod.rs"]
mod support;

use anyhow::{Result, ensure};
use boundopt::{Method, Model, Settings, Solution};

use crate::options::Rounds;
use crate::table::{Format, Row, Table};
use crate::timing::{median, pool, timed};

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    rounds: Rounds,
    #[command(flatten)]
    format: Format,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let crane = control::Crane::new([0.5, 0.4, -0.05, 0.1], 2.0)?;
    let picture = camera::Deblur::new(&camera::photograph()?)?;
    let threads: rayon::ThreadPool = pool(1)?;
    let rounds = arguments.rounds.get();
    let mut table = Table::new(arguments.format);
    table.push(threads.install(|| {
        compare(&crane, Method::Auto, rounds, |params, factor| {
            params.now.iter_mut().for_each(|value| *value *= factor);
            params.goal *= factor;
        })
    })?)?;
    for method in [Method::Auto, Method::Lbfgsb] {
        table.push(threads.install(|| {
            compare(&picture, method, rounds, |params, factor| {
                params
                    .seen
                    .as_mut_slice()
                    .iter_mut()
                    .for_each(|value| *value *= factor);
                params.smoothing *= factor;
            })
        })?)?;
    }
    Ok(table.finish()?)
}

/// Moves the parameters up and down by 1% in turn. A cold run includes making its solver.
fn compare<M: Model>(
    model: &M,
    method: Method,
    rounds: usize,
    scale: fn(&mut M::Params, f64),
) -> Result<Row> {
    let settings = Settings::default().method(method);
    let mut kept = model.solver(&settings)?;
    kept.run()?;
    let [mut seconds, mut iterations]: [[Vec<f64>; 2]; 2] = Default::default();
    let mut distance = 0.0;
    for factor in [1.01, 1.0 / 1.01].into_iter().cycle().take(rounds) {
        scale(kept.params_mut(), factor);
        let warm: (Result<Solution<M>, boundopt::Error>, f64) = timed(|| kept.run());
        let cold: (Result<Solution<M>, boundopt::Error>, f64) = timed(|| {
            let mut fresh = model.solver(&settings)?;
            fresh.params_mut().clone_from(kept.params());
            fresh.run()
        });
        let runs: [(Solution<M>, f64); 2] = [(cold.0?, cold.1), (warm.0?, warm.1)];
        for (kind, (solution, time)) in runs.iter().enumerate() {
            ensure!(
                solution.is_converged(),
                "a run ended as {}",
                solution.status
            );
            seconds[kind].push(*time);
            iterations[kind].push(solution.stats.iterations as f64);
        }
        distance = runs[0]
            .0
            .x
            .iter()
            .zip(&runs[1].0.x)
            .map(|(cold, warm)| (cold - warm).abs())
            .fold(distance, f64::max);
    }
    Ok(Row::default()
        .text("model", M::STRUCTURE.name)
        .text("method", method)
        .count("cold_iterations", median(&iterations[0]) as usize)
        .count("warm_iterations", median(&iterations[1]) as usize)
        .seconds("cold_ms", 1e3 * median(&seconds[0]))
        .seconds("warm_ms", 1e3 * median(&seconds[1]))
        .text("largest_difference", format!("{distance:.0e}")))
}
