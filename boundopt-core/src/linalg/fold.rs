//! Multiplying `Jᵀ W J` out into the sparse part of a Hessian.

use super::gram::Gram;
use super::symmetric::finite_or_zero;
use super::{NEVER, Symmetric};
use crate::LowRank;
use crate::sparse::{Pattern, SparseMatrix};

/// A dense matrix product does about this many multiplications in the time of a scattered one.
const DENSE_SPEEDUP: f64 = 24.0;

/// Adding a row's products all over a dense result takes this many times as long as row by row.
const SCATTERING: f64 = 1.5;

/// The rows from which the size of a sparse result is estimated.
const SAMPLE: usize = 63;

/// The plan for adding chosen entries of `W`, with their rows of `J`, to `S`.
#[derive(Clone, Debug)]
pub(super) struct Fold {
    /// For row `a` of `J`, its links are `link_starts[a]..link_starts[a + 1]`.
    link_starts: Vec<usize>,
    /// A row `b` of `J`, and the position of `W[a, b]`.
    links: Vec<(u32, u32)>,
    /// `Jᵀ`, with each entry's position in `J`. Without it, products are dense.
    columns: Option<(Pattern, Vec<u32>)>,
    /// The rows that then go into a matrix product. The others are added entry by entry.
    is_long: Vec<bool>,
    /// One row of the result, or all of it if products are dense.
    sums: Vec<f64>,
    gram: Gram,
    /// The [cost](super::cost) of applying it.
    pub(super) cost: f64,
}

impl Fold {
    /// Plans to fold the entries `(a, b)` of `W` that are `chosen`, and gives a matrix with room
    /// for the result, unless that has more than `most_entries` above the diagonal.
    pub(super) fn new(
        sparse: &Pattern,
        part: &LowRank,
        chosen: impl Fn(usize, usize) -> bool,
        most_entries: usize,
    ) -> Option<(Self, Symmetric)> {
        let rows = part.rows().pattern();
        let weights = part.weights().pattern();
        let (lower, origins): (Pattern, Vec<u32>) = weights.transposed();
        let mut link_starts = vec![0];
        let mut links: Vec<(u32, u32)> = Vec::new();
        let size = sparse.rows();
        let square = size as f64 * size as f64;
        let mut is_long = vec![false; rows.rows()];
        let mut work = 0.0;
        // It begins with clearing and copying the dense result.
        let mut dense_work = 4.0 * square;
        for (a, is_long) in is_long.iter_mut().enumerate() {
            let mut own_work = 0.0;
            let before = lower.span(a).map(|k| (lower.indices()[k], origins[k]));
            let after = weights.span(a).map(|k| (weights.indices()[k], k as u32));
            for (b, position) in before.filter(|&(b, _)| b as usize != a).chain(after) {
                if chosen(a, b as usize) {
                    links.push((b, position));
                    own_work += rows.span(a).len() as f64 * rows.span(b as usize).len() as f64;
                }
            }
            *is_long = SCATTERING * own_work > square / DENSE_SPEEDUP;
            work += own_work;
            dense_work += (SCATTERING * own_work).min(square / DENSE_SPEEDUP);
            link_starts.push(links.len());
        }
        let is_dense = square <= 2.0 * most_entries as f64 && work > dense_work;
        let used = (0..rows.rows()).filter(|&a| link_starts[a] < link_starts[a + 1]);
        let fold = Self {
            cost: 0.5 * if is_dense { dense_work } else { work },
            is_long,
            columns: (!is_dense).then(|| rows.transposed_part(used)),
            link_starts,
            links,
            sums: vec![0.0; if is_dense { size * size } else { size }],
            gram: Gram::new(rows.rows(), if is_dense { size } else { 0 }),
        };
        let pattern = match &fold.columns {
            Some((columns, _)) => fold.pattern_by_rows(sparse, rows, columns, most_entries)?,
            None => fold.pattern_by_bits(sparse, rows),
        };
        Some((fold, Symmetric::from_strict(pattern)))
    }

    fn links(&self, row: usize) -> &[(u32, u32)] {
        &self.links[self.link_starts[row]..self.link_starts[row + 1]]
    }

    fn pattern_by_rows(
        &self,
        sparse: &Pattern,
        rows: &Pattern,
        columns: &Pattern,
        most_entries: usize,
    ) -> Option<Pattern> {
        let size = sparse.rows();
        let mut starts = vec![0];
        let mut indices: Vec<u32> = Vec::new();
        let mut last_row = vec![u32::MAX; size];
        let add_row = |i: u32, last_row: &mut [u32], indices: &mut Vec<u32>| {
            let linked = (columns.row(i as usize).iter()).flat_map(|&a| self.links(a as usize));
            for row in linked
                .map(|&(b, _)| rows.row(b as usize))
                .chain([sparse.row(i as usize)])
            {
                for &j in row.iter().rev().take_while(|&&j| j > i) {
                    if std::mem::replace(&mut last_row[j as usize], i) != i {
                        indices.push(j);
                    }
                }
            }
        };
        // The median of a sample of rows shows most hopeless cases at a small part of the cost.
        let mut lengths: [usize; SAMPLE] = std::array::from_fn(|k| {
            indices.clear();
            if size >= SAMPLE * SAMPLE {
                add_row(
                    ((2 * k + 1) * (size / SAMPLE) / 2) as u32,
                    &mut last_row,
                    &mut indices,
                );
            }
            indices.len()
        });
        if *lengths.select_nth_unstable(SAMPLE / 2).1 > most_entries / size.max(1) * 5 / 4 + 1 {
            return None;
        }
        indices.clear();
        last_row.fill(u32::MAX);
        for i in 0..size as u32 {
            let begin = indices.len();
            add_row(i, &mut last_row, &mut indices);
            if indices.len() > most_entries {
                return None;
            }
            indices[begin..].sort_unstable();
            starts.push(indices.len() as u32);
        }
        Some(Pattern::from_valid(size, starts, indices))
    }

