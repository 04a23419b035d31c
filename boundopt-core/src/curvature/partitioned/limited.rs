//! The matrix of a large element: a multiple of the identity and a few rows, from the latest pairs.
//!
//! BFGS begins from about the element's largest eigenvalue. For a penalty on a few long sums that would
//! swamp what the other terms know of every other direction, and from zero BFGS never gets past rank
//! one. So an element that looks to be of low rank takes symmetric rank-one updates, from the curvature
//! that it shows outside the span of its pairs. So does one that is not convex.

use std::collections::VecDeque;

use crate::sparse::memory;
use crate::{Error, vector};

/// The rows of the matrix. A rank-one update takes one, and one of BFGS two.
pub(super) const RANK: usize = 20;

/// An element is of low rank if its curvature outside the span is below this fraction of that within.
const LOW_RANK: f64 = 1e-2;

/// A vector lies in a span if less than this fraction of it is outside.
const DEPENDENT: f64 = 1e-7;

/// A rank-one update is skipped if it is this many times as large as any curvature that a pair shows.
const MOST_GROWTH: f64 = 10.0;

#[derive(Default)]
pub(super) struct Limited {
    /// The oldest comes first.
    pairs: VecDeque<Pair>,
    /// All are zero until there is a pair.
    diagonal: Vec<f64>,
    rows: Vec<f64>,
    weights: [f64; RANK],
}

#[derive(Default)]
struct Pair {
    /// `s`, of length one, and `y`.
    step: Vec<f64>,
    change: Vec<f64>,
    /// `sᵀy` and `‖y‖`.
    along: f64,
    length: f64,
}

impl Limited {
    pub(super) fn make_room(&mut self, size: usize) -> Result<(), Error> {
        if self.diagonal.is_empty() {
            memory::check::<f64>((3 * RANK + 1) * size)?;
            self.diagonal = vec![0.0; size];
            self.rows = vec![0.0; RANK * size];
        }
        Ok(())
    }

    pub(super) fn values(&self) -> [&[f64]; 3] {
        [&self.diagonal, &self.rows, &self.weights]
    }

    /// `y += B x`.
    pub(super) fn add_product(&self, x: &[f64], y: &mut [f64]) {
        let diagonal = self.diagonal.first().copied().unwrap_or(0.0);
        add_product(diagonal, &self.rows, &self.weights, x, y);
    }

    /// Takes in that the gradient changed by `change` over `step`. Overwrites both.
    pub(super) fn update(&mut self, step: &mut [f64], change: &mut [f64]) {
        let mut pair = match self.pairs.len() {
            RANK => self.pairs.pop_front().unwrap_or_default(),
            _ => Pair::default(),
        };
        let scale = vector::norm(step).recip();
        vector::scale(step, scale);
        vector::scale(change, scale);
        (*step).clone_into(&mut pair.step);
        (*change).clone_into(&mut pair.change);
        pair.along = vector::dot(step, change);
        pair.length = vector::norm(change);
        let moved = self.remove_explored(step, change);
        self.pairs.push_back(pair);

        let greatest =
            |curvature: fn(&Pair) -> f64| self.pairs.iter().map(curvature).fold(0.0, f64::max);
        let steepest = greatest(|pair| pair.length);
        let largest = greatest(|pair| pair.length * (pair.length / pair.along.abs()));
        let outside = vector::dot(step, change) / (moved * moved);
        let outside = if moved > DEPENDENT { outside } else { 0.0 };
        self.weights.fill(0.0);
        if vector::norm(change) <= LOW_RANK * steepest * moved {
            self.unroll_rank_one(outside, MOST_GROWTH * largest);
        } else if self
            .pairs
            .iter()
            .rev()
            .take(RANK / 2)
            .all(|pair| pair.along > 0.0)
        {
            self.unroll_bfgs();
        } else {
            self.unroll_rank_one(outside, MOST_GROWTH * steepest);
        }
        for (row, _) in
            (self.rows.chunks_exact_mut(step.len()).zip(self.weights)).filter(|it| it.1 == 0.0)
        {
            row.fill(0.0);
        }
    }

    /// Leaves of a new pair what is orthogonal to the earlier changes, and returns its step's length.
    fn remove_explored(&mut self, step: &mut [f64], change: &mut [f64]) -> f64 {
        let size = step.len();
        let mut count: usize = 0;
        for pair in &self.pairs {
            let (basis, rest) = self.rows.split_at_mut(count * size);
            let next = &mut rest[..size];
            next.copy_from_slice(&pair.change);
            let outside = remove_span(basis, next);
            if outside > DEPENDENT * pair.length {
                vector::scale(next, outside.recip());
                count += 1;
            }
        }
        remove_span(&self.rows[..count * size], change);
        remove_span(&self.rows[..count * size], step)
    }

    /// Applies each pair's rank-one update in turn to `diagonal` times the identity, unless its norm
    /// passes `most`.
    fn unroll_rank_one(&mut self, diagonal: f64, most: f64) {
        self.diagonal.fill(diagonal);
        let size = self.diagonal.len();
        for (k, pair) in self.pairs.iter().enumerate() {
            let (earlier, rest) = self.rows.split_at_mut(k * size);
            // `B s − y`.
            let residual = &mut rest[..size];
            vector::update(residual, &pair.change, |_, change| -change);
            add_product(diagonal, earlier, &self.weights, &pair.step, residual);
            let length = vector::norm(residual);
            let weight = -length * (length / vector::dot(residual, &pair.step));
            if length > DEPENDENT * pair.length && weight.abs() <= most {
                vector::scale(residual, length.recip());
                self.weights[k] = weight;
            }
        }
    }

    /// Applies the BFGS updates of the latest pairs in turn, to `yᵀy / sᵀy` times the identity.
    fn unroll_bfgs(&mut self) {
        let diagonal =
            (self.pairs.back()).map_or(0.0, |pair| pair.length * (pair.length / pair.along));
        self.diagonal.fill(diagonal);
        let size = self.diagonal.len();
        let first = self.pairs.len().saturating_sub(RANK / 2);
        for (k, pair) in self.pairs.range(first..).enumerate() {
            let (earlier, rest) = self.rows.split_at_mut(2 * k * size);
            let (product, change) = rest[..2 * size].split_at_mut(size);
            product.fill(0.0);
            add_product(diagonal, earlier, &self.weights, &pair.step, product);
            change.copy_from_slice(&pair.change);
            let before = vector::dot(product, &pair.step);
            if before > 0.0 {
                self.weights[2 * k] = -before.recip();
                self.weights[2 * k + 1] = pair.along.recip();
            }
        }
    }
}

/// `y += (diagonal · I + Σ weightsₖ rowₖ rowₖᵀ) x`.
fn add_product(diagonal: f64, rows: &[f64], weights: &[f64], x: &[f64], y: &mut [f64]) {
    vector::add_scaled(y, diagonal, x);
    for (row, weight) in (rows.chunks_exact(x.len()).zip(weights)).filter(|it| *it.1 != 0.0) {
        vector::add_scaled(y, weight * vector::dot(row, x), row);
    }
}

/// Leaves of `x` what is orthogonal to the orthonormal `basis`, and returns its norm.
fn remove_span(basis: &[f64], x: &mut [f64]) -> f64 {
    for unit in basis.chunks_exact(x.len()) {
        vector::add_scaled(x, -vector::dot(unit, x), unit);
    }
    vector::norm(x)
}
