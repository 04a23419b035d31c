//! A part of a formula that data makes constant has zero derivatives, wherever the zero enters.

use std::sync::atomic::{AtomicUsize, Ordering};

use boundopt::prelude::*;

use crate::{assert_close, dense_hessian};

/// Asserts that each formula, with the data `d` zero and `n` two, has no derivatives at a point.
macro_rules! assert_flat {
    ($x:expr, $d:ident, $n:ident; $($formula:expr;)*) => {$({
        problem! {
            struct Flat($d: f64, $n: usize);
            var k;
            var p;
            minimize k + 2 * p + $formula;
        }
        let model = Flat::new(0.0, 2).unwrap();
        assert!(model.value(&$x).unwrap().is_finite(), "{}", stringify!($formula));
        let found = (model.gradient(&$x).unwrap(), dense_hessian(&model, &$x));
        assert_eq!(found, (vec![1.0, 2.0], vec![0.0; 4]), "{}", stringify!($formula));
    })*};
}

fn root<D: Scalar>(a: D) -> D {
    a.sqrt()
}

#[test]
fn inside_one_formula() {
    assert_flat! { [1.5, 0.5], d, n;
        d * root(k - 1.5) + root(d * k * p);
        (d / k).sqrt() + (1 - (-k * d).exp()).powf(1.2) + (d / k).powf(p);
        p * (d * k).sin().cbrt() + (d * k).hypot(d * p) + xlogx(d * k * p) + (d * k).cos().acos();
        p / (1 + (k / d).powf(p)) + (-k / d).exp() + (p * (d.ln() - k)).exp() + sigmoid(k / d);
        (d * p) * (k - 1.5).sqrt() + (d * p) / (1 + (k - 1.5).sqrt()) + ((k - 1.5).sqrt().powf(d) - 1).sqrt();
    }
}

#[test]
fn across_sums() {
    assert_flat! { [1.5, 0.5], d, n;
        sum(0..n, |_| d * k).sqrt() + (p * sum(0..n, |_| p * (1 - (-d * k).exp()))).powf(0.5) + sum(n..n, |_| k).sqrt();
        sum(0..n, |_| sum(0..n, |_| d * k * p).powi(2)).sqrt() + product(0..n, |i| (d + i as f64) * k).sqrt();
        { let s = sum(0..n, |_| (k - 1.5).sqrt()); d * s + (d * p * s).exp() + sum(0..n, |_| d * s) };
        { let s = sum(0..n, |_| sum(0..n, |_| (k - 1.5).sqrt()).exp()); d * s * s };
    }
}

#[test]
fn across_indexed_values() {
    problem! {
        struct Unread(d: f64);
        var k;
        let y[i in 0..3] = (k - 1.5 * i as f64).sqrt();
        let z[i in 0..2] = if i == 0 { d * k } else { z[0].sqrt() };
        minimize k + d * y[1] + z[1].sqrt();
    }
    let model = Unread::new(0.0).unwrap();
    assert_eq!(
        (
            model.gradient(&[1.5]).unwrap(),
            dense_hessian(&model, &[1.5])
        ),
        (vec![1.0], vec![0.0])
    );
}

#[test]
fn a_curve_fit_may_have_a_reading_at_zero() {
    problem! {
        struct Growth(times: &[f64]);
        var rate in 0.01.., start = 1.0;
        var shape in 0.1.., start = 1.0;
        let root = sum(0..times.len(), |_| (shape - 0.1).sqrt());
        minimize sum(times, |&t| ((1 - (-rate * t).exp()).powf(shape) - (1.0 - (-0.5 * t).exp()).powf(0.7)).powi(2));
        constraint idle: times[0] * root + rate <= 9.0;
    }
    let model = Growth::new(&[0.0, 1.0, 2.0, 4.0]).unwrap();
    assert_close(&model.solve().unwrap().x, &[0.5, 0.7], 1e-5);
    assert_eq!(
        model.jacobian(&[1.0, 0.1]).unwrap().to_dense().as_slice(),
        Some(&[1.0, 0.0][..])
    );
}

#[test]
fn a_vanishing_factor_outweighs_an_infinite_curvature() {
    problem! {
        struct Logistic;
        var x;
        minimize x * (1 - x.powf(1.1));
    }
    let model = Logistic::new().unwrap();
    assert_eq!(
        (
            model.gradient(&[0.0]).unwrap(),
            dense_hessian(&model, &[0.0])
        ),
        (vec![1.0], vec![0.0])
    );
}

#[test]
fn the_edge_of_a_flat_piece_is_not_taken_for_flat() {
    problem! {
        struct Edge;
        var a in 0.0..=1.0;
        var b in 0.0..=1.0;
        maximize a.max(0.0).sqrt().powi(2) + b.max(0.0).powi(2).sqrt();
    }
    let model = Edge::new().unwrap();
    assert_eq!(model.solve().unwrap().x, [1.0, 1.0]);
    assert_eq!(model.gradient(&[-1.0, -1.0]).unwrap(), [0.0, 0.0]);
}

#[test]
fn a_function_inside_a_sum_is_not_called_in_a_piece_not_taken() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    fn counted<D: Scalar>(a: D) -> D {
        CALLS.fetch_add(1, Ordering::Relaxed);
        a.ln()
    }
    fn first<D: Scalar>(x: &[D]) -> D {
        counted(x[0])
    }
    problem! {
        struct Guarded(n: usize);
        var x[n];
        minimize if x[0] > 0.0 { sum(0..n, |i| counted(x[i])).powi(2) + product(0..n, |i| counted(x[i])) + first(&x) } else { x[1] * x[1] };
    }
    let model = Guarded::new(2).unwrap();
    let x = [-1.0, 3.0];
    assert_eq!(
        (model.gradient(&x).unwrap(), dense_hessian(&model, &x)),
        (vec![0.0, 6.0], vec![0.0, 0.0, 0.0, 2.0])
    );
    assert_eq!(CALLS.load(Ordering::Relaxed), 0);
    assert_eq!(model.value(&[1.0, 1.0]).unwrap(), 0.0);
    assert_eq!(CALLS.load(Ordering::Relaxed), 5);
}
