//! Derivatives where naive rules fail. Expected values are closed forms.

use boundopt::prelude::*;

use crate::{assert_close, dense_hessian};

/// The value, slope and curvature of a formula in `$x`, with data `$p`.
macro_rules! triple {
    (|$x:ident, $p:ident: $type:ty| $formula:expr) => {{
        problem! {
            struct One($p: $type);
            var $x;
            minimize $formula;
        }
        |at: f64, data: $type| {
            let model = One::new(data).unwrap();
            [
                model.value(&[at]).unwrap(),
                model.gradient(&[at]).unwrap()[0],
                dense_hessian(&model, &[at])[0],
            ]
        }
    }};
    (|$x:ident| $formula:expr, $at:expr) => {
        triple!(|$x, _none: ()| $formula)($at, ())
    };
}

#[test]
fn coinciding_indices_count_twice() {
    problem! {
        struct Pairs;
        var x[3];
        minimize sum([(0, 1), (1, 0), (2, 2)], |(i, j)| x[i] * x[j]);
    }
    let model = Pairs::new().unwrap();
    assert_eq!(
        dense_hessian(&model, &[0.3, -2.0, 7.0]),
        [0.0, 2.0, 0.0, 2.0, 0.0, 0.0, 0.0, 0.0, 2.0]
    );
    assert_eq!(model.hessian(&[0.0; 3]).unwrap().nnz(), 3);
}

#[test]
fn a_zero_factor_hides_no_curvature() {
    problem! {
        struct Skew;
        var a;
        var b;
        minimize b * exp(a - b);
    }
    assert_eq!(
        dense_hessian(&Skew::new().unwrap(), &[0.0, 0.0]),
        [0.0, 1.0, 1.0, -2.0]
    );
}

#[test]
fn powers_are_right_at_zero() {
    let (whole, real) = (
        triple!(|x, k: i32| x.powi(k)),
        triple!(|x, k: f64| x.powf(k)),
    );
    for (k, wanted) in (0..).zip([
        [1.0, 0.0, 0.0],
        [0.0, 1.0, 0.0],
        [0.0, 0.0, 2.0],
        [0.0, 0.0, 0.0],
    ]) {
        assert_eq!((whole(0.0, k), real(0.0, f64::from(k))), (wanted, wanted));
    }
    assert_eq!(triple!(|x| x - x.powf(2.1), 0.0), [0.0, 1.0, 0.0]);
    assert_eq!(triple!(|x| abs(x).powf(7.0 / 3.0), 0.0), [0.0; 3]);
    assert_eq!(triple!(|x| x.abs().powi(2), 0.0), [0.0, 0.0, 2.0]);
    assert_eq!(triple!(|x| x.powf(1.5), 0.0), [0.0, 0.0, f64::INFINITY]);
    assert_eq!(
        triple!(|x| x.sqrt(), 0.0),
        [0.0, f64::INFINITY, f64::NEG_INFINITY]
    );
    assert_eq!(triple!(|x| x.powf(3.0), -2.0), [-8.0, 12.0, -12.0]);
    assert_eq!(triple!(|x, base: f64| base.powf(x))(2.0, 0.0), [0.0; 3]);
    assert_eq!(triple!(|x| x.powf(x + 3.0), 0.0), [0.0; 3]);
}

#[test]
fn data_that_is_zero_gives_no_nan() {
    assert_eq!(
        triple!(|x, p: f64| (x - 1.0).powi(2) + x * p.sqrt())(0.0, 0.0),
        [1.0, -2.0, 2.0]
    );
    assert_eq!(
        triple!(|x, p: f64| (p * x).sqrt() + x)(2.0, 0.0),
        [2.0, 1.0, 0.0]
    );
    assert_eq!(triple!(|x, p: f64| p * x.sqrt())(0.0, 0.0), [0.0; 3]);
}

