//! Bad data is an error from `new` that names the thing, its value and the rule.

use boundopt::prelude::*;
use boundopt::{Error, MAX_VARIABLES};

use crate::assert_mentions;

problem! {
    struct Boxed(lower: &[f64], upper: &[f64], start: &[f64]);
    var level[i in 0..3] in lower[i]..=upper[i], start = start[i];
    minimize sum(0..3, |i| level[i].powi(2));
}

problem! {
    struct Sheet(rows: usize, columns: usize, reach: usize);
    var field[rows, columns];
    minimize sum(0..rows.min(2), |j| field[[0, j + reach]].powi(2));
}

#[test]
fn an_index_is_checked_in_each_dimension() {
    assert!(Sheet::new(3, 4, 2).is_ok());
    let line = format!("line {}", line!() - 6);
    assert_mentions(Sheet::new(3, 4, 3), &["[0, 4]", "`field`", "[3, 4]", &line]);
}

#[test]
fn an_index_below_zero_names_its_place() {
    problem! {
        struct Chain(n: usize);
        var link[n];
        minimize sum(0..n, |i| link[i] * link[i - 1]);
    }
    assert_mentions(Chain::new(3), &["link[i - 1]"]);
}

#[test]
fn bounds_must_admit_a_value() {
    let (nan, infinity) = (f64::NAN, f64::INFINITY);
    let build =
        |lower: f64, upper: f64| Boxed::new(&[0.0, lower, 0.0], &[1.0, upper, 1.0], &[0.0; 3]);
    assert_mentions(build(2.0, 1.5), &["level[1]", "2", "1.5", "above"]);
    assert_mentions(build(nan, 1.0), &["level[1]", "NaN"]);
    assert_mentions(build(0.0, nan), &["level[1]", "NaN"]);
    assert_mentions(build(infinity, infinity), &["level[1]", "infinity"]);
    assert_mentions(build(-infinity, -infinity), &["level[1]", "infinity"]);
    assert!(build(-infinity, infinity).is_ok() && build(1.0, 1.0).is_ok());
}

#[test]
fn a_start_is_projected_and_must_be_a_number() {
    let build = |start: f64| {
        Boxed::new(
            &[0.0; 3],
            &[1.0, 1.0, f64::INFINITY],
            &[-5.0, f64::INFINITY, start],
        )
    };
    assert_eq!(build(0.5).unwrap().start(), [0.0, 1.0, 0.5]);
    assert_mentions(build(f64::NAN), &["level[2]", "start", "NaN"]);
    assert_mentions(build(f64::INFINITY), &["level[2]", "start", "inf"]);
}

#[test]
fn a_nan_datum_names_its_term_and_element() {
    problem! {
        struct Fit(target: &[f64], cost: &[f64], weight: f64);
        var guess[3];
        param scale = weight;
        minimize scale * sum(0..3, |i| (guess[i] - target[i]).powi(2)) + sum(0..3, |i| cost[i] * guess[i]);
    }
    let (good, bad) = ([1.0; 3], [1.0, 1.0, f64::NAN]);
    assert_mentions(
        Fit::new(&bad, &good, 1.0),
        &["`target[i]`", "element 2", "guess[2]", "NaN"],
    );
    assert_mentions(
        Fit::new(&good, &bad, 1.0),
        &["cost[i] * guess[i]", "element 2", "guess[2]", "NaN"],
    );
    assert_mentions(Fit::new(&good, &good, f64::NAN), &["`scale`", "NaN"]);
}

#[test]
fn a_huge_size_is_refused_before_any_allocation() {
    for (rows, columns) in [(usize::MAX, 2), (1 << 32, 1 << 32), (MAX_VARIABLES + 1, 1)] {
        assert!(matches!(
            Sheet::new(rows, columns, 0),
            Err(Error::TooLarge { .. })
        ));
        assert_mentions(
            Sheet::new(rows, columns, 0),
            &["`field`", &rows.to_string(), &MAX_VARIABLES.to_string()],
        );
    }
    assert!(Sheet::new(0, usize::MAX, 0).unwrap().start().is_empty());
}

#[test]
fn a_slice_of_the_wrong_length_is_an_error() {
    assert_mentions(
        Boxed::new(&[0.0; 3], &[1.0; 2], &[0.0; 3]),
        &["`level`", "index is 2"],
    );
    let model = Boxed::new(&[0.0; 3], &[1.0; 3], &[0.0; 3]).unwrap();
    assert_mentions(model.value(&[0.0; 2]), &["length 2", "length 3"]);
    assert_mentions(model.gradient(&[0.0; 4]), &["length 4", "length 3"]);
    assert_mentions(model.hessian(&[]), &["length 0", "length 3"]);
    let mut solver = model.solver(&Settings::default()).unwrap();
    assert_mentions(
        solver.start_from(&BoxedVars { level: vec![0.0] }),
        &["`level`", "length 1"],
    );
}

#[test]
fn a_nonsensical_setting_is_an_error() {
    let model = Boxed::new(&[0.0; 3], &[1.0; 3], &[0.0; 3]).unwrap();
    assert_mentions(
        model.solve_with(&Settings::default().tolerance(-1.0)),
        &["tolerance", "-1"],
    );
    assert_mentions(
        model.solver(&Settings::default().tolerance(f64::NAN)),
        &["tolerance", "NaN"],
    );
}

#[test]
fn limits_of_constraints_and_first_indices_are_checked() {
    problem! {
        struct Limited(first: usize, cap: f64);
        var x[i in first..2];
        minimize x[0];
        constraint band[i in 0..2]: x[i] in 0.0..=cap - i as f64;
    }
    assert!(Limited::new(0, 1.0).is_ok());
    assert_mentions(Limited::new(0, 0.5), &["band[1]", "-0.5"]);
    assert_mentions(Limited::new(1, 1.0), &["`x`", "start at 0"]);
}

#[test]
fn an_index_that_changes_between_equal_mentions_is_refused() {
    problem! {
        struct Moving(at: &mut [usize]);
        var x[2];
        minimize x[at[0]] * { at[0] = 1; 2.0 } * x[at[0]];
    }
    assert_mentions(Moving::new(&mut [0]), &["x[at[0]]", "changed"]);
}

#[test]
fn a_start_that_cannot_be_evaluated_names_the_innermost_term() {
    problem! {
        struct Logs;
        var depth[i in 0..3] in -2.0..=2.0, start = if i == 1 { -1.5 } else { 1.0 };
        minimize sum(0..3, |i| depth[i].ln()).powi(2);
    }
    let line = format!("line {}", line!() - 2);
    assert_mentions(
        Logs::new().unwrap().solve(),
        &["`depth[i].ln()`", &line, "depth[1] = -1.5"],
    );
}
