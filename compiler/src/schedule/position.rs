//! Where a ciphertext lies: its ring, its level and its scale.

use std::ops::{Add, Sub};

use hyphen_kernels::{BOOTSTRAP_INPUT_LEVEL, PRIME_BITS, WORKING_SCALE};

/// How many more times a ciphertext can be rescaled. It has one more prime than that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Level(pub u8);

/// log2 of the factor by which values are multiplied before they are rounded.
/// The scale of a product is the sum of its factors' scales.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Scale(pub u8);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    /// log2 of the ring's degree.
    pub log_n: u8,
    pub level: Level,
    pub scale: Scale,
}

impl Level {
    pub const LOWEST: Self = Self(0);
    pub const BOOTSTRAP_INPUT: Self = Self(BOOTSTRAP_INPUT_LEVEL);

    pub fn index(self) -> usize {
        self.0.into()
    }

    /// The levels from the lowest to this one.
    pub fn and_below(self) -> impl DoubleEndedIterator<Item = Self> {
        (0..=self.0).map(Self)
    }
}

impl Scale {
    /// What a rescale takes away.
    pub const PRIME: Self = Self(PRIME_BITS);
    /// That of a bootstrap's input.
    pub const WORKING: Self = Self(WORKING_SCALE);
}

/// That many levels higher.
impl Add<u8> for Level {
    type Output = Self;

    fn add(self, levels: u8) -> Self {
        Self(self.0 + levels)
    }
}

impl Add for Scale {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Scale {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}
