//! Loops over blocks, on several threads where that pays.
//!
//! The blocks depend on the length alone, and their results are combined in a fixed order, so the
//! number of threads never changes a bit.

use std::ops::Range;

/// The most blocks. These loops are bound by memory, which a few threads saturate.
pub(crate) const MOST_BLOCKS: usize = 8;

/// The shortest block of a loop that spends a few nanoseconds an element. Handing work to another
/// thread takes tens of microseconds.
const SHORTEST_HEAVY: usize = 1 << 15;

/// The same for a loop that only streams through its vectors.
const SHORTEST_LIGHT: usize = 1 << 17;

/// A partition of `0..length` into blocks of almost equal length.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blocks {
    length: usize,
    count: usize,
}

impl Blocks {
    /// The blocks of a loop over the rows of a sparse matrix, or one of like cost.
    #[inline]
    pub(crate) fn heavy(length: usize) -> Self {
        Self::at_least(length, SHORTEST_HEAVY)
    }

    /// The blocks of a loop that streams through vectors.
    #[inline]
    pub(crate) fn light(length: usize) -> Self {
        Self::at_least(length, SHORTEST_LIGHT)
    }

    /// One block.
    pub(crate) fn whole(length: usize) -> Self {
        Self { length, count: 1 }
    }

    /// A power of two of blocks, each at least `shortest` long if there are several.
    #[inline]
    pub(crate) fn at_least(length: usize, shortest: usize) -> Self {
        let count: usize = 1 << (length / shortest).clamp(1, MOST_BLOCKS).ilog2();
        Self { length, count }
    }

    /// The blocks of a loop that does so much `work` in all, and at least `least` in each of several.
    #[inline]
    pub(crate) fn by_work(length: usize, work: usize, least: usize) -> Self {
        let count = Self::at_least((work / least).min(length), 1).count;
        Self { length, count }
    }

    /// Half as many blocks, unless there is one.
    pub(crate) fn coarser(self) -> Self {
        Self {
            count: self.count.div_ceil(2),
            ..self
        }
    }

    /// One block if there is one thread. It is for a loop whose result is the same for any blocks.
    #[inline]
    pub(crate) fn if_shared(self) -> Self {
        if self.count > 1 && rayon::current_num_threads() > 1 {
            self
        } else {
            Self::whole(self.length)
        }
    }

    pub(crate) fn count(self) -> usize {
        self.count
    }

    fn start(self, block: usize) -> usize {
        self.length / self.count * block + (self.length % self.count).min(block)
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = Range<usize>> {
        (0..self.count).map(move |block| self.start(block)..self.start(block + 1))
    }

    /// Calls `work` on each block's range and its part of `data`.
    #[inline]
    pub(crate) fn each<D: Divisible>(self, data: D, work: impl Fn(Range<usize>, D) + Sync) {
        self.reduce(data, work, |(), ()| ());
    }

    /// The same, and combines the results.
    #[inline]
    pub(crate) fn reduce<D: Divisible, R: Send>(
        self,
        data: D,
        work: impl Fn(Range<usize>, D) -> R + Sync,
        combine: fn(R, R) -> R,
    ) -> R {
        if self.count == 1 {
            return work(0..self.length, data);
        }
        self.halve(0..self.count, data, &work, combine)
    }

    fn halve<D: Divisible, R: Send>(
        self,
        blocks: Range<usize>,
        data: D,
        work: &(dyn Fn(Range<usize>, D) -> R + Sync),
        combine: fn(R, R) -> R,
    ) -> R {
        let Range { start, end } = blocks;
        if end - start == 1 {
            return work(self.start(start)..self.start(end), data);
        }
        let middle = start.midpoint(end);
        let (first, second) = data.divide(self.start(middle) - self.start(start), middle - start);
        let first = || self.halve(start..middle, first, work, combine);
        let second = || self.halve(middle..end, second, work, combine);
        let (first, second) = join(first, second);
        combine(first, second)
    }

    /// Runs `work`, which has many loops over these blocks, on a thread of the pool, from where
    /// each is handed out more cheaply.
    pub(crate) fn enter(self, work: impl FnOnce() + Send) {
        if self.count > 1 && rayon::current_num_threads() > 1 {
            rayon::scope(|_| work());
        } else {
            work();
        }
    }
}

/// Does both, at once if there are threads for that.
pub(crate) fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if rayon::current_num_threads() > 1 {
        rayon::join(first, second)
    } else {
        (first(), second())
    }
}

/// What a loop writes to, and can be divided among its blocks.
pub(crate) trait Divisible: Send + Sized {
    /// Divides after this many elements, which make this many blocks.
    fn divide(self, elements: usize, blocks: usize) -> (Self, Self);
}

impl Divisible for () {
    fn divide(self, _: usize, _: usize) -> (Self, Self) {
        ((), ())
    }
}

impl<T: Send> Divisible for &mut [T] {
    fn divide(self, elements: usize, _: usize) -> (Self, Self) {
        self.split_at_mut(elements)
    }
}

impl<A: Divisible, B: Divisible> Divisible for (A, B) {
    fn divide(self, elements: usize, blocks: usize) -> (Self, Self) {
        let a = self.0.divide(elements, blocks);
        let b = self.1.divide(elements, blocks);
        ((a.0, b.0), (a.1, b.1))
    }
}

/// One item a block. A block's own is the first that it is handed.
pub(crate) struct PerBlock<'a, T>(pub(crate) &'a mut [T]);

impl<T: Send> Divisible for PerBlock<'_, T> {
    fn divide(self, _: usize, blocks: usize) -> (Self, Self) {
        let (first, second) = self.0.split_at_mut(blocks);
        (Self(first), Self(second))
    }
}

/// The entries of some rows of a sparse matrix, and where each of those rows and the next starts.
pub(crate) struct PerEntry<'a, T>(pub(crate) &'a mut [T], pub(crate) &'a [u32]);

impl<T: Send> Divisible for PerEntry<'_, T> {
    fn divide(self, rows: usize, _: usize) -> (Self, Self) {
        let Self(entries, starts) = self;
        let (first, second) = entries.split_at_mut((starts[rows] - starts[0]) as usize);
        (Self(first, &starts[..=rows]), Self(second, &starts[rows..]))
    }
}
