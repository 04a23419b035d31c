//! What evaluating a problem takes, and what it gives.

use std::hint::black_box;
use std::time::Instant;

use boundopt::toolkit::{Assembly, Folding};
use boundopt::{Error, Hessian, ModelProblem, Problem, SecondOrder};

/// Each figure is the median of so many rounds, in which the things compared take turns.
const ROUNDS: usize = 7;

/// A round repeats a short evaluation for about this many seconds.
const ROUND_SECONDS: f64 = 0.01;

/// The median seconds of each job. A job is told the number of its run.
pub(crate) fn seconds<const N: usize>(mut jobs: [&mut dyn FnMut(usize); N]) -> [f64; N] {
    let mut times = [[0.0; ROUNDS]; N];
    let mut runs = [0; N];
    for round in 0..ROUNDS {
        for ((job, times), run) in jobs.iter_mut().zip(&mut times).zip(&mut runs) {
            let begin = Instant::now();
            let first = *run;
            while *run == first || begin.elapsed().as_secs_f64() < ROUND_SECONDS {
                job(*run);
                *run += 1;
            }
            times[round] = begin.elapsed().as_secs_f64() / (*run - first) as f64;
        }
    }
    times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[ROUNDS / 2]
    })
}

/// What can be asked of a problem.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Order {
    Value,
    /// With the value.
    Gradient,
    Hessian,
}

/// A problem with the memory to evaluate it.
pub(crate) struct Subject {
    problem: ModelProblem,
    /// Two points to take turns, since a problem keeps its inner sums at the last one.
    points: [Vec<f64>; 2],
    gradient: Vec<f64>,
    hessian: Hessian,
}

impl Subject {
    pub(crate) fn new(problem: ModelProblem, point: &[f64]) -> Self {
        let SecondOrder::Matrix(hessian) = problem.second_order() else {
            unreachable!("every model has a Hessian");
        };
        let points = [point.to_vec(), point.iter().map(|x| x.next_up()).collect()];
        Self {
            problem,
            points,
            gradient: point.to_vec(),
            hessian,
        }
    }

    pub(crate) fn run(&mut self, order: Order, run: usize) {
        let x = &self.points[run % 2];
        match order {
            Order::Value => _ = black_box(self.problem.value(x)),
            Order::Gradient => {
                _ = black_box(self.problem.value_and_gradient(x, &mut self.gradient))
            }
            Order::Hessian => self.problem.hessian(x, &mut self.hessian),
        }
    }

    /// The value, the gradient, and the Hessian times a fixed vector with no pattern to it.
    pub(crate) fn results(&mut self) -> Result<[Vec<f64>; 3], Error> {
        let value = self
            .problem
            .value_and_gradient(&self.points[0], &mut self.gradient);
        self.run(Order::Hessian, 0);
        let mut matrix = Assembly::new(&self.hessian, Folding::ForProducts, usize::MAX)?;
        matrix.update(&self.hessian);
        let direction: Vec<f64> = (1..=self.gradient.len())
            .map(|at| ((at * at) as f64).sin())
            .collect();
        let mut product = vec![0.0; direction.len()];
        matrix.product(&direction, &mut product);
        Ok([vec![value], self.gradient.clone(), product])
    }
}

/// The largest difference in value, gradient or Hessian, each relative to its largest entry.
pub(crate) fn difference(found: &[Vec<f64>; 3], wanted: &[Vec<f64>; 3]) -> f64 {
    let largest = |numbers: &mut dyn Iterator<Item = f64>| {
        numbers.map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
    };
    let relative = |(found, wanted): (&Vec<f64>, &Vec<f64>)| {
        largest(&mut found.iter().zip(wanted).map(|(a, b)| a - b))
            / largest(&mut wanted.iter().copied())
    };
    largest(&mut found.iter().zip(wanted).map(relative))
}
