//! Bit reversal, the order of the NTT's results.

/// Reverses the low `bits` bits of `index`.
pub fn bit_reverse(index: usize, bits: u32) -> usize {
    index.reverse_bits().checked_shr(usize::BITS - bits).unwrap_or(0)
}
