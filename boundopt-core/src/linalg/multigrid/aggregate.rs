//! Grouping strongly coupled variables (after Notay, Electron. Trans. Numer. Anal. 37, 2010).

use std::ops::Range;

use super::nodes;
use crate::linalg::Symmetric;
use crate::parallel::{Blocks, MOST_BLOCKS, PerBlock, PerEntry};
use crate::sparse::Pattern;
use crate::vector::{self, larger};

/// A coupling is strong if it is at least this fraction of its row's strongest.
const STRONG: f64 = 0.25;

/// A later neighbour wins only if it is this much stronger, which keeps a grid's groups regular.
const CLEARLY: f64 = 1.2;

/// A row is stiff if its diagonal entry is this many times the typical one, and outweighs its own
/// couplings as much.
const STIFF: f64 = 100.0;

/// The group of a variable that has none yet.
const UNGROUPED: u32 = u32::MAX;

/// The fine rows that are skipped together when they add nothing to a block of coarse ones.
const STRETCH: usize = 1024;

/// A partition of a matrix's variables, and where each of its entries goes in `PᵀA P`, for the
/// `P` that copies a group's value to its members.
#[derive(Clone, Debug)]
pub(super) struct Aggregation {
    pub(super) groups: Vec<u32>,
    /// The position among the coarse entries, or [`WITHIN`].
    slots: Vec<u32>,
    pub(super) sources: Sources,
}

/// The slot of an entry within a group.
const WITHIN: u32 = u32::MAX;

/// Which fine rows add to which coarse ones. Threads share the coarse rows, and each goes through its
/// fine ones in order, so the sums are those that one thread would find.
#[derive(Clone, Debug)]
pub(super) struct Sources {
    rows: usize,
    blocks: Blocks,
    /// For each stretch of fine rows, the first and last coarse row that it adds to. It is empty if
    /// there is one block.
    spans: Vec<[u32; 2]>,
}

impl Sources {
    fn new(fine: &Pattern, groups: &[u32], count: usize) -> Self {
        let rows = fine.rows();
        let blocks = Blocks::heavy(count).if_shared();
        let whole = Self {
            rows,
            blocks: Blocks::whole(count),
            spans: Vec::new(),
        };
        if blocks.count() == 1 {
            return whole;
        }
        let mut spans: Vec<[u32; 2]> = vec![[0; 2]; rows.div_ceil(STRETCH)];
        Blocks::at_least(spans.len(), 1).each(&mut spans[..], |stretches, spans| {
            for (k, span) in stretches.zip(spans) {
                let rows = k * STRETCH..rows.min((k + 1) * STRETCH);
                let columns = &fine.indices()
                    [fine.starts()[rows.start] as usize..fine.starts()[rows.end] as usize];
                let own = groups[rows].iter().copied();
                let others = columns.iter().map(|&j| groups[j as usize]);
                *span = [
                    own.clone().chain(others).fold(u32::MAX, u32::min),
                    own.fold(0, u32::max),
                ];
            }
        });
        let shared = Self {
            rows,
            blocks,
            spans,
        };
        let visits: usize = (blocks.iter().flat_map(|block| shared.of(block)))
            .map(|rows| rows.len())
            .sum();
        if visits <= rows + rows / 2 {
            shared
        } else {
            whole
        }
    }

    /// The blocks of coarse rows.
    pub(super) fn blocks(&self) -> Blocks {
        self.blocks
    }

    /// Ranges of fine rows, in order, which hold all that add to a `block`.
    pub(super) fn of(&self, block: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let adds = move |&(_, &[first, last]): &(usize, &[u32; 2])| {
            (first as usize) < block.end && block.start <= last as usize
        };
        (self.spans.iter().enumerate().filter(adds))
            .map(|(k, _)| k * STRETCH..self.rows.min((k + 1) * STRETCH))
            .chain(self.spans.is_empty().then_some(0..self.rows))
    }
}

impl Aggregation {
    /// Groups of about four nodes of `width` variables, from two rounds of pairing, and the matrix
    /// on them. Each component of the nodes has a group of its own.
    pub(super) fn new(matrix: &Symmetric, width: usize) -> (Self, Symmetric) {
        let traces = (width > 1).then(|| nodes::traces(matrix, width));
        let graph = traces.as_ref().unwrap_or(matrix);
        let (pairs, count) = pair_up(graph);
        let (first, middle) = Self::from_groups(graph, pairs, count);
        let (second, count) = pair_up(&middle);
        let mut groups = first.groups;
        for group in &mut groups {
            *group = second[*group as usize];
        }
        if width == 1 {
            let (second, coarse) = Self::from_groups(&middle, second, count);
            let mut slots = first.slots;
            Blocks::light(slots.len()).each(&mut slots[..], |_, slots| {
                for slot in slots {
                    *slot = second.slots.get(*slot as usize).copied().unwrap_or(WITHIN);
                }
            });
            let sources = Sources::new(matrix.upper.pattern(), &groups, count);
            return (
                Self {
                    groups,
                    slots,
                    sources,
                },
                coarse,
            );
        }
        let components = |&group: &u32| group * width as u32..(group + 1) * width as u32;
        Self::from_groups(
            matrix,
            groups.iter().flat_map(components).collect(),
            count * width,
        )
    }

