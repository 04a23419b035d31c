//! Recording a `logsumexp`, as `m + ln Σ exp(e - m)`, where `m` is the largest item.
//!
//! The result does not depend on `m`, so `m` is computed with no derivatives.

use boundopt_core::Error;
use boundopt_core::sparse::Pattern;
use boundopt_core::sparse::memory::Grow;

use super::tree::{self, Groups};
use super::{Builder, Recorder};
use crate::elementary::{select, wide};
use crate::structure::{Convex, Degree, Derivatives, Formula, Site};
use crate::term::{Element, Kernel};

const SITE: Site = Site {
    text: "logsumexp",
    line: 0,
};

static LARGER: Formula = Formula {
    site: SITE,
    degree: Degree::Constant,
    homogeneous_degree: None,
    data: &[],
    value: Kernel::recurrent::<Larger, 2, 1>(&[0, 1]),
    by_variables: Derivatives {
        gradient_and_value: Kernel::vector::<Larger, 2, 1>(&[0, 1]),
        ..Derivatives::NONE
    },
    by_parameters: None,
};

struct Larger;

impl Element<2, 1> for Larger {
    #[inline(always)]
    fn evaluate<const CAREFUL: bool>(inputs: [f64; 2]) -> ([f64; 1], bool) {
        ([select(inputs[0] > inputs[1], inputs[0], inputs[1])], false)
    }
}

/// `exp(e - m)`, which is its own slope and curvature.
static EXPONENTIAL: Formula = Formula {
    site: SITE,
    degree: Degree::General,
    homogeneous_degree: None,
    data: &[],
    value: Kernel::recurrent::<Exponential, 2, 1>(&[0, 1]),
    by_variables: Derivatives {
        costs: [8, 8],
        first: &[[0, 0]],
        second: &[[0, 0, 0]],
        first_is_fixed: false,
        has_flat_piece: false,
        second_is_fixed: false,
        gradient_and_value: Kernel::vector::<Exponential, 2, 2>(&[0, 1]),
        gradient: Some(Kernel::vector::<Exponential, 2, 1>(&[0, 1])),
        hessian: Kernel::vector::<Exponential, 2, 1>(&[0, 1]),
        convex: Some(Convex {
            kernel: Kernel::vector::<Exponential, 3, 1>(&[0, 1, 2]),
            outer: &[0],
        }),
    },
    by_parameters: None,
};

struct Exponential;

impl<const O: usize> Element<2, O> for Exponential {
    #[inline(always)]
    fn evaluate<const CAREFUL: bool>(inputs: [f64; 2]) -> ([f64; O], bool) {
        let [item, largest] = inputs;
        let shift = select(largest.is_finite(), largest, 0.0);
        ([wide::exp(item - shift); O], false)
    }
}

/// Its curvature, where its weight makes that convex.
impl Element<3, 1> for Exponential {
    #[inline(always)]
    fn evaluate<const CAREFUL: bool>([item, largest, weight]: [f64; 3]) -> ([f64; 1], bool) {
        let ([curvature], _) = <Self as Element<2, 1>>::evaluate::<CAREFUL>([item, largest]);
        ([select(weight > 0.0, curvature, 0.0)], false)
    }
}

/// Collects the items of each `logsumexp` of one place in the source.
#[derive(Debug)]
pub struct LogSumExpRecorder {
    source: usize,
    largest: usize,
    total: usize,
    starts: Vec<usize>,
    items: Vec<u32>,
}

impl LogSumExpRecorder {
    /// The items are entries of `source`. Each group of them gets a row of `largest` for `m`,
    /// and the same row of `total` for the sum.
    pub fn new(source: usize, largest: usize, total: usize) -> Self {
        Self {
            source,
            largest,
            total,
            starts: Vec::new(),
            items: Vec::new(),
        }
    }

    /// Starts the next group, and returns its row.
    pub fn row(&mut self, builder: &mut Builder) -> Result<u32, Error> {
        self.starts.try_push(self.items.len())?;
        builder.row(self.largest)?;
        builder.row(self.total)
    }

    /// Adds an entry of the source to the group.
    #[inline]
    pub fn push(&mut self, item: u32) -> Result<(), Error> {
        Pattern::check_size("a `logsumexp`", self.items.len())?;
        Ok(self.items.try_push(item)?)
    }

    /// Hands the terms to the model.
    pub fn finish(mut self, builder: &mut Builder) -> Result<(), Error> {
        self.starts.try_push(self.items.len())?;
        let mut recorder = Recorder::new(&EXPONENTIAL, &[self.total, self.source, self.largest]);
        for (row, ends) in (0..).zip(self.starts.windows(2)) {
            for &item in &self.items[ends[0]..ends[1]] {
                recorder.push(builder, &[row, item, row], &[])?;
            }
        }
        recorder.finish(builder)?;
        let groups = Groups {
            space: self.source,
            starts: self.starts,
            listed: Some(self.items),
        };
        tree::reduce(
            builder,
            &LARGER,
            groups,
            self.largest,
            |recorder, builder, row, a, b| {
                recorder.push(
                    builder,
                    &[row, a, if b == crate::term::ABSENT { a } else { b }],
                    &[],
                )
            },
        )
    }
}
