//! A sparse `L D Lᵀ` factorization of a symmetric matrix of any inertia, singular ones included.
//!
//! It is multifrontal, with threshold pivoting: a pivot that is too small in its front is delayed
//! to the parent's. faer gives the order and the supernodes. Its own factorizations never leave a
//! supernode to look for a pivot, so they need a regularized matrix, which blurs the inertia and
//! the solution once the constraints are as ill-conditioned as a fine discretization is.

mod front;
mod tree;

use front::{Front, Inverse, NOISE, Pivots};
pub(super) use tree::NONE;
use tree::Tree;

use super::{STOP_STRIDE, Stop};
use crate::vector;

/// A front takes in at most its own size in delayed pivots, and this many more. That keeps memory
/// within a multiple of the estimate where all delays would end in the front of one dense row.
const SPARE_DELAYS: usize = 64;

/// What a zero on the diagonal may become through products of rounding errors alone.
const SQUARED_NOISE: f64 = 1e-20;

/// The memory that is counted, as a multiple of the need without delayed pivots.
const DELAY_ALLOWANCE: f64 = 1.5;

/// The factorization, for a pattern that is analysed once. The matrix must be equilibrated.
pub(super) struct Indefinite {
    tree: Tree,
    front: Front,
    pivots: Pivots,
    stack: Stack,
    /// The columns of `L` below the diagonal, front by front.
    factor: Vec<f64>,
    /// The unknowns of each front as it was factorized, and how many it had and eliminated.
    unknowns: Vec<u32>,
    shapes: Vec<[u32; 2]>,
    /// Each unknown's place in the front at work.
    places: Vec<u32>,
    /// The pivots that have been delayed to each node.
    delays: Vec<u32>,
    local: Vec<f64>,
}

/// What is left of fronts, waiting for their parents: packed lower triangles.
#[derive(Default)]
struct Stack {
    updates: Vec<Update>,
    unknowns: Vec<u32>,
    values: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Update {
    parent: u32,
    delayed: usize,
    first_unknown: usize,
    first_value: usize,
}

impl Indefinite {
    /// Analyses the pattern of one triangle, whose diagonal comes first, in order. `partners` pairs
    /// unknowns that are likely to need one another as a pivot. `None` if the factorization would
    /// take more than `memory_limit` bytes, which are then never allocated.
    pub(super) fn analyse(
        partners: &[u32],
        positions: &[[u32; 2]],
        memory_limit: usize,
    ) -> Option<Self> {
        let tree = Tree::new(partners, positions)?;
        let [factor, front, stack] = tree.storage();
        let numbers = factor as f64 + front as f64 + stack as f64;
        (DELAY_ALLOWANCE * 8.0 * numbers <= memory_limit as f64).then(|| Self {
            front: Front::default(),
            pivots: Pivots::default(),
            stack: Stack::default(),
            factor: Vec::with_capacity(factor + factor / 2),
            unknowns: Vec::with_capacity(2 * tree.members.len()),
            shapes: Vec::with_capacity(tree.nodes.len()),
            places: vec![0; partners.len()],
            delays: vec![0; tree.nodes.len()],
            local: Vec::new(),
            tree,
        })
    }

    /// As [`Tree::multiplications`].
    pub(super) fn multiplications(&self) -> f64 {
        self.tree.multiplications()
    }

    /// Factorizes the matrix with these finite `values`, one a position. No entry of `L` passes
    /// `1 / threshold` unless too many pivots would have to be delayed. After a `stop`, which gives
    /// `None`, there is nothing to solve with.
    pub(super) fn factorize(
        &mut self,
        values: &[f64],
        threshold: f64,
        stop: Stop<'_>,
    ) -> Option<()> {
        self.stack.updates.clear();
        self.stack.unknowns.clear();
        self.stack.values.clear();
        self.factor.clear();
        self.unknowns.clear();
        self.shapes.clear();
        self.delays.fill(0);
        self.pivots.inverses.clear();
        self.pivots.zeros.clear();
        self.pivots.negatives = 0;
        self.pivots.terms.clear();
        let least = |&entry: &f64| {
            if entry == 0.0 {
                SQUARED_NOISE / NOISE
            } else {
                0.0
            }
        };
        (self.pivots.terms).extend(values[..self.places.len()].iter().map(least));
        for index in 0..self.tree.nodes.len() {
            if index % STOP_STRIDE == 0 && stop() {
                return None;
            }
            self.assemble(index, values);
            let node = &self.tree.nodes[index];
            let parent = node.parent as usize;
            let summed = self.delays[index] as usize + node.own;
            let room = self.tree.nodes.get(parent).map_or(0, |above| {
                above.members.len() + SPARE_DELAYS - self.delays[parent] as usize
            });
            let done = (self.front).eliminate(summed, room, threshold, &mut self.pivots, stop)?;
            self.shapes
                .push([self.front.unknowns.len() as u32, done as u32]);
            self.unknowns.extend(&self.front.unknowns);
            for j in 0..done {
                self.factor.extend(&self.front.column(j)[1..]);
            }
            if node.parent != NONE {
                self.delays[parent] += (summed - done) as u32;
                self.stack.push(&self.front, done..summed, node.parent);
            }
        }
        Some(())
    }

