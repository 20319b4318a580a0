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
/// The most that lengths and tags take, in one entry or before the first.
const FRAMING_BYTES: usize = 20;
/// Each entry keeps at least this much room for the reason of a refusal.
const LEAST_REASON_BYTES: usize = 64;
/// This many sealed entries fit under the cap on a header.
const MAX_INPUTS: usize = 100_000;

/// The part of a secret key that encrypts names.
pub(crate) type NameKey = Zeroizing<[u8; 32]>;

/// What version 1 seals for each input. Another layout needs another variant of [`Manifest`].
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub name: String,
    /// Why the input was refused, if it was.
    pub refusal: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Manifest {
    /// The entries, XORed with the output of keyed BLAKE3 on the nonce. The tag is the keyed hash
    /// of the nonce and those bytes.
    Sealed { nonce: [u8; 32], bytes: Vec<u8>, tag: [u8; 32] },
    /// Whether each input has a record, in the clear. Version 1 has nothing else for a public key.
    Positions(Vec<bool>),
    /// Whether each input was accepted, encrypted under the public key. Every input has a record.
    Flags(Vec<u8>),
}

impl Manifest {
    pub fn check_length(found: usize) -> Result<(), Error> {
        if found > MAX_INPUTS {
            return Err(Error::TooManyInputs { found, most: MAX_INPUTS });
        }
        Ok(())
    }

    /// Its size follows from the names alone, so a reason that does not fit is cut short.
    pub fn seal(entries: &[Entry], key: &NameKey) -> Result<Self, Error> {
        let count = entries.len().max(1);
        let names: usize = entries.iter().map(|entry| entry.name.len() + FRAMING_BYTES).sum();
        let size = (FRAMING_BYTES + names + LEAST_REASON_BYTES * count)
            .next_multiple_of(ENTRY_BYTES * count);
        let refusals = entries.iter().filter(|entry| entry.refusal.is_some()).count();
        let room = (size - FRAMING_BYTES - names) / refusals.max(1);
        let mut entries = entries.to_vec();
        for reason in entries.iter_mut().filter_map(|entry| entry.refusal.as_mut()) {
            reason.truncate(reason.floor_char_boundary(room));
        }
        let mut nonce = [0; 32];
        randomize(&mut nonce)?;
        let text = encode(&entries);
        let mut bytes = [&(text.len() as u64).to_le_bytes()[..], &text].concat();
        bytes.resize(size, 0);
        let bytes = mask(key, &nonce, &bytes);
        Ok(Self::Sealed { nonce, tag: keyed(key, &nonce).update(&bytes).finalize().into(), bytes })
    }

    /// `decrypt_flags` takes the bytes of [`Self::Flags`] and their number, which is `records`.
    pub fn entries(
        &self,
        key: &NameKey,
        records: u64,
        decrypt_flags: impl FnOnce(&[u8], usize) -> Result<Vec<bool>, Cause>,
    ) -> Result<Vec<Entry>, Cause> {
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
            Self::Positions(accepted) if accepted.len() <= MAX_INPUTS => Ok(numbered(accepted)),
            Self::Flags(bytes) if records <= MAX_INPUTS as u64 => {
                Ok(numbered(&decrypt_flags(bytes, records as usize)?))
            }
            Self::Positions(_) | Self::Flags(_) => {
                Err(Cause::Damaged("it lists too many inputs".into()))
            }
        }
    }
}

/// Entries for inputs that have no names.
fn numbered(accepted: &[bool]) -> Vec<Entry> {
    let entry = |(index, &accepted): (usize, &bool)| Entry {
        name: format!("input {index}"),
        refusal: (!accepted).then(|| "it was refused before encryption".into()),
    };
    accepted.iter().enumerate().map(entry).collect()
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
