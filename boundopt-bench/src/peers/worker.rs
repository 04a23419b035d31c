//! The process in which runs take place: it reads a request a line, and answers each.

use std::io::{self, BufRead};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use boundopt::{Curvature, Method, ModelProblem, Settings, Status};
use boundopt_field::Instance;
use serde::{Deserialize, Serialize};

use super::Peer;
use super::curvature::PeerHessian;
use super::native::Library;
use super::referee::{Referee, Target};
use super::statement::Statement;
use crate::collections::large::{self, Data};
use crate::judge::Measure;
use crate::options::parse_curvature;
use crate::outcome::Outcome;
use crate::reach::{Reach, sign};
use crate::timing::{peak_bytes, timed};

/// What starts each line of an answer, since a peer may print lines of its own.
pub(super) const MARK: &str = "\u{1}";

/// Who runs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Entrant {
    /// boundopt's default method, up to the goal, on this many threads.
    Ours(usize),
    /// boundopt with no settings, which stops by its own test.
    OursByDefault,
    /// boundopt's `Lbfgsb` with this many pairs.
    OursLbfgsb(usize),
    /// The method of this name, as in `tron`, or with a curvature, as in `tron+gauss-newton`.
    OursWith(String),
    /// The peer of this name.
    Peer(String),
}

/// When a run has done its job.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Goal {
    /// When it meets the [`Target`] with this reduction of the gradient.
    Reduction(f64),
    /// At a feasible point where the objective that is minimized is no higher than this.
    Objective(f64),
    /// After this many iterations.
    Iterations(usize),
}

/// A problem, and the rules for solving it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Request {
    /// A field model, or a name that [`large::build`] knows.
    pub problem: String,
    /// Its size parameter.
    pub size: usize,
    /// The objective that every solver must reach, if there is one.
    pub minimum: Option<f64>,
    /// When a run has done its job.
    pub goal: Goal,
    /// The most seconds of a run.
    pub limit: f64,
    /// How many runs are made in a row; the one of median time is reported.
    pub batch: usize,
}

impl Request {
    /// The best known objective of a field model. `sign` turns its objective into one to minimize.
    pub fn to_reach(instance: &Instance, sign: f64, limit: Duration) -> Self {
        Self {
            problem: instance.name.to_owned(),
            size: 0,
            minimum: None,
            // JSON has no infinity.
            goal: Goal::Objective(instance.goal(sign).max(f64::MIN)),
            limit: limit.as_secs_f64(),
            batch: 1,
        }
    }

    /// The same with another limit.
    pub fn within(&self, limit: f64) -> Self {
        Self {
            limit,
            ..self.clone()
        }
    }
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ending {
    /// It reached its goal.
    Passed,
    /// It used up its time.
    OutOfTime,
    /// It stopped short of its goal, or crashed.
    GaveUp,
}

impl Ending {
    /// The ending in kebab case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::OutOfTime => "out-of-time",
            Self::GaveUp => "gave-up",
        }
    }
}

/// One run.
#[derive(Clone, Copy, Debug)]
pub struct Trial {
    /// How it ended.
    pub ending: Ending,
    /// The solver's time, its set-up included.
    pub seconds: f64,
    /// Its iterations.
    pub iterations: usize,
    /// The objective at its last point.
    pub objective: f64,
    /// The projected gradient there.
    pub optimality: f64,
    /// The time of the model's `new`.
    pub build_seconds: f64,
    /// The most memory that the worker has held, over all its runs.
    pub peak_bytes: f64,
}

/// A [`Trial`] on the wire. Its numbers travel as bits, since JSON has no NaN.
pub(super) type Packed = (Ending, usize, [u64; 5]);

impl Trial {
    pub(super) fn unfinished(ending: Ending, seconds: f64) -> Self {
        Self {
            seconds,
            ..Self::unpack((ending, 0, [f64::NAN.to_bits(); 5]))
        }
    }

