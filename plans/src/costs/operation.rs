//! The operations that have a price.

use hyphen_kernels::device::is_short;
use serde::{Deserialize, Serialize};

/// One homomorphic operation, with the sizes that its time depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Operation {
    /// The sum of two ciphertexts.
    Add,
    /// The sum of a ciphertext and an expanded plaintext.
    AddPlain,
    /// Division by the last prime.
    Rescale,
    /// Slot values to a compact plaintext. The level does not matter.
    Encode,
    /// A compact plaintext to NTT form at the level.
    ExpandPlain,
    /// Rotation of an expanded plaintext.
    PlainRotate,
    /// Sums of products of ciphertexts and expanded plaintexts.
    Products {
        /// Distinct ciphertexts read.
        inputs: u32,
        /// Ciphertexts written.
        sums: u32,
        /// Products, over all the sums.
        terms: u32,
    },
    /// The same with plaintexts of a short period, which stay in the cache.
    MatrixProduct {
        /// Distinct ciphertexts read.
        inputs: u32,
        /// Ciphertexts written.
        sums: u32,
        /// Products, over all the sums.
        terms: u32,
    },
    /// A sum of ciphertexts, each times a constant.
    Combine {
        /// Ciphertexts read.
        terms: u32,
    },
    /// The product of two ciphertexts, with relinearisation and rescale.
    Multiply,
    /// Hoisted rotations of one ciphertext.
    Rotate {
        /// Rotations made.
        steps: u32,
    },
    /// A sum of rotations of distinct ciphertexts, with one ModDown.
    RotateSum {
        /// Ciphertexts rotated.
        rotated: u32,
    },
    /// The key switching of a double-hoisted transform. Its products are [`Self::Products`] over
    /// the special primes too.
    Transform {
        /// Distinct ciphertexts that baby steps rotate.
        inputs: u32,
        /// Baby steps other than 0.
        babies: u32,
        /// Giant steps other than 0, and conjugations.
        giants: u32,
        /// Ciphertexts written.
        outputs: u32,
    },
    /// One run of the bootstrapping circuit.
    Bootstrap {
        /// log2 of the period of the slots.
        log_period: u8,
    },
    /// One run that refreshes two ciphertexts.
    BootstrapPair,
}

impl Operation {
    /// Sums of products with plaintexts of this period, in a ring of this degree.
    pub fn products(log_period: u8, log_n: u8, [inputs, sums, terms]: [u32; 3]) -> Self {
        match is_short(log_period, log_n) {
            true => Self::MatrixProduct { inputs, sums, terms },
            false => Self::Products { inputs, sums, terms },
        }
    }

    /// The name of each kind in a table, in the order of [`Self::kind`].
    pub(super) const KINDS: [&str; 12] = [
        "add",
        "add_plain",
        "rescale",
        "encode",
        "expand_plain",
        "plain_rotate",
        "products",
        "combine",
        "multiply",
        "rotate",
        "rotate_sum",
        "bootstrap",
    ];

    pub(super) fn kind(self) -> usize {
        match self {
            Self::Add => 0,
            Self::AddPlain => 1,
            Self::Rescale => 2,
            Self::Encode => 3,
            Self::ExpandPlain => 4,
            Self::PlainRotate => 5,
            Self::Products { .. } | Self::MatrixProduct { .. } => 6,
            Self::Combine { .. } => 7,
            Self::Multiply => 8,
            Self::Rotate { .. } => 9,
            Self::RotateSum { .. } | Self::Transform { .. } => 10,
            Self::Bootstrap { .. } | Self::BootstrapPair => 11,
        }
    }
}
