//! Very deep and very long expressions, on a test thread's small stack.

use boundopt_nl::NlProblem;

use crate::support::{all_numbers, assert_close, at_start, each, file, read};

const DEPTH: usize = 100_000;

#[test]
fn a_chain_of_additions_may_lean_either_way() {
    let square = |j: usize| format!("o5 v{j} n2");
    let left = "o0 ".repeat(DEPTH) + "n0 " + &each(DEPTH, square);
    let right = each(DEPTH, |j| format!("o0 {}", square(j))) + " n0";
    let total = 4.0 * DEPTH as f64;
    for chain in [left, right] {
        let mut problem = read(file(&[2.0; DEPTH], &[], &chain));
        assert_eq!(at_start(&mut problem), (total, vec![4.0; DEPTH]));
        let (value, gradient) =
            at_start(&mut read(file(&[2.0; DEPTH], &[], &format!("o43 {chain}"))));
        assert_close(value, total.ln(), 1e-15);
        assert_close(gradient[DEPTH / 2], 4.0 / total, 1e-15);
    }
}

#[test]
fn functions_may_be_nested_as_deep() {
    let mut problem = read(file(&[1.0], &[], &("o41 ".repeat(DEPTH) + "v0")));
    let step = |(x, slope): (f64, f64), _| (x.sin(), slope * x.cos());
    let (value, slope) = (0..DEPTH).fold((1.0, 1.0), step);
    let (found, gradient) = at_start(&mut problem);
    assert_close(found, value, 1e-10);
    assert_close(gradient[0], slope, 1e-10);
    assert!(
        all_numbers(&mut problem)
            .iter()
            .all(|number| !number.is_nan())
    );

    let mut problem = read(file(&[3.0], &[], &("o16 ".repeat(DEPTH + 1) + "v0")));
    assert_eq!(at_start(&mut problem), (-3.0, vec![-1.0]));
}

#[test]
fn a_long_product_and_a_long_maximum_stay_sparse() {
    let start: Vec<f64> = (0..DEPTH).map(|j| [2.0, 0.5][j % 2]).collect();
    let variables = each(DEPTH, |j| format!("v{j}"));
    let mut problem = read(file(&start, &[], &("o2 ".repeat(DEPTH - 1) + &variables)));
    let reciprocals: Vec<f64> = start.iter().map(|x| 1.0 / x).collect();
    assert_eq!(at_start(&mut problem), (1.0, reciprocals));
    assert!(all_numbers(&mut problem).len() < 30 * DEPTH);

    let start: Vec<f64> = (0..DEPTH).map(|j| -(j.abs_diff(777) as f64)).collect();
    let (value, gradient) = at_start(&mut read(file(
        &start,
        &[],
        &format!("o12 {DEPTH} {variables}"),
    )));
    assert_eq!(
        (value, gradient[777], gradient.iter().sum()),
        (0.0, 1.0, 1.0)
    );
}

#[test]
fn defined_variables_may_form_a_long_recurrence() {
    let step = |k: usize| format!("o0 o2 n0.5 o41 v{k} v0");
    let definitions: Vec<String> = (0..DEPTH).map(step).collect();
    let mut problem = read(file(&[0.3], &definitions, &format!("o5 v{DEPTH} n2")));
    let step = |(h, slope): (f64, f64), _| (0.5 * h.sin() + 0.3, 0.5 * h.cos() * slope + 1.0);
    let (h, slope) = (0..DEPTH).fold((0.3, 1.0), step);
    let (value, gradient) = at_start(&mut problem);
    assert_close(value, h * h, 1e-14);
    assert_close(gradient[0], 2.0 * h * slope, 1e-14);
}

#[test]
fn a_deep_nest_with_too_many_derivatives_is_refused() {
    let nest = each(DEPTH, |j| format!("o41 o0 v{j}")) + " n1";
    let error = NlProblem::from_bytes(file(&[0.5; DEPTH], &[], &nest).as_bytes()).unwrap_err();
    assert!(
        error
            .to_string()
            .contains("which many variables feed, is too large"),
        "{error}"
    );
}

#[test]
fn a_definition_that_is_used_twice_at_each_step_does_not_double() {
    let definitions: Vec<String> = (0..200).map(|k| format!("o3 o0 v{k} v{k} n2")).collect();
    let mut problem = read(file(&[3.0], &definitions, "o5 v200 n2"));
    assert_eq!(at_start(&mut problem), (9.0, vec![6.0]));
}

#[test]
fn threads_change_no_bit() {
    const SIZE: usize = 150_000;
    let start: Vec<f64> = (0..=SIZE).map(|j| (j as f64).sin()).collect();
    let terms = each(SIZE, |j| format!("o44 o2 v{j} v{}", j + 1));
    let text = file(&start, &[], &format!("o54 {SIZE} {terms}"));
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| all_numbers(&mut read(&text)))
    });
    assert!(one == three);
    let expected = start.windows(2).map(|pair| (pair[0] * pair[1]).exp()).sum();
    assert_close(one[SIZE + 1], expected, 1e-12);
}
