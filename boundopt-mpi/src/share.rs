//! One rank's problem, and its answers to the leader's requests.

use std::panic::{AssertUnwindSafe, catch_unwind};

use boundopt_core::toolkit::{Assembly, Folding};
use boundopt_core::{Error, Hessian, Problem, SecondOrder};

use crate::error::describe_panic;
use crate::offer::Offer;
use crate::protocol::{Channel, LEADER, Request};
use crate::watchdog::{Task, Watchdog};

pub(crate) struct Share<'a> {
    pub(crate) problem: &'a mut dyn Problem,
    pub(crate) offer: Offer,
    second_order: SecondOrder,
    /// Whether the matrix holds the Hessian at `x`.
    is_filled: bool,
    /// The matrix multiplied out, once that has been asked for.
    assembly: Option<Assembly>,
    /// The point and the direction that were sent last.
    pub(crate) x: Vec<f64>,
    pub(crate) direction: Vec<f64>,
    /// The last answer, beside its value.
    pub(crate) numbers: Vec<f64>,
    pub(crate) explanation: Option<String>,
    work: Vec<f64>,
    /// Why it answers no more.
    pub(crate) failure: Option<String>,
}

/// Gives what `work` does, or its error or its panic in words.
pub(crate) fn attempt<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, String> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => result.map_err(|error| error.to_string()),
        Err(payload) => Err(describe_panic(&*payload)),
    }
}

impl<'a> Share<'a> {
    pub(crate) fn new(problem: &'a mut dyn Problem) -> Result<Self, Error> {
        problem.prepare_to_solve()?;
        let size = problem.lower().len();
        Error::check_length("the list of upper bounds", size, problem.upper().len())?;
        Error::check_length("the start", size, problem.start().len())?;
        for (i, (&lower, &upper)) in problem.lower().iter().zip(problem.upper()).enumerate() {
            Error::check_bounds(|| problem.variable_name(i), lower, upper)?;
        }
        if problem
            .constraints()
            .is_some_and(|it| it.jacobian.rows() > 0)
        {
            let rule = "a share takes no general constraints; in `Job::lead`, add them to the sum with a `Composite`";
            return Err(Error::invalid_structure("its problem".to_owned(), rule));
        }
        let second_order = problem.second_order();
        if let SecondOrder::Matrix(hessian) | SecondOrder::Preconditioned(hessian) = &second_order {
            Error::check_length("a row of the Hessian", size, hessian.size())?;
        }
        Ok(Self {
            offer: Offer::of(problem, &second_order),
            problem,
            second_order,
            is_filled: false,
            assembly: None,
            x: vec![f64::NAN; size],
            direction: vec![0.0; size],
            numbers: Vec::new(),
            explanation: None,
            work: Vec::new(),
            failure: None,
        })
    }

