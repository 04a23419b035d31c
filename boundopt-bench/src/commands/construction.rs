//! `construction`: the time and memory of `new` for a large torsion model.

use std::hint::black_box;

use anyhow::Result;
use boundopt::{Model, Problem};

use crate::by_hand::{self, ByHand, Torsion};
use crate::collections::large::grid::Membrane;
use crate::options::Rounds;
use crate::table::{Format, Row, Table};
use crate::timing::{interleaved, peak_bytes, pool};

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The nodes on a side of the grid.
    #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u16).range(5..))]
    side: u16,
    #[command(flatten)]
    rounds: Rounds,
    #[command(flatten)]
    format: Format,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let mut table = Table::new(arguments.format);
    table.push(pool(1)?.install(|| measure(arguments.side.into(), arguments.rounds))?)?;
    Ok(table.finish()?)
}

fn measure(p: usize, rounds: Rounds) -> Result<Row> {
    // Memory comes first, while the process's peak is still that of this one model.
    let before = peak_bytes();
    let model = Membrane::torsion(p, 0)?;
    let bytes = peak_bytes() - before;

    let mut problem = model.problem();
    let x = problem.start().to_vec();
    let hands = [false, true].map(|is_stencil| Torsion { p, is_stencil });
    (hands.iter()).try_for_each(|hand| by_hand::check(&mut problem, hand, &x))?;
    let mut gradient = vec![0.0; x.len()];
    let [by_terms, by_stencil, new] = interleaved(rounds.get(), |index, calls| {
        (0..calls).for_each(|_| match hands.get(index) {
            Some(hand) => hand.gradient(black_box(&x), black_box(&mut gradient)),
            None => _ = black_box(Membrane::torsion(p, 0)),
        });
    });
    Ok(Row::default()
        .count("n", x.len())
        .seconds("new_ms", 1e3 * new)
        .seconds("gradient_ms", 1e3 * by_terms)
        .seconds("stencil_ms", 1e3 * by_stencil)
        .ratio("new_in_gradients", new / by_terms)
        .ratio("new_in_stencils", new / by_stencil)
        .count("peak_bytes_a_variable", (bytes / x.len() as f64).round()))
}
