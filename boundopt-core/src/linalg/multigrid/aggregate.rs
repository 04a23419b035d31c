//! Grouping strongly coupled variables (after Notay, Electron. Trans. Numer. Anal. 37, 2010).

use crate::linalg::Symmetric;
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

/// A partition of a matrix's variables, and where each of its entries goes in `PᵀA P`, for the
/// `P` that copies a group's value to its members.
#[derive(Clone, Debug)]
pub(super) struct Aggregation {
    pub(super) groups: Vec<u32>,
    /// The position among the coarse entries, or past them all for an entry within a group.
    slots: Vec<u32>,
}

impl Aggregation {
    /// Groups of about four, from two rounds of pairing, and the matrix on them.
    pub(super) fn new(matrix: &Symmetric) -> (Self, Symmetric) {
        let (mut first, middle): (Self, Symmetric) = Self::pairs(matrix);
        let (second, coarse): (Self, Symmetric) = Self::pairs(&middle);
        for group in &mut first.groups {
            *group = second.groups[*group as usize];
        }
        for slot in &mut first.slots {
            *slot = second
                .slots
                .get(*slot as usize)
                .copied()
                .unwrap_or(u32::MAX);
        }
        (first, coarse)
    }

    fn pairs(matrix: &Symmetric) -> (Self, Symmetric) {
        let (groups, count) = pair_up(matrix);
        let (pattern, slots) = coarse_pattern(matrix.upper.pattern(), &groups, count);
        let aggregation = Self { groups, slots };
        let mut coarse = Symmetric::from_strict(pattern);
        aggregation.project(
            matrix,
            matrix.diagonal.iter().copied().enumerate(),
            |_| 1.0,
            &mut coarse,
        );
        (aggregation, coarse)
    }

    /// Overwrites `coarse` with `Pᵀ A P`. `A` has the listed `(row, diagonal entry)` pairs, and off
    /// the diagonal the entries of `matrix` times the `weight` of their row and of their column.
    #[inline]
    pub(super) fn project(
        &self,
        matrix: &Symmetric,
        rows: impl Iterator<Item = (usize, f64)>,
        weight: impl Fn(usize) -> f64,
        coarse: &mut Symmetric,
    ) {
        coarse.diagonal.fill(0.0);
        let sums = coarse.upper.values_mut();
        sums.fill(0.0);
        for (row, mut inner) in rows {
            let (columns, values) = matrix.upper.row(row);
            let own = weight(row);
            let slots = &self.slots[matrix.upper.pattern().span(row)];
            for ((&column, value), &slot) in columns.iter().zip(values).zip(slots) {
                let entry = own * value * weight(column as usize);
                match sums.get_mut(slot as usize) {
                    Some(sum) => *sum += entry,
                    None => inner += 2.0 * entry,
                }
            }
            coarse.diagonal[self.groups[row] as usize] += inner;
        }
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

/// The entries between groups, and the position among them of each entry of `fine`.
fn coarse_pattern(fine: &Pattern, groups: &[u32], count: usize) -> (Pattern, Vec<u32>) {
    let mut ends: Vec<u32> = vec![0; count + 1];
    each_crossing(fine, groups, |row, _, _| ends[row + 1] += 1);
    for row in 0..count {
        ends[row + 1] += ends[row];
    }
    // The coarse column in the high half, and the fine position in the low.
    let mut crossings: Vec<u64> = vec![0; ends[count] as usize];
    each_crossing(fine, groups, |row, column, position| {
        crossings[ends[row] as usize] = u64::from(column) << 32 | position as u64;
        ends[row] += 1;
    });
    let mut slots = vec![u32::MAX; fine.entries()];
    let mut starts: Vec<u32> = Vec::with_capacity(count + 1);
    let mut indices: Vec<u32> = Vec::with_capacity(crossings.len());
    let mut begin: usize = 0;
    starts.push(0);
    for &end in &ends[..count] {
        let row = &mut crossings[begin..end as usize];
        row.sort_unstable();
        let mut last = u32::MAX;
        for &crossing in row.iter() {
            let column = (crossing >> 32) as u32;
            if std::mem::replace(&mut last, column) != column {
                indices.push(column);
            }
            slots[crossing as u32 as usize] = indices.len() as u32 - 1;
        }
        starts.push(indices.len() as u32);
        begin = end as usize;
    }
    (Pattern::from_valid(count, starts, indices), slots)
}

/// Visits the coarse row and column, and the fine position, of each entry between two groups.
#[inline(always)]
fn each_crossing(fine: &Pattern, groups: &[u32], mut visit: impl FnMut(usize, u32, usize)) {
    for (row, &a) in groups.iter().enumerate() {
        for (position, &column) in fine.span(row).zip(fine.row(row)) {
            let b = groups[column as usize];
            if a != b {
                visit(a.min(b) as usize, a.max(b), position);
            }
        }
    }
}
