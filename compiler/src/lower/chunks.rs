//! Cuts a large transform into instructions that keep few ciphertexts and plaintexts alive.

use crate::packing::{Bsgs, Term, outer_start};
use crate::schedule::SHORT_CHUNK_SUMS;

/// The sums in one instruction.
const CHUNK_SUMS: usize = 16;
/// Under PRCR, the giant steps in one instruction. Each shares plaintexts with the next.
const CHUNK_GIANTS: usize = 8;

/// Cuts the baby steps into runs of whole sources, each of about `size` steps at most.
/// Sources that share their plaintexts stay together.
pub fn baby_chunks(transform: &Bsgs, size: usize) -> Vec<&[(u32, u32)]> {
    let babies = &transform.babies[..];
    let together = if transform.shared_bits > 0 { transform.from.segments.bits } else { 0 };
    let (mut chunks, mut start, mut end) = (Vec::new(), 0, 0);
    for of_sources in babies.chunk_by(|a, b| a.0 >> together == b.0 >> together) {
        if end > start && end - start + of_sources.len() > size {
            chunks.push(&babies[start..end]);
            start = end;
        }
        end += of_sources.len();
    }
    chunks.extend((end > start).then(|| &babies[start..end]));
    chunks
}

/// The terms of each sum, and how many sums go into one instruction. Sums that share their
/// plaintexts go together, so that each is prepared once and then dropped.
pub fn sums_in_order<'a>(transform: &Bsgs, terms: &'a [Term]) -> (Vec<&'a [Term]>, usize) {
    let mut sums: Vec<_> =
        terms.chunk_by(|a, b| (a.target, a.giant) == (b.target, b.giant)).collect();
    let bits = transform.to.segments.bits;
    if transform.shared_bits == 0 || bits == 0 {
        return (
            sums,
            if transform.has_short_plaintexts() { SHORT_CHUNK_SUMS } else { CHUNK_SUMS },
        );
    }
    let image = 1 << outer_start(&transform.to.slot_bits);
    sums.sort_by_key(|sum| (sum[0].target >> bits, sum[0].giant % image, sum[0].giant));
    (sums, CHUNK_GIANTS << bits)
}
