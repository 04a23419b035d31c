//! The part `Jᵀ W J` of the Hessian.
//!
//! Second derivatives by two intermediates go to `W`, whose rows of `J` are those intermediates'
//! gradients. Those by an intermediate and a variable form further rows `B` of `J`, each tied to
//! its intermediate's row by a 1 in `W`, which adds `Bᵀ J + Jᵀ B`.

use std::sync::Arc;

use boundopt_core::sparse::memory::{self, Exhausted, Grow};
use boundopt_core::sparse::{Pattern, SparseMatrix};
use boundopt_core::{Error, Hessian};

use super::assemble::{Assembly, Entries, stack};
use super::chain::Chain;
use super::hessian::{Curved, pairs};
use super::jacobians::Jacobians;
use super::sandwich::{Sandwich, Shared};
use crate::program::Program;
use crate::structure::View;
use crate::term::{Destination, Room, Scratch, Sink, Sources};

#[derive(Debug)]
pub(crate) struct LowRankPlan {
    chain: Chain,
    /// The intermediates that have rows in `J`, in order. The rows `B` come after them.
    spaces: Vec<usize>,
    rows: Arc<Pattern>,
    has_mixed_rows: bool,
    /// `W`, with its ones.
    weights: SparseMatrix,
    sandwich: Option<Sandwich>,
}

/// Working memory for the low-rank part.
#[derive(Debug)]
pub(crate) struct LowRankValues {
    jacobians: Jacobians,
    /// `W` and the coefficients of its sandwich, if there is one.
    weights: Vec<f64>,
    coefficients: Vec<f64>,
}

/// Where each intermediate's rows start in `J`.
struct Layout {
    own: Vec<Option<usize>>,
    own_rows: usize,
    /// Counted from the first row of `B`.
    mixed: Vec<Option<usize>>,
    mixed_rows: usize,
}

/// Gives each of `spaces` consecutive rows: where each starts, and how many there are.
fn lay_out(program: &Program, spaces: &[usize]) -> (Vec<Option<usize>>, usize) {
    let mut starts: Vec<Option<usize>> = vec![None; program.spaces.len()];
    let mut rows: usize = 0;
    let has_rows = program.marks(spaces);
    for &id in program.order.iter().filter(|&&id| has_rows[id]) {
        starts[id] = Some(rows);
        rows += program.spaces[id].length;
    }
    (starts, rows)
}

