//! What every generated type can do.

use std::fmt::Debug;
use std::io;

use boundopt_core::{Error, Hessian, Problem, Settings, Shape, Solution};
use sprs::CsMat;

use crate::compiled::Compiled;
use crate::describe::Description;
use crate::evaluator::ModelProblem;
use crate::fields::Fields;
use crate::solver::{Solver, flatten_params};
use crate::structure::{Role, Structure};

/// A model from `problem!`, which implements this trait. It is not to be implemented by hand.
///
/// Flat arrays hold the variables in the order of their declarations, each row-major. Values and
/// derivatives are those of the objective as it was written, whether minimized or maximized, with
/// the parameters at the values that they were declared with.
pub trait Model: Shape<Vars: Fields, Duals: Fields> + Clone + Send + Sync + 'static {
    /// The generated `NameParams`: one field for each `param`.
    type Params: Fields + Clone + Debug;

    /// What is known of the model at compile time.
    const STRUCTURE: Structure;

    #[doc(hidden)]
    fn compiled(&self) -> &Compiled;

    /// Solves the model at the default settings.
    ///
    /// # Errors
    /// Unless the solve converges. The error says why not, and holds the best point.
    fn solve(&self) -> Result<Solution<Self>, Error> {
        self.solve_with(&Settings::default())
    }

    /// Solves the model.
    ///
    /// # Errors
    /// If the settings make no sense for it, or the solve does not converge. In that case the
    /// error holds the best point.
    fn solve_with(&self, settings: &Settings) -> Result<Solution<Self>, Error> {
        let flat = boundopt_core::minimize(&mut self.compiled().checked_problem()?, settings)?;
        Ok(self.compiled().shape(flat))
    }

    /// A solver that keeps its workspace and analysis, for solving again and again.
    ///
    /// # Errors
    /// If the settings make no sense for this model.
    fn solver(&self, settings: &Settings) -> Result<Solver<Self>, Error> {
        Solver::new(self, settings)
    }

    /// The lower bounds.
    fn lower(&self) -> &[f64] {
        &self.compiled().program().bounds.lower
    }

    /// The upper bounds.
    fn upper(&self) -> &[f64] {
        &self.compiled().program().bounds.upper
    }

    /// The start, projected onto the bounds.
    fn start(&self) -> &[f64] {
        &self.compiled().program().start
    }

    /// The objective at `x`.
    ///
    /// # Errors
    /// If `x` has the wrong length.
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        self.compiled().evaluate(x, |problem| problem.value(x))
    }

    /// The objective's gradient at `x`.
    ///
    /// # Errors
    /// If `x` has the wrong length.
    fn gradient(&self, x: &[f64]) -> Result<Vec<f64>, Error> {
        self.compiled().gradient(x)
    }

    /// The objective's Hessian at `x`, with both triangles and any low-rank part multiplied out.
    ///
    /// # Errors
    /// If `x` has the wrong length, or the matrix is too large to write out.
    fn hessian(&self, x: &[f64]) -> Result<CsMat<f64>, Error> {
        self.compiled().hessian(x)?.to_sprs()
    }

    /// The constraints' Jacobian at `x`, by rows in the order of their declarations. With no
    /// constraints it has no rows.
    ///
    /// # Errors
    /// If `x` has the wrong length.
    fn jacobian(&self, x: &[f64]) -> Result<CsMat<f64>, Error> {
        self.compiled().jacobian(x)
    }

    /// Writes the objective's Hessian at `x` in the Matrix Market format, as `coordinate real
    /// symmetric`.
    ///
    /// # Errors
    /// If `writer` fails, or as for [`hessian`](Self::hessian).
    fn write_hessian(&self, x: &[f64], writer: impl io::Write) -> io::Result<()> {
        self.compiled()
            .hessian(x)
            .map_err(io::Error::other)?
            .write_matrix_market(writer)
    }

    /// The model as a [`Problem`], for solvers that users write.
    fn problem(&self) -> ModelProblem {
        self.compiled().problem()
    }

    /// The parameters at the values that they were declared with.
    fn params(&self) -> Self::Params {
        let program = self.compiled().program();
        program.shaped(Role::Parameter, &program.parameters)
    }

    /// Changes the parameters of a [`problem`](Self::problem) of this model.
    ///
    /// # Errors
    /// If the problem is of another model, or a parameter is NaN or has changed its shape.
    fn set_params(&self, problem: &mut ModelProblem, params: &Self::Params) -> Result<(), Error> {
        let program = self.compiled().program();
        if !std::ptr::eq(program, &*problem.program) {
            let rule = "it is that of another model";
            return Err(Error::invalid_structure("the problem".to_owned(), rule));
        }
        let mut flat: Vec<f64> = Vec::new();
        flatten_params(program, params, &mut flat)?;
        problem.set_parameters(&flat);
        Ok(())
    }

    /// The variables, terms and sparsity that the model turned out to have.
    fn describe(&self) -> Description {
        self.compiled().describe()
    }

    /// A flat point, such as the best point in an error, with one field a variable.
    ///
    /// # Errors
    /// If `x` has the wrong length.
    fn vars(&self, x: &[f64]) -> Result<Self::Vars, Error> {
        Error::check_length("the point `x`", self.start().len(), x.len())?;
        Ok(self.compiled().program().shaped(Role::Variable, x))
    }

    /// Flat duals, such as those of a part of a composite, with one field a constraint.
    ///
    /// # Errors
    /// If `duals` has the wrong length.
    fn duals(&self, duals: &[f64]) -> Result<Self::Duals, Error> {
        let program = self.compiled().program();
        Error::check_length("`duals`", program.limits.lower.len(), duals.len())?;
        Ok(program.shaped(Role::Constraint, duals))
    }

    /// The variables as a flat point.
    ///
    /// # Errors
    /// If a field has another shape than its variable.
    fn flatten(&self, vars: &Self::Vars) -> Result<Vec<f64>, Error> {
        let mut flat: Vec<f64> = Vec::new();
        self.compiled()
            .program()
            .flatten(Role::Variable, vars, &mut flat)?;
        Ok(flat)
    }
}

impl Compiled {
    fn gradient(&self, x: &[f64]) -> Result<Vec<f64>, Error> {
        self.evaluate(x, |problem| {
            let mut gradient = vec![0.0; x.len()];
            problem.gradient(x, &mut gradient);
            gradient
        })
    }

    fn hessian(&self, x: &[f64]) -> Result<Hessian, Error> {
        self.evaluate(x, |problem| {
            let mut hessian = problem.hessian_template();
            problem.hessian(x, &mut hessian);
            hessian
        })
    }

    fn jacobian(&self, x: &[f64]) -> Result<CsMat<f64>, Error> {
        self.evaluate(x, |problem| {
            let Some(mut jacobian) = problem.constraints().map(|rows| rows.jacobian.clone()) else {
                return CsMat::zero((0, x.len()));
            };
            problem.jacobian(x, &mut jacobian);
            jacobian.to_sprs()
        })
    }

    /// A flat solution, with the model's own fields.
    pub(crate) fn shape<M: Model>(&self, flat: Solution) -> Solution<M> {
        let [vars, multipliers] = [&flat.x, &flat.multipliers]
            .map(|values| self.program().shaped(Role::Variable, values));
        let duals = self.program().shaped(Role::Constraint, &flat.duals);
        flat.named(self.names()).reshape(vars, multipliers, duals)
    }
}
