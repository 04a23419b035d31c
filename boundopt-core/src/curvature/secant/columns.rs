//! The tall matrix `W` of limited-memory BFGS, laid out for its two products.
//!
//! The rows are cut into blocks, and each block holds its piece of every column side by side. A
//! product then reads `W` once, as one stream, keeps its other operands in registers, and passes
//! over the blocks where every variable is on a bound.

use crate::vector;

/// The rows of a block: eight AVX2 registers.
pub(crate) const BLOCK: usize = 32;

/// The partial sums of each inner product. Fixed, so that every instruction set gives the same bits.
const LANES: usize = 4;

/// The most vectors that one pass multiplies.
const MOST_VECTORS: usize = 4;

/// The bytes of a cache line, on which the pieces begin.
const LINE: usize = 64;

pub(crate) type Piece = [f64; BLOCK];
type Lanes = [f64; LANES];

/// One block of a new pair `[y, s]`, and of the vectors to project with it. The `sparse` ones are
/// zero in most blocks, and are multiplied apart so that those cost nothing.
pub(crate) struct Block<const K: usize, const S: usize> {
    pub(crate) pair: [Piece; 2],
    pub(crate) dense: [Piece; K],
    pub(crate) sparse: [Piece; S],
}

pub(crate) struct Columns {
    size: usize,
    /// The columns that there is room for, an even number.
    width: usize,
    numbers: Vec<f64>,
    /// The numbers before the first piece.
    padding: usize,
    sums: Vec<Lanes>,
}

impl Columns {
    pub(crate) fn new(size: usize, width: usize) -> Self {
        let spare = LINE / size_of::<f64>() - 1;
        let numbers = vec![0.0; size.next_multiple_of(BLOCK) * width + spare];
        Self {
            size,
            width,
            padding: numbers.as_ptr().align_offset(LINE).min(spare),
            numbers,
            sums: vec![[0.0; LANES]; MOST_VECTORS * width],
        }
    }

    fn pieces(&self) -> &[Piece] {
        self.numbers[self.padding..].as_chunks().0
    }

    /// Overwrites `values` with a column.
    pub(crate) fn column(&self, column: usize, values: &mut [f64]) {
        let blocks = self.pieces().chunks_exact(self.width);
        for (values, pieces) in values.chunks_mut(BLOCK).zip(blocks) {
            values.copy_from_slice(&pieces[column][..values.len()]);
        }
    }

    /// Overwrites `row` with the first entries of row `index`.
    pub(crate) fn row(&self, index: usize, row: &mut [f64]) {
        let pieces = &self.pieces()[index / BLOCK * self.width..];
        for (entry, piece) in row.iter_mut().zip(pieces) {
            *entry = piece[index % BLOCK];
        }
    }

    /// Overwrites each of `products` with `Wᵀ` times its vector, over the first `rank` columns.
    pub(crate) fn project<const K: usize>(
        &mut self,
        rank: usize,
        vectors: [&[f64]; K],
        products: [&mut [f64]; K],
    ) {
        let sums: &mut [[Lanes; K]] = cleared(&mut self.sums, rank);
        let pieces = self.numbers[self.padding..].as_chunks().0;
        let blocks = pieces.chunks_exact(self.width);
        vector::dispatch(
            #[inline(always)]
            || {
                for (block, pieces) in blocks.enumerate() {
                    let mut operands: [Piece; K] = [[0.0; BLOCK]; K];
                    for (operand, vector) in operands.iter_mut().zip(vectors) {
                        *operand = piece(vector, block);
                    }
                    accumulate(pieces, &operands, sums);
                }
            },
        );
        finish(sums, products);
    }

