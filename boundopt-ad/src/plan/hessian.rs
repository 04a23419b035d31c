//! The Hessian as `S + Jᵀ W J`. Second derivatives by two variables go to `S`.

use boundopt_core::sparse::SparseMatrix;
use boundopt_core::{Error, Hessian, vector};

use super::assemble::{Assembly, Entries};
use super::low_rank::{LowRankPlan, LowRankValues};
use crate::program::Program;
use crate::structure::View;
use crate::term::{
    Destination, Pass, Room, Scratch, Sink, Sinks, Slot, Sources, Term, Weights, clear,
};

/// How to fill the Hessian of a weighted sum of the objective and the constraints.
#[derive(Debug)]
pub(crate) struct HessianPlan {
    view: View,
    /// The structure, with what the objective's quadratic terms add to `S`, and the rows of `J`
    /// that never change.
    pub(crate) fixed: Hessian,
    has_fixed_terms: bool,
    /// The other terms: the space, the term's place in it, and its pass.
    passes: Vec<(usize, usize, Pass)>,
    pub(crate) low_rank: Option<LowRankPlan>,
    /// For each space, whether the objective reaches it other than through a square.
    is_outer: Vec<bool>,
}

/// Which second derivatives are wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    Exact,
    GaussNewton,
}

/// What a Hessian is filled from.
pub(crate) struct Request<'a> {
    pub(crate) form: Form,
    /// The weight of each computed value.
    pub(crate) adjoints: &'a [f64],
}

/// For each space, whether the objective reaches it other than through a square.
fn outer_spaces(program: &Program) -> Vec<bool> {
    let mut is_outer = program.marks(&[program.objective]);
    for &id in program.order.iter().rev() {
        if !is_outer[id] {
            continue;
        }
        let space = &program.spaces[id];
        space
            .linear
            .iter()
            .for_each(|linear| is_outer[linear.source] = true);
        for term in &space.terms {
            let convex = term.formula.by_variables.convex.as_ref();
            for (place, slot) in term.slots.iter().enumerate() {
                is_outer[slot.space] |= convex.is_none_or(|convex| convex.outer.contains(&place));
            }
        }
    }
    is_outer
}

/// A term with second derivatives: its space, its place there, and itself.
pub(super) type Curved<'a> = (usize, usize, &'a Term);

