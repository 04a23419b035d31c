//! A built model: its spaces, and the terms that compute them.

use std::ops::Range;
use std::sync::Arc;

use crate::dense::Dense;
use crate::function::Functions;
use crate::linear::Linear;
use crate::structure::{Role, Site, Structure, View};
use crate::term::{
    Destination, Pass, Place, Recurrence, Room, Scratch, Sink, Sinks, Sources, Term,
};

/// A named array of numbers: given, or computed as a sum of terms.
#[derive(Debug)]
pub(crate) struct Space {
    pub(crate) site: Site,
    pub(crate) place: Place,
    /// Empty for a scalar and for an intermediate.
    pub(crate) shape: Vec<usize>,
    /// How many of the last axes lie within an entry that is a vector or a matrix.
    pub(crate) inner_rank: usize,
    pub(crate) length: usize,
    pub(crate) terms: Vec<Term>,
    pub(crate) linear: Vec<Linear>,
    /// Present if some of its terms read its own earlier rows.
    pub(crate) recurrence: Option<Recurrence>,
    /// Whether a piecewise formula reads it, directly or not. A weight of zero then means a piece
    /// that does not hold, and wins over a NaN or infinite slope. Elsewhere, as in `(Σ √x)²` at
    /// 0, such a product has no known value and must stay NaN.
    pub(crate) is_optional: bool,
}

/// Lower and upper limits, of variables or of constraints.
#[derive(Clone, Debug, Default)]
pub(crate) struct Limits {
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
}

/// What a `problem!` has recorded.
#[derive(Debug)]
pub(crate) struct Program {
    pub(crate) structure: Structure,
    pub(crate) spaces: Vec<Space>,
    /// The computed spaces, each after those that it reads. Their offsets rise in this order.
    pub(crate) order: Vec<usize>,
    pub(crate) objective: usize,
    /// The passes that compute each space's values, one a term.
    pub(crate) passes: Vec<Vec<Pass>>,
    pub(crate) bounds: Arc<Limits>,
    pub(crate) start: Vec<f64>,
    pub(crate) parameters: Vec<f64>,
    pub(crate) limits: Arc<Limits>,
    pub(crate) functions: Functions,
    /// The most entries that the chain rule may multiply out, over all spaces.
    pub(crate) chain_limit: usize,
}

impl Space {
    pub(crate) fn range(&self) -> Range<usize> {
        self.place.offset..self.place.offset + self.length
    }

    pub(crate) fn is_computed(&self) -> bool {
        !matches!(self.place.role, Role::Variable | Role::Parameter)
    }

    /// The spaces that this one reads, some perhaps more than once.
    pub(crate) fn sources(&self) -> impl Iterator<Item = usize> {
        let slots = self.terms.iter().flat_map(|term| &term.slots);
        slots
            .map(|slot| slot.space)
            .chain(self.linear.iter().map(|linear| linear.source))
    }

    /// One number as the user would write it: `a`, `x[3]`, `v[[1, 2]]` or `p[3][0]`.
    pub(crate) fn entry_name(&self, index: usize) -> String {
        let indices = crate::array::index_at(&self.shape, index);
        let (outer, inner) = indices.split_at(indices.len() - self.inner_rank);
        let outer = match outer {
            [] => String::new(),
            [_] => format!("{outer:?}"),
            _ => format!("[{outer:?}]"),
        };
        inner
            .iter()
            .fold(format!("{}{outer}", self.site.text), |name, at| {
                format!("{name}[{at}]")
            })
    }

    /// The numbers that a name stands for: one as [`entry_name`](Self::entry_name) spells it, or
    /// with fewer indices all that begin with those.
    pub(crate) fn entries_named(&self, name: &str) -> Option<Range<usize>> {
        let indices = name.trim().strip_prefix(self.site.text)?;
        let mut entries = 0..self.length;
        if indices.is_empty() {
            return Some(entries);
        }
        let mut extents = self.shape.iter();
        let indices = indices.strip_prefix('[')?.strip_suffix(']')?;
        for index in indices.split("][").flat_map(|group| group.split(',')) {
            let index: usize = index.trim_matches(['[', ']', ' ']).parse().ok()?;
            let stride = entries.len() / extents.next().filter(|&&extent| index < extent)?;
            let first = entries.start + index * stride;
            entries = first..first + stride;
        }
        Some(entries)
    }

    pub(crate) fn value_passes(&self) -> Vec<Pass> {
        let pass = |term: &Term| {
            let destination = |part: usize| Destination {
                column: part,
                sink: Sink::Values,
                offset: part,
                indices: term.rows.clone(),
                overwrites: false,
            };
            Pass::new(
                term,
                &[&term.formula.value],
                (0..term.width()).map(destination).collect(),
            )
        };
        self.terms.iter().map(pass).collect()
    }
}

