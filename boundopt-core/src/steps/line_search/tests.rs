//! The search's conditions, on the six functions of Moré and Thuente's §5 and on random ones.

use std::f64::consts::PI;

use super::interval::{FLAT_ENOUGH, Interval, SUFFICIENT_DECREASE, Sample};

/// Searches `function` from `length`, checks the strong Wolfe conditions, and counts the trials.
fn assert_wolfe(function: &dyn Fn(f64) -> (f64, f64), mut length: f64) -> usize {
    let (origin, first_slope) = function(0.0);
    let mut interval = Interval::new(first_slope);
    for trials in 1..=super::MOST_TRIALS {
        let (value, slope) = function(length);
        let sample = Sample {
            length,
            value: value - origin,
            slope,
        };
        if interval.accepts(sample) {
            assert!(value - origin <= SUFFICIENT_DECREASE * length * first_slope);
            assert!(slope.abs() <= FLAT_ENOUGH * first_slope.abs());
            return trials;
        }
        length = interval.next(sample).expect("the bracket has closed");
    }
    panic!("no acceptable length");
}

fn wavy(a: f64) -> (f64, f64) {
    let beta = 0.01;
    let waves = 39.0 * PI / 2.0;
    let (value, slope) = match a - 1.0 {
        t if t.abs() >= beta => (t.abs(), t.signum()),
        t => (0.5 * t * t / beta + 0.5 * beta, t / beta),
    };
    let (sine, cosine) = (waves * a).sin_cos();
    (
        value + (1.0 - beta) * sine / waves,
        slope + (1.0 - beta) * cosine,
    )
}

fn two_corners(first: f64, second: f64) -> impl Fn(f64) -> (f64, f64) {
    let [p, q] = [first, second].map(|beta| beta.hypot(1.0) - beta);
    move |a| {
        let left = (1.0 - a).hypot(second);
        let right = a.hypot(first);
        (p * left + q * right, p * (a - 1.0) / left + q * a / right)
    }
}

#[test]
fn the_papers_functions_meet_the_strong_wolfe_conditions() {
    let functions: [&dyn Fn(f64) -> (f64, f64); 6] = [
        &|a| (-a / (a * a + 2.0), (a * a - 2.0) / (a * a + 2.0).powi(2)),
        &|a| {
            let t = a + 0.004;
            (t.powi(4) * (t - 2.0), t.powi(3) * (5.0 * t - 8.0))
        },
        &wavy,
        &two_corners(0.001, 0.001),
        &two_corners(0.01, 0.001),
        &two_corners(0.001, 0.01),
    ];
    for function in functions {
        for length in [1e-3, 1e-1, 1e1, 1e3] {
            assert!(assert_wolfe(function, length) <= 20);
        }
    }
}

#[test]
fn random_quartics_with_ripples_meet_them() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let [b, c, w, start] = [(); 4].map(|()| 10_f64.powf(6.0 * rng.f64() - 3.0));
        let b = if rng.bool() { b } else { -b };
        let function = |a: f64| {
            let value = -a + b * a * a + c * a.powi(4) + 0.5 * (w * a).sin() / w;
            (
                value,
                -1.0 + 2.0 * b * a + 4.0 * c * a.powi(3) + 0.5 * (w * a).cos(),
            )
        };
        assert_wolfe(&function, start);
    }
}

#[test]
fn a_parabola_takes_one_interpolation_however_long_the_first_trial() {
    for length in [3.0, 1e6, 1e12, 1e100] {
        assert_eq!(assert_wolfe(&|a| (a * (a - 2.0), 2.0 * a - 2.0), length), 2);
    }
}

#[test]
fn a_value_that_is_not_finite_shortens_the_step() {
    let mut interval = Interval::new(-1.0);
    let mut length = 1e10;
    for _ in 0..8 {
        let sample = Sample {
            length,
            value: f64::INFINITY,
            slope: f64::NAN,
        };
        assert!(!interval.accepts(sample));
        length = interval.next(sample).unwrap();
    }
    assert!(length > 0.0 && length < 1.0);
    assert!(interval.accepts(Sample {
        length,
        value: -length,
        slope: -1.0
    }));
}