    fn pack(&self) -> Packed {
        let numbers: [f64; 5] = [
            self.seconds,
            self.objective,
            self.optimality,
            self.build_seconds,
            self.peak_bytes,
        ];
        (self.ending, self.iterations, numbers.map(f64::to_bits))
    }

    pub(super) fn unpack((ending, iterations, numbers): Packed) -> Self {
        let [seconds, objective, optimality, build_seconds, peak_bytes] =
            numbers.map(f64::from_bits);
        Self {
            ending,
            seconds,
            iterations,
            objective,
            optimality,
            build_seconds,
            peak_bytes,
        }
    }
}

/// What a worker says.
#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Answer {
    /// All that is off the clock is done.
    Ready,
    Done(Packed),
    Failed(String),
}

/// The arguments of a worker process.
#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The one peer library that this process may run.
    #[arg(long)]
    library: Option<PathBuf>,
    /// The folder of bqpgauss's files.
    #[arg(long)]
    data: Option<PathBuf>,
}

/// Answers requests until standard input ends.
pub fn serve(arguments: &Arguments) -> Result<()> {
    let data = Data::read(arguments.data.as_deref())?;
    let mut library: Option<Library> = None;
    for line in io::stdin().lock().lines() {
        let (entrant, request): (Entrant, Request) = serde_json::from_str(&line?)?;
        let trials: Result<Vec<Trial>> = match &entrant {
            Entrant::Peer(name) => run_peer(
                name,
                &request,
                &data,
                &mut library,
                arguments.library.as_deref(),
            ),
            _ => run_ours(&entrant, &request, &data),
        };
        say(&trials.map_or_else(|error| Answer::Failed(format!("{error:#}")), middle))?;
    }
    Ok(())
}

fn say(answer: &Answer) -> Result<()> {
    println!("\n{MARK}{}", serde_json::to_string(answer)?);
    Ok(())
}

fn middle(mut trials: Vec<Trial>) -> Answer {
    trials.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let trial = Trial {
        peak_bytes: peak_bytes(),
        ..trials[trials.len() / 2]
    };
    Answer::Done(trial.pack())
}

fn build(name: &str, size: usize, data: &Data) -> Result<ModelProblem> {
    match Instance::named(name) {
        Some(instance) => Ok((instance.build)()?),
        None => large::build(name, size, data),
    }
}

fn target(request: &Request, problem: &mut ModelProblem) -> Target {
    let reduction = match request.goal {
        Goal::Reduction(reduction) => reduction,
        Goal::Objective(_) | Goal::Iterations(_) => 0.0,
    };
    Target::new(problem, reduction, request.minimum)
}

fn run_peer(
    name: &str,
    request: &Request,
    data: &Data,
    library: &mut Option<Library>,
    path: Option<&Path>,
) -> Result<Vec<Trial>> {
    /// Enough iterations of a tiny problem to initialise a library and bind its symbols.
    const WARM_UP: Goal = Goal::Iterations(3);
    let peer = Peer::named(name).with_context(|| format!("there is no peer `{name}`"))?;
    let library = match *library {
        Some(loaded) => loaded,
        None => *library.insert(Library::load(path.context("no library was named")?)?),
    };
    let prepare = |name: &str, size: usize, goal: Goal| -> Result<_> {
        let mut problem = build(name, size, data)?;
        let statement = Statement::of(name).filter(|_| !peer.takes_callbacks());
        let mut hessian = PeerHessian::new(&mut problem, peer.layout)?;
        let target = target(request, &mut problem);
        Ok(move || -> Result<Trial> {
            let start_clock = || Referee::start(target, goal, request.limit);
            Ok(library
                .solve(
                    &mut problem,
                    hessian.as_mut(),
                    peer.options,
                    statement,
                    start_clock,
                )?
                .trial())
        })
    };
    let tiny = if peer.takes_callbacks() {
        "torsion1"
    } else {
        "shooting"
    };
    prepare(tiny, 12, WARM_UP)?()?;
    let mut run = prepare(&request.problem, request.size, request.goal)?;
    say(&Answer::Ready)?;
    (0..request.batch.max(1)).map(|_| run()).collect()
}

