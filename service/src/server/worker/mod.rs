//! Evaluates jobs on one device, with each model's weights encoded once.

mod budget;
mod cache;
mod failure;
mod run;

pub use budget::Budget;
pub use run::{Assignment, run};
