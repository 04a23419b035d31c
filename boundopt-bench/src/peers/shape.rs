//! What decides which peers suit a problem.

use anyhow::Result;
use boundopt::Problem;
use boundopt::toolkit::{Assembly, Folding};

use super::{Entrant, Peer};
use crate::by_hand::hessian_at;

/// No peer gets a changing Hessian whose triangle, multiplied out, takes more bytes than this:
/// two million entries, which no peer factorizes within a time limit of seconds.
const MOST_HESSIAN_BYTES: usize = 24_000_000;

/// The traits of a problem. The default is a sparse one with bounds alone.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shape<'a> {
    pub(super) name: &'a str,
    pub(super) is_quadratic: bool,
    /// Its Hessian is dense, and cheap only as `S + Jᵀ W J`.
    pub(super) is_dense: bool,
    /// Its Hessian is too large to multiply out at each point.
    pub(super) is_huge: bool,
    pub(super) has_constraints: bool,
}

impl<'a> Shape<'a> {
    /// The shape of the problem of this name.
    pub fn of(name: &'a str, problem: &mut dyn Problem) -> Result<Self> {
        let start = problem.start().to_vec();
        let hessian = hessian_at(problem, &start)?;
        let assembly = Assembly::new(&hessian, Folding::ForProducts, usize::MAX)?;
        let is_dense = assembly.matrix().factored().is_some();
        let is_quadratic = problem.has_constant_hessian();
        let is_huge = is_dense
            && !is_quadratic
            && Assembly::new(&hessian, Folding::Complete, MOST_HESSIAN_BYTES).is_err();
        Ok(Self {
            name,
            is_quadratic,
            is_dense,
            is_huge,
            has_constraints: (problem.constraints()).is_some_and(|it| !it.lower.is_empty()),
        })
    }

    /// Those of `peers` that suit it.
    pub fn entrants(&self, peers: &[Peer]) -> Vec<Entrant> {
        (peers.iter().filter(|peer| peer.suits(self)))
            .map(|peer| Entrant::Peer(peer.name.to_owned()))
            .collect()
    }
}
