//! Ciphertexts and plaintexts that live on a device.

use crate::device::{Basis, Device, Pair};

/// A ciphertext on a device.
pub struct Ciphertext<D: Device> {
    pub(crate) parts: Pair<D>,
    /// Has special limbs only inside a bootstrap, between a key product and its ModDown.
    pub(crate) basis: Basis,
}

impl<D: Device> Ciphertext<D> {
    pub(crate) fn new(parts: Pair<D>, basis: Basis) -> Self {
        Self { parts, basis }
    }

    /// The highest level at which it can be used.
    pub fn level(&self) -> u8 {
        (self.basis.limbs - 1) as u8
    }
}

/// Encoded slots on a device: compact, for any level, or expanded, for speed.
pub struct Plaintext<D: Device> {
    pub(crate) plain: D::Plain,
}
