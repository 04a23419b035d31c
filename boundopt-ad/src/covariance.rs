//! How well the data of a fit determine its variables.

use std::marker::PhantomData;
use std::ops::Range;

use boundopt_core::sparse::memory;
use boundopt_core::{Curvature, Error, Information};

use crate::array::Array;
use crate::compiled::Compiled;
use crate::model::Model;
use crate::structure::Role;

/// What kind of objective a fit has, which decides how its curvature becomes a [`Covariance`].
///
/// `J` is the Jacobian of the residuals, with their weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Estimator {
    /// A sum of squared residuals, whose common variance is to be estimated from them. A constant
    /// factor, such as ½ or that of a mean, makes no difference.
    ///
    /// The covariance is `s² (JᵀJ)⁻¹`, where `s²` is the sum over the
    /// [degrees of freedom](Covariance::degrees_of_freedom).
    LeastSquares {
        /// The number of squared residuals, without any whose weight is zero.
        observations: usize,
    },
    /// `Σ (rᵢ / σᵢ)²` with known standard deviations `σᵢ`, and no factor ½. The covariance is
    /// `(JᵀJ)⁻¹`.
    ChiSquared,
    /// A log-likelihood that is maximized, or its negative that is minimized: summed over the data,
    /// not averaged or doubled. The covariance is the inverse of the negative's exact Hessian.
    LogLikelihood,
}

impl Estimator {
    pub(crate) fn curvature(self) -> Curvature {
        match self {
            Self::LeastSquares { .. } | Self::ChiSquared => Curvature::GaussNewton,
            Self::LogLikelihood => Curvature::Exact,
        }
    }
}

/// The covariance of a fit's variables, from [`Solver::covariance`](crate::Solver::covariance).
///
/// It holds a sparse factorization, and never the whole matrix: each variable that is asked about
/// costs one solve. Active bounds and constraints are taken as known, so a variable that is held
/// on a bound has no variance.
///
/// ```
/// # use boundopt_ad::{Estimator, Model, Solver};
/// # fn report<M: Model>(solver: &mut Solver<M>) -> Result<(), boundopt_core::Error> {
/// let mut covariance = solver.covariance(Estimator::LeastSquares { observations: 14 })?;
/// let errors = covariance.standard_errors()?;
/// let block = covariance.block(["height", "rate"])?;
/// # Ok(())
/// # }
/// ```
#[derive(Debug)]
pub struct Covariance<M: Model> {
    compiled: Compiled,
    information: Information,
    /// What the inverse curvature is multiplied by.
    factor: f64,
    degrees_of_freedom: Option<usize>,
    model: PhantomData<M>,
}

impl<M: Model> Covariance<M> {
    pub(crate) fn new(
        compiled: Compiled,
        information: Information,
        estimator: Estimator,
    ) -> Result<Self, Error> {
        let Information {
            objective,
            dimension,
            ..
        } = information;
        if estimator != Estimator::LogLikelihood && objective < 0.0 {
            return Err(Error::no_covariance(format_args!(
                "{estimator:?} is for a sum of squares, but the minimized objective is {objective:e}"
            )));
        }
        // The curvature of a sum of squares is 2 JᵀJ.
        let (factor, degrees_of_freedom) = match estimator {
            Estimator::LeastSquares { observations } if observations > dimension => {
                let freedom = observations - dimension;
                (2.0 * objective / freedom as f64, Some(freedom))
            }
            Estimator::LeastSquares { observations } => {
                return Err(Error::no_covariance(format_args!(
                    "{observations} observations of {dimension} free variables leave no degree of \
                     freedom to estimate their variance from; if it is known, use `Estimator::ChiSquared`"
                )));
            }
            Estimator::ChiSquared => (2.0, None),
            Estimator::LogLikelihood => (1.0, None),
        };
        Ok(Self {
            compiled,
            information,
            factor,
            degrees_of_freedom,
            model: PhantomData,
        })
    }

    /// The standard error of every variable, at one solve each. For a few variables of a large
    /// model, take the square roots of the diagonal of a [`block`](Self::block).
    ///
    /// # Errors
    /// If the curvature is too ill-conditioned to invert.
    pub fn standard_errors(&mut self) -> Result<M::Vars, Error> {
        let mut column = Vec::new();
        let mut errors = vec![0.0; self.information.size];
        for (variable, error) in errors.iter_mut().enumerate() {
            self.column(variable, &mut column)?;
            *error = column[variable].sqrt();
        }
        Ok(self.compiled.program().shaped(Role::Variable, &errors))
    }

    /// The covariance matrix of the named variables, in the order given.
    ///
    /// A name is that of a whole `var`, whose numbers then come row-major, or of a part of one:
    /// `"rate"`, `"x[3]"`, `"grid[[1, 2]]"`. For the whole matrix, pass
    /// [`M::STRUCTURE.variables`](crate::Structure::variables).
    ///
    /// # Errors
    /// If the model has no such variable, there is no memory for the block, or the curvature is too
    /// ill-conditioned to invert.
    pub fn block(
        &mut self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Array<2>, Error> {
        let mut variables: Vec<usize> = Vec::new();
        for name in names {
            variables.extend(self.variables_named(name.as_ref())?);
        }
        let size = variables.len();
        memory::check::<f64>(size.saturating_mul(size)).map_err(|exhausted| {
            exhausted.storing(format_args!("the covariance of {size} variables"))
        })?;
        let mut block = Array::new([size, size], vec![0.0; size * size])?;
        let mut column = Vec::new();
        for (j, &variable) in variables.iter().enumerate() {
            self.column(variable, &mut column)?;
            for (i, &other) in variables.iter().enumerate().skip(j) {
                block[[i, j]] = column[other];
                block[[j, i]] = column[other];
            }
        }
        Ok(block)
    }

    /// For [`Estimator::LeastSquares`], the observations less the variables that are free to move:
    /// each active bound and each independent active constraint takes one of those away.
    pub fn degrees_of_freedom(&self) -> Option<usize> {
        self.degrees_of_freedom
    }

    fn column(&mut self, variable: usize, column: &mut Vec<f64>) -> Result<(), Error> {
        self.information.column(variable, column)?;
        // Rounding may leave a variance just below zero where constraints determine a variable.
        column[variable] = column[variable].max(0.0);
        (column.iter_mut()).for_each(|entry| *entry = self.factor * *entry + 0.0);
        Ok(())
    }

    fn variables_named(&self, name: &str) -> Result<Range<usize>, Error> {
        let spaces = || self.compiled.program().with_role(Role::Variable);
        let found = spaces().find_map(|space| {
            let entries = space.entries_named(name)?;
            Some(space.place.offset + entries.start..space.place.offset + entries.end)
        });
        found.ok_or_else(|| {
            let declared: Vec<String> = spaces()
                .map(|space| match &space.shape[..] {
                    [] => format!("`{}`", space.site.text),
                    shape => format!("`{}` of shape {shape:?}", space.site.text),
                })
                .collect();
            Error::no_covariance(format_args!(
                "there is no variable `{name}`; the model has {}",
                declared.join(", ")
            ))
        })
    }
}
