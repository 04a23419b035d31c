//! `peaks`: how often the fit of sixteen peaks finds the true ones, over ten seeds.

use std::ops::RangeInclusive;

use anyhow::Result;
use boundopt::Model;
use boundopt_field::data::statistics::Spectrum;

use crate::options::SolverOptions;
use crate::outcome::Outcome;
use crate::table::{Format, Table};

const SEEDS: RangeInclusive<u64> = 16..=25;
/// The most that a true fit's objective may be, over that of the noise. This is five standard
/// deviations, and the smallest peak, if it is missed, adds far more.
const TRUE_FIT: f64 = 1.1;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    solver: SolverOptions,
    #[command(flatten)]
    format: Format,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let settings = arguments.solver.settings()?;
    let mut table = Table::new(arguments.format);
    let mut found = 0;
    for seed in SEEDS {
        let spectrum = Spectrum::new(seed);
        let noise = 0.5 * spectrum.signal.len() as f64 * Spectrum::NOISE.powi(2);
        let outcome = Outcome::solve(&mut spectrum.model()?.problem(), &settings);
        let over_noise = outcome.objective() / noise;
        found += usize::from(over_noise <= TRUE_FIT);
        let row = outcome.row(&format!("peaks-{seed}"), arguments.solver.method);
        table.push(row.ratio("over_noise", over_noise))?;
    }
    let seeds = SEEDS.count();
    table.note(format!(
        "The true fit is found on {found} of {seeds} seeds."
    ));
    Ok(table.finish()?)
}
