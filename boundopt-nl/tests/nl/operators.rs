//! Each operator's value against Rust's own arithmetic, and its derivatives against differences.

use boundopt::Problem;

use crate::support::{OPERATORS, assert_close, assert_derivatives, at_start, each, file, read};

#[test]
fn every_operator_has_its_value_and_derivatives() {
    let mut problem = read(OPERATORS);
    let [a, b]: [f64; 2] = problem.start().try_into().unwrap();
    let arithmetic = [a + b, a - b, a * b, a / b, b % a];
    let powers = [
        a.powf(b),
        a.powi(3),
        a.powi(-2),
        a.sqrt(),
        a.powf(1.7),
        3_f64.powf(b),
    ];
    let pieces = [
        b - a,
        a,
        b.sin(),
        a * 2.0,
        a * 3.0,
        b - a,
        -a,
        a * b,
        a.exp(),
        b * b,
    ];
    let functions = [
        a.tanh(),
        a.tan(),
        b.sqrt(),
        b.sinh(),
        b.sin(),
        b.log10(),
        b.ln(),
        b.exp(),
    ];
    let more = [
        b.cosh(),
        b.cos(),
        a.atanh(),
        a.atan2(b),
        b.atan(),
        b.asinh(),
        a.asin(),
        b.acosh(),
    ];
    let rest = [a.acos(), (a + b - 2.0).exp(), 0.5 + 2.0 * (b - 1.0)];
    let expected = [&arithmetic[..], &powers, &pieces, &functions, &more, &rest];

    let mut values = vec![0.0; problem.constraints().unwrap().lower.len()];
    problem.constraint_values(&[a, b], &mut values);
    assert_eq!(values.len(), expected.concat().len());
    for (found, expected) in values.into_iter().zip(expected.concat()) {
        assert_close(found, expected, 1e-14);
    }
    assert_derivatives(&mut problem);
}

fn value_at(x: f64, expression: &str) -> f64 {
    at_start(&mut read(file(&[x], &[], expression))).0
}

#[test]
fn jumps_fall_on_the_right_side() {
    for x in [-2.5_f64, -2.0, -0.3, 0.0, 0.5, 1.0, 1.5, 2.5, 7.9, 1e17] {
        assert_eq!(value_at(x, "o13 v0"), x.floor());
        assert_eq!(value_at(x, "o14 v0"), x.ceil());
        assert_eq!(value_at(x, "o57 v0 n0"), x.round_ties_even());
        assert_eq!(value_at(x, "o58 v0 n0"), x.trunc());
        assert_eq!(value_at(x, "o55 v0 n2"), (x / 2.0).trunc());
        assert_eq!(value_at(x, "o4 v0 n2"), x % 2.0);
    }
    assert_close(value_at(1.0, "o4 v0 n0.1"), 1.0 % 0.1, 1e-14);
    assert_close(value_at(-1234.567, "o57 v0 n2"), -1234.57, 1e-15);
    assert_close(value_at(-1234.567, "o58 v0 n-2"), -1200.0, 1e-15);
    assert_close(value_at(0.001_234_567, "o56 v0 n3"), 0.001_23, 1e-15);
    assert_eq!(value_at(0.0, "o56 v0 n3"), 0.0);
    for (rounded, slope) in [
        ("o55 v0 n0.3", 7.0),
        ("o56 v0 n1", 2.0),
        ("o57 v0 n0", 2.0),
        ("o58 v0 n0", 2.0),
    ] {
        let mut problem = read(file(&[2.3], &[], &format!("o2 v0 {rounded}")));
        assert_eq!(at_start(&mut problem).1, [slope]);
    }
}

#[test]
fn a_piecewise_linear_term_is_zero_at_zero() {
    let term = "o64 4 n-1 n-2 n0.5 n1 n2 n3 n4 v0";
    for (x, expected) in [
        (-5.0, 2.0),
        (-1.0, -0.5),
        (0.0, 0.0),
        (2.0, 2.5),
        (4.0, 8.5),
    ] {
        assert_eq!(value_at(x, term), expected);
    }
}

#[test]
fn conditions_can_be_counted_and_joined() {
    let conditions = "3 o29 v0 n0 o29 v0 n1 o29 v0 n2";
    assert_eq!(value_at(1.5, &format!("o59 {conditions}")), 2.0);
    assert_eq!(value_at(1.5, &format!("o35 o70 {conditions} n7 n8")), 8.0);
    assert_eq!(value_at(1.5, &format!("o35 o71 {conditions} n7 n8")), 7.0);
    assert_eq!(
        value_at(1.5, &format!("o35 o62 s1 o59 {conditions} l7 n8")),
        7.0
    );
    assert_eq!(
        value_at(1.5, &format!("o35 o63 n1 o59 {conditions} n7 n8")),
        8.0
    );
}

#[test]
fn a_branch_that_is_not_taken_leaks_no_nan() {
    let long_sum = format!("o54 20 {}", each(20, |j| format!("o39 v{j}")));
    for branch in ["o43 v0", &long_sum] {
        let objective = format!("o35 o29 v0 n0 {branch} o5 v0 n2");
        let mut problem = read(file(&[-3.0; 20], &[], &objective));
        let (value, gradient) = at_start(&mut problem);
        assert_eq!((value, gradient[0], gradient[1]), (9.0, -6.0, 0.0));
        assert_derivatives(&mut problem);
    }
}

#[test]
fn a_large_angle_keeps_its_digits() {
    assert_close(value_at(1e22, "o41 v0"), 1e22_f64.sin(), 1e-15);
    assert_close(value_at(1e22, "o46 v0"), 1e22_f64.cos(), 1e-15);
}
