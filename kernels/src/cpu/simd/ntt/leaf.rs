//! The last stages of the NTT, which end within single vectors.

use super::pass::{forward_block, inverse_block, subtree};
use crate::cpu::simd::lanes::{Lanes, Next};

/// Vectors in a leaf, whose stages all run in registers.
pub const LEAF: usize = 8;

/// After three stages across its vectors, a leaf interleaves each pair of them once a stage, which
/// lines the twiddles up as a plain cycle.
#[inline(always)]
pub fn forward_leaf<L: Lanes>(lanes: L, table: &[u64], node: usize, leaf: &mut [u64]) {
    let mut x = [lanes.splat(0); LEAF];
    unroll!(I in [0, 1, 2, 3, 4, 5, 6, 7] { x[I] = lanes.load(leaf, I * L::WIDTH) });
    forward_block(lanes, &mut x, &subtree(lanes, table, node), Next::Multiplied);
    unroll!(CYCLE in [2, 4, 8] {
        if CYCLE <= L::WIDTH {
            let twiddles = &table[4 * node * CYCLE..][..4 * CYCLE];
            unroll!(PAIR in [0, 1, 2, 3] {
                let w = lanes.factor(lanes.cycle(&twiddles[PAIR * CYCLE..][..CYCLE]));
                let [low, high] = lanes.zip(x[2 * PAIR], x[2 * PAIR + 1]);
                [x[2 * PAIR], x[2 * PAIR + 1]] =
                    lanes.forward(low, high, w, Next::Mixed, CYCLE == 2);
            });
        }
    });
    unroll!(PAIR in [0, 1, 2, 3] {
        let [low, high] = lanes.zip(x[2 * PAIR], x[2 * PAIR + 1]);
        lanes.store(leaf, 2 * PAIR * L::WIDTH, lanes.ready(low));
        lanes.store(leaf, (2 * PAIR + 1) * L::WIDTH, lanes.ready(high));
    });
}

#[inline(always)]
pub fn inverse_leaf<L: Lanes>(
    lanes: L,
    table: &[u64],
    mirror: usize,
    source: &[u64],
    leaf: &mut [u64],
) {
    let mut x = [lanes.splat(0); LEAF];
    unroll!(PAIR in [0, 1, 2, 3] {
        let low = lanes.enter(lanes.load(source, 2 * PAIR * L::WIDTH));
        let high = lanes.enter(lanes.load(source, (2 * PAIR + 1) * L::WIDTH));
        [x[2 * PAIR], x[2 * PAIR + 1]] = lanes.unzip(low, high);
    });
    unroll!(CYCLE in [8, 4, 2] {
        if CYCLE <= L::WIDTH {
            let twiddles = &table[4 * mirror * CYCLE..][..4 * CYCLE];
            unroll!(PAIR in [0, 1, 2, 3] {
                let w = lanes.reverse(lanes.cycle(&twiddles[(3 - PAIR) * CYCLE..][..CYCLE]));
                let [low, high] =
                    lanes.inverse(x[2 * PAIR], x[2 * PAIR + 1], lanes.factor(w), CYCLE != 4);
                [x[2 * PAIR], x[2 * PAIR + 1]] = lanes.unzip(low, high);
            });
        }
    });
    inverse_block(lanes, &mut x, &subtree(lanes, table, mirror), 0);
    unroll!(I in [0, 1, 2, 3, 4, 5, 6, 7] { lanes.store(leaf, I * L::WIDTH, x[I]) });
}