    fn from_groups(matrix: &Symmetric, groups: Vec<u32>, count: usize) -> (Self, Symmetric) {
        let fine = matrix.upper.pattern();
        let sources = Sources::new(fine, &groups, count);
        let pattern = coarse_pattern(fine, &groups, count, &sources);
        let slots = find_slots(matrix, &groups, &pattern);
        let aggregation = Self {
            groups,
            slots,
            sources,
        };
        let mut coarse = Symmetric::from_strict(pattern);
        let rows = |rows: Range<usize>| rows.map(|i| (i, matrix.diagonal[i]));
        aggregation.project(matrix, rows, |_| 1.0, &mut coarse);
        (aggregation, coarse)
    }

    /// Overwrites `coarse` with `Pᵀ A P`. `rows` lists the `(row, diagonal entry)` pairs of `A` in a
    /// range. Off the diagonal, `A` has the entries of `matrix` times the `weight` of their row and
    /// of their column.
    #[inline]
    pub(super) fn project<R: Iterator<Item = (usize, f64)>>(
        &self,
        matrix: &Symmetric,
        rows: impl Fn(Range<usize>) -> R + Sync,
        weight: impl Fn(usize) -> f64 + Sync,
        coarse: &mut Symmetric,
    ) {
        let (pattern, sums) = coarse.upper.split_mut();
        let outputs = (&mut coarse.diagonal[..], PerEntry(sums, pattern.starts()));
        self.sources
            .blocks
            .each(outputs, |block, (diagonal, PerEntry(sums, starts))| {
                diagonal.fill(0.0);
                sums.fill(0.0);
                let first_slot = starts[0];
                for stretch in self.sources.of(block.clone()) {
                    for (row, mut inner) in rows(stretch) {
                        let (columns, values) = matrix.upper.row(row);
                        let own = weight(row);
                        let slots = &self.slots[matrix.upper.pattern().span(row)];
                        for ((&column, value), &slot) in columns.iter().zip(values).zip(slots) {
                            let entry = own * value * weight(column as usize);
                            match sums.get_mut(slot.wrapping_sub(first_slot) as usize) {
                                Some(sum) => *sum += entry,
                                None if slot == WITHIN => inner += 2.0 * entry,
                                None => {}
                            }
                        }
                        if let Some(sum) =
                            diagonal.get_mut((self.groups[row] as usize).wrapping_sub(block.start))
                        {
                            *sum += inner;
                        }
                    }
                }
            });
    }
}

/// For each row, whether it is stiff. A sweep solves such a row, and a group with it could not move.
pub(super) fn stiff_rows(matrix: &Symmetric) -> Vec<bool> {
    let least =
        STIFF * vector::typical_magnitude(matrix.diagonal.iter().copied()).unwrap_or(f64::INFINITY);
    if vector::max_norm(&matrix.diagonal) < least {
        return vec![false; matrix.size()];
    }
    let mut couplings = Vec::new();
    matrix.off_diagonal_sums(&mut couplings);
    (matrix.diagonal.iter().zip(couplings))
        .map(|(&own, couplings)| own >= least && own >= STIFF * couplings)
        .collect()
}

