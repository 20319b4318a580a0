//! The name that ties keys, queries and answers together.

use std::fmt;

use hyphen_kernels::Error;
use hyphen_plans::file::Frozen;
use serde::{Deserialize, Serialize};

/// The random name that one run of key generation gives its keys, and that every query and answer
/// under them carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct KeySet([u8; 16]);

impl KeySet {
    pub(crate) fn generate() -> Result<Self, Error> {
        let mut name = [0; 16];
        randomize(&mut name).map(|()| Self(name))
    }
}

/// The first eight hexadecimal digits.
impl fmt::Display for KeySet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0[..4].iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

/// All 32 digits.
impl fmt::LowerHex for KeySet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}

#[doc(hidden)]
impl Frozen<KeySet> for [u8; 16] {
    fn thaw(self) -> KeySet {
        KeySet(self)
    }

    fn freeze(live: &KeySet) -> Option<Self> {
        Some(live.0)
    }
}

pub(crate) fn randomize(bytes: &mut [u8]) -> Result<(), Error> {
    getrandom::fill(bytes).map_err(Error::Randomness)
}
