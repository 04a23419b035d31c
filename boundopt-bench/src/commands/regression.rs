//! `regression`: the macro's gradient and Hessian product beside hand-written ones with faer.

use anyhow::Result;
use boundopt::toolkit::{Assembly, Folding};
use boundopt::{ModelProblem, Problem};

use crate::by_hand::regression::{Factorization, KernelMachine, Multinomial, Products, Regression};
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
    let size = |full: usize| full / usize::from(arguments.shrink);
    let field: [(&str, Box<dyn Products + Send>); 4] = [
        ("field: logistic", Box::new(Multinomial::new(size(2000)))),
        ("field: svm", Box::new(KernelMachine::new(size(1500)))),
        (
            "field: nmf",
            Box::new(Factorization::new(size(200), size(100))),
        ),
        (
            "field: nmf_large",
            Box::new(Factorization::new(size(1000), size(500))),
        ),
    ];
    for (name, mut hand) in field {
        let row = pool(1)?.install(|| measure_products(&mut *hand, arguments.rounds))?;
        table.push(Row::default().text("model", name).join(row))?;
    }
    Ok(table.finish()?)
}

/// Times calls by hand and of the model, at two points.
struct Race {
    /// Calls alternate between these, since a model remembers the inner sums of its last point.
    points: [Vec<f64>; 2],
    new_seconds: f64,
    rounds: Rounds,
}

impl Race {
    fn new(
        build: impl FnOnce() -> Result<ModelProblem, boundopt::Error>,
        rounds: Rounds,
    ) -> Result<(Self, ModelProblem)> {
        let (problem, new_seconds) = timed(build);
        let problem = problem?;
        let points = [0.1, 0.05].map(|amplitude| probe(&problem, amplitude));
        Ok((
            Self {
                points,
                new_seconds,
                rounds,
            },
            problem,
        ))
    }

    /// `call` is told whether it is the hand's turn.
    fn run(&self, part: &str, call: &mut dyn FnMut(bool, &[f64])) -> Row {
        let mut turns: [usize; 2] = [0; 2];
        let [by_hand, by_macro] = interleaved(self.rounds.get(), |index, calls| {
            for _ in 0..calls {
                turns[index] ^= 1;
                call(index == 0, &self.points[turns[index]]);
            }
        });
        // Both end at the same point, for the check of their results.
        call(true, &self.points[0]);
        call(false, &self.points[0]);
        Row::default()
            .seconds("new_ms", 1e3 * self.new_seconds)
            .text("part", part)
            .seconds("hand_us", 1e6 * by_hand)
            .seconds("macro_us", 1e6 * by_macro)
            .ratio("macro_over_hand", by_macro / by_hand)
    }
}

fn measure_products(hand: &mut dyn Products, rounds: Rounds) -> Result<Row> {
    let (race, mut problem) = Race::new(|| hand.problem(), rounds)?;
    let n = race.points[0].len();
    let mut ours = vec![0.0; n];
    let mut theirs = vec![0.0; n];
    let row = race.run("gradient", &mut |is_hand, x| match is_hand {
        true => hand.gradient(x, &mut theirs),
        false => problem.gradient(x, &mut ours),
    });
    check_agreement("the gradient", &ours, &theirs)?;
    Ok(Row::default()
        .count("rows", hand.rows())
        .count("n", n)
        .join(row))
}

fn measure(mut hand: Regression, rounds: Rounds) -> Result<Vec<Row>> {
    let (timer, mut problem) = Race::new(|| hand.problem(), rounds)?;
    let points = &timer.points;
    let n = points[0].len();
    let mut ours = vec![0.0; n];
    let mut theirs = vec![0.0; n];
    let mut rows: Vec<Row> = Vec::new();
    let mut race =
        |part: &str, call: &mut dyn FnMut(bool, &[f64])| rows.push(timer.run(part, call));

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
