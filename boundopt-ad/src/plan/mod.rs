//! The analysis that `new` does once: where every derivative of every element goes.

mod assemble;
mod chain;
mod cost;
mod hessian;
mod jacobians;
mod low_rank;
mod overwrite;
mod sandwich;

use std::sync::Arc;

use boundopt_core::Error;
use boundopt_core::sparse::memory;
use boundopt_core::sparse::{Pattern, SparseMatrix};

use chain::Chain;
pub(crate) use hessian::{Form, HessianPlan, Request};
pub(crate) use jacobians::Jacobians;
pub(crate) use low_rank::LowRankValues;

use crate::program::{Program, Space};
use crate::structure::View;
use crate::term::{Destination, Pass, Room, Scratch, Sink, Sources, Term};

/// How to compute a program's derivatives.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) view: View,
    /// The intermediates that the objective needs, in order.
    pub(crate) for_objective: Vec<usize>,
    /// The constraints, and the intermediates that they need, in order.
    pub(crate) for_constraints: Vec<usize>,
    /// Every space of those two lists, in order.
    pub(crate) for_both: Vec<usize>,
    /// For each space and term, the pass to the gradient, the adjoints, and the objective's value.
    pub(crate) gradients: Vec<Vec<Pass>>,
    /// For each space, whether those passes overwrite its adjoints.
    pub(crate) is_overwritten: Vec<bool>,
    pub(crate) hessian: HessianPlan,
    pub(crate) jacobian: Option<JacobianPlan>,
    pub(crate) room: Room,
}

/// How to fill the constraints' Jacobian.
#[derive(Debug)]
pub(crate) struct JacobianPlan {
    pub(crate) chain: Chain,
    pub(crate) spaces: Vec<usize>,
    /// The pattern, with the rows that cannot change.
    pub(crate) template: SparseMatrix,
}

impl Plan {
    pub(crate) fn new(program: &Program, view: View) -> Result<Self, Error> {
        let constraints = program.constraints();
        let needed = program.needed_by(&[&constraints[..], &[program.objective]].concat());
        // Derivatives that depend on data alone are filled now. They read no computed value.
        let computed = memory::filled(0.0, program.computed())?;
        let at = Sources {
            variables: &program.start,
            parameters: &program.parameters,
            computed: &computed,
            weights: &[],
            functions: &program.functions,
        };

        let hessian = HessianPlan::new(program, view, &needed, &at)?;
        let jacobian = (!program.limits.lower.is_empty())
            .then(|| JacobianPlan::new(program, view, constraints.clone(), &at))
            .transpose()?;
        let is_overwritten = overwrite::overwritten_spaces(program, view);
        let passes = |(id, space): (usize, &Space)| {
            space
                .terms
                .iter()
                .map(|term| gradient_pass(program, view, id, term, &is_overwritten))
                .collect()
        };
        let gradients: Vec<Vec<Pass>> = program.spaces.iter().enumerate().map(passes).collect();
        let rooms = gradients
            .iter()
            .flatten()
            .map(Pass::room)
            .chain(jacobian.iter().map(|plan| plan.chain.room()));
        let room = rooms.fold(program.room(view).and(hessian.room()), Room::and);

        let without_objective = |spaces: Vec<usize>| {
            spaces
                .into_iter()
                .filter(|&id| id != program.objective)
                .collect()
        };
        Ok(Self {
            view,
            for_objective: without_objective(program.needed_by(&[program.objective])),
            for_constraints: program.needed_by(&constraints),
            for_both: without_objective(needed),
            gradients,
            is_overwritten,
            hessian,
            jacobian,
            room,
        })
    }

    /// The most numbers that a problem allocates for its matrices and buffers.
    pub(crate) fn numbers(&self) -> usize {
        let low_rank = self
            .hessian
            .low_rank
            .as_ref()
            .map_or(0, |plan| plan.numbers());
        let jacobian = self.jacobian.as_ref().map_or(0, |plan| {
            plan.chain.numbers() + plan.template.values().len()
        });
        self.hessian.fixed.sparse().values().len() + low_rank + jacobian + self.room.numbers()
    }
}

fn gradient_pass(
    program: &Program,
    view: View,
    space: usize,
    term: &Term,
    is_overwritten: &[bool],
) -> Pass {
    let derivatives = term.formula.derivatives(view);
    let destination = |&[slot, column]: &[usize; 2]| {
        let slot = &term.slots[slot];
        let (sink, offset) = program
            .column(slot.place)
            .map_or((Sink::Intermediates, slot.place.offset), |offset| {
                (Sink::Variables, offset)
            });
        Destination {
            column,
            sink,
            offset,
            indices: slot.targets.clone(),
            overwrites: is_overwritten[slot.space],
        }
    };
    // A recurrence passes its own adjoints back.
    let outward = derivatives
        .first
        .iter()
        .filter(|&&[slot, _]| term.slots[slot].space != space);
    let mut destinations: Vec<Destination> = outward.map(destination).collect();
    if space == program.objective {
        destinations.push(Destination {
            column: derivatives.gradient_and_value.outputs - 1,
            sink: Sink::Values,
            offset: 0,
            indices: term.rows.clone(),
            overwrites: false,
        });
    }
    // The shorter kernel may be vectorised where the longer is not, and then needs more room.
    let kernels = [
        &derivatives.gradient_and_value,
        derivatives.gradient_kernel(),
    ];
    Pass::new(term, &kernels, destinations)
}

impl JacobianPlan {
    fn new(
        program: &Program,
        view: View,
        spaces: Vec<usize>,
        at: &Sources<'_>,
    ) -> Result<Self, Error> {
        let chain = Chain::new(program, view, &spaces, false, at)?;
        let totals = spaces.iter().map(|&id| chain.initial.total(id));
        let blocks: Vec<&Arc<Pattern>> = totals.clone().map(SparseMatrix::pattern).collect();
        let pattern = assemble::stack(program.size(view), &blocks)?;
        let mut values = memory::with_capacity(pattern.entries())?;
        totals.for_each(|total| values.extend_from_slice(total.values()));
        let template = SparseMatrix::new(pattern, values)?;
        Ok(Self {
            chain,
            spaces,
            template,
        })
    }

    /// Fills a copy of the template.
    pub(crate) fn fill(
        &self,
        program: &Program,
        at: &Sources<'_>,
        jacobians: &mut Jacobians,
        scratch: &mut Scratch,
        jacobian: &mut SparseMatrix,
    ) {
        self.chain.update(program, at, jacobians, scratch);
        let mut rest = jacobian.values_mut();
        for &id in &self.spaces {
            let block: &mut [f64];
            (block, rest) = rest.split_at_mut(jacobians.total(id).values().len());
            block.copy_from_slice(jacobians.total(id).values());
        }
    }
}