    fn pattern_by_bits(&self, sparse: &Pattern, rows: &Pattern) -> Pattern {
        let size = sparse.rows();
        let words = sparse.rows().div_ceil(64);
        let set = |bits: &mut [u64], columns: &[u32]| {
            for &j in columns {
                bits[j as usize / 64] |= 1 << (j % 64);
            }
        };
        let mut table: Vec<u64> = vec![0; size * words];
        let mut linked: Vec<u64> = vec![0; words];
        for a in (0..rows.rows()).filter(|&a| !self.links(a).is_empty()) {
            if rows.row(a).len() == size && self.links(a).iter().any(|&(b, _)| b as usize == a) {
                table.fill(u64::MAX);
                break;
            }
            linked.fill(0);
            for &(b, _) in self.links(a) {
                set(&mut linked, rows.row(b as usize));
            }
            for &i in rows.row(a) {
                for (bits, more) in table[i as usize * words..].iter_mut().zip(&linked) {
                    *bits |= more;
                }
            }
        }
        let mut starts = vec![0];
        let mut indices: Vec<u32> = Vec::new();
        for (i, bits) in table.chunks_exact_mut(words).enumerate() {
            set(bits, sparse.row(i));
            let present = (i + 1..size).filter(|j| bits[j / 64] >> (j % 64) & 1 == 1);
            indices.extend(present.map(|j| j as u32));
            starts.push(indices.len() as u32);
        }
        Pattern::from_valid(size, starts, indices)
    }

    /// Overwrites the values of `result` with the sum.
    pub(super) fn apply(
        &mut self,
        sparse: &SparseMatrix,
        part: &LowRank,
        result: &mut Symmetric,
        keep_non_finite: bool,
    ) {
        let size = sparse.rows();
        let mut sums = std::mem::take(&mut self.sums);
        if self.columns.is_none() {
            self.multiply_dense(part, &mut sums);
        }
        let clean = |sum: f64| {
            if keep_non_finite {
                sum
            } else {
                finite_or_zero(sum)
            }
        };
        let (pattern, values) = result.upper.split_mut();
        for i in 0..size {
            let row = match &self.columns {
                Some(columns) => {
                    self.multiply_row(i, part, columns, &mut sums);
                    &mut sums
                }
                None => &mut sums[i * size..][..size],
            };
            sparse.add_row(i, 1.0, row);
            result.diagonal[i] = clean(std::mem::take(&mut row[i]));
            for (value, &j) in values[pattern.span(i)].iter_mut().zip(pattern.row(i)) {
                *value = clean(std::mem::take(&mut row[j as usize]));
            }
        }
        self.sums = sums;
    }

    /// Adds row `i` of `Jᵀ W J`, from the diagonal on, to `sums`.
    fn multiply_row(
        &self,
        i: usize,
        part: &LowRank,
        (columns, origins): &(Pattern, Vec<u32>),
        sums: &mut [f64],
    ) {
        for (&a, &origin) in columns.row(i).iter().zip(&origins[columns.span(i)]) {
            let slope = part.rows().values()[origin as usize];
            self.add_entry([a as usize, i], slope, part, sums);
        }
    }

    /// Adds to `sums` what the `slope` in row `a` and column `i` of `J` gives to row `i` of `Jᵀ W J`.
    #[inline]
    fn add_entry(&self, [a, i]: [usize; 2], slope: f64, part: &LowRank, sums: &mut [f64]) {
        for &(b, position) in self.links(a) {
            let factor = slope * part.weights().values()[position as usize];
            if factor == 0.0 {
                continue;
            }
            let (indices, values) = part.rows().row(b as usize);
            let entries = indices.iter().zip(values).rev();
            for (&j, value) in entries.take_while(|&(&j, _)| j as usize >= i) {
                sums[j as usize] += factor * value;
            }
        }
    }

    /// Overwrites `sums` with the upper triangle of `Jᵀ W J`, by rows.
    fn multiply_dense(&mut self, part: &LowRank, sums: &mut [f64]) {
        let mut gram = std::mem::take(&mut self.gram);
        let rows = part.rows();
        let long = (0..rows.rows()).filter(|&a| self.is_long[a]);
        let values = part.weights().values();
        let weights =
            |a: usize| (self.links(a).iter()).map(|&(b, at)| (b as usize, values[at as usize]));
        gram.multiply(rows, long, weights, sums, NEVER);
        self.gram = gram;
        let size = rows.columns();
        for a in (0..rows.rows()).filter(|&a| !self.is_long[a] && !self.links(a).is_empty()) {
            let (columns, slopes) = rows.row(a);
            for (i, &slope) in columns.iter().map(|&i| i as usize).zip(slopes) {
                self.add_entry([a, i], slope, part, &mut sums[i * size..][..size]);
            }
        }
    }
}
