//! What the tests of composites share.

use std::cell::Cell;

use boundopt::prelude::*;
use boundopt::sparse::SparseMatrix;
use boundopt::{Constraints, Error, Hessian, SecondOrder};

#[track_caller]
pub(crate) fn assert_close(found: &[f64], wanted: &[f64], tolerance: f64) {
    assert_eq!(found.len(), wanted.len());
    let is_close = |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= tolerance * b.abs().max(1.0);
    assert!(
        found.iter().zip(wanted).all(is_close),
        "found {found:?}, wanted {wanted:?}"
    );
}

#[track_caller]
pub(crate) fn assert_mentions<T>(result: Result<T, Error>, words: &[&str]) {
    let message = result.err().expect("an error").to_string();
    assert!(
        words.iter().all(|word| message.contains(word)),
        "{message:?} lacks one of {words:?}"
    );
}

/// The matrix that `problem` offers, as `fill` leaves it.
pub(crate) fn filled<P: Problem>(
    problem: &mut P,
    fill: impl FnOnce(&mut P, &mut Hessian),
) -> Hessian {
    let SecondOrder::Matrix(mut hessian) = problem.second_order() else {
        panic!("no matrix is offered")
    };
    fill(problem, &mut hessian);
    hessian
}

/// Every entry, by rows.
pub(crate) fn dense(hessian: &Hessian) -> Vec<f64> {
    hessian.to_sprs().unwrap().to_dense().into_iter().collect()
}

/// A problem without its matrix, which counts its gradients.
pub(crate) struct Veiled<'a, P> {
    pub(crate) inner: P,
    pub(crate) has_products: bool,
    pub(crate) gradients: &'a Cell<usize>,
}

impl<P: Problem> Problem for Veiled<'_, P> {
    fn lower(&self) -> &[f64] {
        self.inner.lower()
    }

    fn upper(&self) -> &[f64] {
        self.inner.upper()
    }

    fn start(&self) -> &[f64] {
        self.inner.start()
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        self.inner.value(x)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        let bounds = self.lower().iter().zip(self.upper());
        assert!(
            bounds
                .zip(x)
                .all(|((lower, upper), x)| lower <= x && x <= upper)
        );
        self.gradients.set(self.gradients.get() + 1);
        self.inner.gradient(x, gradient);
    }

    fn second_order(&self) -> SecondOrder {
        if self.has_products {
            SecondOrder::Products
        } else {
            SecondOrder::None
        }
    }

    fn hessian_product(&mut self, x: &[f64], direction: &[f64], product: &mut [f64]) {
        let hessian = filled(&mut self.inner, |inner, hessian| inner.hessian(x, hessian));
        product.fill(0.0);
        hessian.add_product(direction, product, &mut Vec::new());
    }

    fn constraints(&self) -> Option<Constraints<'_>> {
        self.inner.constraints()
    }

    fn constraint_values(&mut self, x: &[f64], values: &mut [f64]) {
        self.inner.constraint_values(x, values);
    }

    fn jacobian(&mut self, x: &[f64], jacobian: &mut SparseMatrix) {
        self.inner.jacobian(x, jacobian);
    }

    fn is_negated(&self) -> bool {
        self.inner.is_negated()
    }
}

problem! {
    /// A chain of springs whose beads are drawn to their targets.
    pub(crate) struct Chain(n: usize, pull: f64);
    var bead[n] in 0.0..=1.0;
    param target[n] = 0.5;
    param stiffness = 1.0;
    minimize pull * sum(0..n, |i| (bead[i] - target[i]).powi(2))
        + stiffness * sum(1..n, |i| (bead[i] - bead[i - 1]).powi(2));
}

problem! {
    /// The most that two goods give within a budget: `2 ln(budget / 2)`.
    pub(crate) struct Utility;
    var good[2] in 0.0.., start = 0.1;
    param budget = 1.0;
    maximize good[0].ln() + good[1].ln();
    constraint spent: good[0] + good[1] <= budget;
}
