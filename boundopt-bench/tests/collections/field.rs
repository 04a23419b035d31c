//! The races to a field model's best known objective, as far as they need no peer.

use std::path::Path;

use boundopt::Problem;
use boundopt_bench::peers::referee::{Referee, Target};
use boundopt_bench::peers::{Ending, Goal, PEERS, Shape};
use boundopt_field::Instance;

use crate::command::{rows, run};

fn build(name: &str) -> impl Problem {
    (Instance::named(name).unwrap().build)().unwrap()
}

#[test]
fn a_low_objective_passes_at_a_feasible_point_alone() {
    // With no force the objective is 0, but the start does not obey the dynamics.
    let mut cartpole = build("cartpole");
    let mut referee = Referee::start(
        Target::new(&mut cartpole, 0.0, None),
        Goal::Objective(60.0),
        1e9,
    );
    let start = cartpole.start().to_vec();
    assert!(!referee.is_finished(&mut cartpole, &start));
    assert_eq!(referee.trial().objective, 0.0);

    let mut garch = build("garch");
    let start = garch.start().to_vec();
    let at_start = garch.value(&start);
    let target = Target::new(&mut garch, 0.0, None);
    for (goal, ending) in [(at_start, Ending::Passed), (at_start - 1.0, Ending::GaveUp)] {
        let mut referee = Referee::start(target, Goal::Objective(goal), 1e9);
        referee.is_finished(&mut garch, &start);
        assert_eq!(referee.trial().ending, ending);
    }
}

#[test]
fn a_peers_own_model_must_have_the_same_objective() {
    let mut garch = build("garch");
    let start = garch.start().to_vec();
    let at_start = garch.value(&start);
    let mut referee = Referee::start(
        Target::new(&mut garch, 0.0, None),
        Goal::Objective(0.0),
        1e9,
    );
    assert!(referee.begin(at_start).is_ok());
    assert!(referee.begin(at_start * (1.0 + 1e-7)).is_err());
    assert!(referee.begin(f64::NAN).is_err());
}

#[test]
fn constraints_go_to_ipopt_and_residuals_to_ceres() {
    let families = |name: &str| {
        let shape = Shape::of(name, &mut build(name)).unwrap();
        let suited = PEERS.iter().filter(|peer| peer.suits(&shape));
        suited.map(|peer| peer.family).collect::<Vec<_>>()
    };
    assert_eq!(families("cartpole"), ["Ipopt", "Ipopt"]);
    assert!(families("shooting").contains(&"Ceres"));
    assert!(!families("garch").contains(&"Ceres"));
}

#[test]
fn saved_times_stand_in_for_the_peers() {
    let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join("field-peers.csv");
    std::fs::write(
        &file,
        "name,fastest_peer,seconds\ngarch,ipopt,2\nlj,none,inf\n",
    )
    .unwrap();
    let command = format!(
        "field-peers --csv --time-limit 60 --load {}",
        file.display()
    );
    let row = &rows(&format!("{command} garch"))[0];
    assert_eq!(row.text("fastest_peer"), "ipopt");
    let peer_ms = row.get::<f64>("speedup") * row.get::<f64>("boundopt_ms");
    assert!((peer_ms - 2000.0).abs() < 0.1, "{row:?}");
    assert!(row.get::<f64>("gap").abs() < 1e-6, "{row:?}");

    let output = run(&format!("{command} shooting"));
    assert!(String::from_utf8_lossy(&output.stderr).contains("lack `shooting`"));
}

#[test]
fn auto_is_set_beside_another_method() {
    let rows = rows("field-methods --csv --all --time-limit 60 --only tron+gauss-newton garch");
    let solvers: Vec<&str> = rows.iter().map(|row| row.text("solver")).collect();
    assert_eq!(solvers, ["boundopt", "tron+gauss-newton"]);
    assert_eq!(rows[0].text("status"), "passed");
}
