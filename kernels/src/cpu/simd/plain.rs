//! Kernels on plaintexts, which keep only their distinct values.

use super::lanes::{Group, Groups, L1, Lanes, prefetch};
use crate::device::{Coefficients, Integers};
use crate::math::Modulus;

/// One limb of a plaintext, as ready values. Each stands for `2^log_repeat` words in a row, and
/// if they then fill only half the limb, the other half is their mirror image.
#[derive(Clone, Copy)]
pub struct PlainLimb<'a> {
    pub values: &'a [u64],
    pub log_repeat: u32,
}

impl PlainLimb<'_> {
    /// The group at word `index` of the full limb.
    #[inline(always)]
    pub(super) fn group<L: Lanes>(self, lanes: L, index: usize) -> Group<L> {
        let Self { values, log_repeat } = self;
        let mirror = if index >> log_repeat < values.len() { 0 } else { 2 * values.len() - 1 };
        if log_repeat >= L::GROUP.ilog2() {
            prefetch::<L1, _>(values.as_ptr(), ((index >> log_repeat) + 8) ^ mirror);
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
        each_vector!(I {
            let first = ((index + I * L::WIDTH) >> log_repeat) ^ mirror;
            let vector = lanes.load(values, first - first % L::WIDTH);
            group[I] = lanes.permute(vector, repeating(lanes, first, log_repeat));
        });
        group
    }
}

/// The pattern that repeats each value of an aligned vector `2^log_repeat` times, from value
/// `first` upwards, or downwards if that is the last of its run.
#[inline(always)]
pub(super) fn repeating<L: Lanes>(lanes: L, first: usize, log_repeat: u32) -> L::Vector {
    let ramp = const { ramps(L::WIDTH) }[log_repeat as usize % 8];
    lanes.pattern(ramp ^ ((first % L::WIDTH) as u64 * L::FIELDS))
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
fn residues<L: Lanes>(lanes: L, integers: &Integers, index: usize) -> Group<L> {
    let mut group = [lanes.splat(0); 4];
    match integers {
        Integers::Narrow(values) => {
            let values = &values[index..][..L::GROUP];
            each_vector!(I { group[I] = lanes.widen(&values[I * L::WIDTH..]) });
        }
        Integers::Wide(values) => {
            let words = bytemuck::cast_slice(&values[index..][..L::GROUP]);
            each_vector!(I { group[I] = lanes.enter_signed(lanes.load(words, I * L::WIDTH)) });
        }
    }
    group
}

/// Loose coefficients, for the NTT from node 1. For real slots, this does that first stage and
/// keeps its first half, for the NTT from node 2.
#[inline(always)]
pub fn enter<L: Lanes>(lanes: L, _: Modulus, table: &[u64], plain: &Coefficients, out: &mut [u64]) {
    let twiddle = lanes.factor(lanes.splat(table[1]));
    for start in (0..out.len() / L::GROUP).map(|group| group * L::GROUP) {
        let mut x = residues(lanes, &plain.values, start);
        if plain.real {
            let opposite = residues(lanes, &plain.values, out.len() + 1 - start - L::GROUP);
            each_vector!(I { x[I] = lanes.sub(x[I], lanes.mul(lanes.reverse(opposite[3 - I]), twiddle)) });
        }
        lanes.store_group(out, start, x);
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
            let (index, mut x) = (start + I * L::WIDTH, lanes.leave(lanes.settle(values[I])));
            if let Some(addend) = addend {
                x = lanes.add_canonical(x, lanes.load(addend, index));
            }
            lanes.store(out, index, x);
        });
    }
}
