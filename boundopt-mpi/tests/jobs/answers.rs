//! The sum over ranks, beside the same model in one process.

use std::ops::Range;

use boundopt::prelude::*;
use boundopt::{
    Composite, FnProblem, ModelProblem, ProblemSolver, SecondOrder, Solution, minimize,
};
use boundopt_mpi::{Error, Job};

use crate::launch::launch;
use crate::models::{logistic, peak_megabytes, tomography};

type Build = fn(usize, Range<usize>, usize) -> Result<ModelProblem, boundopt::Error>;

#[track_caller]
fn assert_same(found: &Solution, wanted: &Solution) {
    assert!((found.objective - wanted.objective).abs() <= 1e-11 * wanted.objective.abs());
    let pairs = found
        .x
        .iter()
        .zip(&wanted.x)
        .chain(found.duals.iter().zip(&wanted.duals));
    let distance = pairs.map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    assert!(distance <= 1e-6, "the answers are {distance} apart");
    assert_eq!(found.active_bounds, wanted.active_bounds);
}

/// Solves with several methods on 1, 2 and 4 ranks.
fn compare(build: Build, size: usize, items: usize) {
    const METHODS: [Method; 4] = [
        Method::Auto,
        Method::Tron,
        Method::Lbfgsb,
        Method::InteriorCg,
    ];
    let solve = |job: Job| {
        let mut share = job.agree(build(size, job.share(items)?, items))?;
        let mut compared: usize = 0;
        for method in METHODS {
            let found = job.minimize(&mut share, &Settings::default().method(method))?;
            assert_eq!(found.is_some(), job.rank() == 0);
            if let Some(found) = found {
                assert_same(
                    &found,
                    &minimize(&mut build(size, 0..items, items)?, &Settings::default())?,
                );
                compared += 1;
            }
        }
        if job.rank() == 0 {
            println!("compared {compared}");
        }
        Ok(())
    };
    for ranks in [1, 2, 4] {
        assert_eq!(
            launch(ranks, solve).number("compared"),
            METHODS.len() as f64
        );
    }
}

#[test]
fn tomography_has_the_answer_of_one_process() {
    compare(tomography, 16, 18);
}

#[test]
fn so_has_logistic_regression_with_a_dense_hessian() {
    compare(logistic, 20, 501);
}

#[test]
fn so_has_logistic_regression_with_products() {
    compare(logistic, 210, 151);
}

#[test]
fn derivatives_agree_with_differences() {
    let check = |job: Job| {
        for features in [7, 201] {
            let share = job.agree(logistic(features, job.share(40)?, 40))?;
            job.lead(share, |sum| {
                let x: Vec<f64> = (0..features).map(|j| 0.5 * (j as f64).sin()).collect();
                let check = boundopt::check_derivatives(sum, &x)?;
                assert!(
                    check.is_correct() && check.entries == features * (features + 1),
                    "{check}"
                );
                assert_eq!(
                    sum.value(&x),
                    sum.value_and_gradient(&x, &mut vec![0.0; features])
                );
                let (SecondOrder::Matrix(mut found) | SecondOrder::Preconditioned(mut found)) =
                    sum.second_order()
                else {
                    panic!("no matrix")
                };
                sum.hessian(&x, &mut found);
                let mut whole = logistic(features, 0..40, 40)?;
                let SecondOrder::Matrix(mut wanted) = whole.second_order() else {
                    panic!("no matrix")
                };
                whole.hessian(&x, &mut wanted);
                let [found, wanted] = [found.to_sprs()?, wanted.to_sprs()?];
                let miss = |j: usize| (found[[j, j]] / wanted[[j, j]] - 1.0).abs();
                println!(
                    "diagonal{features} {}",
                    (0..features).map(miss).fold(0.0, f64::max)
                );
                Ok(())
            })?;
        }
        Ok(())
    };
    let ending = launch(3, check);
    assert!(ending.number("diagonal7") < 1e-12 && ending.number("diagonal201") < 1e-12);
}

/// The mean of the ranks' numbers is 1.
#[test]
fn shares_may_have_gradients_alone() {
    let solve = |job: Job| -> Result<(), Error> {
        let own = job.rank() as f64;
        let well = |x: &[f64], gradient: &mut [f64]| {
            gradient[0] = (x[0] - own).sinh();
            (x[0] - own).cosh()
        };
        let mut parts = Composite::new(&[5.0]);
        parts.add_fn([0], well)?;
        let settings = Settings::default();
        let answers = [
            job.minimize(FnProblem::new(&[5.0], well), &settings)?,
            job.minimize(parts, &settings)?,
        ];
        if let [Some(first), Some(second)] = answers {
            println!(
                "miss {}",
                (first.x[0] - 1.0).abs().max((second.x[0] - 1.0).abs())
            );
        }
        Ok(())
    };
    assert!(launch(3, solve).number("miss") < 1e-9);
}

problem! {
    struct Budget(n: usize);
    var w[n];
    minimize sum(0..n, |j| w[j].powi(4));
    constraint total: sum(0..n, |j| w[j]) == 3.0;
}

#[test]
fn the_leader_may_add_terms_and_constraints() {
    let solve = |job: Job| {
        let within_budget = |data: &mut dyn Problem| {
            let mut whole = Composite::new(&[0.0; 12]);
            whole.add(data, 0..12)?;
            whole.add(Budget::new(12)?.problem(), 0..12)?;
            minimize(&mut whole, &Settings::default())
        };
        if let Some(found) = job.lead(logistic(12, job.share(200)?, 200)?, |sum| {
            within_budget(sum)
        })? {
            assert_same(&found, &within_budget(&mut logistic(12, 0..200, 200)?)?);
            println!("total {}", found.x.iter().sum::<f64>());
        }
        Ok(())
    };
    assert!((launch(2, solve).number("total") - 3.0).abs() < 1e-9);
}

#[test]
#[cfg(target_os = "linux")]
fn memory_for_data_falls_with_the_ranks() {
    let solve = |job: Job| {
        let before = peak_megabytes();
        let share = job.agree(logistic(250, job.share(16_000)?, 16_000))?;
        let settings = Settings::default().method(Method::Tron).max_iterations(1);
        if (job.lead(share, |sum| ProblemSolver::new(sum, &settings)?.run())?).is_some() {
            println!("megabytes {}", peak_megabytes() - before);
        }
        Ok(())
    };
    let [one, two, four] = [1, 2, 4].map(|ranks| launch(ranks, solve).number("megabytes"));
    // The samples alone take 32 MB.
    assert!(
        one > 32.0 && two < 0.6 * one && four < 0.35 * one,
        "{one}, {two} and {four} MB"
    );
}
