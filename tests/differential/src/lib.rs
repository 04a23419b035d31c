//! Seeded random formulas go through the real macro, and are compared with dense hyper-duals.
#![cfg(test)]

mod arrays;
mod grammar;
mod oracle;
mod oracle_arrays;
mod print;
mod print_arrays;

use boundopt::num_dual::HyperDual64;
use boundopt::prelude::*;
use boundopt::{ModelProblem, SecondOrder};

use grammar::{CASES, Case, LENGTH};
use oracle::Scope;

const WEIGHTS: [f64; LENGTH] = [0.6, -1.3, 0.9, 1.7, -0.4];
const ZEROS: [f64; LENGTH] = [0.0, 0.8, 0.0, 0.0, 1.3];
const ROWS: [[f64; 3]; 3] = [[2.0, 0.0, -1.5], [0.5, -3.0, 0.0], [0.0, 1.0, 2.5]];
const IDENTITY: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
const SIZE: usize = 1 + LENGTH + 6;
const TOLERANCE: f64 = 1e-10;

fn blend<D: Scalar>(a: D, weight: f64, b: D) -> D {
    (a * b * weight).sin() + a
}

fn twist<D: Scalar>(v: [D; 3]) -> [D; 3] {
    [v[1] * v[2].cos(), v[2] + 0.5, v[0].sin()]
}

fn spread<D: Scalar>(x: &[D], v: [D; 3], weights: &[f64]) -> D {
    let terms = x.windows(2).zip(weights).zip(v.iter().cycle());
    terms
        .map(|((x, &weight), &v)| (x[0] * v).cos() * x[1] * weight)
        .sum()
}

include!(concat!(env!("OUT_DIR"), "/models.rs"));

/// The objective to be minimized and the constraints, seeded in two variables.
fn expected(case: &Case, x: &[f64], i: usize, j: usize) -> Vec<HyperDual64> {
    let x: Vec<_> = (0..SIZE)
        .map(|k| HyperDual64::new(x[k], f64::from(k == i), f64::from(k == j), 0.0))
        .collect();
    let scope = Scope {
        x: &x,
        indices: Vec::new(),
        names: Vec::new(),
    }
    .with_name("t", &case.shared);
    let objective = scope.value(&case.objective) * if case.maximizes { -1.0 } else { 1.0 };
    let rows = case
        .constraint
        .iter()
        .flat_map(|body| (0..2).map(|row| scope.with_index("i", row).value(body)));
    std::iter::once(objective).chain(rows).collect()
}

/// Compares values, gradient, Jacobian and the Lagrangian's Hessian. Returns the Hessian's nonzeros.
fn compare(
    seed: u64,
    problem: &mut ModelProblem,
    x: &[f64],
    second_order: &mut boundopt::Hessian,
) -> usize {
    let case = Case::new(seed);
    let check = |what: &str, found: f64, wanted: f64| {
        let is_close = (found - wanted).abs() <= TOLERANCE * wanted.abs().max(1.0);
        assert!(
            is_close,
            "{what} is {found}, not {wanted}, at {x:?} in\n{}",
            print::model(seed, &case)
        );
    };
    let rows = if case.constraint.is_some() { 2 } else { 0 };
    let weights = [0.8, -1.1, 0.3];
    let mut gradient = vec![0.0; SIZE];
    let mut alone = vec![0.0; SIZE];
    let mut values = vec![0.0; rows];
    let value = problem.value_and_gradient(x, &mut gradient);
    problem.gradient(x, &mut alone);
    assert_eq!(
        (value, &gradient),
        (problem.value(x), &alone),
        "seed {seed}"
    );
    problem.constraint_values(x, &mut values);
    let mut jacobian = problem
        .constraints()
        .map(|constraints| constraints.jacobian.clone());
    match &mut jacobian {
        Some(jacobian) => {
            problem.jacobian(x, jacobian);
            problem.lagrangian_hessian(x, weights[0], &weights[1..], second_order);
        }
        None => problem.hessian(x, second_order),
    }
    let hessian = second_order.to_sprs().unwrap();

    let mut nonzeros = 0;
    for (i, j) in (0..SIZE).flat_map(|i| (0..SIZE).map(move |j| (i, j))) {
        let wanted = expected(&case, x, i, j);
        check("the value", value, wanted[0].re);
        check(&format!("gradient {i}"), gradient[i], wanted[0].eps1);
        for (row, jacobian) in jacobian
            .iter()
            .flat_map(|jacobian| (0..rows).map(move |row| (row, jacobian)))
        {
            check("a constraint", values[row], wanted[1 + row].re);
            let entry = jacobian
                .pattern()
                .position(row, i)
                .map_or(0.0, |position| jacobian.values()[position]);
            check(
                &format!("Jacobian ({row}, {i})"),
                entry,
                wanted[1 + row].eps1,
            );
        }
        let curvature = if rows == 0 {
            wanted[0].eps1eps2
        } else {
            wanted
                .iter()
                .zip(weights)
                .map(|(each, weight)| weight * each.eps1eps2)
                .sum()
        };
        check(
            &format!("Hessian ({i}, {j})"),
            hessian.get(i, j).copied().unwrap_or(0.0),
            curvature,
        );
        // Rounding can leave a trace where the true derivative is zero.
        assert!(
            curvature.abs() < 1e-13 || hessian.get(i, j).is_some(),
            "seed {seed}: the pattern misses ({i}, {j})"
        );
        nonzeros += usize::from(curvature != 0.0);
    }
    nonzeros
}

#[test]
fn the_cases_use_every_form() {
    let models: String = (0..CASES)
        .map(|seed| print::model(seed, &Case::new(seed)))
        .collect();
    for form in [
        ".dot(",
        ".cross(",
        ".norm()",
        ".norm_squared()",
        ".normalize()",
        ".matmul(",
        ".transpose()",
        ".trace()",
        ".determinant()",
        ".inverse()",
        "pair.0",
        "let g = |",
        "let y[",
        "let f = y[",
        "let s[",
        "sum(0..=",
        "{ ROWS[",
        "logsumexp(",
        ".erf()",
        ".erfc()",
        ".ln_gamma()",
        "spread(&x",
        "twist(",
        "* $t",
        "(ZEROS[",
        ").powf(1.2)",
        ").powf(1.5)",
        "|_| ZEROS[",
        "let s = sum(",
    ] {
        assert!(models.matches(form).count() >= 3, "few cases have `{form}`");
    }
}

#[test]
fn random_formulas_agree_with_dense_hyper_duals() {
    assert_eq!(MODELS.len() as u64, CASES);
    let mut curved = 0;
    for (seed, build) in (0..).zip(MODELS) {
        let mut problem = build();
        let SecondOrder::Matrix(mut hessian) = problem.second_order() else {
            panic!("seed {seed} has no Hessian")
        };
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut nonzeros = 0;
        for _ in 0..3 {
            let x: Vec<f64> = (0..SIZE).map(|_| 2.0 * rng.f64() - 1.0).collect();
            nonzeros += compare(seed, &mut problem, &x, &mut hessian);
        }
        curved += usize::from(nonzeros > 0);
    }
    assert!(curved > 360, "only {curved} formulas have curvature");
}
