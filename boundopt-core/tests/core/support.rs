//! Hand-written problems, and what every answer must satisfy.

use boundopt_core::sparse::{Pattern, SparseMatrix};
use boundopt_core::{Hessian, Method, Problem, ProblemSolver, SecondOrder, Settings, Solution};

pub(crate) const INF: f64 = f64::INFINITY;

/// Value, gradient, and the upper triangle of the Hessian by rows.
pub(crate) type Derivatives = (f64, Vec<f64>, Vec<f64>);

type Formula = dyn Fn(&[f64]) -> Derivatives + Send;

/// A small problem with a dense Hessian. It panics if it is evaluated outside its bounds.
pub(crate) struct Dense {
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
    pub(crate) start: Vec<f64>,
    formula: Box<Formula>,
}

impl Dense {
    /// Each variable is `(lower, upper, start)`.
    pub(crate) fn new(
        variables: &[(f64, f64, f64)],
        formula: impl Fn(&[f64]) -> Derivatives + Send + 'static,
    ) -> Self {
        Self {
            lower: variables.iter().map(|v| v.0).collect(),
            upper: variables.iter().map(|v| v.1).collect(),
            start: variables.iter().map(|v| v.2).collect(),
            formula: Box::new(formula),
        }
    }

    /// A problem in one variable, from its value, slope and curvature.
    pub(crate) fn scalar(
        variable: (f64, f64, f64),
        formula: impl Fn(f64) -> [f64; 3] + Send + 'static,
    ) -> Self {
        Self::new(&[variable], move |x| {
            let [f, g, h] = formula(x[0]);
            (f, vec![g], vec![h])
        })
    }

    /// `factor · f + constant`.
    pub(crate) fn rescaled(self, factor: f64, constant: f64) -> Self {
        let Self { formula, .. } = self;
        let scale = move |v: Vec<f64>| v.iter().map(|v| factor * v).collect();
        let formula = Box::new(move |x: &[f64]| {
            let (f, g, h) = formula(x);
            (factor * f + constant, scale(g), scale(h))
        });
        Self { formula, ..self }
    }

    pub(crate) fn at(&self, x: &[f64]) -> Derivatives {
        for (i, x) in x.iter().enumerate() {
            let range = self.lower[i]..=self.upper[i];
            assert!(range.contains(x), "x[{i}] = {x} is outside {range:?}");
        }
        (self.formula)(x)
    }
}

impl Problem for Dense {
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
        self.at(x).0
    }
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        gradient.copy_from_slice(&self.at(x).1);
    }
    fn second_order(&self) -> SecondOrder {
        let n = self.lower.len();
        let entries = (0..n).flat_map(|i| (i..n).map(move |j| (i, j)));
        let pattern = Pattern::from_entries(n, n, entries).unwrap();
        SecondOrder::Matrix(Hessian::new(SparseMatrix::zeros(pattern)).unwrap())
    }
    fn hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        hessian.sparse_values_mut().copy_from_slice(&self.at(x).2);
    }
}

/// Rosenbrock's function in the box `[-2, upper]²`.
pub(crate) fn rosenbrock(upper: f64) -> Dense {
    Dense::new(&[(-2.0, upper, -1.2), (-2.0, upper, 1.0)], |x| {
        let a = x[0];
        let b = x[1];
        let r = b - a * a;
        (
            100.0 * r * r + (1.0 - a).powi(2),
            vec![-400.0 * a * r - 2.0 * (1.0 - a), 200.0 * r],
            vec![1200.0 * a * a - 400.0 * b + 2.0, -400.0 * a, 200.0],
        )
    })
}

/// Every method.
pub(crate) fn methods() -> impl Iterator<Item = Method> {
    Method::ALL.iter().copied()
}

/// Runs a method, and checks what holds whatever the status.
pub(crate) fn run(problem: &mut Dense, settings: &Settings) -> Solution {
    let solution = ProblemSolver::new(&mut *problem, settings)
        .unwrap()
        .run()
        .unwrap();
    assert_eq!(
        solution.objective,
        problem.at(&solution.x).0,
        "{settings:?}"
    );
    let start: Vec<f64> = (0..solution.x.len())
        .map(|i| problem.start[i].clamp(problem.lower[i], problem.upper[i]))
        .collect();
    let (value, gradient, _) = problem.at(&start);
    if value.is_finite() && gradient.iter().all(|g| g.is_finite()) {
        assert!(
            solution.objective <= value,
            "worse than the start: {solution:?}"
        );
    }
    solution
}
