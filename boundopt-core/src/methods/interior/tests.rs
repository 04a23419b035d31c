//! Each safeguard, on a problem that goes wrong without it.

use super::{Interior, InteriorOptions, Safeguards};
use crate::problem::Point;
use crate::run::{Algorithm, Run};
use crate::sparse::{Pattern, SparseMatrix};
use crate::{
    Barrier, Constraints, Error, Hessian, Problem, ProblemSolver, SecondOrder, Settings, Solution,
    Status,
};

const INF: f64 = f64::INFINITY;

/// `Σ aᵢ xᵢ² + bᵢ xᵢ`, as the pairs `(aᵢ, bᵢ)`.
type Quadratic = Vec<(f64, f64)>;

#[derive(Clone)]
struct Quadratics {
    objective: Quadratic,
    rows: Vec<Quadratic>,
    /// Bounds and start; limits.
    variables: [Vec<f64>; 3],
    limits: [Vec<f64>; 2],
    jacobian: SparseMatrix,
}

/// Each variable is `(lower, start)`, and each row has its limits.
fn problem(
    variables: &[(f64, f64)],
    objective: Quadratic,
    rows: &[(Quadratic, f64, f64)],
) -> Quadratics {
    let n = variables.len();
    let m = rows.len();
    let dense = Pattern::from_entries(m, n, (0..m * n).map(|k| (k / n, k % n))).unwrap();
    let (lower, start) = variables.iter().copied().unzip();
    Quadratics {
        objective,
        rows: rows.iter().map(|row| row.0.clone()).collect(),
        variables: [lower, vec![INF; n], start],
        limits: <(Vec<f64>, Vec<f64>)>::into(rows.iter().map(|row| (row.1, row.2)).unzip()),
        jacobian: SparseMatrix::zeros(dense),
    }
}

fn value(terms: &Quadratic, x: &[f64]) -> f64 {
    terms.iter().zip(x).map(|((a, b), x)| (a * x + b) * x).sum()
}

fn differentiate(terms: &Quadratic, x: &[f64], slopes: &mut [f64]) {
    for ((slope, (a, b)), x) in slopes.iter_mut().zip(terms).zip(x) {
        *slope = 2.0 * a * x + b;
    }
}

impl Problem for Quadratics {
    fn lower(&self) -> &[f64] {
        &self.variables[0]
    }
    fn upper(&self) -> &[f64] {
        &self.variables[1]
    }
    fn start(&self) -> &[f64] {
        &self.variables[2]
    }
    fn value(&mut self, x: &[f64]) -> f64 {
        assert!(x.iter().zip(self.lower()).all(|(x, lower)| x >= lower));
        value(&self.objective, x)
    }
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        differentiate(&self.objective, x, gradient);
    }
    fn second_order(&self) -> SecondOrder {
        let n = self.objective.len();
        let diagonal = Pattern::from_entries(n, n, (0..n).map(|i| (i, i))).unwrap();
        SecondOrder::Matrix(Hessian::new(SparseMatrix::zeros(diagonal)).unwrap())
    }
    fn constraints(&self) -> Option<Constraints<'_>> {
        Some(Constraints::new(
            &self.limits[0],
            &self.limits[1],
            &self.jacobian,
        ))
    }
    fn constraint_values(&mut self, x: &[f64], values: &mut [f64]) {
        values
            .iter_mut()
            .zip(&self.rows)
            .for_each(|(it, row)| *it = value(row, x));
    }
    fn jacobian(&mut self, x: &[f64], jacobian: &mut SparseMatrix) {
        assert!(x.iter().zip(self.lower()).all(|(x, lower)| x >= lower));
        for (row, slopes) in self
            .rows
            .iter()
            .zip(jacobian.values_mut().chunks_mut(x.len()))
        {
            differentiate(row, x, slopes);
        }
    }
    fn lagrangian_hessian(
        &mut self,
        _: &[f64],
        weight: f64,
        weights: &[f64],
        hessian: &mut Hessian,
    ) {
        for (i, entry) in hessian.sparse_values_mut().iter_mut().enumerate() {
            let rows: f64 = self
                .rows
                .iter()
                .zip(weights)
                .map(|(row, w)| w * row[i].0)
                .sum();
            *entry = 2.0 * (weight * self.objective[i].0 + rows);
        }
    }
}

struct Altered(fn(&mut Safeguards), Option<Barrier>);

