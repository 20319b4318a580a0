//! A batch of products with short plaintexts, as a matrix of scalars for each stretch of a limb.

use super::Cpu;
use super::batches::Batch;
use super::simd::{Matrix, MatrixRow, Staged, Weight};
use crate::math::Modulus;

/// One limb of a batch's plaintexts.
pub(super) struct ShortWeights<'a> {
    rows: Vec<MatrixRow>,
    inputs: Vec<u16>,
    /// For each term, its distinct values, log2 of their repeats, and whether it is real.
    limbs: Vec<(&'a [u64], u32, bool)>,
    /// The words over which every weight is constant.
    stretch: usize,
    real: bool,
}

impl<'a> ShortWeights<'a> {
    /// `weights` has a list for each of the batch's runs. The first run's sum is output 0.
    pub fn new(batch: &Batch, weights: &[Vec<Weight<'a>>]) -> Self {
        let rows = batch.runs.iter().map(|run| MatrixRow {
            sum: run.sum - batch.runs[0].sum,
            terms: run.terms.len(),
            accumulate: run.accumulate,
        });
        let plains = || batch.runs.iter().flat_map(|run| &run.terms).map(|&(_, plain)| plain);
        let limbs = weights.iter().flatten().zip(plains());
        Self {
            rows: rows.collect(),
            inputs: weights.iter().flatten().map(|weight| weight.input as u16).collect(),
            limbs: limbs.map(|(it, plain)| (it.values, plain.log_repeat, plain.real)).collect(),
            stretch: 1 << plains().map(|plain| plain.log_repeat).min().unwrap_or(0),
            real: plains().all(|plain| plain.real),
        }
    }

    /// The words of scratch space that [`Cpu::multiply_block`] needs.
    pub fn scratch_words(&self) -> usize {
        2 * self.limbs.len()
    }
}

impl Cpu {
    /// Every sum on the block from word `start` on, and on its mirror image.
    pub(super) fn multiply_block(
        &self,
        prime: Modulus,
        short: &ShortWeights,
        (staged, start): (&Staged, usize),
        scratch: &mut [u64],
        [blocks, images]: [&mut [&mut [u64]]; 2],
    ) {
        let (words, ShortWeights { rows, inputs, limbs, real, .. }) = (blocks[0].len(), short);
        let (weights, mirrored) = scratch[..short.scratch_words()].split_at_mut(limbs.len());
        let stretch = short.stretch.min(words);
        for offset in (0..words).step_by(stretch) {
            for (term, &(values, log_repeat, is_real)) in limbs.iter().enumerate() {
                let index = (start + offset) >> log_repeat;
                weights[term] = values[index];
                if !real {
                    mirrored[term] = values[if is_real { index } else { values.len() - 1 - index }];
                }
            }
            let matrix = Matrix { rows, inputs, weights, mirrored: (!real).then_some(mirrored) };
            self.kernels.matrix(prime, staged, &matrix, offset..offset + stretch, [blocks, images]);
        }
    }
}
