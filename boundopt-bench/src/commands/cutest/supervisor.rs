//! Child processes, so that a hang or an abort costs one problem and not the run.
//!
//! A child is this program with the same arguments. It finds its problem in an environment
//! variable, and prints its [`Record`] anew after each stage.

use std::collections::BTreeMap;
use std::env;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};

use super::Arguments;
use super::reference::Case;
use super::verdict::{Record, Verdict};

const CASE_VARIABLE: &str = "BOUNDOPT_BENCH_CASE";

/// Starts a line that holds a record. Any other line is a run's progress.
const MARK: &str = "record ";

/// A stage is ended after this many time limits, plus the grace, since a factorization that began
/// within the limit is never cut short.
const PATIENCE: u32 = 2;
const GRACE: Duration = Duration::from_secs(3);

/// The problem that this process is to run, if it is a child.
pub(super) fn assigned_case() -> Result<Option<Case>> {
    let case = env::var(CASE_VARIABLE).ok();
    Ok(case.map(|case| serde_json::from_str(&case)).transpose()?)
}

/// Tells the parent how things stand. It is CSV, which unlike JSON has NaN and infinities.
pub(super) fn send(record: &Record) -> Result<()> {
    let mut writer = csv::WriterBuilder::new()
        .has_headers(false)
        .from_writer(Vec::new());
    writer.serialize(record)?;
    let line = String::from_utf8(writer.into_inner()?)?;
    println!("{MARK}{}", line.trim_end().replace('\n', " "));
    Ok(())
}

fn receive(line: &str) -> Result<Record> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .from_reader(line.as_bytes());
    Ok(reader
        .deserialize()
        .next()
        .context("a child sent an empty record")??)
}

/// Runs every case, and hands over the records in the order of the cases.
pub(super) fn run_all(
    cases: &[Case],
    arguments: &Arguments,
    mut take: impl FnMut(&Case, Record) -> Result<()>,
) -> Result<()> {
    let patience = (arguments.solver.time_limit.saturating_mul(PATIENCE)).saturating_add(GRACE);
    let next = AtomicUsize::new(0);
    thread::scope(|scope| {
        let (sender, receiver) = mpsc::channel();
        for _ in 0..arguments.jobs.get().min(cases.len()) {
            let sender = sender.clone();
            let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            scope.spawn(move || {
                (numbers.take_while(|&number| number < cases.len())).all(|number| {
                    sender
                        .send((number, run_one(&cases[number], patience)))
                        .is_ok()
                })
            });
        }
        drop(sender);
        let mut early: BTreeMap<usize, Record> = BTreeMap::new();
        let mut taken = 0;
        for (number, record) in receiver {
            early.insert(number, record?);
            while let Some(record) = early.remove(&taken) {
                take(&cases[taken], record)?;
                taken += 1;
            }
        }
        Ok(())
    })
}

fn run_one(case: &Case, patience: Duration) -> Result<Record> {
    let mut child = Command::new(env::current_exe()?)
        .args(env::args_os().skip(1))
        .env(CASE_VARIABLE, serde_json::to_string(case)?)
        .stdout(Stdio::piped())
        .spawn()?;
    let output = BufReader::new(child.stdout.take().context("the child has no output")?);
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        for line in output.lines().map_while(Result::ok) {
            match line.strip_prefix(MARK) {
                Some(record) => drop(sender.send(receive(record))),
                None => println!("{line}"),
            }
        }
    });
    let mut record = Record::default();
    let has_overrun = loop {
        match receiver.recv_timeout(patience) {
            Ok(newer) => record = newer?,
            Err(error) => break error == RecvTimeoutError::Timeout,
        }
    };
    if has_overrun {
        child.kill()?;
    }
    let status = child.wait()?;
    if !status.success() {
        let is_judged = record.verdict != Verdict::Crashed;
        record.note = match (has_overrun, is_judged) {
            (true, true) => "the restart overran".to_owned(),
            (false, true) => format!("the restart ended with {status}"),
            (true, false) => format!("ended after {patience:?}"),
            (false, false) => status.to_string(),
        };
        if has_overrun && !is_judged {
            record.verdict = Verdict::Overran;
        }
    }
    Ok(record)
}