impl Algorithm for Altered {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        let mut method = Interior::direct(
            run,
            InteriorOptions {
                barrier: self.1,
                barrier_preconditioner: None,
                corrects_inertia: true,
            },
        )?;
        self.0(&mut method.safeguards);
        method.run(run, point)
    }
}

fn solve(problem: &Quadratics, alter: fn(&mut Safeguards)) -> Solution {
    let settings = Settings::default().max_iterations(100);
    let mut solver =
        ProblemSolver::with_algorithm(problem.clone(), &settings, Altered(alter, None)).unwrap();
    solver.run().unwrap()
}

fn reaches(solution: &Solution, x: f64) -> bool {
    solution.is_converged() && (solution.x[0] - x).abs() < 1e-8
}

/// Wächter and Biegler's example, on which the line search alone jams.
#[test]
fn the_fallback_step_frees_a_jammed_line_search() {
    let jamming = problem(
        &[(-INF, -2.0), (0.0, 1.0), (0.0, 1.0)],
        vec![(0.0, 1.0), (0.0, 0.0), (0.0, 0.0)],
        &[
            (vec![(1.0, 0.0), (0.0, -1.0), (0.0, 0.0)], 1.0, 1.0),
            (vec![(0.0, 1.0), (0.0, 0.0), (0.0, -1.0)], 0.5, 0.5),
        ],
    );
    assert!(reaches(&solve(&jamming, |it| it.restores = false), 1.0));
    let without = solve(&jamming, |it| (it.restores, it.falls_back) = (false, false));
    assert_eq!(without.status, Status::Stalled);
}

/// Powell's example, with a weight that makes every uncorrected step fail.
#[test]
fn the_second_order_correction_keeps_full_steps() {
    let maratos = problem(
        &[(-INF, 0.8), (-INF, 0.6)],
        vec![(100.0, -1.0), (100.0, 0.0)],
        &[(vec![(1.0, 0.0), (1.0, 0.0)], 1.0, 1.0)],
    );
    let with = solve(&maratos, |_| ());
    assert!(reaches(&with, 1.0) && with.stats.iterations <= 15, "{with}");
    // With a barrier that stays, the stopping test does not step in for a method that crawls.
    let crawl = |alter| {
        let settings = Settings::default().max_iterations(100).tolerance(1e-8);
        let altered = Altered(alter, Some(Barrier::Fixed(1e-12)));
        ProblemSolver::with_algorithm(maratos.clone(), &settings, altered)
            .unwrap()
            .run()
            .unwrap()
    };
    let with = crawl(|_| ());
    let without = crawl(|it| it.corrects = false);
    assert!(
        reaches(&with, 1.0) && without.stats.iterations >= 4 * with.stats.iterations,
        "{with}{without}"
    );
}

/// The constraint is far from active, but curves away from its slack at every step.
#[test]
fn the_slack_reset_keeps_an_inactive_constraint_out_of_the_way() {
    let far = problem(
        &[(-INF, 2.0)],
        vec![(1.0, -2e6)],
        &[(vec![(1.0, 0.0)], 1.0, INF)],
    );
    let with = solve(&far, |it| it.corrects = false);
    let without = solve(&far, |it| (it.corrects, it.resets_slacks) = (false, false));
    assert!(reaches(&with, 1e6), "{with}");
    assert!(
        without.stats.iterations >= 2 * with.stats.iterations,
        "{with}{without}"
    );
}

/// From beside the top of a circle, Newton's method goes to the top.
#[test]
fn the_inertia_test_turns_away_from_a_maximum() {
    let circle = problem(
        &[(-INF, 1.5), (-INF, 0.01)],
        vec![(0.0, 1.0), (0.0, 0.0)],
        &[(vec![(1.0, 0.0), (1.0, 0.0)], 1.0, 1.0)],
    );
    assert!(reaches(&solve(&circle, |_| ()), -1.0));
    let without = solve(&circle, |it| it.tests_inertia = false);
    assert!(reaches(&without, 1.0), "{without}");
}

#[test]
fn restoration_proves_what_the_steps_just_suspect() {
    let apart = problem(
        &[(-INF, 2.0), (-INF, 0.0)],
        vec![(1.0, 0.0), (2.0, 0.0)],
        &[
            (vec![(1.0, 0.0), (1.0, 0.0)], -INF, 1.0),
            (vec![(0.0, 1.0), (0.0, 1.0)], 3.0, INF),
        ],
    );
    assert_eq!(solve(&apart, |_| ()).status, Status::Infeasible);
    assert_ne!(
        solve(&apart, |it| it.restores = false).status,
        Status::Infeasible
    );
}
