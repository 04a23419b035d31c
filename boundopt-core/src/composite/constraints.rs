//! The constraints of all parts, one after another.

use std::ops::Range;

use super::Composite;
use super::member::Member;
use super::scatter::{Entries, Scatter};
use super::variables::Variables;
use crate::Constraints;
use crate::sparse::SparseMatrix;

pub(super) struct Stack {
    /// Where each part's rows begin, and where the last part's end.
    starts: Vec<usize>,
    /// The parts that have any.
    constrained: Vec<usize>,
    limits: [Vec<f64>; 2],
    scatter: Scatter,
    /// With the values that cannot change.
    jacobian: SparseMatrix,
}

impl Stack {
    pub(super) fn new(members: &[Member<'_>], variables: &Variables) -> Self {
        let mut starts = vec![0];
        let mut limits = [Vec::new(), Vec::new()];
        let mut entries = Entries::default();
        for member in members {
            let first = limits[0].len();
            if let Some(jacobian) = &member.jacobian {
                entries.push_rows(first, jacobian.pattern(), variables.indices(&member.place));
                if let Some(own) = member.problem.borrow().constraints() {
                    limits[0].extend_from_slice(own.lower);
                    limits[1].extend_from_slice(own.upper);
                }
                // A part that is no longer valid may have another number of them.
                (limits.iter_mut()).for_each(|side| side.resize(first + member.rows(), f64::NAN));
            }
            starts.push(limits[0].len());
        }
        let scatter = entries.merge(limits[0].len(), variables.start().len());
        let mut jacobian = scatter.zeros();
        let mut filling = scatter.begin(jacobian.values_mut());
        for own in members.iter().filter_map(|member| member.jacobian.as_ref()) {
            filling.add(1.0, own.values());
        }
        Self {
            constrained: (0..members.len())
                .filter(|&part| members[part].rows() > 0)
                .collect(),
            starts,
            limits,
            scatter,
            jacobian,
        }
    }

    pub(super) fn count(&self) -> usize {
        self.limits[0].len()
    }

    pub(super) fn rows(&self, part: usize) -> Range<usize> {
        self.starts[part]..self.starts[part + 1]
    }

    /// The part that has this row, and the row's number there.
    pub(super) fn owner(&self, row: usize) -> (usize, usize) {
        let part = self.starts.partition_point(|&start| start <= row) - 1;
        (part, row - self.starts[part])
    }

    pub(super) fn view(&self) -> Option<Constraints<'_>> {
        (self.count() > 0)
            .then(|| Constraints::new(&self.limits[0], &self.limits[1], &self.jacobian))
    }
}

impl Composite<'_> {
    pub(super) fn fill_constraints(&mut self, x: &[f64], values: &mut [f64]) {
        if !self.facts().is_valid {
            return values.fill(f64::NAN);
        }
        let stack = (self.stack).get_or_init(|| Stack::new(&self.members, &self.variables));
        for &part in &stack.constrained {
            let member = &self.members[part];
            let x = self.variables.gather(&member.place, x, &mut self.local);
            (member.problem.borrow_mut()).constraint_values(x, &mut values[stack.rows(part)]);
        }
    }

    pub(super) fn fill_jacobian(&mut self, x: &[f64], jacobian: &mut SparseMatrix) {
        if !self.facts().is_valid || jacobian.values().len() != self.stack().scatter.len() {
            return jacobian.values_mut().fill(f64::NAN);
        }
        let stack = (self.stack).get_or_init(|| Stack::new(&self.members, &self.variables));
        let mut filling = stack.scatter.begin(jacobian.values_mut());
        for &part in &stack.constrained {
            let member = &mut self.members[part];
            let x = self.variables.gather(&member.place, x, &mut self.local);
            if let Some(own) = &mut member.jacobian {
                member.problem.borrow_mut().jacobian(x, own);
                filling.add(1.0, own.values());
            }
        }
    }
}
