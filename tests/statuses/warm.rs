//! Runs that go on from an earlier one.

use boundopt::prelude::*;

use crate::is_near;

problem! {
    struct Rod(steps: usize);
    param load = 8.0;
    let h = 1.0 / steps as f64;
    let slack = |i: usize| if i == 0 || i == steps { 0.0 } else { f64::INFINITY };
    var x[i in 0..steps + 1] in 300.0 - slack(i)..=300.0 + slack(i), start = 300.0;
    minimize sum(0..steps, |i| 0.5 * (x[i + 1] - x[i]).powi(2) - load * h * h * x[i]);
}

#[test]
fn a_change_whose_slopes_are_tiny_is_followed() {
    let mut solver = Rod::new(100_000)
        .unwrap()
        .solver(&Settings::default())
        .unwrap();
    for (load, peak) in [(8.0, 301.0), (16.0, 302.0)] {
        solver.params_mut().load = load;
        let solution = solver.run().unwrap();
        assert!(
            solution.is_converged() && is_near(solution.x[50_000], peak, 1e-5),
            "{solution}"
        );
    }
}

problem! {
    struct Ends;
    var x, start = -0.9;
    maximize x * x;
    constraint range: x in -1.0..=2.0;
}

#[test]
fn a_new_start_is_not_led_back_by_old_duals() {
    let model = Ends::new().unwrap();
    let mut solver = model.solver(&Settings::default()).unwrap();
    assert!(is_near(solver.run().unwrap().vars.x, -1.0, 1e-8));
    solver.start_from(&model.vars(&[1.9]).unwrap()).unwrap();
    let solution = solver.run().unwrap();
    assert!(
        solution.is_converged() && is_near(solution.vars.x, 2.0, 1e-8),
        "{solution}"
    );
}

problem! {
    struct Threshold;
    param t = -5.0;
    var x in 0.0.., start = 1.0;
    minimize x - (x - t).ln();
}

#[test]
fn an_old_answer_that_has_become_singular_gives_way_to_the_start() {
    for &method in Method::ALL {
        let mut solver = Threshold::new()
            .unwrap()
            .solver(&Settings::default().method(method))
            .unwrap();
        solver.run().unwrap();
        solver.params_mut().t = 0.5;
        let solution = solver.run().unwrap();
        assert!(
            solution.is_converged() && is_near(solution.vars.x, 1.5, 1e-7),
            "{solution}"
        );
    }
}

problem! {
    struct Projection(n: usize);
    param target[n] = 1.0;
    param radius = 1.0;
    param total = 0.5;
    var x[n] in -1.0..=1.0;
    minimize sum(0..n, |i| (x[i] - target[i]).powi(2) + 0.1 * x[i].powi(4));
    constraint ball: sum(0..n, |i| x[i] * x[i]) - radius * radius <= 0.0;
    constraint budget: sum(0..n, |i| x[i]) - total == 0.0;
}

#[test]
fn after_large_changes_a_warm_run_ends_as_a_cold_one() {
    for method in [
        Method::AugmentedLagrangian,
        Method::Auto,
        Method::InteriorCg,
    ] {
        let model = Projection::new(6).unwrap();
        let settings = Settings::default().method(method);
        let mut warm = model.solver(&settings).unwrap();
        let mut rng = fastrand::Rng::with_seed(1);
        for round in 0..200 {
            let scale = 10_f64.powf(4.0 * rng.f64() - 2.0);
            let params = warm.params_mut();
            params
                .target
                .iter_mut()
                .for_each(|it| *it = 3.0 * scale * (2.0 * rng.f64() - 1.0));
            params.radius = scale * (0.5 + rng.f64());
            params.total = 0.4 * scale * (2.0 * rng.f64() - 1.0);
            let params = params.clone();
            let (mut lower, mut upper) = warm.bounds();
            lower
                .x
                .iter_mut()
                .for_each(|it| *it = -scale * (0.1 + rng.f64()));
            upper
                .x
                .iter_mut()
                .for_each(|it| *it = scale * (0.1 + rng.f64()));
            let mut cold = model.solver(&Settings::default()).unwrap();
            *cold.params_mut() = params;
            for solver in [&mut warm, &mut cold] {
                solver.set_bounds(&lower, &upper).unwrap();
            }
            let [warm, cold] = [&mut warm, &mut cold].map(|solver| solver.run().unwrap());
            assert!(
                warm.is_converged() && cold.is_converged(),
                "{round}: {warm}\n{cold}"
            );
            assert!(
                is_near(warm.objective / cold.objective, 1.0, 1e-8),
                "{round}: {warm}\n{cold}"
            );
        }
    }
}
