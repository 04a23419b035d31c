//! Recording a `product`, as a binary tree of multiplications.
//!
//! The tree needs no division, so a zero factor is no special case, and its Hessian stays
//! factored in `O(n log n)` memory.

use boundopt_core::Error;
use boundopt_core::sparse::memory::Grow;

use super::Builder;
use super::tree::{self, Groups};
use crate::structure::{Convex, Degree, Derivatives, Formula, Site};
use crate::term::{ABSENT, Element, Kernel};

const SITE: Site = Site {
    text: "product",
    line: 0,
};

/// `(a + p) (b + q)`, where `p` is 1 if `a` is absent and else 0, and `q` likewise for `b`.
pub(crate) static MULTIPLY: Formula = Formula {
    site: SITE,
    degree: Degree::General,
    homogeneous_degree: None,
    data: &[SITE, SITE],
    value: Kernel::recurrent::<Multiply, 4, 1>(&[0, 1, 2, 3]),
    by_variables: Derivatives {
        costs: [3, 1],
        first: &[[0, 0], [1, 1]],
        second: &[[0, 1, 0]],
        first_is_fixed: false,
        has_flat_piece: false,
        second_is_fixed: true,
        gradient_and_value: Kernel::vector::<Multiply, 4, 3>(&[0, 1, 2, 3]),
        gradient: None,
        hessian: Kernel::vector::<Multiply, 0, 1>(&[]),
        convex: Some(Convex {
            kernel: Kernel::EMPTY,
            outer: &[0, 1],
        }),
    },
    by_parameters: None,
};

struct Multiply;

impl Element<4, 1> for Multiply {
    #[inline(always)]
    fn evaluate<const CAREFUL: bool>(inputs: [f64; 4]) -> ([f64; 1], bool) {
        let [a, b, p, q] = inputs;
        ([(a + p) * (b + q)], false)
    }
}

impl Element<4, 3> for Multiply {
    #[inline(always)]
    fn evaluate<const CAREFUL: bool>(inputs: [f64; 4]) -> ([f64; 3], bool) {
        let [a, b, p, q] = inputs;
        ([b + q, a + p, (a + p) * (b + q)], false)
    }
}

impl Element<0, 1> for Multiply {
    #[inline(always)]
    fn evaluate<const CAREFUL: bool>(_: [f64; 0]) -> ([f64; 1], bool) {
        ([1.0], false)
    }
}

/// Notes which rows of a space of factors belong to each row of a space of products.
#[derive(Debug)]
pub struct ProductRecorder {
    target: usize,
    factors: usize,
    /// Where each product's factors start.
    starts: Vec<usize>,
}

impl ProductRecorder {
    /// A product whose values go to `target`, and whose factors are the rows of `factors`.
    pub fn new(target: usize, factors: usize) -> Self {
        Self {
            target,
            factors,
            starts: Vec::new(),
        }
    }

    /// Starts the next product, of the factors that are added from now on, and returns its row.
    pub fn row(&mut self, builder: &mut Builder) -> Result<u32, Error> {
        self.starts.try_push(builder.spaces[self.factors].length)?;
        builder.row(self.target)
    }

    /// Adds one space for each level of the tree.
    pub fn finish(mut self, builder: &mut Builder) -> Result<(), Error> {
        self.starts.try_push(builder.spaces[self.factors].length)?;
        let groups = Groups {
            space: self.factors,
            starts: self.starts,
            listed: None,
        };
        tree::reduce(
            builder,
            &MULTIPLY,
            groups,
            self.target,
            |recorder, builder, row, a, b| {
                recorder.push(
                    builder,
                    &[row, a, b],
                    &[a, b].map(|at| f64::from(at == ABSENT)),
                )
            },
        )
    }
}
