//! Five methods beside their papers' tables. Bounds on counts show a slowdown without a clock.

use boundopt_bench::collections::{Record, small};
use boundopt_bench::timing::geometric_mean;

use crate::command::rows;

fn is_converged(row: &Record) -> bool {
    row.text("status") == "converged"
}

fn total<'a>(rows: impl IntoIterator<Item = &'a Record>, column: &str) -> f64 {
    rows.into_iter().map(|row| row.get::<f64>(column)).sum()
}

fn solved(rows: &[Record], curvature: &str) -> usize {
    let has_it = |row: &&Record| row.text("curvature") == curvature;
    rows.iter()
        .filter(has_it)
        .filter(|row| is_converged(row))
        .count()
}

#[test]
fn the_box_trust_region_reproduces_its_papers_counts() {
    let all = rows("small --csv");
    assert_eq!(all.len(), 250);
    // Without restarts the last bit of the objective moves DEGENSING U from 100 to over 600.
    let (degenerate, others): (Vec<_>, Vec<_>) = (all[..50].iter())
        .partition(|row| (row.text("name"), row.text("variant")) == ("DEGENSING", "U"));
    assert_eq!(degenerate.len(), 1);
    assert!(
        degenerate[0].get::<f64>("gap").abs() < 1e-6,
        "{degenerate:?}"
    );
    for row in &others {
        assert!(
            is_converged(row) && row.get::<f64>("gap").abs() < 1e-7,
            "{row:?}"
        );
    }
    let ratio = total(others.clone(), "iterations") / total(others, "paper_iterations");
    assert!((0.8..=1.2).contains(&ratio), "{ratio}");
    assert!(solved(&all, "sr1") >= 48 && solved(&all, "bfgs") >= 47);

    let ranks = rows("small --csv --summary");
    let rank = |row: usize| ranks[row].get::<f64>("rank");
    assert!(rank(0) < rank(4) && (1..4).all(|other| rank(4) < rank(other)));
}

#[test]
fn restarts_mend_the_degenerate_runs() {
    let all = rows("small --csv --cg-restarts true");
    assert_eq!(solved(&all, "exact"), 50);
    assert!(solved(&all, "sr1") >= 48 && solved(&all, "bfgs") >= 48);
    let degenerate: Vec<_> = (all.iter())
        .filter(|row| (row.text("name"), row.text("variant")) == ("DEGENSING", "U"))
        .collect();
    for (kind, paper) in [(0, 20.0), (1, 104.0), (4, 85.0)] {
        assert!(
            total([degenerate[kind]], "iterations") <= 1.5 * paper,
            "{degenerate:?}"
        );
    }
}

#[test]
fn each_method_solves_all_50_small_runs() {
    for (options, most) in [
        ("lbfgsb", 8000.0),
        ("sqp", 8000.0),
        ("slqp", 1000.0),
        ("box-trust-region --published-rules false", 1100.0),
        ("reflective", 1200.0),
        (
            "reflective --preconditioner cholesky --published-rules true",
            1200.0,
        ),
        (
            "reflective --preconditioner diagonal --published-rules true",
            1200.0,
        ),
    ] {
        let all = rows(&format!("small --csv --method {options}"));
        assert_eq!(all.len(), 50);
        for (row, case) in all.iter().zip(small::cases()) {
            let is_unique = case.reference.text("unique_or_notes").starts_with("unique");
            assert!(is_converged(row), "{options}: {row:?}");
            assert!(
                !is_unique || row.get::<f64>("gap").abs() < 1e-9,
                "{options}: {row:?}"
            );
        }
        // At DEGENSING's singular, degenerate minimum the last steps depend on rounding.
        let regular = all.iter().filter(|row| row.text("name") != "DEGENSING");
        assert!(total(regular, "iterations") <= most, "{options}");
    }
}

#[test]
fn the_secant_methods_take_fewer_evaluations_than_published() {
    let names = "clnlbeam cvxbqp1 explin harkerp2 ncvxbqp1 obstclbm pentdi qudlin reading1 sineali";
    for method in ["lbfgsb", "sqp"] {
        let all = rows(&format!(
            "large --csv --published --tolerance 1e-6 --method {method} {names}"
        ));
        assert!(all.iter().all(is_converged), "{all:?}");
        let ratio = |row| total([row], "evaluations") / total([row], "paper_evaluations");
        assert!(geometric_mean(all.iter().map(ratio)) < 1.0, "{all:?}");
    }
}

#[test]
fn each_proposal_for_slqp_saves_work() {
    let all = rows("slqp --csv --summary --time-limit 60 obstclbm");
    assert!(all.iter().all(|row| row.text("solved") == "1"));
    let fraction = |variant: usize, column: &str| all[variant].get::<f64>(column);
    assert!(fraction(1, "cg_iterations") < 0.5, "{all:?}");
    for variant in 2..5 {
        assert!(
            fraction(variant, "iterations") < fraction(1, "iterations"),
            "{all:?}"
        );
    }
}

#[test]
fn the_reflective_count_barely_grows_and_reflection_helps() {
    for row in rows("reflective sizes --csv gensing broyden1b") {
        assert!(
            row.get::<f64>("10000") <= 1.2 * row.get::<f64>("100"),
            "{row:?}"
        );
    }
    let reflection = &rows("reflective reflection --csv gensing")[0];
    assert!(reflection.get::<f64>("with") < 200.0 && reflection.get::<f64>("ratio") > 1.0);
    let starts = &rows("reflective starts --csv --inexact genrose")[0];
    assert!(starts.get::<f64>("ratio") < 43.0 / 11.0, "{starts:?}");
}
