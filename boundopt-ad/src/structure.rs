//! What the macro knows at compile time, as it hands it to the run time.

use std::fmt;

use crate::term::Kernel;

/// How an expression depends on the variables, judged by its form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Degree {
    /// Not at all, though it may depend on parameters.
    Constant,
    /// Linearly.
    Linear,
    /// As a polynomial of degree two, so that its Hessian is constant.
    Quadratic,
    /// In any other way.
    General,
}

impl fmt::Display for Degree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Constant => "constant",
            Self::Linear => "linear",
            Self::Quadratic => "quadratic",
            Self::General => "general",
        })
    }
}

/// What is known of a model before any data: [`Model::STRUCTURE`](crate::Model::STRUCTURE).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Structure {
    /// The model's name.
    pub name: &'static str,
    /// The names of its `var` statements, in order.
    pub variables: &'static [&'static str],
    /// The names of its `param` statements, in order.
    pub parameters: &'static [&'static str],
    /// The names of its `constraint` statements, in order.
    pub constraints: &'static [&'static str],
    /// Whether the objective is to be maximized.
    pub maximizes: bool,
    /// The objective's degree. Up to [`Degree::Quadratic`], its Hessian is filled once a solve.
    pub objective: Degree,
    /// The number of terms: formulas that each have their own derivative code.
    pub terms: usize,
    /// The number of sums, products and named values that are computed on the way.
    pub intermediates: usize,
}

/// The names of a model's declarations, by kind and in order.
#[derive(Clone, Copy, Debug)]
pub struct Names {
    /// Of its `var` statements.
    pub variables: &'static [&'static str],
    /// Of its `param` statements.
    pub parameters: &'static [&'static str],
    /// Of its `constraint` statements.
    pub constraints: &'static [&'static str],
}

impl Structure {
    #[doc(hidden)]
    pub const fn new(
        name: &'static str,
        names: Names,
        maximizes: bool,
        objective: Degree,
        terms: usize,
        intermediates: usize,
    ) -> Self {
        Self {
            name,
            variables: names.variables,
            parameters: names.parameters,
            constraints: names.constraints,
            maximizes,
            objective,
            terms,
            intermediates,
        }
    }
}

/// A piece of the user's source.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    /// Its text, cut short if long.
    pub text: &'static str,
    /// The line on which it starts.
    pub line: u32,
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` (line {})", self.text, self.line)
    }
}

/// What a space, a named array of numbers, holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// One `var`.
    Variable,
    /// One `param`.
    Parameter,
    /// The values of one sum, product or named expression, a row each time that it is reached.
    Intermediate,
    /// The rows of one `constraint`.
    Constraint,
    /// The objective, a single row.
    Objective,
}

/// One formula in a few slots, repeated over elements, each of which adds to a row of a space.
///
/// A formula whose value is a vector adds to as many consecutive rows. Each output of its kernels
/// belongs to the row whose place is the output's number modulo that width.
#[derive(Debug)]
pub struct Formula {
    /// The formula's source.
    pub site: Site,
    /// Its degree in the variables, through any intermediates.
    pub degree: Degree,
    /// 1 or 2 if it is written as a linear or a quadratic form in its slots.
    pub homogeneous_degree: Option<u8>,
    /// The source of each data input. Kernels number the slots, then the data.
    pub data: &'static [Site],
    /// Computes the value.
    pub value: Kernel,
    /// Derivatives with respect to the variables.
    pub by_variables: Derivatives,
    /// Derivatives with respect to variables and parameters, where those differ. Entries that
    /// are of second order in the parameters may be left out.
    pub by_parameters: Option<Derivatives>,
}

/// The structurally nonzero derivatives of a [`Formula`], and the kernels that compute them.
#[derive(Debug)]
pub struct Derivatives {
    /// `[slot, output]` of each first derivative.
    pub first: &'static [[usize; 2]],
    /// `[slot, slot, output]` of each second derivative, one triangle.
    pub second: &'static [[usize; 3]],
    /// Whether the first derivatives depend on data alone.
    pub first_is_fixed: bool,
    /// Whether a first derivative is zero on a whole piece of a piecewise formula.
    pub has_flat_piece: bool,
    /// Whether the second derivatives depend on data alone.
    pub second_is_fixed: bool,
    /// Computes the first derivatives, then the value as one more output.
    pub gradient_and_value: Kernel,
    /// The same without the value, where that is worth a kernel of its own.
    pub gradient: Option<Kernel>,
    /// Computes the second derivatives.
    pub hessian: Kernel,
    /// What stands for them in Gauss-Newton. Without it they stay as they are.
    pub convex: Option<Convex>,
    /// About the nanoseconds that the first and the second derivatives of an element take.
    pub costs: [usize; 2],
}

/// The part of a formula's Hessian that curves upwards, down to its squares.
#[derive(Debug)]
pub struct Convex {
    /// Has the outputs of the exact kernel, or none. The input after the data is the row's weight.
    pub kernel: Kernel,
    /// The slots that are reached other than through a square.
    pub outer: &'static [usize],
}

/// What derivatives are taken with respect to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum View {
    Variables,
    /// The parameters count as further variables, after the real ones.
    WithParameters,
}

impl Formula {
    pub(crate) fn derivatives(&self, view: View) -> &Derivatives {
        match (view, &self.by_parameters) {
            (View::WithParameters, Some(derivatives)) => derivatives,
            _ => &self.by_variables,
        }
    }
}

impl Derivatives {
    /// Those of a formula that has none. Its `gradient_and_value` is still to be given.
    pub(crate) const NONE: Self = Self {
        first: &[],
        second: &[],
        first_is_fixed: true,
        has_flat_piece: false,
        second_is_fixed: true,
        gradient_and_value: Kernel::EMPTY,
        gradient: Some(Kernel::EMPTY),
        hessian: Kernel::EMPTY,
        convex: None,
        costs: [1, 0],
    };

    /// The cheapest kernel for the first derivatives.
    pub(crate) fn gradient_kernel(&self) -> &Kernel {
        self.gradient.as_ref().unwrap_or(&self.gradient_and_value)
    }
}
