//! The chain rule through intermediates: each computed space's Jacobian, as a sparse matrix.
//!
//! A space has *direct* derivatives with respect to the variables, and *links*: derivatives with
//! respect to the intermediates that it reads. Its total is `direct + links · (their totals)`.
//! Where many rows read one long intermediate, such as a mean, that product would be dense. For
//! the Hessian such links are *kept*: the total leaves them out, and `shared` says how much of
//! each kept intermediate's total is to be added to each row.

use std::collections::BTreeMap;
use std::sync::Arc;

use boundopt_core::Error;
use boundopt_core::sparse::{Pattern, SparseMatrix};

use super::assemble::{Assembly, Entries};
use crate::program::{Program, Space};
use crate::structure::View;
use crate::term::{Destination, Pass, Room, Scratch, Sink, Sinks, Sources};

/// Links are kept if multiplying them out takes this many times as much memory.
const KEEPING_GAIN: usize = 4;

/// The most entries that multiplying out may give: 3 GB with their indices.
const MAX_PRODUCT_ENTRIES: usize = 1 << 28;

/// How to compute the Jacobians of some spaces, and of those that they read.
#[derive(Debug)]
pub(crate) struct Chain {
    view: View,
    /// The stages whose values change, in order.
    stages: Vec<Stage>,
    /// For each space, whether it has such a stage.
    is_changing: Vec<bool>,
    /// The entries that multiplying out has given so far.
    multiplied: usize,
    /// The values at the start, which for the other stages are final.
    pub(super) initial: Jacobians,
    /// The intermediates to which links are kept.
    pub(super) kept: Vec<usize>,
}

#[derive(Debug)]
struct Stage {
    space: usize,
    /// One pass a term.
    passes: Vec<Pass>,
    /// What linear terms add to the direct derivatives and to the links.
    fixed: [Vec<f64>; 2],
    /// The spaces to which this one's links are kept.
    kept: Vec<usize>,
}

/// The Jacobians of the spaces of a [`Chain`]. Clones share those that never change.
#[derive(Clone, Debug)]
pub(crate) struct Jacobians {
    spaces: Vec<Option<Arc<Jacobian>>>,
    /// For each column, its position in the row that is being summed.
    positions: Vec<u32>,
}

#[derive(Clone, Debug)]
struct Jacobian {
    direct: Arc<SparseMatrix>,
    linked: Option<Linked>,
}

#[derive(Clone, Debug)]
struct Linked {
    links: SparseMatrix,
    total: SparseMatrix,
    shared: SparseMatrix,
}

