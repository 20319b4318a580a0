//! Residues as a little-endian stream of 50-bit fields: four words in 25 bytes.

use crate::PRIME_BITS;

/// The low 50 bits.
pub(crate) const FIELD: u64 = (1 << PRIME_BITS) - 1;

/// The packed size of `words` residues, a multiple of four.
pub(crate) const fn bytes(words: usize) -> usize {
    words / 4 * 25
}

pub(crate) fn pack(words: &[u64], packed: &mut [u8]) {
    for (&[a, b, c, d], out) in words.as_chunks().0.iter().zip(packed.as_chunks_mut::<25>().0) {
        out[..8].copy_from_slice(&(a | b << 50).to_le_bytes());
        out[8..16].copy_from_slice(&(b >> 14 | c << 36).to_le_bytes());
        out[16..24].copy_from_slice(&(c >> 28 | d << 22).to_le_bytes());
        out[24] = (d >> 42) as u8;
    }
}

#[inline(always)]
pub(crate) fn unpack(packed: &[u8], words: &mut [u64]) {
    for (group, out) in packed.as_chunks::<25>().0.iter().zip(words.as_chunks_mut::<4>().0) {
        for (word, (byte, shift)) in out.iter_mut().zip([(0, 0), (6, 2), (12, 4), (17, 14)]) {
            let mut window = [0; 8];
            window.copy_from_slice(&group[byte..byte + 8]);
            *word = u64::from_le_bytes(window) >> shift & FIELD;
        }
    }
}

/// Whether every packed word is below `prime`.
pub(crate) fn all_below(packed: &[u8], prime: u64) -> bool {
    let mut words = [0; 4];
    packed.as_chunks::<25>().0.iter().all(|group| {
        unpack(group, &mut words);
        words.iter().all(|&word| word < prime)
    })
}
