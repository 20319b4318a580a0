//! Elementwise kernels on canonical limbs.

use super::lanes::{Groups, Lanes};
use crate::math::Modulus;

/// `multiplier * sum(x * y) + sum(factor * z) + constant`, on canonical limbs and constants.
#[derive(Default)]
pub struct Expression<'a> {
    pub products: Vec<(&'a [u64], &'a [u64])>,
    pub multiplier: u64,
    pub linear: Vec<(&'a [u64], u64)>,
    pub constant: u64,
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
    let terms = products.len() + linear.len();
    let scaled = !products.is_empty() && *multiplier != 1;
    let multiplies = !products.is_empty() || linear.iter().any(|&(_, factor)| factor != 1);
    let (multiplier, mut factors) = (lanes.scalar(*multiplier), Vec::with_capacity(linear.len()));
    for &(z, factor) in linear {
        factors.push((z, lanes.scalar(factor)));
    }
    for (group, out) in out.chunks_exact_mut(L::GROUP).enumerate() {
        let index = start + group * L::GROUP;
        let mut totals = [lanes.splat(*constant); 4];
        if !multiplies {
            for &(z, _) in linear {
                let z = lanes.stream(z, index);
                each_vector!(I { totals[I] = lanes.add_canonical(totals[I], z[I]) });
            }
            lanes.store_group(out, 0, totals);
            continue;
        }
        let mut sums = lanes.sums();
        for (x, y) in products {
            let x = lanes.ready_group(lanes.enter_group(lanes.stream(x, index)));
            lanes.accumulate(&mut sums, x, lanes.enter_group(lanes.stream(y, index)));
        }
        if scaled {
            let sum = lanes.total(sums, terms);
            sums = lanes.sums();
            lanes.accumulate(&mut sums, [multiplier; 4], sum);
        }
        for &(z, factor) in &factors {
            lanes.accumulate(&mut sums, [factor; 4], lanes.enter_group(lanes.stream(z, index)));
        }
        totals = lanes.leave_group(lanes.total(sums, terms + 1));
        if *constant != 0 {
            each_vector!(I { totals[I] = lanes.add_canonical(totals[I], lanes.splat(*constant)) });
        }
        lanes.store_group(out, 0, totals);
    }
}

/// Replaces the ready `remainder` with the canonical `(x - remainder) * scale`.
#[inline(always)]
pub fn subtract_scale<L: Lanes>(
    lanes: L,
    prime: Modulus,
    x: &[u64],
    scale: u64,
    remainder: &mut [u64],
) {
    let scale = lanes.constant(scale, prime);
    for (group, out) in remainder.chunks_exact_mut(L::GROUP).enumerate() {
        let (x, remainder) = (lanes.stream(x, group * L::GROUP), lanes.load_group(out, 0));
        each_vector!(I {
            let difference = lanes.sub(lanes.enter(x[I]), lanes.settle(remainder[I]));
            lanes.store(out, I * L::WIDTH, lanes.leave(lanes.mul(difference, scale)));
        });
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
