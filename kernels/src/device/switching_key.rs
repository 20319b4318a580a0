//! Switching keys as they are stored, which is also how the CPU holds them.

use std::ops::Range;

use super::Basis;
use crate::cpu::Pages;
use crate::math::packing;

/// The public seed of a uniform half: an AES-128 key.
pub type Seed = [u8; 16];

/// The size of a hybrid switching key. A key serves its own level and every lower one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct KeyShape {
    /// The highest level served.
    pub level: usize,
    /// Special primes.
    pub special: usize,
    /// Limbs in a digit. Each one beyond `special` multiplies the noise by 2^50, unless the
    /// input is known to be small.
    pub digit: usize,
}

impl KeyShape {
    /// The usual shape, with as many limbs in a digit as special primes.
    pub fn new(level: usize, special: usize) -> Self {
        Self { level, special, digit: special }
    }

    /// The limbs of each digit's polynomials.
    pub fn basis(self) -> Basis {
        Basis::extended(self.level, self.special)
    }

    /// Digits in an input of `limbs` limbs.
    pub fn digits(self, limbs: usize) -> usize {
        limbs.div_ceil(self.digit)
    }

    /// The rows that make up digit `index` of an input of `limbs` limbs.
    pub fn digit_rows(self, index: usize, limbs: usize) -> Range<usize> {
        index * self.digit..limbs.min((index + 1) * self.digit)
    }

    /// Limbs in either half of the key.
    pub fn rows(self) -> usize {
        self.digits(self.level + 1) * self.basis().len()
    }

    /// Bytes of the stored form: the seed, then the packed half.
    pub fn stored_bytes(self, log_n: u8) -> u64 {
        size_of::<Seed>() as u64 + self.rows() as u64 * packing::bytes(1 << log_n) as u64
    }
}

/// A switching key: for each digit a pair `(b, a)`, with `b` packed and `a` as a seed.
pub struct StoredKey {
    pub(crate) shape: KeyShape,
    pub(crate) seed: Seed,
    /// By digit, then by row of the key's basis.
    pub(crate) body: Pages,
}

impl StoredKey {
    /// One limb of `b`.
    pub(crate) fn packed(&self, digit: usize, row: usize, n: usize) -> &[u8] {
        let bytes = packing::bytes(n);
        &self.body[(digit * self.shape.basis().len() + row) * bytes..][..bytes]
    }
}
