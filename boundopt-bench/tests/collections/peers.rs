//! The parts of the comparison with other solvers that need none of them.

use boundopt::Problem;
use boundopt_bench::collections::large::{Data, build};
use boundopt_bench::judge::Measure;
use boundopt_bench::peers::profile::Profile;
use boundopt_bench::peers::referee::{Referee, Target};
use boundopt_bench::peers::{Ending, Goal};

use crate::command::{rows, run};

#[test]
fn the_referee_passes_the_minimum_and_nothing_else() {
    // The gradient at the start is (-215.6, -88), and the minimum is 0.25 at (0.5, 0.25).
    let mut problem = build("rosenbrock-active", 2, &Data::default()).unwrap();
    let target = Target::new(&mut problem, 1e-8, Some(0.25));
    assert!((target.tolerance - 215.6e-8).abs() < 1e-18);

    let mut referee = Referee::start(target, Goal::Reduction(1e-8), 1e9);
    let start = problem.start().to_vec();
    for x in [
        &start[..],
        &[0.5, 0.25 + 1e-7],
        &[0.5 + 1e-12, 0.25],
        &[f64::NAN, 0.25],
    ] {
        assert!(!referee.is_finished(&mut problem, x), "{x:?}");
    }
    assert_eq!(referee.trial().ending, Ending::GaveUp);
    assert!(referee.is_finished(&mut problem, &[0.5, 0.25]));
    assert_eq!(
        (referee.trial().ending, referee.trial().iterations),
        (Ending::Passed, 4)
    );

    let elsewhere = Target::new(&mut problem, 1e-8, Some(0.2));
    assert!(!elsewhere.is_met(&Measure::at(&mut problem, &[0.5, 0.25])));

    let mut hurried = Referee::start(target, Goal::Reduction(1e-8), 0.0);
    assert!(hurried.is_finished(&mut problem, &start));
    assert_eq!(hurried.trial().ending, Ending::OutOfTime);
}

#[test]
fn a_profile_holds_each_solvers_best_time_over_the_best_of_all() {
    let mut profile = Profile::default();
    profile.add([("a", 2.0), ("b", 8.0), ("b", 4.0)]);
    profile.add([("a", f64::INFINITY), ("b", 3.0)]);
    profile.add([("a", f64::INFINITY)]);
    assert_eq!(profile.ratios("a"), [1.0]);
    assert_eq!(profile.ratios("b"), [1.0, 2.0]);
    // A third of the way up at 1, and two thirds at 2, which is half way across.
    assert!(
        profile
            .svg(4.0)
            .contains("M60 365H60.0V250.0H320.0V135.0H580")
    );
}

#[test]
fn scaling_runs_without_a_peer() {
    let rows = rows("scaling --alone --csv --rounds 1 --sides 6,12 obstacle3d");
    assert_eq!(rows[1].text("n"), "1728");
    assert!(rows[1].get::<f64>("boundopt_s").is_finite(), "{rows:?}");
}

#[test]
fn a_missing_peer_points_to_the_script() {
    for command in ["peers", "field-peers", "scaling", "latency"] {
        let output = run(&format!("{command} --peers no-such-folder"));
        assert!(!output.status.success());
        assert!(
            String::from_utf8_lossy(&output.stderr).contains("install.sh"),
            "{output:?}"
        );
    }
}
