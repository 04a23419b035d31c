//! Standard errors and covariances, against closed forms and certified values.

use boundopt::prelude::*;
use boundopt::{Covariance, Error, Estimator};

use crate::assert_mentions;

fn covariance<M: Model>(model: Result<M, Error>, kind: Estimator) -> Result<Covariance<M>, Error> {
    let mut solver = model?.solver(&Settings::default())?;
    let solution = solver.run()?;
    assert!(solution.is_converged(), "{solution}");
    solver.covariance(kind)
}

#[track_caller]
fn assert_relative(found: &[f64], wanted: &[f64], tolerance: f64) {
    assert_eq!(found.len(), wanted.len());
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * b.abs();
    assert!(
        found.iter().zip(wanted).all(is_close),
        "found {found:?}, wanted {wanted:?}"
    );
}

#[track_caller]
fn undetermined<M: Model>(result: Result<Covariance<M>, Error>) -> Vec<String> {
    match result.map(drop) {
        Err(Error::NotIdentifiable { names, .. }) => names,
        other => panic!("{other:?}"),
    }
}

const T: [f64; 6] = [0.0, 1.0, 2.0, 3.0, 5.0, 7.0];
const Y: [f64; 6] = [1.1, 2.9, 5.2, 6.8, 11.3, 14.9];
const SQUARES: Estimator = Estimator::LeastSquares { observations: 6 };

/// `Σ (a − mean a) (b − mean b)`.
fn centred(a: [f64; 6], b: [f64; 6]) -> f64 {
    let products: f64 = a.iter().zip(b).map(|(a, b)| a * b).sum();
    products - a.iter().sum::<f64>() * b.iter().sum::<f64>() / 6.0
}

/// The textbook's `(XᵀX)⁻¹` of a line through the data, and its residual sum of squares.
fn line() -> ([f64; 4], f64) {
    let (mean, spread) = (3.0, centred(T, T));
    let cross = -mean / spread;
    (
        [1.0 / 6.0 + mean * mean / spread, cross, cross, 1.0 / spread],
        centred(Y, Y) - centred(T, Y).powi(2) / spread,
    )
}

problem! {
    struct Line(weight: f64, units: [f64; 2], steepest: f64);
    var a;
    var b in ..=steepest;
    minimize weight * sum(0..6, |i| (a * units[0] + b * units[1] * T[i] - Y[i]).powi(2));
}

#[test]
fn a_line_has_the_textbook_covariance_whatever_the_factor_and_the_units() {
    let ([aa, ab, _, bb], residual) = line();
    let variance = residual / 4.0;
    for weight in [1.0, 0.5, 1e-12] {
        for [u, v] in [[1.0, 1.0], [1e-9, 1e9], [1e15, 1e-6]] {
            let mut found = covariance(Line::new(weight, [u, v], f64::INFINITY), SQUARES).unwrap();
            let wanted = [aa / u / u, ab / u / v, ab / u / v, bb / v / v].map(|it| variance * it);
            assert_relative(found.block(["a", "b"]).unwrap().as_slice(), &wanted, 1e-8);
            let errors = found.standard_errors().unwrap();
            let wanted = [wanted[0].sqrt(), wanted[3].sqrt()];
            assert_relative(&[errors.a, errors.b], &wanted, 1e-8);
            assert_eq!(found.degrees_of_freedom(), Some(4));
        }
    }
}

#[test]
fn known_sigmas_give_the_same_as_chi_squared_and_as_a_likelihood() {
    let variance = 0.09;
    let wanted = line().0.map(|entry| variance * entry);
    for (factor, kind) in [
        (1.0, Estimator::ChiSquared),
        (0.5, Estimator::LogLikelihood),
    ] {
        let model = Line::new(factor / variance, [1.0; 2], f64::INFINITY);
        let mut found = covariance(model, kind).unwrap();
        let block = found.block(Line::STRUCTURE.variables).unwrap();
        assert_relative(block.as_slice(), &wanted, 1e-12);
        assert_eq!(found.degrees_of_freedom(), None);
    }
}

#[test]
fn a_variable_on_a_bound_is_known_and_frees_a_degree_of_freedom() {
    // With the slope at 1, the intercept is the mean of `y − t`.
    let rest = std::array::from_fn(|i| Y[i] - T[i]);
    let wanted = [centred(rest, rest) / 5.0 / 6.0, 0.0, 0.0, 0.0];
    for method in [Method::Auto, Method::Lbfgsb, Method::InteriorDirect] {
        let model = Line::new(1.0, [1.0; 2], 1.0).unwrap();
        let mut solver = model.solver(&Settings::default().method(method)).unwrap();
        solver.run().unwrap();
        let mut found = solver.covariance(SQUARES).unwrap();
        assert_relative(found.block(["a", "b"]).unwrap().as_slice(), &wanted, 1e-7);
        assert_eq!(found.degrees_of_freedom(), Some(5));
    }
}

#[test]
fn a_bound_that_is_only_touched_is_ignored() {
    let model = Line::new(1.0, [1.0; 2], centred(T, Y) / centred(T, T));
    let block = covariance(model, Estimator::ChiSquared)
        .unwrap()
        .block(["a", "b"]);
    assert_relative(block.unwrap().as_slice(), &line().0, 1e-12);
}

