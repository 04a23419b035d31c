//! The command-line options that several commands share.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
use boundopt::{Barrier, Curvature, Method, Preconditioner, Settings};
use boundopt_field::{FIELD, HELD_OUT, Instance};

use crate::collections::large::{self, Case, Data, Size};
use crate::collections::select;

/// The pairs that `lbfgs` means when it has no number: those of the paper's Table 3.
pub const PUBLISHED_PAIRS: usize = 20;

const CURVATURES: [(&str, Curvature); 8] = [
    ("exact", Curvature::Exact),
    ("gauss-newton", Curvature::GaussNewton),
    ("bfgs", Curvature::Bfgs),
    ("dfp", Curvature::Dfp),
    ("psb", Curvature::Psb),
    ("sr1", Curvature::Sr1),
    ("lbfgs", Curvature::Lbfgs(PUBLISHED_PAIRS)),
    ("finite-difference", Curvature::FiniteDifference),
];

const PRECONDITIONERS: [(&str, Preconditioner); 4] = [
    ("none", Preconditioner::None),
    ("diagonal", Preconditioner::Diagonal),
    ("incomplete-cholesky", Preconditioner::IncompleteCholesky),
    ("cholesky", Preconditioner::Cholesky),
];

const BARRIERS: [(&str, Barrier); 2] = [
    ("adaptive", Barrier::Adaptive),
    ("monotone", Barrier::Monotone),
];

/// How to solve each problem.
#[derive(Clone, Debug, clap::Args)]
pub struct SolverOptions {
    /// The method, in kebab case.
    #[arg(long, default_value_t = Method::Auto)]
    pub method: Method,
    /// exact, gauss-newton, bfgs, dfp, psb, sr1, finite-difference, or lbfgs with its pairs, as in lbfgs20.
    #[arg(long, value_parser = parse_curvature)]
    pub curvature: Option<Curvature>,
    /// none, diagonal, incomplete-cholesky or cholesky.
    #[arg(long, value_parser = |name: &str| look_up(&PRECONDITIONERS, name))]
    pub preconditioner: Option<Preconditioner>,
    /// The barrier rule of an interior method: adaptive or monotone.
    #[arg(long, value_parser = |name: &str| look_up(&BARRIERS, name))]
    pub barrier: Option<Barrier>,
    /// An absolute limit on the projected gradient, in place of the default test.
    #[arg(long, value_parser = parse_positive)]
    pub tolerance: Option<f64>,
    /// Keeps box-trust-region or reflective strictly to its paper.
    #[arg(long, value_name = "BOOL")]
    pub published_rules: Option<bool>,
    /// Whether the conjugate gradients of box-trust-region restart at a bound.
    #[arg(long, value_name = "BOOL")]
    pub cg_restarts: Option<bool>,
    /// The most iterations of each run.
    #[arg(long, value_name = "COUNT")]
    pub max_iterations: Option<usize>,
    /// The most seconds of each run.
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = parse_seconds)]
    pub time_limit: Duration,
    /// The number of threads; by default, one a core.
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Prints each run's iterations.
    #[arg(long, conflicts_with = "csv")]
    pub progress: bool,
}

impl SolverOptions {
    /// The settings that the options ask for. The first call also sizes rayon's global pool.
    pub fn settings(&self) -> Result<Settings> {
        if let Some(threads) = self.threads.map(usize::from) {
            let built: Result<(), rayon::ThreadPoolBuildError> =
                (rayon::ThreadPoolBuilder::new().num_threads(threads)).build_global();
            if rayon::current_num_threads() != threads {
                built?;
            }
        }
        let mut settings = Settings::default()
            .method(self.method)
            .time_limit(self.time_limit)
            .progress(self.progress);
        if let Some(curvature) = self.curvature {
            settings = settings.curvature(curvature);
        }
        if let Some(preconditioner) = self.preconditioner {
            settings = settings.preconditioner(preconditioner);
        }
        if let Some(barrier) = self.barrier {
            settings = settings.barrier(barrier);
        }
        if let Some(tolerance) = self.tolerance {
            settings = settings.tolerance(tolerance);
        }
        if let Some(keep) = self.published_rules {
            settings = settings.published_rules(keep);
        }
        if let Some(restart) = self.cg_restarts {
            settings = settings.cg_restarts(restart);
        }
        if let Some(iterations) = self.max_iterations {
            settings = settings.max_iterations(iterations);
        }
        Ok(settings)
    }

    /// The curvature that was asked for, or else the exact one. `None` stands for a secant
    /// method's own update.
    pub fn natural_curvature(&self) -> Option<Curvature> {
        let is_secant = matches!(self.method, Method::Lbfgsb | Method::Sqp);
        self.curvature.or((!is_secant).then_some(Curvature::Exact))
    }
}

