//! The ways to lay tensors over slots, and the ways to run a linear map between two layouts.
//!
//! A frame fixes where a tensor's rows and columns sit. A format fills the other bits with
//! channels or copies. A [`Method`] runs a map between two formats by its diagonals; the paper's
//! CAConv, RAConv and MP-Conv are the cases in which only filter taps give diagonals.

mod diagonals;
mod format;
mod frame;
mod menu;
mod method;
mod pass;

pub use diagonals::distinct;
pub use format::{describe, outer_start};
pub use frame::{Framing, bits_for};
pub use menu::{Menu, Rules, is_convolution};
pub use method::{Fold, Method};
pub use pass::{Pass, Term};
