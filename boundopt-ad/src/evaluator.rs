//! A model as a [`Problem`]: sweeps forward for values, and backward for derivatives.

use std::sync::Arc;

use boundopt_core::sparse::SparseMatrix;
use boundopt_core::{Constraints, Hessian, Problem, SecondOrder};

use crate::explain::Wording;
use crate::plan::{Jacobians, LowRankValues, Plan};
use crate::program::{Limits, Program, Space};
use crate::structure::{Degree, Role, View};
use crate::term::{Scratch, Sinks, Sources, Weights, clear};

/// A model with working memory of its own, from [`Model::problem`](crate::Model::problem).
///
/// It is a [`Problem`], and so always one to be minimized: for a `maximize` model it holds the
/// negative of the objective, and says so through [`Problem::is_negated`]. No evaluation
/// allocates. Its methods panic on a slice of the wrong length.
#[derive(Debug)]
pub struct ModelProblem {
    pub(crate) program: Arc<Program>,
    plan: Arc<Plan>,
    pub(crate) bounds: Arc<Limits>,
    pub(crate) limits: Arc<Limits>,
    parameters: Vec<f64>,
    /// What the objective is multiplied by.
    sign: f64,
    work: Workspace,
}

#[derive(Debug)]
struct Workspace {
    computed: Vec<f64>,
    /// The point of `computed`, and the spaces that are up to date there. Solvers ask for
    /// value, gradient and Hessian at one point, and the inner sums are then computed once.
    point: Vec<f64>,
    is_fresh: Vec<bool>,
    adjoints: Vec<f64>,
    /// Takes the gradient of a backward sweep that is run for the adjoints.
    spare_gradient: Vec<f64>,
    low_rank: Option<LowRankValues>,
    jacobians: Option<Jacobians>,
    scratch: Scratch,
}

/// What a backward sweep is run for.
#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Adjoints,
    Gradient,
    GradientAndValue,
}

impl ModelProblem {
    pub(crate) fn new(program: Arc<Program>, plan: Arc<Plan>, sign: f64) -> Self {
        let size = if plan.for_both.is_empty() {
            0
        } else {
            program.size(plan.view)
        };
        let work = Workspace {
            computed: vec![0.0; program.computed()],
            point: vec![0.0; size],
            is_fresh: vec![false; program.spaces.len()],
            adjoints: vec![0.0; program.computed()],
            spare_gradient: vec![0.0; size],
            low_rank: plan.hessian.low_rank.as_ref().map(|plan| plan.values()),
            jacobians: plan.jacobian.as_ref().map(|plan| plan.chain.jacobians()),
            scratch: Scratch::new(plan.room),
        };
        let bounds = program.bounds.clone();
        let limits = program.limits.clone();
        Self {
            parameters: program.parameters.clone(),
            program,
            plan,
            bounds,
            limits,
            sign,
            work,
        }
    }

    pub(crate) fn parameters(&self) -> &[f64] {
        &self.parameters
    }

    pub(crate) fn set_parameters(&mut self, parameters: &[f64]) {
        self.parameters.copy_from_slice(parameters);
        self.work.is_fresh.fill(false);
    }

    /// The Hessian's structure, with the values that cannot change.
    pub(crate) fn hessian_template(&self) -> Hessian {
        self.plan.hessian.template(self.sign, self.fills_hessian())
    }

    /// If not, the template is the whole Hessian.
    fn fills_hessian(&self) -> bool {
        !self.plan.hessian.is_fixed() || self.plan.jacobian.is_some()
    }

