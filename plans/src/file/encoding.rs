//! Headers as bytes: bincode, with its allocations tied to the size of the input.

use bincode::config;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Cause;

/// The bytes of a header.
pub fn encode(header: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(header, config::standard()).expect("headers are plain data")
}

/// Decodes all of `bytes`, which may come from a stranger.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Cause> {
    // bincode allocates a string's stated length, up to a limit that must be a constant. It counts
    // decoded sizes against that limit too, and one stored byte decodes to at most eight.
    const SMALL: usize = 1 << 24;
    const MEDIUM: usize = 1 << 29;
    match bytes.len().saturating_mul(8) {
        ..SMALL => decode_within::<T, SMALL>(bytes),
        SMALL..MEDIUM => decode_within::<T, MEDIUM>(bytes),
        _ => decode_within::<T, { u32::MAX as usize }>(bytes),
    }
}

fn decode_within<T: DeserializeOwned, const LIMIT: usize>(bytes: &[u8]) -> Result<T, Cause> {
    match bincode::serde::decode_from_slice(bytes, config::standard().with_limit::<LIMIT>()) {
        Ok((header, used)) if used == bytes.len() => Ok(header),
        _ => Err(Cause::Damaged("its header cannot be decoded".into())),
    }
}
