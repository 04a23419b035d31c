//! The small symmetric matrix in the middle of the compact form, and its factorization.

use crate::vector;

/// Inner products of the columns `y₀, s₀, y₁, s₁, …` of `W`, from which `θ sᵢᵀyᵢ` is yet to be
/// taken on the diagonal of each `yᵢ`.
///
/// With that, the pivots alternate in sign, negative first, so `L D Lᵀ` needs no exchanges.
pub(crate) struct Middle {
    width: usize,
    /// The upper triangle, by rows of `width`.
    entries: Vec<f64>,
    /// `Lᵀ` above the diagonal and `D⁻¹` on it, by rows of `rank`.
    factor: Vec<f64>,
    rank: usize,
}

impl Middle {
    pub(crate) fn new(width: usize) -> Self {
        Self {
            width,
            entries: vec![0.0; width * width],
            factor: vec![0.0; width * width],
            rank: 0,
        }
    }

    pub(crate) fn set(&mut self, i: usize, j: usize, value: f64) {
        self.entries[i.min(j) * self.width + i.max(j)] = value;
    }

    /// Adds `sign · row rowᵀ`.
    pub(crate) fn add_square(&mut self, sign: f64, row: &[f64]) {
        let rows = self.entries.chunks_exact_mut(self.width);
        vector::dispatch(
            #[inline(always)]
            || {
                for (i, (entries, &own)) in rows.zip(row).enumerate() {
                    add_multiple(&mut entries[i..], sign * own, &row[i..]);
                }
            },
        );
    }

    /// Factorizes for `θ` and the pairs' `sᵀy`. Says whether every pivot has its proper sign.
    pub(crate) fn factorize(&mut self, theta: f64, bends: &[f64]) -> bool {
        let rank = 2 * bends.len();
        self.rank = rank;
        for i in 0..rank {
            self.factor[i * rank..][i..rank]
                .copy_from_slice(&self.entries[i * self.width..][i..rank]);
        }
        for (pair, quadratic) in bends.iter().enumerate() {
            self.factor[2 * pair * (rank + 1)] -= theta * quadratic;
        }
        let factor = &mut self.factor[..rank * rank];
        vector::dispatch(
            #[inline(always)]
            || (0..rank).all(|k| eliminate(&mut factor[k * rank..], k, rank)),
        )
    }

    /// Overwrites `x` with `L⁻¹ x`.
    pub(crate) fn forward(&self, x: &mut [f64]) {
        vector::dispatch(
            #[inline(always)]
            || {
                for k in 0..self.rank {
                    let own = x[k];
                    let row = self.row(k);
                    add_multiple(&mut x[k + 1..], -own, &row[k + 1..]);
                }
            },
        );
    }

    /// `aᵀ D⁻¹ b`: the inverse's quadratic form, for vectors that have been through
    /// [`forward`](Self::forward).
    pub(crate) fn form(&self, a: &[f64], b: &[f64]) -> f64 {
        (0..self.rank).map(|k| a[k] * self.row(k)[k] * b[k]).sum()
    }

    /// Overwrites `x` with the inverse times `x`.
    pub(crate) fn solve(&self, x: &mut [f64]) {
        self.forward(x);
        for k in (0..self.rank).rev() {
            let row = self.row(k);
            let later: f64 = (row.iter().zip(&*x).skip(k + 1)).map(|(l, x)| l * x).sum();
            x[k] = x[k] * row[k] - later;
        }
    }

    /// Turns the columns of `W`, one after another in `rows`, into rows `vₖ` and signs for which
    /// `−θ W E⁻¹ Wᵀ = Σ signsₖ vₖ vₖᵀ`.
    pub(crate) fn diagonalize(&self, theta: f64, rows: &mut [f64], signs: &mut [f64]) {
        let size = rows.len() / self.rank.max(1);
        for (k, sign) in signs.iter_mut().enumerate().take(self.rank) {
            let (own, later) = rows[k * size..].split_at_mut(size);
            for (row, multiplier) in later.chunks_exact_mut(size).zip(&self.row(k)[k + 1..]) {
                vector::add_scaled(row, -multiplier, own);
            }
            let weight = -theta * self.row(k)[k];
            vector::scale(own, weight.abs().sqrt());
            *sign = weight.signum();
        }
    }

    #[inline(always)]
    fn row(&self, k: usize) -> &[f64] {
        &self.factor[k * self.rank..][..self.rank]
    }
}

/// Takes pivot `k`, whose row begins `rows`, unless it has the wrong sign.
#[inline(always)]
fn eliminate(rows: &mut [f64], k: usize, rank: usize) -> bool {
    let (own, later) = rows.split_at_mut(rank);
    if !own[k].is_normal() || (own[k] < 0.0) != k.is_multiple_of(2) {
        return false;
    }
    own[k] = own[k].recip();
    for (i, row) in (k + 1..).zip(later.chunks_exact_mut(rank)) {
        let multiplier = own[i] * own[k];
        add_multiple(&mut row[i..], -multiplier, &own[i..]);
        own[i] = multiplier;
    }
    true
}

/// [`vector::add_scaled`] for rows too short to pay for a dispatch each.
#[inline(always)]
fn add_multiple(y: &mut [f64], scale: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += scale * x);
}
