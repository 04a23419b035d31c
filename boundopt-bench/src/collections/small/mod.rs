//! The 50 runs of Conn, Gould and Toint: 25 problems, each with loose and with tight bounds.

mod models;

use std::fmt;

use anyhow::{Result, bail};
use boundopt::{Model, ModelProblem};

use super::Record;
use models::{
    Augmlagn, Brown1, Brown3, BroydenBanded, BroydenTridiagonal, Bvp, CraggLevy, Hosc45, Loss,
    Penalty, Rosenbrock, Singular, TointTrig, Trig, Variational, Wood,
};

/// The weights of the chained Rosenbrock function (Toint 1978), over 4. They repeat past 25.
const CHAIN_WEIGHTS: [f64; 25] = [
    1.25, 1.40, 2.40, 1.40, 1.75, 1.20, 2.25, 1.20, 1.00, 1.10, 1.50, 1.60, 1.25, 1.25, 1.20, 1.20,
    1.40, 0.50, 0.50, 1.25, 1.80, 0.75, 1.25, 1.40, 1.60,
];

/// Which bounds a run has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    /// Bounds that mostly stay inactive.
    U,
    /// Bounds that keep every other variable away from the solution of `U`.
    C,
}

impl fmt::Display for Variant {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, formatter)
    }
}

/// One run, with its reference values.
#[derive(Clone, Debug)]
pub struct Case {
    /// The problem's name, in upper case.
    pub name: String,
    /// Its bounds.
    pub variant: Variant,
    /// The number of variables.
    pub n: usize,
    /// The objective at `solution`. A lower local minimum may exist.
    pub f_best: f64,
    /// The paper's minimizer.
    pub solution: Vec<f64>,
    /// The bounds and the start.
    pub setup: Setup,
    /// The whole row of `reference/small.csv`, whose columns `exact`, `bfgs`, `dfp`, `psb` and
    /// `sr1` hold the paper's iteration counts.
    pub reference: Record,
}

impl Case {
    /// Builds the model.
    pub fn problem(&self) -> Result<ModelProblem> {
        build(&self.name, &self.setup)
    }
}

/// The 50 runs, in the paper's order.
pub fn cases() -> Vec<Case> {
    let points: Vec<Record> = Record::parse(include_str!("../../../reference/small-solutions.csv"));
    let solution = |name: &str, variant: Variant| -> Vec<f64> {
        let variant = variant.to_string();
        (points.iter())
            .filter(|row| row.text("name") == name && row.text("variant") == variant)
            .map(|row| row.get("x"))
            .collect()
    };
    let case = |reference: Record| -> Case {
        let name: String = reference.get("name");
        let n = reference.get("n");
        let loose = Setup::of(&name, n).expect("every run in small.csv has a model");
        let (variant, setup) = match reference.text("variant") {
            "U" => (Variant::U, loose),
            _ => (Variant::C, loose.tightened(&solution(&name, Variant::U))),
        };
        Case {
            solution: solution(&name, variant),
            f_best: reference.get("f_best"),
            name,
            variant,
            n,
            setup,
            reference,
        }
    };
    let records: Vec<Record> = Record::parse(include_str!("../../../reference/small.csv"));
    records.into_iter().map(case).collect()
}

/// The bounds and the start of a run. Their length is the number of variables.
#[derive(Clone, Debug)]
pub struct Setup {
    /// The lower bounds.
    pub lower: Vec<f64>,
    /// The upper bounds.
    pub upper: Vec<f64>,
    /// The start, before it is projected onto the bounds.
    pub start: Vec<f64>,
}

