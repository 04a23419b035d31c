//! A solver for one model, which keeps what it has learnt between runs.

use std::sync::Arc;

use boundopt_core::{Error, ProblemSolver, Settings, Solution};

use crate::compiled::Compiled;
use crate::covariance::{Covariance, Estimator};
use crate::evaluator::ModelProblem;
use crate::fields::Fields;
use crate::model::Model;
use crate::program::{Limits, Program};
use crate::record::check_parameter;
use crate::sensitivity::Sensitivity;
use crate::structure::Role;

/// A model with a solver's workspace and analysis, from [`Model::solver`].
///
/// Each run goes on from the last, with its active set, multipliers, radius and secant memory.
/// Changing the parameters, the bounds or the start repeats no analysis.
#[derive(Debug)]
pub struct Solver<M: Model> {
    compiled: Compiled,
    solver: ProblemSolver<ModelProblem>,
    params: M::Params,
    /// Whether `params` may differ from what the problem has.
    params_are_lent: bool,
    /// Whether the last run converged, and nothing has changed since.
    is_solved: bool,
    flat: Vec<f64>,
}

impl<M: Model> Solver<M> {
    pub(crate) fn new(model: &M, settings: &Settings) -> Result<Self, Error> {
        let program = model.compiled().program();
        Ok(Self {
            compiled: model.compiled().clone(),
            solver: ProblemSolver::new(model.compiled().checked_problem()?, settings)?,
            params: program.shaped(Role::Parameter, &program.parameters),
            params_are_lent: false,
            is_solved: false,
            flat: Vec::with_capacity(program.parameters.len()),
        })
    }

    /// Solves, from where the last run ended. The result is `Ok` whatever its status.
    ///
    /// # Errors
    /// If a parameter is NaN or has changed its shape, or the start cannot be evaluated.
    pub fn run(&mut self) -> Result<Solution<M>, Error> {
        self.is_solved = false;
        self.send_params()?;
        let solution = self.solver.run()?;
        self.is_solved = solution.is_converged();
        Ok(self.compiled.shape(solution))
    }

    /// The derivatives of the last run's solution with respect to the parameters.
    ///
    /// # Errors
    /// Unless that run converged, and the parameters, bounds and start are as it left them; or if
    /// the factorization would pass the memory limit.
    pub fn sensitivity(&mut self) -> Result<Sensitivity<M>, Error> {
        self.check_solved(Error::no_sensitivity)?;
        Sensitivity::new(
            self.compiled.clone(),
            self.solver.linearize()?,
            self.solver.problem().parameters(),
        )
    }

    /// The covariance of the last run's variables, as estimates from data. `estimator` says what
    /// kind of objective the model has.
    ///
    /// # Errors
    /// [`Error::NotIdentifiable`], with their names, if the data leave some variables undetermined.
    /// Also if no degree of freedom is left to estimate a variance from, if a sum of squares is
    /// negative, and as for [`sensitivity`](Self::sensitivity).
    pub fn covariance(&mut self, estimator: Estimator) -> Result<Covariance<M>, Error> {
        self.check_solved(Error::no_covariance)?;
        let information = self.solver.information(estimator.curvature())?;
        Covariance::new(self.compiled.clone(), information, estimator)
    }

    fn check_solved(&mut self, error: fn(&'static str) -> Error) -> Result<(), Error> {
        self.send_params()?;
        if self.is_solved {
            return Ok(());
        }
        Err(error("it needs a converged run, with no change since"))
    }

    fn send_params(&mut self) -> Result<(), Error> {
        if !self.params_are_lent {
            return Ok(());
        }
        flatten_params(self.compiled.program(), &self.params, &mut self.flat)?;
        if self.flat != self.solver.problem().parameters() {
            self.solver.problem_mut().set_parameters(&self.flat);
            self.is_solved = false;
        }
        self.params_are_lent = false;
        Ok(())
    }

    /// Makes the next run start from `vars`, projected onto the bounds.
    ///
    /// # Errors
    /// If a field has another shape than its variable, or a value is NaN.
    pub fn start_from(&mut self, vars: &M::Vars) -> Result<(), Error> {
        self.compiled
            .program()
            .flatten(Role::Variable, vars, &mut self.flat)?;
        self.is_solved = false;
        self.solver.start_from(&self.flat)
    }

    /// The parameters of the next run.
    pub fn params(&self) -> &M::Params {
        &self.params
    }

    /// The parameters, to be changed for the next run.
    pub fn params_mut(&mut self) -> &mut M::Params {
        self.params_are_lent = true;
        &mut self.params
    }

    /// The lower and upper bounds of the next run.
    pub fn bounds(&self) -> (M::Vars, M::Vars) {
        let bounds: &Limits = &self.solver.problem().bounds;
        let shaped = |values: &[f64]| self.compiled.program().shaped(Role::Variable, values);
        (shaped(&bounds.lower), shaped(&bounds.upper))
    }

    /// Changes the bounds for the next run. Equal bounds fix a variable.
    ///
    /// # Errors
    /// If a field has another shape than its variable, or a pair of bounds admits no value. The
    /// bounds then stay as they were.
    pub fn set_bounds(&mut self, lower: &M::Vars, upper: &M::Vars) -> Result<(), Error> {
        let program = self.compiled.program();
        program.flatten(Role::Variable, lower, &mut self.flat)?;
        program.append(Role::Variable, upper, &mut self.flat)?;
        let (lower, upper) = self.flat.split_at(program.start.len());
        for (index, (&lower, &upper)) in lower.iter().zip(upper).enumerate() {
            Error::check_bounds(|| program.name(Role::Variable, index), lower, upper)?;
        }
        let bounds: &mut Limits = Arc::make_mut(&mut self.solver.problem_mut().bounds);
        bounds.lower.copy_from_slice(lower);
        bounds.upper.copy_from_slice(upper);
        self.is_solved = false;
        Ok(())
    }
}

/// Overwrites `flat` with the parameters, and checks them.
pub(crate) fn flatten_params(
    program: &Program,
    params: &impl Fields,
    flat: &mut Vec<f64>,
) -> Result<(), Error> {
    program.flatten(Role::Parameter, params, flat)?;
    for (index, &value) in flat.iter().enumerate() {
        check_parameter(|| program.name(Role::Parameter, index), value)?;
    }
    Ok(())
}
