//! What decides which peers suit a problem.

use anyhow::Result;
use boundopt::Problem;
use boundopt::toolkit::{Assembly, Folding};
use boundopt_field::Instance;

use super::{Entrant, Peer};
use crate::by_hand::hessian_at;

/// No peer gets a field model's changing Hessian if its triangle has more entries than this, since
/// none could factorize it within a time limit of seconds.
const MOST_ENTRIES: usize = 2_000_000;
/// The bytes of an entry: its value and its index.
const ENTRY_BYTES: usize = 12;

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
        let is_quadratic = problem.has_constant_hessian();
        let is_huge = Instance::named(name).is_some()
            && !is_quadratic
            && (hessian.sparse().values().len() > MOST_ENTRIES
                || Assembly::new(&hessian, Folding::Complete, MOST_ENTRIES * ENTRY_BYTES).is_err());
        let for_products = || Assembly::new(&hessian, Folding::ForProducts, usize::MAX);
        Ok(Self {
            name,
            is_quadratic,
            is_dense: is_huge || for_products()?.matrix().factored().is_some(),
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
