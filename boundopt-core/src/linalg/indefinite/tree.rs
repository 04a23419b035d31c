//! The assembly tree of a multifrontal factorization: all that depends on the pattern alone.

use std::ops::Range;

use faer::Side;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};

use crate::sparse::Pattern;

/// The parent of a root, and the partner of an unknown that has none.
pub(in crate::linalg) const NONE: u32 = u32::MAX;

/// A group of unknowns that are eliminated together, in one dense front.
pub(super) struct Node {
    /// The front's unknowns among the tree's members: the node's own, then those of its ancestors.
    pub(super) members: Range<usize>,
    pub(super) own: usize,
    pub(super) entries: Range<usize>,
    pub(super) parent: u32,
}

/// An entry of the matrix, and its place in the front that it is assembled in.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub(super) source: u32,
    pub(super) row: u32,
    pub(super) column: u32,
}

/// The nodes in postorder.
#[derive(Default)]
pub(super) struct Tree {
    pub(super) nodes: Vec<Node>,
    pub(super) members: Vec<u32>,
    pub(super) entries: Vec<Entry>,
}

impl Tree {
    /// The tree of a minimum-degree order, which leaves dense rows to the end, and keeps each
    /// unknown in one node with its partner, if it has one. `positions` holds one triangle.
    /// `None` if the factor is too large to index.
    pub(super) fn new(partners: &[u32], positions: &[[u32; 2]]) -> Option<Self> {
        if partners.is_empty() {
            return Some(Self::default());
        }
        let mut groups: Vec<[u32; 2]> = Vec::new();
        let mut group_of: Vec<usize> = vec![0; partners.len()];
        for (i, &partner) in partners.iter().enumerate() {
            group_of[i] = if partner as usize > i {
                groups.push([i as u32, partner]);
                groups.len() - 1
            } else {
                group_of[partner as usize]
            };
        }
        let size = groups.len();
        let triangle = (positions
            .iter()
            .map(|position| position.map(|i| group_of[i as usize])))
        .map(|[i, j]| (i.min(j), i.max(j)));
        let pattern = Pattern::from_entries(size, size, triangle).ok()?;
        let symbolic = factorize_symbolic_cholesky(
            SymbolicSparseColMatRef::new_checked(
                size,
                size,
                pattern.starts(),
                None,
                pattern.indices(),
            ),
            Side::Lower,
            SymmetricOrdering::Amd,
            CholeskySymbolicParams {
                supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
                ..Default::default()
            },
        )
        .ok()?;
        let order = symbolic.perm()?.arrays().0;
        let unknowns = |rank: u32| {
            groups[order[rank as usize] as usize]
                .into_iter()
                .filter(|&i| i != NONE)
        };
        let mut tree = Self::default();
        match symbolic.raw() {
            SymbolicCholeskyRaw::Supernodal(supernodes) => tree.grow(supernodes, unknowns),
            // faer keeps a diagonal matrix simplicial whatever it is asked.
            SymbolicCholeskyRaw::Simplicial(columns) if columns.len_val() == size => {
                (0..size as u32).for_each(|rank| tree.push(unknowns(rank), [].into_iter(), NONE));
            }
            SymbolicCholeskyRaw::Simplicial(_) => return None,
        }
        tree.place_entries(positions, partners.len());
        Some(tree)
    }

    fn push(
        &mut self,
        own: impl Iterator<Item = u32>,
        rest: impl Iterator<Item = u32>,
        parent: u32,
    ) {
        let first = self.members.len();
        self.members.extend(own);
        let own = self.members.len() - first;
        self.members.extend(rest);
        self.nodes.push(Node {
            members: first..self.members.len(),
            own,
            entries: 0..0,
            parent,
        });
    }

