//! Systems `[H + E, Jᵀ; J, −F]`, with `E` and `F` diagonal.

use super::indefinite::{Indefinite, NONE};
use super::{SplitMatrix, Stop};
use crate::sparse::{Pattern, SparseMatrix};
use crate::{Error, vector};

/// The pivot threshold at first, which delays few pivots, and after a solve has been inaccurate.
const THRESHOLDS: [f64; 2] = [1e-6, 1e-2];

/// Rounds of Ruiz's equilibration. Each halves the logarithm of the imbalance.
const SCALING_ROUNDS: usize = 4;

/// The most steps of iterative refinement, as in Waltz, Morales, Nocedal and Orban, §3.7.
const MOST_REFINEMENTS: usize = 5;

/// The relative residual that needs no refinement.
const ACCURATE: f64 = 1e-13;

/// The relative residual above which the factorization is repeated with safer pivots.
const INACCURATE: f64 = 1e-8;

/// The residual is judged against the solution too, up to this multiple of the right-hand side.
const MOST_AMPLIFICATION: f64 = 1e6;

/// The norm of the equilibrated inverse beyond which the matrix counts as singular.
pub(crate) const MOST_CONDITION: f64 = 1e12;

/// A matrix in which fewer variables than one in this many have curvature is scaled as if none had.
const CURVED_ONE_IN: usize = 10;

/// A row or a column of `J` with more entries than this is not paired, or its partner would
/// inherit them.
const LONGEST_PAIRED: usize = 32;

/// What the signs of the pivots say.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Inertia {
    /// The directions of negative curvature that the rows of `J` allow.
    pub(crate) negative: usize,
    /// The directions of zero curvature that they allow.
    pub(crate) flat: usize,
    /// The rows of `J` that depend on others.
    pub(crate) dependent: usize,
}

/// A factorization of `[H + E, Jᵀ; J, −F]`, analysed once for all values.
///
/// An infinite entry of `E` holds that variable at zero, and one of `F` drops that row, so the
/// system on any active set needs no new analysis. Long rows of `J` make nothing dense, nor does
/// a factored part `Rᵀ W R` of `H`: it enters through further unknowns `t = R x` and their
/// multipliers. A singular system is solved if it is consistent.
pub(crate) struct KktSystem {
    variables: usize,
    rows: usize,
    rank: usize,
    /// The diagonal first. The unknowns are `x`, the multipliers of `J`, `t`, and those of `t`.
    positions: Vec<[u32; 2]>,
    /// The variables whose couplings in the sparse part of `H` are among them, unless all are.
    face: Option<Vec<bool>>,
    /// The equilibrated matrix. A held unknown has a scale of zero, and 1 on the diagonal.
    values: Vec<f64>,
    scales: Vec<f64>,
    factor: Indefinite,
    has_factor: bool,
    threshold: f64,
    inertia: Inertia,
    /// The right-hand side, the solution and a correction.
    vectors: [Vec<f64>; 3],
    /// The most steps of refinement.
    refinements: usize,
}

impl KktSystem {
    /// Analyses the structure. Without a `hessian`, `H` is always zero.
    ///
    /// `is_expected` guesses which variables will not be held and, numbered after them, which rows will
    /// have a zero in `F`. That and the values of `jacobian` bear on speed alone.
    ///
    /// # Errors
    /// If the factorization would take more than `memory_limit` bytes. It is then never allocated.
    pub(crate) fn analyse(
        hessian: Option<&SplitMatrix>,
        jacobian: &SparseMatrix,
        is_expected: impl Fn(usize) -> bool,
        memory_limit: usize,
    ) -> Result<Self, Error> {
        Self::analyse_face(None, hessian, jacobian, is_expected, memory_limit)
    }

