//! `regression`: the macro's gradient and Hessian product beside hand-written ones with faer.

use anyhow::Result;
use boundopt::toolkit::{Assembly, Folding};
use boundopt::{ModelProblem, Problem};

use crate::by_hand::regression::Regression;
use crate::by_hand::{direction, hessian_at};
use crate::collections::probe;
use crate::judge::check_agreement;
use crate::options::Rounds;
use crate::table::{Format, Row, Table};
use crate::timing::{interleaved, pool, timed};

/// The entries in a row of the sparse matrix.
const SPARSE_WIDTH: usize = 10;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// Divides both sizes of every matrix.
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=100))]
    shrink: u8,
    #[command(flatten)]
    rounds: Rounds,
    #[command(flatten)]
    format: Format,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    type Make = fn(usize, usize) -> Regression;
    let subjects: [(&str, [usize; 2], Make); 3] = [
        ("dense least squares", [2000, 500], |m, n| {
            Regression::dense(m, n, false)
        }),
        ("sparse least squares", [100_000, 20_000], |m, n| {
            Regression::sparse(m, n, SPARSE_WIDTH)
        }),
        ("logistic", [50_000, 100], |m, n| {
            Regression::dense(m, n, true)
        }),
    ];
    let mut table = Table::new(arguments.format);
    for (name, sizes, make) in subjects {
        let [m, n] = sizes.map(|size| size / usize::from(arguments.shrink));
        let head = Row::default()
            .text("model", name)
            .count("rows", m)
            .count("n", n);
        for row in pool(1)?.install(|| measure(make(m, n), arguments.rounds))? {
            table.push(head.clone().join(row))?;
        }
    }
    Ok(table.finish()?)
}

fn measure(mut hand: Regression, rounds: Rounds) -> Result<Vec<Row>> {
    let (problem, new_seconds): (Result<ModelProblem, boundopt::Error>, f64) =
        timed(|| hand.problem());
    let mut problem = problem?;
    // Calls alternate between these, since a model remembers the inner sums of its last point.
    let points = [0.1, 0.05].map(|amplitude| probe(&problem, amplitude));
    let n = points[0].len();
    let mut ours = vec![0.0; n];
    let mut theirs = vec![0.0; n];
    let mut rows: Vec<Row> = Vec::new();
    let mut race = |part: &str, call: &mut dyn FnMut(bool, &[f64])| {
        let mut turns: [usize; 2] = [0; 2];
        let [by_hand, by_macro] = interleaved(rounds.get(), |index, calls| {
            for _ in 0..calls {
                turns[index] ^= 1;
                call(index == 0, &points[turns[index]]);
            }
        });
        // Both end at the same point, for the check of their results.
        call(true, &points[0]);
        call(false, &points[0]);
        rows.push(
            (Row::default()
                .seconds("new_ms", 1e3 * new_seconds)
                .text("part", part))
            .seconds("hand_us", 1e6 * by_hand)
            .seconds("macro_us", 1e6 * by_macro)
            .ratio("macro_over_hand", by_macro / by_hand),
        );
    };

    race("gradient", &mut |is_hand, x| match is_hand {
        true => hand.gradient(x, &mut theirs),
        false => problem.gradient(x, &mut ours),
    });
    check_agreement("the gradient", &ours, &theirs)?;

    let mut hessian = hessian_at(&mut problem, &points[0])?;
    let mut assembly = Assembly::new(&hessian, Folding::ForProducts, usize::MAX)?;
    assembly.update(&hessian);
    let direction = direction(n);
    race("Hessian product", &mut |is_hand, _| match is_hand {
        true => hand.product(&direction, &mut theirs),
        false => assembly.product(&direction, &mut ours),
    });
    check_agreement("the Hessian product", &ours, &theirs)?;

    if hand.is_dense() {
        race("Hessian, multiplied out", &mut |is_hand, x| {
            if is_hand {
                return hand.multiply_out();
            }
            problem.hessian(x, &mut hessian);
            assembly.update(&hessian);
        });
        race("product with that", &mut |is_hand, _| match is_hand {
            true => hand.gram_product(&direction, &mut theirs),
            false => assembly.product(&direction, &mut ours),
        });
        check_agreement("the Hessian", &ours, &theirs)?;
    }
    Ok(rows)
}
