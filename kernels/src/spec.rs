//! Plain descriptions of parameters and keys: what a plan stores and a planner prices.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Every prime lies just under 2^50, so close that a rescale counts as a division by 2^50.
/// A ciphertext at level `l` has `l + 1` limbs.
pub const PRIME_BITS: u8 = 50;

/// log2 of the scale at which a bootstrap takes its values, and the highest that it returns.
pub const WORKING_SCALE: u8 = 36;

/// log2 of the lowest scale that a bootstrap returns. Its last rescale leaves about 10 bits there.
pub const LOWEST_BOOTSTRAP_SCALE: u8 = 24;

/// The choices that fix a parameter set. The primes follow from them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ParamSpec {
    /// log2 of the ring degree. A ciphertext has half as many slots.
    pub log_n: u8,
    /// The highest level of any ciphertext outside a bootstrap.
    pub top_level: u8,
    /// Special primes, and so limbs in a digit, of the keys used outside a bootstrap.
    pub special: u8,
    /// Present when the parameters must support bootstrapping.
    pub bootstrap: Option<BootstrapSpec>,
    /// Allows a modulus above the 128-bit limit. For tests only.
    pub insecure: bool,
}

/// The part of a parameter set that only bootstrapping uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct BootstrapSpec {
    /// The highest level that a bootstrap returns.
    pub output_level: u8,
    /// Special primes of the keys used at the top of the chain.
    pub special: u8,
}

/// The evaluation keys that a program needs, each with the highest level at which it is used.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct KeyNeeds {
    /// By step to the left, in `1..slots`.
    pub rotations: BTreeMap<u32, u8>,
    /// For products of two ciphertexts.
    pub relinearization: Option<u8>,
    /// By log2 of the period of the slots; the value is the highest output level.
    pub bootstraps: BTreeMap<u8, u8>,
    /// For the conjugation that ends a transform with complex diagonals.
    pub conjugation: Option<u8>,
    /// For ciphertexts that enter this ring, by log2 of the degree of the one that they leave.
    pub changes_from: BTreeMap<u8, u8>,
}

/// One of a plan's rings. Each has its own secret, and all its keys are encrypted under that.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ring {
    /// Its degree, levels and special primes.
    pub params: ParamSpec,
    /// The evaluation keys that the server needs in it.
    pub keys: KeyNeeds,
}
