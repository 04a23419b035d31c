//! A problem with its objective in other units, or with another start.

use boundopt::{Costs, Hessian, Problem, SecondOrder, Settings};

use crate::options::parse_positive;
use crate::outcome::Outcome;

/// Changes to a problem that should not change its solution.
#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Alterations {
    /// Multiplies the objective. Results are still printed in the problem's own units.
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = parse_positive)]
    pub scale: f64,
    /// Where each run starts.
    #[arg(long, value_enum, default_value_t = Start::Given)]
    pub start: Start,
    /// The seed of a random start.
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
}

/// Where a run starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Start {
    /// At the problem's own start.
    Given,
    /// On each finite lower bound.
    Lower,
    /// On each finite upper bound.
    Upper,
    /// Uniformly between the bounds; an infinite one stands max(1, |start|) from the start.
    Random,
}

impl Start {
    /// The start of `problem`.
    pub fn point(self, problem: &dyn Problem, seed: u64) -> Vec<f64> {
        let mut random = fastrand::Rng::with_seed(seed);
        let finite_or = |bound: f64, other: f64| if bound.is_finite() { bound } else { other };
        let bounds = problem.lower().iter().zip(problem.upper());
        (problem.start().iter().zip(bounds))
            .map(|(&start, (&lower, &upper))| match self {
                Self::Given => start,
                Self::Lower => finite_or(lower, start),
                Self::Upper => finite_or(upper, start),
                Self::Random => {
                    let limit = start.abs().max(1.0);
                    let low = finite_or(lower, start - limit);
                    low + random.f64() * (finite_or(upper, start + limit) - low)
                }
            })
            .collect()
    }
}

impl Alterations {
    /// Solves the altered problem, which must have bounds alone, and measures the answer on the
    /// original.
    pub fn solve(&self, problem: &mut dyn Problem, settings: &Settings) -> Outcome {
        let start = (self.start != Start::Given).then(|| self.start.point(problem, self.seed));
        if self.scale == 1.0 {
            return Outcome::solve_from(problem, settings, start.as_deref());
        }
        let mut scaled = Scaled::new(problem, self.scale);
        let mut outcome = Outcome::solve_from(&mut scaled, settings, start.as_deref());
        outcome.remeasure(problem);
        outcome
    }
}

/// A problem with bounds alone, whose objective is multiplied by a positive factor.
pub struct Scaled<'a> {
    problem: &'a mut dyn Problem,
    factor: f64,
    /// The Hessian in the problem's own units, which keeps the values that are filled only once.
    unscaled: Option<Hessian>,
}

impl<'a> Scaled<'a> {
    /// `factor` times `problem`.
    pub fn new(problem: &'a mut dyn Problem, factor: f64) -> Self {
        let unscaled = match problem.second_order() {
            SecondOrder::Matrix(hessian) => Some(hessian),
            _ => None,
        };
        Self {
            problem,
            factor,
            unscaled,
        }
    }
}

impl Problem for Scaled<'_> {
    fn lower(&self) -> &[f64] {
        self.problem.lower()
    }

    fn upper(&self) -> &[f64] {
        self.problem.upper()
    }

    fn start(&self) -> &[f64] {
        self.problem.start()
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        self.factor * self.problem.value(x)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        self.value_and_gradient(x, gradient);
    }

    fn value_and_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let value = self.problem.value_and_gradient(x, gradient);
        gradient.iter_mut().for_each(|slope| *slope *= self.factor);
        self.factor * value
    }

    fn second_order(&self) -> SecondOrder {
        self.unscaled
            .as_ref()
            .map_or(SecondOrder::None, |unscaled| {
                let mut hessian = unscaled.clone();
                copy_scaled(unscaled, self.factor, &mut hessian);
                SecondOrder::Matrix(hessian)
            })
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        if let Some(unscaled) = &mut self.unscaled {
            self.problem.hessian(x, unscaled);
            copy_scaled(unscaled, self.factor, hessian);
        }
    }

    fn costs(&self) -> Option<Costs> {
        self.problem.costs()
    }

    fn has_gauss_newton(&self) -> bool {
        self.problem.has_gauss_newton()
    }

    fn gauss_newton(&mut self, x: &[f64], hessian: &mut Hessian) {
        if let Some(unscaled) = &mut self.unscaled {
            self.problem.gauss_newton(x, unscaled);
            copy_scaled(unscaled, self.factor, hessian);
        }
    }

    fn has_constant_hessian(&self) -> bool {
        self.problem.has_constant_hessian()
    }
}

fn copy_scaled(from: &Hessian, factor: f64, to: &mut Hessian) {
    let copy = |from: &[f64], to: &mut [f64]| {
        (to.iter_mut().zip(from)).for_each(|(to, from)| *to = factor * from);
    };
    copy(from.sparse().values(), to.sparse_values_mut());
    if let Some(part) = from.low_rank() {
        let (_, rows, weights) = to.values_mut();
        rows.copy_from_slice(part.rows().values());
        copy(part.weights().values(), weights);
    }
}
