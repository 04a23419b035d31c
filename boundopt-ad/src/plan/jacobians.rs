//! The Jacobians of computed spaces, and multiplying their links out.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use boundopt_core::Error;
use boundopt_core::sparse::memory::{self, Grow};
use boundopt_core::sparse::{Pattern, SparseMatrix};

use crate::program::{Program, Space};
use crate::simd::{self, Job};
use crate::term::AddScaled;

/// Links are kept if multiplying them out takes this many times as much memory.
const KEEPING_GAIN: usize = 4;

/// The most entries that multiplying out may give: 3 GB with their indices.
const MAX_PRODUCT_ENTRIES: usize = 1 << 28;

/// The same for a recurrence, whose Jacobian is also a part of every Hessian: 2 GiB in all.
const MAX_RECURRENCE_ENTRIES: usize = 50_000_000;

/// The Jacobians of the spaces of a chain. Clones share those that never change.
#[derive(Clone, Debug)]
pub(crate) struct Jacobians {
    pub(super) spaces: Vec<Option<Arc<Jacobian>>>,
    /// For each column, its position in the row that is being summed.
    pub(super) positions: Vec<u32>,
    /// How many entries multiplying out all links adds.
    pub(super) additions: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Jacobian {
    pub(super) direct: Arc<SparseMatrix>,
    pub(super) linked: Option<Linked>,
}

#[derive(Clone, Debug)]
pub(super) struct Linked {
    pub(super) links: SparseMatrix,
    pub(super) total: SparseMatrix,
    pub(super) shared: SparseMatrix,
}

impl Jacobian {
    /// The number of its values.
    pub(super) fn numbers(&self) -> usize {
        let linked = self
            .linked
            .iter()
            .flat_map(|linked| [&linked.links, &linked.total, &linked.shared]);
        linked
            .chain([&*self.direct])
            .map(|part| part.values().len())
            .sum()
    }
}

/// The two matrices that links are multiplied into.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Total,
    Shared,
}

/// What the total and the shared part of one space are made of.
pub(super) struct Multiplication<'a> {
    pub(super) program: &'a Program,
    pub(super) space: &'a Space,
    /// The spaces to which its links are kept.
    pub(super) kept: &'a [usize],
    pub(super) direct: &'a SparseMatrix,
    pub(super) links: &'a SparseMatrix,
}

/// A row's links to other spaces, and those of a recurrence to its own earlier rows.
fn split_links<'a>(space: &Space, links: &'a [u32]) -> (&'a [u32], &'a [u32]) {
    let own = links
        .iter()
        .rev()
        .take_while(|&&link| link as usize >= space.place.offset)
        .count();
    links.split_at(links.len() - own)
}

/// Adds a multiple of a row to `sums`, in which its columns have these `positions`.
#[inline(always)]
fn add_row(sums: &mut [f64], positions: &[u32], weight: f64, columns: &[u32], values: &[f64]) {
    /// From this length on, it pays to look for columns that lie side by side among the sums.
    const SHORTEST_RUN: usize = 8;
    /// From this length on, wide instructions repay their call.
    const LONG_RUN: usize = 32;
    let position = |at: usize| positions[columns[at] as usize] as usize;
    let mut done = 0;
    // Positions rise with the columns, so a run's two ends tell that it has no gap.
    while done + SHORTEST_RUN <= columns.len() {
        let start = position(done);
        let is_run = |length: usize| position(done + length - 1) == start + length - 1;
        if !is_run(SHORTEST_RUN) {
            break;
        }
        let rest = columns.len() - done;
        let mut length = SHORTEST_RUN;
        if is_run(rest) {
            length = rest;
        }
        while 2 * length <= rest && is_run(2 * length) {
            length *= 2;
        }
        let run = &values[done..done + length];
        if length < LONG_RUN {
            AddScaled(weight, run).run(&mut sums[start..]);
        } else {
            simd::dispatch(&AddScaled(weight, run), &mut sums[start..]);
        }
        done += length;
    }
    for (&column, value) in columns[done..].iter().zip(&values[done..]) {
        sums[positions[column as usize] as usize] += weight * value;
    }
}

