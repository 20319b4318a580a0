//! Sparse matrices of plaintext products.

use std::collections::HashMap;

use super::batches::{Batch, Term, batches};
use super::matrix::ShortWeights;
use super::memory::with_scratch;
use super::poly::CpuPoly;
use super::simd::{Corners, KEY_SCRATCH, Staged, TILE, Weight, WeightedSum};
use super::tasks::{each, for_each, map, transpose};
use super::{Cpu, Limb};
use crate::device::{Basis, Product};

/// The most ciphertexts in one pass.
pub(super) const WIDTH: usize = 32;
/// Words of staged ciphertexts, which stay in L2 while all sums read them.
const STAGED: usize = 1 << 15;
/// Short plaintexts that one task transforms.
const SHORT_TRANSFORMS: usize = 64;
/// The most words in a block.
const BLOCK: usize = 1024;

/// The first words of a block and of its mirror image, and their length.
#[derive(Clone, Copy)]
pub(super) struct Mirrored {
    pub starts: [usize; 2],
    pub words: usize,
}

/// Stages the inputs of a batch, with scratch space for their blocks and a key product.
pub(super) type Stage<'a> = &'a (dyn Fn(&Batch, Mirrored, &mut Staged, &mut [u64]) + Sync);

impl Cpu {
    pub(super) fn plain_products(&self, sums: &[Vec<Product<Self>>], basis: Basis) -> Vec<CpuPoly> {
        let (mut inputs, mut indices) = (Vec::new(), HashMap::new());
        let mut index = |x| {
            *indices.entry(std::ptr::from_ref(x)).or_insert_with(|| {
                inputs.push(x);
                inputs.len() - 1
            })
        };
        let sums: Vec<Vec<Term>> = sums
            .iter()
            .map(|sum| sum.iter().map(|&(x, plain)| (index(x), plain)).collect())
            .collect();
        let batches = batches(&sums, WIDTH);
        let rows = each(basis.len(), |row| {
            let limbs =
                inputs.iter().map(|x: &&[CpuPoly; 2]| x.each_ref().map(|x| x.limb(basis, row)));
            self.row_products(&limbs.collect::<Vec<_>>(), &sums, &batches, basis, row)
        });
        CpuPoly::from_rows(basis, rows)
    }

    /// One row of both parts of every sum, from that row of the ciphertexts.
    pub(super) fn row_products(
        &self,
        inputs: &[[&[u64]; 2]],
        sums: &[Vec<Term>],
        batches: &[Batch],
        basis: Basis,
        row: usize,
    ) -> Vec<Limb> {
        let prime = self.prime(basis, row);
        self.staged_products(
            sums,
            batches,
            basis,
            row,
            &|batch, Mirrored { starts, words }, staged, _| {
                let corners = |&input: &usize| -> Corners<&[u64]> {
                    std::array::from_fn(|corner| {
                        &inputs[input][corner % 2][starts[corner / 2]..][..words]
                    })
                };
                for (index, input) in batch.inputs.iter().enumerate() {
                    let next = batch.inputs.get(index + 1).map(corners);
                    self.kernels.stage(prime, corners(input), next, index, staged);
                }
            },
        )
    }

    /// The same, from ciphertexts that `stage` supplies block by block.
    pub(super) fn staged_products(
        &self,
        sums: &[Vec<Term>],
        batches: &[Batch],
        basis: Basis,
        row: usize,
        stage: Stage,
    ) -> Vec<Limb> {
        let limb = |sum: &Vec<Term>| if sum.is_empty() { self.zero() } else { self.limb() };
        let mut limbs: Vec<Limb> = sums.iter().flat_map(|sum| [limb(sum), limb(sum)]).collect();
        for batch in batches {
            let plains = batch.runs.iter().flat_map(|run| &run.terms).map(|&(_, plain)| plain);
            let compact = plains.filter(|plain| plain.is_compact());
            let compact: Vec<_> = compact.collect();
            let tasks = compact.chunks(if batch.is_short { SHORT_TRANSFORMS } else { 1 });
            let transformed = map(tasks, |_, plains| {
                Vec::from_iter(plains.iter().map(|plain| plain.transform(self, basis, row)))
            });
            let mut transformed = transformed.iter().flatten();
            let mut weights: Vec<Vec<Weight>> = vec![Vec::new(); batch.runs.len()];
            for (run, weights) in batch.runs.iter().zip(&mut weights) {
                for &(input, plain) in &run.terms {
                    let limb = if plain.is_compact() { transformed.next() } else { None };
                    let values = plain.limb(limb.unwrap_or(&None), basis, row).values;
                    weights.push(Weight { values, input, next: values });
                }
            }
            for run in 0..weights.len() {
                let following = weights[(run + 1) % weights.len()].clone();
                for (weight, next) in weights[run].iter_mut().zip(following) {
                    weight.next = next.values;
                }
            }
            self.pass(batch, &weights, (basis, row), stage, &mut limbs);
        }
        limbs
    }

    /// A task is a block and its mirror image.
    fn pass(
        &self,
        batch: &Batch,
        weights: &[Vec<Weight>],
        (basis, row): (Basis, usize),
        stage: Stage,
        limbs: &mut [Limb],
    ) {
        let (n, prime, inputs) = (self.degree(), self.prime(basis, row), batch.inputs.len());
        let words = (STAGED / 4 / inputs.next_power_of_two()).clamp(TILE, BLOCK.min(n / 2));
        let (first, last) = (batch.runs[0].sum, batch.runs[batch.runs.len() - 1].sum);
        let limbs = limbs[2 * first..2 * last + 2].iter_mut();
        let mut front = transpose(limbs.map(|limb| limb.chunks_mut(words)));
        let back = front.split_off(front.len() / 2);
        let short = batch.is_short.then(|| ShortWeights::new(batch, weights));
        let spare =
            (4 * words + KEY_SCRATCH).max(short.as_ref().map_or(0, ShortWeights::scratch_words));
        for_each(front.into_iter().zip(back.into_iter().rev()), |index, (mut front, mut back)| {
            with_scratch(4 * words * inputs + spare, |scratch| {
                let (staged, scratch) = scratch.split_at_mut(4 * words * inputs);
                let mut staged = Staged { words: staged, inputs, canonical: true };
                let start = index * words;
                stage(
                    batch,
                    Mirrored { starts: [start, n - start - words], words },
                    &mut staged,
                    scratch,
                );
                if let Some(short) = &short {
                    let out = [&mut front[..], &mut back[..]];
                    return self.multiply_block(prime, short, (&staged, start), scratch, out);
                }
                for (number, (run, weights)) in batch.runs.iter().zip(weights).enumerate() {
                    let ((_, plain), accumulate) = (run.terms[0], run.accumulate);
                    let (log_repeat, real) = (plain.log_repeat, plain.real);
                    let next_start =
                        if number + 1 < batch.runs.len() { start } else { start + words };
                    let sum =
                        WeightedSum { weights, log_repeat, real, start, next_start, accumulate };
                    let at = 2 * (run.sum - first);
                    if let ([a, b, ..], [c, d, ..]) = (&mut front[at..], &mut back[at..]) {
                        self.kernels.dot(prime, &staged, &sum, [a, b, c, d]);
                    }
                }
            });
        });
    }
}
