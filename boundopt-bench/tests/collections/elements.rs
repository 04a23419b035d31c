//! The large problems, cut into elements with gradients alone.

use std::cell::Cell;

use boundopt::{Method, Problem, ProblemSolver, Settings};
use boundopt_bench::collections::large::{self, Data, Size, elements};
use boundopt_bench::timing::geometric_mean;

#[test]
fn elements_add_up_to_the_model() {
    for name in elements::NAMES {
        let case = large::case(name, Size::Small).unwrap();
        let calls = Cell::new(0);
        let mut sum = elements::cut(&case, &calls).unwrap().sum;
        let mut model = case.problem(&Data::default()).unwrap();
        let x = case.probe(&model);
        let [found, wanted] = [&mut sum as &mut dyn Problem, &mut model].map(|problem| {
            let mut numbers = vec![0.0; case.n];
            let value = problem.value_and_gradient(&x, &mut numbers);
            numbers.push(value);
            numbers
        });
        for (found, wanted) in found.iter().zip(wanted) {
            assert!(
                (found - wanted).abs() <= 1e-11 * wanted.abs().max(1.0),
                "{name}: {found}, not {wanted}"
            );
        }
    }
}

#[test]
fn partitioned_updates_take_a_third_of_the_calls_of_lbfgsb() {
    let ratios = elements::NAMES.map(|name| {
        let case = large::case(name, Size::Small).unwrap();
        let [ours, theirs] = [Method::Auto, Method::Lbfgsb].map(|method| {
            let calls = Cell::new(0);
            let sum = elements::cut(&case, &calls).unwrap().sum;
            let settings = Settings::default().method(method).max_evaluations(300);
            let solution = ProblemSolver::new(sum, &settings).unwrap().run().unwrap();
            if method == Method::Auto {
                let is_least =
                    |least: f64| solution.objective <= least + 1e-9 * least.abs().max(1.0);
                assert!(
                    solution.is_converged() && case.required_minimum().is_none_or(is_least),
                    "{name}: {solution}"
                );
            }
            calls.get() as f64
        });
        ours / theirs
    });
    assert!(geometric_mean(ratios) <= 1.0 / 3.0, "{ratios:?}");
}
