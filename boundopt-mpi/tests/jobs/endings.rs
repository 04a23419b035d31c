//! Whatever goes wrong ends every rank, with words that name the cause.

use std::time::Duration;

use boundopt::prelude::*;
use boundopt::{FnProblem, Status};
use boundopt_mpi::{Error, Job};

use crate::launch::launch;
use crate::models::logistic;

/// A long valley, whose every evaluation first calls `event` with its number.
fn valley(mut event: impl FnMut(usize)) -> impl Problem {
    let mut calls: usize = 0;
    FnProblem::new(&[-1.2, 1.0], move |x, gradient| {
        calls += 1;
        event(calls);
        gradient[1] = 2e4 * (x[1] - x[0] * x[0]);
        gradient[0] = 2.0 * (x[0] - 1.0) - 2.0 * x[0] * gradient[1];
        1e4 * (x[1] - x[0] * x[0]).powi(2) + (x[0] - 1.0).powi(2)
    })
}

/// The valley's value at its start.
const START: f64 = 1940.84;

fn solve(job: &Job, problem: impl Problem) -> Result<(), Error> {
    job.minimize(problem, &Settings::default()).map(drop)
}

/// Solves the valley, with `event` at the tenth evaluation on rank 1.
fn solve_with_event(job: &Job, event: fn()) -> Result<(), Error> {
    solve(
        job,
        valley(|calls| {
            if job.rank() == 1 && calls == 10 {
                event()
            }
        }),
    )
}

#[test]
fn a_time_limit() {
    let rank = |job: Job| {
        let slow = valley(|_| std::thread::sleep(Duration::from_millis(20)));
        let settings = Settings::default().time_limit(Duration::from_millis(500));
        let error = job.minimize(slow, &settings).unwrap_err();
        if job.rank() == 0 {
            let best = error.best_point().unwrap();
            assert!(best.status == Status::TimeLimit && best.objective < 3.0 * START);
        }
        Err(error)
    };
    launch(3, rank).assert_errors(0..3, &["time limit"]);
}

#[test]
fn fewer_items_than_ranks() {
    launch(4, |job| job.share(3).map(drop)).assert_errors(0..4, &["rank 3 has no data", "3 items"]);
}

problem! {
    struct Mean(samples: &[f64], n: usize, limit: f64);
    var mean[n] in ..=limit;
    minimize sum(samples, |sample| sum(0..n, |j| (mean[j] - sample).powi(2)));
}

#[test]
fn a_model_of_no_data() {
    let rank = |job: Job| {
        solve(
            &job,
            Mean::new(&[1.0, 2.0][job.rank()..], 1, 9.0)?.problem(),
        )
    };
    launch(3, rank).assert_errors(0..3, &["rank 2 has no data"]);
}

#[test]
fn another_number_of_variables() {
    let rank = |job: Job| solve(&job, Mean::new(&[1.0], 2 + job.rank() / 2, 9.0)?.problem());
    launch(3, rank).assert_errors(0..3, &["rank 2 disagrees", "has 3", "has 2"]);
}

#[test]
fn other_bounds() {
    let rank = |job: Job| {
        solve(
            &job,
            Mean::new(&[1.0], 2, 9.0 + job.rank() as f64)?.problem(),
        )
    };
    launch(3, rank).assert_errors(0..3, &["rank 1 disagrees", "upper bound on mean[0] is 10"]);
}

problem! {
    struct Capped;
    var a;
    minimize a * a;
    constraint cap: a >= 1.0;
}

#[test]
fn constraints_are_not_dropped() {
    launch(2, |job| solve(&job, Capped::new()?.problem()))
        .assert_errors(0..2, &["general constraints", "Composite"]);
}

#[test]
fn bad_settings() {
    let rank = |job: Job| {
        job.minimize(valley(|_| ()), &Settings::default().tolerance(-1.0))
            .map(drop)
    };
    launch(2, rank).assert_errors(0..2, &["`tolerance`"]);
}

#[test]
fn data_that_is_not_finite() {
    let rank = |job: Job| {
        solve(
            &job,
            FnProblem::new(&[1.0], |x, _| (x[0] - job.rank() as f64).ln()),
        )
    };
    launch(2, rank).assert_errors(0..2, &["not finite at the start", "on rank 1"]);
}

#[test]
fn an_error_in_building() {
    let rank = |job: Job| {
        job.agree(Mean::new(&[1.0], 1, [9.0, f64::NAN, 9.0][job.rank()]))
            .map(drop)
    };
    launch(3, rank).assert_errors(0..3, &["rank 1 failed", "NaN"]);
}

#[test]
fn a_rank_that_returns_early() {
    let rank = |job: Job| {
        solve(
            &job,
            Mean::new(&[1.0], 1, [9.0, f64::NAN, 9.0][job.rank()])?.problem(),
        )
    };
    let ending = launch(3, rank);
    ending.assert_errors([0, 2], &["rank 1 failed", "left the job"]);
    ending.assert_errors([1], &["NaN"]);
}

#[test]
fn a_panic_in_an_evaluation_keeps_the_best_point_and_the_job() {
    let rank = |job: Job| {
        let error = solve_with_event(&job, || panic!("the disk is gone")).unwrap_err();
        if job.rank() == 0 {
            let best = error.best_point().unwrap();
            assert!(best.status == Status::Interrupted && best.objective < START);
        }
        solve(&job, logistic(3, job.share(30)?, 30)?)?;
        Err(error)
    };
    launch(3, rank).assert_errors(0..3, &["rank 1 failed", "the disk is gone"]);
}

#[test]
fn a_panic_elsewhere() {
    let rank = |job: Job| {
        assert!(job.rank() != 1, "no such file");
        solve(&job, valley(|_| ()))
    };
    launch(3, rank).assert_aborted(&["no such file", "rank 1 panicked"]);
}

#[test]
fn a_panic_of_the_leader() {
    let rank = |job: Job| job.lead(valley(|_| ()), |sum| Ok(sum.value(&[]))).map(drop);
    launch(2, rank).assert_aborted(&["wrong length", "rank 0 panicked"]);
}

#[test]
fn a_rank_that_is_killed() {
    launch(3, |job| solve_with_event(&job, || std::process::abort()))
        .assert_aborted(&["rank 1", "signal 6"]);
}

fn sleep_for_good() {
    std::thread::sleep(Duration::from_secs(3600));
}

#[test]
fn an_evaluation_that_never_ends() {
    let rank = |mut job: Job| {
        job.set_patience(Duration::from_secs(1));
        solve_with_event(&job, sleep_for_good)
    };
    launch(3, rank).assert_aborted(&["rank 1 has been in one evaluation"]);
}

#[test]
fn a_rank_that_never_comes() {
    let rank = |mut job: Job| {
        job.set_patience(Duration::from_millis(100));
        if job.rank() == 1 {
            sleep_for_good();
        }
        solve(&job, valley(|_| ()))
    };
    launch(2, rank).assert_aborted(&["rank 0 has waited for another rank"]);
}
