//! With bounds alone.

use boundopt::prelude::*;
use boundopt::toolkit::{Algorithm, Point, Run};
use boundopt::{Error, ProblemSolver};

use crate::{ends_as, is_near, makes_no_false_claim, run, solves};

/// A time stamp.
const T: f64 = 1.7e9;

problem! {
    struct Line(spacing: f64);
    var a, start = 1.0;
    var b, start = 1.0;
    minimize sum(0..5, |i| (a * (T + spacing * i as f64) + b - 10.0 - i as f64).powi(2));
}

#[test]
fn a_line_through_time_stamps() {
    solves(
        || Line::new(86400.0).unwrap().problem(),
        |it| it.objective < 1e-12,
    );
    makes_no_false_claim(
        || Line::new(1.0).unwrap().problem(),
        |it| it.objective < 1e-6,
    );
}

problem! {
    struct Diode;
    var s in 0.0..;
    var n in 0.5..=3.0, start = 1.0;
    minimize sum(0..5, |i| {
        let v = 0.7 + 0.05 * i as f64;
        (s * (v / (0.02585 * n)).exp_m1() - 4e-16 * (v / (0.02585 * 1.4)).exp_m1()).powi(2)
    });
}

#[test]
fn a_diode_whose_current_is_tiny() {
    solves(
        || Diode::new().unwrap().problem(),
        |it| is_near(it.x[1], 1.4, 1e-6),
    );
}

problem! {
    struct StiffPair;
    var x in 0.0..=1.0, start = 0.9;
    var y in 0.0..=1.0, start = 0.9;
    minimize x + 1e10 * (x + y - 1.0).powi(2);
}

problem! {
    struct StiffSum(n: usize);
    var x[n] in 0.0..=1.0;
    minimize sum(0..n, |i| i as f64 / n as f64 * x[i]) + 1e6 * (sum(0..n, |i| x[i]) - 4000.0).powi(2);
}

#[test]
fn a_stiff_penalty_hides_no_slope() {
    solves(
        || StiffPair::new().unwrap().problem(),
        |it| it.x[0] < 1e-8 && it.x[1] > 1.0 - 1e-8,
    );
}

#[test]
fn nor_does_one_on_a_long_sum() {
    // The cheapest 4,000 are taken: 0 + 1 + … + 3,999, over 10,000.
    for &method in Method::ALL {
        let most = if method == Method::Auto { 20_000 } else { 30 };
        let settings = Settings::default().method(method).max_iterations(most);
        let solution = StiffSum::new(10_000)
            .unwrap()
            .solver(&settings)
            .unwrap()
            .run()
            .unwrap();
        assert!(
            solution.is_converged() || method != Method::Auto,
            "{solution}"
        );
        assert!(
            !solution.is_converged() || is_near(solution.objective, 799.8, 1e-5),
            "{solution}"
        );
    }
}

problem! {
    struct Decay;
    var a, start = 1.0;
    var b, start = 1e-6;
    var c, start = 1.0;
    let y = [0.015, 0.028, 0.056, 0.115, 0.241];
    minimize sum(0..5, |i| (a * (-b * (20.0 + 10.0 * i as f64)).exp() + c - y[i]).powi(2));
}

#[test]
fn a_valley_without_end_is_no_minimum() {
    makes_no_false_claim(|| Decay::new().unwrap().problem(), |it| it.objective < 1e-5);
    let solution = run(Decay::new().unwrap().problem(), Method::Auto);
    let drifting = solution.diagnosis.split(';').next().unwrap();
    let names_both =
        drifting.starts_with("drifting") && drifting.contains("a = ") && drifting.contains("c = ");
    assert!(solution.is_converged() || names_both, "{solution}");
}

problem! {
    struct Powers;
    var a, start = 10.0;
    var b, start = 10.0;
    var c, start = 10.0;
    var d, start = 10.0;
    minimize a + (a + b) + (a + b + c).powi(4) + (a + b + c + d).powi(10);
}

/// `(x − y)² + x`, with a gradient alone.
struct Trough;

impl Problem for Trough {
    fn lower(&self) -> &[f64] {
        &[f64::NEG_INFINITY; 2]
    }
    fn upper(&self) -> &[f64] {
        &[f64::INFINITY; 2]
    }
    fn start(&self) -> &[f64] {
        &[1e6; 2]
    }
    fn value(&mut self, x: &[f64]) -> f64 {
        (x[0] - x[1]).powi(2) + x[0]
    }
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        gradient.copy_from_slice(&[2.0 * (x[0] - x[1]) + 1.0, -2.0 * (x[0] - x[1])]);
    }
}

#[test]
fn a_slope_that_rounding_stops_is_unbounded() {
    ends_as(|| Powers::new().unwrap().problem(), Status::Unbounded);
    ends_as(|| Trough, Status::Unbounded);
}