impl Program {
    pub(crate) fn with_role(&self, role: Role) -> impl Iterator<Item = &Space> {
        self.spaces
            .iter()
            .filter(move |space| space.place.role == role)
    }

    /// The constraints' spaces, in the order of their rows.
    pub(crate) fn constraints(&self) -> Vec<usize> {
        (0..self.spaces.len())
            .filter(|&id| self.spaces[id].place.role == Role::Constraint)
            .collect()
    }

    /// The number of computed values.
    pub(crate) fn computed(&self) -> usize {
        self.order
            .last()
            .map_or(0, |&last| self.spaces[last].range().end)
    }

    /// The computed space that holds this computed value.
    pub(crate) fn owner(&self, index: usize) -> usize {
        self.order[self
            .order
            .partition_point(|&id| self.spaces[id].range().end <= index)]
    }

    /// The number of things that derivatives are taken with respect to.
    pub(crate) fn size(&self, view: View) -> usize {
        self.start.len()
            + if view == View::WithParameters {
                self.parameters.len()
            } else {
                0
            }
    }

    /// Where a variable's or parameter's space starts among those, or `None` if it is computed.
    pub(crate) fn column(&self, place: Place) -> Option<usize> {
        match place.role {
            Role::Variable => Some(place.offset),
            Role::Parameter => Some(self.start.len() + place.offset),
            Role::Intermediate | Role::Constraint | Role::Objective => None,
        }
    }

    /// For each space, whether it is among `spaces`.
    pub(crate) fn marks(&self, spaces: &[usize]) -> Vec<bool> {
        let mut marks = vec![false; self.spaces.len()];
        spaces.iter().for_each(|&id| marks[id] = true);
        marks
    }

    /// The computed spaces that `roots` need, themselves included, in order.
    pub(crate) fn needed_by(&self, roots: &[usize]) -> Vec<usize> {
        let mut is_needed = self.marks(roots);
        for &id in self.order.iter().rev() {
            if is_needed[id] {
                self.spaces[id]
                    .sources()
                    .for_each(|source| is_needed[source] = true);
            }
        }
        self.order
            .iter()
            .copied()
            .filter(|&id| is_needed[id])
            .collect()
    }

    /// The name of the entry at `index` among all that have this role.
    pub(crate) fn name(&self, role: Role, index: usize) -> String {
        let mut rest = index;
        for space in self.with_role(role) {
            if rest < space.length {
                return space.entry_name(rest);
            }
            rest -= space.length;
        }
        format!("entry {index}")
    }

    /// The room for the values, and for the adjoints of recurrences.
    pub(crate) fn room(&self, view: View) -> Room {
        let recurrences = self
            .spaces
            .iter()
            .filter_map(|space| Some(space.recurrence.as_ref()?.room(&space.terms, view)));
        let matrices = self.spaces.iter().flat_map(|space| {
            let dense = space.terms.iter().filter_map(|term| term.dense.as_ref());
            dense
                .map(Dense::numbers)
                .chain(space.linear.iter().map(Linear::numbers))
        });
        self.passes
            .iter()
            .flatten()
            .map(Pass::room)
            .chain(recurrences)
            .chain(matrices.map(Room::for_matrices))
            .fold(Room::default(), Room::and)
    }

    /// Computes the values of one space, from `sources` and the values before it in `computed`.
    pub(crate) fn compute(
        &self,
        id: usize,
        variables: &[f64],
        parameters: &[f64],
        computed: &mut [f64],
        scratch: &mut Scratch,
    ) {
        let space = &self.spaces[id];
        let (earlier, values) = computed[..space.range().end].split_at_mut(space.place.offset);
        let sources = Sources {
            variables,
            parameters,
            computed: earlier,
            weights: &[],
            functions: &self.functions,
        };
        let leading = space.terms.first().and_then(|term| term.dense.as_ref());
        let is_set = leading
            .and_then(|dense| dense.set_values(&sources, values, scratch))
            .is_some();
        if !is_set {
            values.fill(0.0);
        }
        for (term, pass) in space
            .terms
            .iter()
            .zip(&self.passes[id])
            .skip(usize::from(is_set))
            .filter(|(term, _)| space.recurrence.is_none() || !term.reads(id))
        {
            let by_dense = |dense: &Dense| dense.add_values(&sources, values, scratch);
            if term.dense.as_ref().and_then(by_dense).is_some() {
                continue;
            }
            pass.run(
                term,
                &term.formula.value,
                &sources,
                None,
                Sinks {
                    values,
                    ..Sinks::default()
                },
                scratch,
            );
        }
        for linear in &space.linear {
            linear.add_values(&sources, values, scratch);
        }
        if let Some(recurrence) = &space.recurrence {
            recurrence.forward(&space.terms, &sources, values, scratch);
        }
    }
}
