//! One part, and what is known of it.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

use super::variables::Place;
use crate::curvature::partitioned::Element;
use crate::sparse::SparseMatrix;
use crate::{Costs, Error, Fidelity, Hessian, Problem, SecondOrder, vector};

/// A part's problem, which its handle holds too: no `dyn Any` can borrow.
pub(super) type Shared<'a> = Rc<RefCell<dyn Problem + 'a>>;

/// The nanoseconds that a part is taken to need if it does not tell: for a call, and for each variable
/// and each entry of its Hessian.
const CALL: f64 = 20.0;
const GRADIENT_ENTRY: f64 = 2.0;
const HESSIAN_ENTRY: f64 = 4.0;

/// What messages call a part.
pub(super) struct Label {
    index: usize,
    name: Option<String>,
}

pub(super) struct Member<'a> {
    pub(super) label: Label,
    pub(super) problem: Shared<'a>,
    pub(super) place: Place,
    size: usize,
    revision: u64,
    pub(super) facts: Facts,
    pub(super) jacobian: Option<Box<SparseMatrix>>,
    pub(super) source: Source,
}

/// Where a part's second derivatives come from.
pub(super) enum Source {
    Given(Box<Given>),
    Learnt(Element),
}

/// A part's own matrix.
pub(super) struct Given {
    pub(super) hessian: Hessian,
    /// Whether it holds the objective's Hessian, and that is constant.
    pub(super) is_final: bool,
}

/// What a part, or the sum of all, offers.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Facts {
    /// Whether it was valid when last read. If not, it must not be evaluated.
    pub(super) is_valid: bool,
    pub(super) is_negated: bool,
    pub(super) has_constant_hessian: bool,
    pub(super) has_gauss_newton: bool,
    pub(super) has_elements: bool,
    pub(super) products: Products,
    /// That of the second derivatives, taking products for exact.
    pub(super) fidelity: Fidelity,
    pub(super) costs: Costs,
}

/// What a part's Hessian products are needed for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Products {
    /// There are none.
    Nothing,
    /// They give the columns of a small matrix.
    Columns,
    /// They are the truth, where the matrix is a secant estimate.
    BesideEstimate,
    /// They are the truth, where the matrix only preconditions.
    BesidePreconditioner,
}

impl Label {
    pub(super) fn new(index: usize, name: Option<String>) -> Self {
        Self { index, name }
    }
}

impl fmt::Display for Label {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => write!(formatter, "part \"{name}\""),
            None => write!(formatter, "part {}", self.index),
        }
    }
}

impl<'a> Member<'a> {
    /// Reads and checks a part, which has no place yet.
    pub(super) fn new(label: Label, problem: Shared<'a>) -> Result<Self, Error> {
        let revision = problem.borrow_mut().prepare_to_solve()?;
        let size = problem.borrow().lower().len();
        let (facts, jacobian, source) = read_structure(&label, &*problem.borrow(), size)?;
        let member = Self {
            label,
            problem,
            place: Place::default(),
            size,
            revision,
            facts,
            jacobian,
            source,
        };
        member.check_limits()?;
        Ok(member)
    }

    pub(super) fn size(&self) -> usize {
        self.size
    }

    pub(super) fn rows(&self) -> usize {
        self.jacobian.as_ref().map_or(0, |it| it.rows())
    }

    pub(super) fn jacobian_entries(&self) -> usize {
        self.jacobian.as_ref().map_or(0, |it| it.values().len())
    }

