//! What the solvers are told of a model's structure, and that cutting changes no derivative.

use boundopt::{Hessian, Problem, SecondOrder};
use boundopt_nl::NlProblem;

use crate::support::{assert_close, assert_derivatives, at_start, each, file, read};

fn hessian(problem: &NlProblem) -> Hessian {
    let SecondOrder::Matrix(hessian) = problem.second_order() else {
        panic!("the Hessian is no matrix");
    };
    hessian
}

#[test]
fn the_square_of_a_long_sum_is_one_row_however_it_is_spelt() {
    const SIZE: usize = 5000;
    let sum = format!("o54 {SIZE} {}", each(SIZE, |j| format!("v{j}")));
    let named = format!("o5 v{SIZE} n2");
    for objective in [
        format!("o5 {sum} n2"),
        format!("o2 o2 n1 {sum} {sum}"),
        named,
    ] {
        let mut problem = read(file(&[2.0; SIZE], std::slice::from_ref(&sum), &objective));
        assert_eq!(at_start(&mut problem), (1e8, vec![2e4; SIZE]));
        assert!(problem.has_constant_hessian());
        let hessian = hessian(&problem);
        assert_eq!(hessian.sparse().values().len(), 0);
        assert_eq!(hessian.low_rank().unwrap().rows().values(), [1.0; SIZE]);
    }
}

#[test]
fn a_hessian_is_constant_only_if_the_objective_is_quadratic() {
    let squares = format!("o54 20 {}", each(20, |j| format!("o5 v{j} n2")));
    let cases = [
        ("o2 n3 v20", true),
        ("o2 v0 v1", true),
        ("o2 v0 v20", false),
        ("o15 v0", false),
    ];
    for (objective, is_constant) in cases {
        let problem = read(file(&[1.0; 20], std::slice::from_ref(&squares), objective));
        assert_eq!(problem.has_constant_hessian(), is_constant, "{objective}");
    }
}

#[test]
fn a_defined_variable_that_nothing_uses_spoils_nothing() {
    let roots = format!("o54 20 {}", each(20, |j| format!("o39 v{j}")));
    let cubes = format!("o54 20 {}", each(20, |j| format!("o5 v{j} n3")));
    let mut problem = read(file(&[-1.0; 20], &[roots, cubes], "o5 v21 n2"));
    assert_eq!(at_start(&mut problem), (400.0, vec![-120.0; 20]));
}

/// A random expression in the variables and the earlier defined ones, with its value.
fn expression(random: &mut fastrand::Rng, depth: usize, values: &[f64]) -> (String, f64) {
    if depth == 0 {
        let j = random.usize(..values.len() + 3);
        let constant = random.f64() - 0.5;
        return (values.get(j)).map_or((format!("n{constant:?}"), constant), |&x| {
            (format!("v{j}"), x)
        });
    }
    let lower = |random: &mut fastrand::Rng| {
        let depth = if random.bool() {
            depth - 1
        } else {
            random.usize(..depth)
        };
        expression(random, depth, values)
    };
    let (a, u) = lower(random);
    let (b, v) = lower(random);
    match random.u8(..8) {
        0 => (format!("o0 {a} {b}"), u + v),
        1 => (format!("o1 {a} {b}"), u - v),
        2 => (format!("o2 {a} {b}"), u * v),
        3 => (format!("o3 {a} o0 n1 o2 {b} {b}"), u / (1.0 + v * v)),
        4 => (format!("o41 o16 {a}"), (-u).sin()),
        5 => (format!("o2 o2 o46 {a} {b} {b}"), u.cos() * v * v),
        _ => {
            let (texts, parts): (Vec<String>, Vec<f64>) = (0..6).map(|_| lower(random)).unzip();
            (
                format!("o3 o54 6 {} n3", texts.join(" ")),
                parts.iter().sum::<f64>() / 3.0,
            )
        }
    }
}

#[test]
fn random_models_keep_their_values_and_derivatives() {
    let mut with_pieces = 0;
    for seed in 0..150 {
        let mut random = fastrand::Rng::with_seed(seed);
        let start: Vec<f64> = (0..random.usize(2..30)).map(|_| random.f64()).collect();
        let mut values = start.clone();
        let mut definitions: Vec<String> = Vec::new();
        for depth in [1, 3, 2, 4, 4] {
            let (text, value) = expression(&mut random, depth, &values);
            definitions.push(text);
            values.push(value);
        }
        let (objective, expected) = expression(&mut random, 5, &values);
        let mut problem = read(file(&start, &definitions, &format!("o0 n10 {objective}")));
        assert_close(at_start(&mut problem).0, 10.0 + expected, 1e-13);
        assert_derivatives(&mut problem);
        with_pieces += usize::from(hessian(&problem).low_rank().is_some());
    }
    assert!(with_pieces > 50, "only {with_pieces} models were cut");
}