    /// Splits the borrows for work at `x`.
    fn at<'a>(&'a mut self, x: &'a [f64]) -> (Point<'a>, &'a mut Workspace) {
        assert_eq!(
            x.len(),
            self.program.size(self.plan.view),
            "the point has the wrong length"
        );
        let work = &mut self.work;
        if !work
            .point
            .iter()
            .zip(x)
            .all(|(a, b)| a.to_bits() == b.to_bits())
        {
            work.point.copy_from_slice(x);
            work.is_fresh.fill(false);
        }
        let (variables, parameters) = match self.plan.view {
            View::Variables => (x, &self.parameters[..]),
            View::WithParameters => x.split_at(self.program.start.len()),
        };
        (
            Point {
                program: &self.program,
                plan: &self.plan,
                variables,
                parameters,
            },
            work,
        )
    }

    /// [`Problem::explain_non_finite`], for a model that has names of its own.
    #[doc(hidden)]
    pub fn explain_with(&mut self, x: &[f64], wording: &dyn Wording) -> Option<String> {
        let (point, work): (Point<'_>, &mut Workspace) = self.at(x);
        point.forward(&point.plan.for_both, work);
        point.objective(work);
        crate::explain::non_finite(
            point.program,
            &point.plan.for_both,
            &point.sources(&work.computed),
            wording,
        )
    }

    fn objective_gradient(&mut self, x: &[f64], gradient: &mut [f64], wanted: Wanted) -> f64 {
        assert_eq!(gradient.len(), x.len(), "the gradient has the wrong length");
        let sign = self.sign;
        let (point, work): (Point<'_>, &mut Workspace) = self.at(x);
        point.forward(&point.plan.for_objective, work);
        point.seed(sign, &[], work);
        clear(gradient);
        point.backward(&point.plan.for_objective, wanted, gradient, work)
    }
}

/// A model at a point.
struct Point<'a> {
    program: &'a Program,
    plan: &'a Plan,
    variables: &'a [f64],
    parameters: &'a [f64],
}

impl Point<'_> {
    fn sources<'a>(&'a self, computed: &'a [f64]) -> Sources<'a> {
        Sources {
            variables: self.variables,
            parameters: self.parameters,
            computed,
            functions: &self.program.functions,
        }
    }

    fn forward(&self, spaces: &[usize], work: &mut Workspace) {
        for &id in spaces {
            if !work.is_fresh[id] {
                self.program.compute(
                    id,
                    self.variables,
                    self.parameters,
                    &mut work.computed,
                    &mut work.scratch,
                );
                work.is_fresh[id] = true;
            }
        }
    }

    fn objective(&self, work: &mut Workspace) -> f64 {
        let id = self.program.objective;
        self.forward(&self.plan.for_objective, work);
        self.program.compute(
            id,
            self.variables,
            self.parameters,
            &mut work.computed,
            &mut work.scratch,
        );
        work.computed[self.program.spaces[id].place.offset]
    }

    /// Sets the adjoints of the objective and the constraints, and clears the others.
    fn seed(&self, objective_weight: f64, weights: &[f64], work: &mut Workspace) {
        work.adjoints.fill(0.0);
        work.adjoints[self.program.spaces[self.program.objective].place.offset] = objective_weight;
        let rows = self
            .program
            .with_role(Role::Constraint)
            .flat_map(Space::range);
        rows.zip(weights)
            .for_each(|(row, &weight)| work.adjoints[row] = weight);
    }

    /// Passes the adjoints back from the objective and through `spaces`. If it is wanted,
    /// returns the objective times its adjoint, summed in the same order as its value is.
    fn backward(
        &self,
        spaces: &[usize],
        wanted: Wanted,
        gradient: &mut [f64],
        work: &mut Workspace,
    ) -> f64 {
        let program = self.program;
        let sources = self.sources(&work.computed);
        let mut value = [0.0];
        for &id in [program.objective].iter().chain(spaces.iter().rev()) {
            let space = &program.spaces[id];
            let with_value = id == program.objective && wanted == Wanted::GradientAndValue;
            let (earlier, weights) =
                work.adjoints[..space.range().end].split_at_mut(space.place.offset);
            for (term, pass) in space.terms.iter().zip(&self.plan.gradients[id]) {
                if wanted != Wanted::Adjoints
                    || term
                        .slots
                        .iter()
                        .any(|slot| slot.place.role == Role::Intermediate)
                {
                    let derivatives = term.formula.derivatives(self.plan.view);
                    let kernel = if with_value {
                        &derivatives.gradient_and_value
                    } else {
                        derivatives.gradient_kernel()
                    };
                    pass.run(
                        term,
                        kernel,
                        &sources,
                        Some(Weights {
                            rows: weights,
                            zero_wins: space.is_optional || wanted == Wanted::Adjoints,
                        }),
                        Sinks {
                            values: &mut value,
                            variables: gradient,
                            intermediates: earlier,
                            ..Sinks::default()
                        },
                        &mut work.scratch,
                    );
                }
            }
            for linear in &space.linear {
                if program.spaces[linear.source].is_computed() {
                    linear.matrix.add_transposed_product(weights, earlier);
                } else if wanted != Wanted::Adjoints {
                    linear.matrix.add_transposed_product(weights, gradient);
                }
            }
            if with_value {
                value[0] *= weights[0];
                program.add_linear_values(space, &sources, &mut value);
                value[0] *= weights[0];
            }
        }
        value[0]
    }

    fn hessian(
        &self,
        objective_weight: f64,
        weights: &[f64],
        hessian: &mut Hessian,
        work: &mut Workspace,
    ) {
        let spaces = &self.plan.for_both;
        for &id in spaces
            .iter()
            .filter(|&&id| self.program.spaces[id].place.role == Role::Intermediate)
        {
            self.forward(&[id], work);
        }
        self.seed(objective_weight, weights, work);
        let mut spare = std::mem::take(&mut work.spare_gradient);
        self.backward(spaces, Wanted::Adjoints, &mut spare, work);
        work.spare_gradient = spare;
        self.plan.hessian.fill(
            self.program,
            &self.sources(&work.computed),
            &work.adjoints,
            work.low_rank.as_mut(),
            &mut work.scratch,
            hessian,
        );
    }
}

