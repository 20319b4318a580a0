//! Sizes that both sides must agree on, and how messages show them.

use std::fmt;

use hyphen_runtime_core::{Error, Interface};

/// An input's encrypted name and its checksum, with room to spare.
pub const LISTING_BYTES: u64 = 1 << 10;

/// The size of the ciphertexts for so many inputs: in a query under the secret key, and in its answer.
pub fn ciphertext_bytes(interface: &Interface, inputs: u64) -> Result<[u64; 2], Error> {
    let groups = inputs.div_ceil(interface.batch() as u64);
    Ok(interface.group_bytes()?.map(|bytes| bytes.saturating_mul(groups)))
}

/// The most that comes before the ciphertexts of a query or an answer: its parameters, and its
/// list of inputs with their encrypted names.
pub fn most_head_bytes(inputs: u64) -> u64 {
    inputs.saturating_mul(LISTING_BYTES).saturating_add(4 << 20)
}

/// A number of bytes, for a person.
pub struct Size(pub u64);

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            bytes @ ..0x10_0000 => write!(f, "{} KiB", bytes.div_ceil(1 << 10)),
            bytes @ ..0x4000_0000 => write!(f, "{:.1} MiB", bytes as f64 / f64::from(1 << 20)),
            bytes => write!(f, "{:.2} GiB", bytes as f64 / f64::from(1 << 30)),
        }
    }
}
