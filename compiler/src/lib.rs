//! Compiles ONNX models into plans that run on encrypted data.
//!
//! [`compile`] runs the passes in this order:
//!
//! - `import` reads ONNX into the graph of `ir`.
//! - `calibrate` gathers the samples on which the next four passes measure ranges.
//! - `balance` brings features and channels of very different sizes to one size.
//! - `approximate` puts polynomials in place of ReLU and its relatives.
//! - `fuse` leaves linear maps, squares and series, with the fewest levels. It shares the exact
//!   rules of `rewrite`, and the `algebra` of linear maps under those, with its neighbours.
//! - `scale` brings every tensor into -1..1, and measures what noise in each would do.
//! - `packing` lists the layouts and methods for each layer, and `solve` chooses among them,
//!   together with the parameters, levels and bootstraps.
//! - `lower` writes the instructions for that `schedule`, and `assemble` makes a plan of them.
//! - `budget` cuts the keys, `precision` judges the error, and `predict` prices the result.
//!
//! `pipeline` calls the passes up to `scale`, and `planner` the rest. [`report`] describes a plan.
//!
//! ```no_run
//! let mut options = hyphen_compiler::Options::default();
//! options.calibrate = vec!["samples".into()];
//! hyphen_compiler::compile("model.onnx".as_ref(), &options)?.save("plan.bin")?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! What these pages show is stable from release to release; items that they hide serve Hyphen's
//! own crates, and may change.

mod algebra;
mod approximate;
mod assemble;
mod balance;
mod budget;
mod calibrate;
#[doc(hidden)]
pub mod cli;
mod error;
mod fuse;
#[doc(hidden)]
pub mod import;
#[doc(hidden)]
pub mod ir;
mod lower;
mod model;
mod options;
mod packing;
mod pipeline;
mod planner;
mod precision;
mod predict;
pub mod report;
mod rewrite;
mod scale;
mod schedule;
mod solve;

pub use error::CompileError;
pub use hyphen_plans::Plan;
pub use hyphen_plans::costs::CostTable;
pub use options::{Gaps, Objective, Options, Packing, ParamChoice, Relu, Segments, Target};
pub use pipeline::compile;

#[cfg(test)]
mod tests;
