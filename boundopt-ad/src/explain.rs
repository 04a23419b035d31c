//! Finding the term that makes a value or a slope NaN or infinite.

use std::fmt::Write as _;
use std::ops::Range;

use crate::program::Program;
use crate::structure::{Role, Site};
use crate::term::{ABSENT, Kernel, Outputs, Sources, Term};

/// The most entries that a message lists.
const MAX_LISTED: usize = 8;

/// One element of a term.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    /// The space that it adds to.
    pub space: usize,
    /// The term's place among that space's, unless it is linear.
    pub term: Option<usize>,
    /// The term's source.
    pub site: Site,
    /// Its place among the term's elements.
    pub element: usize,
}

/// How a message names the parts of a model.
pub trait Wording {
    /// One entry of a space.
    fn entry(&self, space: usize, index: usize) -> String;

    /// Says that an element has `fault`, which is such as "value NaN".
    fn fault(&self, origin: Origin, fault: &str) -> String;
}

impl Wording for Program {
    fn entry(&self, space: usize, index: usize) -> String {
        self.spaces[space].entry_name(index)
    }

    fn fault(&self, origin: Origin, fault: &str) -> String {
        let Origin { site, element, .. } = origin;
        format!("the term {site} has {fault} in element {element}")
    }
}

/// An element with an output that is not finite.
struct Culprit {
    origin: Origin,
    output: f64,
    /// The space and index of each slot.
    slots: Vec<(usize, usize)>,
}

/// Names the innermost term at fault. `needed` lists the computed spaces besides the objective.
pub(crate) fn non_finite(
    program: &Program,
    needed: &[usize],
    at: &Sources<'_>,
    wording: &dyn Wording,
) -> Option<String> {
    let roots = needed
        .iter()
        .copied()
        .filter(|&id| program.spaces[id].place.role == Role::Constraint);
    for root in [program.objective].into_iter().chain(roots) {
        let space = &program.spaces[root];
        if let Some(row) = at.computed[space.range()]
            .iter()
            .position(|value| !value.is_finite())
        {
            return Some(match innermost(program, root, row, at) {
                Some(culprit) => culprit.describe(program, "value", at, wording),
                None => format!(
                    "the terms of `{}` add up to {}",
                    wording.entry(root, row),
                    at.computed[space.place.offset + row]
                ),
            });
        }
    }
    let terms = [program.objective]
        .into_iter()
        .chain(needed.iter().rev().copied())
        .flat_map(|id| terms(program, id));
    let mut culprits = terms.filter_map(|(origin, term)| {
        let kernel = &term.formula.by_variables.gradient_and_value;
        scan(
            origin,
            term,
            kernel,
            &term
                .formula
                .by_variables
                .first
                .iter()
                .map(|&[slot, output]| (Some(slot), output))
                .collect::<Vec<_>>(),
            0..usize::MAX,
            at,
        )
    });
    culprits
        .next()
        .map(|culprit| culprit.describe(program, "slope", at, wording))
}

/// The terms of a space, each with its first element.
fn terms(program: &Program, space: usize) -> impl Iterator<Item = (Origin, &Term)> {
    let terms = program.spaces[space].terms.iter().enumerate();
    terms.map(move |(place, term)| {
        let origin = Origin {
            space,
            term: Some(place),
            site: term.formula.site,
            element: 0,
        };
        (origin, term)
    })
}

/// The element that spoils a row, followed into any inner sum that spoils that element.
fn innermost(program: &Program, id: usize, row: usize, at: &Sources<'_>) -> Option<Culprit> {
    let space = &program.spaces[id];
    // A recurrence is spoilt from some row on, and that row is where to look.
    let first_spoilt = || {
        at.computed[space.range()]
            .iter()
            .position(|value| !value.is_finite())
    };
    let row = space
        .recurrence
        .as_ref()
        .and_then(|_| first_spoilt())
        .unwrap_or(row);
    let parts = terms(program, id).flat_map(|(origin, term)| {
        (0..term.width().min(row + 1)).map(move |part| (origin, term, part))
    });
    let in_terms = parts.filter_map(|(origin, term, part)| {
        scan(
            origin,
            term,
            &term.formula.value,
            &[(None, part)],
            row - part..row - part + 1,
            at,
        )
    });
    let in_linear = space.linear.iter().filter_map(|linear| {
        let (columns, values) = linear.matrix.row(row);
        let products = columns
            .iter()
            .zip(values)
            .map(|(&column, value)| value * at.at(linear.array)[column as usize]);
        let (element, output) = products
            .enumerate()
            .find(|(_, product)| !product.is_finite())?;
        let index = columns[element] as usize - program.spaces[linear.source].place.offset;
        Some(Culprit {
            origin: Origin {
                space: id,
                term: None,
                site: linear.site,
                element,
            },
            output,
            slots: vec![(linear.source, index)],
        })
    });
    let culprit = in_terms.chain(in_linear).next()?;
    let is_spoilt = |&&(id, index): &&(usize, usize)| {
        program.spaces[id].is_computed() && !at.at(program.spaces[id].place)[index].is_finite()
    };
    let inner = culprit
        .slots
        .iter()
        .filter(is_spoilt)
        .find_map(|&(id, index)| innermost(program, id, index, at));
    inner.or(Some(culprit))
}

/// The first element in `rows` where one of `outputs` is not finite. An output that belongs to
/// a slot counts where that slot is present.
fn scan(
    origin: Origin,
    term: &Term,
    kernel: &Kernel,
    outputs: &[(Option<usize>, usize)],
    rows: Range<usize>,
    at: &Sources<'_>,
) -> Option<Culprit> {
    let mut scratch = vec![0.0; term.scratch(kernel)];
    let mut earlier: usize = 0;
    for (block, &length) in term.blocks.iter().enumerate() {
        let results: Outputs<'_> = term.evaluate(kernel, block, at, &mut scratch);
        for element in
            (0..length).filter(|&element| rows.contains(&(term.rows.get(block, element) as usize)))
        {
            let index = |slot: usize| {
                Some(term.slots[slot].indices.get(block, element)).filter(|&index| index != ABSENT)
            };
            let counted = outputs
                .iter()
                .filter(|(slot, _)| slot.is_none_or(|slot| index(slot).is_some()));
            if let Some(output) = counted
                .map(|&(_, column)| results.column(column)[element])
                .find(|output| !output.is_finite())
            {
                let slots = (0..term.slots.len())
                    .filter_map(|slot| Some((term.slots[slot].space, index(slot)? as usize)));
                return Some(Culprit {
                    origin: Origin {
                        element: earlier + element,
                        ..origin
                    },
                    output,
                    slots: slots.collect(),
                });
            }
        }
        earlier += length;
    }
    None
}

impl Culprit {
    fn describe(
        &self,
        program: &Program,
        what: &str,
        at: &Sources<'_>,
        wording: &dyn Wording,
    ) -> String {
        let mut text = wording.fault(self.origin, &format!("{what} {}", self.output));
        for (count, &(id, index)) in self.slots.iter().take(MAX_LISTED).enumerate() {
            let space = &program.spaces[id];
            let joint = if count == 0 { ", where " } else { ", " };
            let _ = write!(
                text,
                "{joint}{} = {}",
                wording.entry(id, index),
                at.at(space.place)[index]
            );
        }
        if self.slots.len() > MAX_LISTED {
            text.push_str(", …");
        }
        text
    }
}
