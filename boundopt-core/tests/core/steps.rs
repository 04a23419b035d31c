//! The parts that build a step, against the model computed from outside.

use boundopt_core::toolkit::{
    Adjustment, Algorithm, CauchySearch, CgTarget, ConjugateGradients, CurvatureModel, Point,
    ProjectedSearch, Quadratic, ReducedSystem, Run, Step,
};
use boundopt_core::{Curvature, Error, Preconditioner, ProblemSolver, Settings, Status, vector};

use crate::planted::Planted;

/// Calls `test` on the model at the start of random problems.
fn on_models(settings: &Settings, test: fn(&mut Quadratic<'_, '_>)) {
    struct Once(fn(&mut Quadratic<'_, '_>));
    impl Algorithm for Once {
        fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
            let mut curvature = CurvatureModel::new(run)?;
            curvature.update(run, point);
            self.0(&mut curvature.at(run, point));
            Ok(Status::Interrupted)
        }
    }
    for seed in 0..40 {
        let problem = Planted::new(seed, 120, 2);
        ProblemSolver::with_algorithm(problem, settings, Once(test))
            .unwrap()
            .run()
            .unwrap();
    }
}

/// Checks what `step` says of itself, and returns its length and its linear decrease.
fn audit(model: &mut Quadratic<'_, '_>, step: &Step) -> (f64, f64) {
    let mut moves = step.target.clone();
    let mut product = step.target.clone();
    vector::subtract(&mut moves, &step.target, &model.point.x);
    model.product(&moves, &mut product);
    let linear = -vector::dot(&model.point.gradient, &moves);
    let decrease = linear - 0.5 * vector::dot(&product, &moves);
    assert!((step.decrease - decrease).abs() <= 1e-8 * linear.abs().max(decrease));
    assert_eq!(model.bounds().violation(&step.target), 0.0);
    (vector::norm(&moves), linear)
}

#[test]
fn a_cauchy_step_lies_on_the_path_and_lowers_the_model_enough() {
    on_models(&Settings::default(), |model| {
        let point = model.point;
        let n = model.run.size();
        let mut search = CauchySearch::new(n);
        let mut step = Step::new(n);
        for radius in [1.0, 1e-3, 1e3] {
            search.search(model, radius, &mut step);
            let (length, linear) = audit(model, &step);
            assert!(length <= radius && step.decrease >= 0.01 * linear);
            assert_eq!(
                step.decrease > 0.0,
                model.bounds().optimality(&point.x, &point.gradient) > 0.0
            );
            let along = |i: usize| (point.x[i] - step.target[i]) / point.gradient[i];
            let steepest = (0..n).filter(|&i| model.bounds().is_inside(i, step.target[i]));
            if let Some(i) = steepest
                .max_by(|&i, &j| point.gradient[i].abs().total_cmp(&point.gradient[j].abs()))
            {
                let mut on_path = vec![0.0; n];
                let mut moves = vec![0.0; n];
                model.bounds().project_step(
                    &point.x,
                    -along(i),
                    &point.gradient,
                    &mut on_path,
                    &mut moves,
                );
                assert!((0..n).all(|i| (on_path[i] - step.target[i]).abs() <= 1e-4 * length));
            }
        }
    });
}

#[test]
fn a_projected_search_extends_a_step_under_every_preconditioner() {
    use Preconditioner::{Cholesky, Diagonal, IncompleteCholesky};
    for preconditioner in [Preconditioner::None, Diagonal, IncompleteCholesky, Cholesky] {
        on_models(
            &Settings::default().preconditioner(preconditioner),
            |model| {
                let n = model.run.size();
                let mut step = Step::new(n);
                let mut cg = ConjugateGradients::new(n);
                let mut descent = vec![];
                CauchySearch::new(n).search(model, 0.01, &mut step);
                let mut system = ReducedSystem::new(model.run, model.curvature).unwrap();
                system.select(|i| model.bounds().is_inside(i, step.target[i]));
                system.prepare(model, &Adjustment::default());
                system.free().gather(&step.slopes, &mut descent);
                vector::scale(&mut descent, -1.0);
                let target = CgTarget::new(1e-3 * vector::norm(&descent)).within(100.0);
                let outcome = system.solve(model, &mut cg, &descent, target);
                assert!(!system.is_factorized() || outcome.iterations <= 1);
                let before = step.decrease;
                let stopped =
                    ProjectedSearch::new(n).search(model, &mut system, cg.step(), &mut step);
                audit(model, &step);
                assert!(step.decrease > before || system.free().is_empty());
                let on_bounds = system
                    .free()
                    .iter()
                    .filter(|&i| !model.bounds().is_inside(i, step.target[i]));
                assert_eq!(stopped, on_bounds.count());
            },
        );
    }
}

#[test]
fn differences_at_the_bounds_give_the_hessian_product() {
    use std::sync::Mutex;
    static PRODUCTS: Mutex<Vec<Vec<f64>>> = Mutex::new(vec![]);
    for curvature in [Curvature::Exact, Curvature::FiniteDifference] {
        on_models(&Settings::default().curvature(curvature), |model| {
            let bounds = model.bounds();
            let x = &model.point.x;
            let moved =
                |i: usize| f64::from(bounds.lower[i] < bounds.upper[i]) * (i as f64 + 1.0).sin();
            let direction: Vec<f64> = (0..x.len())
                .map(|i| moved(i) * model.run.typical_size(i, x[i]))
                .collect();
            let mut product = direction.clone();
            model.product(&direction, &mut product);
            PRODUCTS.lock().unwrap().push(product);
        });
    }
    let products = PRODUCTS.lock().unwrap();
    let (exact, approximate) = products.split_at(products.len() / 2);
    for (exact, approximate) in exact.iter().zip(approximate) {
        let limit = 1e-3 * vector::max_norm(exact);
        assert!(
            exact
                .iter()
                .zip(approximate)
                .all(|(a, b)| (a - b).abs() <= limit)
        );
    }
}
