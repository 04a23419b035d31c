//! A model from an `.nl` file, as a [`Problem`].

use std::fmt;
use std::path::Path;

use boundopt_ad::ModelProblem;
use boundopt_core::sparse::SparseMatrix;
use boundopt_core::{Constraints, Costs, Hessian, Problem, SecondOrder};

use crate::compile::Messages;
use crate::error::ReadError;
use crate::file::{self, Contents, Echo};
use crate::names::Names;

/// The model of an `.nl` file, with exact sparse first and second derivatives.
///
/// Variables and constraints keep the file's order, and of several objectives the first counts. A
/// model with none has the objective 0. One that is to be maximized holds the negative of its
/// objective, and says so through [`Problem::is_negated`]. No evaluation allocates.
pub struct NlProblem {
    model: ModelProblem,
    messages: Messages,
    duals: Option<Vec<f64>>,
    objectives: usize,
    echo: Echo,
}

impl NlProblem {
    /// Reads a file in the text or the binary form, with the names from the `.col` and `.row` files
    /// beside it, if they are there.
    ///
    /// # Errors
    /// If a file cannot be read or breaks the format, or the model has integer variables,
    /// complementarity, logical constraints or external functions.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        let path = path.as_ref();
        let bytes = std::fs::read(path).map_err(ReadError::new);
        let contents =
            bytes.and_then(|bytes| file::read(&bytes, |header| Names::beside(path, header)));
        (contents.and_then(Self::new)).map_err(|error| error.in_file(path))
    }

    /// Reads the contents of a file. Variables are named `x[0]` and on, and constraints `c[0]`.
    ///
    /// # Errors
    /// As for [`read`](Self::read).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ReadError> {
        Self::new(file::read(bytes, |_| Ok(Names::default()))?)
    }

    fn new(contents: Contents) -> Result<Self, ReadError> {
        let mut recording = contents.compiler.into_recording();
        let (model, locations) = recording
            .declare(contents.bounds, &contents.start, contents.limits)
            .and_then(|()| recording.finish(contents.maximizes))
            .map_err(ReadError::new)?;
        Ok(Self {
            model,
            messages: Messages {
                names: contents.names,
                locations,
                owners: contents.owners,
            },
            duals: contents.duals,
            objectives: contents.header.objectives,
            echo: contents.header.echo,
        })
    }

    /// The file's guess at each constraint's dual, with the signs of
    /// [`Solution::duals`](boundopt_core::Solution::duals), if it has any.
    pub fn initial_duals(&self) -> Option<&[f64]> {
        self.duals.as_deref()
    }

    /// The number of objectives in the file.
    pub fn objective_count(&self) -> usize {
        self.objectives
    }

    /// For the command, which is a crate of its own.
    #[doc(hidden)]
    pub fn echo(&self) -> &Echo {
        &self.echo
    }
}

impl fmt::Debug for NlProblem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let constraints = self.constraints().map_or(0, |all| all.lower.len());
        formatter
            .debug_struct("NlProblem")
            .field("variables", &self.start().len())
            .field("constraints", &constraints)
            .finish_non_exhaustive()
    }
}

impl Problem for NlProblem {
    fn lower(&self) -> &[f64] {
        self.model.lower()
    }

    fn upper(&self) -> &[f64] {
        self.model.upper()
    }

    fn start(&self) -> &[f64] {
        self.model.start()
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        self.model.value(x)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        self.model.gradient(x, gradient);
    }

    fn value_and_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.model.value_and_gradient(x, gradient)
    }

    fn second_order(&self) -> SecondOrder {
        self.model.second_order()
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        self.model.hessian(x, hessian);
    }

    fn has_constant_hessian(&self) -> bool {
        self.model.has_constant_hessian()
    }

    fn costs(&self) -> Option<Costs> {
        self.model.costs()
    }

    fn has_gauss_newton(&self) -> bool {
        self.model.has_gauss_newton()
    }

    fn gauss_newton(&mut self, x: &[f64], hessian: &mut Hessian) {
        self.model.gauss_newton(x, hessian);
    }

    fn constraints(&self) -> Option<Constraints<'_>> {
        self.model.constraints()
    }

    fn constraint_values(&mut self, x: &[f64], values: &mut [f64]) {
        self.model.constraint_values(x, values);
    }

    fn jacobian(&mut self, x: &[f64], jacobian: &mut SparseMatrix) {
        self.model.jacobian(x, jacobian);
    }

    fn lagrangian_hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        weights: &[f64],
        hessian: &mut Hessian,
    ) {
        (self.model).lagrangian_hessian(x, objective_weight, weights, hessian);
    }

    fn is_negated(&self) -> bool {
        self.model.is_negated()
    }

    fn variable_name(&self, index: usize) -> String {
        self.messages.names.variable(index)
    }

    fn constraint_name(&self, index: usize) -> String {
        self.messages.names.constraint(index)
    }

    fn explain_non_finite(&mut self, x: &[f64]) -> Option<String> {
        self.model.explain_with(x, &self.messages)
    }
}
