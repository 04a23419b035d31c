//! Recording a `product`, as a binary tree of multiplications.
//!
//! The tree needs no division, so a zero factor is no special case, and its Hessian stays
//! factored in `O(n log n)` memory.

use boundopt_core::Error;

use super::{Builder, Recorder};
use crate::structure::{Degree, Derivatives, Formula, Role, Site};
use crate::term::{ABSENT, Code, Element, Kernel, run_block};

const SITE: Site = Site {
    text: "product",
    line: 0,
};

/// `(a + p) (b + q)`, where `p` is 1 if `a` is absent and else 0, and `q` likewise for `b`.
pub(crate) static MULTIPLY: Formula = Formula {
    site: SITE,
    degree: Degree::General,
    data: &[SITE, SITE],
    value: Kernel {
        inputs: &[0, 1, 2, 3],
        outputs: 1,
        code: Code::Vector(run_block::<Multiply, 4, 1>),
    },
    by_variables: Derivatives {
        first: &[[0, 0], [1, 1]],
        second: &[[0, 1, 0]],
        first_is_fixed: false,
        has_flat_piece: false,
        second_is_fixed: true,
        gradient_and_value: Kernel {
            inputs: &[0, 1, 2, 3],
            outputs: 3,
            code: Code::Vector(run_block::<Multiply, 4, 3>),
        },
        gradient: None,
        hessian: Kernel {
            inputs: &[],
            outputs: 1,
            code: Code::Vector(run_block::<Multiply, 0, 1>),
        },
    },
    by_parameters: None,
};

struct Multiply;

impl Element<4, 1> for Multiply {
    #[inline(always)]
    fn evaluate<const CAREFUL: bool>([a, b, p, q]: [f64; 4]) -> ([f64; 1], bool) {
        ([(a + p) * (b + q)], false)
    }
}

impl Element<4, 3> for Multiply {
    #[inline(always)]
    fn evaluate<const CAREFUL: bool>([a, b, p, q]: [f64; 4]) -> ([f64; 3], bool) {
        ([b + q, a + p, (a + p) * (b + q)], false)
    }
}

impl Element<0, 1> for Multiply {
    #[inline(always)]
    fn evaluate<const CAREFUL: bool>([]: [f64; 0]) -> ([f64; 1], bool) {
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
        self.starts.push(builder.spaces[self.factors].length);
        builder.row(self.target)
    }

    /// Adds one space for each level of the tree.
    pub fn finish(mut self, builder: &mut Builder) -> Result<(), Error> {
        self.starts.push(builder.spaces[self.factors].length);
        let mut source = self.factors;
        while source != self.target {
            let is_last = self.starts.windows(2).all(|ends| ends[1] - ends[0] <= 2);
            let site = builder.spaces[self.target].site;
            let level = if is_last {
                self.target
            } else {
                builder.add_space(Role::Intermediate, site)
            };
            let mut recorder = Recorder::new(&MULTIPLY, &[level, source, source]);
            let mut starts = vec![0];
            let mut rows: usize = 0;
            for ends in self.starts.windows(2) {
                for left in (ends[0]..ends[1].max(ends[0] + 1)).step_by(2) {
                    let [a, b] =
                        [left, left + 1].map(|at| if at < ends[1] { at as u32 } else { ABSENT });
                    recorder.push(
                        builder,
                        &[rows as u32, a, b],
                        &[a, b].map(|at| f64::from(at == ABSENT)),
                    )?;
                    rows += 1;
                }
                starts.push(rows);
            }
            builder.spaces[level].length = rows;
            recorder.finish(builder)?;
            (self.starts, source) = (starts, level);
        }
        Ok(())
    }
}
