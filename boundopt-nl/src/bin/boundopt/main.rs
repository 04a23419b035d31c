//! The command `boundopt`, which solves an `.nl` file and speaks AMPL's solver protocol.

mod options;
mod sol;

use std::env;
use std::error::Error;
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use boundopt_core::{CancelToken, ProblemSolver, Settings};
use boundopt_nl::NlProblem;
use signal_hook::consts::SIGINT;
use signal_hook::flag;

const VERSION: &str = concat!("boundopt ", env!("CARGO_PKG_VERSION"));

/// The environment variable with options, as AMPL names it for a solver.
const OPTIONS_VARIABLE: &str = "boundopt_options";

const NOT_CONVERGED: u8 = 1;
const ERROR: u8 = 2;

/// What a shell reports for a process that Ctrl-C has ended.
const KILLED: i32 = 130;

/// Too short for a person to notice.
const POLLING_INTERVAL: Duration = Duration::from_millis(20);

const USAGE: &str = "\
usage: boundopt model[.nl] [-AMPL] [key=value ...]

Solves the model, and prints the iterations and a summary. The exit status is 0 if
the run converged, 1 if it did not, and 2 after an error. Ctrl-C ends the run at
its best point.

  -AMPL       also writes model.sol, for AMPL, Pyomo or JuMP; the file then tells
              how the run ended, and the exit status is 0 once it is written
  -=          lists the options, which may also stand in $boundopt_options
  -v          prints the version
  -h, --help  prints this text";

enum Request {
    Print(String),
    Solve {
        stub: PathBuf,
        writes_solution: bool,
        options: Vec<String>,
    },
}

fn main() -> ExitCode {
    run().unwrap_or_else(|error| {
        eprintln!("boundopt: {error}");
        ExitCode::from(ERROR)
    })
}

fn run() -> Result<ExitCode, Box<dyn Error>> {
    match request(env::args_os().skip(1))? {
        Request::Print(text) => {
            print(&text);
            Ok(ExitCode::SUCCESS)
        }
        Request::Solve {
            stub,
            writes_solution,
            options,
        } => solve(&model_path(stub), &settings(&options)?, writes_solution),
    }
}

fn request(arguments: impl Iterator<Item = OsString>) -> Result<Request, String> {
    let mut stub: Option<PathBuf> = None;
    let mut writes_solution = false;
    let mut options: Vec<String> = Vec::new();
    for argument in arguments {
        match &*argument.to_string_lossy() {
            "-v" | "--version" => return Ok(Request::Print(VERSION.to_owned())),
            "-h" | "-?" | "--help" => return Ok(Request::Print(USAGE.to_owned())),
            "-=" => return Ok(Request::Print(options::list())),
            "-AMPL" => writes_solution = true,
            flag if flag.starts_with('-') => return Err(format!("`{flag}` is no flag\n{USAGE}")),
            option if stub.is_some() => options.push(option.to_owned()),
            _ => stub = Some(PathBuf::from(&argument)),
        }
    }
    Ok(Request::Solve {
        stub: stub.ok_or_else(|| format!("no model is named\n{USAGE}"))?,
        writes_solution,
        options,
    })
}

/// The command line has the last word.
fn settings(arguments: &[String]) -> Result<Settings, String> {
    let inherited = env::var_os(OPTIONS_VARIABLE).unwrap_or_default();
    let settings = options::apply(
        Settings::default().progress(true),
        &inherited.to_string_lossy(),
    )
    .map_err(|error| format!("in ${OPTIONS_VARIABLE}, {error}"))?;
    options::apply(settings, &arguments.join(" "))
}

/// AMPL names a model without its extension.
fn model_path(stub: PathBuf) -> PathBuf {
    let extended = stub.with_added_extension("nl");
    let is_whole = stub.extension().is_some_and(|extension| extension == "nl")
        || (stub.exists() && !stub.is_dir());
    if is_whole && !extended.exists() {
        stub
    } else {
        extended
    }
}

fn solve(
    path: &Path,
    settings: &Settings,
    writes_solution: bool,
) -> Result<ExitCode, Box<dyn Error>> {
    let mut problem = NlProblem::read(path)?;
    if problem.objective_count() > 1 {
        let count = problem.objective_count();
        print(&format!(
            "The model has {count} objectives, of which the first counts."
        ));
    }
    let settings = settings.clone().cancel_token(&cancel_on_interrupt()?);
    let outcome = ProblemSolver::new(&mut problem, &settings)?.run();
    if let Ok(solution) = &outcome {
        print(&format!("\n{solution}"));
    }
    if !writes_solution {
        return Ok(ExitCode::from(if outcome?.is_converged() {
            0
        } else {
            NOT_CONVERGED
        }));
    }
    if let Err(error) = &outcome {
        eprintln!("boundopt: {error}");
    }
    // AMPL and Pyomo do not read the file of a solver whose exit status is not 0.
    let path = path.with_extension("sol");
    sol::write(&path, &problem, &outcome)
        .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    Ok(ExitCode::SUCCESS)
}

/// Ctrl-C cancels the token. A second one ends the process, in case a factorization takes too long.
fn cancel_on_interrupt() -> io::Result<CancelToken> {
    let is_interrupted = Arc::new(AtomicBool::new(false));
    flag::register_conditional_shutdown(SIGINT, KILLED, is_interrupted.clone())?;
    flag::register(SIGINT, is_interrupted.clone())?;
    let token = CancelToken::new();
    let shared = token.clone();
    // The handler can set a plain flag and no more, so a thread passes that on.
    thread::Builder::new().spawn(move || {
        while !is_interrupted.load(Ordering::Relaxed) {
            thread::sleep(POLLING_INTERVAL);
        }
        shared.cancel();
    })?;
    Ok(token)
}

/// A reader that has seen enough, as `head` does, is no reason to lose a solution.
fn print(text: &str) {
    let _ = writeln!(io::stdout(), "{text}");
}