impl Problem for ModelProblem {
    fn lower(&self) -> &[f64] {
        &self.bounds.lower
    }

    fn upper(&self) -> &[f64] {
        &self.bounds.upper
    }

    fn start(&self) -> &[f64] {
        &self.program.start
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        let sign = self.sign;
        let (point, work): (Point<'_>, &mut Workspace) = self.at(x);
        sign * point.objective(work)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        self.objective_gradient(x, gradient, Wanted::Gradient);
    }

    fn value_and_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.objective_gradient(x, gradient, Wanted::GradientAndValue)
    }

    fn second_order(&self) -> SecondOrder {
        SecondOrder::Matrix(self.hessian_template())
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        if self.fills_hessian() {
            self.lagrangian_hessian(x, 1.0, &[], hessian);
        }
    }

    fn has_constant_hessian(&self) -> bool {
        self.plan.view == View::Variables && self.program.structure.objective <= Degree::Quadratic
    }

    fn constraints(&self) -> Option<Constraints<'_>> {
        let jacobian = &self.plan.jacobian.as_ref()?.template;
        Some(Constraints::new(
            &self.limits.lower,
            &self.limits.upper,
            jacobian,
        ))
    }

    fn constraint_values(&mut self, x: &[f64], values: &mut [f64]) {
        let (point, work): (Point<'_>, &mut Workspace) = self.at(x);
        point.forward(&point.plan.for_constraints, work);
        let rows = point
            .program
            .with_role(Role::Constraint)
            .flat_map(Space::range);
        rows.zip(values)
            .for_each(|(row, value)| *value = work.computed[row]);
    }

    fn jacobian(&mut self, x: &[f64], jacobian: &mut SparseMatrix) {
        let (point, work): (Point<'_>, &mut Workspace) = self.at(x);
        point.forward(&point.plan.for_constraints, work);
        if let (Some(plan), Some(jacobians)) = (&point.plan.jacobian, &mut work.jacobians) {
            plan.fill(
                point.program,
                &point.sources(&work.computed),
                jacobians,
                &mut work.scratch,
                jacobian,
            );
        }
    }

    fn lagrangian_hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        weights: &[f64],
        hessian: &mut Hessian,
    ) {
        let sign = self.sign;
        let (point, work): (Point<'_>, &mut Workspace) = self.at(x);
        point.hessian(sign * objective_weight, weights, hessian, work);
    }

    fn is_negated(&self) -> bool {
        self.sign < 0.0
    }

    fn variable_name(&self, index: usize) -> String {
        match index.checked_sub(self.program.start.len()) {
            None => self.program.name(Role::Variable, index),
            Some(parameter) => self.program.name(Role::Parameter, parameter),
        }
    }

    fn explain_non_finite(&mut self, x: &[f64]) -> Option<String> {
        self.explain_with(x, &*self.program.clone())
    }
}
