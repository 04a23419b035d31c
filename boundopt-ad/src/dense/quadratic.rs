//! A dense quadratic form, `Σ cᵢⱼ xᵢ xⱼ`, as one triangle of its matrix.
//!
//! It adds the products that the user wrote, in another order. A square of a difference never
//! comes here: multiplied out, it would cancel far from the origin.

use boundopt_core::sparse::memory::{self, Exhausted};
use boundopt_core::vector;

use super::{Coefficients, Slopes};
use crate::term::{ABSENT, BLOCK, Place, Sources, Term};

/// The triangle may have this many entries for each element: an entry is that much quicker, and no
/// larger than what the element keeps for the Hessian.
const MOST_ENTRIES_AN_ELEMENT: usize = 2;

/// The nanoseconds of an entry.
const ENTRY: f64 = 0.3;

/// `xᵀ U x`, for an upper triangular `U`.
#[derive(Debug)]
pub(crate) struct Quadratic {
    /// The row that it adds to.
    pub(super) row: usize,
    /// Where `x` starts, and its length.
    place: Place,
    size: usize,
    /// The rows of `U`, each from its diagonal on.
    triangle: Vec<f64>,
}

impl Quadratic {
    /// The form of a term that is data times two slots, if it is dense.
    pub(super) fn new(term: &Term, row: usize) -> Result<Option<Self>, Exhausted> {
        let (a, b) = (&term.slots[0], &term.slots[1]);
        let extents = term
            .blocks
            .iter()
            .enumerate()
            .flat_map(|(block, &length)| [a, b].map(|slot| slot.indices.extent(block, length)));
        let span = extents
            .flatten()
            .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
            .unwrap_or_default();
        let size = span.len();
        let entries = size.saturating_mul(size + 1) / 2;
        if a.space != b.space || entries > MOST_ENTRIES_AN_ELEMENT * term.elements() {
            return Ok(None);
        }
        let derivatives = &term.formula.by_variables;
        let Some(mut coefficients) = Coefficients::new(term, &derivatives.hessian)? else {
            return Ok(None);
        };
        let mut triangle = memory::filled(0.0, entries)?;
        let (mut rows, mut columns) = ([0; BLOCK], [0; BLOCK]);
        for (block, &length) in term.blocks.iter().enumerate() {
            a.indices.read(block, 0, &mut rows[..length]);
            b.indices.read(block, 0, &mut columns[..length]);
            let outputs = coefficients.of_block(block);
            let values = outputs.column(derivatives.second[0][2]);
            for ((&i, &j), value) in rows.iter().zip(&columns).zip(values) {
                if i.max(j) == ABSENT {
                    return Ok(None);
                }
                let row = i.min(j) as usize - span.start;
                triangle[row * (2 * size + 1 - row) / 2 + i.abs_diff(j) as usize] += value;
            }
        }
        let place = Place {
            offset: a.place.offset + span.start,
            ..a.place
        };
        Ok(Some(Self {
            row,
            place,
            size,
            triangle,
        }))
    }

    pub(super) fn numbers(&self) -> usize {
        self.size
    }

    pub(super) fn cost(&self) -> f64 {
        ENTRY * self.triangle.len() as f64
    }

    /// The value, if it is finite.
    pub(super) fn value(&self, sources: &Sources<'_>) -> Option<f64> {
        self.sweep(sources, |_, _, _, _| ())
    }

    /// The same, and then adds `weight · (U x + Uᵀ x)`.
    pub(super) fn add_slopes(
        &self,
        sources: &Sources<'_>,
        weight: f64,
        slopes: &mut Slopes<'_>,
        room: &mut [f64],
    ) -> Option<f64> {
        let gradient = &mut room[..self.size];
        gradient.fill(0.0);
        let value = self.sweep(sources, |i, row, x, product| {
            gradient[i] += product;
            if x != 0.0 {
                vector::add_scaled(&mut gradient[i..], x, row);
            }
        })?;
        if !weight.is_finite() {
            return None;
        }
        if let Some(sink) = slopes.at(self.place).filter(|_| weight != 0.0) {
            vector::add_scaled(sink, weight, gradient);
        }
        Some(value)
    }

    /// Sums the value, and visits each `i` with its row, `xᵢ` and `(U x)ᵢ`.
    fn sweep(
        &self,
        sources: &Sources<'_>,
        mut visit: impl FnMut(usize, &[f64], f64, f64),
    ) -> Option<f64> {
        let x = &sources.at(self.place)[..self.size];
        let mut rest = &self.triangle[..];
        let mut value = 0.0;
        for i in 0..self.size {
            let row;
            (row, rest) = rest.split_at(self.size - i);
            let product = vector::dot(row, &x[i..]);
            value += x[i] * product;
            visit(i, row, x[i], product);
        }
        value.is_finite().then_some(value)
    }
}
