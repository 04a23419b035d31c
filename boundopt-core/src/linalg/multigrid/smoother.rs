//! Gauss–Seidel sweeps, fused with the transfers to and from the next level.
//!
//! With the matrix as `Uᵀ + D + U`, one pass over `U` does a sweep and a transfer. A large matrix
//! is swept in blocks, and the few entries that cross between blocks enter as in Jacobi's method.

use std::ops::Range;

use super::nodes::Nodes;
use crate::linalg::Symmetric;
use crate::parallel::{MOST_BLOCKS, PerBlock};
use crate::sparse::unrolled;
use crate::vector;

/// What the sweeps on one level need.
#[derive(Clone, Debug)]
pub(super) struct Smoother {
    /// `D⁻¹`, with zero for a variable that is to stay as it is.
    pub(super) inverses: Vec<f64>,
    /// Each variable's group on the next level.
    pub(super) groups: Vec<u32>,
    /// With several variables to a node, `D` has a block for each.
    pub(super) nodes: Option<Nodes>,
    /// The result of the first sweep.
    swept: Vec<f64>,
    /// For each block, its first group and its fraction of the coarse residual from there on.
    windows: [(usize, Vec<f64>); MOST_BLOCKS],
}

impl Smoother {
    pub(super) fn new(size: usize, width: usize) -> Self {
        Self {
            nodes: (width > 1).then(|| Nodes::new(size)),
            inverses: Vec::with_capacity(size),
            groups: Vec::with_capacity(size),
            swept: vec![0.0; size],
            windows: Default::default(),
        }
    }

    /// Inverts `D`, whose diagonal `inverses` holds until then.
    pub(super) fn invert(&mut self, matrix: &Symmetric) {
        vector::invert(&mut self.inverses);
        if let Some(nodes) = &mut self.nodes {
            nodes.invert(matrix, &self.inverses);
        }
    }

    /// Takes note of new groups, among `count`, or of a new pattern of `matrix`.
    pub(super) fn regroup(&mut self, matrix: &Symmetric, count: usize) {
        if matrix.blocks().count() == 1 {
            return;
        }
        for (rows, (first, sums)) in matrix.blocks().iter().zip(&mut self.windows) {
            let groups = || {
                self.groups[rows.clone()]
                    .iter()
                    .map(|&group| group as usize)
            };
            *first = groups().min().unwrap_or(0);
            sums.clear();
            sums.reserve(count);
            sums.resize(groups().max().map_or(0, |last| last + 1 - *first), 0.0);
        }
    }

    /// Sweeps backwards from zero, `z = (D + U)⁻¹ x`, and sums its residual `−Uᵀz` by groups into
    /// `coarse`. Leaves `D z` in `x`.
    pub(super) fn down(&mut self, matrix: &Symmetric, x: &mut [f64], coarse: &mut [f64]) {
        let sweep = Sweep {
            matrix,
            inverses: &self.inverses,
            groups: &self.groups,
            nodes: self.nodes.as_ref(),
        };
        let swept = &mut self.swept[..x.len()];
        coarse.fill(0.0);
        if matrix.blocks().count() == 1 {
            return sweep.down(0..x.len(), x, swept, 0, coarse);
        }
        let outputs = ((x, &mut *swept), PerBlock(&mut self.windows));
        matrix
            .blocks()
            .each(outputs, |rows, ((x, swept), PerBlock(window))| {
                let (first, sums) = &mut window[0];
                sums.fill(0.0);
                sweep.down(rows, x, swept, *first, sums);
            });
        for (first, sums) in &self.windows[..matrix.blocks().count()] {
            vector::add_scaled(&mut coarse[*first..], 1.0, sums);
        }
        for (i, j, value) in matrix.crossings() {
            coarse[self.groups[i] as usize] -= value * swept[j];
            coarse[self.groups[j] as usize] -= value * swept[i];
        }
    }

    /// Adds the correction `e` from `coarse` and sweeps forwards, which together come to
    /// `(D + Uᵀ)⁻¹ (D z − U e)`.
    pub(super) fn up(&self, matrix: &Symmetric, x: &mut [f64], coarse: &[f64]) {
        let corrected = |i: usize| self.swept[i] + coarse[self.groups[i] as usize];
        for (i, j, value) in matrix.crossings() {
            x[i] -= value * corrected(j);
            x[j] -= value * corrected(i);
        }
        let sweep = Sweep {
            matrix,
            inverses: &self.inverses,
            groups: &self.groups,
            nodes: self.nodes.as_ref(),
        };
        matrix.blocks().each(x, |rows, x| sweep.up(rows, x, coarse));
    }
}

/// The sweeps on one block. A row's entries past the block's end come last, and are left out.
#[derive(Clone, Copy)]
pub(super) struct Sweep<'a> {
    pub(super) matrix: &'a Symmetric,
    inverses: &'a [f64],
    pub(super) groups: &'a [u32],
    nodes: Option<&'a Nodes>,
}

impl Sweep<'_> {
    #[inline(never)]
    fn down(
        self,
        rows: Range<usize>,
        x: &mut [f64],
        swept: &mut [f64],
        first_group: usize,
        coarse: &mut [f64],
    ) {
        if let Some(nodes) = self.nodes {
            return nodes.down(self, rows, x, swept, first_group, coarse);
        }
        let first = rows.start;
        let groups = &self.groups[rows.clone()];
        let x = &mut x[..groups.len()];
        let swept = &mut swept[..groups.len()];
        let inverses = &self.inverses[rows.clone()][..groups.len()];
        for (i, row) in self.matrix.upper.rows_in(rows).enumerate().rev() {
            unrolled(
                row,
                #[inline(always)]
                |columns, values| {
                    let mut sum = x[i];
                    // The nearest column was computed last, so it comes last.
                    for (&j, value) in columns.iter().zip(values).rev() {
                        if let Some(neighbour) = swept.get(j as usize - first) {
                            sum -= value * neighbour;
                        }
                    }
                    let own = sum * inverses[i];
                    x[i] = sum;
                    swept[i] = own;
                    for (&j, value) in columns.iter().zip(values) {
                        if let Some(&group) = groups.get(j as usize - first) {
                            coarse[group as usize - first_group] -= value * own;
                        }
                    }
                },
            );
        }
    }

    #[inline(never)]
    fn up(self, rows: Range<usize>, x: &mut [f64], coarse: &[f64]) {
        if let Some(nodes) = self.nodes {
            return nodes.up(self, rows, x, coarse);
        }
        let first = rows.start;
        let groups = &self.groups[rows.clone()];
        let x = &mut x[..groups.len()];
        let inverses = &self.inverses[rows.clone()][..groups.len()];
        for (i, row) in self.matrix.upper.rows_in(rows).enumerate() {
            unrolled(
                row,
                #[inline(always)]
                |columns, values| {
                    let mut pull = 0.0;
                    for (&j, value) in columns.iter().zip(values) {
                        if let Some(&group) = groups.get(j as usize - first) {
                            pull += value * coarse[group as usize];
                        }
                    }
                    let own = (x[i] - pull) * inverses[i];
                    x[i] = own;
                    for (&j, value) in columns.iter().zip(values) {
                        if let Some(neighbour) = x.get_mut(j as usize - first) {
                            *neighbour -= value * own;
                        }
                    }
                },
            );
        }
    }
}
