//! Warm runs on the examples' models.

use boundopt::Solver;
use boundopt::prelude::*;

use crate::assert_close;

#[path = "../../examples/camera/mod.rs"]
mod camera;
#[allow(dead_code)]
#[path = "../../examples/control.rs"]
mod control;
#[path = "../../examples/support/mod.rs"]
mod support;

/// After `change`, a warm run must give the cold answer in at most half the iterations.
#[track_caller]
fn assert_warm_pays<M: Model>(model: &M, method: Method, change: impl Fn(&mut M::Params)) {
    let settings = Settings::default().method(method);
    let [mut warm, mut cold]: [Solver<M>; 2] = [0, 1].map(|_| model.solver(&settings).unwrap());
    assert!(warm.run().unwrap().is_converged());
    let [warm, cold] = [&mut warm, &mut cold].map(|solver| {
        change(solver.params_mut());
        solver.run().unwrap()
    });
    assert!(warm.is_converged() && cold.is_converged());
    assert_close(&warm.x, &cold.x, 1e-5);
    assert!(
        warm.stats.iterations > 0 && 2 * warm.stats.iterations <= cold.stats.iterations,
        "warm:\n{warm}\ncold:\n{cold}"
    );
}

#[test]
fn the_picture_after_a_change_of_one_percent() {
    let model = camera::Deblur::new(&camera::photograph().unwrap()).unwrap();
    assert_warm_pays(&model, Method::Auto, |params| {
        params
            .seen
            .as_mut_slice()
            .iter_mut()
            .for_each(|value| *value *= 1.01);
        params.smoothing *= 1.01;
    });
}

#[test]
fn the_crane_after_a_change_of_one_percent() {
    let model = control::Crane::new([0.5, 0.4, -0.05, 0.1], 2.0).unwrap();
    assert_warm_pays(&model, Method::Auto, |params| {
        params.now.iter_mut().for_each(|value| *value *= 1.01);
        params.goal *= 1.01;
    });
}