    /// The same for systems that hold every variable outside `face`, if that is given.
    pub(crate) fn analyse_face(
        face: Option<Vec<bool>>,
        hessian: Option<&SplitMatrix>,
        jacobian: &SparseMatrix,
        is_expected: impl Fn(usize) -> bool,
        memory_limit: usize,
    ) -> Result<Self, Error> {
        let variables = jacobian.columns();
        let rows = jacobian.rows();
        let rank = (hessian.and_then(SplitMatrix::factored)).map_or(0, |part| part.1.size());
        let size = variables + rows + 2 * rank;
        let mut positions: Vec<[u32; 2]> = (0..size as u32).map(|i| [i, i]).collect();
        positions.extend(places(jacobian.pattern(), variables, 0));
        if let Some(hessian) = hessian {
            let upper = hessian.sparse().upper();
            match &face {
                Some(face) => positions.extend(within(upper, face).map(|(place, _)| place)),
                None => positions.extend(places(upper.pattern(), 0, 0)),
            }
            if let Some((slopes, weights)) = hessian.factored() {
                let sums = variables + rows;
                positions.extend(places(weights.upper().pattern(), sums, sums));
                positions.extend(places(slopes.pattern(), sums + rank, 0));
                positions.extend((sums..sums + rank).map(|t| [(t + rank) as u32, t as u32]));
            }
        }
        let factor = (positions.len() <= i32::MAX as usize / 4)
            .then(|| {
                Indefinite::analyse(&pair(jacobian, size, is_expected), &positions, memory_limit)
            })
            .flatten();
        let factor: Indefinite = factor.ok_or_else(|| {
            let name = format!("the factor for {variables} variables and {rows} constraints");
            Error::too_large(name, memory_limit, "bytes (the setting `memory_limit`)")
        })?;
        Ok(Self {
            variables,
            rows,
            rank,
            values: Vec::with_capacity(positions.len()),
            positions,
            face,
            scales: vec![0.0; size],
            factor,
            has_factor: false,
            threshold: THRESHOLDS[0],
            inertia: Inertia::default(),
            vectors: std::array::from_fn(|_| vec![0.0; size]),
            refinements: MOST_REFINEMENTS,
        })
    }

    /// Whether the analysis serves a system in which these variables are `free`.
    pub(crate) fn covers(&self, free: impl Iterator<Item = bool>) -> bool {
        (self.face.as_ref())
            .is_none_or(|face| free.zip(face).all(|(is_free, &is_in)| is_in || !is_free))
    }

    /// About how many multiplications a factorization does.
    pub(crate) fn multiplications(&self) -> f64 {
        self.factor.multiplications()
    }

    /// Factorizes. `diagonal` is `E` and then `F`, which may not be negative. Without a `hessian`,
    /// `H` is zero. `None` if an entry that counts is not finite, or it is time to `stop`.
    pub(crate) fn factorize(
        &mut self,
        hessian: Option<&SplitMatrix>,
        jacobian: &SparseMatrix,
        diagonal: &[f64],
        stop: Stop<'_>,
    ) -> Option<Inertia> {
        let (variables, outer) = (self.variables, self.variables + self.rows);
        let values = &mut self.values;
        values.clear();
        values.extend(&diagonal[..variables]);
        values.extend(diagonal[variables..outer].iter().map(|entry| -entry));
        values.resize(self.scales.len(), 0.0);
        values.extend(jacobian.values());
        if let Some(hessian) = hessian {
            vector::add_scaled(values, 1.0, hessian.sparse().diagonal());
            let upper = hessian.sparse().upper();
            match &self.face {
                Some(face) => values.extend(within(upper, face).map(|(_, value)| value)),
                None => values.extend(upper.values()),
            }
            if let Some((slopes, weights)) = hessian.factored() {
                values[outer..outer + self.rank].copy_from_slice(weights.diagonal());
                values.extend(weights.upper().values());
                values.extend(slopes.values());
            }
        }
        values.resize(self.positions.len() - self.rank, 0.0);
        values.resize(self.positions.len(), -1.0);
        let unit = hessian
            .map(|it| it.sparse().diagonal())
            .filter(|curvatures| {
                CURVED_ONE_IN * curvatures.iter().filter(|&&it| it != 0.0).count() >= variables
            })
            .and_then(|curvatures| vector::typical_magnitude(curvatures.iter().copied()));
        // Without curvature, the scaling of the normal equations: the freest variables set the unit.
        let least = || {
            diagonal[..variables]
                .iter()
                .copied()
                .filter(|it| it.is_normal())
                .reduce(f64::min)
        };
        self.equilibrate(unit.or_else(least).unwrap_or(1.0));
        vector::is_finite(&self.values).then(|| self.refactorize(stop))?
    }

