//! The network between passes: a graph of operations on tensors of channels, rows and columns.

mod circuit;
mod network;

pub use circuit::Circuit;
pub use network::{Function, Network, Node, NodeId, Op};
