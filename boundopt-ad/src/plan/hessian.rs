//! The Hessian as `S + Jᵀ W J`.
//!
//! Second derivatives by two variables go to `S`, and by two intermediates to `W`, whose rows of
//! `J` are those intermediates' gradients. Mixed ones form further rows `B` of `J`, each tied to
//! its intermediate's row by a 1 in `W`, which adds `Bᵀ J + Jᵀ B`.

use std::sync::Arc;

use boundopt_core::sparse::{Pattern, SparseMatrix};
use boundopt_core::{Error, Hessian};

use super::assemble::{Assembly, Entries, stack};
use super::chain::{Chain, Jacobians};
use super::sandwich::Sandwich;
use crate::program::{Program, Space};
use crate::structure::{Derivatives, View};
use crate::term::{Outlet, Pass, Room, Scratch, Slot, Sources, Term, Weights, clear};

/// How to fill the Hessian of a weighted sum of the objective and the constraints.
#[derive(Debug)]
pub(crate) struct HessianPlan {
    view: View,
    /// `S`, with what the objective's quadratic terms add to it, filled once.
    pub(crate) fixed: SparseMatrix,
    has_fixed_terms: bool,
    /// The other terms: the space, the term's place in it, and its pass.
    passes: Vec<(usize, usize, Pass)>,
    pub(crate) low_rank: Option<LowRankPlan>,
}

#[derive(Debug)]
pub(crate) struct LowRankPlan {
    chain: Chain,
    /// The intermediates that have rows in `J`, in order. The rows `B` come after them.
    spaces: Vec<usize>,
    pub(crate) rows: Arc<Pattern>,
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

/// A term with second derivatives: its space, its place there, and itself.
type Curved<'a> = (usize, usize, &'a Term);

/// The two slots and the kernel's output of each second derivative, intermediates first.
fn pairs<'a>(
    program: &'a Program,
    term: &'a Term,
    view: View,
) -> impl Iterator<Item = (&'a Slot, &'a Slot, usize)> {
    term.formula
        .derivatives(view)
        .second
        .iter()
        .map(move |&[a, b, output]| {
            let (a, b): (&Slot, &Slot) = (&term.slots[a], &term.slots[b]);
            if program.spaces[b.space].is_computed() {
                (b, a, output)
            } else {
                (a, b, output)
            }
        })
}

/// Gives each of `spaces` consecutive rows: where each starts, and how many there are.
fn lay_out(program: &Program, spaces: &[usize]) -> (Vec<Option<usize>>, usize) {
    let mut starts: Vec<Option<usize>> = vec![None; program.spaces.len()];
    let mut rows: usize = 0;
    for &id in program.order.iter().filter(|id| spaces.contains(id)) {
        starts[id] = Some(rows);
        rows += program.spaces[id].length;
    }
    (starts, rows)
}

impl HessianPlan {
    pub(super) fn new(
        program: &Program,
        view: View,
        needed: &[usize],
        at: &Sources<'_>,
    ) -> Result<Self, Error> {
        let terms = needed.iter().flat_map(|&id| {
            program.spaces[id]
                .terms
                .iter()
                .enumerate()
                .map(move |(place, term)| (id, place, term))
        });
        let terms: Vec<Curved<'_>> = terms
            .filter(|(_, _, term)| !term.formula.derivatives(view).second.is_empty())
            .collect();

        let mut sparse: Assembly<'_> = Assembly::symmetric(program.size(view));
        let mut is_sparse: Vec<bool> = vec![true; terms.len()];
        for (pass, &(_, _, term)) in terms.iter().enumerate() {
            for (a, b, output) in pairs(program, term, view) {
                match (program.column(a.place), program.column(b.place)) {
                    (Some(row), Some(column)) => sparse.entries.push(Entries {
                        blocks: &term.blocks,
                        rows: (&a.indices, row),
                        columns: (&b.indices, column),
                        pass,
                        output,
                    }),
                    _ => is_sparse[pass] = false,
                }
            }
        }
        let mut outlets: Vec<Vec<Outlet>> = terms.iter().map(|_| Vec::new()).collect();
        let fixed: SparseMatrix = sparse.finish(0, &mut outlets)?;
        let low_rank: Option<LowRankPlan> = is_sparse
            .contains(&false)
            .then(|| LowRankPlan::new(program, view, &terms, &mut outlets, at))
            .transpose()?;

        let mut plan: Self = Self {
            view,
            fixed,
            has_fixed_terms: false,
            passes: Vec::new(),
            low_rank,
        };
        for (((space, place, term), outlets), is_sparse) in
            terms.into_iter().zip(outlets).zip(is_sparse)
        {
            let derivatives: &Derivatives = term.formula.derivatives(view);
            let pass: Pass = Pass::new(term, &derivatives.hessian, outlets);
            if space == program.objective && is_sparse && derivatives.second_is_fixed {
                plan.has_fixed_terms = true;
                let sinks: [&mut [f64]; 3] = [plan.fixed.values_mut(), &mut [], &mut []];
                pass.run(
                    term,
                    &derivatives.hessian,
                    at,
                    None,
                    sinks,
                    &mut Scratch::new(pass.room()),
                );
            } else {
                plan.passes.push((space, place, pass));
            }
        }
        Ok(plan)
    }

