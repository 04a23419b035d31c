//! Derivatives as a careful programmer would write them in safe Rust, to measure the macro against.

mod grid;
pub mod regression;
mod vector;

use anyhow::{Result, bail};
use boundopt::toolkit::{Assembly, Folding};
use boundopt::{Hessian, Problem, SecondOrder};

use crate::judge::check_agreement;
pub use grid::{Minsurfo, Torsion};
pub use vector::{Cvxbqp1, Mccormck};

/// An objective with its derivatives.
pub trait ByHand: Sync {
    /// The objective.
    fn value(&self, x: &[f64]) -> f64;

    /// Overwrites `gradient`.
    fn gradient(&self, x: &[f64], gradient: &mut [f64]);

    /// The row and column of each value of [`hessian`](Self::hessian), in the upper triangle.
    /// A place past the last variable holds zero.
    fn entries(&self) -> Vec<(usize, usize)>;

    /// Overwrites the values of the Hessian's upper triangle.
    fn hessian(&self, x: &[f64], values: &mut [f64]);
}

/// A problem's Hessian at `x`.
pub fn hessian_at(problem: &mut dyn Problem, x: &[f64]) -> Result<Hessian> {
    let SecondOrder::Matrix(mut hessian) = problem.second_order() else {
        bail!("the problem has no Hessian matrix");
    };
    problem.hessian(x, &mut hessian);
    Ok(hessian)
}

/// A direction in which every variable moves, and no two alike.
pub fn direction(n: usize) -> Vec<f64> {
    (0..n).map(|i| (i as f64).cos()).collect()
}

/// Fails unless both give the same value, gradient and Hessian product at `x`.
pub fn check(problem: &mut dyn Problem, hand: &dyn ByHand, x: &[f64]) -> Result<()> {
    let n = x.len();
    let mut ours = vec![0.0; n];
    let mut theirs = vec![f64::NAN; n];
    check_agreement("the value", &[problem.value(x)], &[hand.value(x)])?;
    problem.gradient(x, &mut ours);
    hand.gradient(x, &mut theirs);
    check_agreement("the gradient", &ours, &theirs)?;

    let hessian = hessian_at(problem, x)?;
    let direction = direction(n);
    let mut assembly = Assembly::new(&hessian, Folding::ForProducts, usize::MAX)?;
    assembly.update(&hessian);
    assembly.product(&direction, &mut ours);
    let entries = hand.entries();
    let mut values = vec![f64::NAN; entries.len()];
    hand.hessian(x, &mut values);
    theirs.fill(0.0);
    for ((row, column), value) in entries.into_iter().zip(values).filter(|it| it.1 != 0.0) {
        theirs[row] += value * direction[column];
        if row != column {
            theirs[column] += value * direction[row];
        }
    }
    check_agreement("the Hessian", &ours, &theirs)
}
