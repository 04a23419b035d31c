//! Quadratics whose structure calls for one of the default method's remedies.

use boundopt_core::sparse::SparseMatrix;
use boundopt_core::{
    Error, Hessian, Method, Preconditioner, Problem, ProblemSolver, SecondOrder, Settings,
    Solution, minimize, vector,
};
use fastrand::Rng;

use crate::support::INF;

/// `½ ‖A x‖² + cᵀx`, with `c` planted so that `answer` is the minimizer.
struct LeastSquares {
    rows: SparseMatrix,
    linear: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    start: Vec<f64>,
    answer: Vec<f64>,
}

impl LeastSquares {
    /// `x ≥ 0`, where the zeros of `answer` have the multiplier `push`.
    fn new(entries: &[(usize, usize, f64)], answer: Vec<f64>, push: f64) -> Self {
        let n = answer.len();
        let count = entries.iter().map(|entry| entry.0 + 1).max().unwrap();
        let mut problem = Self {
            rows: SparseMatrix::from_triplets(count, n, entries).unwrap(),
            linear: vec![0.0; n],
            lower: vec![0.0; n],
            upper: vec![INF; n],
            start: vec![0.0; n],
            answer: answer.clone(),
        };
        let mut slopes = vec![0.0; n];
        problem.gradient(&answer, &mut slopes);
        problem.linear = (0..n)
            .map(|i| push * f64::from(answer[i] == 0.0) - slopes[i])
            .collect();
        problem
    }

    fn product(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.rows.rows()];
        self.rows.add_product(x, &mut product);
        product
    }

    fn solve(&mut self, settings: Settings) -> Solution {
        let solution = minimize(self, &settings).unwrap();
        let errors = solution
            .x
            .iter()
            .zip(&self.answer)
            .map(|(x, answer)| (x - answer).abs());
        assert!(
            errors.fold(0.0, f64::max) <= 1e-6 * vector::max_norm(&self.answer),
            "{solution}"
        );
        assert_eq!(
            solution.active_bounds,
            self.answer.iter().filter(|&&x| x == 0.0).count()
        );
        solution
    }
}

impl Problem for LeastSquares {
    fn lower(&self) -> &[f64] {
        &self.lower
    }
    fn upper(&self) -> &[f64] {
        &self.upper
    }
    fn start(&self) -> &[f64] {
        &self.start
    }
    fn value(&mut self, x: &[f64]) -> f64 {
        0.5 * vector::norm(&self.product(x)).powi(2) + vector::dot(&self.linear, x)
    }
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        gradient.copy_from_slice(&self.linear);
        self.rows.add_transposed_product(&self.product(x), gradient);
    }
    fn second_order(&self) -> SecondOrder {
        let n = self.rows.columns();
        let count = self.rows.rows();
        let identity: Vec<_> = (0..count).map(|k| (k, k, 1.0)).collect();
        let weights = SparseMatrix::from_triplets(count, count, &identity).unwrap();
        let hessian = Hessian::new(SparseMatrix::from_triplets(n, n, &[]).unwrap()).unwrap();
        SecondOrder::Matrix(hessian.with_low_rank(self.rows.clone(), weights).unwrap())
    }
    fn has_constant_hessian(&self) -> bool {
        true
    }
}

/// A sheet over a floor, from the given `stencils` at each node of a grid, with zeros beyond it.
/// It is off the floor where the squared distance from the centre is below `extent`.
fn sheet(
    height: isize,
    width: isize,
    stencils: &[&[(isize, isize, f64)]],
    extent: f64,
    push: f64,
) -> LeastSquares {
    let mut entries = vec![];
    let mut row = 0;
    for (i, j) in (-1..=height).flat_map(|i| (-1..=width).map(move |j| (i, j))) {
        for stencil in stencils {
            for &(down, right, weight) in *stencil {
                if (0..height).contains(&(i + down)) && (0..width).contains(&(j + right)) {
                    entries.push((row, ((i + down) * width + j + right) as usize, weight));
                }
            }
            row += 1;
        }
    }
    let offset = |k: isize, length: isize| (k as f64 + 0.5) / length as f64 - 0.5;
    let bump = |k: isize| {
        (extent - offset(k / width, height).powi(2) - offset(k % width, width).powi(2))
            .max(0.0)
            .powi(2)
    };
    LeastSquares::new(&entries, (0..height * width).map(bump).collect(), push)
}