    pub(super) fn room(&self) -> Room {
        let chain: Room = self
            .low_rank
            .as_ref()
            .map_or_else(Room::default, |plan| plan.chain.room());
        self.passes
            .iter()
            .map(|(_, _, pass)| pass.room())
            .fold(chain, Room::and)
    }

    /// Whether [`template`](Self::template) is the whole Hessian.
    pub(crate) fn is_fixed(&self) -> bool {
        self.passes.is_empty()
    }

    /// The Hessian's structure, with the values that cannot change, the objective's times `sign`.
    pub(crate) fn template(&self, sign: f64) -> Result<Hessian, Error> {
        let mut sparse: SparseMatrix = self.fixed.clone();
        if sign != 1.0 {
            sparse
                .values_mut()
                .iter_mut()
                .for_each(|value| *value *= sign);
        }
        let hessian: Hessian = Hessian::new(sparse)?;
        let Some(plan) = &self.low_rank else {
            return Ok(hessian);
        };
        let mut values: Vec<f64> = Vec::with_capacity(plan.rows.entries());
        plan.spaces
            .iter()
            .for_each(|&id| values.extend_from_slice(plan.chain.initial.total(id).values()));
        values.resize(plan.rows.entries(), 0.0);
        let weights: &Arc<Pattern> = plan
            .sandwich
            .as_ref()
            .map_or(plan.weights.pattern(), |sandwich| &sandwich.pattern);
        hessian.with_low_rank(
            SparseMatrix::new(plan.rows.clone(), values)?,
            SparseMatrix::zeros(weights.clone()),
        )
    }

    /// Fills a [`template`](Self::template). `adjoints` holds the weight of each computed value.
    pub(crate) fn fill(
        &self,
        program: &Program,
        at: &Sources<'_>,
        adjoints: &[f64],
        (low_rank, scratch): (Option<&mut LowRankValues>, &mut Scratch),
        hessian: &mut Hessian,
    ) {
        let objective_weight: f64 = adjoints[program.spaces[program.objective].place.offset];
        let (sparse, rows, weights): (&mut [f64], &mut [f64], &mut [f64]) = hessian.values_mut();
        if self.has_fixed_terms {
            sparse
                .iter_mut()
                .zip(self.fixed.values())
                .for_each(|(value, fixed)| *value = objective_weight * fixed);
        } else {
            clear(sparse);
        }
        let mut add_terms = |mixed: &mut [f64], weights: &mut [f64], scratch: &mut Scratch| {
            for (id, place, pass) in &self.passes {
                let space: &Space = &program.spaces[*id];
                let term: &Term = &space.terms[*place];
                let sinks: [&mut [f64]; 3] = [sparse, mixed, weights];
                pass.run(
                    term,
                    &term.formula.derivatives(self.view).hessian,
                    at,
                    Some(Weights {
                        rows: &adjoints[space.range()],
                        zero_wins: true,
                    }),
                    sinks,
                    scratch,
                );
            }
        };
        let (Some(plan), Some(values)) = (&self.low_rank, low_rank) else {
            return add_terms(&mut [], &mut [], scratch);
        };

        plan.chain
            .update(program, at, &mut values.jacobians, scratch);
        let mixed: &mut [f64] = plan.copy_rows(program, &values.jacobians, adjoints, rows);
        mixed.fill(0.0);
        let plain_weights: &mut [f64] = if plan.sandwich.is_some() {
            &mut values.weights
        } else {
            weights
        };
        plain_weights.copy_from_slice(plan.weights.values());
        add_terms(mixed, plain_weights, scratch);
        if let Some(sandwich) = &plan.sandwich {
            let shared = plan
                .spaces
                .iter()
                .filter_map(|&id| values.jacobians.shared(id));
            sandwich.apply(&values.weights, shared, &mut values.coefficients, weights);
        }
    }
}