    /// `unknowns` gives those at a place in the order.
    fn grow<I: Iterator<Item = u32>>(
        &mut self,
        supernodes: &SymbolicSupernodalCholesky<u32>,
        unknowns: impl Fn(u32) -> I,
    ) {
        let own =
            |node: usize| supernodes.supernode_begin()[node]..supernodes.supernode_end()[node];
        let parents: Vec<u32> = (0..supernodes.n_supernodes())
            .map(|node| {
                let first = supernodes.supernode(node).pattern().iter().min();
                first.map_or(NONE, |&first| {
                    (supernodes.supernode_end()).partition_point(|&end| end <= first) as u32
                })
            })
            .collect();
        let places = postorder(&parents);
        let mut sequence: Vec<usize> = vec![0; places.len()];
        for (node, &place) in places.iter().enumerate() {
            sequence[place as usize] = node;
        }
        let mut rest: Vec<u32> = Vec::new();
        for node in sequence {
            supernodes.supernode(node).pattern().clone_into(&mut rest);
            rest.sort_unstable();
            let parent = places.get(parents[node] as usize).copied().unwrap_or(NONE);
            self.push(
                own(node).flat_map(&unknowns),
                rest.iter().copied().flat_map(&unknowns),
                parent,
            );
        }
    }

    /// Gives each entry to the node that eliminates the earlier of its row and its column.
    fn place_entries(&mut self, positions: &[[u32; 2]], size: usize) {
        let mut places: Vec<u32> = vec![0; size];
        for (index, node) in self.nodes.iter().enumerate() {
            for &member in &self.members[node.members.clone()][..node.own] {
                places[member as usize] = index as u32;
            }
        }
        let owner = |&[i, j]: &[u32; 2]| places[i as usize].min(places[j as usize]) as usize;
        for position in positions {
            self.nodes[owner(position)].entries.end += 1;
        }
        let mut first: usize = 0;
        for node in &mut self.nodes {
            let count = node.entries.end;
            node.entries = first..first;
            first += count;
        }
        self.entries = vec![Entry::default(); positions.len()];
        for (source, position) in positions.iter().enumerate() {
            let span = &mut self.nodes[owner(position)].entries;
            self.entries[span.end].source = source as u32;
            span.end += 1;
        }
        for node in &self.nodes {
            for (place, &member) in self.members[node.members.clone()].iter().enumerate() {
                places[member as usize] = place as u32;
            }
            for entry in &mut self.entries[node.entries.clone()] {
                let [i, j] = positions[entry.source as usize].map(|i| places[i as usize]);
                entry.row = i.max(j);
                entry.column = i.min(j);
            }
        }
    }

    /// The multiplications of a factorization, if no pivot is delayed.
    pub(super) fn multiplications(&self) -> f64 {
        let cube = |size: usize| (size as f64).powi(3) / 6.0;
        let front = |node: &Node| cube(node.members.len()) - cube(node.members.len() - node.own);
        self.nodes.iter().map(front).sum()
    }

    /// The numbers in the factor, in the largest front and at the peak of the stack of updates,
    /// if no pivot is delayed.
    pub(super) fn storage(&self) -> [usize; 3] {
        let triangle = |size: usize| size * (size + 1) / 2;
        let mut factor: usize = 0;
        let mut front: usize = 0;
        let mut peak: usize = 0;
        let mut stack: Vec<(u32, &[u32])> = Vec::new();
        let mut height: usize = 0;
        for (index, node) in self.nodes.iter().enumerate() {
            let members = &self.members[node.members.clone()];
            let rest = &members[node.own..];
            factor += triangle(members.len()) - triangle(rest.len());
            front = front.max(members.len().pow(2));
            while let Some((_, child)) = stack.pop_if(|top| top.0 as usize == index) {
                height -= triangle(child.len());
            }
            if stack.last() != Some(&(node.parent, rest)) {
                stack.push((node.parent, rest));
                height += triangle(rest.len());
            }
            peak = peak.max(height);
        }
        [factor, front, peak]
    }
}

/// The place of each node in a postorder of the forest. Parents come after their children.
fn postorder(parents: &[u32]) -> Vec<u32> {
    let mut sizes: Vec<u32> = vec![1; parents.len()];
    for (node, &parent) in parents.iter().enumerate().filter(|&(_, &p)| p != NONE) {
        sizes[parent as usize] += sizes[node];
    }
    let mut places: Vec<u32> = vec![0; parents.len()];
    // Where the part of each subtree that is not yet given out ends.
    let mut ends: Vec<u32> = vec![0; parents.len()];
    let mut forest_end = parents.len() as u32;
    for (node, &parent) in parents.iter().enumerate().rev() {
        let end = ends.get_mut(parent as usize).unwrap_or(&mut forest_end);
        places[node] = *end - 1;
        *end -= sizes[node];
        ends[node] = places[node];
    }
    places
}
