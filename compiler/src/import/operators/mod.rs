//! What each ONNX operator means. `table` has one entry for each, which names its rules.

mod activations;
mod client;
mod constants;
mod dense;
mod elementwise;
mod interpolation;
mod movement;
mod moves;
mod operator;
mod reduce;
mod resize;
mod selection;
mod sweep;
mod table;
mod windows;

pub use operator::Operator;
pub use table::{find, supported_operators};
