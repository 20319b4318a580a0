//! Chooses one column for each stage of a graph, within budgets for memory and noise.
//! It knows nothing of networks or of encryption.
//!
//! `relaxation` gives bounds, and `incumbent` uses them to steer a `beam` search. `decide` drops
//! each column whose bound passes the incumbent's cost, and hands the rest to the `ilp`.

mod beam;
mod decide;
mod ilp;
mod incumbent;
mod problem;
mod relaxation;
mod storage;

pub use decide::{Ending, OVERRUN, decide};
pub use ilp::Limits;
pub use incumbent::{Effort, Incumbent, better, find_incumbent};
pub use problem::{Budget, Column, PlaintextPrice, Port, Problem, Selection, Stage};
pub use relaxation::Penalties;
pub use storage::fit_storage;

#[cfg(test)]
mod tests;
