//! Finding a matrix product among recorded inner sums.
//!
//! Each element multiplies something on its left by something on its right, so a sum pairs two
//! lines. The sums are a product if one side keeps its line while the other goes through a list
//! of lines, again and again. Every element is checked.

use boundopt_core::sparse::SparseMatrix;
use boundopt_core::sparse::memory::{self, Exhausted, Grow};

use super::Coefficients;
use super::product::{Factor, Product, Shape, Summand};
use crate::term::{ABSENT, BLOCK, Indices, Place, Term};

/// A sparse matrix runs rows of this length as vectors already.
const LONG_ROW: usize = 16;

/// Why a search ends early.
enum Stop {
    NoProduct,
    Exhausted,
}

impl From<Exhausted> for Stop {
    fn from(_: Exhausted) -> Self {
        Self::Exhausted
    }
}

fn require(condition: bool) -> Result<(), Stop> {
    condition.then_some(()).ok_or(Stop::NoProduct)
}

fn search(work: impl FnOnce() -> Result<Product, Stop>) -> Result<Option<Product>, Exhausted> {
    match work() {
        Ok(product) => Ok(Some(product)),
        Err(Stop::NoProduct) => Ok(None),
        Err(Stop::Exhausted) => Err(Exhausted),
    }
}

/// The product that a sparse matrix times the entries at `source` amounts to.
pub(super) fn in_matrix(
    matrix: &SparseMatrix,
    source: Place,
) -> Result<Option<Product>, Exhausted> {
    // One long row after another, with the same columns, has nothing to gain.
    let is_plain = || {
        let first = matrix.row(0).0;
        first.len() >= LONG_ROW && (1..matrix.rows()).all(|row| matrix.row(row).0 == first)
    };
    search(|| {
        require(matrix.rows() > 1 && !is_plain())?;
        let mut sums = Sums::default();
        for row in 0..matrix.rows() {
            let (columns, values) = matrix.row(row);
            for (&column, value) in columns.iter().zip(values) {
                sums.push(row as u32, value.to_bits(), [column].into_iter())?;
            }
        }
        sums.finish([&[], &[(1.0, source)]])
    })
}

/// The same of a term that is a datum times a fixed combination of its slots.
pub(super) fn in_linear_term(term: &Term) -> Result<Option<Product>, Exhausted> {
    let derivatives = &term.formula.by_variables;
    search(|| {
        let mut coefficients =
            Coefficients::new(term, derivatives.gradient_kernel())?.ok_or(Stop::NoProduct)?;
        let slots = || derivatives.first.iter().map(|&[slot, _]| &term.slots[slot]);
        let mut sums = Sums::default();
        let mut scales: Vec<Option<f64>> = vec![None; term.slots.len()];
        let mut rows = [0; BLOCK];
        let mut indices = memory::filled([0; BLOCK], term.slots.len())?;
        for (block, &length) in term.blocks.iter().enumerate() {
            let outputs = coefficients.of_block(block);
            let data = outputs.column(derivatives.first[0][1]);
            for (&[_, output], scale) in derivatives.first.iter().zip(&mut scales) {
                for (&value, &datum) in outputs.column(output).iter().zip(data) {
                    if value != 0.0 || datum != 0.0 {
                        require(value == *scale.get_or_insert_with(|| value / datum) * datum)?;
                    }
                }
            }
            term.rows.read(block, 0, &mut rows[..length]);
            for (slot, indices) in slots().zip(&mut indices) {
                slot.indices.read(block, 0, &mut indices[..length]);
            }
            for (element, datum) in data.iter().enumerate() {
                let right = indices.iter().map(|indices| indices[element]);
                sums.push(rows[element], datum.to_bits(), right)?;
            }
        }
        let right: Vec<(f64, Place)> = slots()
            .zip(scales)
            .map(|(slot, scale)| (scale.unwrap_or(0.0), slot.place))
            .collect();
        sums.finish([&[], &right])
    })
}

/// The same of a term that is a constant times two slots.
pub(super) fn in_bilinear_term(term: &Term) -> Result<Option<Product>, Exhausted> {
    let derivatives = &term.formula.by_variables;
    let output = derivatives.second[0][2];
    search(|| {
        let mut coefficients =
            Coefficients::new(term, &derivatives.hessian)?.ok_or(Stop::NoProduct)?;
        let scale = coefficients.of_block(0).column(output)[0];
        let mut sums = Sums::default();
        let (mut rows, mut left, mut right) = ([0; BLOCK], [0; BLOCK], [0; BLOCK]);
        for (block, &length) in term.blocks.iter().enumerate() {
            let outputs = coefficients.of_block(block);
            require(outputs.column(output).iter().all(|&it| it == scale))?;
            term.rows.read(block, 0, &mut rows[..length]);
            term.slots[0].indices.read(block, 0, &mut left[..length]);
            term.slots[1].indices.read(block, 0, &mut right[..length]);
            for element in 0..length {
                let right = [right[element]].into_iter();
                sums.push(rows[element], left[element].into(), right)?;
            }
        }
        let [left, right] = [0, 1].map(|slot| term.slots[slot].place);
        sums.finish([&[(scale, left)], &[(1.0, right)]])
    })
}

