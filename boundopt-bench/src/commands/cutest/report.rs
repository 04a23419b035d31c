//! The rows, the totals beside the reference, and what has changed since an earlier run.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Write as _;
use std::path::Path;

use anyhow::Result;

use super::reference::{Case, read_csv};
use super::verdict::{Record, Verdict};
use crate::table::{Row, list};

/// Leaves room for long sums in another order.
const SAME_START: f64 = 1e-9;

/// With such duals, constraints whose gradients are dependent to rounding can cancel any slope.
const HUGE_DUAL: f64 = 1e12;

/// A run is slow if it takes more iterations than this, and that many times Ipopt's.
const MANY_ITERATIONS: usize = 100;
const TIMES_IPOPT: usize = 5;

/// Iterations have changed if they differ by this factor, and by this many.
const CHANGE_FACTOR: usize = 2;
const CHANGE_COUNT: usize = 20;

pub(super) fn row(case: &Case, record: &Record, is_check: bool) -> Row {
    let number = |value: Option<f64>| value.unwrap_or(f64::NAN);
    let row = Row::default()
        .text("name", &case.name)
        .text("kind", &case.reference.kind)
        .count("n", record.variables)
        .count("m", record.constraints)
        .text("verdict", record.verdict);
    let row = if is_check {
        row.small("start_error", number(record.start_error))
            .small("derivative_error", number(record.residual))
    } else {
        row.text("status", &record.status)
            .precise("objective", number(record.objective))
            .precise("f_best", number(case.reference.f_best))
            .small("violation", number(record.violation))
            .small("residual", number(record.residual))
            .small("restart_gain", number(record.gain))
            .small("largest_dual", number(record.largest_dual))
            .count("iterations", record.iterations)
            .count("evaluations", record.evaluations)
            .seconds("seconds", number(record.seconds))
            .text("methods", &record.methods)
            .text("released", &case.reference.released)
            .text("ipopt", &case.reference.ipopt)
    };
    row.text("note", &record.note)
}

/// The paragraphs below the table.
pub(super) fn notes(cases: &[Case], records: &[Record], is_check: bool) -> Vec<String> {
    let those = |title: &str, holds: &dyn Fn(&Case, &Record) -> bool| {
        let chosen = (cases.iter().zip(records)).filter(|(case, record)| holds(case, record));
        let names: Vec<String> = chosen.map(|(case, _)| case.name.clone()).collect();
        format!("{title} ({}): {}", names.len(), list(&names))
    };
    let mut notes = vec![totals(cases, records, is_check)];
    let mut verdicts: Vec<Verdict> = records.iter().map(|record| record.verdict).collect();
    verdicts.sort_unstable();
    verdicts.dedup();
    verdicts.retain(|&it| it > Verdict::OtherLocalMin && it != Verdict::DerivativesAgree);
    for verdict in verdicts {
        notes.push(those(&verdict.to_string(), &|_, record| {
            record.verdict == verdict
        }));
    }
    notes.push(those(
        "the start differs from the reference",
        &|_, record| record.start_error.is_some_and(|error| error > SAME_START),
    ));
    if !is_check {
        notes.push(those(
            "no minimum, where the release has one",
            &|case, record| {
                Verdict::is_minimum(&case.reference.released)
                    && record.verdict > Verdict::OtherLocalMin
            },
        ));
        let title =
            format!("a minimum with a dual over {HUGE_DUAL:e}, which residuals cannot confirm");
        notes.push(those(&title, &|_, record| {
            record.verdict <= Verdict::OtherLocalMin && record.largest_dual > Some(HUGE_DUAL)
        }));
        let title = format!("over {MANY_ITERATIONS} iterations and {TIMES_IPOPT} times Ipopt's");
        notes.push(those(&title, &|Case { reference, .. }, record| {
            let limit = reference
                .ipopt_iterations
                .map(|its| MANY_ITERATIONS.max(TIMES_IPOPT * its));
            Verdict::is_minimum(&reference.ipopt) && limit.is_some_and(|it| record.iterations > it)
        }));
    }
    notes
}

/// How often each verdict occurs, here and in the reference's runs of the same problems.
fn totals(cases: &[Case], records: &[Record], is_check: bool) -> String {
    const RUNS: [&str; 4] = ["this run", "released", "ipopt", "lbfgsb"];
    let runs = if is_check { 1 } else { RUNS.len() };
    let mut counts: BTreeMap<String, [usize; RUNS.len()]> = BTreeMap::new();
    for (Case { reference, .. }, record) in cases.iter().zip(records) {
        let ours = record.verdict.to_string();
        let verdicts = [
            &ours,
            &reference.released,
            &reference.ipopt,
            &reference.lbfgsb,
        ];
        for (run, verdict) in verdicts.into_iter().enumerate().take(runs) {
            if !verdict.is_empty() {
                counts.entry(verdict.clone()).or_default()[run] += 1;
            }
            if Verdict::is_minimum(verdict) {
                counts.entry("at a minimum".to_owned()).or_default()[run] += 1;
            }
        }
    }
    let line = |title: &str, cells: [String; RUNS.len()]| {
        (cells[..runs].iter()).fold(format!("{title:<26}"), |line, cell| {
            format!("{line}{cell:>10}")
        })
    };
    let mut text = line(&format!("of {}", cases.len()), RUNS.map(str::to_owned));
    for (verdict, counts) in counts {
        let _ = write!(
            text,
            "\n{}",
            line(&verdict, counts.map(|count| count.to_string()))
        );
    }
    text
}

/// A row of an earlier run's CSV.
#[derive(serde::Deserialize)]
pub(super) struct Earlier {
    name: String,
    verdict: String,
    iterations: usize,
}

pub(super) fn read_earlier(path: &Path) -> Result<HashMap<String, Earlier>> {
    let rows: Vec<Earlier> = read_csv(path)?;
    Ok((rows.into_iter().map(|row| (row.name.clone(), row))).collect())
}

/// The verdicts and the iteration counts that have changed, among the problems of both runs.
pub(super) fn changes(
    cases: &[Case],
    records: &[Record],
    earlier: &HashMap<String, Earlier>,
) -> String {
    let mut lines = String::new();
    let mut gained = 0;
    let mut lost = 0;
    let mut log_ratios: Vec<f64> = Vec::new();
    for (case, now) in cases.iter().zip(records) {
        let Some(then) = earlier.get(&case.name) else {
            continue;
        };
        let verdict = now.verdict.to_string();
        match [&then.verdict, &verdict].map(|words| Verdict::is_minimum(words)) {
            [false, true] => gained += 1,
            [true, false] => lost += 1,
            [true, true] => {
                log_ratios.push(((now.iterations + 1) as f64 / (then.iterations + 1) as f64).ln());
            }
            [false, false] => {}
        }
        let fewer = now.iterations.min(then.iterations);
        let more = now.iterations.max(then.iterations);
        if verdict != then.verdict || more >= (CHANGE_FACTOR * fewer).max(fewer + CHANGE_COUNT) {
            let _ = write!(
                lines,
                "\n{}: {} in {} iterations, now {verdict} in {}",
                case.name, then.verdict, then.iterations, now.iterations
            );
        }
    }
    let ratio = (log_ratios.iter().sum::<f64>() / log_ratios.len().max(1) as f64).exp();
    format!(
        "Against the earlier run: {gained} minima gained and {lost} lost. On the {} that both reach, \
         {ratio:.3} times the iterations, in the geometric mean.{lines}",
        log_ratios.len()
    )
}
