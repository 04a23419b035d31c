//! Jobs under `mpirun`. Each test starts this program again on several ranks, where it runs its own
//! first closure.

mod answers;
mod endings;
mod launch;
#[path = "../../examples/fit/models.rs"]
mod models;
