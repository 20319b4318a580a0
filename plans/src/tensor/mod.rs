//! Tensors of channels, rows and columns, and where their elements sit in ciphertexts.

mod layout;
mod locator;
mod samples;
mod shape;

pub use layout::{Axis, Bit, Layout, Segments};
pub use locator::Locator;
pub use samples::SampleBits;
pub use shape::{Broadcast, Shape, View};
