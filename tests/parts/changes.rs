//! Parts that change between runs, and what is read back from them.

use std::cell::Cell;

use boundopt::prelude::*;
use boundopt::sparse::SparseMatrix;
use boundopt::{Composite, FnProblem, Hessian, ProblemSolver, SecondOrder, minimize};

use crate::support::{Chain, Utility, assert_close, assert_mentions, dense, filled};

#[test]
fn parameters_change_between_warm_runs() {
    let model = Chain::new(30, 1.0).unwrap();
    let mut alone = model.solver(&Settings::default()).unwrap();
    let mut whole = Composite::new(model.start());
    let part = whole.add(model.problem(), (0..30).rev()).unwrap();
    assert!(whole.has_constant_hessian());
    let mut solver = ProblemSolver::new(whole, &Settings::default()).unwrap();
    let mut params = model.params();
    for frame in 0..5 {
        params.target[frame] = 3.0;
        params.stiffness += 2.0;
        *alone.params_mut() = params.clone();
        let change = |problem: &mut _| model.set_params(problem, &params);
        solver.problem_mut().change(&part, change).unwrap().unwrap();
        let (found, wanted) = (solver.run().unwrap(), alone.run().unwrap());
        assert!(found.is_converged() && found.stats.iterations <= wanted.stats.iterations + 1);
        assert_close(
            &solver.problem().variables(&part, &found.x).unwrap(),
            &wanted.x,
            1e-9,
        );
    }
    params.stiffness = f64::NAN;
    assert_mentions(
        model.set_params(&mut model.problem(), &params),
        &["stiffness", "NaN"],
    );
    let mut other = Chain::new(2, 1.0).unwrap().problem();
    assert_mentions(
        model.set_params(&mut other, &model.params()),
        &["another model"],
    );
}

#[test]
fn a_maximized_part_and_its_duals_keep_their_sense() {
    let model = Utility::new().unwrap();
    let mut whole = Composite::new(&[0.1, 0.1, 0.0]);
    whole.set_bounds(&[0.0; 3], &[9.0; 3]).unwrap();
    let part = whole.add(model.problem(), 0..2).unwrap();
    let alone = minimize(&mut whole, &Settings::default()).unwrap();
    assert_close(
        &[alone.objective, alone.duals[0]],
        &[2.0 * 0.5_f64.ln(), 2.0],
        1e-8,
    );

    whole
        .add(Chain::new(1, 1.0).unwrap().problem(), [2])
        .unwrap();
    let mut solver = ProblemSolver::new(whole, &Settings::default()).unwrap();
    for budget in [1.0, 4.0] {
        let mut params = model.params();
        params.budget = budget;
        solver
            .problem_mut()
            .change(&part, |it| model.set_params(it, &params))
            .unwrap()
            .unwrap();
        let solution = solver.run().unwrap();
        let duals = model
            .duals(&solver.problem().duals(&part, &solution).unwrap())
            .unwrap();
        let wanted = [-2.0 * (budget / 2.0).ln(), -2.0 / budget, 2.0 / budget];
        assert_close(
            &[solution.objective, solution.duals[0], duals.spent],
            &wanted,
            1e-8,
        );
    }
}

/// `½ weight · (x − 1)²` up to `limit`, which counts the times that its Hessian is asked for.
struct Well<'a> {
    weight: &'a Cell<f64>,
    limit: [f64; 1],
    fillings: usize,
}

impl Problem for Well<'_> {
    fn lower(&self) -> &[f64] {
        &[f64::NEG_INFINITY]
    }

    fn upper(&self) -> &[f64] {
        &self.limit
    }

    fn start(&self) -> &[f64] {
        &[0.0]
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        0.5 * self.weight.get() * (x[0] - 1.0).powi(2)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        gradient[0] = self.weight.get() * (x[0] - 1.0);
    }

    fn second_order(&self) -> SecondOrder {
        SecondOrder::Matrix(
            Hessian::new(SparseMatrix::from_triplets(1, 1, &[(0, 0, 0.0)]).unwrap()).unwrap(),
        )
    }

    fn hessian(&mut self, _: &[f64], hessian: &mut Hessian) {
        self.fillings += 1;
        hessian.sparse_values_mut()[0] = self.weight.get();
    }

    fn has_constant_hessian(&self) -> bool {
        true
    }
}

