//! The inner product with a key, which is unpacked and regenerated on the way, and the
//! automorphism, which happens as the result is stored.

use std::sync::Arc;

use super::lanes::{L1, Lanes, prefetch};
use super::plain::PlainLimb;
use super::uniform::{DRAW, Uniform};
use crate::math::{Modulus, galois, packing};

/// Words of the uniform half that are regenerated at once, into L1.
const TILE: usize = 128;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Tile([u64; TILE]);

/// An automorphism as a map of whole vectors: each moves to another and permutes its lanes.
pub struct Scatter {
    galois: usize,
    degree: usize,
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
        Self { galois, degree: n, moves, patterns }
    }

    /// The first word of the block of `words` that becomes block `index`.
    pub fn source(&self, index: usize, words: usize) -> usize {
        galois::source(self.galois, index * words, self.degree) & !(words - 1)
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
    pub scatter: Arc<Scatter>,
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
    let (words, mut out) = (out[0].len(), out);
    let mut uniform = vec![Tile([0; TILE]); term.digits.len()];
    for tile in (start..start + words).step_by(TILE) {
        // The cipher needs no memory, so it covers the wait for what the products need.
        let target = term.scatter.target::<L>(tile, words).0 & !(TILE - 1);
        for line in (target..target + TILE).step_by(8) {
            prefetch::<L1, _>(out[0], line);
            prefetch::<L1, _>(out[1], line);
        }
        for (digit, uniform) in term.digits.iter().zip(&mut uniform) {
            for (draw, uniform) in uniform.0.as_chunks_mut().0.iter_mut().enumerate() {
                let index = tile + draw * DRAW;
                for line in 0..packing::bytes(DRAW).div_ceil(64) {
                    prefetch::<L1, _>(digit.packed, packing::bytes(index + 2 * TILE) + 64 * line);
                }
                digit.uniform.words(lanes, prime, digit.stream, index, uniform);
            }
        }
        for index in (tile..tile + TILE).step_by(L::GROUP) {
            if L::ROOMY {
                key_group::<L, 0, 2>(lanes, term, &uniform, index, accumulate, &mut out);
            } else {
                key_group::<L, 0, 1>(lanes, term, &uniform, index, accumulate, &mut out);
                key_group::<L, 1, 2>(lanes, term, &uniform, index, accumulate, &mut out);
            }
        }
    }
}

/// One group of the parts in `FROM..TO`.
#[inline(always)]
fn key_group<L: Lanes, const FROM: usize, const TO: usize>(
    lanes: L,
    term: &KeyTerm,
    uniform: &[Tile],
    index: usize,
    accumulate: bool,
    out: &mut [&mut [u64]; 2],
) {
    let mut sums = [lanes.sums(); 2];
    each_part!(PART {
        if let Some((addend, factor)) = term.addends[PART] {
            let x = lanes.enter_group(lanes.stream(addend, index));
            lanes.accumulate(&mut sums[PART], [lanes.scalar(factor); 4], x);
        }
    });
    for (digit, uniform) in term.digits.iter().zip(uniform) {
        let mut values = digit.values.group(lanes, index);
        if digit.canonical {
            values = lanes.ready_group(lanes.enter_group(values));
        }
        each_part!(PART {
            let mut key = lanes.load_group(&uniform.0, index % TILE);
            if PART == 0 {
                let packed = &digit.packed[packing::bytes(index)..][..packing::bytes(L::GROUP)];
                each_vector!(I { key[I] = lanes.unpack(packed, I * L::WIDTH) });
            }
            lanes.accumulate(&mut sums[PART], values, lanes.enter_group(key));
        });
    }
    let (weight, mut totals) = (4 * term.digits.len() + 1, [[lanes.splat(0); 4]; 2]);
    each_part!(PART { totals[PART] = lanes.leave_group(lanes.reduce_group(sums[PART], weight)) });
    // A group is an aligned block, so all its vectors land in one other group.
    let group = term.scatter.target::<L>(index, out[0].len()).0 & !(L::GROUP - 1);
    let [first, second] = out;
    let out = [&mut first[group..][..L::GROUP], &mut second[group..][..L::GROUP]];
    each_vector!(I {
        let (target, pattern) = term.scatter.target::<L>(index + I * L::WIDTH, L::GROUP);
        each_part!(PART {
            let mut x = lanes.permute(totals[PART][I], pattern);
            if accumulate {
                x = lanes.add_canonical(x, lanes.load(out[PART], target));
            }
            lanes.store(out[PART], target, x);
        });
    });
}

/// The automorphism alone, on a whole limb.
#[inline(always)]
pub fn permute<L: Lanes>(lanes: L, _: Modulus, scatter: &Scatter, source: &[u64], out: &mut [u64]) {
    for index in (0..source.len()).step_by(L::WIDTH) {
        let (target, pattern) = scatter.target::<L>(index, source.len());
        lanes.store(out, target, lanes.permute(lanes.load(source, index), pattern));
    }
}
