//! Which supernode updates which, and how two threads share that work.

use std::ops::Range;

use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;

/// faer's structure of a factor. A supernode is some consecutive columns with the same rows below them.
pub(super) type Structure = SymbolicSupernodalCholesky<u32>;

/// Work is shared from this many multiplications on, which take about a fifth of a millisecond.
const LEAST_SHARED: f64 = 1e6;
/// Scattering an entry of an update costs so many multiplications.
const SCATTERING: f64 = 12.0;
/// Two threads that share one supernode take this fraction of the time of one.
const SHARED_TIME: f64 = 0.65;
/// The most supernodes that follow the two independent parts.
const MOST_LAST: usize = 256;

/// The rows below an earlier supernode that are columns of a later one.
#[derive(Clone, Debug)]
pub(super) struct Update {
    pub(super) from: u32,
    /// Their places among all the rows below it.
    pub(super) places: Range<u32>,
}

/// It depends on the structure alone, so the number of threads never changes a bit.
pub(super) struct Schedule {
    /// The updates of supernode `s` are `starts[s]..starts[s + 1]`.
    starts: Vec<usize>,
    updates: Vec<Update>,
    /// The multiplications of all supernodes before each.
    work: Vec<f64>,
    /// The most rows and the most entries of one update.
    pub(super) largest: [usize; 2],
}

impl Schedule {
    /// `owners` gives each column's supernode.
    pub(super) fn new(structure: &Structure, owners: &[u32]) -> Self {
        let count = structure.n_supernodes();
        let mut updates: Vec<(usize, Update)> = Vec::new();
        let mut work = vec![0.0; count + 1];
        let mut largest = [0; 2];
        for from in 0..count {
            let below = structure.supernode(from).pattern();
            let width = columns(structure, from).len() as f64;
            work[from + 1] += width * width * (width / 6.0 + below.len() as f64);
            let mut start: usize = 0;
            for run in below.chunk_by(|&a, &b| owners[a as usize] == owners[b as usize]) {
                let to = owners[run[0] as usize] as usize;
                let rows = below.len() - start;
                work[to + 1] += (rows * run.len()) as f64 * (width + SCATTERING);
                largest = [largest[0].max(rows), largest[1].max(rows * run.len())];
                let places = start as u32..(start + run.len()) as u32;
                let from = from as u32;
                updates.push((to, Update { from, places }));
                start += run.len();
            }
        }
        updates.sort_by_key(|&(to, _)| to);
        (0..count).for_each(|node| work[node + 1] += work[node]);
        let start = |node: usize| updates.partition_point(|&(to, _)| to < node);
        Self {
            starts: (0..=count).map(start).collect(),
            updates: updates.into_iter().map(|(_, update)| update).collect(),
            work,
            largest,
        }
    }

    /// What a supernode takes from earlier ones, in their order.
    pub(super) fn updates(&self, node: usize) -> &[Update] {
        &self.updates[self.starts[node]..self.starts[node + 1]]
    }

    /// Whether two threads should share that supernode's columns.
    pub(super) fn is_large(&self, node: usize) -> bool {
        self.work[node + 1] - self.work[node] >= LEAST_SHARED
    }

    /// The ends of two consecutive ranges of supernodes, from the first on, that take nothing from one
    /// another. They are whole subtrees of the elimination tree, and empty if threads would not pay.
    pub(super) fn independent_parts(&self) -> [usize; 2] {
        let count = self.starts.len() - 1;
        // For each supernode, the beginning of the shortest range up to it that takes nothing from outside.
        let mut beginnings: Vec<usize> = Vec::with_capacity(count);
        for node in 0..count {
            let earliest = self.updates(node).first();
            let mut beginning = node;
            while earliest.is_some_and(|update| beginning > update.from as usize) {
                beginning = beginnings[beginning - 1];
            }
            beginnings.push(beginning);
        }
        let mut best = (0.0, [0; 2]);
        // What sharing single supernodes would save before each.
        let mut shared = vec![0.0; count + 1];
        for node in 0..count {
            let own = (self.work[node + 1] - self.work[node]) * f64::from(self.is_large(node));
            shared[node + 1] = shared[node] + (1.0 - SHARED_TIME) * own;
        }
        for end in (1..=count).rev().take(MOST_LAST) {
            let mut cut = beginnings[end - 1];
            while cut > 0 {
                let lesser = self.work[cut].min(self.work[end] - self.work[cut]);
                if lesser >= LEAST_SHARED && lesser - shared[end] > best.0 {
                    best = (lesser - shared[end], [cut, end]);
                }
                cut = beginnings[cut - 1];
            }
        }
        best.1
    }
}

/// The columns of a supernode.
pub(super) fn columns(structure: &Structure, node: usize) -> Range<usize> {
    structure.supernode_begin()[node] as usize..structure.supernode_end()[node] as usize
}
