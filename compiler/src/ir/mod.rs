//! The network between passes: a graph of operations on tensors of channels, rows and columns,
//! and its evaluation in the clear.

mod circuit;
mod elementwise;
mod evaluate;
mod linear;
mod matrix;
mod network;
mod stencil;
mod transpose;

pub use circuit::{Circuit, Load, Sensitivity};
pub use elementwise::{chebyshev, chebyshev_derivative, horner};
pub use hyphen_plans::function::{Function, GELU_CUBIC};
pub use linear::{apply_linear, multiplications};
pub use network::{Network, Node, NodeId, Op, Patches};
pub use transpose::apply_transpose;
