//! How a solution moves with the parameters.

use std::marker::PhantomData;

use boundopt_core::sparse::SparseMatrix;
use boundopt_core::toolkit::{Assembly, Folding};
use boundopt_core::{Degeneracy, Error, Expansion, Linearization};

use crate::compiled::Compiled;
use crate::fields::Fields;
use crate::model::Model;
use crate::structure::Role;

/// The derivatives of a solution with respect to the parameters, from
/// [`Solver::sensitivity`](crate::Solver::sensitivity).
///
/// It holds one factorization, and the exact mixed derivatives. Each call then costs one solve,
/// however many parameters there are. The results hold while the active set stays the same.
#[derive(Debug)]
pub struct Sensitivity<M: Model> {
    compiled: Compiled,
    linearization: Linearization,
    /// The Lagrangian's slopes in the parameters.
    slopes: Vec<f64>,
    /// The Lagrangian's Hessian and the constraints' Jacobian, in variables and then parameters.
    hessian: Assembly,
    jacobian: SparseMatrix,
    accepts_degeneracies: bool,
    model: PhantomData<M>,
}

impl<M: Model> Sensitivity<M> {
    pub(crate) fn new(
        compiled: Compiled,
        linearization: Linearization,
        parameters: &[f64],
    ) -> Result<Self, Error> {
        let point = [&linearization.x[..], parameters].concat();
        let expansion = Expansion::new(
            &mut compiled.problem_with_parameters()?,
            &point,
            &linearization.weights,
        )?;
        let mut hessian = Assembly::new(&expansion.hessian, Folding::ForProducts, usize::MAX)?;
        hessian.update(&expansion.hessian);
        Ok(Self {
            slopes: expansion.slopes[linearization.x.len()..].to_vec(),
            compiled,
            linearization,
            hessian,
            jacobian: expansion.jacobian,
            accepts_degeneracies: false,
            model: PhantomData,
        })
    }

    /// The derivative of the optimal objective with respect to each parameter.
    ///
    /// It needs no solve, and holds at a weakly active bound too. Where the solution or its duals
    /// are not unique, it is the derivative at this one of them.
    pub fn objective(&self) -> M::Params {
        let slopes: Vec<f64> = self
            .slopes
            .iter()
            .map(|slope| self.compiled.sign() * slope)
            .collect();
        self.compiled.program().shaped(Role::Parameter, &slopes)
    }

    /// Forward mode: how the variables move when the parameters move in `direction`.
    ///
    /// # Errors
    /// If there is a [degeneracy](Self::degeneracies), or `direction` has a wrong shape or a
    /// number that is not finite.
    pub fn forward(&mut self, direction: &M::Params) -> Result<M::Vars, Error> {
        let size = self.linearization.x.len();
        let change = [vec![0.0; size], self.flatten(Role::Parameter, direction)?].concat();
        let mut right = vec![0.0; change.len()];
        self.hessian.product(&change, &mut right);
        right.truncate(size);
        right.resize(size + self.jacobian.rows(), 0.0);
        self.jacobian.add_product(&change, &mut right[size..]);
        self.response(right, -1.0)
    }

    /// Adjoint mode: the gradient with respect to all parameters of a function of the solution,
    /// from its gradient `weights` with respect to the variables.
    ///
    /// # Errors
    /// As for [`forward`](Self::forward).
    pub fn adjoint(&mut self, weights: &M::Vars) -> Result<M::Params, Error> {
        let size = self.linearization.x.len();
        let mut solved = self.flatten(Role::Variable, weights)?;
        solved.iter_mut().for_each(|weight| *weight = -*weight);
        solved.resize(size + self.jacobian.rows(), 0.0);
        self.linearization
            .solve(&mut solved, self.accepts_degeneracies)?;
        let rows = solved.split_off(size);
        solved.resize(size + self.slopes.len(), 0.0);
        let mut gradient = vec![0.0; solved.len()];
        self.hessian.product(&solved, &mut gradient);
        self.jacobian.add_transposed_product(&rows, &mut gradient);
        Ok(self
            .compiled
            .program()
            .shaped(Role::Parameter, &gradient[size..]))
    }

    /// The inverse of the reduced Hessian times `vector`, which is zero in variables on a bound.
    /// For a negative log-likelihood, a unit vector gives a column of the
    /// [covariance](crate::Solver::covariance).
    ///
    /// # Errors
    /// As for [`forward`](Self::forward).
    pub fn inverse_hessian_times(&mut self, vector: &M::Vars) -> Result<M::Vars, Error> {
        let mut right = self.flatten(Role::Variable, vector)?;
        right.resize(right.len() + self.jacobian.rows(), 0.0);
        self.response(right, self.compiled.sign())
    }

    /// Why the solution may have no derivative. Unless this is empty, [`forward`](Self::forward),
    /// [`adjoint`](Self::adjoint) and [`inverse_hessian_times`](Self::inverse_hessian_times) fail.
    pub fn degeneracies(&self) -> &[Degeneracy] {
        &self.linearization.degeneracies
    }

    /// Goes on in spite of weakly active limits, which are held active, and dependent constraints.
    /// The results are then one-sided derivatives. A singular Hessian is still an error.
    #[must_use]
    pub fn accept_degeneracies(mut self) -> Self {
        self.accepts_degeneracies = true;
        self
    }

    fn flatten(&self, role: Role, fields: &impl Fields) -> Result<Vec<f64>, Error> {
        let mut flat: Vec<f64> = Vec::new();
        self.compiled.program().flatten(role, fields, &mut flat)?;
        match flat.iter().position(|value| !value.is_finite()) {
            Some(index) => {
                let name = format!(
                    "the entry for `{}`",
                    self.compiled.program().name(role, index)
                );
                Err(Error::invalid_value(
                    name,
                    flat[index],
                    "it must be a finite number",
                ))
            }
            None => Ok(flat),
        }
    }

    /// The variables' part of the solution for `factor` times `right`.
    fn response(&mut self, mut right: Vec<f64>, factor: f64) -> Result<M::Vars, Error> {
        right.iter_mut().for_each(|entry| *entry *= factor);
        self.linearization
            .solve(&mut right, self.accepts_degeneracies)?;
        Ok(self.compiled.program().shaped(Role::Variable, &right))
    }
}
