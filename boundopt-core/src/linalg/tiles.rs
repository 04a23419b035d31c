//! Dense kernels in pieces that threads share.
//!
//! Each piece is one call of faer on one thread. The pieces depend on the shapes alone, so the number
//! of threads never changes a bit.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::BlockStructure;
use faer::linalg::matmul::{matmul, triangular};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

use super::Stop;
use crate::parallel::join;

/// Work is halved from this many multiplications on, which take about a third of a millisecond.
const LEAST_HALVED: usize = 1 << 22;

/// A product of fewer columns is not halved: it would spend its time packing its factors.
const NARROWEST_HALVED: usize = 192;

/// A cut falls on a multiple of this, which the tiles of faer's kernels divide.
const ALIGNMENT: usize = 48;

/// The most times that work is halved. Each time its factors are packed once more.
const MOST_HALVINGS: u32 = 2;

/// The columns that a step of a factorization eliminates.
const PANEL: usize = 128;

/// Where to halve so many columns, if that pays.
fn middle(columns: usize, multiplications: usize, halvings: u32) -> Option<usize> {
    (halvings < MOST_HALVINGS && columns >= NARROWEST_HALVED && multiplications >= LEAST_HALVED)
        .then(|| (columns + ALIGNMENT) / (2 * ALIGNMENT) * ALIGNMENT)
}

/// Adds `factor · left rightᵀ` to the lower triangle of `sums`.
pub(super) fn add_lower_product(
    sums: MatMut<'_, f64>,
    factor: f64,
    left: MatRef<'_, f64>,
    right: MatRef<'_, f64>,
) {
    Product {
        factor,
        left,
        right,
    }
    .add_lower(sums);
}

/// `factor · left rightᵀ`.
#[derive(Clone, Copy)]
struct Product<'a> {
    factor: f64,
    left: MatRef<'a, f64>,
    right: MatRef<'a, f64>,
}

impl Product<'_> {
    fn multiplications(self) -> usize {
        (self.left.nrows() * self.left.ncols()).saturating_mul(self.right.nrows())
    }

    /// Two triangles and the square between them are halves of the work.
    fn add_lower(self, sums: MatMut<'_, f64>) {
        let Self {
            factor,
            left,
            right,
        } = self;
        let Some(cut) = middle(sums.ncols(), self.multiplications() / 2, 0) else {
            return self.add_triangle(sums);
        };
        let (first, _, square, second) = sums.split_at_mut(cut, cut);
        let (left, right) = (left.split_at_row(cut), right.split_at_row(cut));
        let part = |left, right| Self {
            factor,
            left,
            right,
        };
        let triangles = || {
            join(
                || part(left.0, right.0).add_triangle(first),
                || part(left.1, right.1).add_triangle(second),
            )
        };
        join(triangles, || part(left.1, right.0).add(square, 1));
    }

    fn add_triangle(self, sums: MatMut<'_, f64>) {
        triangular::matmul(
            sums,
            BlockStructure::TriangularLower,
            Accum::Add,
            self.left,
            BlockStructure::Rectangular,
            self.right.transpose(),
            BlockStructure::Rectangular,
            self.factor,
            Par::Seq,
        );
    }

    fn add(self, sums: MatMut<'_, f64>, halvings: u32) {
        let Self {
            factor,
            left,
            right,
        } = self;
        let Some(cut) = middle(sums.ncols(), self.multiplications(), halvings) else {
            return matmul(sums, Accum::Add, left, right.transpose(), factor, Par::Seq);
        };
        let (first, second) = sums.split_at_col_mut(cut);
        let right = right.split_at_row(cut);
        let part = |right| Self { right, ..self };
        join(
            || part(right.0).add(first, halvings + 1),
            || part(right.1).add(second, halvings + 1),
        );
    }
}

/// Overwrites `rows` with `rows · lower⁻ᵀ`.
pub(super) fn divide_rows(rows: MatMut<'_, f64>, lower: MatRef<'_, f64>) {
    divide_in_halves(rows, lower, 0);
}

fn divide_in_halves(rows: MatMut<'_, f64>, lower: MatRef<'_, f64>, halvings: u32) {
    // A substitution runs at well under half the speed of a product.
    let work = rows.nrows() * rows.ncols() * rows.ncols();
    let Some(cut) = middle(rows.nrows(), work, halvings) else {
        return solve_lower_triangular_in_place(lower, rows.transpose_mut(), Par::Seq);
    };
    let (first, second) = rows.split_at_row_mut(cut);
    join(
        || divide_in_halves(first, lower, halvings + 1),
        || divide_in_halves(second, lower, halvings + 1),
    );
}

/// The workspace for factorizing up to so many columns.
pub(super) fn scratch(size: usize) -> MemBuffer {
    MemBuffer::new(cholesky_in_place_scratch::<f64>(
        size.min(PANEL),
        Par::Seq,
        Default::default(),
    ))
}

/// Overwrites the lower triangle of `rest` with its Cholesky factor. Says whether it has one, and it
/// was not time to `stop`. The `stack` is on a [`scratch`].
pub(super) fn factorize(mut rest: MatMut<'_, f64>, stack: &mut MemStack, stop: Stop<'_>) -> bool {
    while rest.ncols() > 0 {
        let width = rest.ncols().min(PANEL);
        let (mut corner, _, mut below, next) = rest.split_at_mut(width, width);
        let (plain, tuning) = Default::default();
        if cholesky_in_place(corner.rb_mut(), plain, Par::Seq, stack, tuning).is_err() {
            return false;
        }
        rest = next;
        if rest.ncols() > 0 {
            if stop() {
                return false;
            }
            divide_rows(below.rb_mut(), corner.rb());
            add_lower_product(rest.rb_mut(), -1.0, below.rb(), below.rb());
        }
    }
    true
}
