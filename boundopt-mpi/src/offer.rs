//! What a share offers beside its value and gradient, and what the sum of all shares does.

use boundopt_core::sparse::{Pattern, SparseMatrix};
use boundopt_core::{Costs, Error, Fidelity, Hessian, Problem, SecondOrder};

/// Up to this many variables the whole Hessian is sent: 160 kB, which a rank multiplies out in the time
/// of a few dozen products.
pub(crate) const MOST_DENSE: usize = 200;

/// The nanoseconds of a multiplication in multiplying out `JᵀW J`.
const MULTIPLICATION: f64 = 0.2;

/// The second derivatives that there are, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Order {
    Gradient,
    Estimate,
    Differences,
    Exact,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Offer {
    pub(crate) size: usize,
    order: Order,
    has_diagonal: bool,
    pub(crate) has_gauss_newton: bool,
    pub(crate) has_constant_hessian: bool,
    pub(crate) is_negated: bool,
    pub(crate) costs: Option<Costs>,
}

impl Offer {
    /// The numbers that one is sent as.
    pub(crate) const LENGTH: usize = 8;

    pub(crate) fn of(problem: &dyn Problem, second_order: &SecondOrder) -> Self {
        let (order, matrix) = match second_order {
            SecondOrder::Matrix(hessian) => match hessian.fidelity() {
                Fidelity::Exact => (Order::Exact, Some(hessian)),
                Fidelity::Differences => (Order::Differences, Some(hessian)),
                _ => (Order::Estimate, Some(hessian)),
            },
            SecondOrder::Preconditioned(hessian) => (Order::Exact, Some(hessian)),
            SecondOrder::Products => (Order::Exact, None),
            _ => (Order::Gradient, None),
        };
        let size = problem.lower().len();
        let folding = matrix
            .filter(|_| size <= MOST_DENSE)
            .map_or(0.0, folding_cost);
        Self {
            size,
            order,
            has_diagonal: matrix.is_some(),
            has_gauss_newton: problem.has_gauss_newton(),
            has_constant_hessian: problem.has_constant_hessian(),
            is_negated: problem.is_negated(),
            costs: (problem.costs())
                .map(|costs| Costs::new(costs.gradient, costs.hessian + folding)),
        }
    }

    pub(crate) fn encode(self) -> [f64; Self::LENGTH] {
        [
            self.size as f64,
            f64::from(self.order as u8),
            f64::from(self.has_diagonal),
            f64::from(self.has_gauss_newton),
            f64::from(self.has_constant_hessian),
            f64::from(self.is_negated),
            self.costs.map_or(-1.0, |costs| costs.gradient),
            self.costs.map_or(-1.0, |costs| costs.hessian),
        ]
    }

    pub(crate) fn decode(numbers: [f64; Self::LENGTH]) -> Self {
        let [
            size,
            order,
            diagonal,
            gauss_newton,
            constant,
            negated,
            gradient,
            hessian,
        ] = numbers;
        Self {
            size: size as usize,
            order: [
                Order::Gradient,
                Order::Estimate,
                Order::Differences,
                Order::Exact,
            ][order as usize],
            has_diagonal: diagonal != 0.0,
            has_gauss_newton: gauss_newton != 0.0,
            has_constant_hessian: constant != 0.0,
            is_negated: negated != 0.0,
            costs: (gradient >= 0.0).then_some(Costs::new(gradient, hessian)),
        }
    }

    /// That of the sum of two shares. They work at the same time, so the slower one counts.
    pub(crate) fn join(self, other: Self) -> Self {
        Self {
            size: self.size,
            order: if other.order < self.order {
                other.order
            } else {
                self.order
            },
            has_diagonal: self.has_diagonal && other.has_diagonal,
            has_gauss_newton: self.has_gauss_newton || other.has_gauss_newton,
            has_constant_hessian: self.has_constant_hessian && other.has_constant_hessian,
            is_negated: self.is_negated && other.is_negated,
            costs: self
                .costs
                .zip(other.costs)
                .map(|(a, b)| Costs::new(a.gradient.max(b.gradient), a.hessian.max(b.hessian))),
        }
    }

    pub(crate) fn is_dense(self) -> bool {
        self.size <= MOST_DENSE
    }

    pub(crate) fn second_order(self) -> Result<SecondOrder, Error> {
        let size = self.size;
        let matrix = |width: usize| {
            let entries = (0..size).flat_map(|i| (i..size.min(i + width)).map(move |j| (i, j)));
            Hessian::new(SparseMatrix::zeros(Pattern::from_entries(
                size, size, entries,
            )?))
        };
        let dense =
            |fidelity: Fidelity| Ok(SecondOrder::Matrix(matrix(size)?.with_fidelity(fidelity)));
        match (self.order, self.is_dense()) {
            (Order::Exact, true) => dense(Fidelity::Exact),
            (Order::Differences, true) => dense(Fidelity::Differences),
            (Order::Estimate, true) => dense(Fidelity::Estimate),
            (Order::Exact, false) if self.has_diagonal => {
                matrix(1).map(SecondOrder::Preconditioned)
            }
            (Order::Exact, false) => Ok(SecondOrder::Products),
            _ => Ok(SecondOrder::None),
        }
    }
}

fn folding_cost(hessian: &Hessian) -> f64 {
    let rows = hessian.low_rank().map(|part| part.rows());
    let squares = |rows: &SparseMatrix| {
        (0..rows.rows())
            .map(|row| rows.row(row).0.len().pow(2))
            .sum()
    };
    0.5 * MULTIPLICATION * rows.map_or(0, squares) as f64
}
