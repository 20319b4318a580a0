//! What CKKS asks of the hardware. Each operation covers all limbs, and data stays on the device.
//!
//! Polynomials are always in NTT form: word `i` of a limb is the value at `root^(2 brv(i) + 1)`,
//! for the limb's [`Modulus::root`](crate::math::Modulus::root). Every result is canonical and
//! exactly defined, so all devices agree bit for bit.

mod basis;
mod coefficients;
mod operations;
mod subring;
mod switching_key;

pub use basis::{Basis, Divisor};
pub use coefficients::{Coefficients, Integers, SHORT_REPEAT, is_short};
pub use operations::{Device, Linear, Pair, Product, Quadratic, SwitchTerm};
pub use switching_key::{KeyShape, Seed, StoredKey};
