//! Tensors of channels, rows and columns, and where their elements sit in ciphertexts.

mod layout;
mod shape;

pub use layout::{Axis, Bit, Layout, Locator, Segments};
pub use shape::{Broadcast, Shape, View};
