//! Up to three stages of the NTT on eight vectors in registers.
//!
//! For radix `R` they are `R` rows of `8 / R` columns, row by row. Even and odd butterflies take
//! their twiddles from two subtrees, which are the same unless the columns are different blocks.

use crate::cpu::simd::lanes::{Lanes, Next};

/// The twiddles of a subtree of `R - 1` nodes, in heap order from index 1.
#[inline(always)]
pub fn subtree<L: Lanes, const R: usize>(lanes: L, table: &[u64], node: usize) -> [L::Factor; R] {
    let mut factors = [lanes.factor(lanes.splat(table[node])); R];
    unroll!(K in [2, 3, 4, 5, 6, 7] {
        if K < R {
            let first = 1 << K.ilog2();
            factors[K % R] = lanes.factor(lanes.splat(table[node * first + K - first]));
        }
    });
    factors
}

/// `last` says what becomes of the results. Radix 2 reduces nothing, and nor does a `lazy` pass.
#[inline(always)]
pub fn forward_stages<L: Lanes, const R: usize>(
    lanes: L,
    x: &mut [L::Vector; 8],
    w: [&[L::Factor; R]; 2],
    (last, lazy): (Next, bool),
) {
    unroll!(DEPTH in [0, 1, 2] {
        let half = 4 >> DEPTH;
        // What the next stage multiplies comes first.
        unroll!(PAIR in [2, 3, 0, 1] {
            if 2 << DEPTH <= R {
                let (i, node) = (PAIR + PAIR / half * half, (1 << DEPTH) + PAIR / half);
                let next = match i & (half / 2) {
                    _ if 2 << DEPTH == R => last,
                    0 => Next::Added,
                    _ => Next::Multiplied,
                };
                // In radix 4, the second row is multiplied before it has grown much.
                let strict = DEPTH == 0 && !lazy && (R == 8 || R == 4 && PAIR < 2);
                let w = w[PAIR % 2][node % R];
                [x[i], x[i + half]] = lanes.forward([x[i], x[i + half]], w, next, strict);
            }
        });
    });
}

/// The stages down to depth `stop`. `w` holds the mirrored nodes' subtrees. A `lazy` pass of radix 4
/// reduces only its sums of four values, and takes and leaves values within `2q`.
#[inline(always)]
pub fn inverse_stages<L: Lanes, const R: usize>(
    lanes: L,
    x: &mut [L::Vector; 8],
    w: [&[L::Factor; R]; 2],
    (stop, lazy): (usize, bool),
) {
    unroll!(DEPTH in [2, 1, 0] {
        let half = 4 >> DEPTH;
        each_vector!(PAIR {
            if 2 << DEPTH <= R && (stop..).contains(&DEPTH) {
                let (i, node) = (PAIR + PAIR / half * half, (2 << DEPTH) - 1 - PAIR / half);
                let w = w[PAIR % 2][node % R];
                let strict = DEPTH != 1 && !(lazy && R == 4 && PAIR / 2 == 1);
                [x[i], x[i + half]] = lanes.inverse([x[i], x[i + half]], w, strict);
            }
        });
    });
}