    fn refactorize(&mut self, stop: Stop<'_>) -> Option<Inertia> {
        self.has_factor = self
            .factor
            .factorize(&self.values, self.threshold, stop)
            .is_some();
        self.has_factor.then_some(())?;
        let rows = self.variables..self.variables + self.rows;
        let zeros = self.factor.zeros();
        // A row that was dropped depends on nothing, whatever became of its pivot.
        let dependent = zeros
            .iter()
            .filter(|&&i| rows.contains(&(i as usize)) && self.scales[i as usize] > 0.0)
            .count();
        let kept = self.scales[rows]
            .iter()
            .filter(|&&scale| scale > 0.0)
            .count();
        let expected = kept - dependent + self.rank;
        // Too few negative pivots mean that rounding has turned the sign of a dependent row.
        self.inertia = Inertia {
            negative: self.factor.negatives().saturating_sub(expected),
            flat: zeros.len() - dependent,
            dependent: dependent + expected.saturating_sub(self.factor.negatives()),
        };
        Some(self.inertia)
    }

    /// Scales rows and columns alike until the largest entry of each is near 1. Many scalings do
    /// that; the first guess, from a typical `curvature`, picks one that does not depend on the
    /// objective's or the rows' units.
    fn equilibrate(&mut self, curvature: f64) {
        let size = self.scales.len();
        let (variables, sums) = (self.variables, self.variables + self.rows);
        let unit = curvature.sqrt().recip();
        let largest = &mut self.vectors[0];
        largest.fill(0.0);
        for (&[i, j], value) in self.positions.iter().zip(&self.values).skip(size) {
            if self.values[j as usize].is_finite() && (j as usize) < variables {
                largest[i as usize] = vector::larger(value.abs(), largest[i as usize]);
            }
        }
        for (i, scale) in self.scales.iter_mut().enumerate() {
            let row = |i: usize| {
                unit * if largest[i].is_normal() {
                    largest[i]
                } else {
                    1.0
                }
            };
            *scale = match i {
                _ if self.values[i].is_infinite() => 0.0,
                _ if i < variables => unit,
                _ if (sums..sums + self.rank).contains(&i) => row(i + self.rank),
                _ => row(i).recip(),
            };
        }
        for (&[i, j], value) in self.positions.iter().zip(&mut self.values) {
            if self.scales[i as usize] == 0.0 || self.scales[j as usize] == 0.0 {
                *value = 0.0;
            }
        }
        for _ in 0..SCALING_ROUNDS {
            // A large diagonal entry is scaled down at once, so that its row can grow back.
            for ((scale, most), value) in
                (self.scales.iter_mut().zip(&mut *largest)).zip(&self.values)
            {
                *scale = vector::smaller(value.abs().sqrt().recip(), *scale);
                *most = 0.0;
            }
            for (&[i, j], value) in self.positions.iter().zip(&self.values) {
                let i = i as usize;
                let j = j as usize;
                let entry = (self.scales[i] * value * self.scales[j]).abs();
                largest[i] = vector::larger(entry, largest[i]);
                largest[j] = vector::larger(entry, largest[j]);
            }
            for (scale, most) in self.scales.iter_mut().zip(&*largest) {
                *scale /= if most.is_normal() { most.sqrt() } else { 1.0 };
            }
        }
        // Powers of two round nothing, so rows that repeat still cancel exactly.
        for scale in &mut self.scales {
            *scale = f64::from_bits(scale.to_bits() & f64::INFINITY.to_bits());
        }
        for (&[i, j], value) in self.positions.iter().zip(&mut self.values) {
            *value = self.scales[i as usize] * *value * self.scales[j as usize];
        }
        for (value, _) in (self.values.iter_mut().zip(&self.scales)).filter(|(_, s)| **s == 0.0) {
            *value = 1.0;
        }
    }

    /// Overwrites `x`, with an entry for each variable and then for each row, with the solution.
    /// Returns the relative residual, which is not small if a singular system is inconsistent.
    pub(crate) fn solve(&mut self, x: &mut [f64], stop: Stop<'_>) -> f64 {
        self.vectors[0].fill(0.0);
        for ((scaled, &scale), x) in self.vectors[0].iter_mut().zip(&self.scales).zip(&*x) {
            *scaled = if scale == 0.0 { 0.0 } else { scale * x };
        }
        let mut residual = self.refine();
        let is_regular = self.inertia.flat + self.inertia.dependent == 0;
        if residual > INACCURATE && is_regular && self.threshold < THRESHOLDS[1] {
            self.threshold = THRESHOLDS[1];
            self.refactorize(stop);
            residual = self.refine();
        }
        for ((x, scale), scaled) in x.iter_mut().zip(&self.scales).zip(&self.vectors[1]) {
            *x = scale * scaled;
        }
        residual
    }