const PRESSURE: [f64; 14] = [
    77.6, 114.9, 141.1, 190.8, 239.9, 289.0, 332.8, 378.4, 434.8, 477.3, 536.8, 593.1, 689.1, 760.0,
];
const VOLUME: [f64; 14] = [
    10.07, 14.73, 17.94, 23.93, 29.61, 35.18, 40.02, 44.82, 50.76, 55.05, 61.01, 66.40, 75.47,
    81.78,
];

fn adsorbed<D: Scalar>(b1: D, b2: D, pressure: f64) -> D {
    b1 - b1 * (-b2 * pressure).exp()
}

problem! {
    /// Misra1a, of NIST's Statistical Reference Datasets for nonlinear regression, in several spellings.
    struct Misra(spelling: u8);
    var b1, start = 500.0;
    var b2, start = 1e-4;
    let left[i in 0..14] = if i == 0 {
        b1 * (-b2 * PRESSURE[0]).exp()
    } else {
        left[i - 1] * (-b2 * (PRESSURE[i] - PRESSURE[i - 1])).exp()
    };
    minimize sum(0..14, |i| {
        let r = b1 * (1.0 - (-b2 * PRESSURE[i]).exp()) - VOLUME[i];
        if spelling == 0 {
            r.powi(2)
        } else if spelling == 1 {
            0.5 * r * r / 14.0
        } else if spelling == 2 {
            r.powf(2.0)
        } else if spelling == 3 {
            [0.6 * r, 0.8 * r].norm_squared()
        } else if spelling == 4 {
            (adsorbed(b1, b2, PRESSURE[i]) - VOLUME[i]).powi(2)
        } else {
            (b1 - left[i] - VOLUME[i]).powi(2)
        }
    });
}

#[test]
fn a_curve_has_the_standard_deviations_that_nist_certifies() {
    for spelling in 0..6 {
        let kind = Estimator::LeastSquares { observations: 14 };
        let errors = covariance(Misra::new(spelling), kind)
            .unwrap()
            .standard_errors()
            .unwrap();
        assert_relative(
            &[errors.b1, errors.b2],
            &[2.7070075241, 7.2668688436e-6],
            1e-7,
        );
    }
}

problem! {
    struct Normal;
    var mean;
    var sigma in 1e-3.., start = 1.0;
    maximize sum(0..6, |i| -0.5 * ((Y[i] - mean) / sigma).powi(2) - sigma.ln());
}

#[test]
fn a_maximized_normal_likelihood_has_its_fisher_information() {
    let variance = centred(Y, Y) / 6.0;
    let mut found = covariance(Normal::new(), Estimator::LogLikelihood).unwrap();
    let errors = found.standard_errors().unwrap();
    let wanted = [(variance / 6.0).sqrt(), (variance / 12.0).sqrt()];
    assert_relative(&[errors.mean, errors.sigma], &wanted, 1e-7);
}

problem! {
    /// The shares of a multinomial, with the same constraint so many `times`.
    struct Shares(counts: [f64; 3], times: usize);
    var p[3] in 1e-9..=1.0, start = 0.3;
    maximize sum(0..3, |i| counts[i] * p[i].ln());
    constraint total[k in 0..times]: p[0] + p[1] + p[2] == 1.0;
    constraint idle: p[0] + p[1] <= 0.9;
}

#[test]
fn an_active_constraint_gives_the_multinomial_covariance() {
    let p = [0.2, 0.3, 0.5];
    let entry = |at: usize| p[at / 3] * (f64::from(at / 3 == at % 3) - p[at % 3]) / 100.0;
    let wanted: Vec<f64> = (0..9).map(entry).collect();
    for times in [1, 2] {
        let model = Shares::new([20.0, 30.0, 50.0], times);
        let block = covariance(model, Estimator::LogLikelihood)
            .unwrap()
            .block(["p"]);
        assert_relative(block.unwrap().as_slice(), &wanted, 1e-6);
    }
}

problem! {
    /// The angles of a triangle, each measured once.
    struct Triangle(times: usize);
    let measured = [50.0, 60.0, 73.0];
    var angle[3];
    minimize sum(0..3, |i| (angle[i] - measured[i]).powi(2));
    constraint closed[k in 0..times]: angle[0] + angle[1] + angle[2] == 180.0;
}

#[test]
fn each_independent_constraint_adds_a_degree_of_freedom() {
    let kind = Estimator::LeastSquares { observations: 3 };
    assert_mentions(
        covariance(Triangle::new(0), kind),
        &["3 observations", "ChiSquared"],
    );
    for times in [1, 3] {
        let mut found = covariance(Triangle::new(times), kind).unwrap();
        assert_eq!(found.degrees_of_freedom(), Some(1));
        // Each residual is 1, so s² is 3, and the projection keeps 2/3 of it.
        assert_relative(
            &found.standard_errors().unwrap().angle,
            &[2.0_f64.sqrt(); 3],
            1e-7,
        );
    }
}

