//! Bootstrapping of real slots, written once for every device.
//!
//! `circuit` runs the steps in order: four factors of the DFT from slots to coefficients
//! (`dft`, `factor`), the fused ModRaise to the top of the chain (`mod_raise`), three factors back
//! to slots, and the `sine`. `shape` and `keys` say at which levels, and with which keys.

mod circuit;
mod dft;
mod factor;
mod keys;
mod least_squares;
mod mod_raise;
mod shape;
mod sine;
mod tables;
#[cfg(test)]
mod tests;

pub(crate) use keys::{key_shapes, keys};
pub(crate) use mod_raise::mod_raise_masks;
pub use shape::{BOOTSTRAP_DEPTH, BOOTSTRAP_INPUT_LEVEL};
pub use sine::SINE_PERIOD;
pub(crate) use tables::Cache;
