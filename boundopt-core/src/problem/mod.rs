//! The solvers' view of a problem.

mod bounds;
mod function;
mod hessian;
mod point;

pub use bounds::Bounds;
pub(crate) use bounds::OwnedBounds;
pub use function::FnProblem;
pub use hessian::{Fidelity, Hessian, LowRank};
pub use point::Point;

use crate::Error;
use crate::sparse::SparseMatrix;

/// A smooth function to minimize within bounds, and optionally under general constraints.
///
/// Five methods are required. The rest add curvature, constraints and better messages. Solvers
/// pass slices of the right length, and never a point outside the bounds. Where the function is
/// not defined, return NaN or an infinity: the solver rejects that step.
///
/// A problem that wraps another must pass on every method that the other implements. One that leaves
/// out [`constraints`](Self::constraints) is solved without them, and nothing tells. To add a term to
/// a problem, use a [`Composite`](crate::Composite).
pub trait Problem {
    /// The lower bounds, `f64::NEG_INFINITY` where there is none.
    fn lower(&self) -> &[f64];

    /// The upper bounds, `f64::INFINITY` where there is none.
    fn upper(&self) -> &[f64];

    /// The start. Solvers project it onto the bounds.
    fn start(&self) -> &[f64];

    /// The objective at `x`.
    fn value(&mut self, x: &[f64]) -> f64;

    /// Overwrites `gradient` with the objective's gradient at `x`.
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]);

    /// Both at once, for a problem where that saves work. The value must be the one that
    /// [`value`](Self::value) gives, to the bit, since solvers compare the two.
    fn value_and_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.gradient(x, gradient);
        self.value(x)
    }

    /// Which second derivatives there are. A solver asks once, and keeps the answer.
    fn second_order(&self) -> SecondOrder {
        SecondOrder::None
    }

    /// Brings `hessian` up to date with the objective's Hessian at `x`.
    ///
    /// `hessian` is the one from [`SecondOrder::Matrix`]. Solvers never write to it, so values
    /// that cannot change need to be set only once, in [`second_order`](Self::second_order).
    /// The default leaves every value as it is, which suits a quadratic.
    fn hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        let _ = (x, hessian);
    }

    /// Whether the objective's Hessian is the same at every point. If so, a solver calls
    /// [`hessian`](Self::hessian) once, and again only when the problem has been changed.
    fn has_constant_hessian(&self) -> bool {
        false
    }

    /// Whether [`gauss_newton`](Self::gauss_newton) is implemented.
    fn has_gauss_newton(&self) -> bool {
        false
    }

    /// Overwrites `hessian`, the one from [`SecondOrder::Matrix`], with a convex stand-in for the
    /// objective's Hessian at `x`: for a sum of squares, `2 JᵀJ`. Solvers use it far from the answer.
    ///
    /// The calls alternate with those of [`hessian`](Self::hessian), so each of the two must write
    /// every value that the other does.
    fn gauss_newton(&mut self, x: &[f64], hessian: &mut Hessian) {
        self.hessian(x, hessian);
    }

    /// Overwrites `product` with the objective's Hessian at `x` times `direction`. Needed with
    /// [`SecondOrder::Products`]; the default writes NaN, which a solver reports.
    fn hessian_product(&mut self, x: &[f64], direction: &[f64], product: &mut [f64]) {
        let _ = (x, direction);
        product.fill(f64::NAN);
    }

    /// What the derivatives cost, for `Auto` to choose its steps by. Without it, the size of the
    /// Hessian stands for both.
    fn costs(&self) -> Option<Costs> {
        None
    }

    /// The general constraints `lower ≤ c(x) ≤ upper`, if there are any.
    fn constraints(&self) -> Option<Constraints<'_>> {
        None
    }

    /// Overwrites `values` with `c(x)`. Needed with constraints; the default writes NaN.
    fn constraint_values(&mut self, x: &[f64], values: &mut [f64]) {
        let _ = x;
        values.fill(f64::NAN);
    }

    /// Brings `jacobian`, a copy of [`Constraints::jacobian`], up to date at `x`. Solvers never
    /// write to it. The default leaves every value as it is, which suits linear constraints.
    fn jacobian(&mut self, x: &[f64], jacobian: &mut SparseMatrix) {
        let _ = (x, jacobian);
    }

    /// Overwrites `hessian` with that of `objective_weight · f(x) + Σ weights[i] · cᵢ(x)`.
    ///
    /// Needed with constraints and [`SecondOrder::Matrix`], whose pattern must then cover the
    /// constraints too. The default writes NaN, which a solver reports.
    fn lagrangian_hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        weights: &[f64],
        hessian: &mut Hessian,
    ) {
        let _ = (x, objective_weight, weights);
        hessian.sparse_values_mut().fill(f64::NAN);
    }

    /// Whether this problem is the negative of one that its author wants maximized. Solvers
    /// still minimize, but report objectives, multipliers and duals in the author's sense.
    fn is_negated(&self) -> bool {
        false
    }

    /// The name of a variable, for messages.
    fn variable_name(&self, index: usize) -> String {
        format!("x[{index}]")
    }

    /// The name of a general constraint, for messages.
    fn constraint_name(&self, index: usize) -> String {
        format!("constraint {index}")
    }

    /// Says which part of the problem has a value or slope that is not finite at `x`, for the
    /// error about a start that cannot be evaluated.
    fn explain_non_finite(&mut self, x: &[f64]) -> Option<String> {
        let _ = x;
        None
    }

    /// Called before a solver reads the problem: when the solver is made, and after
    /// [`problem_mut`](crate::ProblemSolver::problem_mut). Gives a number that changes whenever the
    /// problem's sizes or sparsity patterns do, upon which the solver analyses it anew.
    ///
    /// # Errors
    /// If the problem cannot be solved as it stands.
    fn prepare_to_solve(&mut self) -> Result<u64, Error> {
        Ok(0)
    }
}

