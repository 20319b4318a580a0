//! Up to three stages of the NTT in one pass over a block, with one twiddle for all lanes.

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

/// The stages of one forward block. `last` says what becomes of the results.
#[inline(always)]
pub fn forward_block<L: Lanes, const R: usize>(
    lanes: L,
    x: &mut [L::Vector; R],
    w: &[L::Factor; R],
    last: Next,
) {
    unroll!(DEPTH in [0, 1, 2] {
        let half = R >> (DEPTH + 1);
        unroll!(PAIR in [0, 1, 2, 3] {
            if half > 0 && PAIR < R / 2 {
                let (i, w) = (PAIR + PAIR / half * half, w[((1 << DEPTH) + PAIR / half) % R]);
                let next = match half {
                    1 => last,
                    _ if i & (half / 2) == 0 => Next::Added,
                    _ => Next::Multiplied,
                };
                [x[i], x[i + half]] = lanes.forward(x[i], x[i + half], w, next, DEPTH == 0);
            }
        });
    });
}

/// The stages of one inverse block, down to depth `stop`. `w` is the mirrored node's subtree.
#[inline(always)]
pub fn inverse_block<L: Lanes, const R: usize>(
    lanes: L,
    x: &mut [L::Vector; R],
    w: &[L::Factor; R],
    stop: usize,
) {
    unroll!(DEPTH in [2, 1, 0] {
        let half = R >> (DEPTH + 1);
        unroll!(PAIR in [0, 1, 2, 3] {
            if half > 0 && PAIR < R / 2 && (stop..).contains(&DEPTH) {
                let (i, w) = (PAIR + PAIR / half * half, w[((2 << DEPTH) - 1 - PAIR / half) % R]);
                [x[i], x[i + half]] = lanes.inverse(x[i], x[i + half], w, DEPTH != 1);
            }
        });
    });
}

#[derive(Clone, Copy)]
pub enum Pass<F> {
    Forward {
        first: bool,
    },
    Inverse,
    /// The last stage scales its sums by the first factor and its differences by the second, and
    /// leaves canonical words.
    LastInverse([F; 2]),
}

#[inline(always)]
fn pass<L: Lanes, const R: usize>(
    lanes: L,
    kind: Pass<L::Factor>,
    table: &[u64],
    node: usize,
    block: &mut [u64],
) {
    let w = subtree::<L, R>(lanes, table, node);
    let stride = block.len() / (R * L::WIDTH);
    let vectors = block.as_mut_ptr().cast::<L::Vector>();
    // The next pass adds the first half of each row and multiplies the second.
    unroll!(HALF in [0, 1] {
        for column in [0..stride / 2, stride / 2..stride][HALF].clone() {
            let mut x = [lanes.splat(0); R];
            for (row, x) in x.iter_mut().enumerate() {
                // SAFETY: the block holds `R * stride` vectors.
                *x = unsafe { vectors.add(row * stride + column).read_unaligned() };
            }
            match kind {
                Pass::Forward { first } => {
                    for x in &mut x[..R / 2] {
                        *x = if first { lanes.begin(*x) } else { *x };
                    }
                    forward_block(lanes, &mut x, &w, [Next::Added, Next::Multiplied][HALF]);
                }
                Pass::Inverse => inverse_block(lanes, &mut x, &w, 0),
                Pass::LastInverse([scale, twiddle]) => {
                    inverse_block(lanes, &mut x, &w, 1);
                    for i in 0..R / 2 {
                        let (low, high) = (x[i], x[i + R / 2]);
                        x[i] = lanes.leave(lanes.mul(lanes.add(low, high), scale));
                        x[i + R / 2] = lanes.leave(lanes.mul(lanes.sub(high, low), twiddle));
                    }
                }
            }
            for (row, &x) in x.iter().enumerate() {
                // SAFETY: as above.
                unsafe { vectors.add(row * stride + column).write_unaligned(x) };
            }
        }
    });
}

#[inline(always)]
pub fn any_pass<L: Lanes>(
    lanes: L,
    kind: Pass<L::Factor>,
    radix: usize,
    table: &[u64],
    node: usize,
    block: &mut [u64],
) {
    match radix {
        8 => pass::<L, 8>(lanes, kind, table, node, block),
        4 => pass::<L, 4>(lanes, kind, table, node, block),
        _ => pass::<L, 2>(lanes, kind, table, node, block),
    }
}