problem! {
    struct Molecules;
    var n in 0.0..;
    minimize (4.14e-21 * n - 101325.0).powi(2);
}

#[test]
fn a_far_minimum_is_not_unbounded() {
    solves(
        || Molecules::new().unwrap().problem(),
        |it| is_near(it.x[0] * 4.14e-21, 101325.0, 1e-3),
    );
}

problem! {
    struct Peak;
    var h, start = 0.8;
    var c, start = T + 0.5;
    var w, start = 1.5;
    minimize sum(0..41, |i| {
        let t = -5.0 + 0.25 * i as f64;
        (h * (-((T + t - c) / w).powi(2)).exp() - (-t * t).exp()).powi(2)
    });
}

#[test]
fn a_peak_at_a_time_stamp() {
    solves(
        || Peak::new().unwrap().problem(),
        |it| {
            is_near(it.x[0], 1.0, 1e-5)
                && is_near(it.x[1], T, 1e-5)
                && is_near(it.x[2].abs(), 1.0, 1e-5)
        },
    );
}

problem! {
    struct Ridge;
    var x, start = 2_f64.sqrt();
    var y in -1.0..=1.0;
    minimize (x * x - 2.0).powi(2) - y * y;
}

problem! {
    struct Saddle;
    var a in -1.0..=1.0;
    var b in -1.0..=1.0;
    minimize a * a - b * b;
}

problem! {
    struct Corner;
    var x[3] in 0.0..=1.0;
    minimize -x[0] * x[1] * x[2];
}

#[test]
fn no_method_ends_on_a_saddle() {
    let is_lowest = |it: &boundopt::Solution| is_near(it.objective, -1.0, 1e-8);
    solves(|| Ridge::new().unwrap().problem(), is_lowest);
    solves(|| Saddle::new().unwrap().problem(), is_lowest);
    solves(|| Corner::new().unwrap().problem(), is_lowest);
}

#[test]
fn nor_with_a_tolerance_if_its_curvature_is_exact() {
    for &method in Method::ALL
        .iter()
        .filter(|it| !matches!(it, Method::Lbfgsb | Method::Sqp))
    {
        let settings = Settings::default().method(method).tolerance(1e-8);
        let solution = Saddle::new().unwrap().solve_with(&settings).unwrap();
        assert!(is_near(solution.objective, -1.0, 1e-7), "{solution}");
    }
}

problem! {
    struct Rosenbrock(origin: f64);
    var x, start = origin - 1.2;
    var y, start = origin + 1.0;
    minimize 100.0 * (y - origin - (x - origin).powi(2)).powi(2) + (1.0 - (x - origin)).powi(2);
}

#[test]
fn rosenbrock_far_from_the_origin() {
    solves(
        || Rosenbrock::new(1e7).unwrap().problem(),
        |it| it.objective < 1e-10,
    );
}

problem! {
    struct Singular;
    var x, start = 3.0;
    var y, start = 1.0;
    minimize x.powi(4) + (10.0 * x / (x + 0.1) + 2.0 * y * y).powi(2);
}

#[test]
fn a_singular_minimum_takes_tens_of_iterations() {
    let solution = solves(
        || Singular::new().unwrap().problem(),
        |it| it.objective < 1e-15,
    );
    assert!(solution.stats.iterations < 100, "{solution}");
}

problem! {
    struct Faint;
    var x, start = 3.0;
    var y, start = 3.0;
    minimize (x - 1.0).powi(2) + 1e-9 * (y - 2.0).cosh();
}

#[test]
fn a_faint_term_is_minimized() {
    solves(
        || Faint::new().unwrap().problem(),
        |it| is_near(it.x[1], 2.0, 1e-6),
    );
}

problem! {
    struct Kink;
    var smooth;
    var sharp, start = 1.0;
    minimize (smooth - 1.0).powi(2) + (sharp * sharp - 0.5).abs();
}

#[test]
fn a_run_that_fails_names_what_is_unsettled() {
    let error = Kink::new().unwrap().solve().unwrap_err().to_string();
    assert!(
        error.contains("furthest from settled: sharp = 7.07"),
        "{error}"
    );
}

#[test]
fn a_method_that_moves_after_its_last_check_reports_no_other_point() {
    struct Wanderer;
    impl Algorithm for Wanderer {
        fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
            run.check(point);
            point.x.fill(1.0);
            run.evaluate(point);
            assert_eq!(run.check(point), Some(Status::Converged));
            point.x.fill(0.5);
            Ok(Status::Converged)
        }
    }
    for settings in [Settings::default(), Settings::default().tolerance(1e-8)] {
        let problem = Rosenbrock::new(0.0).unwrap().problem();
        let solution = ProblemSolver::with_algorithm(problem, &settings, Wanderer)
            .unwrap()
            .run()
            .unwrap();
        assert_eq!(
            (solution.status, solution.x),
            (Status::Converged, vec![1.0; 2])
        );
    }
}