/// The second derivatives that a [`Problem`] offers.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum SecondOrder {
    /// None: solvers use secant updates or differences of gradients.
    None,
    /// Products with the objective's Hessian, through [`Problem::hessian_product`].
    Products,
    /// A matrix with this fixed structure, filled by [`Problem::hessian`].
    Matrix(Hessian),
    /// Products, and a matrix with this fixed structure to precondition them. [`Problem::hessian`]
    /// fills it with what is cheap to have of the Hessian, such as its diagonal.
    Preconditioned(Hessian),
}

/// Rough times of a [`Problem`]'s derivatives, in nanoseconds. An entry of a sparse product counts as
/// one, and a factor of two does not matter.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Costs {
    /// Of the value and the gradient.
    pub gradient: f64,
    /// Of the Hessian.
    pub hessian: f64,
}

impl Costs {
    /// From the nanoseconds of a value with its gradient, and those of a Hessian.
    pub const fn new(gradient: f64, hessian: f64) -> Self {
        Self { gradient, hessian }
    }
}

/// The fixed facts about a problem's general constraints.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Constraints<'a> {
    /// The lower limit of each constraint. An equality has equal limits.
    pub lower: &'a [f64],
    /// The upper limit of each constraint.
    pub upper: &'a [f64],
    /// The Jacobian's pattern, one row a constraint, with the values that cannot change.
    pub jacobian: &'a SparseMatrix,
}

impl<'a> Constraints<'a> {
    /// Constraints `lower ≤ c(x) ≤ upper` whose Jacobian has the pattern of `jacobian`.
    pub fn new(lower: &'a [f64], upper: &'a [f64], jacobian: &'a SparseMatrix) -> Self {
        Self {
            lower,
            upper,
            jacobian,
        }
    }
}

impl<P: Problem + ?Sized> Problem for &mut P {
    forward_problem!();
}

impl<P: Problem + ?Sized> Problem for Box<P> {
    forward_problem!();
}

/// Every method of [`Problem`], passed on to what `self` points at.
macro_rules! forward_problem {
    () => {
        forward_problem!(& lower() -> &[f64]);
        forward_problem!(& upper() -> &[f64]);
        forward_problem!(& start() -> &[f64]);
        forward_problem!(& second_order() -> SecondOrder);
        forward_problem!(& has_constant_hessian() -> bool);
        forward_problem!(& has_gauss_newton() -> bool);
        forward_problem!(mut gauss_newton(x: &[f64], hessian: &mut Hessian));
        forward_problem!(& costs() -> Option<Costs>);
        forward_problem!(& constraints() -> Option<Constraints<'_>>);
        forward_problem!(& is_negated() -> bool);
        forward_problem!(& variable_name(index: usize) -> String);
        forward_problem!(& constraint_name(index: usize) -> String);
        forward_problem!(mut value(x: &[f64]) -> f64);
        forward_problem!(mut gradient(x: &[f64], gradient: &mut [f64]));
        forward_problem!(mut value_and_gradient(x: &[f64], gradient: &mut [f64]) -> f64);
        forward_problem!(mut hessian(x: &[f64], hessian: &mut Hessian));
        forward_problem!(mut hessian_product(x: &[f64], direction: &[f64], product: &mut [f64]));
        forward_problem!(mut constraint_values(x: &[f64], values: &mut [f64]));
        forward_problem!(mut jacobian(x: &[f64], jacobian: &mut SparseMatrix));
        forward_problem!(mut lagrangian_hessian(x: &[f64], objective_weight: f64, weights: &[f64], hessian: &mut Hessian));
        forward_problem!(mut explain_non_finite(x: &[f64]) -> Option<String>);
        forward_problem!(mut prepare_to_solve() -> Result<u64, Error>);
    };
    (& $name:ident($($arg:ident: $type:ty),*) -> $result:ty) => {
        fn $name(&self, $($arg: $type),*) -> $result {
            (**self).$name($($arg),*)
        }
    };
    (mut $name:ident($($arg:ident: $type:ty),*) $(-> $result:ty)?) => {
        fn $name(&mut self, $($arg: $type),*) $(-> $result)? {
            (**self).$name($($arg),*)
        }
    };
}
use forward_problem;
