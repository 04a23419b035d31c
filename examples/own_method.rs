//! A new method from the public parts: projected Newton with a backtracking search.
//!
//! The `Run` counts, applies the limits and the stopping test, and keeps the best point.

use boundopt::prelude::*;
use boundopt::toolkit::{Adjustment, Algorithm, CgTarget, ConjugateGradients};
use boundopt::toolkit::{CurvatureModel, Point, Quadratic, ReducedSystem, Run};
use boundopt::{Error, ProblemSolver, vector};

struct ProjectedNewton;

impl Algorithm for ProjectedNewton {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        let mut curvature = CurvatureModel::new(run)?;
        let mut system = ReducedSystem::new(run, &curvature)?;
        let mut cg = ConjugateGradients::new(run.size());
        let mut slopes: Vec<f64> = Vec::new();
        let mut trial = point.clone();
        curvature.begin(point);
        loop {
            if let Some(status) = run.check(point) {
                return Ok(status);
            }
            // A variable is free unless the gradient presses it against a bound.
            let bounds = run.bounds();
            system.select(|i| bounds.room(i, point.x[i], -point.gradient[i]) > 0.0);
            system.free().gather(&point.gradient, &mut slopes);

            curvature.update(run, point);
            let mut model: Quadratic<'_, '_> = curvature.at(run, point);
            system.prepare(&mut model, &Adjustment::default());
            let target = CgTarget::new(0.01 * vector::norm(&slopes));
            system.solve(&mut model, &mut cg, &slopes, target);
            let mut uphill = vec![0.0; run.size()];
            system.free().scatter(cg.step(), &mut uphill);

            // `evaluate` projects the trial onto the bounds.
            let is_better = |halvings: i32| {
                trial.x.copy_from_slice(&point.x);
                vector::add_scaled(&mut trial.x, -(0.5_f64.powi(halvings)), &uphill);
                run.evaluate(&mut trial) && run.decrease(point, &trial) > 0.0
            };
            if !(0..40).any(is_better) {
                return Ok(Status::Stalled);
            }
            point.copy_from(&trial);
        }
    }
}

problem! {
    /// A stiffening membrane, pushed down onto a ridge.
    struct Membrane(m: usize);
    let h = 1.0 / (m - 1) as f64;
    let is_edge = |i: usize, j: usize| i % (m - 1) == 0 || j % (m - 1) == 0;
    var u[i in 0..m, j in 0..m] in if is_edge(i, j) { 0.0..=0.0 } else { -0.1 - (i as f64 * h - 0.5).abs()..=1.0 };
    minimize sum(1..m, |i| sum(1..m, |j| {
        let c = u[[i, j]];
        (c - u[[i - 1, j]]).powi(2) + (c - u[[i, j - 1]]).powi(2) + h * h * (10 * c + c.powi(4))
    }));
}

fn main() -> Result<(), Error> {
    let model = Membrane::new(60)?;
    let settings = Settings::default();
    let mut ours = ProblemSolver::with_algorithm(model.problem(), &settings, ProjectedNewton)?;
    let (newton, default) = (ours.run()?, model.solve()?);
    println!("projected Newton\n{newton}\n\nthe default\n{default}");
    assert!(newton.is_converged());
    assert!((newton.objective - default.objective).abs() < 1e-9);
    Ok(())
}
