//! `reflective`: the claims of Branch, Coleman and Li, on the small problems that scale.
//!
//! As in the paper, a run's count is its evaluations of the objective after the start.

use anyhow::{Context, Result};
use boundopt::{Method, Preconditioner, Settings};

use crate::collections::select;
use crate::collections::small::{self, Setup, Variant};
use crate::outcome::Outcome;
use crate::table::{Format, Row, Table};
use crate::timing::geometric_mean;

/// The problems whose formula and work for each variable do not change with their size.
const SCALABLE: [&str; 14] = [
    "GENROSE",
    "GENSING",
    "CHAINSING",
    "DEGENSING",
    "GENWOOD",
    "CHAINWOOD",
    "BROYDEN1A",
    "BROYDEN1B",
    "BROYDEN2A",
    "BROYDEN2B",
    "TOINTBROY",
    "CRAGGLEVY",
    "AUGMLAGN",
    "BROWN3",
];

/// The sizes of Tables 5 and 6, and that of Tables 7 and 8.
const SIZES: [usize; 5] = [100, 200, 500, 1000, 10_000];
const USUAL_SIZE: usize = 1000;

/// The paper's limit on the iterations, and the tolerance of the small set's own paper.
const MOST_ITERATIONS: usize = 600;
const TOLERANCE: f64 = 1e-6;

/// A variable's start, from whether its place is odd, its own start, and its bounds.
type Start = fn(bool, f64, f64, f64) -> f64;

const STARTS: [(&str, Start); 7] = [
    ("original", |_, own, _, _| own),
    ("upper", |_, _, _, upper| upper),
    ("lower", |_, _, lower, _| lower),
    ("middle", |_, _, lower, upper| lower.midpoint(upper)),
    ("zero", |_, _, _, _| 0.0),
    (
        "up-low",
        |is_odd, _, lower, upper| if is_odd { upper } else { lower },
    ),
    (
        "low-up",
        |is_odd, _, lower, upper| if is_odd { lower } else { upper },
    ),
];