/// The two matrices that links are multiplied into.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Total,
    Shared,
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

    /// Visits what the links of one row add to a part: a weight, columns and values. Without
    /// weights, it visits all that they may ever add.
    fn for_each_linked(
        &self,
        program: &Program,
        kept: &[usize],
        part: Part,
        links: &[u32],
        weights: &[f64],
        mut visit: impl FnMut(f64, &[u32], &[f64]),
    ) {
        for (place, link) in links.iter().enumerate() {
            let weight = weights.get(place).copied().unwrap_or(1.0);
            let space = program.owner(*link as usize);
            let matrix = match part {
                Part::Total => (!kept.contains(&space)).then(|| self.total(space)),
                Part::Shared => self.shared(space),
            };
            if weight == 0.0 && program.spaces[space].is_optional {
                continue;
            }
            if let Some(matrix) = matrix {
                let (columns, values) =
                    matrix.row(*link as usize - program.spaces[space].place.offset);
                visit(weight, columns, values);
            }
            if part == Part::Shared && kept.contains(&space) {
                visit(weight, std::slice::from_ref(link), &[1.0]);
            }
        }
    }

    /// The pattern of a part of one space.
    fn multiply_out(
        &mut self,
        program: &Program,
        space: &Space,
        kept: &[usize],
        part: Part,
        direct: &SparseMatrix,
        links: &SparseMatrix,
    ) -> Result<SparseMatrix, Error> {
        // A position that is left from earlier work points outside the row, or at another column.
        let mut positions = std::mem::take(&mut self.positions);
        let mut starts = vec![0];
        let mut indices: Vec<u32> = Vec::new();
        for row in 0..links.rows() {
            let mut include = |_: f64, columns: &[u32], _: &[f64]| {
                for &column in columns {
                    let position = &mut positions[column as usize];
                    if *position < starts[row] || indices.get(*position as usize) != Some(&column) {
                        *position = indices.len() as u32;
                        indices.push(column);
                    }
                }
            };
            if part == Part::Total {
                include(1.0, direct.pattern().row(row), &[]);
            }
            self.for_each_linked(program, kept, part, links.pattern().row(row), &[], include);
            indices[starts[row] as usize..].sort_unstable();
            if indices.len() > MAX_PRODUCT_ENTRIES {
                let name = format!(
                    "the Jacobian of {}, whose rows share a long sum,",
                    space.site
                );
                return Err(Error::too_large(name, MAX_PRODUCT_ENTRIES, "entries"));
            }
            starts.push(indices.len() as u32);
        }
        self.positions = positions;
        let columns = if part == Part::Total {
            direct.columns()
        } else {
            links.columns()
        };
        Ok(SparseMatrix::zeros(Pattern::from_compressed(
            columns, starts, indices,
        )?))
    }

    /// The spaces to which these links are better kept than multiplied out.
    fn worth_keeping(&self, program: &Program, links: &SparseMatrix) -> Vec<usize> {
        // For each linked space: the entries if multiplied out, and if kept.
        let mut costs: BTreeMap<usize, [usize; 2]> = BTreeMap::new();
        for row in 0..links.rows() {
            let same_space =
                |a: &u32, b: &u32| program.owner(*a as usize) == program.owner(*b as usize);
            for group in links.pattern().row(row).chunk_by(same_space) {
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

impl Chain {
    /// The chain for `roots`. With `may_keep` false, every total is complete.
    pub(super) fn new(
        program: &Program,
        view: View,
        roots: &[usize],
        may_keep: bool,
        at: &Sources<'_>,
    ) -> Result<Self, Error> {
        let initial = Jacobians {
            spaces: vec![None; program.spaces.len()],
            positions: Vec::new(),
        };
        let mut chain = Self {
            view,
            stages: Vec::new(),
            is_changing: vec![false; program.spaces.len()],
            multiplied: 0,
            initial,
            kept: Vec::new(),
        };
        for id in program.needed_by(roots) {
            chain.add_stage(program, id, may_keep, at)?;
        }
        Ok(chain)
    }

    fn add_stage(
        &mut self,
        program: &Program,
        id: usize,
        may_keep: bool,
        at: &Sources<'_>,
    ) -> Result<(), Error> {
        let space = &program.spaces[id];
        let size = program.size(self.view);
        if let ([], [linear]) = (&space.terms[..], &space.linear[..])
            && !program.spaces[linear.source].is_computed()
            && linear.matrix.columns() == size
        {
            self.initial.spaces[id] = Some(Arc::new(Jacobian {
                direct: linear.matrix.clone(),
                linked: None,
            }));
            return Ok(());
        }

        let (direct, links, passes) = self.assemble(program, space)?;
        let fixed = [&direct, &links].map(|part| part.values().to_vec());
        let kept = if may_keep {
            self.initial.worth_keeping(program, &links)
        } else {
            Vec::new()
        };
        let mut linked: Option<Linked> = None;
        if !links.values().is_empty() {
            self.initial
                .positions
                .resize(size.max(program.computed()), 0);
            let total =
                self.initial
                    .multiply_out(program, space, &kept, Part::Total, &direct, &links)?;
            let shared =
                self.initial
                    .multiply_out(program, space, &kept, Part::Shared, &direct, &links)?;
            self.multiplied += total.values().len() + shared.values().len();
            if self.multiplied > program.chain_limit {
                let name =
                    "the chain rule through nested subexpressions, which many variables feed,";
                return Err(Error::too_large(
                    name.to_owned(),
                    program.chain_limit,
                    "entries",
                ));
            }
            linked = Some(Linked {
                links,
                total,
                shared,
            });
        }
        self.initial.spaces[id] = Some(Arc::new(Jacobian {
            direct: Arc::new(direct),
            linked,
        }));
        self.kept.extend(&kept);

        let stage = Stage {
            space: id,
            passes,
            fixed,
            kept,
        };
        let is_fixed = space
            .terms
            .iter()
            .all(|term| term.formula.derivatives(self.view).first_is_fixed)
            && !space.sources().any(|source| self.changes(source));
        if is_fixed {
            stage.update(
                program,
                self.view,
                at,
                &mut self.initial,
                &mut Scratch::new(stage.room()),
            );
        } else {
            self.is_changing[id] = true;
            self.stages.push(stage);
        }
        Ok(())
    }

    /// The direct derivatives and the links of a space, and the passes that fill them.
    fn assemble(
        &self,
        program: &Program,
        space: &Space,
    ) -> Result<(SparseMatrix, SparseMatrix, Vec<Pass>), Error> {
        let mut direct = Assembly::new(space.length, program.size(self.view));
        let mut links = Assembly::new(space.length, program.computed());
        for linear in &space.linear {
            let part: &mut Assembly<'_> = if program.spaces[linear.source].is_computed() {
                &mut links
            } else {
                &mut direct
            };
            part.fixed.push(&linear.matrix);
        }
        for (pass, term) in space.terms.iter().enumerate() {
            for &[slot, output] in term.formula.derivatives(self.view).first {
                let slot = &term.slots[slot];
                let (part, offset): (&mut Assembly<'_>, usize) = match program.column(slot.place) {
                    Some(column) => (&mut direct, column),
                    None => (&mut links, slot.place.offset),
                };
                part.entries.push(Entries {
                    blocks: &term.blocks,
                    rows: (&term.rows, 0),
                    columns: (&slot.indices, offset),
                    pass,
                    output,
                });
            }
        }
        let mut destinations: Vec<Vec<Destination>> =
            space.terms.iter().map(|_| Vec::new()).collect();
        let direct = direct.finish(Sink::Variables, &mut destinations)?;
        let links: SparseMatrix = links.finish(Sink::Intermediates, &mut destinations)?;
        let passes = space.terms.iter().zip(destinations);
        let passes = passes.map(|(term, destinations)| {
            Pass::new(
                term,
                &term.formula.derivatives(self.view).gradient_and_value,
                destinations,
            )
        });
        Ok((direct, links, passes.collect()))
    }

    /// Whether a space's Jacobian depends on the point or the parameters.
    pub(super) fn changes(&self, space: usize) -> bool {
        self.is_changing[space]
    }

    pub(super) fn room(&self) -> Room {
        self.stages
            .iter()
            .map(Stage::room)
            .fold(Room::default(), Room::and)
    }

    /// Jacobians that [`update`](Self::update) can change without allocating.
    pub(crate) fn jacobians(&self) -> Jacobians {
        let mut jacobians = self.initial.clone();
        for stage in &self.stages {
            if let Some(jacobian) = &mut jacobians.spaces[stage.space] {
                Arc::make_mut(&mut Arc::make_mut(jacobian).direct);
            }
        }
        jacobians
    }

    pub(super) fn update(
        &self,
        program: &Program,
        at: &Sources<'_>,
        jacobians: &mut Jacobians,
        scratch: &mut Scratch,
    ) {
        for stage in &self.stages {
            stage.update(program, self.view, at, jacobians, scratch);
        }
    }
}

impl Stage {
    fn room(&self) -> Room {
        self.passes
            .iter()
            .map(Pass::room)
            .fold(Room::default(), Room::and)
    }

    fn update(
        &self,
        program: &Program,
        view: View,
        at: &Sources<'_>,
        jacobians: &mut Jacobians,
        scratch: &mut Scratch,
    ) {
        let Some(mut handle) = jacobians.spaces[self.space].take() else {
            return;
        };
        let Jacobian { direct, linked }: &mut Jacobian = Arc::make_mut(&mut handle);
        let direct = Arc::make_mut(direct);
        let links: &mut [f64] = linked
            .as_mut()
            .map_or(&mut [], |linked| linked.links.values_mut());
        direct.values_mut().copy_from_slice(&self.fixed[0]);
        links.copy_from_slice(&self.fixed[1]);
        for (term, pass) in program.spaces[self.space].terms.iter().zip(&self.passes) {
            let derivatives = term.formula.derivatives(view);
            pass.run(
                term,
                derivatives.gradient_kernel(),
                at,
                None,
                Sinks {
                    variables: direct.values_mut(),
                    intermediates: links,
                    ..Sinks::default()
                },
                scratch,
            );
        }

        if let Some(Linked {
            links,
            total,
            shared,
        }) = linked
        {
            let mut positions = std::mem::take(&mut jacobians.positions);
            for (part, matrix) in [(Part::Total, total), (Part::Shared, shared)] {
                let pattern: Arc<Pattern> = matrix.pattern().clone();
                let sums = matrix.values_mut();
                sums.fill(0.0);
                for row in (0..pattern.rows()).filter(|&row| !pattern.span(row).is_empty()) {
                    for (position, &column) in pattern.span(row).zip(pattern.row(row)) {
                        positions[column as usize] = position as u32;
                    }
                    let mut add = |weight: f64, columns: &[u32], values: &[f64]| {
                        for (&column, value) in columns.iter().zip(values) {
                            sums[positions[column as usize] as usize] += weight * value;
                        }
                    };
                    if part == Part::Total {
                        add(1.0, direct.row(row).0, direct.row(row).1);
                    }
                    let (links, weights) = links.row(row);
                    jacobians.for_each_linked(program, &self.kept, part, links, weights, add);
                }
            }
            jacobians.positions = positions;
        }
        jacobians.spaces[self.space] = Some(handle);
    }
}
