//! Elementwise kernels on canonical limbs.

use super::lanes::{Group, Lanes};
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
    assert!(terms < L::MAX_TERMS);
    let scaled = !products.is_empty() && *multiplier != 1;
    let multiplies = !products.is_empty() || linear.iter().any(|&(_, factor)| factor != 1);
    for (group, out) in out.chunks_exact_mut(L::GROUP).enumerate() {
        let index = start + group * L::GROUP;
        let mut totals = [lanes.splat(*constant); 4];
        if !multiplies {
            for &(z, _) in linear {
                let z = lanes.stream(z, index);
                each_vector!(I { totals[I] = lanes.add_canonical(totals[I], z[I]) });
            }
            each_vector!(I { lanes.store(out, I * L::WIDTH, totals[I]) });
            continue;
        }
        let mut sums = lanes.sums();
        for (x, y) in products {
            let x = lanes.ready_group(lanes.enter_group(lanes.stream(x, index)));
            lanes.accumulate(&mut sums, x, lanes.enter_group(lanes.stream(y, index)));
        }
        if scaled {
            let sum = lanes.reduce_group(sums, terms);
            sums = lanes.sums();
            lanes.accumulate(&mut sums, sum, [lanes.enter(lanes.splat(*multiplier)); 4]);
        }
        for &(z, factor) in linear {
            lanes.accumulate(
                &mut sums,
                [lanes.scalar(factor); 4],
                lanes.enter_group(lanes.stream(z, index)),
            );
        }
        totals = lanes.leave_group(lanes.reduce_group(sums, terms + 1));
        if *constant != 0 {
            each_vector!(I { totals[I] = lanes.add_canonical(totals[I], lanes.splat(*constant)) });
        }
        each_vector!(I { lanes.store(out, I * L::WIDTH, totals[I]) });
    }
}

/// A prime to convert to, with its [`Conversion::factors`](crate::math::Conversion::factors).
pub type Target = (Modulus, Vec<u64>);

/// Base conversion of scaled canonical coefficients to loose ones, for the words from `start` on.
/// All targets share one pass over the sources.
#[inline(always)]
pub fn convert<L: Lanes>(
    any: L,
    _: Modulus,
    sources: &[&[u64]],
    targets: &[Target],
    start: usize,
    outs: &mut [&mut [u64]],
) {
    let mut prepared = Vec::with_capacity(targets.len());
    for (prime, factors) in targets {
        let (lanes, mut scalars) = (any.with(*prime), Vec::with_capacity(factors.len()));
        for &factor in factors {
            scalars.push(lanes.scalar(factor));
        }
        prepared.push((lanes, scalars));
    }
    let mut entered = vec![[any.splat(0); 4]; sources.len()];
    for offset in (0..outs[0].len()).step_by(L::GROUP) {
        let (index, mut v): (_, Group<L>) = (start + offset, [any.splat(1 << 49); 4]);
        for (source, entered) in sources.iter().zip(&mut entered) {
            let y = any.stream(source, index);
            if L::CONVERTS {
                *entered = any.enter_group(y);
            }
            each_vector!(I { v[I] = any.add_words(v[I], y[I]) });
        }
        each_vector!(I { v[I] = any.enter(any.overflow(v[I])) });
        for (&(lanes, ref scalars), out) in prepared.iter().zip(&mut *outs) {
            let (out, excess) = (&mut out[offset..][..L::GROUP], scalars[sources.len()]);
            if let [source] = sources {
                // The factors are 1 and -q, and v is 0 or 1.
                let y = any.load_group(source, index);
                each_vector!(I {
                    any.store(out, I * L::WIDTH, any.add_if(any.enter(y[I]), v[I], excess));
                });
                continue;
            }
            let mut sums = any.sums();
            lanes.accumulate(&mut sums, [excess; 4], v);
            for ((source, entered), &scalar) in sources.iter().zip(&entered).zip(scalars) {
                let y = if L::CONVERTS { *entered } else { any.load_group(source, index) };
                lanes.accumulate(&mut sums, [scalar; 4], y);
            }
            let converted = lanes.reduce_group(sums, scalars.len());
            each_vector!(I { any.store(out, I * L::WIDTH, converted[I]) });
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
    for (group, out) in remainder.chunks_exact_mut(L::GROUP).enumerate() {
        let (x, remainder) = (lanes.stream(x, group * L::GROUP), lanes.load_group(out, 0));
        each_vector!(I {
            let difference = lanes.sub(lanes.enter(x[I]), lanes.tighten(remainder[I]));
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