    /// Sums a node's entries and its children's updates, with the delayed unknowns first.
    fn assemble(&mut self, index: usize, values: &[f64]) {
        let node = &self.tree.nodes[index];
        let front = &mut self.front;
        let stack = &mut self.stack;
        let is_other = |update: &Update| update.parent as usize != index;
        let first = stack
            .updates
            .iter()
            .rposition(is_other)
            .map_or(0, |i| i + 1);
        front.unknowns.clear();
        for update in &stack.updates[first..] {
            (front.unknowns).extend(&stack.unknowns[update.first_unknown..][..update.delayed]);
        }
        let delayed = front.unknowns.len();
        (front.unknowns).extend(&self.tree.members[node.members.clone()]);
        front.clear();
        let size = front.unknowns.len();
        for (place, &unknown) in front.unknowns.iter().enumerate() {
            self.places[unknown as usize] = place as u32;
        }
        for entry in &self.tree.entries[node.entries.clone()] {
            let i = entry.row as usize;
            let j = entry.column as usize;
            front.values[(delayed + j) * size + delayed + i] += values[entry.source as usize];
        }
        for update in stack.updates.drain(first..).rev() {
            let places = &mut stack.unknowns[update.first_unknown..];
            for place in places.iter_mut() {
                *place = self.places[*place as usize];
            }
            let mut source = &stack.values[update.first_value..];
            for (j, &place) in places.iter().enumerate() {
                let column = &mut front.values[place as usize * size..][..size];
                for (&i, value) in places[j..].iter().zip(source) {
                    column[i as usize] += value;
                }
                source = &source[places.len() - j..];
            }
            stack.unknowns.truncate(update.first_unknown);
            stack.values.truncate(update.first_value);
        }
    }

    /// The number of negative pivots.
    pub(super) fn negatives(&self) -> usize {
        self.pivots.negatives
    }

    /// The unknowns whose pivot was zero. A solve passes over their equations.
    pub(super) fn zeros(&self) -> &[u32] {
        &self.pivots.zeros
    }

    /// Overwrites `x` with the matrix's inverse times `x`.
    pub(super) fn solve(&mut self, x: &mut [f64]) {
        let mut entry: usize = 0;
        let mut first: usize = 0;
        let mut pivot: usize = 0;
        let local = &mut self.local;
        for [size, done] in self.shapes.iter().map(|shape| shape.map(|n| n as usize)) {
            let unknowns = &self.unknowns[first..first + size];
            local.clear();
            local.extend(unknowns.iter().map(|&i| x[i as usize]));
            for j in 0..done {
                let own = local[j];
                let length = size - j - 1;
                vector::add_scaled(
                    &mut local[j + 1..],
                    -own,
                    &self.factor[entry..entry + length],
                );
                entry += length;
            }
            let mut carried = 0.0;
            for (j, &Inverse { diagonal, next }) in
                self.pivots.inverses[pivot..pivot + done].iter().enumerate()
            {
                let own = local[j];
                let after = if next == 0.0 { 0.0 } else { local[j + 1] };
                local[j] = carried + diagonal * own + next * after;
                carried = next * own;
            }
            for (&i, &value) in unknowns.iter().zip(local.iter()) {
                x[i as usize] = value;
            }
            first += size;
            pivot += done;
        }
        for [size, done] in self
            .shapes
            .iter()
            .rev()
            .map(|shape| shape.map(|n| n as usize))
        {
            first -= size;
            let unknowns = &self.unknowns[first..first + size];
            local.clear();
            local.extend(unknowns.iter().map(|&i| x[i as usize]));
            for j in (0..done).rev() {
                let length = size - j - 1;
                entry -= length;
                local[j] -= vector::dot(&self.factor[entry..entry + length], &local[j + 1..]);
                x[unknowns[j] as usize] = local[j];
            }
        }
    }
}

impl Stack {
    /// Takes what is left of `front` from the `delayed` unknowns on. Siblings on the same unknowns
    /// share one update, or the many leaves under a few dense rows would fill the memory.
    fn push(&mut self, front: &Front, delayed: std::ops::Range<usize>, parent: u32) {
        let rest = &front.unknowns[delayed.start..];
        let columns = (delayed.start..front.unknowns.len()).map(|j| front.column(j));
        if let Some(top) = self.updates.last()
            && top.parent == parent
            && self.unknowns[top.first_unknown..] == *rest
        {
            let mut entry = top.first_value;
            for column in columns {
                vector::add_scaled(&mut self.values[entry..], 1.0, column);
                entry += column.len();
            }
            return;
        }
        self.updates.push(Update {
            parent,
            delayed: delayed.len(),
            first_unknown: self.unknowns.len(),
            first_value: self.values.len(),
        });
        self.unknowns.extend(rest);
        columns.for_each(|column| self.values.extend(column));
    }
}
