//! A model means what its Rust means.

use std::cell::Cell;

use boundopt::prelude::*;

use crate::assert_mentions;

/// The value of a model with no data, at `x`.
macro_rules! value {
    ($x:expr; $($model:tt)*) => {{
        problem! { struct Subject; $($model)* }
        Subject::new().unwrap().value(&$x).unwrap()
    }};
}

#[test]
fn fragments_keep_their_grouping() {
    macro_rules! grouped {
        ($t:expr, $i:expr, $range:expr, $limits:expr, $minus:literal, $statement:stmt, $name:ident) => {
            problem! {
                struct Grouped;
                var a in -$t..=$t, start = 9.0 / $t;
                var x[i in $range] in $limits, start = vec![2.0 * $t][0] + i as f64;
                $statement;
                let y[j in $range] = x[j] * $name;
                minimize (a - 2.0 * $t).powi(2) + y[2 * $i] * ($t as f64).sqrt().powi(2).round() * f64::abs($minus);
            }
        };
    }
    grouped!(1.0 + 2.0, 1 + 1, 0..2 + 3, 0..=9, -1.0, let k = 2.0, k);
    let model = Grouped::new().unwrap();
    assert_eq!((model.lower()[0], model.upper()[0]), (-3.0, 3.0));
    assert_eq!(model.start(), [3.0, 6.0, 7.0, 8.0, 9.0, 9.0]);
    assert_eq!(
        model.gradient(&[0.0; 6]).unwrap(),
        [-12.0, 0.0, 0.0, 0.0, 0.0, 6.0]
    );
}

#[test]
fn a_callers_name_is_not_the_macros() {
    macro_rules! shifted {
        ($name:ident, $datum:ident, $index:ident, $term:expr) => {
            problem! {
                struct $name($datum: f64);
                var a;
                var x[2];
                minimize a * $datum + sum(0..2, |$index| x[$index] * $term);
            }
        };
    }
    shifted!(Alike, a, x, (a + x as f64));
    assert_eq!(
        Alike::new(5.0).unwrap().gradient(&[1.0; 3]).unwrap(),
        [5.0, 5.0, 6.0]
    );
    // With no name of its own to go by, the caller may still mention the macro's variables.
    shifted!(Reaching, d, i, a);
    assert_eq!(
        Reaching::new(5.0).unwrap().gradient(&[1.0; 3]).unwrap(),
        [7.0, 1.0, 1.0]
    );
}

#[test]
fn what_a_cfg_leaves_out_is_left_out() {
    let found = value! { [2.0];
        var a;
        #[cfg(any())] var b;
        #[cfg(not(test))] minimize 0;
        let s = a;
        #[cfg(any())] let s = 100.0 * a;
        #[cfg(test)] let s = s + 1.0;
        #[cfg_attr(test, cfg(any()))] let s = 0.0 * a;
        minimize match 0 { #[cfg(not(test))] 0 => 7.0 * s, _ => {
            #[cfg(all(test, any()))] let s = a;
            [#[cfg(any())] a, s][0]
        } };
    };
    assert_eq!(found, 3.0);
}

#[test]
fn data_runs_in_the_order_of_the_source() {
    let x = [1.0, 2.0, 5.0];
    let after = value! { x; var x[3]; let mut count = 0.0; minimize sum(0..3, |i| { count += 1.0; x[i] }) / (1.0 + count); };
    let before = value! { x; var x[3]; let mut count = 0.0; minimize (1.0 + count) * sum(0..3, |i| { count += 1.0; x[i] }); };
    let inside = value! { x;
        var x[3];
        let count = Cell::new(0.0);
        let tick = || count.replace(count.get() + 1.0);
        minimize (count.get() + sum(0..3, |i| tick() * x[i]) + x[0] + count.get()).powi(2);
    };
    assert_eq!([after, before, inside], [2.0, 8.0, 256.0]);

    fn pair<D: Scalar>(first: f64, second: D) -> D {
        second * 10.0 + first
    }
    let arguments = value! { [1.0];
        var a;
        let mut numbers = [1.0, 2.0, 3.0, 4.0].into_iter();
        let (third, fourth) = (numbers.next_back().unwrap(), numbers.next_back().unwrap() * a);
        minimize pair(numbers.next().unwrap(), numbers.next().unwrap() * a) + 100.0 * (third - fourth);
    };
    assert_eq!(arguments, 121.0);

    problem! {
        struct Limited;
        var x[3];
        let mut count = 0.0;
        minimize 0;
        constraint mean: sum(0..3, |i| { count += 1.0; x[i] }) <= count;
    }
    let mut problem = Limited::new().unwrap().problem();
    let mut values = [0.0];
    problem.constraint_values(&x, &mut values);
    assert_eq!(values[0] - problem.constraints().unwrap().upper[0], 5.0);
}

#[test]
fn the_models_own_functions_hide_the_built_in_ones() {
    let found = value! { [2.0];
        var a;
        let sigmoid = |t| 3.0 * t;
        minimize softplus(a) + sigmoid(a) + sum(0..4, |k| k) * a + { fn exp<D: Scalar>(t: D) -> D { -t } exp(a) } + exp(0 * a);
        fn softplus<D: Scalar>(t: D) -> D { t * 100.0 }
        fn sum(items: std::ops::Range<i32>, _: fn(i32) -> i32) -> f64 { f64::from(items.end) }
    };
    assert_eq!(found, 200.0 + 6.0 + 8.0 - 2.0 + 1.0);
}

#[test]
#[allow(non_upper_case_globals)]
fn inner_items_and_the_types_of_a_tuple_let_count() {
    let found = value! { [2.0];
        var a;
        let (s, k): (f64, u8) = (a, 200);
        minimize s * f64::from(k.wrapping_add(100)) + a * { let twice = 2.0 * a; const a: f64 = 0.5; twice };
    };
    assert_eq!(found, 88.0 + 2.0);
}

#[test]
fn a_statement_may_still_fail_with_an_error() {
    problem! {
        struct Checked(length: usize);
        if length == 0 {
            return Err(boundopt::Array::new([1], Vec::new()).unwrap_err());
        }
        let shape = boundopt::Array::new([2], vec![0.0; length])?.shape();
        var x[shape[0]];
        minimize x[0];
    }
    assert_mentions(Checked::new(0), &["length 0"]);
    assert_mentions(Checked::new(1), &["length 1"]);
    assert!(Checked::new(2).is_ok());
}
