//! The uniform halves of keys and ciphertexts, a few words at a time.

use super::cipher::{DRAW, Uniform};
use super::lanes::{Groups, Lanes};
use crate::math::Modulus;

/// The words of a stream from `index` on, entered.
#[inline(always)]
pub fn draw<L: Lanes>(
    lanes: L,
    prime: Modulus,
    (uniform, stream): (&Uniform, u64),
    index: usize,
    out: &mut [u64; DRAW],
) {
    if !lanes.draw(uniform, stream, index, out) {
        let words = uniform.redraw(prime, stream, index);
        for at in (0..DRAW).step_by(L::WIDTH) {
            lanes.store(out, at, lanes.enter(lanes.load(&words, at)));
        }
    }
}

/// The first words of a stream, canonical.
#[inline(always)]
pub fn fill<L: Lanes>(lanes: L, prime: Modulus, uniform: &Uniform, stream: u64, out: &mut [u64]) {
    for (index, out) in out.as_chunks_mut().0.iter_mut().enumerate() {
        draw(lanes, prime, (uniform, stream), index * DRAW, out);
        for at in (0..DRAW).step_by(L::WIDTH).filter(|_| L::CONVERTS) {
            let words = lanes.leave(lanes.load(out, at));
            lanes.store(out, at, words);
        }
    }
}

/// One limb of a key's masked half, but for its error: `from * factor - uniform * to`.
pub struct Mask<'a> {
    pub uniform: &'a Uniform,
    pub stream: u64,
    pub to: &'a [u64],
    pub from: Option<(&'a [u64], u64)>,
}

/// Adds a mask to the ready `error`, which leaves it canonical and no longer secret.
#[inline(always)]
pub fn mask<L: Lanes>(lanes: L, prime: Modulus, mask: &Mask, error: &mut [u64]) {
    let factor = lanes.scalar(mask.from.map_or(0, |(_, factor)| factor));
    let mut drawn = [0; DRAW];
    for (first, error) in (0..).step_by(DRAW).zip(error.as_chunks_mut::<DRAW>().0) {
        draw(lanes, prime, (mask.uniform, mask.stream), first, &mut drawn);
        for at in (0..DRAW).step_by(L::GROUP) {
            let (to, a) = (lanes.stream(mask.to, first + at), lanes.load_group(&drawn, at));
            let (e, mut sums) = (lanes.load_group(error, at), lanes.resume_group(a));
            each_vector!(I {
                let negated = lanes.ready(lanes.sub(lanes.splat(0), lanes.enter(to[I])));
                sums[I] = lanes.mul_add(lanes.resume(lanes.settle(e[I])), negated, a[I]);
            });
            if let Some((from, _)) = mask.from {
                let from = lanes.enter_group(lanes.stream(from, first + at));
                each_vector!(I { sums[I] = lanes.mul_add(sums[I], factor, from[I]) });
            }
            lanes.store_group(error, at, lanes.leave_group(lanes.reduce_group(sums, 5)));
        }
    }
}