#[test]
fn no_nan_leaks_from_the_other_piece() {
    assert_eq!(
        triple!(
            |x| if x <= 3.0 {
                (x - 2.0).powi(2)
            } else {
                2.0 * ln(x - 2.0) + 1.0
            },
            0.0
        ),
        [4.0, -4.0, 2.0]
    );
    assert_eq!(triple!(|x| x.max(0.0).powf(1.5), -1.0), [0.0; 3]);
    assert_eq!(
        triple!(|x| (2.0 * (x * x * x).max(0.0)).sqrt(), -1.0),
        [0.0; 3]
    );
    assert_eq!(
        triple!(
            |x| (x.max(0.0).powi(2) + (x - 1.0).max(0.0)).powf(1.5),
            -1.0
        ),
        [0.0; 3]
    );
    assert_eq!(
        triple!(
            |x| if x > 0.0 {
                sum(0..2, |_| x.ln()).powi(2)
            } else {
                x * x
            },
            -3.0
        ),
        [9.0, -6.0, 2.0]
    );
}

#[test]
fn zero_times_an_infinite_slope_is_not_taken_for_zero() {
    problem! {
        struct Utility;
        var x[2] in 0.0..=1.0;
        maximize sum(0..2, |i| x[i].sqrt()).powi(2);
    }
    let model = Utility::new().unwrap();
    assert!(
        model
            .gradient(&[0.0; 2])
            .unwrap()
            .iter()
            .all(|slope| slope.is_nan())
    );
    assert_eq!(model.solve().unwrap().x, [1.0, 1.0]);
}

#[test]
fn a_product_with_a_zero_factor() {
    problem! {
        struct Volume(n: usize);
        var x[3];
        minimize product(0..n, |i| x[i]);
    }
    let (model, x) = (Volume::new(3).unwrap(), [0.0, 2.0, 3.0]);
    assert_eq!(model.gradient(&x).unwrap(), [6.0, 0.0, 0.0]);
    assert_eq!(
        dense_hessian(&model, &x),
        [0.0, 3.0, 2.0, 3.0, 0.0, 0.0, 2.0, 0.0, 0.0]
    );
    assert_eq!(Volume::new(0).unwrap().value(&x).unwrap(), 1.0);
}

#[test]
fn large_arguments_stay_finite() {
    assert_eq!(triple!(|x| softplus(x), 800.0), [800.0, 1.0, 0.0]);
    assert_eq!(triple!(|x| softplus(x), -800.0), [0.0; 3]);
    assert_eq!(triple!(|x| sigmoid(x), 800.0), [1.0, 0.0, 0.0]);
    assert_eq!(triple!(|x| sigmoid(x), -800.0), [0.0; 3]);
    assert_close(&triple!(|x| x.tanh(), 400.0), &[1.0, 0.0, 0.0], 1e-300);
    assert_close(
        &triple!(|x| (1.0 + x.exp()).ln(), 400.0),
        &[400.0, 1.0, 0.0],
        1e-15,
    );
    let scaled = triple!(|x| 1.0 / (1.0 + x.exp()), 400.0).map(|part| part * 400_f64.exp());
    assert_close(&scaled, &[1.0, -1.0, 1.0], 1e-14);
}

#[test]
fn large_angles_inside_a_loop() {
    problem! {
        struct Waves(n: usize);
        var x[n];
        minimize sum(0..n, |i| x[i].sin());
    }
    let x: Vec<f64> = (0..600)
        .map(|i| if i == 300 { 1e22 } else { f64::from(i).powi(2) })
        .collect();
    let slopes: Vec<f64> = x.iter().map(|x| x.cos()).collect();
    assert_close(
        &Waves::new(600).unwrap().gradient(&x).unwrap(),
        &slopes,
        1e-15,
    );
}

#[test]
fn special_points_of_other_functions() {
    assert_eq!(
        triple!(|x| atan2(1.0, x), 0.0),
        [std::f64::consts::FRAC_PI_2, -1.0, 0.0]
    );
    assert_eq!(
        triple!(|x| xlogx(x), 0.0),
        [0.0, f64::NEG_INFINITY, f64::INFINITY]
    );
    assert_close(
        &triple!(|x| x.log(2.0) + x.mul_add(x, 1.0).clamp(0.0, 9.0), 2.0),
        &[6.0, 4.0 + 0.5 / 2_f64.ln(), 2.0 - 0.25 / 2_f64.ln()],
        1e-15,
    );
}