/// Follows links to the rows that they add to a part.
struct Linker<'a> {
    jacobians: &'a Jacobians,
    program: &'a Program,
    kept: &'a [usize],
    part: Part,
    /// The space of the last link, which is mostly that of the next.
    source: Source<'a>,
}

#[derive(Default)]
struct Source<'a> {
    rows: Range<usize>,
    matrix: Option<&'a SparseMatrix>,
    is_optional: bool,
    /// Whether a link to it is itself an entry of the part.
    is_entry: bool,
}

impl<'a> Linker<'a> {
    fn new(jacobians: &'a Jacobians, program: &'a Program, kept: &'a [usize], part: Part) -> Self {
        Self {
            jacobians,
            program,
            kept,
            part,
            source: Source::default(),
        }
    }

    fn source_of(&self, link: usize) -> Source<'a> {
        let id = self.program.owner(link);
        let space = &self.program.spaces[id];
        let is_kept = self.kept.contains(&id);
        Source {
            rows: space.range(),
            matrix: match self.part {
                Part::Total => (!is_kept).then(|| self.jacobians.total(id)),
                Part::Shared => self.jacobians.shared(id),
            },
            is_optional: space.is_optional,
            is_entry: self.part == Part::Shared && is_kept,
        }
    }

    /// Visits what the links of one row add: a weight, columns and values. Without weights, it
    /// visits all that they may ever add.
    #[inline(always)]
    fn for_each(
        &mut self,
        links: &[u32],
        weights: &[f64],
        mut visit: impl FnMut(f64, &[u32], &[f64]),
    ) {
        for (number, link) in links.iter().enumerate() {
            if !self.source.rows.contains(&(*link as usize)) {
                self.source = self.source_of(*link as usize);
            }
            let source = &self.source;
            let weight = weights.get(number).copied().unwrap_or(1.0);
            if weight == 0.0 && source.is_optional {
                continue;
            }
            if let Some(matrix) = source.matrix {
                let (columns, values) = matrix.row(*link as usize - source.rows.start);
                visit(weight, columns, values);
            }
            if source.is_entry {
                visit(weight, std::slice::from_ref(link), &[1.0]);
            }
        }
    }
}

impl Jacobians {
    fn get(&self, space: usize) -> &Jacobian {
        self.spaces[space]
            .as_deref()
            .expect("the chain holds every space that is asked for")
    }

    pub(super) fn direct(&self, space: usize) -> &Arc<SparseMatrix> {
        &self.get(space).direct
    }

    pub(super) fn total(&self, space: usize) -> &SparseMatrix {
        let jacobian = self.get(space);
        jacobian
            .linked
            .as_ref()
            .map_or(&jacobian.direct, |linked| &linked.total)
    }

    /// A space's multiples of kept intermediates, whose columns count through computed values.
    pub(super) fn shared(&self, space: usize) -> Option<&SparseMatrix> {
        self.spaces[space]
            .as_ref()?
            .linked
            .as_ref()
            .map(|linked| &linked.shared)
    }

    /// The pattern of a part of one space.
    pub(super) fn multiply_out(
        &mut self,
        factors: &Multiplication<'_>,
        part: Part,
    ) -> Result<SparseMatrix, Error> {
        let &Multiplication {
            program,
            space,
            kept,
            direct,
            links,
        } = factors;
        let (limit, cause) = match space.recurrence {
            Some(_) => (
                MAX_RECURRENCE_ENTRIES,
                "a long recurrence that many variables feed",
            ),
            None => (MAX_PRODUCT_ENTRIES, "whose rows share a long sum"),
        };
        let name = || format!("the Jacobian of {}, {cause},", space.site);
        // A position that is left from earlier work points outside the row, or at another column.
        let mut additions: usize = 0;
        let mut positions = std::mem::take(&mut self.positions);
        let mut starts = memory::with_capacity(links.rows() + 1)?;
        starts.push(0);
        let mut indices: Vec<u32> = Vec::new();
        let mut stored = Ok(());
        let mut linked = Linker::new(self, program, kept, part);
        for row in 0..links.rows() {
            let mut include = |indices: &mut Vec<u32>, column: u32| {
                additions += 1;
                let position = &mut positions[column as usize];
                if *position < starts[row] || indices.get(*position as usize) != Some(&column) {
                    *position = indices.len() as u32;
                    stored = stored.and_then(|()| indices.try_push(column));
                }
            };
            if part == Part::Total {
                direct
                    .pattern()
                    .row(row)
                    .iter()
                    .for_each(|&column| include(&mut indices, column));
            }
            let (outer, own) = split_links(space, links.pattern().row(row));
            linked.for_each(outer, &[], |_, columns, _| {
                columns
                    .iter()
                    .for_each(|&column| include(&mut indices, column))
            });
            for earlier in own.iter().map(|&link| link as usize - space.place.offset) {
                for position in starts[earlier]..starts[earlier + 1] {
                    let column = indices[position as usize];
                    include(&mut indices, column);
                }
            }
            stored.map_err(|exhausted| exhausted.storing(name()))?;
            indices[starts[row] as usize..].sort_unstable();
            if indices.len() > limit {
                return Err(Error::too_large(name(), limit, "entries"));
            }
            starts.push(indices.len() as u32);
        }
        self.additions += additions;
        self.positions = positions;
        let columns = if part == Part::Total {
            direct.columns()
        } else {
            links.columns()
        };
        memory::zeros(Pattern::from_compressed(columns, starts, indices)?)
    }

