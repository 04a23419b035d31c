//! A second run after a small change.

use boundopt::prelude::*;

use super::{METHODS, assert_near};

problem! {
    /// Steers a pendulum to rest, with limits on the torque and the speed.
    struct Pendulum(n: usize, first: [f64; 2]);
    let h = 0.05;
    param state[k in 0..2] = first[k];
    var angle[n + 1]; var speed[n + 1] in -0.8..=0.8; var torque[n] in -1.5..=1.5;
    minimize sum(0..n, |i| 5 * angle[i + 1].powi(2) + 0.5 * speed[i + 1].powi(2) + 0.1 * torque[i].powi(2));
    constraint begins: angle[0] == state[0];
    constraint moving: speed[0] == state[1];
    constraint turns[i in 0..n]: angle[i + 1] == angle[i] + h * speed[i];
    constraint swings[i in 0..n]: speed[i + 1] == speed[i] + h * (sin(angle[i]) + torque[i]);
    constraint smooth[i in 0..n - 1]: torque[i + 1] - torque[i] in -0.6..=0.6;
}

problem! {
    /// A linear programme whose optimal vertex moves with the prices and the capacity.
    struct Purchase(n: usize, tilt: f64);
    param tilt = tilt;
    var x[n] in 0.0..=1.0;
    maximize sum(0..n, |i| (2.0 + (i as f64).sin() + tilt * (3.0 * i as f64).cos()) * x[i]);
    constraint room[k in 0..5]: sum(0..n, |i| (1.5 + ((k + 2) as f64 * i as f64).sin()) * x[i]) <= 50 * tilt;
}

#[test]
fn a_change_of_one_percent_costs_at_most_half_the_iterations() {
    let mut solver = Pendulum::new(60, [1.0, 0.2])
        .unwrap()
        .solver(&Settings::default())
        .unwrap();
    solver.run().unwrap();
    for step in 1..=20 {
        let state = [0.99f64.powi(step), 0.2 * 1.01f64.powi(step)];
        solver.params_mut().state.copy_from_slice(&state);
        let warm = solver.run().unwrap();
        let cold = Pendulum::new(60, state).unwrap().solve().unwrap();
        assert!(
            warm.is_converged() && 2 * warm.stats.iterations <= cold.stats.iterations,
            "{warm}{cold}"
        );
        assert_near(&warm.x, &cold.x, 1e-7);
    }
    assert_eq!(solver.run().unwrap().stats.iterations, 0);
}

#[test]
fn a_closed_loop_follows_the_cold_answers() {
    for method in METHODS {
        let settings = Settings::default().method(method);
        let mut state = [1.0, 0.0];
        let mut solver = Pendulum::new(30, state).unwrap().solver(&settings).unwrap();
        let mut totals = [0; 2];
        for _ in 0..25 {
            solver.params_mut().state.copy_from_slice(&state);
            let warm = solver.run().unwrap();
            let cold = Pendulum::new(30, state)
                .unwrap()
                .solve_with(&settings)
                .unwrap();
            assert!(warm.is_converged(), "{method}: {warm}");
            assert_near(&warm.x, &cold.x, 1e-5);
            totals = [
                totals[0] + warm.stats.iterations,
                totals[1] + cold.stats.iterations,
            ];
            state = [warm.vars.angle[1], 0.99 * warm.vars.speed[1]];
        }
        assert!(totals[0] < totals[1], "{method}: {totals:?}");
        assert!(
            method != Method::Auto || 2 * totals[0] <= totals[1],
            "{totals:?}"
        );
    }
}

#[test]
fn a_vertex_that_moves_is_found_again() {
    let mut solver = Purchase::new(100, 1.0)
        .unwrap()
        .solver(&Settings::default())
        .unwrap();
    solver.run().unwrap();
    let mut totals = [0; 2];
    for step in 1..=20 {
        let tilt = 1.01f64.powi(step);
        solver.params_mut().tilt = tilt;
        let warm = solver.run().unwrap();
        let cold = Purchase::new(100, tilt).unwrap().solve().unwrap();
        assert_near(&warm.x, &cold.x, 1e-8);
        totals = [
            totals[0] + warm.stats.iterations,
            totals[1] + cold.stats.iterations,
        ];
    }
    assert!(2 * totals[0] <= totals[1], "{totals:?}");
}
