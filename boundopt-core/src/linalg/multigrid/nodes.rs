//! Nodes: a few consecutive variables with the same neighbours, as a point of an elastic body has.
//!
//! In elasticity the trace of the block between two nodes is the entry of a diffusion, however the
//! body is turned. So the traces say whether multigrid suits, and which nodes to group. A sweep
//! solves for a node's variables together, since a stiff direction need not lie along an axis.

use std::ops::Range;

use super::smoother::Sweep;
use crate::linalg::Symmetric;
use crate::sparse::Pattern;

/// The most variables of a node.
const WIDEST: usize = 3;

/// A node's block is swept as its diagonal if a pivot is below this fraction of its diagonal entry.
const SMALLEST_PIVOT: f64 = 1e-8;

/// The variables to a node, if there are several and all blocks between nodes are full.
pub(super) fn width(upper: &Pattern) -> Option<usize> {
    let is_node = |first: usize, width: usize| {
        let last = first + width - 1;
        let is_whole = |node: &[u32]| {
            (node[0] as usize).is_multiple_of(width)
                && node.get(width - 1) == Some(&(node[0] + width as u32 - 1))
        };
        (first..last)
            .all(|i| upper.row(i).split_first() == Some((&(i as u32 + 1), upper.row(i + 1))))
            && upper.row(last).chunks(width).all(is_whole)
    };
    (2..=WIDEST).rev().find(|&width| {
        upper.rows().is_multiple_of(width)
            && (0..upper.rows())
                .step_by(width)
                .all(|first| is_node(first, width))
    })
}

/// The matrix on the nodes whose entries are the traces of the blocks of `matrix`.
pub(super) fn traces(matrix: &Symmetric, width: usize) -> Symmetric {
    let count = matrix.size() / width;
    let mut starts: Vec<u32> = vec![0];
    let mut indices: Vec<u32> = Vec::new();
    for node in 0..count {
        let columns = matrix.upper.row((node + 1) * width - 1).0;
        indices.extend(columns.iter().step_by(width).map(|j| j / width as u32));
        starts.push(indices.len() as u32);
    }
    let mut traces = Symmetric::from_strict(Pattern::from_valid(count, starts, indices));
    let (pattern, sums) = traces.upper.split_mut();
    for (row, own) in matrix.diagonal.iter().enumerate() {
        traces.diagonal[row / width] += own;
        // The later components of its own node come first, and the earlier ones of the next.
        let alike = matrix
            .upper
            .row(row)
            .1
            .iter()
            .skip(width - 1)
            .step_by(width);
        for (sum, value) in sums[pattern.span(row / width)].iter_mut().zip(alike) {
            *sum += value;
        }
    }
    traces
}

/// The nodes of one level, each with those of its variables that are free.
#[derive(Clone, Debug)]
pub(super) struct Nodes {
    /// For each row, the number of rows of its node.
    widths: Vec<u8>,
    /// Its row of the inverse of that node's block.
    inverses: Vec<[f64; WIDEST]>,
}

impl Nodes {
    pub(super) fn new(size: usize) -> Self {
        Self {
            widths: Vec::with_capacity(size),
            inverses: Vec::with_capacity(size),
        }
    }

    /// Notes which `node` each row of `matrix` belongs to. The end of a block of rows cuts one in two.
    pub(super) fn find(&mut self, matrix: &Symmetric, node: impl Fn(usize) -> usize) {
        self.widths.clear();
        for rows in matrix.blocks().iter() {
            while self.widths.len() < rows.end {
                let first = self.widths.len();
                let width = (first..rows.end)
                    .take_while(|&i| node(i) == node(first))
                    .count();
                self.widths.resize(first + width, width as u8);
            }
        }
    }

    /// Inverts the nodes' blocks of `matrix`, whose diagonal is taken to have these `inverses`.
    pub(super) fn invert(&mut self, matrix: &Symmetric, inverses: &[f64]) {
        self.inverses.clear();
        while let Some(&width) = self.widths.get(self.inverses.len()) {
            let first = self.inverses.len();
            let width = usize::from(width);
            let scales: [f64; WIDEST] = std::array::from_fn(|c| {
                if c < width {
                    inverses[first + c].sqrt()
                } else {
                    0.0
                }
            });
            let mut block = IDENTITY;
            for c in 0..width {
                for (d, value) in (c + 1..width).zip(matrix.upper.row(first + c).1) {
                    block[c][d] = scales[c] * value * scales[d];
                    block[d][c] = block[c][d];
                }
            }
            let inverse = inverse(block).unwrap_or(IDENTITY);
            (self.inverses).extend((0..width).map(|c| -> [f64; WIDEST] {
                std::array::from_fn(|d| scales[c] * inverse[c][d] * scales[d])
            }));
        }
    }

