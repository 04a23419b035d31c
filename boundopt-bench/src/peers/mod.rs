//! Other solvers beside boundopt: who takes part, who judges, and how they are timed.
//!
//! Each peer is a shared library that `peers/install.sh` builds, so nothing here needs one until
//! it runs. Every run takes place in a [`worker`] process, which the [`Arena`] can end.

mod arena;
mod contest;
mod curvature;
mod movable;
mod native;
pub mod profile;
pub mod referee;
mod roster;
mod shape;
mod speedups;
mod statement;
pub mod worker;

pub use arena::{Arena, PeerOptions};
pub use contest::{Budget, Entry, Screening, contest, race};
pub use roster::{PEERS, Peer};
pub use shape::Shape;
pub use speedups::Speedups;
pub use worker::{Ending, Entrant, Goal, Request, Trial};