impl LowRankPlan {
    pub(super) fn new(
        program: &Program,
        view: View,
        terms: &[Curved<'_>],
        destinations: &mut [Vec<Destination>],
        at: &Sources<'_>,
    ) -> Result<Self, Error> {
        let mut own = Vec::new();
        let mut with_mixed = Vec::new();
        for (a, b, _) in terms
            .iter()
            .flat_map(|&(_, _, term)| pairs(program, term, view))
        {
            match [a, b].map(|slot| program.spaces[slot.space].is_computed()) {
                [true, true] => own.extend([a.space, b.space]),
                [true, false] => with_mixed.push(a.space),
                _ => {}
            }
        }
        own.extend(&with_mixed);
        let chain = Chain::new(program, view, &own, true, at)?;
        own.extend(&chain.kept);
        let (own, own_rows) = lay_out(program, &own);
        let (mixed, mixed_rows) = lay_out(program, &with_mixed);
        let layout = Layout {
            own,
            own_rows,
            mixed,
            mixed_rows,
        };
        let (mixed, weights): (SparseMatrix, SparseMatrix) =
            layout.assemble(program, view, terms, destinations)?;

        let spaces: Vec<usize> = program
            .order
            .iter()
            .copied()
            .filter(|&id| layout.own[id].is_some())
            .collect();
        let mut blocks: Vec<&Arc<Pattern>> = spaces
            .iter()
            .map(|&id| chain.initial.total(id).pattern())
            .collect();
        blocks.push(mixed.pattern());
        let rows: Arc<Pattern> = stack(program.size(view), &blocks)?;
        let sandwich = (!chain.kept.is_empty())
            .then(|| Sandwich::new(weights.pattern(), &layout.shared(program, &chain, &spaces)?))
            .transpose()?;
        Ok(Self {
            chain,
            spaces,
            rows,
            has_mixed_rows: layout.mixed_rows > 0,
            weights,
            sandwich,
        })
    }

    pub(super) fn room(&self) -> Room {
        self.chain.room()
    }

    /// About how many entries filling `J` adds or copies.
    pub(super) fn chained_entries(&self) -> f64 {
        (self.rows.entries() + self.chain.initial.additions) as f64
    }

    pub(super) fn rows_change(&self) -> bool {
        self.has_mixed_rows || self.spaces.iter().any(|&id| self.chain.changes(id))
    }

    fn weights_pattern(&self) -> &Arc<Pattern> {
        self.sandwich
            .as_ref()
            .map_or(self.weights.pattern(), |sandwich| &sandwich.pattern)
    }

    /// Adds this part's structure to `hessian`, with the rows that never change.
    pub(super) fn attach(&self, hessian: Hessian) -> Result<Hessian, Error> {
        let direct: &Arc<SparseMatrix> = self.chain.initial.direct(self.spaces[0]);
        let rows = if Arc::ptr_eq(direct.pattern(), &self.rows) {
            direct.clone()
        } else {
            let mut values: Vec<f64> = memory::with_capacity(self.rows.entries())?;
            self.spaces
                .iter()
                .for_each(|&id| values.extend_from_slice(self.chain.initial.total(id).values()));
            values.resize(self.rows.entries(), 0.0);
            Arc::new(SparseMatrix::new(self.rows.clone(), values)?)
        };
        hessian.with_low_rank(rows, memory::zeros(self.weights_pattern().clone())?)
    }

    /// Fills the values of `J`, if they change, and returns the part of it that is `B`, cleared.
    pub(super) fn fill_rows<'a>(
        &self,
        program: &Program,
        at: &Sources<'_>,
        adjoints: &[f64],
        values: &mut LowRankValues,
        scratch: &mut Scratch,
        rows: &'a mut [f64],
    ) -> &'a mut [f64] {
        self.chain
            .update(program, at, &mut values.jacobians, scratch);
        let mixed = if self.rows_change() {
            self.copy_rows(program, &values.jacobians, adjoints, rows)
        } else {
            &mut []
        };
        mixed.fill(0.0);
        mixed
    }

    /// Fills the values of `W`, to which `add_terms` adds.
    pub(super) fn fill_weights(
        &self,
        values: &mut LowRankValues,
        weights: &mut [f64],
        add_terms: impl FnOnce(&mut [f64]),
    ) {
        let plain_weights: &mut [f64] = if self.sandwich.is_some() {
            &mut values.weights
        } else {
            weights
        };
        plain_weights.copy_from_slice(self.weights.values());
        add_terms(plain_weights);
        if let Some(sandwich) = &self.sandwich {
            let shared = self
                .spaces
                .iter()
                .filter_map(|&id| values.jacobians.shared(id));
            sandwich.apply(&values.weights, shared, &mut values.coefficients, weights);
        }
    }

    /// The numbers of weights and of coefficients that the sandwich works with.
    fn sandwich_sizes(&self) -> (usize, usize) {
        self.sandwich.as_ref().map_or((0, 0), |sandwich| {
            (self.weights.values().len(), sandwich.coefficients + 1)
        })
    }

    /// The most numbers that [`values`](Self::values) and a copy of `J` and `W` allocate.
    pub(super) fn numbers(&self) -> usize {
        let (weights, coefficients) = self.sandwich_sizes();
        let rows = if self.rows_change() {
            self.rows.entries()
        } else {
            0
        };
        self.chain.numbers() + weights + coefficients + rows + self.weights_pattern().entries()
    }

    pub(crate) fn values(&self) -> LowRankValues {
        let (weights, coefficients) = self.sandwich_sizes();
        LowRankValues {
            jacobians: self.chain.jacobians(),
            weights: vec![0.0; weights],
            coefficients: Vec::with_capacity(coefficients),
        }
    }

    /// Copies the gradients that change into `J`, and returns the part of it that is `B`.
    fn copy_rows<'a>(
        &self,
        program: &Program,
        jacobians: &Jacobians,
        adjoints: &[f64],
        mut rows: &'a mut [f64],
    ) -> &'a mut [f64] {
        for &id in &self.spaces {
            let total = jacobians.total(id);
            let block: &mut [f64];
            (block, rows) = rows.split_at_mut(total.values().len());
            if self.chain.changes(id) {
                block.copy_from_slice(total.values());
                // A sum in a branch not taken has no weight, and must leak no NaN.
                let idle = adjoints[program.spaces[id].range()]
                    .iter()
                    .enumerate()
                    .filter(|&(_, &adjoint)| adjoint == 0.0);
                for (row, _) in idle {
                    block[total.pattern().span(row)]
                        .iter_mut()
                        .filter(|value| !value.is_finite())
                        .for_each(|value| *value = 0.0);
                }
            }
        }
        rows
    }
}

