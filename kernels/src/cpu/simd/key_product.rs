//! The inner product with a key, which is unpacked and regenerated in registers, and the
//! automorphism, which happens as the result is stored.

use super::arithmetic::{make_room, stream};
use super::lanes::{Lanes, UNROLL, prefetch};
use super::plain::PlainLimb;
use super::uniform::Uniform;
use crate::math::{Modulus, galois, packing};

/// How far ahead to prefetch the packed half, in bytes.
const KEY_AHEAD: usize = 1024;

/// An automorphism as a map of whole vectors: each moves to another and permutes its lanes.
pub struct Scatter {
    /// For each vector, the first word of its destination plus the index of its pattern.
    moves: Vec<u32>,
    patterns: [u64; 8],
}

impl Scatter {
    pub fn new(galois: usize, n: usize, width: usize) -> Self {
        let (mut moves, mut patterns) = (vec![0; n / width], [0; 8]);
        for destination in (0..n).step_by(width) {
            // The source of the first lane fixes those of the others.
            let source = galois::source(galois, destination, n);
            moves[source / width] = (destination + source % width) as u32;
            if patterns[source % width] == 0 {
                let field = |lane| galois::source(galois, destination + lane, n) % width;
                let fields = (0..width).map(|lane| (field(lane) as u64) << (lane * 64 / width));
                patterns[source % width] = fields.sum();
            }
        }
        Self { moves, patterns }
    }

    /// Where the vector at word `index` goes within an aligned block of `words`, and its pattern.
    #[inline(always)]
    fn target<L: Lanes>(&self, index: usize, words: usize) -> (usize, u64) {
        let entry = self.moves[index / L::WIDTH] as usize;
        (entry & (words - L::WIDTH), self.patterns[entry % L::WIDTH])
    }
}

/// One limb of one digit, with the key's limb that it meets.
pub struct DigitLimb<'a> {
    pub values: PlainLimb<'a>,
    /// The digit's own limbs are canonical. Its converted ones are ready.
    pub canonical: bool,
    pub packed: &'a [u8],
    pub uniform: &'a Uniform,
    pub stream: u64,
}

/// One limb of one term of a key switch.
pub struct KeyTerm<'a> {
    pub digits: Vec<DigitLimb<'a>>,
    /// Canonical limbs, each with a factor.
    pub addends: [Option<(&'a [u64], u64)>; 2],
    pub scatter: &'a Scatter,
}

/// Evaluates the aligned block from word `start` on. `out` is the block that it maps to.
#[inline(always)]
pub fn key_product<L: Lanes>(
    lanes: L,
    prime: Modulus,
    term: &KeyTerm,
    start: usize,
    accumulate: bool,
    out: [&mut [u64]; 2],
) {
    let words = out[0].len();
    for index in (start..start + words).step_by(UNROLL * L::WIDTH) {
        let mut sums = [[lanes.zero(); UNROLL]; 2];
        for (sums, addend) in sums.iter_mut().zip(term.addends) {
            if let Some((addend, factor)) = addend {
                for (sum, x) in sums.iter_mut().zip(stream(lanes, addend, index)) {
                    *sum = lanes.mul_add(*sum, lanes.scalar(factor), lanes.enter(x));
                }
            }
        }
        for (done, digit) in term.digits.iter().enumerate() {
            for line in 0..packing::bytes(UNROLL * L::WIDTH).div_ceil(64) {
                prefetch(digit.packed, packing::bytes(index) + KEY_AHEAD + 64 * line);
            }
            let uniform = digit.uniform.group(lanes, prime, digit.stream, index);
            let mut values = digit.values.group(lanes, index);
            if digit.canonical {
                for value in &mut values {
                    *value = lanes.ready(lanes.enter(*value));
                }
            }
            make_room(lanes, &mut sums[0], done + 1);
            make_room(lanes, &mut sums[1], done + 1);
            let packed =
                &digit.packed[packing::bytes(index)..][..packing::bytes(UNROLL * L::WIDTH)];
            for i in 0..UNROLL {
                let stored = lanes.enter(lanes.unpack(packed, i * L::WIDTH));
                sums[0][i] = lanes.mul_add(sums[0][i], values[i], stored);
                sums[1][i] = lanes.mul_add(sums[1][i], values[i], lanes.enter(uniform[i]));
            }
        }
        for i in 0..UNROLL {
            let (target, pattern) = term.scatter.target::<L>(index + i * L::WIDTH, words);
            for part in 0..2 {
                let mut x = lanes.permute(lanes.leave(lanes.reduce(sums[part][i])), pattern);
                if accumulate {
                    x = lanes.add_canonical(x, lanes.load(out[part], target));
                }
                lanes.store(out[part], target, x);
            }
        }
    }
}

/// The automorphism alone, on a whole limb.
#[inline(always)]
pub fn permute<L: Lanes>(lanes: L, _: Modulus, scatter: &Scatter, source: &[u64], out: &mut [u64]) {
    for index in (0..source.len()).step_by(L::WIDTH) {
        let (target, pattern) = scatter.target::<L>(index, source.len());
        lanes.store(out, target, lanes.permute(lanes.load(source, index), pattern));
    }
}
