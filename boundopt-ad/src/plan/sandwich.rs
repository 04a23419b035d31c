//! The weights `Mᵀ W M` for rows that share a long intermediate.
//!
//! Such rows are `M J`, where `J` leaves the shared part out and `M` is the identity plus a few
//! columns. Moving `M` into the weights keeps `J` sparse, and gives `W` an arrow's head.

use std::sync::Arc;

use boundopt_core::Error;
use boundopt_core::sparse::memory::Grow;
use boundopt_core::sparse::{Pattern, SparseMatrix};

use super::assemble::find;

/// A recipe for `Mᵀ W M`, with `M = I + Q`.
#[derive(Debug)]
pub(super) struct Sandwich {
    pub(super) pattern: Arc<Pattern>,
    steps: Vec<Step>,
    /// The number of entries of `Q`.
    pub(super) coefficients: usize,
}

/// `result[to] += weights[from] · coefficients[left] · coefficients[right]`. The coefficients
/// are the entries of `Q`, and then a 1 for the identity.
#[derive(Clone, Copy, Debug)]
struct Step {
    to: u32,
    from: u32,
    left: u32,
    right: u32,
}

/// The columns of each leading row of `Q`. Its other rows are empty.
pub(super) struct Shared {
    pub(super) starts: Vec<u32>,
    pub(super) columns: Vec<u32>,
}

impl Sandwich {
    /// `weights` is the upper triangle of `W`.
    pub(super) fn new(weights: &Pattern, shared: &Shared) -> Result<Self, Error> {
        let coefficients = shared.columns.len();
        // The columns of a row of M, each with its coefficient.
        let factor = |row: usize| {
            let span = shared
                .starts
                .get(row..=row + 1)
                .map_or(0..0, |ends| ends[0]..ends[1]);
            span.map(|at| (shared.columns[at as usize], at))
                .chain([(row as u32, coefficients as u32)])
        };

        let mut steps: Vec<Step> = Vec::new();
        let mut entries: Vec<(usize, usize)> = Vec::new();
        for row in 0..weights.rows() {
            for (from, &column) in weights.span(row).zip(weights.row(row)) {
                let mirrored = (column as usize != row).then_some((column as usize, row));
                for (a, b) in std::iter::once((row, column as usize)).chain(mirrored) {
                    for (i, left) in factor(a) {
                        for (j, right) in factor(b).filter(|&(j, _)| i <= j) {
                            steps.try_push(Step {
                                to: 0,
                                from: from as u32,
                                left,
                                right,
                            })?;
                            entries.try_push((i as usize, j as usize))?;
                        }
                    }
                }
            }
        }
        let pattern =
            Pattern::from_entries(weights.rows(), weights.rows(), entries.iter().copied())?;
        for (step, (row, column)) in steps.iter_mut().zip(entries) {
            step.to = find(&pattern, row, column as u32);
        }
        Ok(Self {
            pattern: Arc::new(pattern),
            steps,
            coefficients,
        })
    }

    /// Overwrites `result`. `shared` yields the blocks of `Q`, and `coefficients` is scratch.
    pub(super) fn apply<'a>(
        &self,
        weights: &[f64],
        shared: impl Iterator<Item = &'a SparseMatrix>,
        coefficients: &mut Vec<f64>,
        result: &mut [f64],
    ) {
        coefficients.clear();
        shared.for_each(|block| coefficients.extend_from_slice(block.values()));
        coefficients.push(1.0);
        result.fill(0.0);
        for step in self
            .steps
            .iter()
            .filter(|step| weights[step.from as usize] != 0.0)
        {
            result[step.to as usize] += weights[step.from as usize]
                * coefficients[step.left as usize]
                * coefficients[step.right as usize];
        }
    }
}
