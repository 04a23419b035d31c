//! Closures are expanded at each call, and still mean what they would in Rust.

use boundopt::num_dual::{DualNum, HyperDual64 as Number};
use boundopt::prelude::*;

use crate::assert_matches;

#[test]
fn closures_take_and_give_data_maths_and_arrays() {
    problem! {
        struct Turned(points: &[[f64; 2]]);
        var angle[points.len()];
        let turn = |w, [x, y]: [f64; 2]| [w.cos() * x - w.sin() * y, w.sin() * x + w.cos() * y];
        let soft = |r| (1.0 + r * r).sqrt();
        let both = |i: usize| (soft(angle[i]), turn(angle[i], points[i]));
        let twice = |f, a| f(f(a));
        minimize sum(1..points.len(), |i| {
            let (size, v) = both(i);
            size * turn(angle[i - 1], v)[1] + soft(points[i][0]) * twice(soft, angle[i])
        });
    }
    let points = [[1.0, 2.0], [0.5, -1.0], [3.0, 0.25]];
    assert_matches(&Turned::new(&points).unwrap(), |x| {
        let soft = |r: Number| (r * r + 1.0).sqrt();
        let term = |i: usize| {
            let (sin, cos) = (x[i] + x[i - 1]).sin_cos();
            soft(x[i]) * (sin * points[i][0] + cos * points[i][1])
                + soft(points[i][0].into()) * soft(soft(x[i]))
        };
        term(1) + term(2)
    });
}

#[test]
fn a_closure_sees_the_names_of_its_definition() {
    problem! {
        struct Hidden(k: usize, weights: Vec<f64>);
        var x[3];
        let mut gain = 2.0;
        let scaled = move |i: usize| gain * x[i];
        gain = 100.0;
        let shifted = |i: usize| weights[i] * x[(i + k) % 3];
        let weights = [gain; 3];
        minimize sum(0..3, |k| shifted(k) + weights[k] * scaled(k)) + sum(0..1, |x| shifted(x));
    }
    let model = Hidden::new(1, vec![1.0, 2.0, 3.0]).unwrap();
    assert_eq!(model.gradient(&[0.0; 3]).unwrap(), [203.0, 202.0, 202.0]);
}

#[test]
fn a_closure_of_data_serves_data_and_maths() {
    problem! {
        struct Both(mut next: impl FnMut() -> f64);
        let square = |a: f64| a * a;
        let cube = |a: f64| a * square(a);
        var x, start = cube(2.0);
        let pair = |a, b| a * x + b * b * x * x;
        minimize cube(x) + pair(next(), next());
    }
    let mut count = 0.0;
    let model = Both::new(|| {
        count += 1.0;
        count
    })
    .unwrap();
    assert_eq!(model.start(), [8.0]);
    assert_eq!(model.value(&[10.0]).unwrap(), 1000.0 + 10.0 + 400.0);
}

#[test]
fn calls_with_one_index_share_their_slots_and_sums_inside_stay_sums() {
    problem! {
        struct Steps(n: usize);
        var x[n];
        let step = |i: usize| x[i + 1] - x[i];
        let total = |v, power: i32| sum(0..n, |i| v[i].powi(power));
        minimize sum(0..n - 1, |i| step(i) * step(i) * x[i]) + total(&x, 4);
    }
    let found = Steps::new(5).unwrap().describe();
    let mut terms: Vec<(usize, usize)> = found
        .terms
        .iter()
        .map(|term| (term.elements, term.slots))
        .collect();
    terms.sort_unstable();
    assert_eq!((terms, found.low_rank_rows), (vec![(4, 2), (5, 1)], 0));
}

#[test]
fn a_float_of_no_type_is_an_f64_as_an_argument() {
    problem! {
        struct Literal;
        var a;
        let angle = 0.25;
        let wave = |phase, shift| phase.sin() * a + shift.abs();
        minimize wave(0.5, a) + wave(-angle, -2.0);
    }
    assert_matches(&Literal::new().unwrap(), |x| {
        x[0] * (0.5_f64.sin() - 0.25_f64.sin() + 1.0) + 2.0
    });
}
