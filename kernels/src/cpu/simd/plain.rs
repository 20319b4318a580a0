//! Kernels on plaintexts, which keep only their distinct values.

use super::lanes::{Group, L1, Lanes, prefetch};
use crate::device::{Coefficients, Integers};
use crate::math::Modulus;

/// One limb of a plaintext, as ready values. Each stands for `2^log_repeat` words in a row, and
/// if they then fill only half the limb, the other half is their mirror image.
#[derive(Clone, Copy)]
pub struct PlainLimb<'a> {
    pub values: &'a [u64],
    pub log_repeat: u32,
}

/// A plaintext's limb, and a ciphertext's two limbs or an aligned block of each.
pub type PlainTerm<'a> = (PlainLimb<'a>, [&'a [u64]; 2]);

impl PlainLimb<'_> {
    /// The group at word `index` of the full limb.
    #[inline(always)]
    pub(super) fn group<L: Lanes>(self, lanes: L, index: usize) -> Group<L> {
        let Self { values, log_repeat } = self;
        let mirror = if index >> log_repeat < values.len() { 0 } else { 2 * values.len() - 1 };
        if log_repeat >= L::GROUP.ilog2() {
            prefetch::<L1, _>(values, ((index >> log_repeat) + 8) ^ mirror);
            return [lanes.splat(values[(index >> log_repeat) ^ mirror]); 4];
        }
        if log_repeat == 0 && mirror == 0 {
            return lanes.stream(values, index);
        }
        let mut group = [lanes.splat(0); 4];
        if log_repeat == 0 {
            let image = lanes.load_group(values, index ^ mirror);
            each_vector!(I { group[I] = lanes.reverse(image[3 - I]) });
            return group;
        }
        let ramp = const { ramps(L::WIDTH) }[log_repeat as usize % 8];
        each_vector!(I {
            let first = ((index + I * L::WIDTH) >> log_repeat) ^ mirror;
            let pattern = ramp ^ ((first % L::WIDTH) as u64 * L::FIELDS);
            group[I] = lanes.permute(lanes.load(values, first - first % L::WIDTH), pattern);
        });
        group
    }
}

/// For each `r`, the pattern that repeats lanes `2^r` times.
const fn ramps(width: usize) -> [u64; 8] {
    let (mut ramps, mut step) = ([0; 8], 0);
    while step < 8 * width {
        let (r, lane) = (step / width, step % width);
        ramps[r] |= (lane as u64 >> r) << (lane * 64 / width);
        step += 1;
    }
    ramps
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
    for start in (0..out.len()).step_by(L::GROUP) {
        let values = plain.group(lanes, start);
        each_vector!(I {
            let (index, mut x) = (start + I * L::WIDTH, lanes.leave(lanes.tighten(values[I])));
            if let Some(addend) = addend {
                x = lanes.add_canonical(x, lanes.load(addend, index));
            }
            lanes.store(out, index, x);
        });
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
    let [first, second] = out;
    let outs = first.chunks_exact_mut(L::GROUP).zip(second.chunks_exact_mut(L::GROUP));
    let within = terms.first().map_or(0, |(_, parts)| parts[0].len() - 1);
    for (group, (first, second)) in outs.enumerate() {
        let (index, mut out) = (start + group * L::GROUP, [first, second]);
        if L::ROOMY {
            dot_group::<L, 0, 2>(lanes, terms, index, index & within, accumulate, &mut out);
        } else {
            dot_group::<L, 0, 1>(lanes, terms, index, index & within, accumulate, &mut out);
            dot_group::<L, 1, 2>(lanes, terms, index, index & within, accumulate, &mut out);
        }
    }
}

/// One group of the parts in `FROM..TO`, which is at `offset` in the ciphertexts' slices.
#[inline(always)]
fn dot_group<L: Lanes, const FROM: usize, const TO: usize>(
    lanes: L,
    terms: &[PlainTerm],
    index: usize,
    offset: usize,
    accumulate: bool,
    out: &mut [&mut [u64]; 2],
) {
    let mut sums = [lanes.sums(); 2];
    for (plain, parts) in terms {
        let factors = plain.group(lanes, index);
        each_part!(PART {
            let x = lanes.enter_group(lanes.stream(parts[PART], offset));
            lanes.accumulate(&mut sums[PART], factors, x);
        });
    }
    each_part!(PART {
        let totals = lanes.leave_group(lanes.reduce_group(sums[PART], 4 * terms.len()));
        each_vector!(I {
            let mut x = totals[I];
            if accumulate {
                x = lanes.add_canonical(x, lanes.load(out[PART], I * L::WIDTH));
            }
            lanes.store(out[PART], I * L::WIDTH, x);
        });
    });
}
