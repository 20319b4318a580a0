//! The ways to lay tensors over slots, and the ways to run a linear map between two layouts.
//!
//! A frame fixes where a tensor's rows and columns sit. A format fills the other bits with
//! channels or copies. A [`Method`] runs a map between two formats by its diagonals; the paper's
//! CAConv, RAConv and MP-Conv are the cases in which only filter taps give diagonals.

mod diagonals;
mod format;
mod frame;
mod im2col;
mod menu;
mod method;
mod pass;
mod segments;

pub use format::{describe, outer_start};
pub use frame::{Framing, bits_for};
pub use im2col::im2col;
pub use menu::{Menu, Rules};
pub use method::{Fold, Method};
pub use pass::{Pass, Term};
pub use segments::{Wrapping, wrappings};