    /// Reads what may have changed, and says whether the structure has. On an error the structure
    /// stays as it was.
    pub(super) fn read_again(&mut self, was_lent: bool) -> Result<bool, Error> {
        let was_valid = std::mem::replace(&mut self.facts.is_valid, false);
        let revision = self.problem.borrow_mut().prepare_to_solve()?;
        let mut is_new = false;
        if was_lent || !was_valid || revision != self.revision {
            let (facts, jacobian, source) =
                read_structure(&self.label, &*self.problem.borrow(), self.size)?;
            check_limits(
                &self.label,
                &*self.problem.borrow(),
                self.size,
                jacobian.as_ref().map_or(0, |it| it.rows()),
            )?;
            is_new = Facts {
                costs: self.facts.costs,
                is_valid: false,
                ..facts
            } != self.facts
                || jacobian.as_ref().map(|it| it.pattern())
                    != self.jacobian.as_ref().map(|it| it.pattern())
                || !source.has_structure_of(&self.source);
            if is_new || matches!(source, Source::Given(_)) {
                self.source = source;
            }
            self.facts = facts;
            self.jacobian = jacobian;
        } else {
            self.check_limits()?;
        }
        match &mut self.source {
            Source::Given(given) => given.is_final = false,
            Source::Learnt(element) => element.jump(),
        }
        self.revision = revision;
        self.facts.is_valid = true;
        Ok(is_new)
    }

    fn check_limits(&self) -> Result<(), Error> {
        check_limits(&self.label, &*self.problem.borrow(), self.size, self.rows())
    }

    /// Says what is not finite at the part's own `x`, if anything.
    pub(super) fn explain_non_finite(&self, x: &[f64]) -> Option<String> {
        let mut problem = self.problem.borrow_mut();
        let mut gradient = vec![0.0; x.len()];
        let mut values = vec![0.0; self.rows()];
        let value = problem.value_and_gradient(x, &mut gradient);
        if self.rows() > 0 {
            problem.constraint_values(x, &mut values);
        }
        if value.is_finite() && vector::is_finite(&gradient) && vector::is_finite(&values) {
            return None;
        }
        let first = |values: &[f64]| values.iter().position(|value| !value.is_finite());
        let cause = problem.explain_non_finite(x).unwrap_or_else(|| {
            match (first(&values), first(&gradient)) {
                (Some(row), _) => format!("{} is {}", problem.constraint_name(row), values[row]),
                (_, Some(i)) if value.is_finite() => {
                    let name = problem.variable_name(i);
                    format!("the slope is {} at its {name} = {}", gradient[i], x[i])
                }
                _ if x.len() > LISTED => format!("the objective is {value}"),
                _ => format!("the objective is {value} at {x:?}"),
            }
        });
        Some(format!("in {}, {cause}", self.label))
    }
}

/// The most variables whose values a message lists.
const LISTED: usize = 6;

fn check_limits(
    part: &Label,
    problem: &dyn Problem,
    size: usize,
    rows: usize,
) -> Result<(), Error> {
    let check =
        |what: &str, count: usize, [lower, upper]: [&[f64]; 2], name: &dyn Fn(usize) -> String| {
            Error::check_length(
                format_args!("the list of lower {what} of {part}"),
                count,
                lower.len(),
            )?;
            Error::check_length(
                format_args!("the list of upper {what} of {part}"),
                count,
                upper.len(),
            )?;
            (0..count).try_for_each(|i| {
                Error::check_bounds(|| format!("{} of {part}", name(i)), lower[i], upper[i])
            })
        };
    check("bounds", size, [problem.lower(), problem.upper()], &|i| {
        problem.variable_name(i)
    })?;
    let limits: [&[f64]; 2] = (problem.constraints()).map_or([&[], &[]], |it| [it.lower, it.upper]);
    check("constraint limits", rows, limits, &|i| {
        problem.constraint_name(i)
    })
}