/// Pairs each variable with the later one that pulls on it most. One left over joins its
/// strongest neighbour's pair, and those with no pull at all share one group with the stiff ones.
fn pair_up(matrix: &Symmetric) -> (Vec<u32>, usize) {
    let size = matrix.size();
    let mut groups = vec![UNGROUPED; size];
    // The strongest pull on each variable from those before it, and that one's group.
    let mut earlier: Vec<(f32, u32)> = vec![(0.0, UNGROUPED); size];
    let mut count: u32 = 0;
    let mut loners = UNGROUPED;
    let mut open = || {
        count += 1;
        count - 1
    };
    let is_stiff = stiff_rows(matrix);
    for i in (0..size).filter(|&i| is_stiff[i]) {
        if loners == UNGROUPED {
            loners = open();
        }
        groups[i] = loners;
    }
    for i in (0..size).filter(|&i| !is_stiff[i]) {
        let (columns, values) = matrix.upper.row(i);
        if groups[i] == UNGROUPED {
            let mut best = 0.0;
            let mut partner: Option<usize> = None;
            let mut strongest = 0.0;
            let mut host = earlier[i].1;
            if host != UNGROUPED {
                strongest = f64::from(earlier[i].0) * matrix.diagonal[i].abs();
            }
            for (&j, &value) in columns.iter().zip(values) {
                let group = groups[j as usize];
                if group == UNGROUPED && -value > CLEARLY * best {
                    best = -value;
                    partner = Some(j as usize);
                } else if group != UNGROUPED && -value > strongest && !is_stiff[j as usize] {
                    host = group;
                }
                strongest = larger(-value, strongest);
            }
            groups[i] = match partner {
                Some(j) if best >= STRONG * strongest || host == UNGROUPED => {
                    groups[j] = open();
                    groups[j]
                }
                _ if host != UNGROUPED => host,
                _ => {
                    if loners == UNGROUPED {
                        loners = open();
                    }
                    loners
                }
            };
        }
        for (&j, value) in columns.iter().zip(values) {
            let pull = (-value / matrix.diagonal[j as usize].abs()) as f32;
            if pull > earlier[j as usize].0 {
                earlier[j as usize] = (pull, groups[i]);
            }
        }
    }
    (groups, count as usize)
}

/// The entries between groups.
fn coarse_pattern(fine: &Pattern, groups: &[u32], count: usize, sources: &Sources) -> Pattern {
    let mut starts: Vec<u32> = vec![0; count + 1];
    let mut parts: [Vec<u32>; MOST_BLOCKS] = Default::default();
    let outputs = (&mut starts[1..], PerBlock(&mut parts));
    sources
        .blocks
        .each(outputs, |block, (ends, PerBlock(part))| {
            each_crossing(fine, groups, sources, block.clone(), |row, _| {
                ends[row] += 1
            });
            let mut total: u32 = 0;
            for end in ends.iter_mut() {
                total += std::mem::replace(end, total);
            }
            let mut columns: Vec<u32> = vec![0; total as usize];
            each_crossing(fine, groups, sources, block, |row, column| {
                columns[ends[row] as usize] = column;
                ends[row] += 1;
            });
            let mut begin: usize = 0;
            let mut kept: usize = 0;
            for end in ends {
                let row = std::mem::replace(&mut begin, *end as usize)..*end as usize;
                columns[row.clone()].sort_unstable();
                let mut last = u32::MAX;
                for k in row {
                    columns[kept] = columns[k];
                    kept += usize::from(std::mem::replace(&mut last, columns[k]) != last);
                }
                *end = kept as u32;
            }
            columns.truncate(kept);
            part[0] = columns;
        });
    let mut indices = std::mem::take(&mut parts[0]);
    for (block, part) in sources.blocks.iter().zip(&parts).skip(1) {
        for end in &mut starts[1..][block] {
            *end += indices.len() as u32;
        }
        indices.extend(part);
    }
    Pattern::from_valid(count, starts, indices)
}

/// Visits the coarse row, counted within `block`, and the coarse column of each entry between two
/// groups that falls in that block.
#[inline(always)]
fn each_crossing(
    fine: &Pattern,
    groups: &[u32],
    sources: &Sources,
    block: Range<usize>,
    mut visit: impl FnMut(usize, u32),
) {
    for stretch in sources.of(block.clone()) {
        for row in stretch {
            let a = groups[row];
            for &column in fine.row(row) {
                let b = groups[column as usize];
                let place = (a.min(b) as usize).wrapping_sub(block.start);
                if a != b && place < block.len() {
                    visit(place, a.max(b));
                }
            }
        }
    }
}

/// The position in `coarse` of each entry of `fine`.
fn find_slots(fine: &Symmetric, groups: &[u32], coarse: &Pattern) -> Vec<u32> {
    let pattern = fine.upper.pattern();
    let mut slots: Vec<u32> = vec![0; pattern.entries()];
    let outputs = PerEntry(&mut slots, pattern.starts());
    (fine.upper.blocks(fine.size(), 0)).each(outputs, |rows, PerEntry(slots, _)| {
        let mut slots = slots.iter_mut();
        for row in rows {
            let a = groups[row];
            for (&column, slot) in pattern.row(row).iter().zip(&mut slots) {
                let b = groups[column as usize];
                let first = a.min(b) as usize;
                *slot = match a == b {
                    true => WITHIN,
                    false => {
                        coarse.starts()[first]
                            + coarse.row(first).partition_point(|&j| j < a.max(b)) as u32
                    }
                };
            }
        }
    });
    slots
}
