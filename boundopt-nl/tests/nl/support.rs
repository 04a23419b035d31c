//! Files for the tests, and what is asked of every model.

use std::path::{Path, PathBuf};

use boundopt::{Problem, SecondOrder, check_derivatives};
use boundopt_nl::NlProblem;

pub(crate) const HS71: &str = include_str!("../files/hs71.nl");
pub(crate) const OPERATORS: &str = include_str!("../files/operators.nl");

/// The same two, as the AMPL Solver Library writes them in the binary form.
pub(crate) const HS71_BINARY: &[u8] = include_bytes!("../files/hs71-binary.nl");
pub(crate) const OPERATORS_BINARY: &[u8] = include_bytes!("../files/operators-binary.nl");

pub(crate) fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/files")
        .join(name)
}

/// An empty folder of one test's own.
pub(crate) fn folder(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("nl").join(name);
    let _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder).unwrap();
    folder
}

/// A file that minimizes over free variables. An expression is its lines, with spaces between them.
pub(crate) fn file(start: &[f64], definitions: &[String], objective: &str) -> String {
    let size = start.len();
    let lines = |expression: &str| expression.split_whitespace().collect::<Vec<_>>().join("\n");
    let mut text = format!("g3 1 1 0\n{size} 0 1 0 0\n0 1\n0 0\n0 {size} 0\n0 0 0 1\n0 0 0 0 0\n");
    text += &format!("0 0\n0 0\n0 0 {} 0 0\n", definitions.len());
    for (k, definition) in definitions.iter().enumerate() {
        text += &format!("V{} 0 0\n{}\n", size + k, lines(definition));
    }
    text += &format!("O0 0\n{}\nx{size}\n", lines(objective));
    text.extend(
        start
            .iter()
            .enumerate()
            .map(|(j, x)| format!("{j} {x:?}\n")),
    );
    text + "b\n" + &"3\n".repeat(size)
}

pub(crate) fn read(text: impl AsRef<[u8]>) -> NlProblem {
    NlProblem::from_bytes(text.as_ref()).unwrap()
}

/// `term` of each index below `count`, with spaces between.
pub(crate) fn each(count: usize, term: impl Fn(usize) -> String) -> String {
    (0..count).map(term).collect::<Vec<String>>().join(" ")
}

/// The objective and its gradient at the start.
pub(crate) fn at_start(problem: &mut NlProblem) -> (f64, Vec<f64>) {
    let x = problem.start().to_vec();
    let mut gradient = vec![0.0; x.len()];
    let value = problem.value_and_gradient(&x, &mut gradient);
    assert_eq!(value.to_bits(), problem.value(&x).to_bits());
    (value, gradient)
}

/// Every number that a model gives at its start.
pub(crate) fn all_numbers(problem: &mut NlProblem) -> Vec<f64> {
    let x = problem.start().to_vec();
    let mut numbers = vec![0.0; x.len()];
    let value = problem.value_and_gradient(&x, &mut numbers);
    numbers.extend([&[value], &x[..], problem.lower(), problem.upper()].concat());
    let mut weights: Vec<f64> = Vec::new();
    if let Some(constraints) = problem.constraints() {
        numbers.extend([constraints.lower, constraints.upper].concat());
        let mut jacobian = constraints.jacobian.clone();
        weights.resize(jacobian.rows(), 0.0);
        problem.constraint_values(&x, &mut weights);
        problem.jacobian(&x, &mut jacobian);
        numbers.extend([&weights, jacobian.values()].concat());
    }
    if let SecondOrder::Matrix(mut hessian) = problem.second_order() {
        problem.lagrangian_hessian(&x, 1.0, &weights, &mut hessian);
        let (sparse, rows, low_rank_weights) = hessian.values_mut();
        numbers.extend([&*sparse, rows, low_rank_weights].concat());
    }
    numbers
}

#[track_caller]
pub(crate) fn assert_close(found: f64, expected: f64, tolerance: f64) {
    let is_close = (found - expected).abs() <= tolerance * expected.abs();
    assert!(is_close, "found {found:e}, expected {expected:e}");
}

#[track_caller]
pub(crate) fn assert_derivatives(problem: &mut NlProblem) {
    let x = problem.start().to_vec();
    let check = check_derivatives(problem, &x).unwrap();
    assert!(check.is_correct() && check.entries > 0, "{check}");
}
