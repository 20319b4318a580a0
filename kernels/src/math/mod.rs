//! Scalar definitions that every device shares: primes, roots, base conversion, automorphisms.

mod conversion;
pub mod galois;
mod modulus;
pub(crate) mod packing;
mod primes;

pub use conversion::Conversion;
pub use modulus::Modulus;
pub(crate) use primes::{MAX_PRIMES, primes};

/// Reverses the low `bits` bits of `index`.
pub fn bit_reverse(index: usize, bits: u32) -> usize {
    index.reverse_bits().checked_shr(usize::BITS - bits).unwrap_or(0)
}
