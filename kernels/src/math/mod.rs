//! Scalar definitions that every device shares: primes, roots, base conversion, automorphisms.

mod bits;
mod conversion;
pub mod galois;
mod modulus;
pub(crate) mod packing;
mod primes;

pub use bits::bit_reverse;
pub use conversion::Conversion;
pub use modulus::Modulus;
pub(crate) use primes::{MAX_PRIMES, primes};