/// The sums so far. A line holds the bits of data, or indices, element by element.
#[derive(Default)]
struct Sums {
    first_row: u32,
    count: usize,
    /// The two lines of the sum that is being read.
    current: [Vec<u64>; 2],
    /// The length of each side's lines, and those lines.
    widths: [usize; 2],
    lines: [Vec<u64>; 2],
    /// The side that keeps its line.
    outer: usize,
    /// The length of the other's list, once that has ended.
    period: Option<usize>,
}

impl Sums {
    #[inline]
    fn push(&mut self, row: u32, left: u64, right: impl Iterator<Item = u32>) -> Result<(), Stop> {
        if self.count == 0 && self.current[0].is_empty() {
            self.first_row = row;
        } else if row as usize != self.first_row as usize + self.count {
            self.end_sum()?;
            require(row as usize == self.first_row as usize + self.count)?;
        }
        self.current[0].try_push(left)?;
        Ok(self.current[1].try_extend(right.map(u64::from))?)
    }

    fn end_sum(&mut self) -> Result<(), Stop> {
        let widths = self.current.each_ref().map(Vec::len);
        if self.count == 0 {
            self.widths = widths;
            std::mem::swap(&mut self.lines, &mut self.current);
        } else {
            require(widths == self.widths)?;
            self.compare()?;
        }
        self.current.iter_mut().for_each(Vec::clear);
        self.count += 1;
        Ok(())
    }

    /// Checks a sum after the first against the pattern, and keeps a line that is new.
    fn compare(&mut self) -> Result<(), Stop> {
        if self.count == 1 {
            self.outer = usize::from(self.current[1] == self.lines[1]);
        }
        let (outer, inner) = (self.outer, 1 - self.outer);
        let keeps_line = self.lines[outer].ends_with(&self.current[outer]);
        // Lines of data may happen to be equal, so the indices on the right tell where a list ends.
        let starts_again = inner == 1 && self.lines[inner].starts_with(&self.current[inner]);
        if self.period.is_none() && (!keeps_line || starts_again) {
            self.period = Some(self.count);
        }
        let new = match self.period.map(|period| self.count % period) {
            None => inner,
            Some(place) => {
                let listed = &self.lines[inner][place * self.widths[inner]..];
                require(listed.starts_with(&self.current[inner]))?;
                if place > 0 {
                    return require(keeps_line);
                }
                outer
            }
        };
        Ok(self.lines[new].try_extend(self.current[new].iter().copied())?)
    }

    /// `sides` has the scale and the place of each slot of a side. One without slots is data.
    fn finish(mut self, sides: [&[(f64, Place)]; 2]) -> Result<Product, Stop> {
        self.end_sum()?;
        let period = self.period.unwrap_or(self.count);
        let shape = Shape {
            rows: [self.count / period, period],
            depth: self.widths[0],
        };
        require(self.count.is_multiple_of(period) && shape.depth > 1)?;
        let factor = |number: usize, side: usize| -> Result<Factor, Stop> {
            let is_transposed = number == 1 && shape.is_transposed();
            let parts = sides[side].len().max(1);
            let entry = |at: usize, part: usize| {
                let at = if is_transposed {
                    at % period * shape.depth + at / period
                } else {
                    at
                };
                self.lines[side][at * parts + part]
            };
            let entries = 0..shape.rows[number] * shape.depth;
            if sides[side].is_empty() {
                let values = entries.map(|at| f64::from_bits(entry(at, 0)));
                return Ok(Factor::Data(memory::collected(values)?));
            }
            // Gathering pays if an entry is used more than once.
            require(shape.rows[1 - number] > 1)?;
            let summand = |(part, &(scale, place)): (usize, &(f64, Place))| {
                let all = memory::collected(entries.clone().map(|at| entry(at, part) as u32))?;
                require(!all.contains(&ABSENT))?;
                let mut indices = Indices::default();
                all.chunks(BLOCK).try_for_each(|it| indices.push(it))?;
                Ok(Summand {
                    scale,
                    place,
                    indices,
                })
            };
            let summands = sides[side].iter().enumerate().map(summand);
            Ok(Factor::Gathered(summands.collect::<Result<_, Stop>>()?))
        };
        Ok(Product {
            first_row: self.first_row as usize,
            shape,
            factors: [factor(0, self.outer)?, factor(1, 1 - self.outer)?],
        })
    }
}
