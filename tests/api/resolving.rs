//! Changing parameters, bounds and the start between runs.

use boundopt::prelude::*;

use crate::{assert_close, assert_mentions};

problem! {
    struct Pull(n: usize);
    var x[n] in -1.0..=1.0;
    param stiffness = 1.0;
    param anchor[n] = 0.5;
    minimize sum(0..n, |i| stiffness * (x[i] - anchor[i]).powi(2) + x[i].powi(2));
}

#[test]
fn a_constant_hessian_follows_its_parameters() {
    let model = Pull::new(2).unwrap();
    for method in [
        Method::Auto,
        Method::Tron,
        Method::Lbfgsb,
        Method::InteriorDirect,
    ] {
        let mut solver = model
            .solver(&Settings::default().method(method).tolerance(1e-10))
            .unwrap();
        assert_close(&solver.run().unwrap().x, &[0.25; 2], 1e-8);
        *solver.params_mut() = PullParams {
            stiffness: 3.0,
            anchor: vec![-0.4, 8.0],
        };
        assert_close(&solver.run().unwrap().x, &[-0.3, 1.0], 1e-8);
    }
    assert_eq!(
        model.value(&[0.0; 2]).unwrap(),
        0.5,
        "the model keeps its own parameters"
    );
}

#[test]
fn bounds_change_between_runs() {
    let mut solver = Pull::new(3).unwrap().solver(&Settings::default()).unwrap();
    let (mut lower, mut upper) = solver.bounds();
    (lower.x[0], lower.x[1], upper.x[1]) = (0.75, -2.0, -2.0);
    solver.set_bounds(&lower, &upper).unwrap();
    assert_close(&solver.run().unwrap().x, &[0.75, -2.0, 0.25], 1e-8);

    upper.x[0] = 0.5;
    assert_mentions(solver.set_bounds(&lower, &upper), &["x[0]", "0.75", "0.5"]);
    (upper.x[0], upper.x[1]) = (1.0, 1.0);
    solver.set_bounds(&lower, &upper).unwrap();
    assert_close(&solver.run().unwrap().x, &[0.75, 0.25, 0.25], 1e-8);
}

#[test]
fn a_run_goes_on_from_the_last_or_from_a_given_start() {
    let mut solver = Pull::new(2)
        .unwrap()
        .solver(&Settings::default().max_iterations(0))
        .unwrap();
    solver.start_from(&PullVars { x: vec![7.0, 0.5] }).unwrap();
    let solution = solver.run().unwrap();
    assert_eq!(
        (solution.status, solution.x),
        (Status::IterationLimit, vec![1.0, 0.5])
    );

    let mut solver = Pull::new(2).unwrap().solver(&Settings::default()).unwrap();
    assert!(solver.run().unwrap().stats.iterations > 0);
    assert_eq!(solver.run().unwrap().stats.iterations, 0);
}

#[test]
fn bad_parameters_are_errors_and_can_be_mended() {
    let mut solver = Pull::new(2).unwrap().solver(&Settings::default()).unwrap();
    solver.params_mut().anchor.push(1.0);
    assert_mentions(solver.run(), &["`anchor`", "length 3"]);
    solver.params_mut().anchor = vec![0.0, f64::NAN];
    assert_mentions(solver.run(), &["anchor[1]", "NaN"]);
    assert_mentions(solver.run(), &["anchor[1]", "NaN"]);
    solver.params_mut().anchor[1] = 1.0;
    assert_close(
        &std::thread::spawn(move || solver.run().unwrap().x)
            .join()
            .unwrap(),
        &[0.0, 0.5],
        1e-8,
    );
}
