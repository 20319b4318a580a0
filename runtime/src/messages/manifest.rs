//! The list of a query's inputs, which the server copies into the answer.
//!
//! A name like `cat.png` would give the answer away, so names travel encrypted or not at all.

use hyphen_plans::file::{Cause, decode, encode};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::randomize;
use crate::Error;

/// A sealed list is padded to a multiple of this many bytes for each entry, to hide their lengths.
const ENTRY_BYTES: usize = 512;
/// This many sealed entries fit under the cap on a header.
const MAX_INPUTS: usize = 100_000;

/// The part of a secret key that encrypts names.
pub(crate) type NameKey = Zeroizing<[u8; 32]>;

/// What version 1 seals for each input. Another layout needs another variant of [`Manifest`].
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub name: String,
    /// Why the input has no record, if it has none.
    pub refusal: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Manifest {
    /// The entries, XORed with the output of keyed BLAKE3 on the nonce. The tag is the keyed hash
    /// of the nonce and those bytes.
    Sealed { nonce: [u8; 32], bytes: Vec<u8>, tag: [u8; 32] },
    /// Whether each input has a record. The holder of a public key can seal nothing.
    Positions(Vec<bool>),
}

impl Manifest {
    pub fn new(entries: &[Entry], key: Option<&NameKey>) -> Result<Self, Error> {
        if entries.len() > MAX_INPUTS {
            return Err(Error::TooManyInputs { found: entries.len(), most: MAX_INPUTS });
        }
        let Some(key) = key else {
            return Ok(Self::Positions(
                entries.iter().map(|entry| entry.refusal.is_none()).collect(),
            ));
        };
        let mut nonce = [0; 32];
        randomize(&mut nonce)?;
        let text = encode(&entries);
        let mut bytes = [&(text.len() as u64).to_le_bytes()[..], &text].concat();
        bytes.resize(bytes.len().next_multiple_of(ENTRY_BYTES * entries.len().max(1)), 0);
        let bytes = mask(key, &nonce, &bytes);
        Ok(Self::Sealed { nonce, tag: keyed(key, &nonce).update(&bytes).finalize().into(), bytes })
    }

    pub fn entries(&self, key: &NameKey) -> Result<Vec<Entry>, Cause> {
        match self {
            Self::Sealed { nonce, bytes, tag } => {
                let damaged = || Cause::Damaged("its names do not decrypt under this key".into());
                if keyed(key, nonce).update(bytes).finalize() != *tag {
                    return Err(damaged());
                }
                let bytes = mask(key, nonce, bytes);
                let text = bytes.split_first_chunk().and_then(|(length, rest)| {
                    rest.get(..usize::try_from(u64::from_le_bytes(*length)).ok()?)
                });
                decode(text.ok_or_else(damaged)?)
            }
            Self::Positions(encrypted) if encrypted.len() > MAX_INPUTS => {
                Err(Cause::Damaged("it lists too many inputs".into()))
            }
            Self::Positions(encrypted) => {
                let entry = |(index, &encrypted): (usize, &bool)| Entry {
                    name: format!("input {index}"),
                    refusal: (!encrypted).then(|| "it was refused before encryption".into()),
                };
                Ok(encrypted.iter().enumerate().map(entry).collect())
            }
        }
    }
}

fn keyed(key: &NameKey, nonce: &[u8; 32]) -> Zeroizing<blake3::Hasher> {
    let mut hasher = Zeroizing::new(blake3::Hasher::new_keyed(key));
    hasher.update(nonce);
    hasher
}

fn mask(key: &NameKey, nonce: &[u8; 32], bytes: &[u8]) -> Vec<u8> {
    let mut stream = vec![0; bytes.len()];
    Zeroizing::new(keyed(key, nonce).finalize_xof()).fill(&mut stream);
    stream.iter_mut().zip(bytes).for_each(|(masked, byte)| *masked ^= byte);
    stream
}
