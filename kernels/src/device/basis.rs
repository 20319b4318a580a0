//! Sets of limbs, and the divisions that shrink them.

/// A set of limbs: a prefix of the chain, then a prefix of the special primes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Basis {
    /// Limbs of the chain: the level plus one.
    pub limbs: usize,
    /// Special primes.
    pub special: usize,
}

impl Basis {
    /// The limbs of a ciphertext at `level`.
    pub fn at(level: usize) -> Self {
        Self::extended(level, 0)
    }

    /// The limbs at `level`, and `special` special primes.
    pub fn extended(level: usize, special: usize) -> Self {
        Self { limbs: level + 1, special }
    }

    /// How many limbs there are in all.
    #[expect(clippy::len_without_is_empty, reason = "a basis is never empty")]
    pub fn len(self) -> usize {
        self.limbs + self.special
    }

    /// Where `row` of this basis lies in a polynomial over `stored`.
    ///
    /// # Panics
    /// If `stored` lacks that limb.
    pub fn row_in(self, row: usize, stored: Self) -> usize {
        if row < self.limbs {
            assert!(row < stored.limbs, "{stored:?} does not contain {self:?}");
            row
        } else {
            assert!(self.special <= stored.special, "{stored:?} does not contain {self:?}");
            row - self.limbs + stored.limbs
        }
    }

    /// What is left after a division. The dropped limbs are the last rows of `self`.
    pub fn after(self, divisor: Divisor) -> Self {
        match divisor {
            Divisor::One => self,
            Divisor::Special => Self { limbs: self.limbs, special: 0 },
            Divisor::Rescale => {
                assert!(self.limbs > 1, "level 0 cannot be rescaled");
                Self { limbs: self.limbs - 1, special: 0 }
            }
        }
    }
}

/// The primes that an operation divides its result by, and so drops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Divisor {
    /// None: the result stays over the whole basis.
    One,
    /// The special primes: ModDown.
    Special,
    /// The special primes, if any, and the last limb of the chain.
    Rescale,
}

impl Divisor {
    /// ModDown, merged with a rescale if one is asked for.
    pub fn mod_down(rescale: bool) -> Self {
        if rescale { Self::Rescale } else { Self::Special }
    }
}
