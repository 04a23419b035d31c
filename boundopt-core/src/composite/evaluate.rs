//! A composite as a [`Problem`].

use super::Composite;
use super::hessian::Wanted;
use crate::sparse::SparseMatrix;
use crate::{Constraints, Costs, Error, Hessian, Problem, SecondOrder};

/// The parts' own gradients at the last two points, for secant updates. A method may look one step
/// beyond the point that it accepts.
#[derive(Default)]
pub(super) struct Samples([Sample; 2]);

#[derive(Default)]
struct Sample {
    /// Empty if there is none.
    x: Vec<f64>,
    /// One for each use of a variable.
    slopes: Vec<f64>,
}

impl Samples {
    pub(super) fn clear(&mut self) {
        self.0.iter_mut().for_each(|sample| sample.x.clear());
    }

    /// The slopes at `x`, if they are here.
    pub(super) fn at(&self, x: &[f64]) -> Option<&[f64]> {
        let sample = self
            .0
            .iter()
            .find(|sample| !x.is_empty() && sample.x == x)?;
        Some(&sample.slopes)
    }

    /// Room for so many slopes at `x`, which are remembered if they `are_needed`.
    fn next(&mut self, x: &[f64], uses: usize, are_needed: bool) -> &mut [f64] {
        if are_needed {
            self.0.swap(0, 1);
            x.clone_into(&mut self.0[0].x);
        }
        self.0[0].slopes.resize(uses, 0.0);
        &mut self.0[0].slopes
    }
}

/// A sum that carries its rounding error along. That of 100,000 parts added plainly would be more than
/// the solvers put down to rounding.
#[derive(Default)]
struct Total {
    sum: f64,
    error: f64,
}

impl Total {
    fn add(&mut self, term: f64) {
        let sum = self.sum + term;
        let taken = sum - self.sum;
        self.error += (self.sum - (sum - taken)) + (term - taken);
        self.sum = sum;
    }

    fn get(&self) -> f64 {
        if self.sum.is_finite() {
            self.sum + self.error
        } else {
            self.sum
        }
    }
}

impl Composite<'_> {
    /// Adds up the values and gradients that `evaluate` gives of each part.
    fn differentiate(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
        evaluate: impl Fn(&mut dyn Problem, &[f64], &mut [f64]) -> f64,
    ) -> f64 {
        let facts = *self.facts();
        if !facts.is_valid {
            gradient.fill(f64::NAN);
            return f64::NAN;
        }
        self.work.forget();
        gradient.fill(0.0);
        let slopes = self
            .samples
            .next(x, self.variables.uses(), facts.has_elements);
        let mut total = Total::default();
        for member in &self.members {
            let x = self.variables.gather(&member.place, x, &mut self.local);
            let slopes = &mut slopes[member.place.uses.clone()];
            total.add(evaluate(&mut *member.problem.borrow_mut(), x, slopes));
            self.variables.add_to(&member.place, slopes, gradient);
        }
        total.get()
    }
}

impl Problem for Composite<'_> {
    fn lower(&self) -> &[f64] {
        self.variables.bounds().lower
    }

    fn upper(&self) -> &[f64] {
        self.variables.bounds().upper
    }

    fn start(&self) -> &[f64] {
        self.variables.start()
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        if !self.facts().is_valid {
            return f64::NAN;
        }
        let mut total = Total::default();
        for member in &self.members {
            let x = self.variables.gather(&member.place, x, &mut self.local);
            total.add(member.problem.borrow_mut().value(x));
        }
        total.get()
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        self.differentiate(x, gradient, |part, x, slopes| {
            part.gradient(x, slopes);
            0.0
        });
    }

    fn value_and_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.differentiate(x, gradient, |part, x, slopes| {
            part.value_and_gradient(x, slopes)
        })
    }

    fn second_order(&self) -> SecondOrder {
        self.offer()
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        self.fill_hessian(x, Wanted::Objective, hessian);
    }

    fn has_constant_hessian(&self) -> bool {
        self.facts().has_constant_hessian
    }

    fn has_gauss_newton(&self) -> bool {
        self.facts().has_gauss_newton
    }

    fn gauss_newton(&mut self, x: &[f64], hessian: &mut Hessian) {
        self.fill_hessian(x, Wanted::GaussNewton, hessian);
    }

    fn hessian_product(&mut self, x: &[f64], direction: &[f64], product: &mut [f64]) {
        self.multiply(x, direction, product);
    }

    fn costs(&self) -> Option<Costs> {
        Some(self.facts().costs)
    }

    fn constraints(&self) -> Option<Constraints<'_>> {
        self.stack().view()
    }

    fn constraint_values(&mut self, x: &[f64], values: &mut [f64]) {
        self.fill_constraints(x, values);
    }

    fn jacobian(&mut self, x: &[f64], jacobian: &mut SparseMatrix) {
        self.fill_jacobian(x, jacobian);
    }

    fn lagrangian_hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        weights: &[f64],
        hessian: &mut Hessian,
    ) {
        self.fill_hessian(x, Wanted::Lagrangian(objective_weight, weights), hessian);
    }

    fn is_negated(&self) -> bool {
        self.facts().is_negated
    }

    /// The name that the earliest part gives it, unless that is only its number there.
    fn variable_name(&self, index: usize) -> String {
        let name = |usage: usize| {
            let member = Some(self.user(usage)).filter(|member| member.facts.is_valid)?;
            let own = usage - member.place.uses.start;
            let name = member.problem.borrow().variable_name(own);
            (name != format!("x[{own}]")).then(|| format!("{name} of {}", member.label))
        };
        let uses: Vec<usize> = self.variables.uses_of(index).collect();
        (uses.into_iter().rev().find_map(name)).unwrap_or_else(|| format!("x[{index}]"))
    }

    fn constraint_name(&self, index: usize) -> String {
        let (part, row) = self.stack().owner(index);
        let member = &self.members[part];
        format!(
            "{} of {}",
            member.problem.borrow().constraint_name(row),
            member.label
        )
    }

    fn explain_non_finite(&mut self, x: &[f64]) -> Option<String> {
        self.members
            .iter()
            .find_map(|member| match member.facts.is_valid {
                true => member.explain_non_finite(self.variables.gather(
                    &member.place,
                    x,
                    &mut self.local,
                )),
                false => Some(format!(
                    "{} has not been valid since it was changed",
                    member.label
                )),
            })
    }

    fn prepare_to_solve(&mut self) -> Result<u64, Error> {
        (0..self.members.len()).try_for_each(|part| self.read_member(part, false))?;
        self.read_bounds(0..self.members.len())?;
        Ok(self.revision)
    }
}
