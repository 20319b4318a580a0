//! The order in which passes visit the blocks of a subtree.

use super::leaves::Leaves;
use super::pass::{Pass, pass, top_pass};
use crate::math::Modulus;

/// The most words that go through their passes one pass at a time.
const CHUNK: usize = 1024;

/// The passes above the leaves, from the top.
struct Passes {
    /// How many words a block has, and its radix.
    list: [(usize, usize); 8],
    count: usize,
    chunk: usize,
}

impl Passes {
    /// Small radices go first, where the stride makes all rows collide in the cache.
    #[inline(always)]
    fn new<L: Leaves>(words: usize) -> Self {
        let leaf = L::LEAF * L::WIDTH;
        assert!(words.is_power_of_two() && words > leaf);
        let (mut passes, mut size) = (Self { list: [(0, 0); 8], count: 0, chunk: 0 }, words);
        while size > leaf {
            let radix = match (size / leaf).ilog2() {
                1 => 2,
                stages if L::RADIX == 4 && stages % 2 == 1 => 2,
                stages if L::RADIX == 8 && stages % 3 == 0 => 8,
                _ => 4,
            };
            if size <= CHUNK {
                passes.chunk = passes.chunk.max(size);
            }
            passes.list[passes.count] = (size, radix);
            (passes.count, size) = (passes.count + 1, size / radix);
        }
        passes
    }
}

/// The top two stages, on loose coefficients; see [`top_pass`].
#[inline(always)]
pub fn forward_top<L: Leaves>(
    lanes: L,
    _: Modulus,
    table: &[u64],
    late: bool,
    rows: [&mut [u64]; 4],
) {
    top_pass(lanes, Pass::Forward { first: true, lazy: true }, table, late, rows);
}

/// Transforms the block of `root` in place, to ready values. Nodes 1 and 2 start from loose
/// coefficients, and nodes 4 to 7 from what [`forward_top`] left.
#[inline(always)]
pub fn forward<L: Leaves>(lanes: L, _: Modulus, table: &[u64], root: usize, data: &mut [u64]) {
    let words = data.len();
    let Passes { list, count, chunk } = Passes::new::<L>(words);
    for start in (0..words).step_by(chunk) {
        let node = |size: usize| (root * words + start) >> size.trailing_zeros();
        for &(size, radix) in list[..count].iter().filter(|(size, _)| start & (size - 1) == 0) {
            // The first pass of radix 4 reduces, and so do the leaves.
            let lazy = (size / (L::LEAF * L::WIDTH)).ilog2() % 4 == 2 && 2 * size < words;
            let kind = Pass::Forward { first: root < 4 && size == words, lazy };
            pass(
                lanes,
                kind,
                table,
                node(size),
                (size, radix),
                &mut data[start..][..size.max(chunk)],
            );
        }
        lanes.forward_leaves(table, node(L::LEAF * L::WIDTH), &mut data[start..][..chunk]);
    }
}

/// All but the top two stages on one quarter of a limb, from canonical values to what
/// [`inverse_top`] takes.
#[inline(always)]
pub fn inverse<L: Leaves>(
    lanes: L,
    _: Modulus,
    table: &[u64],
    quarter: usize,
    source: &[u64],
    out: &mut [u64],
) {
    let words = out.len();
    let Passes { list, count, chunk } = Passes::new::<L>(words);
    let mirror =
        |start: usize, size: usize| ((8 - quarter) * words - 1 - start) >> size.trailing_zeros();
    for start in (0..words).step_by(chunk) {
        let (end, leaf) = (start + chunk, mirror(start, L::LEAF * L::WIDTH));
        lanes.inverse_leaves(table, leaf, &source[start..end], &mut out[start..end]);
        for &(size, radix) in list[..count].iter().rev().filter(|(size, _)| end & (size - 1) == 0) {
            let start = end - size.max(chunk);
            pass(
                lanes,
                Pass::Inverse,
                table,
                mirror(start, size),
                (size, radix),
                &mut out[start..end],
            );
        }
    }
}

/// The top two stages, to canonical coefficients times `N * scale[0]`. `scale[1]` is that factor
/// times the root's twiddle.
#[inline(always)]
pub fn inverse_top<L: Leaves>(
    lanes: L,
    prime: Modulus,
    table: &[u64],
    scale: [u64; 2],
    rows: [&mut [u64]; 4],
) {
    let scale = [lanes.constant(scale[0], prime), lanes.constant(scale[1], prime)];
    top_pass(lanes, Pass::LastInverse(scale), table, false, rows);
}
