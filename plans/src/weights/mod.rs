//! Weights, stored once as tensors, and the recipes that spread them over slots.

mod map;
mod recipe;
mod slots;
mod stencil;
mod taps;

pub use map::{Convolution, LinearMap, Sparse, Window};
pub use recipe::{Plaintext, PlaintextId, Recipe, Spread, Storage, Weights};
pub use slots::LEAST_LOG_PERIOD;
pub use stencil::{AxisTable, Link, Stencil};