impl Setup {
    /// Variant U of a problem, with `n` variables. Past the paper's size, its patterns repeat.
    pub fn of(name: &str, n: usize) -> Result<Self> {
        let each = |value: &dyn Fn(usize) -> f64| -> Vec<f64> { (1..=n).map(value).collect() };
        let pattern = |head: &[f64], tail: &[f64]| -> Vec<f64> {
            (head.iter().chain(tail.iter().cycle()).copied().take(n)).collect()
        };
        let h = 1.0 / (n + 1) as f64;
        let start = match family(name) {
            "GENROSE" => pattern(&[-1.2, 1.0, -1.2], &[1.0]),
            "CHAINROSE" | "DEGENROSE" | "TOINTBROY" => vec![-1.0; n],
            "BROYDEN1A" | "BROYDEN1B" | "BROYDEN2A" | "BROYDEN2B" => vec![-1.0; n],
            "GENSING" | "CHAINSING" | "DEGENSING" => pattern(&[], &[3.0, -1.0, 0.0, 1.0]),
            "GENWOOD" | "CHAINWOOD" => pattern(&[-3.0, -1.0, -3.0, -1.0], &[-2.0, 0.0]),
            "HOSC45" => vec![2.0; n],
            "TRIG" => vec![1.0 / n as f64; n],
            "TOINTTRIG" | "PENALTY" => vec![1.0; n],
            "CRAGGLEVY" => pattern(&[1.0], &[2.0]),
            "AUGMLAGN" => pattern(&[-2.0, 2.0], &[2.0, -1.0, -1.0, -1.0, -1.0]),
            "BROWN1" => pattern(&[], &[0.0, -1.0]),
            "BROWN3" => pattern(&[], &[-1.0, 1.0]),
            "BVP" => each(&|i| i as f64 * h * (i as f64 * h - 1.0)),
            "VAR" => each(&|i| 0.1 * i as f64 * h * (1.0 - i as f64)),
            _ => bail!("there is no small problem `{name}`"),
        };
        let bounds = |i: usize| -> (f64, f64) {
            match family(name) {
                "DEGENROSE" if i.is_multiple_of(3) => (-100.0, 1.0),
                "DEGENSING" if i % 12 == 6 => (-100.0, 0.0),
                "DEGENSING" if i.is_multiple_of(3) => (0.0, 100.0),
                "HOSC45" => (0.0, i as f64),
                "PENALTY" => (0.01, 10_000.0),
                "AUGMLAGN" => (-2.3, 2.3),
                "BROWN1" => (-1.0, 4.0),
                "BVP" | "VAR" => (-0.2 * n as f64, 0.2 * n as f64),
                _ => (-100.0, 100.0),
            }
        };
        let (lower, upper): (Vec<f64>, Vec<f64>) = (1..=n).map(bounds).unzip();
        Ok(Self {
            lower,
            upper,
            start,
        })
    }

    /// Variant C, from the solution of variant U.
    pub fn tightened(mut self, solution: &[f64]) -> Self {
        for (i, x) in solution.iter().enumerate().step_by(2) {
            self.lower[i] = x + 0.1;
            self.upper[i] = x + 1.1;
        }
        self
    }
}

/// A name without the size that two pairs of problems carry in theirs.
fn family(name: &str) -> &str {
    match name {
        "BVP10" | "BVP20" => "BVP",
        "VAR20" | "VAR45" => "VAR",
        _ => name,
    }
}

/// Builds a problem at the size, and with the bounds and start, of `setup`.
pub fn build(name: &str, setup: &Setup) -> Result<ModelProblem> {
    let half = setup.start.len() / 2;
    Ok(match family(name) {
        "GENROSE" => Rosenbrock::new(setup, |_| 100.0)?.problem(),
        "CHAINROSE" | "DEGENROSE" => {
            Rosenbrock::new(setup, |i| 4.0 * CHAIN_WEIGHTS[i % CHAIN_WEIGHTS.len()])?.problem()
        }
        "GENSING" => Singular::new(setup, 4)?.problem(),
        "CHAINSING" | "DEGENSING" => Singular::new(setup, 2)?.problem(),
        "GENWOOD" => Wood::new(setup, 4)?.problem(),
        "CHAINWOOD" => Wood::new(setup, 2)?.problem(),
        "HOSC45" => Hosc45::new(setup)?.problem(),
        "BROYDEN1A" => BroydenTridiagonal::new(setup, Loss::SevenThirds, 0)?.problem(),
        "BROYDEN1B" => BroydenTridiagonal::new(setup, Loss::Square, 0)?.problem(),
        "TOINTBROY" => BroydenTridiagonal::new(setup, Loss::SevenThirds, half)?.problem(),
        "BROYDEN2A" => BroydenBanded::new(setup, Loss::SevenThirds)?.problem(),
        "BROYDEN2B" => BroydenBanded::new(setup, Loss::Square)?.problem(),
        "TRIG" => Trig::new(setup)?.problem(),
        "TOINTTRIG" => TointTrig::new(setup)?.problem(),
        "CRAGGLEVY" => CraggLevy::new(setup)?.problem(),
        "PENALTY" => Penalty::new(setup)?.problem(),
        "AUGMLAGN" => Augmlagn::new(setup)?.problem(),
        "BROWN1" => Brown1::new(setup)?.problem(),
        "BROWN3" => Brown3::new(setup)?.problem(),
        "BVP" => Bvp::new(setup)?.problem(),
        "VAR" => Variational::new(setup)?.problem(),
        _ => bail!("there is no small problem `{name}`"),
    })
}