impl Layout {
    /// `B` and `W`.
    fn assemble(
        &self,
        program: &Program,
        view: View,
        terms: &[Curved<'_>],
        destinations: &mut [Vec<Destination>],
    ) -> Result<(SparseMatrix, SparseMatrix), Error> {
        let size = self.own_rows + self.mixed_rows;
        let mut ties: Vec<(usize, usize, f64)> = Vec::new();
        for (id, space) in program.spaces.iter().enumerate() {
            if let (Some(own), Some(mixed)) = (self.own[id], self.mixed[id]) {
                ties.try_extend(
                    (0..space.length).map(|row| (own + row, self.own_rows + mixed + row, 1.0)),
                )?;
            }
        }
        let ties = SparseMatrix::from_triplets(size, size, &ties)?;
        let mut mixed = Assembly::new(self.mixed_rows, program.size(view));
        let mut weights = Assembly::symmetric(size);
        weights.fixed.push(&ties);
        for (pass, &(_, _, term)) in terms.iter().enumerate() {
            for (a, b, output) in pairs(program, term, view) {
                let (part, row, column): (&mut Assembly<'_>, Option<usize>, Option<usize>) =
                    match program.column(b.place) {
                        Some(column) => (&mut mixed, self.mixed[a.space], Some(column)),
                        None => (&mut weights, self.own[a.space], self.own[b.space]),
                    };
                if let (Some(row), Some(column)) = (row, column) {
                    part.entries.push(Entries {
                        blocks: &term.blocks,
                        rows: (&a.targets, row),
                        columns: (&b.targets, column),
                        pass,
                        output,
                    });
                }
            }
        }
        Ok((
            mixed.finish(Sink::Mixed, destinations)?,
            weights.finish(Sink::Intermediates, destinations)?,
        ))
    }

    /// For each intermediate's row of `J`, the rows of the kept intermediates that it shares.
    fn shared(
        &self,
        program: &Program,
        chain: &Chain,
        spaces: &[usize],
    ) -> Result<Shared, Exhausted> {
        let row_of = |&index: &u32| {
            let id = program.owner(index as usize);
            (self.own[id].unwrap_or_default() + index as usize - program.spaces[id].place.offset)
                as u32
        };
        let mut starts = memory::with_capacity(self.own_rows + 1)?;
        starts.push(0);
        let mut columns = Vec::new();
        for &id in spaces {
            for row in 0..program.spaces[id].length {
                if let Some(shared) = chain.initial.shared(id) {
                    columns.try_extend(shared.pattern().row(row).iter().map(row_of))?;
                }
                starts.push(columns.len() as u32);
            }
        }
        Ok(Shared { starts, columns })
    }
}