fn read_structure(
    part: &Label,
    problem: &dyn Problem,
    size: usize,
) -> Result<(Facts, Option<Box<SparseMatrix>>, Source), Error> {
    Error::check_length(
        format_args!("the list of lower bounds of {part}"),
        size,
        problem.lower().len(),
    )?;
    let jacobian = (problem.constraints().filter(|it| it.jacobian.rows() > 0))
        .map(|it| Box::new(it.jacobian.clone()));
    if let Some(jacobian) = &jacobian {
        Error::check_length(
            format_args!("a row of the Jacobian of {part}"),
            size,
            jacobian.columns(),
        )?;
    }
    // Products are of the objective's Hessian alone.
    let offered = match problem.second_order() {
        SecondOrder::Products | SecondOrder::Preconditioned(_) if jacobian.is_some() => {
            SecondOrder::None
        }
        offered => offered,
    };
    let element = Element::new(size);
    let (products, fidelity) = match (&offered, element.is_dense()) {
        (SecondOrder::Matrix(hessian), _) => (Products::Nothing, hessian.fidelity()),
        (SecondOrder::None, true) => (Products::Nothing, Fidelity::Differences),
        (SecondOrder::None, false) => (Products::Nothing, Fidelity::Estimate),
        (_, true) => (Products::Columns, Fidelity::Exact),
        (SecondOrder::Products, false) => (Products::BesideEstimate, Fidelity::Exact),
        (SecondOrder::Preconditioned(_), false) => {
            (Products::BesidePreconditioner, Fidelity::Exact)
        }
    };
    let source = match offered {
        SecondOrder::Matrix(hessian) | SecondOrder::Preconditioned(hessian)
            if products != Products::Columns =>
        {
            Error::check_length(
                format_args!("a row of the Hessian of {part}"),
                size,
                hessian.size(),
            )?;
            Source::Given(Box::new(Given {
                hessian,
                is_final: false,
            }))
        }
        _ => Source::Learnt(element),
    };
    let is_given = matches!(source, Source::Given(_));
    let entries = source.entries(size) as f64;
    let guess = Costs {
        gradient: CALL + GRADIENT_ENTRY * entries,
        hessian: CALL + HESSIAN_ENTRY * entries,
    };
    let facts = Facts {
        is_valid: true,
        is_negated: problem.is_negated(),
        has_constant_hessian: is_given && problem.has_constant_hessian(),
        has_gauss_newton: is_given && problem.has_gauss_newton(),
        has_elements: !is_given,
        products,
        fidelity,
        costs: problem.costs().map_or(guess, |costs| Costs {
            gradient: CALL + costs.gradient,
            hessian: guess.hessian + if is_given { costs.hessian } else { 0.0 },
        }),
    };
    Ok((facts, jacobian, source))
}

impl Source {
    /// The entries of `S`, `J` and `W`, for a part of `size` variables.
    pub(super) fn entries(&self, size: usize) -> usize {
        match self {
            Self::Given(given) => given.hessian.entries(),
            Self::Learnt(element) if element.is_dense() => size * (size + 1) / 2,
            Self::Learnt(element) => size + element.rank() * (size + 1),
        }
    }

    fn has_structure_of(&self, other: &Self) -> bool {
        let patterns = |source: &Self| match source {
            Self::Given(given) => Some((
                given.hessian.sparse().pattern().clone(),
                (given.hessian.low_rank())
                    .map(|it| [it.rows(), it.weights()].map(|it| it.pattern().clone())),
            )),
            Self::Learnt(_) => None,
        };
        patterns(self) == patterns(other)
    }
}

impl Facts {
    pub(super) fn of_sum(members: &[Member<'_>]) -> Self {
        let facts = || members.iter().map(|member| &member.facts);
        Self {
            is_valid: facts().all(|it| it.is_valid),
            is_negated: !members.is_empty() && facts().all(|it| it.is_negated),
            has_constant_hessian: facts().all(|it| it.has_constant_hessian),
            has_gauss_newton: facts().any(|it| it.has_gauss_newton),
            has_elements: facts().any(|it| it.has_elements),
            products: facts()
                .map(|it| it.products)
                .max()
                .unwrap_or(Products::Nothing),
            fidelity: facts()
                .map(|it| it.fidelity)
                .max()
                .unwrap_or(Fidelity::Exact),
            costs: Costs {
                gradient: facts().map(|it| it.costs.gradient).sum(),
                hessian: facts().map(|it| it.costs.hessian).sum(),
            },
        }
    }
}