problem! {
    /// A walk from 0 whose steps are measured, so that `cov(xᵢ, xⱼ) = min(i, j) + 1`.
    struct Walk(n: usize);
    var x[n];
    minimize (x[0] - 1.0).powi(2) + sum(1..n, |i| (x[i] - x[i - 1] - 1.0).powi(2));
}

#[test]
fn a_block_of_a_large_model_needs_no_whole_inverse() {
    let mut found = covariance(Walk::new(100_000), Estimator::ChiSquared).unwrap();
    let block = found.block(["x[99999]", "x[9]"]).unwrap();
    assert_relative(block.as_slice(), &[1e5, 10.0, 10.0, 10.0], 1e-6);
}

problem! {
    /// A regression on orthogonal cosines in these units, through an inner sum.
    struct Cosines(units: &[f64], rows: usize);
    let wave = |i: usize, j: usize| (std::f64::consts::PI * (i as f64 + 0.5) * (j + 1) as f64 / rows as f64).cos();
    var c[units.len()];
    minimize sum(0..rows, |i| (sum(0..units.len(), |j| units[j] * wave(i, j) * c[j]) - Y[i % 6]).powi(2));
}

#[test]
fn a_dense_regression_may_mix_its_units() {
    let units: Vec<f64> = (0..60).map(|j| 10.0_f64.powi(j % 17 - 8)).collect();
    let mut found = covariance(Cosines::new(&units, 200), Estimator::ChiSquared).unwrap();
    let wanted: Vec<f64> = units.iter().map(|unit| 0.1 / unit).collect();
    assert_relative(&found.standard_errors().unwrap().c, &wanted, 1e-9);
}

problem! {
    struct Redundant(unit: f64, spares: usize);
    var offset;
    var gain, start = 0.7 / unit;
    var slope, start = 1.9;
    var spare[spares] in 0.0..;
    minimize sum(0..6, |i| (offset + unit * gain * slope * T[i] - Y[i]).powi(2));
}

#[test]
fn variables_that_the_data_do_not_determine_are_named() {
    for kind in [SQUARES, Estimator::LogLikelihood] {
        for unit in [1.0, 1e-6, 1e6] {
            let names = undetermined(covariance(Redundant::new(unit, 0), kind));
            assert_eq!(names, ["gain", "slope"]);
        }
        let names = undetermined(covariance(Redundant::new(1.0, 1), kind));
        assert_eq!(names, ["gain", "slope", "spare[0]"]);
    }
    assert_mentions(
        covariance(Redundant::new(1.0, 30), SQUARES),
        &["`gain`, `slope`, `spare[0]`", "and 24 more"],
    );
}

#[test]
fn a_ridge_is_found_wherever_a_loose_run_stops_beside_it() {
    for &method in Method::ALL {
        for tolerance in [1e-2, 1e-4, 1e-6] {
            let settings = Settings::default().method(method).tolerance(tolerance);
            let mut solver = Redundant::new(1.0, 0).unwrap().solver(&settings).unwrap();
            if solver.run().unwrap().is_converged() {
                let names = undetermined(solver.covariance(Estimator::LogLikelihood));
                assert_eq!(names, ["gain", "slope"], "{method} at {tolerance}");
            }
        }
    }
}

problem! {
    /// Its k-th number has the variance k.
    struct Shapes;
    var g;
    var grid[2, 2];
    var point[2]: [f64; 2];
    minimize g * g - 1.0
        + sum(0..4, |k| grid[[k / 2, k % 2]].powi(2) / (k + 2) as f64)
        + sum(0..2, |k| point[k][0].powi(2) / (2 * k + 6) as f64 + point[k][1].powi(2) / (2 * k + 7) as f64);
}

#[test]
fn a_block_takes_names_as_a_solution_prints_them() {
    let mut found = covariance(Shapes::new(), Estimator::LogLikelihood).unwrap();
    let block = found
        .block(["point[1]", "grid[[1, 0]]", "g", "point[0][1]", "grid[0,1]"])
        .unwrap();
    let variances: Vec<f64> = (0..6).map(|i| 2.0 * block[[i, i]]).collect();
    assert_relative(&variances, &[8.0, 9.0, 4.0, 1.0, 7.0, 3.0], 1e-12);
    assert_eq!(found.block([""; 0]).unwrap().shape(), [0, 0]);
    for wrong in [
        "",
        "gri",
        "g[0]",
        "grid[[2, 0]]",
        "grid[]",
        "point[-1]",
        "point[0][0][0]",
        "point[0",
    ] {
        assert_mentions(found.block([wrong]), &[wrong, "`grid` of shape [2, 2]"]);
    }
}

#[test]
fn a_question_without_an_answer_is_an_error() {
    assert_mentions(
        covariance(Shapes::new(), SQUARES),
        &["sum of squares", "-1e0"],
    );
    let mut solver = Misra::new(0)
        .unwrap()
        .solver(&Settings::default().max_iterations(1))
        .unwrap();
    assert_mentions(solver.covariance(SQUARES), &["converged run"]);
    solver.run().unwrap();
    assert_mentions(solver.covariance(SQUARES), &["converged run"]);
}
