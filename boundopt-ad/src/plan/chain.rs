//! The chain rule through intermediates: each computed space's Jacobian, as a sparse matrix.
//!
//! A space has *direct* derivatives with respect to the variables, and *links*: derivatives with
//! respect to the intermediates that it reads. Its total is `direct + links · (their totals)`.
//! Where many rows read one long intermediate, such as a mean, that product would be dense. For
//! the Hessian such links are *kept*: the total leaves them out, and `shared` says how much of
//! each kept intermediate's total is to be added to each row.

use std::sync::Arc;

use boundopt_core::Error;
use boundopt_core::sparse::SparseMatrix;
use boundopt_core::sparse::memory::{self, Grow};

use super::assemble::{Assembly, Entries};
use super::jacobians::{Jacobian, Jacobians, Linked, Multiplication, Part};
use crate::program::{Program, Space};
use crate::structure::View;
use crate::term::{Destination, Pass, Room, Scratch, Sink, Sinks, Sources, clear};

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
    /// What linear terms add to the direct derivatives and to the links: empty if that is nothing.
    fixed: [Vec<f64>; 2],
    /// The spaces to which this one's links are kept.
    kept: Vec<usize>,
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
            additions: 0,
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
        let copy = |part: &SparseMatrix| match part.values() {
            values if values.iter().all(|&value| value == 0.0) => Ok(Vec::new()),
            values => memory::collected(values.iter().copied()),
        };
        let fixed = [copy(&direct)?, copy(&links)?];
        let kept = if may_keep {
            self.initial.worth_keeping(program, space, &links)
        } else {
            Vec::new()
        };
        let mut linked: Option<Linked> = None;
        let is_linked = !links.values().is_empty();
        if is_linked {
            self.initial
                .positions
                .grow_to(size.max(program.computed()), 0)?;
            let factors = Multiplication {
                program,
                space,
                kept: &kept,
                direct: &direct,
                links: &links,
            };
            let total = self.initial.multiply_out(&factors, Part::Total)?;
            let shared = self.initial.multiply_out(&factors, Part::Shared)?;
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
            && !(is_linked && space.sources().any(|source| self.changes(source)));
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
                    rows: (&term.rows, output % term.width()),
                    columns: (&slot.targets, offset),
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
                &[term.formula.derivatives(self.view).gradient_kernel()],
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

    /// The most numbers that [`jacobians`](Self::jacobians) allocates.
    pub(super) fn numbers(&self) -> usize {
        let changing = self
            .stages
            .iter()
            .filter_map(|stage| self.initial.spaces[stage.space].as_deref());
        self.initial.positions.len() + changing.map(Jacobian::numbers).sum::<usize>()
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
        for (values, fixed) in [direct.values_mut(), links].into_iter().zip(&self.fixed) {
            if fixed.is_empty() {
                clear(values);
            } else {
                values.copy_from_slice(fixed);
            }
        }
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
            let space = &program.spaces[self.space];
            let factors = Multiplication {
                program,
                space,
                kept: &self.kept,
                direct,
                links,
            };
            jacobians.multiply(&factors, Part::Total, total);
            jacobians.multiply(&factors, Part::Shared, shared);
        }
        jacobians.spaces[self.space] = Some(handle);
    }
}
