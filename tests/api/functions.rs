//! The user's functions over slices, arrays and borrowed data, and the special functions.

use std::sync::atomic::{AtomicUsize, Ordering};

use boundopt::num_dual::{DualNum, HyperDual64 as Number};
use boundopt::prelude::*;

use crate::{assert_close, assert_matches, dense_hessian};

fn ripple<D: Scalar>(x: &[D], v: [D; 2], series: &[f64]) -> (D, [D; 2]) {
    let total: D = x
        .iter()
        .zip(series.iter().cycle())
        .map(|(&x, &weight)| (x * weight).sin() * v[0])
        .sum();
    (total * total, [total / v[1], x[0] * x[x.len() - 1]])
}

#[test]
fn a_whole_var_of_any_length_an_array_and_borrowed_data() {
    problem! {
        struct Whole(n: usize, rows: &[Vec<f64>]);
        var x[n];
        var few[3];
        var v: [f64; 2];
        minimize sum(rows, |row| {
            let (a, [b, c]) = ripple(&x, v, row);
            let own = vec![row[0], 2.0];
            let inline: (f64, [f64; 2]) = ripple(&few, [a.cos(), 2.0], &own);
            a * b + c.exp() + inline.0 * inline.1.norm()
        });
    }
    for n in [1, 4, 7, 16, 17, 41] {
        let rows = vec![vec![0.5, 1.5, -1.0], vec![2.0, 0.25]];
        let model = Whole::new(n, &rows.clone()).unwrap();
        assert_matches(&model, |x| {
            let term = |row: &Vec<f64>| {
                let (a, [b, c]) = ripple(&x[..n], [x[n + 3], x[n + 4]], row);
                let (d, [e, f]) = ripple(&x[n..n + 3], [a.cos(), 2.0.into()], &[row[0], 2.0]);
                a * b + c.exp() + d * (e * e + f * f).sqrt()
            };
            rows.iter().map(term).sum()
        });
    }
}

#[test]
fn one_pass_gives_all_derivatives_of_an_order_and_data_is_copied_once() {
    static PASSES: [AtomicUsize; 3] = [const { AtomicUsize::new(0) }; 3];
    static COPIES: AtomicUsize = AtomicUsize::new(0);
    struct Table(f64);
    impl Clone for Table {
        fn clone(&self) -> Self {
            COPIES.fetch_add(1, Ordering::Relaxed);
            Self(self.0)
        }
    }
    fn spread<D: Scalar>(p: &[[D; 3]], flat: &[D], table: &Table) -> [D; 2] {
        PASSES[D::NDERIV].fetch_add(1, Ordering::Relaxed);
        [
            p.iter().map(|p| p[0] * p[2]).sum(),
            flat.iter().copied().product::<D>() * table.0,
        ]
    }
    problem! {
        struct Counted(n: usize, table: &Table);
        var p[n]: [f64; 3];
        minimize sum(0..n, |_| {
            let [a, b] = spread(&p, &p, table);
            a + b
        });
    }
    let model = Counted::new(4, &Table(2.0)).unwrap();
    assert_eq!(model.gradient(&[1.0; 12]).unwrap()[..3], [12.0, 8.0, 12.0]);
    assert_eq!(dense_hessian(&model, &[1.0; 12])[..3], [0.0, 8.0, 12.0]);
    assert_eq!(
        PASSES.each_ref().map(|count| count.load(Ordering::Relaxed)),
        [4; 3]
    );
    assert_eq!(COPIES.load(Ordering::Relaxed), 1);
}

