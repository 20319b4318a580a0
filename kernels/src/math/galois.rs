//! The automorphisms `X -> X^g`, which permute the words of a limb in NTT form.

use super::bit_reverse;

/// The `g` that rotates the slots `step` places to the left, in the ring of degree `n`.
pub fn rotation(step: usize, n: usize) -> usize {
    power(5, step % (n / 2), n)
}

/// The `g` that conjugates every slot.
pub fn conjugation(n: usize) -> usize {
    2 * n - 1
}

/// The `g` that undoes `galois`.
pub fn inverse(galois: usize, n: usize) -> usize {
    power(galois, n - 1, n)
}

/// The word of the input that becomes word `index` of the output. Aligned blocks of any
/// power-of-two size map to aligned blocks.
pub fn source(galois: usize, index: usize, n: usize) -> usize {
    let exponent = (2 * bit_reverse(index, n.ilog2()) + 1).wrapping_mul(galois) & (2 * n - 1);
    bit_reverse(exponent / 2, n.ilog2())
}

fn power(base: usize, exponent: usize, n: usize) -> usize {
    base.wrapping_pow(exponent as u32) & (2 * n - 1)
}
