//! The sum of all ranks' problems, as the leader sees it.

use std::fmt;

use boundopt_core::{Costs, Hessian, Problem, SecondOrder};

use crate::offer::Offer;
use crate::protocol::{Channel, Request};
use crate::share::Share;
use crate::watchdog::{Task, Watchdog};

/// The sum of all ranks' problems, which [`Job::lead`](crate::Job::lead) lends to rank 0.
///
/// It has the start and the names of rank 0's problem. Up to 200 variables it offers a dense Hessian,
/// and beyond that products with a diagonal to precondition them. Once a rank has failed, all that it
/// gives is NaN, which soon ends a run.
pub struct Sum<'a> {
    channel: &'a Channel,
    watchdog: &'a Watchdog,
    share: Share<'a>,
    offer: Offer,
    has_failed: bool,
}

impl<'a> Sum<'a> {
    pub(crate) fn new(
        channel: &'a Channel,
        watchdog: &'a Watchdog,
        share: Share<'a>,
        offer: Offer,
    ) -> Self {
        Self {
            channel,
            watchdog,
            share,
            offer,
            has_failed: false,
        }
    }

    /// Whether a rank has failed, so that there is no use in another run.
    pub fn has_failed(&self) -> bool {
        self.has_failed
    }

    /// Releases the other ranks, and gives this one's failure, if it has had one.
    pub(crate) fn end(self) -> Option<String> {
        self.watchdog
            .guard(Task::Waiting, || self.channel.request(Request::End, false));
        self.share.failure
    }

    /// Has every rank answer `request` at `x`. Overwrites `sums`, and gives the sum of the values.
    fn ask(&mut self, request: Request, x: &[f64], sums: &mut [f64]) -> f64 {
        // A panic in the middle of an exchange would leave the others waiting.
        assert_eq!(x.len(), self.offer.size, "the point has the wrong length");
        assert_eq!(
            sums.len(),
            request.reply_length(x.len()),
            "the result has the wrong length"
        );
        if !self.has_failed {
            let is_new = !(x.iter().zip(&self.share.x)).all(|(a, b)| a.to_bits() == b.to_bits());
            self.share.x.copy_from_slice(x);
            self.watchdog.guard(Task::Waiting, || {
                self.channel.request(request, is_new);
                self.share.receive(self.channel, request, is_new);
            });
            let own = self.share.answer(request, self.watchdog);
            let collect = || self.channel.collect(own, &self.share.numbers, sums);
            let total = self.watchdog.guard(Task::Waiting, collect);
            if let Some(total) = total {
                return total;
            }
        }
        self.has_failed = true;
        sums.fill(f64::NAN);
        f64::NAN
    }
}

impl Problem for Sum<'_> {
    fn lower(&self) -> &[f64] {
        self.share.problem.lower()
    }

    fn upper(&self) -> &[f64] {
        self.share.problem.upper()
    }

    fn start(&self) -> &[f64] {
        self.share.problem.start()
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        self.ask(Request::Value, x, &mut [])
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        self.ask(Request::Gradient, x, gradient);
    }

    fn value_and_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.ask(Request::ValueAndGradient, x, gradient)
    }

    fn second_order(&self) -> SecondOrder {
        self.offer.second_order().unwrap_or(SecondOrder::None)
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        let request = match (self.offer.is_dense(), hessian.accepts_estimate()) {
            (true, true) => Request::EstimatedTriangle,
            (true, false) => Request::Triangle,
            (false, _) => Request::Diagonal,
        };
        self.ask(request, x, hessian.sparse_values_mut());
    }

    fn has_constant_hessian(&self) -> bool {
        self.offer.has_constant_hessian
    }

    fn has_gauss_newton(&self) -> bool {
        self.offer.has_gauss_newton && self.offer.is_dense()
    }

    fn gauss_newton(&mut self, x: &[f64], hessian: &mut Hessian) {
        if self.has_gauss_newton() {
            self.ask(Request::GaussNewtonTriangle, x, hessian.sparse_values_mut());
        } else {
            self.hessian(x, hessian);
        }
    }

    fn hessian_product(&mut self, x: &[f64], direction: &[f64], product: &mut [f64]) {
        self.share.direction.copy_from_slice(direction);
        self.ask(Request::Product, x, product);
    }

    fn costs(&self) -> Option<Costs> {
        self.offer.costs
    }

    fn is_negated(&self) -> bool {
        self.offer.is_negated
    }

    fn variable_name(&self, index: usize) -> String {
        self.share.problem.variable_name(index)
    }

    fn explain_non_finite(&mut self, x: &[f64]) -> Option<String> {
        if self.has_failed {
            return None;
        }
        self.ask(Request::Explanation, x, &mut []);
        let first = || self.channel.first_text(self.share.explanation.as_deref());
        let (rank, cause) = self.watchdog.guard(Task::Waiting, first)?;
        Some(format!("on rank {rank}, {cause}"))
    }
}

impl fmt::Debug for Sum<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Sum")
            .field("variables", &self.offer.size)
            .field("ranks", &self.channel.ranks)
            .finish_non_exhaustive()
    }
}
