//! Queries that wait, run or have ended.

mod board;
mod job;
mod places;
mod turns;

pub use board::Board;
pub use job::{Job, Task};