impl LowRankPlan {
    fn new(
        program: &Program,
        view: View,
        terms: &[Curved<'_>],
        outlets: &mut [Vec<Outlet>],
        at: &Sources<'_>,
    ) -> Result<Self, Error> {
        let (mut own, mut with_mixed): (Vec<usize>, Vec<usize>) = Default::default();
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
        let chain: Chain = Chain::new(program, view, &own, true, at)?;
        own.extend(&chain.kept);
        let ((own, own_rows), (mixed, mixed_rows)) =
            (lay_out(program, &own), lay_out(program, &with_mixed));
        let layout: Layout = Layout {
            own,
            own_rows,
            mixed,
            mixed_rows,
        };
        let (mixed, weights): (SparseMatrix, SparseMatrix) =
            layout.assemble(program, view, terms, outlets)?;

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
        let sandwich: Option<Sandwich> = (!chain.kept.is_empty())
            .then(|| Sandwich::new(weights.pattern(), &layout.shared(program, &chain, &spaces)))
            .transpose()?;
        Ok(Self {
            chain,
            spaces,
            rows,
            weights,
            sandwich,
        })
    }

    pub(crate) fn values(&self) -> LowRankValues {
        let (weights, coefficients): (usize, usize) =
            self.sandwich.as_ref().map_or((0, 0), |sandwich| {
                (self.weights.values().len(), sandwich.coefficients + 1)
            });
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
            let total: &SparseMatrix = jacobians.total(id);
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
        outlets: &mut [Vec<Outlet>],
    ) -> Result<(SparseMatrix, SparseMatrix), Error> {
        let size: usize = self.own_rows + self.mixed_rows;
        let mut ties: Vec<(usize, usize, f64)> = Vec::new();
        for (id, space) in program.spaces.iter().enumerate() {
            if let (Some(own), Some(mixed)) = (self.own[id], self.mixed[id]) {
                ties.extend(
                    (0..space.length).map(|row| (own + row, self.own_rows + mixed + row, 1.0)),
                );
            }
        }
        let ties: SparseMatrix = SparseMatrix::from_triplets(size, size, &ties)?;
        let mut mixed: Assembly<'_> = Assembly::new(self.mixed_rows, program.size(view));
        let mut weights: Assembly<'_> = Assembly::symmetric(size);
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
                        rows: (&a.indices, row),
                        columns: (&b.indices, column),
                        pass,
                        output,
                    });
                }
            }
        }
        Ok((mixed.finish(1, outlets)?, weights.finish(2, outlets)?))
    }

    /// For each intermediate's row of `J`, the rows of the kept intermediates that it shares.
    fn shared(&self, program: &Program, chain: &Chain, spaces: &[usize]) -> Vec<Vec<u32>> {
        let row_of = |&index: &u32| {
            let id: usize = program.owner(index as usize);
            (self.own[id].unwrap_or_default() + index as usize - program.spaces[id].place.offset)
                as u32
        };
        let mut rows: Vec<Vec<u32>> = Vec::with_capacity(self.own_rows);
        for &id in spaces {
            for row in 0..program.spaces[id].length {
                rows.push(chain.initial.shared(id).map_or_else(Vec::new, |shared| {
                    shared.pattern().row(row).iter().map(row_of).collect()
                }));
            }
        }
        rows
    }
}