/// Which of the large problems to take.
#[derive(Clone, Debug, clap::Args)]
pub struct LargeSet {
    /// The folder with bqpgauss-hessian.mtx and bqpgauss-vectors.csv; without it, bqpgauss is skipped.
    #[arg(long, value_name = "DIR")]
    pub data: Option<PathBuf>,
    /// Takes each problem at its small size.
    #[arg(long)]
    pub small: bool,
    /// The problems to take; all if none is named.
    #[arg(value_name = "NAME")]
    pub names: Vec<String>,
}

impl LargeSet {
    /// The chosen problems and their data. One whose data is missing is left out, with a note.
    pub fn load(&self) -> Result<(Vec<Case>, Data)> {
        let size = if self.small { Size::Small } else { Size::Large };
        let chosen = select(large::cases(size), &self.names, |case| &case.name)?;
        let data = Data::read(self.data.as_deref())?;
        let (cases, skipped): (Vec<Case>, Vec<Case>) = chosen
            .into_iter()
            .partition(|case| case.is_available(&data));
        for case in skipped {
            eprintln!("note: {} is skipped, as it needs `--data DIR`", case.name);
        }
        ensure!(!cases.is_empty(), "no problem is left to run");
        Ok((cases, data))
    }
}

/// Which of the field models to take.
#[derive(Clone, Debug, clap::Args)]
pub struct FieldSet {
    /// Takes the models on which the solver is not tuned.
    #[arg(long)]
    held_out: bool,
    /// The models to take; all if none is named.
    #[arg(value_name = "NAME")]
    names: Vec<String>,
}

impl FieldSet {
    /// The chosen models.
    pub fn instances(&self) -> Result<Vec<Instance>> {
        let set = if self.held_out { HELD_OUT } else { FIELD };
        select(set.to_vec(), &self.names, |it| it.name)
    }
}

/// The options of a race to the best known objectives of field models.
#[derive(Clone, Debug, clap::Args)]
pub struct FieldRace {
    #[command(flatten)]
    set: FieldSet,
    /// The most seconds of each run.
    #[arg(long, value_name = "SECONDS", default_value = "3", value_parser = parse_seconds)]
    pub time_limit: Duration,
    /// Prints a row for each solver on each model.
    #[arg(long)]
    pub all: bool,
}

impl FieldRace {
    /// The chosen models. One with no best known objective is left out unless it is named.
    pub fn instances(&self) -> Result<Vec<Instance>> {
        let mut instances = self.set.instances()?;
        instances.retain(|it| it.best.is_some() || !self.set.names.is_empty());
        Ok(instances)
    }
}

/// A curvature as the command line spells it, or `default` for a method's own.
pub fn curvature_name(curvature: Option<Curvature>) -> String {
    if let Some(Curvature::Lbfgs(pairs)) = curvature {
        return format!("lbfgs{pairs}");
    }
    let known = CURVATURES.iter().find(|entry| Some(entry.1) == curvature);
    known.map_or("default", |entry| entry.0).to_owned()
}

fn look_up<T: Copy>(choices: &[(&str, T)], name: &str) -> Result<T, String> {
    let found = choices.iter().find(|choice| choice.0 == name);
    found.map(|choice| choice.1).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        format!("it must be one of {}", names.join(", "))
    })
}

/// Reads a curvature as [`curvature_name`] writes it.
pub fn parse_curvature(name: &str) -> Result<Curvature, String> {
    let pairs = (name.strip_prefix("lbfgs"))
        .and_then(|rest| rest.trim_start_matches(['-', ':']).parse().ok());
    pairs.map_or_else(
        || look_up(&CURVATURES, name),
        |pairs| Ok(Curvature::Lbfgs(pairs)),
    )
}

/// Reads a finite number above zero.
pub fn parse_positive(text: &str) -> Result<f64, String> {
    (text.parse().ok())
        .filter(|value: &f64| value.is_finite() && *value > 0.0)
        .ok_or_else(|| "it must be a finite number above 0".to_owned())
}

/// Reads a time in seconds.
pub fn parse_seconds(text: &str) -> Result<Duration, String> {
    Duration::try_from_secs_f64(parse_positive(text)?).map_err(|error| error.to_string())
}

/// How often a short timing is repeated.
#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Rounds {
    /// The number of turns that each contestant takes; the median counts.
    #[arg(long, value_name = "COUNT", default_value = "11")]
    rounds: std::num::NonZeroUsize,
}

impl Rounds {
    /// The number of turns.
    pub fn get(self) -> usize {
        self.rounds.get()
    }
}
