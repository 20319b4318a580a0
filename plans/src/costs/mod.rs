//! What each homomorphic operation costs: counts of its work, scaled by measured times.
//!
//! A [`CostTable`] holds a few timings of each kind of operation. They fix that kind's seconds
//! for a unit of work, and the counts in `work` carry it to other rings, levels and sizes.

mod instruction;
mod machine;
mod operation;
mod rates;
mod table;
#[cfg(test)]
mod tests;
mod work;

pub use machine::Times;
pub use operation::Operation;
pub use table::{CostTable, CostTableError, Timing};
