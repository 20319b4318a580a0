//! The headers of keys, queries and answers. Each takes its version from the client file.

use hyphen_kernels::{ParamSpec, Ring};
use hyphen_plans::file::{Records, Version};
use serde::{Deserialize, Serialize};

use super::{KeySet, Manifest};

/// The header of a secret key.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct KeyHeader {
    pub key_set: KeySet,
    pub params: Vec<ParamSpec>,
    pub version: Version,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PublicKeyHeader {
    pub key: KeyHeader,
    /// The level at which the key encrypts.
    pub level: u8,
    /// The place in `params` of the ring in which it does.
    pub ring: usize,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct EvalKeysHeader {
    pub key_set: KeySet,
    pub rings: Vec<Ring>,
    pub version: Version,
}

impl EvalKeysHeader {
    /// One record holds all the keys, ring by ring, in an order that the parameters and needs imply.
    pub fn records(&self) -> Result<Records, hyphen_kernels::Error> {
        Ok(Records { count: 1, bytes: Ring::key_bytes(&self.rings)?.stored })
    }
}

/// The header of a query or an answer.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct BatchHeader {
    pub key_set: KeySet,
    pub params: Vec<ParamSpec>,
    /// The fingerprint of the client file.
    pub client: [u8; 32],
    /// Whether each ciphertext's uniform half is a seed.
    pub seeded: bool,
    pub manifest: Manifest,
    /// The number of inputs, where groups of them share a record.
    pub inputs: Option<u64>,
    pub version: Version,
}

impl BatchHeader {
    /// The header of the answer to this query.
    pub fn answered(&self) -> Self {
        Self { seeded: false, ..self.clone() }
    }
}
