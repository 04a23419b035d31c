//! Hessian products from differences of gradients.

use crate::run::Run;

/// The relative length of a difference: `√ε` balances truncation against rounding.
const RELATIVE_STEP: f64 = 1.5e-8;

/// A variable counts as no smaller than this fraction of its value.
const FAR_ORIGIN: f64 = 1e-3;

/// The workspace of one-sided differences that never leave the bounds.
pub(crate) struct Differences {
    moved: Vec<f64>,
    moved_gradient: Vec<f64>,
}

impl Differences {
    pub(crate) fn new(size: usize) -> Self {
        Self {
            moved: vec![0.0; size],
            moved_gradient: vec![0.0; size],
        }
    }

    /// Overwrites `product` with the derivative along `direction` of the function that
    /// `evaluate` computes, whose value at `x` is `gradient`.
    ///
    /// Variables with no room ahead are moved backwards in a second evaluation. Fixed variables
    /// do not move. An evaluation that is not finite adds nothing.
    pub(crate) fn product(
        &mut self,
        run: &mut Run<'_>,
        x: &[f64],
        gradient: &[f64],
        direction: &[f64],
        product: &mut [f64],
        mut evaluate: impl FnMut(&mut Run<'_>, &mut [f64], &mut [f64]) -> bool,
    ) {
        product.fill(0.0);
        let length = Self::length(run, x, direction);
        if !(length > 0.0 && length.is_finite()) {
            return;
        }
        for signed in [length, -length] {
            let bounds = run.bounds();
            let mut has_moved = false;
            for (i, (moved, &d)) in self.moved.iter_mut().zip(direction).enumerate() {
                let goes_ahead = bounds.room(i, x[i], d) >= 2.0 * length * d.abs();
                let moves =
                    d != 0.0 && goes_ahead == (signed > 0.0) && bounds.lower[i] < bounds.upper[i];
                *moved = if moves { x[i] + signed * d } else { x[i] };
                has_moved |= moves;
            }
            if has_moved && evaluate(run, &mut self.moved, &mut self.moved_gradient) {
                for ((sum, moved), slope) in
                    product.iter_mut().zip(&self.moved_gradient).zip(gradient)
                {
                    *sum += (moved - slope) / signed;
                }
            }
        }
    }

    /// The multiple of `direction` that moves the variables by the relative step on average, and
    /// none by more than a quarter of its box.
    fn length(run: &Run<'_>, x: &[f64], direction: &[f64]) -> f64 {
        let bounds = run.bounds();
        let largest = crate::vector::max_norm(direction);
        let mut sizes = 0.0;
        let mut squares = 0.0;
        let mut most = f64::INFINITY;
        for (i, d) in direction.iter().enumerate().filter(|&(_, &d)| d != 0.0) {
            let fraction = d.abs() / largest;
            let width = bounds.upper[i] - bounds.lower[i];
            if width > 0.0 {
                // A variable far from its origin is not as large as it looks.
                let size = run
                    .own_size(i, x[i])
                    .max(run.least_size()[i])
                    .max(FAR_ORIGIN * x[i].abs());
                sizes += fraction * if size > 0.0 { size } else { 1.0 };
                squares += fraction * fraction;
                most = most.min(0.25 * width / fraction);
            }
        }
        (RELATIVE_STEP * sizes / squares).min(most) / largest
    }
}