    /// Whether the factorized matrix is singular to working precision. Rounding may hide a zero
    /// pivot from the [`Inertia`], but not from its [`condition`](Self::condition).
    pub(crate) fn is_singular(&mut self) -> bool {
        self.inertia.flat + self.inertia.dependent > 0 || self.condition() > MOST_CONDITION
    }

    /// About the norm of the equilibrated inverse, without the pivots that are zero, from a solve with
    /// an arbitrary right-hand side.
    pub(crate) fn condition(&mut self) -> f64 {
        if !self.has_factor {
            return f64::INFINITY;
        }
        let probe = &mut self.vectors[1];
        (probe.iter_mut().enumerate()).for_each(|(i, entry)| *entry = vector::scatter(i, 0));
        self.factor.solve(probe);
        if vector::is_finite(probe) {
            vector::max_norm(probe)
        } else {
            f64::INFINITY
        }
    }

    fn refine(&mut self) -> f64 {
        if !self.has_factor {
            return f64::INFINITY;
        }
        let [right, solution, correction] = &mut self.vectors;
        let size = vector::max_norm(right);
        solution.copy_from_slice(right);
        self.factor.solve(solution);
        let mut steps: usize = 0;
        let mut last = f64::INFINITY;
        loop {
            if !vector::is_finite(solution) {
                return f64::INFINITY;
            }
            for (i, entry) in correction.iter_mut().enumerate() {
                *entry = right[i] - self.values[i] * solution[i];
            }
            for (&[i, j], value) in self.positions.iter().zip(&self.values).skip(right.len()) {
                correction[i as usize] -= value * solution[j as usize];
                correction[j as usize] -= value * solution[i as usize];
            }
            let magnitude = size + vector::max_norm(solution).min(MOST_AMPLIFICATION * size);
            let residual = vector::max_norm(correction) / magnitude.max(f64::MIN_POSITIVE);
            if residual <= ACCURATE || residual > 0.5 * last || steps == self.refinements {
                return residual;
            }
            self.factor.solve(correction);
            vector::add_scaled(solution, 1.0, correction);
            steps += 1;
            last = residual;
        }
    }
}

/// The positions of the entries of a block that begins in this row and column.
fn places(block: &Pattern, row: usize, column: usize) -> impl Iterator<Item = [u32; 2]> {
    (0..block.rows()).flat_map(move |i| {
        (block.row(i).iter()).map(move |&j| [(row + i) as u32, column as u32 + j])
    })
}

/// The positions and values of the entries of `matrix` whose row and column are in `face`.
fn within(matrix: &SparseMatrix, face: &[bool]) -> impl Iterator<Item = ([u32; 2], f64)> {
    (0..matrix.rows()).filter(|&i| face[i]).flat_map(move |i| {
        let (columns, values) = matrix.row(i);
        (columns.iter().zip(values))
            .filter(|&(&j, _)| face[j as usize])
            .map(move |(&j, &value)| ([i as u32, j], value))
    })
}

/// Gives each expected row the variable with its largest entry among those that are left. A zero on
/// the diagonal cannot be a pivot before one of its variables is; on a grid, an order that ignores
/// this delays whole separators (Duff and Pralet, SIAM J. Matrix Anal. Appl. 27, 2005).
fn pair(jacobian: &SparseMatrix, size: usize, is_expected: impl Fn(usize) -> bool) -> Vec<u32> {
    let variables = jacobian.columns();
    let mut lengths: Vec<usize> = vec![0; variables];
    (jacobian.pattern().indices().iter()).for_each(|&j| lengths[j as usize] += 1);
    let mut partners = vec![NONE; size];
    for row in (0..jacobian.rows()).filter(|&row| is_expected(variables + row)) {
        let (columns, values) = jacobian.row(row);
        let is_left =
            |j: usize| partners[j] == NONE && lengths[j] <= LONGEST_PAIRED && is_expected(j);
        let best = (columns.iter().zip(values))
            .filter(|&(&j, _)| columns.len() <= LONGEST_PAIRED && is_left(j as usize))
            .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        if let Some((&j, _)) = best {
            (partners[j as usize], partners[variables + row]) = ((variables + row) as u32, j);
        }
    }
    partners
}

#[cfg(test)]
mod tests;