    /// Overwrites the two columns of `slot`, and [projects](Self::project) vectors on the new `W`,
    /// in one pass. `make` gives a block of each, so none of them need exist as a whole.
    #[inline(always)]
    pub(crate) fn replace<const K: usize, const S: usize>(
        &mut self,
        slot: usize,
        rank: usize,
        make: impl Fn(usize) -> Block<K, S>,
        dense: [&mut [f64]; K],
        sparse: [&mut [f64]; S],
    ) {
        let (first, second): (&mut [Lanes], &mut [Lanes]) = self.sums.split_at_mut(K * rank);
        let sums: (&mut [[Lanes; K]], &mut [[Lanes; S]]) =
            (cleared(first, rank), cleared(second, rank));
        let pieces = self.numbers[self.padding..].as_chunks_mut().0;
        let blocks = pieces.chunks_exact_mut(self.width);
        vector::dispatch(
            #[inline(always)]
            || {
                for (block, pieces) in blocks.enumerate() {
                    let made = make(block);
                    pieces.as_chunks_mut().0[slot] = made.pair;
                    accumulate(pieces, &made.dense, sums.0);
                    accumulate(pieces, &made.sparse, sums.1);
                }
            },
        );
        finish(sums.0, dense);
        finish(sums.1, sparse);
    }

    /// Overwrites `product` with `W weights`, but leaves out blocks that are not `wanted`.
    pub(crate) fn expand(
        &self,
        weights: &[f64],
        wanted: impl Fn(usize) -> bool,
        product: &mut [f64],
    ) {
        let blocks = self.pieces().chunks_exact(self.width);
        vector::dispatch(
            #[inline(always)]
            || {
                for (block, pieces) in blocks.enumerate().filter(|&(block, _)| wanted(block)) {
                    let sum = combine(pieces, weights);
                    let rest = &mut product[block * BLOCK..self.size];
                    match rest.first_chunk_mut() {
                        Some(whole) => *whole = sum,
                        None => rest.copy_from_slice(&sum[..rest.len()]),
                    }
                }
            },
        );
    }
}

/// A block of `values`, filled up with zeros.
#[inline(always)]
pub(crate) fn piece<T: Copy + Default>(values: &[T], block: usize) -> [T; BLOCK] {
    let rest = &values[block * BLOCK..];
    match rest.first_chunk() {
        Some(whole) => *whole,
        None => last_piece(rest),
    }
}

#[inline(never)]
fn last_piece<T: Copy + Default>(rest: &[T]) -> [T; BLOCK] {
    let mut piece: [T; BLOCK] = [T::default(); BLOCK];
    piece[..rest.len()].copy_from_slice(rest);
    piece
}

/// Zero sums for `rank` columns and `K` vectors.
fn cleared<const K: usize>(room: &mut [Lanes], rank: usize) -> &mut [[Lanes; K]] {
    room[..K * rank].fill([0.0; LANES]);
    room[..K * rank].as_chunks_mut().0
}

fn finish<const K: usize>(sums: &[[Lanes; K]], products: [&mut [f64]; K]) {
    for (k, product) in products.into_iter().enumerate() {
        for (entry, sums) in product.iter_mut().zip(sums) {
            *entry = sums[k].iter().sum();
        }
    }
}

#[inline(always)]
fn combine(pieces: &[Piece], weights: &[f64]) -> Piece {
    let mut sum: Piece = [0.0; BLOCK];
    for (piece, weight) in pieces.iter().zip(weights) {
        for row in 0..BLOCK {
            sum[row] += weight * piece[row];
        }
    }
    sum
}

/// Adds one block's products, unless the operands are zero there. It takes two columns at a time,
/// so that each number loaded serves several sums.
#[inline(always)]
fn accumulate<const K: usize>(pieces: &[Piece], operands: &[Piece; K], sums: &mut [[Lanes; K]]) {
    let bits = operands.as_flattened().iter().map(|x| x.to_bits());
    if bits.fold(0, |all, bits| all | bits) << 1 == 0 {
        return;
    }
    for (pair, sums) in (pieces.as_chunks::<2>().0.iter()).zip(sums.as_chunks_mut().0) {
        let mut local: [[Lanes; K]; 2] = *sums;
        for group in 0..BLOCK / LANES {
            for (column, local) in pair.iter().zip(&mut local) {
                for (operand, local) in operands.iter().zip(local) {
                    for (lane, sum) in local.iter_mut().enumerate() {
                        *sum += column[group * LANES + lane] * operand[group * LANES + lane];
                    }
                }
            }
        }
        *sums = local;
    }
}
