//! What a generated model holds.

use std::fmt;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use boundopt_core::{Error, MOST_LISTED};

use crate::evaluator::ModelProblem;
use crate::plan::Plan;
use crate::program::Program;
use crate::structure::{Role, View};

/// A recorded and analysed model. Clones share everything.
#[derive(Clone)]
pub struct Compiled(Arc<Shared>);

struct Shared {
    program: Arc<Program>,
    plan: Arc<Plan>,
    /// The analysis for sensitivities, made when they are first asked for.
    with_parameters: OnceLock<Result<Arc<Plan>, Error>>,
    /// The names of the variables, if they are few enough for a solution to list them.
    names: Option<Arc<[String]>>,
    /// Idle working memory for the model's own `value`, `gradient` and `hessian`.
    idle: Mutex<Vec<ModelProblem>>,
}

impl fmt::Debug for Compiled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} variables, {} constraints",
            self.program().start.len(),
            self.program().limits.lower.len()
        )
    }
}

impl Compiled {
    pub(crate) fn new(program: Program) -> Result<Self, Error> {
        let plan = Arc::new(Plan::new(&program, View::Variables)?);
        let size = program.start.len();
        let names = (0..size).map(|index| program.name(Role::Variable, index));
        Ok(Self(Arc::new(Shared {
            names: (size <= MOST_LISTED).then(|| names.collect()),
            program: Arc::new(program),
            plan,
            with_parameters: OnceLock::new(),
            idle: Mutex::default(),
        })))
    }

    pub(crate) fn program(&self) -> &Program {
        &self.0.program
    }

    pub(crate) fn names(&self) -> Option<Arc<[String]>> {
        self.0.names.clone()
    }

    pub(crate) fn plan(&self) -> &Plan {
        &self.0.plan
    }

    /// The problem to be minimized.
    pub fn problem(&self) -> ModelProblem {
        ModelProblem::new(self.0.program.clone(), self.0.plan.clone(), self.sign())
    }

    /// The same, or an error if there is no memory for it.
    pub fn checked_problem(&self) -> Result<ModelProblem, Error> {
        self.problem_of(&self.0.plan, self.sign())
    }

    fn problem_of(&self, plan: &Arc<Plan>, sign: f64) -> Result<ModelProblem, Error> {
        ModelProblem::check_memory(self.program(), plan)?;
        Ok(ModelProblem::new(
            self.0.program.clone(),
            plan.clone(),
            sign,
        ))
    }

    /// The same with the parameters as further variables. Only its derivatives are of use.
    pub(crate) fn problem_with_parameters(&self) -> Result<ModelProblem, Error> {
        let analyse = || Plan::new(self.program(), View::WithParameters).map(Arc::new);
        let plan: Arc<Plan> = self.0.with_parameters.get_or_init(analyse).clone()?;
        self.problem_of(&plan, self.sign())
    }

    /// What the objective is multiplied by, to be minimized.
    pub(crate) fn sign(&self) -> f64 {
        if self.program().structure.maximizes {
            -1.0
        } else {
            1.0
        }
    }

    /// Checks `x`, and lends the objective in the user's own sense.
    pub(crate) fn evaluate<T>(
        &self,
        x: &[f64],
        work: impl FnOnce(&mut ModelProblem) -> T,
    ) -> Result<T, Error> {
        Error::check_length("the point `x`", self.program().start.len(), x.len())?;
        let idle = || self.0.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let reused: Option<ModelProblem> = idle().pop();
        let mut problem = reused.map_or_else(|| self.problem_of(&self.0.plan, 1.0), Ok)?;
        let result = work(&mut problem);
        idle().push(problem);
        Ok(result)
    }
}