/// The rows of Tables 5 to 8 that our copy of the paper shows in full, and whether their steps
/// are exact.
const PUBLISHED: [(Study, bool, &str, &str); 7] = [
    (Study::Sizes, true, "GENSING U", "24 25 25 26 27"),
    (Study::Sizes, true, "DEGENSING C", "28 28 28 28 29"),
    (Study::Sizes, true, "BROYDEN2A C", "14 19 17 19 19"),
    (Study::Sizes, false, "GENSING U", "23 23 24 24 25"),
    (Study::Sizes, false, "CRAGGLEVY C", "26 26 26 26 27"),
    (Study::Starts, true, "GENROSE C", "11 27 33 15 16 43 27"),
    (Study::Starts, false, "DEGENSING C", "33 43 37 42 37 37 44"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Study {
    /// With and without reflection, summed over the seven starts, at n = 1,000.
    Reflection,
    /// From n = 100 to 10,000.
    Sizes,
    /// From the seven starts, at n = 1,000.
    Starts,
}

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The claim to test.
    study: Study,
    /// Takes Newton steps from conjugate gradients with a diagonal preconditioner, not from Cholesky.
    #[arg(long)]
    inexact: bool,
    /// Whether to keep strictly to the paper.
    #[arg(long, value_name = "BOOL", default_value_t = true, action = clap::ArgAction::Set)]
    published_rules: bool,
    #[command(flatten)]
    format: Format,
    /// The problems to take; all that scale if none is named.
    #[arg(value_name = "NAME")]
    names: Vec<String>,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let variants: &[Variant] = match arguments.study {
        Study::Sizes => &[Variant::U, Variant::C],
        Study::Reflection | Study::Starts => &[Variant::C],
    };
    let mut table = Table::new(arguments.format);
    let mut ratios: Vec<f64> = Vec::new();
    let mut runs: usize = 0;
    let mut failures: usize = 0;
    for name in select(SCALABLE.to_vec(), &arguments.names, |name| name)? {
        for &variant in variants {
            let label = format!("{name} {variant}");
            let counts = arguments.measure(name, variant)?;
            let mut row = Row::default().text("name", &label);
            for (column, count) in &counts {
                let mark = if count.failures > 0 { ">" } else { "" };
                row = row.count(column, format!("{mark}{}", count.evaluations));
                runs += count.runs;
                failures += count.failures;
            }
            let values = || {
                counts
                    .iter()
                    .map(|(_, count)| count.evaluations as f64)
                    .filter(|&evaluations| evaluations > 0.0)
            };
            let (first, last) = match arguments.study {
                Study::Starts => (values().reduce(f64::min), values().reduce(f64::max)),
                _ => (values().next(), values().next_back()),
            };
            let ratio = last
                .zip(first)
                .map_or(f64::NAN, |(last, first)| last / first);
            ratios.push(ratio);
            let key: (Study, bool, &str) = (arguments.study, !arguments.inexact, &label);
            let paper = PUBLISHED.iter().find(|row| (row.0, row.1, row.2) == key);
            table.push(
                row.ratio("ratio", ratio)
                    .text("paper", paper.map_or("", |row| row.3)),
            )?;
        }
    }
    let meaning = match arguments.study {
        Study::Reflection => {
            "Without reflection over with it (2.1 to 6.4 on the paper's molecules)"
        }
        Study::Sizes => "The largest size over the smallest",
        Study::Starts => "The worst start over the best",
    };
    table.note(format!(
        "{meaning}: {:.2} in the geometric mean. {} of {runs} runs converged; `>` marks the others.",
        geometric_mean(ratios),
        runs - failures,
    ));
    Ok(table.finish()?)
}

/// The work of some runs.
#[derive(Default)]
struct Count {
    evaluations: usize,
    runs: usize,
    failures: usize,
}

impl Arguments {
    /// The columns of one problem's row.
    fn measure(&self, name: &str, variant: Variant) -> Result<Vec<(String, Count)>> {
        let count = |n: usize, starts: &[(&str, Start)], reflects: bool| {
            self.count(name, &setup(name, variant, n)?, starts, reflects)
        };
        match self.study {
            Study::Reflection => [("with", true), ("without", false)]
                .iter()
                .map(|&(column, reflects)| {
                    Ok((column.to_owned(), count(USUAL_SIZE, &STARTS, reflects)?))
                })
                .collect(),
            Study::Sizes => (SIZES.iter())
                .map(|&n| Ok((n.to_string(), count(n, &STARTS[..1], true)?)))
                .collect(),
            Study::Starts => (STARTS.iter())
                .map(|&start| Ok((start.0.to_owned(), count(USUAL_SIZE, &[start], true)?)))
                .collect(),
        }
    }

    fn count(
        &self,
        name: &str,
        setup: &Setup,
        starts: &[(&str, Start)],
        reflects: bool,
    ) -> Result<Count> {
        let preconditioner = match self.inexact {
            true => Preconditioner::Diagonal,
            false => Preconditioner::Cholesky,
        };
        let settings = Settings::default()
            .method(Method::Reflective)
            .published_rules(self.published_rules)
            .reflection(reflects)
            .preconditioner(preconditioner)
            .tolerance(TOLERANCE)
            .max_iterations(MOST_ITERATIONS);
        let mut count = Count::default();
        for (_, rule) in starts {
            let mut setup = setup.clone();
            for (i, start) in setup.start.iter_mut().enumerate() {
                *start = rule(i.is_multiple_of(2), *start, setup.lower[i], setup.upper[i]);
            }
            let outcome = Outcome::solve(&mut small::build(name, &setup)?, &settings);
            count.evaluations += outcome.stats().evaluations.saturating_sub(1);
            count.runs += 1;
            count.failures += usize::from(!outcome.is_converged());
        }
        Ok(count)
    }
}

/// A problem at size `n`. Variant C is built on the solution of U that the default method finds.
fn setup(name: &str, variant: Variant, n: usize) -> Result<Setup> {
    let loose = Setup::of(name, n)?;
    if variant == Variant::U {
        return Ok(loose);
    }
    let outcome = Outcome::solve(&mut small::build(name, &loose)?, &Settings::default());
    let solution: &boundopt::Solution = outcome.solution().context("variant U gave an error")?;
    Ok(loose.tightened(&solution.x))
}