fn quartic(x: &[f64], gradient: &mut [f64]) -> f64 {
    gradient[0] = x[0].powi(3);
    0.25 * x[0].powi(4)
}

#[test]
fn a_constant_hessian_is_filled_once_for_each_change() {
    let weight = Cell::new(0.25);
    let mut well = Well {
        weight: &weight,
        limit: [9.0],
        fillings: 0,
    };
    let mut whole = Composite::new(&[5.0]);
    let part = whole.add(&mut well, [0]).unwrap();
    whole.add_fn([0], quartic).unwrap();
    let mut solver = ProblemSolver::new(whole, &Settings::default().method(Method::Tron)).unwrap();
    // x³ = weight · (1 − x).
    for (run, x) in [0.5_f64, 0.8].into_iter().enumerate() {
        weight.set(x.powi(3) / (1.0 - x));
        solver.problem_mut();
        let solution = solver.run().unwrap();
        assert_close(&solution.x, &[x], 1e-9);
        assert!(solution.stats.hessian_evaluations > 2);
        assert_eq!(
            solver.problem().inspect(&part, |it| it.fillings).unwrap(),
            run + 1
        );
    }
    let hessian = filled(solver.problem_mut(), |it, hessian| {
        it.hessian(&[0.0], hessian)
    });
    assert_close(&dense(&hessian), &[weight.get()], 1e-9);
}

#[test]
fn bounds_follow_their_parts() {
    let weight = Cell::new(1.0);
    let mut whole = Composite::new(&[0.0]);
    whole
        .add(
            FnProblem::new(&[0.0], |_, _| 0.0)
                .with_bounds(&[0.0], &[0.8])
                .unwrap(),
            [0],
        )
        .unwrap();
    let part = whole
        .add(
            Well {
                weight: &weight,
                limit: [0.5],
                fillings: 0,
            },
            [0],
        )
        .unwrap();
    let mut solver = ProblemSolver::new(whole, &Settings::default()).unwrap();
    assert_eq!(solver.run().unwrap().x, [0.5]);
    for (limit, words) in [(-1.0, ["part 0", "part 1"]), (f64::NAN, ["part 1", "NaN"])] {
        assert_mentions(
            solver.problem_mut().change(&part, |it| it.limit = [limit]),
            &words,
        );
        assert_mentions(solver.run(), &words);
    }
    solver
        .problem_mut()
        .change(&part, |it| it.limit = [2.0])
        .unwrap();
    assert_eq!(solver.run().unwrap().x, [0.8]);
}

#[test]
fn a_part_may_be_added_or_replaced_between_runs() {
    let chain = |n: usize| -> Box<dyn Problem> { Box::new(Chain::new(n, 1.0).unwrap().problem()) };
    let mut whole = Composite::new(&[0.1; 3]);
    let part = whole.add(chain(2), [0, 1]).unwrap();
    let mut solver = ProblemSolver::new(whole, &Settings::default()).unwrap();
    assert_close(&solver.run().unwrap().x, &[0.5, 0.5, 0.1], 1e-10);

    solver.problem_mut().add(chain(2), [1, 2]).unwrap();
    assert_close(&solver.run().unwrap().x, &[0.5; 3], 1e-10);

    let words = ["part 0", "length 3", "length 2"];
    assert_mentions(
        solver.problem_mut().change(&part, |it| *it = chain(3)),
        &words,
    );
    assert!(solver.problem_mut().value(&[0.5; 3]).is_nan());
    assert_mentions(solver.run(), &words);

    let utility = Box::new(Utility::new().unwrap().problem());
    solver
        .problem_mut()
        .change(&part, |it| *it = utility)
        .unwrap();
    let solution = solver.run().unwrap();
    assert_close(&solution.x, &[0.5; 3], 1e-8);
    assert_close(
        &solver.problem().duals(&part, &solution).unwrap(),
        &[2.0],
        1e-7,
    );
}