    /// Fills the values of a part of one space.
    pub(super) fn multiply(
        &mut self,
        factors: &Multiplication<'_>,
        part: Part,
        matrix: &mut SparseMatrix,
    ) {
        let &Multiplication {
            program,
            space,
            kept,
            direct,
            links,
        } = factors;
        if matrix.values().is_empty() {
            return;
        }
        let mut positions = std::mem::take(&mut self.positions);
        let pattern = matrix.pattern().clone();
        let all_sums = matrix.values_mut();
        // The columns whose positions are known. Rows often have those of the row before.
        let mut placed: &[u32] = &[];
        let mut linked = Linker::new(self, program, kept, part);
        for row in (0..pattern.rows()).filter(|&row| !pattern.span(row).is_empty()) {
            let (earlier_sums, sums) = all_sums.split_at_mut(pattern.span(row).start);
            sums[..pattern.span(row).len()].fill(0.0);
            if pattern.row(row) != placed {
                placed = pattern.row(row);
                for (position, &column) in (0..).zip(placed) {
                    positions[column as usize] = position;
                }
            }
            let mut add = |weight: f64, columns: &[u32], values: &[f64]| {
                add_row(sums, &positions, weight, columns, values)
            };
            if part == Part::Total {
                add(1.0, direct.row(row).0, direct.row(row).1);
            }
            let (links, weights) = links.row(row);
            let (outer, own) = split_links(space, links);
            linked.for_each(outer, weights, &mut add);
            for (&link, &weight) in own.iter().zip(&weights[outer.len()..]) {
                let earlier = link as usize - space.place.offset;
                if !(weight == 0.0 && space.is_optional) {
                    add(
                        weight,
                        pattern.row(earlier),
                        &earlier_sums[pattern.span(earlier)],
                    );
                }
            }
        }
        self.positions = positions;
    }

    /// The spaces to which these links are better kept than multiplied out.
    pub(super) fn worth_keeping(
        &self,
        program: &Program,
        reader: &Space,
        links: &SparseMatrix,
    ) -> Vec<usize> {
        // For each linked space: the entries if multiplied out, and if kept.
        let mut costs: BTreeMap<usize, [usize; 2]> = BTreeMap::new();
        for row in 0..links.rows() {
            let same_space =
                |a: &u32, b: &u32| program.owner(*a as usize) == program.owner(*b as usize);
            for group in split_links(reader, links.pattern().row(row))
                .0
                .chunk_by(same_space)
            {
                let space = program.owner(group[0] as usize);
                let total = self.total(space);
                let offset = program.spaces[space].place.offset;
                let entries: usize = group
                    .iter()
                    .map(|&link| total.pattern().span(link as usize - offset).len())
                    .sum();
                let [multiplied, kept] = costs.entry(space).or_default();
                *multiplied += entries.min(total.columns());
                *kept += (1 + group.len()).pow(2);
            }
        }
        costs.retain(|&space, &mut [multiplied, kept]| {
            multiplied > KEEPING_GAIN * (kept + self.total(space).values().len())
        });
        costs.into_keys().collect()
    }
}
