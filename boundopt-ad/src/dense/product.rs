//! Inner sums that are the entries of a matrix product: `Y[i, j] += Σ A[i, k] B[j, k]`.

use std::ops::Range;

use boundopt_core::vector;

use super::Slopes;
use super::multiply::{Old, Rows, product, product_with_transposed, transposed_product};
use crate::term::{BLOCK, Indices, Place, Sources};

/// The nanoseconds of a multiplication with its addition, and of moving a number to or from a factor.
const MULTIPLICATION: f64 = 0.065;
const MOVE: f64 = 0.5;

/// `Y += A Bᵀ`, where the rows of `Y` lie one after another in a space.
#[derive(Debug)]
pub(crate) struct Product {
    /// Where `Y` starts in its space.
    pub(super) first_row: usize,
    pub(super) shape: Shape,
    /// `A`, and `B` or its transpose.
    pub(super) factors: [Factor; 2],
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    /// The numbers of rows of `A` and of `B`.
    pub(super) rows: [usize; 2],
    /// The length of each sum.
    pub(super) depth: usize,
}

impl Shape {
    /// Whether `B` is stored transposed, so that the loops run along its columns and not along
    /// short sums.
    pub(super) fn is_transposed(self) -> bool {
        /// From this length on, adding up the lanes of a sum takes little of its time.
        const LONG_SUM: usize = 32;
        self.depth < LONG_SUM && self.depth <= self.rows[1]
    }

    fn width(self, factor: usize) -> usize {
        if factor == 1 && self.is_transposed() {
            self.rows[1]
        } else {
            self.depth
        }
    }

    fn entries(self, factor: usize) -> usize {
        self.rows[factor] * self.depth
    }
}

/// A matrix by rows.
#[derive(Debug)]
pub(super) enum Factor {
    Data(Vec<f64>),
    /// The sum of these.
    Gathered(Vec<Summand>),
}

/// A multiple of a matrix whose entries are variables or intermediates.
#[derive(Debug)]
pub(super) struct Summand {
    pub(super) scale: f64,
    pub(super) place: Place,
    /// In full blocks, and a last one.
    pub(super) indices: Indices,
}

impl Factor {
    fn summands(&self) -> &[Summand] {
        match self {
            Self::Data(_) => &[],
            Self::Gathered(summands) => summands,
        }
    }

    fn read<'a>(&'a self, sources: &Sources<'_>, room: &'a mut [f64]) -> &'a [f64] {
        if let Self::Data(values) = self {
            return values;
        }
        room.fill(0.0);
        let mut buffer = [0.0; BLOCK];
        for summand in self.summands() {
            let source = sources.at(summand.place);
            for (block, part) in room.chunks_mut(BLOCK).enumerate() {
                let values = summand
                    .indices
                    .gather(block, source, &mut buffer[..part.len()]);
                vector::add_scaled(part, summand.scale, values);
            }
        }
        room
    }

    fn scatter(&self, values: &[f64], slopes: &mut Slopes<'_>) {
        for summand in self.summands() {
            if let Some(sink) = slopes.at(summand.place) {
                for (block, part) in values.chunks(BLOCK).enumerate() {
                    summand.indices.scatter(block, summand.scale, part, sink, 0);
                }
            }
        }
    }
}

impl Product {
    /// The room for each factor's entries.
    fn gathered(&self) -> [usize; 2] {
        [0, 1].map(|factor| match self.factors[factor] {
            Factor::Data(_) => 0,
            Factor::Gathered(_) => self.shape.entries(factor),
        })
    }

    pub(super) fn numbers(&self) -> usize {
        2 * self.gathered().iter().sum::<usize>()
    }

    pub(super) fn cost(&self) -> f64 {
        let products = 1 + self.gathered().iter().filter(|&&room| room > 0).count();
        let multiplications = products * self.shape.entries(0) * self.shape.rows[1];
        MULTIPLICATION * multiplications as f64 + MOVE * self.numbers() as f64
    }

    fn read<'a>(&'a self, factor: usize, sources: &Sources<'_>, room: &'a mut [f64]) -> Rows<'a> {
        Rows {
            values: self.factors[factor].read(sources, &mut room[..self.gathered()[factor]]),
            width: self.shape.width(factor),
        }
    }

    pub(super) fn rows(&self) -> Range<usize> {
        self.first_row..self.first_row + self.shape.rows[0] * self.shape.rows[1]
    }

    pub(super) fn values(
        &self,
        sources: &Sources<'_>,
        old: Old,
        values: &mut [f64],
        room: &mut [f64],
    ) {
        let (for_a, for_b) = room.split_at_mut(self.gathered()[0]);
        let a = self.read(0, sources, for_a);
        let b = self.read(1, sources, for_b);
        if self.shape.is_transposed() {
            product(a, b, old, &mut values[self.rows()]);
        } else {
            product_with_transposed(a, b, old, &mut values[self.rows()]);
        }
    }

    /// With the weights as a matrix `G`, the slopes by `A` are `G B`, and those by `B` are `Gᵀ A`.
    pub(super) fn add_slopes(
        &self,
        sources: &Sources<'_>,
        weights: &[f64],
        slopes: &mut Slopes<'_>,
        room: &mut [f64],
    ) -> Option<()> {
        let [in_a, in_b] = self.gathered();
        let (both, room) = room.split_at_mut(in_a + in_b);
        let (by_a, by_b) = both.split_at_mut(in_a);
        let weights = Rows {
            values: &weights[self.rows()],
            width: self.shape.rows[1],
        };
        let [wants_a, wants_b] = self.factors.each_ref().map(|factor| {
            let mut summands = factor.summands().iter();
            summands.any(|summand| slopes.at(summand.place).is_some())
        });
        if wants_a {
            let b = self.read(1, sources, room);
            if self.shape.is_transposed() {
                product_with_transposed(weights, b, Old::Replaced, by_a);
            } else {
                product(weights, b, Old::Replaced, by_a);
            }
        }
        if wants_b {
            let a = self.read(0, sources, room);
            if self.shape.is_transposed() {
                transposed_product(a, weights, Old::Replaced, by_b);
            } else {
                transposed_product(weights, a, Old::Replaced, by_b);
            }
        }
        ((!wants_a || vector::is_finite(by_a)) && (!wants_b || vector::is_finite(by_b))).then(
            || {
                self.factors[0].scatter(by_a, slopes);
                self.factors[1].scatter(by_b, slopes);
            },
        )
    }
}
