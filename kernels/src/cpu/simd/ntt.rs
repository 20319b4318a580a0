//! The negacyclic NTT, depth first so that all but its first passes stay in L1.
//!
//! Blocks form a binary tree. The whole limb is node 1, node `k` splits into `2k` and `2k + 1`,
//! and `table[k]` is its twiddle. The inverse reads the same table, mirrored within each depth.

use super::lanes::{Lanes, Next};
use crate::math::Modulus;

/// Vectors in a leaf, whose stages all run in registers.
const LEAF: usize = 8;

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

/// The twiddles of a subtree of `R - 1` nodes, in heap order from index 1.
#[inline(always)]
fn subtree<L: Lanes, const R: usize>(lanes: L, table: &[u64], node: usize) -> [L::Factor; R] {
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
fn forward_block<L: Lanes, const R: usize>(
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
fn inverse_block<L: Lanes, const R: usize>(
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
enum Pass<F> {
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
fn any_pass<L: Lanes>(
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

/// After three stages across its vectors, a leaf interleaves each pair of them once a stage, which
/// lines the twiddles up as a plain cycle.
#[inline(always)]
fn forward_leaf<L: Lanes>(lanes: L, table: &[u64], node: usize, leaf: &mut [u64]) {
    let mut x = [lanes.splat(0); LEAF];
    unroll!(I in [0, 1, 2, 3, 4, 5, 6, 7] { x[I] = lanes.load(leaf, I * L::WIDTH) });
    forward_block(lanes, &mut x, &subtree(lanes, table, node), Next::Multiplied);
    unroll!(CYCLE in [2, 4, 8] {
        if CYCLE <= L::WIDTH {
            let twiddles = &table[4 * node * CYCLE..][..4 * CYCLE];
            unroll!(PAIR in [0, 1, 2, 3] {
                let w = lanes.factor(lanes.cycle(&twiddles[PAIR * CYCLE..][..CYCLE]));
                let [low, high] = lanes.zip(x[2 * PAIR], x[2 * PAIR + 1]);
                [x[2 * PAIR], x[2 * PAIR + 1]] = lanes.forward(low, high, w, Next::Mixed, CYCLE == 2);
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
fn inverse_leaf<L: Lanes>(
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
                let [low, high] = lanes.inverse(x[2 * PAIR], x[2 * PAIR + 1], lanes.factor(w), CYCLE != 4);
                [x[2 * PAIR], x[2 * PAIR + 1]] = lanes.unzip(low, high);
            });
        }
    });
    inverse_block(lanes, &mut x, &subtree(lanes, table, mirror), 0);
    unroll!(I in [0, 1, 2, 3, 4, 5, 6, 7] { lanes.store(leaf, I * L::WIDTH, x[I]) });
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
            forward_leaf(lanes, table, (root * words + start) / leaf, &mut data[start..][..leaf]);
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
