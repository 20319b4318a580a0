//! Tensors of channels, rows and columns, and where their elements sit in ciphertexts.

mod layout;
mod samples;
mod shape;

pub use layout::{Axis, Bit, Layout, Locator, Segments};
pub use samples::SampleBits;
pub use shape::{Broadcast, Shape, View};
