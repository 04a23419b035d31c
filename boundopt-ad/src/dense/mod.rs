//! Terms that turn out, in `new`, to be dense linear algebra, and take their values and gradients
//! from that. Jacobians and Hessians still come from their elements.

mod find;
mod multiply;
mod product;
mod quadratic;

use boundopt_core::sparse::memory::{self, Exhausted};

use multiply::Old;
use product::Product;
use quadratic::Quadratic;

use crate::function::Functions;
use crate::program::Space;
use crate::structure::Role;
use crate::term::{Kernel, Outputs, Place, Scratch, Sources, Term};

/// A smaller term takes about a microsecond as it is.
const FEWEST_ELEMENTS: usize = 1024;

/// What a term amounts to.
#[derive(Debug)]
pub(crate) enum Dense {
    Product(Product),
    Quadratic(Quadratic),
}

/// What a backward sweep adds to.
pub(crate) struct Slopes<'a> {
    /// `None` if the gradient is not wanted.
    pub(crate) variables: Option<&'a mut [f64]>,
    pub(crate) intermediates: &'a mut [f64],
}

impl Slopes<'_> {
    pub(crate) fn at(&mut self, place: Place) -> Option<&mut [f64]> {
        let all = match place.role {
            Role::Variable => self.variables.as_deref_mut()?,
            _ => &mut *self.intermediates,
        };
        Some(&mut all[place.offset..])
    }
}

impl Dense {
    /// The working memory that it needs.
    pub(crate) fn numbers(&self) -> usize {
        match self {
            Self::Product(product) => product.numbers(),
            Self::Quadratic(quadratic) => quadratic.numbers(),
        }
    }

    /// About the nanoseconds of a value and a gradient.
    pub(crate) fn cost(&self) -> f64 {
        match self {
            Self::Product(product) => product.cost(),
            Self::Quadratic(quadratic) => quadratic.cost(),
        }
    }

    /// Overwrites the rows of its space with the term, if it fills them all.
    pub(crate) fn set_values(
        &self,
        sources: &Sources<'_>,
        values: &mut [f64],
        scratch: &mut Scratch,
    ) -> Option<()> {
        match self {
            Self::Product(product) if product.rows().len() == values.len() => {
                product.values(sources, Old::Replaced, values, &mut scratch.matrices);
                Some(())
            }
            _ => None,
        }
    }

    /// Adds the term to the rows of its space, unless it is left to the elements.
    pub(crate) fn add_values(
        &self,
        sources: &Sources<'_>,
        values: &mut [f64],
        scratch: &mut Scratch,
    ) -> Option<()> {
        match self {
            Self::Product(product) => {
                product.values(sources, Old::Kept, values, &mut scratch.matrices)
            }
            Self::Quadratic(quadratic) => values[quadratic.row] += quadratic.value(sources)?,
        }
        Some(())
    }

    /// Passes the weights of the rows back, and adds the weighted value of a term of the objective
    /// to `value`. Where a number is not finite, it adds nothing and returns `None`: the elements
    /// know which zeros win over it.
    pub(crate) fn add_slopes(
        &self,
        sources: &Sources<'_>,
        weights: &[f64],
        slopes: &mut Slopes<'_>,
        value: &mut f64,
        scratch: &mut Scratch,
    ) -> Option<()> {
        let room = &mut scratch.matrices;
        match self {
            Self::Product(product) => product.add_slopes(sources, weights, slopes, room),
            Self::Quadratic(quadratic) => {
                let weight = weights[quadratic.row];
                *value += weight * quadratic.add_slopes(sources, weight, slopes, room)?;
                Some(())
            }
        }
    }
}

/// Marks the terms that are dense, once all spaces have their places.
pub(crate) fn recognize(spaces: &mut [Space]) -> Result<(), Exhausted> {
    for space in spaces.iter_mut().filter(|it| it.recurrence.is_none()) {
        for term in &mut space.terms {
            term.dense = of_term(term)?;
        }
        for linear in &mut space.linear {
            if linear.matrix.values().len() >= FEWEST_ELEMENTS {
                linear.dense = find::in_matrix(&linear.matrix, linear.array)?.map(Dense::Product);
            }
        }
    }
    Ok(())
}

fn of_term(term: &Term) -> Result<Option<Dense>, Exhausted> {
    let derivatives = &term.formula.by_variables;
    if term.elements() < FEWEST_ELEMENTS
        || term.width() != 1
        || derivatives.first.len() != term.slots.len()
    {
        return Ok(None);
    }
    let is_bilinear = term.slots.len() == 2 && matches!(derivatives.second, [[a, b, _]] if a != b);
    Ok(
        match (term.formula.homogeneous_degree, term.rows.single()) {
            (Some(1), None) => find::in_linear_term(term)?.map(Dense::Product),
            (Some(2), None) if is_bilinear => find::in_bilinear_term(term)?.map(Dense::Product),
            (Some(2), Some(row)) if is_bilinear => {
                Quadratic::new(term, row as usize)?.map(Dense::Quadratic)
            }
            _ => None,
        },
    )
}

/// Runs a kernel that reads data alone, for the coefficients of a term.
struct Coefficients<'a> {
    term: &'a Term,
    kernel: &'a Kernel,
    functions: Functions,
    buffer: Vec<f64>,
}

impl<'a> Coefficients<'a> {
    fn new(term: &'a Term, kernel: &'a Kernel) -> Result<Option<Self>, Exhausted> {
        if kernel.inputs.iter().any(|&input| input < term.slots.len()) {
            return Ok(None);
        }
        Ok(Some(Self {
            term,
            kernel,
            functions: Functions::default(),
            buffer: memory::filled(0.0, term.scratch(kernel))?,
        }))
    }

    fn of_block(&mut self, block: usize) -> Outputs<'_> {
        let sources = Sources {
            variables: &[],
            parameters: &[],
            computed: &[],
            weights: &[],
            functions: &self.functions,
        };
        self.term
            .evaluate(self.kernel, block, &sources, &mut self.buffer)
    }
}
