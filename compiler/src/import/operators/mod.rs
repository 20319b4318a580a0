//! What each ONNX operator means. `table` has one entry for each, which names its rules.

mod activations;
mod classes;
mod client;
mod constants;
mod dense;
mod elementwise;
mod folding;
mod interpolation;
mod logic;
mod moves;
mod normalise;
mod operator;
mod quantised;
mod reduce;
mod reshaping;
mod resize;
mod selection;
mod sklearn;
mod sweep;
mod table;
mod windows;

pub use operator::Operator;
pub use table::{find, supported_operators};
