//! Compiles ONNX models into plans that run on encrypted data.
//!
//! [`compile`] runs the passes in this order:
//!
//! - `import` reads ONNX into the graph of `ir`.
//! - `calibrate` finds each tensor's range, and `fuse` leaves linear maps, squares and series.
//! - `packing` lists the layouts and methods for each layer, and `solve` chooses among them,
//!   together with the parameters, levels and bootstraps.
//! - `lower` writes the instructions, `budget` cuts the keys, and `predict` prices the result.

mod assemble;
mod budget;
mod calibrate;
mod error;
mod fuse;
pub mod import;
pub mod ir;
mod lower;
mod options;
mod packing;
mod pipeline;
mod predict;
pub mod report;
mod solve;

pub use error::CompileError;
pub use fuse::Relu;
pub use options::{Gaps, Objective, Options, Packing, ParamChoice, Segments, Target};
pub use pipeline::compile;

#[cfg(test)]
mod tests;
