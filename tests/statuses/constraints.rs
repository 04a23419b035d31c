//! With general constraints.

use boundopt::prelude::*;

use crate::{ends_as, is_near, run, solves};

problem! {
    struct Disc(s: f64);
    var u;
    var v;
    minimize u / s + 2.0 * v;
    constraint disc: (u / s).powi(2) + v * v <= 5.0;
}

#[test]
fn a_variable_in_any_unit() {
    for exponent in -15..=15 {
        let s = 10_f64.powi(exponent);
        println!("s = {s:e}");
        solves(
            || Disc::new(s).unwrap().problem(),
            |it| is_near(it.objective, -5.0, 1e-7) && it.violation < 1e-7,
        );
    }
}

problem! {
    /// Acetic acid in water.
    struct Acid;
    var h in 0.0.., start = 1.0;
    var o in 0.0.., start = 1.0;
    var b in 0.0.., start = 1.0;
    minimize 0.0;
    constraint water: h * o == 1e-14;
    constraint charge: h == o + b;
    constraint acid: h * b == 1.8e-5 * (0.1 - b);
}

#[test]
fn a_concentration_far_below_its_start() {
    solves(
        || Acid::new().unwrap().problem(),
        |it| is_near(it.x[1], 7.5037e-12, 5e-17),
    );
}

problem! {
    struct Order(t: f64);
    var a, start = t;
    var b, start = t;
    minimize (a - t).powi(2) + (b - t).powi(2);
    constraint after: a - b >= 0.01;
    constraint before: a - b <= 0.0;
}

#[test]
fn time_stamps_in_both_orders() {
    ends_as(|| Order::new(1.7e9).unwrap().problem(), Status::Infeasible);
    let solution = run(Order::new(1.7e9).unwrap().problem(), Method::Auto);
    assert!(is_near(solution.violation, 0.005, 1e-5), "{solution}");
    assert!(
        solution.diagnosis.contains("after by 5.0e-3") && solution.diagnosis.contains("before by"),
        "{solution}"
    );
}

problem! {
    struct Volume;
    var x[3] in 0.0..;
    minimize -x[0] * x[1] * x[2];
    constraint girth: x[0] + x[1] + x[2] <= 3.0;
}

#[test]
fn a_start_where_nothing_slopes_or_curves() {
    solves(
        || Volume::new().unwrap().problem(),
        |it| is_near(it.objective, -1.0, 1e-8),
    );
}

problem! {
    struct Snake;
    var x, start = 1.0;
    var y, start = 5.0;
    minimize x;
    constraint above: y - x.sin() >= 0.0;
    constraint below: x.sin() + 1e-4 * x - y >= 0.0;
}

#[test]
fn a_thin_winding_channel() {
    solves(
        || Snake::new().unwrap().problem(),
        |it| it.x[0].abs() < 1e-6 && it.x[1].abs() < 1e-6,
    );
}

problem! {
    /// The objective is −∞ at `x = 0`, which the constraint forbids, and has a kink at its minimum.
    struct Pole;
    var x in 0.0.., start = 3.0;
    var y, start = 1.0;
    minimize x.ln() + (y * y - 0.5).abs();
    constraint clear: x >= 0.5;
}

#[test]
fn minus_infinity_at_an_infeasible_trial_is_not_unbounded() {
    for method in crate::methods(&Pole::new().unwrap().problem()) {
        let solution = run(Pole::new().unwrap().problem(), method);
        assert_ne!(solution.status, Status::Unbounded, "{solution}");
    }
}

problem! {
    struct Ray;
    var x;
    var y;
    minimize -x - y;
    constraint level: x - 2.0 * y == 1.0;
}

#[test]
fn a_feasible_ray_is_unbounded() {
    ends_as(|| Ray::new().unwrap().problem(), Status::Unbounded);
}
