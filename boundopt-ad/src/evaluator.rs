//! A model as a [`Problem`].

use std::sync::Arc;

use boundopt_core::sparse::SparseMatrix;
use boundopt_core::sparse::memory;
use boundopt_core::{Constraints, Costs, Error, Hessian, Problem, SecondOrder};

use crate::explain::Wording;
use crate::plan::{Form, Plan};
use crate::point::{Point, Wanted, Workspace};
use crate::program::{Limits, Program, Space};
use crate::structure::{Degree, Role, View};
use crate::term::{Scratch, clear};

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

impl ModelProblem {
    /// Checks that there is memory for a problem, and for a gradient, a Hessian and a Jacobian of it.
    pub(crate) fn check_memory(program: &Program, plan: &Plan) -> Result<(), Error> {
        let vectors =
            2 * program.computed() + 3 * program.size(plan.view) + program.parameters.len();
        memory::check::<f64>(vectors + plan.numbers()).map_err(|exhausted| {
            exhausted.storing(format_args!(
                "a problem of the size of `{}`",
                program.structure.name
            ))
        })
    }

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
        let (point, work) = self.at(x);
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
        let (point, work) = self.at(x);
        point.forward(&point.plan.for_objective, work);
        point.seed(sign, &[], work);
        clear(gradient);
        point.backward(&point.plan.for_objective, wanted, gradient, work)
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
        let (point, work) = self.at(x);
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

    fn costs(&self) -> Option<Costs> {
        Some(self.plan.costs(&self.program))
    }

    fn has_gauss_newton(&self) -> bool {
        self.plan.view == View::Variables
    }

    fn gauss_newton(&mut self, x: &[f64], hessian: &mut Hessian) {
        if self.has_constant_hessian() {
            self.hessian(x, hessian);
        } else if self.fills_hessian() {
            let sign = self.sign;
            let (point, work) = self.at(x);
            point.hessian(Form::GaussNewton, sign, &[], hessian, work);
        }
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
        let (point, work) = self.at(x);
        point.forward(&point.plan.for_constraints, work);
        let rows = point
            .program
            .with_role(Role::Constraint)
            .flat_map(Space::range);
        rows.zip(values)
            .for_each(|(row, value)| *value = work.computed[row]);
    }

    fn jacobian(&mut self, x: &[f64], jacobian: &mut SparseMatrix) {
        let (point, work) = self.at(x);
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
        let (point, work) = self.at(x);
        point.hessian(Form::Exact, sign * objective_weight, weights, hessian, work);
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

    fn constraint_name(&self, index: usize) -> String {
        self.program.name(Role::Constraint, index)
    }

    fn explain_non_finite(&mut self, x: &[f64]) -> Option<String> {
        self.explain_with(x, &*self.program.clone())
    }
}
