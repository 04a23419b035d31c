//! The public API, as a user sees it.

mod adapter;
mod building;
mod checker;
mod choosing;
mod closures;
mod dense;
mod derivatives;
mod description;
mod features;
mod fitting;
mod functions;
mod gauss_newton;
mod indexed;
mod language;
mod lints;
mod manual;
mod matrices;
mod meaning;
mod printing;
mod resolving;
mod sensitivity;
mod structure;
#[cfg(feature = "serde")]
mod typed;
mod vectors;
mod warm;
mod zeros;

use boundopt::num_dual::HyperDual64;
use boundopt::prelude::*;

#[track_caller]
fn assert_close(found: &[f64], wanted: &[f64], tolerance: f64) {
    assert_eq!(found.len(), wanted.len());
    let is_close = |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= tolerance * b.abs().max(1.0);
    assert!(
        found.iter().zip(wanted).all(is_close),
        "found {found:?}, wanted {wanted:?}"
    );
}

#[track_caller]
fn assert_mentions<T>(result: Result<T, boundopt::Error>, parts: &[&str]) {
    let message = result.err().expect("an error").to_string();
    assert!(
        parts.iter().all(|part| message.contains(part)),
        "{message:?} lacks one of {parts:?}"
    );
}

/// The Hessian, dense and row-major.
fn dense_hessian(model: &impl Model, x: &[f64]) -> Vec<f64> {
    let hessian = model.hessian(x).unwrap();
    (0..x.len() * x.len())
        .map(|at| {
            hessian
                .get(at / x.len(), at % x.len())
                .copied()
                .unwrap_or(0.0)
        })
        .collect()
}

fn random_point(size: usize, seed: u64) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..size).map(|_| 0.25 + rng.f64()).collect()
}

/// Compares the value, a slope and a curvature in random directions with hyper-duals of `formula`.
/// The Hessian is used as it is stored, so this suits any size.
#[track_caller]
fn assert_matches(model: &impl Model, formula: impl Fn(&[HyperDual64]) -> HyperDual64) {
    use boundopt::toolkit::{Assembly, Folding};
    let mut problem = model.problem();
    let boundopt::SecondOrder::Matrix(mut hessian) = problem.second_order() else {
        panic!("no Hessian")
    };
    let size = model.start().len();
    for seed in [0, 3] {
        let [x, u, v] = [1, 2, 3].map(|offset| random_point(size, seed + offset));
        let wanted = formula(
            &(0..size)
                .map(|i| HyperDual64::new(x[i], u[i], v[i], 0.0))
                .collect::<Vec<_>>(),
        );
        problem.hessian(&x, &mut hessian);
        let mut matrix = Assembly::new(&hessian, Folding::ForProducts, usize::MAX).unwrap();
        let mut product = vec![0.0; size];
        matrix.update(&hessian);
        matrix.product(&v, &mut product);
        let along = |vector: &[f64]| vector.iter().zip(&u).map(|(a, b)| a * b).sum::<f64>();
        let found = [
            model.value(&x).unwrap(),
            along(&model.gradient(&x).unwrap()),
            along(&product),
        ];
        assert_close(&found, &[wanted.re, wanted.eps1, wanted.eps1eps2], 1e-10);
    }
}