    /// How it shows that the problem was built on no data, if it does.
    pub(crate) fn emptiness(&mut self) -> Option<&'static str> {
        if self.x.is_empty() {
            return Some("its problem has no variables");
        }
        let SecondOrder::Matrix(hessian) = &self.second_order else {
            return None;
        };
        let slopes = hessian
            .low_rank()
            .map_or(0, |part| part.rows().values().len());
        if hessian.sparse().values().len() + slopes > 0 {
            return None;
        }
        let bounds = self.problem.lower().iter().zip(self.problem.upper());
        let x: Vec<f64> = bounds
            .map(|(&lower, &upper)| 0_f64.clamp(lower, upper))
            .collect();
        let value = self.problem.value_and_gradient(&x, &mut self.direction);
        (value == 0.0 && self.direction.iter().all(|&slope| slope == 0.0))
            .then_some("its objective has no terms")
    }

    /// Answers the leader until it has no more to ask.
    pub(crate) fn serve(&mut self, channel: &Channel, watchdog: &Watchdog) {
        loop {
            let (request, has_point) = channel.request(Request::End, false);
            if request == Request::End {
                return;
            }
            self.receive(channel, request, has_point);
            let value = self.answer(request, watchdog);
            channel.reply(value, &self.numbers);
            if request == Request::Explanation {
                channel.first_text(self.explanation.as_deref());
            }
        }
    }

    /// Takes from the leader's share the vectors that go with a request.
    pub(crate) fn receive(&mut self, channel: &Channel, request: Request, has_point: bool) {
        if has_point {
            channel.broadcast(LEADER, &mut self.x);
            self.is_filled &= self.offer.has_constant_hessian;
        }
        if request == Request::Product {
            channel.broadcast(LEADER, &mut self.direction);
        }
    }

    /// Leaves the answer in `numbers`, and gives its value unless this rank has failed.
    pub(crate) fn answer(&mut self, request: Request, watchdog: &Watchdog) -> Option<f64> {
        self.numbers.clear();
        self.numbers.resize(request.reply_length(self.x.len()), 0.0);
        (watchdog.guard(Task::Evaluating, || attempt(|| self.evaluate(request))))
            .map_err(|cause| self.failure = Some(cause))
            .ok()
    }

    fn evaluate(&mut self, request: Request) -> Result<f64, Error> {
        match request {
            Request::Value => return Ok(self.problem.value(&self.x)),
            Request::ValueAndGradient => {
                return Ok(self.problem.value_and_gradient(&self.x, &mut self.numbers));
            }
            Request::Gradient => self.problem.gradient(&self.x, &mut self.numbers),
            Request::Product => self.multiply(),
            Request::Diagonal => self.add_diagonal(),
            Request::Triangle | Request::EstimatedTriangle | Request::GaussNewtonTriangle => {
                self.write_triangle(request)?;
            }
            Request::Explanation => self.explanation = self.explain(),
            Request::End => {}
        }
        Ok(0.0)
    }

    /// Brings the matrix up to date, if there is one.
    fn fill(&mut self, request: Request) {
        let (SecondOrder::Matrix(hessian) | SecondOrder::Preconditioned(hessian)) =
            &mut self.second_order
        else {
            return;
        };
        hessian.accept_estimate(matches!(
            request,
            Request::EstimatedTriangle | Request::GaussNewtonTriangle
        ));
        if request == Request::GaussNewtonTriangle && !self.offer.has_constant_hessian {
            self.problem.gauss_newton(&self.x, hessian);
            self.is_filled = false;
        } else if !self.is_filled {
            self.problem.hessian(&self.x, hessian);
            self.is_filled = !hessian.accepts_estimate() || self.offer.has_constant_hessian;
        }
    }

    fn multiply(&mut self) {
        if matches!(self.second_order, SecondOrder::Matrix(_)) {
            self.fill(Request::Product);
        }
        match &self.second_order {
            SecondOrder::Matrix(hessian) => {
                hessian.add_product(&self.direction, &mut self.numbers, &mut self.work)
            }
            _ => self
                .problem
                .hessian_product(&self.x, &self.direction, &mut self.numbers),
        }
    }

    fn add_diagonal(&mut self) {
        self.fill(Request::Diagonal);
        if let SecondOrder::Matrix(hessian) | SecondOrder::Preconditioned(hessian) =
            &self.second_order
        {
            add_diagonal_estimate(hessian, &mut self.numbers);
        }
    }

    /// Writes the Hessian's upper triangle, by rows.
    fn write_triangle(&mut self, request: Request) -> Result<(), Error> {
        let size = self.x.len();
        // Where row `i` would begin if it had the entries before the diagonal too.
        let row = |i: usize| i * size - i * (i + 1) / 2;
        if matches!(self.second_order, SecondOrder::Matrix(_)) {
            self.fill(request);
        }
        let SecondOrder::Matrix(hessian) = &self.second_order else {
            self.work.resize(size, 0.0);
            for i in 0..size {
                self.direction.fill(0.0);
                self.direction[i] = 1.0;
                self.problem
                    .hessian_product(&self.x, &self.direction, &mut self.work);
                self.numbers[row(i)..][i..size].copy_from_slice(&self.work[i..]);
            }
            return Ok(());
        };
        let assembly = match &mut self.assembly {
            Some(assembly) => assembly,
            unset => unset.insert(Assembly::new(hessian, Folding::Complete, usize::MAX)?),
        };
        assembly.update(hessian);
        let matrix = assembly.matrix().sparse();
        for (i, &entry) in matrix.diagonal().iter().enumerate() {
            self.numbers[row(i) + i] = entry;
            let (columns, values) = matrix.upper().row(i);
            for (&j, &entry) in columns.iter().zip(values) {
                self.numbers[row(i) + j as usize] = entry;
            }
        }
        Ok(())
    }

    /// Says what is not finite at the point, if anything here is.
    fn explain(&mut self) -> Option<String> {
        let value = self
            .problem
            .value_and_gradient(&self.x, &mut self.direction);
        let slope = self.direction.iter().position(|slope| !slope.is_finite());
        let plain = match slope {
            _ if !value.is_finite() => format!("the objective is {value}"),
            Some(i) => format!(
                "the slope in {} is {}",
                self.problem.variable_name(i),
                self.direction[i]
            ),
            None => return None,
        };
        Some(self.problem.explain_non_finite(&self.x).unwrap_or(plain))
    }
}

/// Adds to `diagonal` that of `S + Jᵀ W J`, with `W` cut to the magnitudes of its own diagonal.
fn add_diagonal_estimate(hessian: &Hessian, diagonal: &mut [f64]) {
    let on_diagonal = |i: usize, (columns, values): (&[u32], &[f64])| match columns.first() {
        Some(&first) if first as usize == i => values[0],
        _ => 0.0,
    };
    for (i, entry) in diagonal.iter_mut().enumerate() {
        *entry += on_diagonal(i, hessian.sparse().row(i));
    }
    let Some(part) = hessian.low_rank() else {
        return;
    };
    for row in 0..part.rows().rows() {
        let weight = on_diagonal(row, part.weights().row(row)).abs();
        let (columns, slopes) = part.rows().row(row);
        for (&column, slope) in columns.iter().zip(slopes) {
            diagonal[column as usize] += weight * slope * slope;
        }
    }
}
