//! Headers as bytes: bincode, with its allocations tied to the size of the input.

use bincode::de::read::{Reader, SliceReader};
use bincode::de::{Decoder, DecoderImpl};
use bincode::serde::Compat;
use bincode::{Decode, config};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Cause;

/// The bytes of a header.
pub fn encode(header: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(header, config::standard()).expect("headers are plain data")
}

/// Decodes all of `bytes`, which may come from a stranger.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Cause> {
    // bincode allocates a string's stated length, up to a limit that must be a constant. So the part
    // of it that these bytes cannot need is spent first. One stored byte decodes to at most eight.
    const LIMIT: usize = u32::MAX as usize;
    let config = config::standard().with_limit::<LIMIT>();
    let mut decoder = DecoderImpl::new(SliceReader::new(bytes), config, ());
    let spare = LIMIT.saturating_sub(bytes.len().saturating_mul(8));
    match decoder.claim_bytes_read(spare).and_then(|()| Compat::decode(&mut decoder)) {
        Ok(Compat(header)) if decoder.reader().peek_read(1).is_none() => Ok(header),
        _ => Err(Cause::Damaged("its header cannot be decoded".into())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_densest_header_decodes_and_one_that_lies_does_not() {
        let dense = (vec![0_u64; 1000], vec![String::new(); 1000]);
        assert_eq!(decode::<(Vec<u64>, Vec<String>)>(&encode(&dense)).unwrap(), dense);
        assert!(decode::<String>(&encode(&(1_u64 << 31))).is_err());
        assert!(decode::<u64>(&encode(&(1_u64, 2_u64))).is_err());
    }
}
