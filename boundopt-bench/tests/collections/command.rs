use std::process::{Command, Output};

use boundopt_bench::collections::Record;

const COLUMNS: &str =
    "name,n,method,status,objective,optimality,iterations,evaluations,cg_iterations,seconds";

pub(crate) fn run(arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_boundopt-bench"));
    command.args(arguments.split(' ')).output().unwrap()
}

/// The rows that a command prints as CSV.
pub(crate) fn rows(arguments: &str) -> Vec<Record> {
    let output = run(arguments);
    assert!(output.status.success(), "{output:?}");
    Record::parse(&String::from_utf8(output.stdout).unwrap())
}

#[test]
fn large_prints_a_header_and_a_row_a_problem() {
    let output = run("large --method tron --csv --small torsion1 bqpgauss pentdi");
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(text.starts_with(COLUMNS), "{text}");
    assert!(String::from_utf8_lossy(&output.stderr).contains("bqpgauss is skipped"));
    let rows = Record::parse(&text);
    assert_eq!(rows.len(), 2);
    assert_eq!(rows[1].text("name"), "pentdi");
    assert_eq!(rows[1].text("status"), "converged");
    assert!((rows[1].get::<f64>("objective") + 0.75).abs() < 1e-9);
}

#[test]
fn another_scale_or_start_gives_the_same_minimum() {
    for option in [
        "--scale 1e8",
        "--scale 1e-8",
        "--start upper",
        "--start random",
    ] {
        for row in rows(&format!("large --csv --small {option} minsurfo harkerp2")) {
            assert!(row.get::<f64>("gap").abs() < 1e-7, "{option}: {row:?}");
        }
    }
}

#[test]
fn the_time_limit_ends_a_run() {
    let rows = rows("large --method tron --csv --time-limit 1e-6 torsion1");
    assert_eq!(rows[0].text("status"), "time-limit");
}

#[test]
fn small_names_the_variant_and_the_curvature() {
    let rows = rows("small --method tron --csv hosc45");
    let labels: Vec<_> = (rows.iter())
        .map(|row| (row.text("variant"), row.text("curvature")))
        .collect();
    assert_eq!(labels, [("U", "exact"), ("C", "exact")]);
}

#[test]
fn a_bad_argument_is_named() {
    for (arguments, cause) in [
        ("large --csv torsion9", "`torsion9` is not one of"),
        ("large --csv --method newton", "tron"),
        ("large --csv --data no-such-folder", "bqpgauss-vectors.csv"),
        ("large --csv --time-limit 0", "above 0"),
    ] {
        let output = run(arguments);
        assert!(
            !output.status.success() && output.stdout.is_empty(),
            "{output:?}"
        );
        assert!(
            String::from_utf8_lossy(&output.stderr).contains(cause),
            "{output:?}"
        );
    }
}
