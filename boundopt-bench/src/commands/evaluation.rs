//! `evaluation`: the macro's value, gradient and Hessian beside hand-written ones.

use std::hint::black_box;

use anyhow::Result;
use boundopt::__private::allow_wide_instructions;
use boundopt::{Hessian, ModelProblem, Problem};
use rayon::ThreadPool;

use crate::by_hand::{self, ByHand, Cvxbqp1, Mccormck, Minsurfo, Torsion};
use crate::collections::large::{self, Data};
use crate::collections::{probe, select};
use crate::options::Rounds;
use crate::table::{Format, Row, Table};
use crate::timing::{interleaved, pool};

/// Each problem's published size, and one of a million variables, where threads come into play.
const SUBJECTS: [(&str, [usize; 2]); 4] = [
    ("torsion1", [182, 1000]),
    ("minsurfo", [102, 1000]),
    ("mccormck", [100_000, 1_000_000]),
    ("cvxbqp1", [20_000, 1_000_000]),
];

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    rounds: Rounds,
    #[command(flatten)]
    format: Format,
    /// Leaves out the size of a million variables.
    #[arg(long)]
    quick: bool,
    /// Any of torsion1, minsurfo, mccormck and cvxbqp1; all if none is named.
    #[arg(value_name = "NAME")]
    names: Vec<String>,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let pools: [ThreadPool; 2] = [pool(1)?, pool(2)?];
    let subjects = select(SUBJECTS.to_vec(), &arguments.names, |it| it.0)?;
    let mut table = Table::new(arguments.format);
    for scale in 0..if arguments.quick { 1 } else { 2 } {
        for &(name, sizes) in &subjects {
            let mut bench = Bench::new(name, sizes[scale])?;
            let mut measure = |label: &str, part: Part, hand: &dyn ByHand| -> Result<()> {
                let row = bench.measure(part, hand, &pools, arguments.rounds)?;
                let head = Row::default().text("name", name).text("part", label);
                Ok(table.push(head.join(row))?)
            };
            let p = sizes[scale];
            let hand: Box<dyn ByHand> = by_name(name, p);
            measure("value", Part::Value, &*hand)?;
            measure("gradient", Part::Gradient, &*hand)?;
            if name == "torsion1" {
                let stencil = Torsion {
                    p,
                    is_stencil: true,
                };
                measure("gradient, against a stencil", Part::Gradient, &stencil)?;
            }
            match name {
                "torsion1" | "cvxbqp1" => measure("constant Hessian", Part::NewHessian, &*hand)?,
                _ => measure("Hessian", Part::Hessian, &*hand)?,
            }
        }
    }
    table.finish()?;
    Ok(())
}

fn by_name(name: &str, size: usize) -> Box<dyn ByHand> {
    match name {
        "torsion1" => Box::new(Torsion {
            p: size,
            is_stencil: false,
        }),
        "minsurfo" => Box::new(Minsurfo(size)),
        "mccormck" => Box::new(Mccormck(size)),
        _ => Box::new(Cvxbqp1::new(size)),
    }
}

#[derive(Clone, Copy)]
enum Part {
    Value,
    Gradient,
    Hessian,
    /// Getting a constant Hessian. A solve pays that once, and nothing afterwards.
    NewHessian,
}

/// A model, with room for its results and those of hand-written code.
struct Bench {
    problem: ModelProblem,
    /// Calls alternate between these, so that nothing is remembered from the last.
    points: [Vec<f64>; 2],
    turn: usize,
    gradient: Vec<f64>,
    hessian: Hessian,
    values: Vec<f64>,
}

impl Bench {
    fn new(name: &str, size: usize) -> Result<Self> {
        let mut problem = large::build(name, size, &Data::default())?;
        let points = [0.1, 0.05].map(|amplitude| probe(&problem, amplitude));
        Ok(Self {
            hessian: by_hand::hessian_at(&mut problem, &points[0])?,
            gradient: vec![0.0; points[0].len()],
            values: Vec::new(),
            turn: 0,
            points,
            problem,
        })
    }

    /// Evaluates `part` with the hand-written code if there is any, and else with the model.
    fn call(&mut self, part: Part, hand: Option<&dyn ByHand>) {
        self.turn ^= 1;
        let x = black_box(&self.points[self.turn]);
        match (part, hand) {
            (Part::Value, None) => _ = black_box(self.problem.value(x)),
            (Part::Value, Some(hand)) => _ = black_box(hand.value(x)),
            (Part::Gradient, None) => self.problem.gradient(x, &mut self.gradient),
            (Part::Gradient, Some(hand)) => hand.gradient(x, &mut self.gradient),
            (Part::Hessian, None) => self.problem.hessian(x, &mut self.hessian),
            (Part::Hessian, Some(hand)) => hand.hessian(x, &mut self.values),
            (Part::NewHessian, None) => _ = black_box(by_hand::hessian_at(&mut self.problem, x)),
            (Part::NewHessian, Some(hand)) => {
                hand.hessian(x, black_box(&mut vec![0.0; self.values.len()]));
            }
        }
    }

    fn measure(
        &mut self,
        part: Part,
        hand: &dyn ByHand,
        pools: &[ThreadPool; 2],
        rounds: Rounds,
    ) -> Result<Row> {
        by_hand::check(&mut self.problem, hand, &self.points[0])?;
        self.values.resize(hand.entries().len(), 0.0);
        // The code, whether it may use wide instructions, and its threads.
        let contestants: [(Option<&dyn ByHand>, bool, &ThreadPool); 4] = [
            (Some(hand), true, &pools[0]),
            (None, true, &pools[0]),
            (None, false, &pools[0]),
            (None, true, &pools[1]),
        ];
        let [by_hand, ours, narrow, threaded] = interleaved(rounds.get(), |index, calls| {
            let (hand, is_wide, pool): (Option<&dyn ByHand>, bool, &ThreadPool) =
                contestants[index];
            allow_wide_instructions(is_wide);
            pool.install(|| (0..calls).for_each(|_| self.call(part, hand)));
        });
        Ok(Row::default()
            .count("n", self.gradient.len())
            .seconds("hand_us", 1e6 * by_hand)
            .seconds("macro_us", 1e6 * ours)
            .ratio("macro_over_hand", ours / by_hand)
            .ratio("vector_gain", narrow / ours)
            .ratio("thread_gain", ours / threaded))
    }
}
