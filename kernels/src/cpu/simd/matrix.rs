//! A sparse matrix of scalars times staged ciphertexts.
//!
//! Over a stretch of a limb, a short plaintext is one scalar. All the sums then take their turns on
//! one vector of the ciphertexts, which stays in L1, and no weight costs more than one broadcast.

use std::ops::Range;

use super::dot::{Staged, store_corners};
use super::lanes::{Groups, Lanes};
use crate::math::Modulus;

/// The terms of one sum.
#[derive(Clone, Copy)]
pub struct MatrixRow {
    /// Its place among the outputs.
    pub sum: usize,
    pub terms: usize,
    /// Whether to add to what the output holds.
    pub accumulate: bool,
}

/// The rows' terms, end to end.
pub struct Matrix<'a> {
    pub rows: &'a [MatrixRow],
    /// The staged ciphertext that each multiplies.
    pub inputs: &'a [u16],
    /// Ready values.
    pub weights: &'a [u64],
    /// Those for the block's mirror image, if any plaintext is complex.
    pub mirrored: Option<&'a [u64]>,
}

/// Writes the words of `stretch` in each sum's block, and their mirror images, as canonical words.
/// `blocks` and `images` hold both parts of each sum in turn.
#[inline(always)]
pub fn matrix<L: Lanes>(
    lanes: L,
    _: Modulus,
    staged: &Staged,
    matrix: &Matrix,
    stretch: Range<usize>,
    [blocks, images]: [&mut [&mut [u64]]; 2],
) {
    assert!(matrix.inputs.iter().all(|&input| usize::from(input) < staged.inputs));
    let vectors = lanes.vectors(staged.words).as_chunks::<4>().0.chunks_exact(staged.inputs);
    let vectors = vectors.skip(stretch.start / L::WIDTH);
    for (offset, ciphertexts) in stretch.step_by(L::WIDTH).zip(vectors) {
        let mut first = 0;
        for &MatrixRow { sum, terms, accumulate } in matrix.rows {
            let own = first..first + terms;
            first = own.end;
            let (inputs, weights) = (&matrix.inputs[own.clone()], &matrix.weights[own.clone()]);
            // SAFETY: every input has been checked against the number of staged ciphertexts.
            let totals = unsafe {
                match matrix.mirrored {
                    None => row::<L, true>(lanes, ciphertexts, inputs, [weights; 2]),
                    Some(all) => row::<L, false>(lanes, ciphertexts, inputs, [weights, &all[own]]),
                }
            };
            if let ([a, b, ..], [c, d, ..]) = (&mut blocks[2 * sum..], &mut images[2 * sum..]) {
                store_corners(lanes, totals, offset, accumulate, &mut [a, b, c, d]);
            }
        }
    }
}

/// One sum on one vector of each corner, tight.
///
/// # Safety
/// Each of `inputs` must be an index into `ciphertexts`.
#[inline(always)]
unsafe fn row<L: Lanes, const REAL: bool>(
    lanes: L,
    ciphertexts: &[[L::Vector; 4]],
    inputs: &[u16],
    [weights, mirrored]: [&[u64]; 2],
) -> [L::Vector; 4] {
    let mut totals = [lanes.splat(0); 4];
    let (weights, mirrored) = (&weights[..inputs.len()], &mirrored[..inputs.len()]);
    let mut term = 0;
    while term < inputs.len() {
        let (mut sums, count) = (lanes.resume_group(totals), L::ROOM.min(inputs.len() - term));
        let end = term + count;
        macro_rules! add_term {
            () => {
                // SAFETY: `term` is below the length of all three, and the caller vouches for the input.
                let (x, front, back) = unsafe {
                    let x = ciphertexts.get_unchecked(usize::from(*inputs.get_unchecked(term)));
                    let front = lanes.splat(*weights.get_unchecked(term));
                    (x, front, if REAL { front } else { lanes.splat(*mirrored.get_unchecked(term)) })
                };
                lanes.mul_add_group(&mut sums, [front, front, back, back], x);
                term += 1;
            };
        }
        // Each product moves a sum to another register, and the next moves it back.
        while term + 2 <= end {
            add_term!();
            add_term!();
        }
        if term < end {
            add_term!();
        }
        totals = lanes.reduce_group(sums, 8 * count);
    }
    totals
}
