use std::path::PathBuf;

use boundopt::{Problem, SecondOrder};
use boundopt_bench::collections::large::{Case, Data, Size, cases};

fn norm(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum::<f64>().sqrt()
}

/// The Frobenius norm of `S + Jᵀ W J`.
fn hessian_norm(case: &Case, problem: &mut dyn Problem, x: &[f64]) -> f64 {
    let SecondOrder::Matrix(mut hessian) = problem.second_order() else {
        panic!("{} has no Hessian", case.name);
    };
    problem.hessian(x, &mut hessian);
    let matrix = hessian.to_sprs().unwrap();
    // By rows, so that rounding does not build up over millions of entries.
    let rows: Vec<f64> = matrix
        .outer_iterator()
        .map(|row| norm(row.data()))
        .collect();
    norm(&rows)
}

/// bqpgauss is checked too where `BOUNDOPT_DATA` names the folder of its files.
fn check(size: Size) {
    let folder = std::env::var_os("BOUNDOPT_DATA").map(PathBuf::from);
    let data = Data::read(folder.as_deref()).unwrap();
    let cases = cases(size);
    assert_eq!(cases.len(), 30);
    for case in cases.iter().filter(|case| case.is_available(&data)) {
        let expect = |column: &str, found: f64| {
            let expected: f64 = case.reference.get(column);
            assert!(
                (found - expected).abs() <= 1e-10 * expected.abs().max(1.0),
                "{} at size {}: {column} is {found}, not {expected}",
                case.name,
                case.size
            );
        };
        let mut problem = case.problem(&data).unwrap();
        let start = problem.start().to_vec();
        let probe = case.probe(&problem);
        assert_eq!(start.len(), case.n, "{}", case.name);
        let mut gradient = vec![0.0; case.n];
        for (place, x) in [("start", &start), ("probe", &probe)] {
            expect(&format!("f_{place}"), problem.value(x));
            problem.gradient(x, &mut gradient);
            expect(&format!("grad_norm_{place}"), norm(&gradient));
        }
        expect("hess_norm_probe", hessian_norm(case, &mut problem, &probe));
    }
}

#[test]
fn every_model_matches_its_reference_at_the_small_size() {
    check(Size::Small);
}

#[test]
fn every_model_matches_its_reference_at_the_large_size() {
    check(Size::Large);
}
