//! The verdicts of the `cutest` command, on small files whose answers are known.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const HS71: &str = include_str!("../../boundopt-nl/tests/files/hs71.nl");

/// Minimizes an expression in one free variable, which starts at 0.9.
fn unconstrained(expression: &str) -> String {
    let header = "g3 1 1 0\n1 0 1 0 0\n0 1\n0 0\n0 1 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n";
    format!(
        "{header}O0 0\n{}\nx1\n0 0.9\nb\n3\n",
        expression.replace(' ', "\n")
    )
}

fn folder(test: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join("cutest")
        .join(test);
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(folder.join("nl")).unwrap();
    let files = [
        ("broken", HS71[..HS71.len() / 2].to_owned()),
        // 1e-9 (x - 5)², whose slope at the start is below an ordinary tolerance.
        ("faint", unconstrained("o2 n1e-9 o5 o1 v0 n5 n2")),
        ("hs71", HS71.to_owned()),
        // No point of the box is that far from the origin.
        ("impossible", HS71.replace("4 40", "4 400")),
        // (x² - 1)² + 0.3 x, whose minimum near -1 is the lower one.
        ("wells", unconstrained("o0 o5 o1 o5 v0 n2 n1 n2 o2 n0.3 v0")),
    ];
    for (name, text) in files {
        fs::write(folder.join(format!("nl/{name}.nl")), text).unwrap();
    }
    let reference = "name,kind,f_start,gradient_start,f_best,released\n\
        hs71,constrained,16,12,17.0140173,solved\n\
        wells,unconstrained,0.3061,99,-0.3054,other local min\n";
    fs::write(folder.join("reference.csv"), reference).unwrap();
    folder
}

/// The CSV, and the notes.
fn run(folder: &Path, arguments: &str) -> (String, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_boundopt-bench"))
        .current_dir(folder)
        .args(["cutest", ".", "--csv"])
        .args(arguments.split_whitespace())
        .output()
        .unwrap();
    let notes = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{notes}");
    (String::from_utf8(output.stdout).unwrap(), notes)
}

fn verdicts(csv: &str) -> Vec<&str> {
    (csv.lines()
        .skip(1)
        .map(|row| row.split(',').nth(4).unwrap()))
    .collect()
}

#[test]
fn each_answer_gets_its_verdict() {
    let folder = folder("verdicts");
    let (csv, notes) = run(&folder, "--jobs 2");
    assert_eq!(
        verdicts(&csv),
        [
            "failed",
            "solved",
            "solved",
            "infeasible",
            "other local min"
        ]
    );
    assert!(
        notes.contains("the start differs from the reference (1): wells"),
        "{notes}"
    );
    assert_eq!(
        verdicts(&run(&folder, "--kind constrained --check").0),
        ["derivatives agree"]
    );
}

#[test]
fn a_loose_tolerance_is_caught_and_shows_against_an_earlier_run() {
    let folder = folder("changes");
    fs::write(folder.join("earlier.csv"), run(&folder, "faint hs71").0).unwrap();
    let (csv, notes) = run(&folder, "faint --tolerance 1e-6 --against earlier.csv");
    assert_eq!(verdicts(&csv), ["false success"]);
    assert!(notes.contains("0 minima gained and 1 lost"), "{notes}");
    assert_eq!(
        verdicts(&run(&folder, "hs71 --tolerance 100 --max-iterations 0").0),
        ["false success"]
    );
}

#[cfg(unix)]
#[test]
fn a_problem_that_hangs_costs_one_row() {
    let folder = folder("hang");
    // Opening a pipe that nobody writes to never returns.
    let made = Command::new("mkfifo")
        .arg(folder.join("nl/blocked.nl"))
        .status();
    assert!(made.unwrap().success());
    let (csv, _) = run(&folder, "blocked,broken --time-limit 0.01");
    assert_eq!(verdicts(&csv), ["overran", "failed"]);
}
