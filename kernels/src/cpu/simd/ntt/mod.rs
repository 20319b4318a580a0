//! The negacyclic NTT, depth first so that all but its first passes stay in L1.
//!
//! Blocks form a binary tree. The whole limb is node 1, node `k` splits into `2k` and `2k + 1`,
//! and `table[k]` is its twiddle. The inverse reads the same table, mirrored within each depth.

mod leaf;
mod pass;

use leaf::{LEAF, forward_leaf, inverse_leaf};
use pass::{Pass, any_pass};

use super::lanes::Lanes;
use crate::math::Modulus;

/// The passes above the leaves, from the top: how many words a block has, and its radix.
/// Small radices go first, where the stride makes all rows collide in the cache.
#[inline(always)]
fn passes(words: usize, leaf: usize) -> ([(usize, usize); 6], usize) {
    assert!(words.is_power_of_two() && words > leaf);
    let (mut passes, mut count, mut size) = ([(0, 0); 6], 0, words);
    while size > leaf {
        let radix = match (size / leaf).ilog2() {
            1 => 2,
            stages if stages % 3 == 0 => 8,
            _ => 4,
        };
        passes[count] = (size, radix);
        (count, size) = (count + 1, size / radix);
    }
    (passes, count)
}

/// Transforms the block of `root` in place, from loose coefficients to ready values.
#[inline(always)]
pub fn forward<L: Lanes>(lanes: L, _: Modulus, table: &[u64], root: usize, data: &mut [u64]) {
    let (words, leaf) = (data.len(), LEAF * L::WIDTH);
    let (passes, count) = passes(words, leaf);
    let group = passes[count - 1].0;
    any_pass(lanes, Pass::Forward { first: true }, passes[0].1, table, root, data);
    for start in (0..words).step_by(group) {
        for &(size, radix) in &passes[1..count] {
            if start & (size - 1) == 0 {
                let node = (root * words + start) >> size.trailing_zeros();
                any_pass(
                    lanes,
                    Pass::Forward { first: false },
                    radix,
                    table,
                    node,
                    &mut data[start..][..size],
                );
            }
        }
        for start in (start..start + group).step_by(leaf) {
            let node = (root * words + start) / leaf;
            forward_leaf(lanes, table, node, &mut data[start..][..leaf]);
        }
    }
}

/// From canonical values to canonical coefficients times `N * scale[0]`. `scale[1]` is that
/// factor times the root's twiddle.
#[inline(always)]
pub fn inverse<L: Lanes>(
    lanes: L,
    prime: Modulus,
    table: &[u64],
    scale: [u64; 2],
    source: &[u64],
    out: &mut [u64],
) {
    let (words, leaf) = (out.len(), LEAF * L::WIDTH);
    let (passes, count) = passes(words, leaf);
    let group = passes[count - 1].0;
    for start in (0..words).step_by(group) {
        for start in (start..start + group).step_by(leaf) {
            let mirror = (2 * words - 1 - start) / leaf;
            inverse_leaf(lanes, table, mirror, &source[start..][..leaf], &mut out[start..][..leaf]);
        }
        let end = start + group;
        for &(size, radix) in passes[1..count].iter().rev() {
            if end & (size - 1) == 0 {
                let mirror = (2 * words - 1 - start) >> size.trailing_zeros();
                any_pass(lanes, Pass::Inverse, radix, table, mirror, &mut out[end - size..end]);
            }
        }
    }
    let scale = [lanes.constant(scale[0], prime), lanes.constant(scale[1], prime)];
    any_pass(lanes, Pass::LastInverse(scale), passes[0].1, table, 1, out);
}