#[test]
fn a_whole_param_has_sensitivities_and_static_data_stays_static() {
    fn misfit<D: Scalar>(target: &[D], x: &[D], label: &'static str) -> D {
        x.iter()
            .zip(target)
            .map(|(&x, &target)| (x - target * target * label.len() as f64).powi(2))
            .sum()
    }
    problem! {
        struct Fit(n: usize, label: &'static str);
        param target[i in 0..n] = i as f64;
        var x[n];
        minimize misfit(&target, &x, label);
    }
    let mut solver = Fit::new(3, "ab")
        .unwrap()
        .solver(&Settings::default())
        .unwrap();
    assert_close(&solver.run().unwrap().x, &[0.0, 2.0, 8.0], 1e-8);
    let moved = solver
        .sensitivity()
        .unwrap()
        .forward(&FitParams {
            target: vec![1.0; 3],
        })
        .unwrap();
    assert_close(&moved.x, &[0.0, 4.0, 8.0], 1e-8);
    crate::assert_mentions(
        Fit::new(3000, ""),
        &["misfit(&target, &x, label)", "6000 numbers", "too large"],
    );
}

#[test]
fn every_operation_of_a_scalar_agrees_with_num_dual() {
    fn all<D: Scalar>(a: D, b: D) -> D {
        let c = (a * b).sin() * 0.5;
        let mut total = [
            a.recip(),
            a.sqrt(),
            a.cbrt(),
            c.exp(),
            c.exp2(),
            c.exp_m1(),
            a.ln(),
            a.log(3.0),
            b.log2(),
            b.log10(),
            c.ln_1p(),
            c.cos(),
            c.tan(),
            c.asin(),
            c.acos(),
            c.atan(),
            a.atan2(b),
            c.sinh(),
            c.cosh(),
            c.tanh(),
            c.asinh(),
            (a + 1.0).acosh(),
            c.atanh(),
            a.sph_j0(),
            a.sph_j1(),
            a.sph_j2(),
            a.powi(-3),
            b.powf(1.5),
            a.powd(b),
            a.mul_add(b, c),
            (-a).abs(),
            a.inv(),
        ]
        .into_iter()
        .fold(D::one(), |total, part| total * 0.9 + part * b);
        total -= a / b / 3.0;
        total *= if a < b { a } else { b - 2.0 };
        total
    }
    problem! {
        struct All;
        var x[2];
        minimize all(x[0], x[1]);
    }
    assert_matches(&All::new().unwrap(), |x| all::<Number>(x[0], x[1]));
}

#[test]
fn the_special_functions_match_closed_forms() {
    fn erf(a: f64) -> f64 {
        a + 100.0
    }
    problem! {
        struct Special(d: f64);
        var x[3];
        minimize x[0].erf() + x[1].erfc() + x[2].ln_gamma() + erf(d) - d.erf() - d.erfc() - (d + 1.0).ln_gamma();
    }
    use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, PI};
    const EULER: f64 = 0.577_215_664_901_532_9;
    let model = Special::new(1.0).unwrap();
    let bell = FRAC_2_SQRT_PI * (-0.25_f64).exp();
    let harmonic = |power: i32| (1..30).map(|k| f64::from(k).powi(-power)).sum::<f64>();
    for (at, [value, slope, curvature]) in [
        (1.0, [0.0, -EULER, PI * PI / 6.0]),
        (0.5, [0.5 * PI.ln(), -EULER - 2.0 * LN_2, PI * PI / 2.0]),
        (
            -0.5,
            [
                (2.0 * PI.sqrt()).ln(),
                2.0 - EULER - 2.0 * LN_2,
                PI * PI / 2.0 + 4.0,
            ],
        ),
        (
            30.0,
            [
                (1..30).map(|k| f64::from(k).ln()).sum(),
                harmonic(1) - EULER,
                PI * PI / 6.0 - harmonic(2),
            ],
        ),
    ] {
        let x = [0.5, 0.5, at];
        assert_close(&[model.value(&x).unwrap()], &[101.0 + value], 1e-14);
        assert_close(&model.gradient(&x).unwrap(), &[bell, -bell, slope], 1e-14);
        let hessian = dense_hessian(&model, &x);
        assert_close(
            &[hessian[0], hessian[4], hessian[8]],
            &[-bell, bell, curvature],
            1e-14,
        );
    }
    assert_close(
        &[model.value(&[0.5, 40.0, 1.0]).unwrap()],
        &[100.520_499_877_813_05],
        1e-15,
    );
}