/// The two slots and the kernel's output of each second derivative, intermediates first.
pub(super) fn pairs<'a>(
    program: &'a Program,
    term: &'a Term,
    view: View,
) -> impl Iterator<Item = (&'a Slot, &'a Slot, usize)> {
    term.formula
        .derivatives(view)
        .second
        .iter()
        .map(move |&[a, b, output]| {
            let a = &term.slots[a];
            let b = &term.slots[b];
            if program.spaces[b.space].is_computed() {
                (b, a, output)
            } else {
                (a, b, output)
            }
        })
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

        let mut sparse = Assembly::symmetric(program.size(view));
        let mut is_sparse = vec![true; terms.len()];
        for (pass, &(_, _, term)) in terms.iter().enumerate() {
            for (a, b, output) in pairs(program, term, view) {
                match (program.column(a.place), program.column(b.place)) {
                    (Some(row), Some(column)) => sparse.entries.push(Entries {
                        blocks: &term.blocks,
                        rows: (&a.targets, row),
                        columns: (&b.targets, column),
                        pass,
                        output,
                    }),
                    _ => is_sparse[pass] = false,
                }
            }
        }
        let mut destinations: Vec<Vec<Destination>> = terms.iter().map(|_| Vec::new()).collect();
        let mut fixed = sparse.finish(Sink::Variables, &mut destinations)?;
        let low_rank = is_sparse
            .contains(&false)
            .then(|| LowRankPlan::new(program, view, &terms, &mut destinations, at))
            .transpose()?;

        let mut passes = Vec::new();
        let mut has_fixed_terms = false;
        for (((space, place, term), destinations), is_sparse) in
            terms.into_iter().zip(destinations).zip(is_sparse)
        {
            let derivatives = term.formula.derivatives(view);
            let convex = derivatives
                .convex
                .as_ref()
                .map_or(&derivatives.hessian, |convex| &convex.kernel);
            let pass = Pass::new(term, &[&derivatives.hessian, convex], destinations);
            if space == program.objective && is_sparse && derivatives.second_is_fixed {
                has_fixed_terms = true;
                let sinks = Sinks {
                    variables: fixed.values_mut(),
                    ..Sinks::default()
                };
                pass.run(
                    term,
                    &derivatives.hessian,
                    at,
                    None,
                    sinks,
                    &mut Scratch::new(pass.room()),
                );
            } else {
                passes.push((space, place, pass));
            }
        }
        let fixed = match &low_rank {
            Some(plan) => plan.attach(Hessian::new(fixed)?)?,
            None => Hessian::new(fixed)?,
        };
        Ok(Self {
            view,
            fixed,
            has_fixed_terms,
            passes,
            low_rank,
            is_outer: outer_spaces(program),
        })
    }

    pub(super) fn room(&self) -> Room {
        let chain = self
            .low_rank
            .as_ref()
            .map_or_else(Room::default, LowRankPlan::room);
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
    /// It has its own room for the others, so that filling them allocates nothing.
    pub(crate) fn template(&self, sign: f64, will_be_filled: bool) -> Hessian {
        let mut hessian = self.fixed.clone();
        if will_be_filled || sign != 1.0 {
            vector::scale(hessian.changing_values_mut(false).0, sign);
        }
        // A `J` that changes can be most of the model, and secant steps do without it. So its memory
        // stays untouched, but for a mark that has the first filling copy the constant rows.
        let Some(part) = self.fixed.low_rank().filter(|_| self.rows_change()) else {
            return hessian;
        };
        let mut rows = SparseMatrix::zeros(part.rows().pattern().clone());
        if let Some(mark) = rows.values_mut().first_mut() {
            *mark = f64::NAN;
        }
        (hessian.with_low_rank(rows, part.weights().clone())).unwrap_or_else(|_| self.fixed.clone())
    }

    fn rows_change(&self) -> bool {
        self.low_rank.as_ref().is_some_and(LowRankPlan::rows_change)
    }

    /// Fills a [`template`](Self::template).
    pub(crate) fn fill(
        &self,
        program: &Program,
        at: &Sources<'_>,
        Request { form, adjoints }: Request<'_>,
        low_rank: Option<&mut LowRankValues>,
        scratch: &mut Scratch,
        hessian: &mut Hessian,
    ) {
        let objective_weight = adjoints[program.spaces[program.objective].place.offset];
        let (sparse, rows, weights) = hessian.changing_values_mut(self.rows_change());
        if let Some(part) = self.fixed.low_rank()
            && rows.first().is_some_and(|mark| mark.is_nan())
        {
            rows.copy_from_slice(part.rows().values());
        }
        if self.has_fixed_terms {
            sparse
                .iter_mut()
                .zip(self.fixed.sparse().values())
                .for_each(|(value, fixed)| *value = objective_weight * fixed);
        } else {
            clear(sparse);
        }
        let mut add_terms = |mixed: &mut [f64], weights: &mut [f64], scratch: &mut Scratch| {
            for (id, place, pass) in &self.passes {
                let space = &program.spaces[*id];
                let term = &space.terms[*place];
                let derivatives = term.formula.derivatives(self.view);
                let kernel = match (form, &derivatives.convex) {
                    (Form::GaussNewton, _) if !self.is_outer[*id] => continue,
                    (Form::GaussNewton, Some(convex)) => &convex.kernel,
                    _ => &derivatives.hessian,
                };
                let rows = &adjoints[space.range()];
                let sinks = Sinks {
                    variables: sparse,
                    intermediates: weights,
                    mixed,
                    ..Sinks::default()
                };
                pass.run(
                    term,
                    kernel,
                    &Sources {
                        weights: rows,
                        ..*at
                    },
                    Some(Weights {
                        rows,
                        zero_wins: true,
                    }),
                    sinks,
                    scratch,
                );
            }
        };
        match (&self.low_rank, low_rank) {
            (Some(plan), Some(values)) => {
                let mixed = plan.fill_rows(program, at, adjoints, values, scratch, rows);
                plan.fill_weights(values, weights, |weights| {
                    add_terms(mixed, weights, scratch)
                });
            }
            _ => add_terms(&mut [], &mut [], scratch),
        }
    }
}