const ALONG: &[(isize, isize, f64)] = &[(0, 0, 1.0), (0, 1, -1.0)];
const ACROSS: &[(isize, isize, f64)] = &[(0, 0, 1.0), (1, 0, -1.0)];
const BENDING: &[(isize, isize, f64)] = &[
    (0, 0, -4.0),
    (0, 1, 1.0),
    (0, -1, 1.0),
    (1, 0, 1.0),
    (-1, 0, 1.0),
];

#[test]
fn prediction_ends_a_crawl() {
    for mut problem in [
        sheet(1, 2000, &[ALONG], 0.15, 1e-7),
        sheet(120, 120, &[ALONG, ACROSS], 0.15, 1e-5),
    ] {
        let crawling = problem
            .solve(Settings::default().method(Method::Tron))
            .stats
            .iterations;
        let predicted = problem.solve(Settings::default());
        assert!(
            predicted.stats.iterations <= 12.min(crawling),
            "{predicted}\nagainst {crawling}"
        );
        assert_eq!(predicted.methods, [Method::Tron]);
    }
}

#[test]
fn an_ill_conditioned_plate_goes_over_to_a_complete_factor() {
    let mut plate = sheet(70, 70, &[BENDING], 0.6, 0.0);
    let tron = || Settings::default().method(Method::Tron);
    let complete = plate.solve(tron()).stats.cg_iterations;
    // Without room for the factor, the default iterates and an explicit choice is an error.
    let limit = 1_000_000;
    let iterated = plate.solve(tron().memory_limit(limit));
    assert!(
        complete < iterated.stats.cg_iterations,
        "{complete} against {iterated}"
    );
    let refused = ProblemSolver::new(
        plate,
        &tron()
            .preconditioner(Preconditioner::Cholesky)
            .memory_limit(limit),
    );
    assert!(matches!(refused, Err(Error::TooLarge { .. })));
}

#[test]
fn a_stiff_budget_calls_for_an_interior_phase() {
    let mut rng = Rng::with_seed(1);
    let n = 1000;
    let mut entries: Vec<_> = (0..n).flat_map(|j| [(j, j, 0.1), (n, j, 1e3)]).collect();
    entries.extend((0..5 * n).map(|k| (n + 1 + k / n, k % n, rng.f64() - 0.4)));
    let answer = (0..n)
        .map(|j| 0.02 * f64::from(j % 10 == 0) * (0.5 + rng.f64()))
        .collect();
    let mut portfolio = LeastSquares::new(&entries, answer, 1e-2);
    for (cost, answer) in portfolio.linear.iter_mut().zip(&portfolio.answer) {
        *cost += f64::from(*answer == 0.0) * rng.f64().powi(4);
    }
    portfolio.start.fill(1e-3);
    let solution = minimize(&mut portfolio, &Settings::default()).unwrap();
    assert_eq!(
        solution.methods,
        [Method::Tron, Method::InteriorDirect, Method::Tron]
    );
    assert_eq!(solution.active_bounds, 900);
    assert!(
        solution
            .x
            .iter()
            .zip(&portfolio.answer)
            .all(|(x, answer)| (x - answer).abs() < 1e-6)
    );
}

#[test]
fn a_full_row_makes_nothing_dense() {
    let n = 200_000;
    let entries: Vec<_> = (0..n)
        .flat_map(|j| [(j, j, 1.0 + (j % 7) as f64), (n, j, 1.0)])
        .collect();
    let answer: Vec<f64> = (0..n).map(|j| (1 + j % 3) as f64 / n as f64).collect();
    let mut problem = LeastSquares::new(&entries, answer, 0.0);
    problem.lower.fill(-INF);
    assert!(
        problem
            .solve(Settings::default().memory_limit(50 << 20))
            .stats
            .iterations
            <= 5
    );
}
