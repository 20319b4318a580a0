//! Kernels on plaintexts, which keep only their distinct values.

use super::arithmetic::{make_room, stream};
use super::lanes::{Lanes, UNROLL};
use crate::device::{Coefficients, Integers};
use crate::math::Modulus;

/// One limb of a plaintext, as ready values. Each stands for `2^log_repeat` words in a row, and
/// if they then fill only half the limb, the other half is their mirror image.
#[derive(Clone, Copy)]
pub struct PlainLimb<'a> {
    pub values: &'a [u64],
    pub log_repeat: u32,
}

/// A plaintext's limb, and the two limbs of the ciphertext that it multiplies.
pub type PlainTerm<'a> = (PlainLimb<'a>, [&'a [u64]; 2]);

impl PlainLimb<'_> {
    /// The group at word `index` of the full limb.
    #[inline(always)]
    pub(super) fn group<L: Lanes>(self, lanes: L, index: usize) -> [L::Vector; UNROLL] {
        let Self { values, log_repeat } = self;
        let mirror = if index >> log_repeat < values.len() { 0 } else { 2 * values.len() - 1 };
        if log_repeat == 0 {
            if mirror == 0 {
                return stream(lanes, values, index);
            }
            let [a, b, c, d] = lanes.load_group(values, mirror + 1 - index - UNROLL * L::WIDTH);
            return [lanes.reverse(d), lanes.reverse(c), lanes.reverse(b), lanes.reverse(a)];
        }
        let mut group = [lanes.splat(values[(index >> log_repeat) ^ mirror]); UNROLL];
        if 1 << log_repeat < L::WIDTH {
            let mut ramp = 0;
            for lane in 0..L::WIDTH {
                ramp |= (lane as u64 >> log_repeat) << (lane * 64 / L::WIDTH);
            }
            for (i, vector) in group.iter_mut().enumerate() {
                let first = ((index + i * L::WIDTH) >> log_repeat) ^ mirror;
                let pattern = ramp ^ ((first % L::WIDTH) as u64 * L::FIELDS);
                *vector = lanes.permute(lanes.load(values, first - first % L::WIDTH), pattern);
            }
        } else {
            for (i, vector) in group.iter_mut().enumerate().skip(1) {
                *vector = lanes.splat(values[((index + i * L::WIDTH) >> log_repeat) ^ mirror]);
            }
        }
        group
    }
}

#[inline(always)]
fn residues<L: Lanes>(lanes: L, integers: &Integers, index: usize) -> L::Vector {
    lanes.enter_signed(match integers {
        Integers::Narrow(values) => lanes.widen(&values[index..]),
        Integers::Wide(values) => lanes.load(bytemuck::cast_slice(values), index),
    })
}

/// Loose coefficients, for the NTT from node 1. For real slots, this does that first stage and
/// keeps its first half, for the NTT from node 2.
#[inline(always)]
pub fn lift<L: Lanes>(lanes: L, _: Modulus, table: &[u64], plain: &Coefficients, out: &mut [u64]) {
    let twiddle = lanes.factor(lanes.splat(table[1]));
    for index in (0..out.len()).step_by(L::WIDTH) {
        let mut x = residues(lanes, &plain.values, index);
        if plain.real {
            let opposite = residues(lanes, &plain.values, out.len() + 1 - index - L::WIDTH);
            x = lanes.sub(x, lanes.mul(lanes.reverse(opposite), twiddle));
        }
        lanes.store(out, index, x);
    }
}

/// Writes a plaintext out in full as canonical words, plus `addend`.
#[inline(always)]
pub fn spread<L: Lanes>(
    lanes: L,
    _: Modulus,
    plain: PlainLimb,
    addend: Option<&[u64]>,
    out: &mut [u64],
) {
    for start in (0..out.len()).step_by(UNROLL * L::WIDTH) {
        for (i, value) in plain.group(lanes, start).into_iter().enumerate() {
            let (index, mut x) = (start + i * L::WIDTH, lanes.leave(lanes.tighten(value)));
            if let Some(addend) = addend {
                x = lanes.add_canonical(x, lanes.load(addend, index));
            }
            lanes.store(out, index, x);
        }
    }
}

/// A sum of plaintext products, for the words from `start` on. It is reduced once.
#[inline(always)]
pub fn dot<L: Lanes>(
    lanes: L,
    _: Modulus,
    terms: &[PlainTerm],
    start: usize,
    accumulate: bool,
    out: [&mut [u64]; 2],
) {
    assert!(terms.len() <= L::MAX_TERMS);
    for offset in (0..out[0].len()).step_by(UNROLL * L::WIDTH) {
        let mut sums = [[lanes.zero(); UNROLL]; 2];
        for (done, (plain, parts)) in terms.iter().enumerate() {
            let factors = plain.group(lanes, start + offset);
            for part in 0..2 {
                let x = stream(lanes, parts[part], start + offset);
                make_room(lanes, &mut sums[part], done);
                for i in 0..UNROLL {
                    sums[part][i] = lanes.mul_add(sums[part][i], factors[i], lanes.enter(x[i]));
                }
            }
        }
        for part in 0..2 {
            for (i, sum) in sums[part].into_iter().enumerate() {
                let (index, mut x) = (offset + i * L::WIDTH, lanes.leave(lanes.reduce(sum)));
                if accumulate {
                    x = lanes.add_canonical(x, lanes.load(out[part], index));
                }
                lanes.store(out[part], index, x);
            }
        }
    }
}
