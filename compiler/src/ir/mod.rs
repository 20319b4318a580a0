//! The network between passes: a graph of operations on tensors of channels, rows and columns,
//! and its evaluation in the clear.

mod circuit;
mod elementwise;
mod evaluate;
mod function;
mod linear;
mod network;

pub use circuit::Circuit;
pub use elementwise::{chebyshev, horner};
pub use function::{Function, GELU_CUBIC};
pub use linear::{apply_linear, multiplications};
pub use network::{Network, Node, NodeId, Op, Patches};
