//! Elementwise kernels on canonical limbs, and base conversion.

use super::lanes::{Lanes, TERMS, UNROLL, prefetch};
use crate::math::Modulus;

/// How far ahead of a stream to prefetch, in words.
pub(super) const AHEAD: usize = 128;

/// `multiplier * sum(x * y) + sum(factor * z) + constant`, on canonical limbs and constants.
#[derive(Default)]
pub struct Expression<'a> {
    pub products: Vec<(&'a [u64], &'a [u64])>,
    pub multiplier: u64,
    pub linear: Vec<(&'a [u64], u64)>,
    pub constant: u64,
}

/// Loads a group from a limb that streams from memory.
#[inline(always)]
pub(super) fn stream<L: Lanes>(lanes: L, words: &[u64], index: usize) -> [L::Vector; UNROLL] {
    for line in 0..UNROLL * L::WIDTH / 8 {
        prefetch(words, index + AHEAD + 8 * line);
    }
    lanes.load_group(words, index)
}

/// Carries after every [`TERMS`] products; `done` counts them so far.
#[inline(always)]
pub(super) fn make_room<L: Lanes>(lanes: L, sums: &mut [L::Sum; UNROLL], done: usize) {
    if done > 0 && done.is_multiple_of(TERMS) {
        for sum in sums {
            *sum = lanes.carry(*sum);
        }
    }
}

/// Evaluates the words from `start` on.
#[inline(always)]
pub fn evaluate<L: Lanes>(
    lanes: L,
    _: Modulus,
    expression: &Expression,
    start: usize,
    out: &mut [u64],
) {
    let Expression { products, multiplier, linear, constant } = expression;
    assert!(products.len() + linear.len() < L::MAX_TERMS);
    let scaled = !products.is_empty() && *multiplier != 1;
    let multiplies = !products.is_empty() || linear.iter().any(|&(_, factor)| factor != 1);
    for (group, out) in out.chunks_exact_mut(UNROLL * L::WIDTH).enumerate() {
        let index = start + group * UNROLL * L::WIDTH;
        let (mut sums, mut done) = ([lanes.zero(); UNROLL], 0);
        for (x, y) in products {
            let (x, y) = (stream(lanes, x, index), stream(lanes, y, index));
            make_room(lanes, &mut sums, done);
            for i in 0..UNROLL {
                sums[i] = lanes.mul_add(sums[i], lanes.ready(lanes.enter(x[i])), lanes.enter(y[i]));
            }
            done += 1;
        }
        if scaled {
            let multiplier = lanes.enter(lanes.splat(*multiplier));
            for sum in &mut sums {
                *sum = lanes.mul_add(lanes.zero(), lanes.ready(lanes.reduce(*sum)), multiplier);
            }
            done = 1;
        }
        let mut totals = [lanes.splat(*constant); UNROLL];
        for &(z, factor) in linear {
            let z = stream(lanes, z, index);
            if factor == 1 {
                for i in 0..UNROLL {
                    totals[i] = lanes.add_canonical(totals[i], z[i]);
                }
            } else {
                make_room(lanes, &mut sums, done);
                for i in 0..UNROLL {
                    sums[i] = lanes.mul_add(sums[i], lanes.scalar(factor), lanes.enter(z[i]));
                }
                done += 1;
            }
        }
        for i in 0..UNROLL {
            if multiplies {
                totals[i] = lanes.add_canonical(totals[i], lanes.leave(lanes.reduce(sums[i])));
            }
            lanes.store(out, i * L::WIDTH, totals[i]);
        }
    }
}

/// Base conversion of scaled canonical coefficients, to loose ones. `factors` is
/// [`Conversion::factors`](crate::math::Conversion::factors).
#[inline(always)]
pub fn convert<L: Lanes>(
    lanes: L,
    prime: Modulus,
    sources: &[&[u64]],
    factors: &[u64],
    out: &mut [u64],
) {
    let half = lanes.splat(1 << 49);
    if let [source] = sources {
        // The factors are 1 and -q, and v is 0 or 1.
        let excess = lanes.constant(factors[1], prime);
        for index in (0..out.len()).step_by(L::WIDTH) {
            let y = lanes.load(source, index);
            let v = lanes.enter(lanes.overflow(lanes.add_words(y, half)));
            lanes.store(out, index, lanes.add(lanes.enter(y), lanes.mul(v, excess)));
        }
        return;
    }
    let mut scalars = Vec::with_capacity(factors.len());
    for &factor in factors {
        scalars.push(lanes.scalar(factor));
    }
    for (group, out) in out.chunks_exact_mut(UNROLL * L::WIDTH).enumerate() {
        let (mut sums, mut totals) = ([lanes.zero(); UNROLL], [half; UNROLL]);
        for (done, (source, &scalar)) in sources.iter().zip(&scalars).enumerate() {
            let y = stream(lanes, source, group * UNROLL * L::WIDTH);
            for i in 0..UNROLL {
                totals[i] = lanes.add_words(totals[i], y[i]);
                sums[i] = lanes.mul_add(sums[i], scalar, lanes.enter(y[i]));
            }
            make_room(lanes, &mut sums, done + 1);
        }
        for i in 0..UNROLL {
            let v = lanes.enter(lanes.overflow(totals[i]));
            let sum = lanes.mul_add(sums[i], scalars[sources.len()], v);
            lanes.store(out, i * L::WIDTH, lanes.reduce(sum));
        }
    }
}

/// Replaces the loose `remainder` with the canonical `(x - remainder) * scale`.
#[inline(always)]
pub fn subtract_scale<L: Lanes>(
    lanes: L,
    prime: Modulus,
    x: &[u64],
    scale: u64,
    remainder: &mut [u64],
) {
    let scale = lanes.constant(scale, prime);
    for (group, out) in remainder.chunks_exact_mut(UNROLL * L::WIDTH).enumerate() {
        let (x, remainder) =
            (stream(lanes, x, group * UNROLL * L::WIDTH), lanes.load_group(out, 0));
        for i in 0..UNROLL {
            let difference = lanes.sub(lanes.enter(x[i]), lanes.tighten(remainder[i]));
            lanes.store(out, i * L::WIDTH, lanes.leave(lanes.mul(difference, scale)));
        }
    }
}

/// Maps random words to a symmetric distribution in constant time. The low bit is the sign, and
/// the magnitude is the number of `tails` that the other 63 bits fall below.
#[inline(always)]
pub fn sample(random: &[u64], tails: &[i64], out: &mut [i32]) {
    for (random, out) in random.as_chunks::<32>().0.iter().zip(out.as_chunks_mut::<32>().0) {
        let mut magnitudes = [0u64; 32];
        for &tail in tails {
            for (magnitude, &word) in magnitudes.iter_mut().zip(random) {
                *magnitude += ((word >> 1) as i64 - tail) as u64 >> 63;
            }
        }
        for ((out, magnitude), word) in out.iter_mut().zip(magnitudes).zip(random) {
            *out = magnitude as i32 * (1 - 2 * (word & 1) as i32);
        }
    }
}