fn run_ours(entrant: &Entrant, request: &Request, data: &Data) -> Result<Vec<Trial>> {
    let run = |_| -> Result<Trial> {
        let (problem, build_seconds) = timed(|| build(&request.problem, request.size, data));
        let mut problem = problem?;
        let settings = settings(entrant, request)?;
        say(&Answer::Ready)?;
        let trial = match request.goal {
            Goal::Objective(goal) => reach(entrant, &settings, goal, &mut problem),
            _ => solve(entrant, settings, request, &mut problem)?,
        };
        Ok(Trial {
            build_seconds,
            ..trial
        })
    };
    (0..request.batch.max(1)).map(run).collect()
}

fn settings(entrant: &Entrant, request: &Request) -> Result<Settings> {
    let mut settings = Settings::default().time_limit(Duration::try_from_secs_f64(request.limit)?);
    if let Goal::Iterations(count) = request.goal {
        settings = settings.max_iterations(count);
    }
    Ok(match entrant {
        Entrant::OursLbfgsb(pairs) => {
            (settings.method(Method::Lbfgsb)).curvature(Curvature::Lbfgs(*pairs))
        }
        Entrant::OursWith(name) => match name.split_once('+') {
            Some((method, curvature)) => (settings.method(method.parse()?))
                .curvature(parse_curvature(curvature).map_err(anyhow::Error::msg)?),
            None => settings.method(name.parse()?),
        },
        _ => settings,
    })
}

/// Runs up to an objective. With no settings, boundopt goes on, and passes once it has converged.
/// A method that refuses the problem has given up.
fn reach(entrant: &Entrant, settings: &Settings, goal: f64, problem: &mut ModelProblem) -> Trial {
    let ends_there = *entrant != Entrant::OursByDefault;
    let Reach { outcome, seconds } = Reach::run(problem, settings, goal, ends_there);
    let passed = if ends_there {
        seconds
    } else {
        outcome.is_converged().then_some(outcome.seconds)
    };
    let ending = match outcome.solution().map(|it| it.status) {
        _ if passed.is_some() => Ending::Passed,
        Some(Status::TimeLimit) => Ending::OutOfTime,
        _ => Ending::GaveUp,
    };
    Trial {
        iterations: outcome.stats().iterations,
        objective: sign(problem) * outcome.objective(),
        ..Trial::unfinished(ending, passed.unwrap_or(outcome.seconds))
    }
}

/// A peer is stopped at its first iterate that passes. boundopt stops itself, so where it does so
/// at the tolerance but short of the minimum, it starts again with a tighter one.
fn solve(
    entrant: &Entrant,
    mut settings: Settings,
    request: &Request,
    problem: &mut ModelProblem,
) -> Result<Trial> {
    /// The judge's tolerance is multiplied by each of these in turn.
    const TIGHTENINGS: [f64; 4] = [1.0, 1e-2, 1e-4, 1e-6];
    let target = target(request, problem);
    let mut trial = Trial::unfinished(Ending::GaveUp, 0.0);
    for tightening in TIGHTENINGS {
        if *entrant != Entrant::OursByDefault {
            settings = settings.tolerance((tightening * target.tolerance).max(f64::MIN_POSITIVE));
        }
        let Outcome {
            result, seconds, ..
        } = Outcome::solve(problem, &settings);
        let solution = result?;
        let measure = Measure::at(problem, &solution.x);
        let has_passed = match request.goal {
            Goal::Iterations(count) => solution.stats.iterations >= count,
            _ => target.is_met(&measure),
        };
        trial = Trial {
            ending: match solution.status {
                _ if has_passed => Ending::Passed,
                Status::TimeLimit => Ending::OutOfTime,
                _ => Ending::GaveUp,
            },
            seconds,
            iterations: solution.stats.iterations,
            objective: measure.objective,
            optimality: measure.optimality,
            ..trial
        };
        if has_passed || !solution.is_converged() || *entrant == Entrant::OursByDefault {
            break;
        }
    }
    Ok(trial)
}
