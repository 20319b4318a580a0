//! `hyphen-run bench`: times single operations, to compare with other libraries (`cases`) or to
//! give the planner its costs (`table`), and predicts the gain from many cores (`cores`).

mod args;
mod cases;
mod command;
mod cores;
mod error;
mod harness;
mod operands;
mod table;
#[cfg(test)]
mod tests;

pub use args::{Args, Op};
pub use command::run;
pub use error::BenchError;
