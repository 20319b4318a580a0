//! Sums of plaintext products, as a matrix product over one block of a limb and its mirror image.
//!
//! Both blocks meet the same values of a real plaintext, so each value that is read serves four
//! products. The ciphertexts are first staged in the order in which every sum reads them.

use super::lanes::{Groups, L2, Lanes, ONCE, prefetch};
use super::plain::repeating;
use crate::math::Modulus;

/// A block of each part of a ciphertext, and then their mirror images.
pub type Corners<T> = [T; 4];

/// Ready values: for each vector of a block and each input, its four corners.
pub struct Staged<'a> {
    pub words: &'a mut [u64],
    pub inputs: usize,
    /// Whether the blocks to stage are canonical, or else tight.
    pub canonical: bool,
}

/// One plaintext's limb, as a [`PlainLimb`](super::plain::PlainLimb) holds it.
#[derive(Clone, Copy)]
pub struct Weight<'a> {
    pub values: &'a [u64],
    /// The staged ciphertext that it multiplies.
    pub input: usize,
    /// A limb that the next sum reads.
    pub next: &'a [u64],
}

/// Products with plaintexts of one shape, on the block from word `start` on.
pub struct WeightedSum<'a> {
    pub weights: &'a [Weight<'a>],
    pub log_repeat: u32,
    pub real: bool,
    pub start: usize,
    /// Where the next sum starts.
    pub next_start: usize,
    /// Whether to add to what the output holds.
    pub accumulate: bool,
}

/// Stages one input, while the `next` is fetched.
#[inline(always)]
pub fn stage<L: Lanes>(
    lanes: L,
    _: Modulus,
    blocks: Corners<&[u64]>,
    next: Option<Corners<&[u64]>>,
    input: usize,
    to: &mut Staged,
) {
    let (words, next) = (blocks[0].len(), next.unwrap_or(blocks));
    let rows = to.words.chunks_exact_mut(to.inputs * L::GROUP);
    for (front, row) in (0..words).step_by(L::WIDTH).zip(rows) {
        let (back, mut x) = (words - L::WIDTH - front, [lanes.splat(0); 4]);
        each_vector!(I {
            prefetch::<L2, _>(next[I].as_ptr(), front);
            x[I] = match I {
                0 | 1 => lanes.load(blocks[I], front),
                _ => lanes.reverse(lanes.load(blocks[I], back)),
            };
        });
        if to.canonical {
            x = lanes.enter_group(x);
        }
        lanes.store_group(row, input * L::GROUP, lanes.ready_group(x));
    }
}

/// How a vector of a limb comes from a plaintext's values.
const DISTINCT: u8 = 0;
const REPEATED: u8 = 1;
const CONSTANT: u8 = 2;

/// Writes a sum as canonical words.
#[inline(always)]
pub fn dot<L: Lanes>(
    lanes: L,
    _: Modulus,
    staged: &Staged,
    sum: &WeightedSum,
    out: Corners<&mut [u64]>,
) {
    match (sum.log_repeat, sum.real) {
        (repeat, true) if repeat >= L::WIDTH.ilog2() => {
            shaped::<L, CONSTANT, true>(lanes, staged, sum, out)
        }
        (repeat, false) if repeat >= L::WIDTH.ilog2() => {
            shaped::<L, CONSTANT, false>(lanes, staged, sum, out)
        }
        (0, true) => shaped::<L, DISTINCT, true>(lanes, staged, sum, out),
        (0, false) => shaped::<L, DISTINCT, false>(lanes, staged, sum, out),
        (_, true) => shaped::<L, REPEATED, true>(lanes, staged, sum, out),
        (_, false) => shaped::<L, REPEATED, false>(lanes, staged, sum, out),
    }
}

/// # Safety
/// `values` must hold the aligned vector around value `index`.
#[inline(always)]
unsafe fn vector<L: Lanes, const SHAPE: u8>(
    lanes: L,
    values: &[u64],
    (index, pattern): (usize, L::Vector),
) -> L::Vector {
    let aligned = values.as_ptr().wrapping_add(index & !(L::WIDTH - 1)).cast::<L::Vector>();
    // SAFETY: the caller vouches for the vector.
    unsafe {
        match SHAPE {
            CONSTANT => lanes.splat(*values.get_unchecked(index)),
            REPEATED => lanes.permute(aligned.read_unaligned(), pattern),
            _ => aligned.read_unaligned(),
        }
    }
}

#[inline(always)]
fn shaped<L: Lanes, const SHAPE: u8, const REAL: bool>(
    lanes: L,
    staged: &Staged,
    sum: &WeightedSum,
    mut out: Corners<&mut [u64]>,
) {
    let &WeightedSum { weights, log_repeat, start, next_start, .. } = sum;
    let words = out[0].len();
    let length = weights.first().map_or(1 << 31, |weight| weight.values.len());
    assert!(length % L::WIDTH == 0 && (start + words - 1) >> log_repeat < length);
    assert!(weights.iter().all(|each| each.values.len() == length && each.input < staged.inputs));
    let rows = lanes.vectors(staged.words).as_chunks::<4>().0.chunks_exact(staged.inputs);
    for (offset, row) in (0..words).step_by(L::WIDTH).zip(rows) {
        let (first, ahead) = ((start + offset) >> log_repeat, (next_start + offset) >> log_repeat);
        let last = length - 1 - first;
        let front = (first, repeating(lanes, first, log_repeat));
        let back = (last, repeating(lanes, last, log_repeat));
        let mut totals = [lanes.splat(0); 4];
        let mut rest = weights;
        while !rest.is_empty() {
            let (mut sums, weights);
            (sums, (weights, rest)) =
                (lanes.resume_group(totals), rest.split_at(rest.len().min(L::ROOM)));
            two_at_a_time!(weight in weights => {
                if SHAPE != CONSTANT {
                    prefetch::<ONCE, _>(weight.next.as_ptr(), ahead);
                    if !REAL {
                        prefetch::<ONCE, _>(weight.next.as_ptr(), (length - 1).wrapping_sub(ahead));
                    }
                }
                // SAFETY: the lengths and the inputs have been checked.
                let (x, front, back) = unsafe {
                    let front = vector::<L, SHAPE>(lanes, weight.values, front);
                    let back = if REAL { front } else { vector::<L, SHAPE>(lanes, weight.values, back) };
                    (row.get_unchecked(weight.input), front, back)
                };
                let back = if SHAPE == DISTINCT && !REAL { lanes.reverse(back) } else { back };
                lanes.mul_add_group(&mut sums, [front, front, back, back], x);
            });
            totals = lanes.reduce_group(sums, 8 * weights.len());
        }
        store_corners(lanes, totals, offset, sum.accumulate, &mut out);
    }
}

/// Writes tight vectors as canonical words: two at `offset` in their blocks, and two at its mirror image.
#[inline(always)]
pub(super) fn store_corners<L: Lanes>(
    lanes: L,
    totals: Corners<L::Vector>,
    offset: usize,
    accumulate: bool,
    out: &mut Corners<&mut [u64]>,
) {
    let mirror = out[0].len() - L::WIDTH - offset;
    each_vector!(I {
        let (mut x, mut at) = (lanes.leave(totals[I]), offset);
        if I / 2 == 1 {
            (x, at) = (lanes.reverse(x), mirror);
        }
        prefetch::<L2, _>(out[I].as_ptr(), if I < 2 { at + 64 } else { at.wrapping_sub(64) });
        if accumulate {
            x = lanes.add_canonical(x, lanes.load(out[I], at));
        }
        lanes.store(out[I], at, x);
    });
}