    /// As [`Sweep::down`], by nodes.
    #[inline(never)]
    pub(super) fn down(
        &self,
        sweep: Sweep<'_>,
        rows: Range<usize>,
        x: &mut [f64],
        swept: &mut [f64],
        first_group: usize,
        coarse: &mut [f64],
    ) {
        let mut end = rows.end;
        while end > rows.start {
            let width = self.widths[end - 1];
            end -= usize::from(width);
            match width {
                1 => self
                    .node::<1>(sweep, &rows, end)
                    .down(x, swept, first_group, coarse),
                2 => self
                    .node::<2>(sweep, &rows, end)
                    .down(x, swept, first_group, coarse),
                _ => self
                    .node::<3>(sweep, &rows, end)
                    .down(x, swept, first_group, coarse),
            }
        }
    }

    /// As [`Sweep::up`], by nodes.
    #[inline(never)]
    pub(super) fn up(&self, sweep: Sweep<'_>, rows: Range<usize>, x: &mut [f64], coarse: &[f64]) {
        let mut first = rows.start;
        while first < rows.end {
            let width = self.widths[first];
            match width {
                1 => self.node::<1>(sweep, &rows, first).up(x, coarse),
                2 => self.node::<2>(sweep, &rows, first).up(x, coarse),
                _ => self.node::<3>(sweep, &rows, first).up(x, coarse),
            }
            first += usize::from(width);
        }
    }

    /// The node of `N` rows from `first` on, in a block of `rows`.
    #[inline(always)]
    fn node<'a, const N: usize>(
        &'a self,
        sweep: Sweep<'a>,
        rows: &Range<usize>,
        first: usize,
    ) -> Node<'a, N> {
        let upper = &sweep.matrix.upper;
        let mut columns = upper.row(first + N - 1).0;
        while let Some((_, within)) = columns
            .split_last()
            .filter(|(j, _)| **j as usize >= rows.end)
        {
            columns = within;
        }
        Node {
            offset: rows.start,
            place: first - rows.start,
            columns,
            values: std::array::from_fn(|c| &upper.row(first + c).1[N - 1 - c..][..columns.len()]),
            inverses: &self.inverses[first..first + N],
            groups: sweep.groups,
        }
    }
}

/// A node's rows, with their entries in the later nodes of their block.
struct Node<'a, const N: usize> {
    /// The block's first row, and the node's first within the block.
    offset: usize,
    place: usize,
    columns: &'a [u32],
    values: [&'a [f64]; N],
    inverses: &'a [[f64; WIDEST]],
    groups: &'a [u32],
}

impl<const N: usize> Node<'_, N> {
    /// The node's entries of `x`, less its rows times `neighbour`.
    #[inline(always)]
    fn residual(&self, x: &[f64], neighbour: impl Fn(usize) -> f64) -> [f64; N] {
        let mut sums: [f64; N] = std::array::from_fn(|c| x[self.place + c]);
        // The nearest column was computed last, so it comes last.
        for (k, &j) in self.columns.iter().enumerate().rev() {
            let neighbour = neighbour(j as usize);
            for (sum, values) in sums.iter_mut().zip(self.values) {
                *sum -= values[k] * neighbour;
            }
        }
        sums
    }

    #[inline(always)]
    fn solve(&self, sums: [f64; N]) -> [f64; N] {
        std::array::from_fn(|c| {
            (1..N).fold(self.inverses[c][0] * sums[0], |own, d| {
                own + self.inverses[c][d] * sums[d]
            })
        })
    }

    /// Visits each column, with its entries times `own`.
    #[inline(always)]
    fn spread(&self, own: [f64; N], mut visit: impl FnMut(usize, f64)) {
        for (k, &j) in self.columns.iter().enumerate() {
            visit(
                j as usize,
                (1..N).fold(self.values[0][k] * own[0], |sum, c| {
                    sum + self.values[c][k] * own[c]
                }),
            );
        }
    }

    #[inline(always)]
    fn down(&self, x: &mut [f64], swept: &mut [f64], first_group: usize, coarse: &mut [f64]) {
        let sums = self.residual(x, |j| swept[j - self.offset]);
        let own = self.solve(sums);
        x[self.place..][..N].copy_from_slice(&sums);
        swept[self.place..][..N].copy_from_slice(&own);
        self.spread(own, |j, pull| {
            coarse[self.groups[j] as usize - first_group] -= pull
        });
    }

    #[inline(always)]
    fn up(&self, x: &mut [f64], coarse: &[f64]) {
        let own = self.solve(self.residual(x, |j| coarse[self.groups[j] as usize]));
        x[self.place..][..N].copy_from_slice(&own);
        self.spread(own, |j, pull| x[j - self.offset] -= pull);
    }
}

type Block = [[f64; WIDEST]; WIDEST];

const IDENTITY: Block = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// The inverse of a symmetric block with a unit diagonal, if it is clearly positive definite.
fn inverse(block: Block) -> Option<Block> {
    let [a, b, c] = [block[0][1], block[0][2], block[1][2]];
    let minor = 1.0 - a * a;
    let [ab, ac, bc] = [b * c - a, a * c - b, a * b - c];
    let determinant = minor + b * ac + c * bc;
    let adjugate: Block = [
        [1.0 - c * c, ab, ac],
        [ab, 1.0 - b * b, bc],
        [ac, bc, minor],
    ];
    (minor > SMALLEST_PIVOT && determinant > SMALLEST_PIVOT * minor)
        .then(|| adjugate.map(|row| row.map(|entry| entry / determinant)))
}
