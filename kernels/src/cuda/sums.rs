//! Spreads sums of any length over launches of bounded size and bounded temporary memory.

use std::ffi::CStr;

use super::arguments::{Blank, SUMS, Sum, Sums, padded};
use super::source::THREADS;
use super::{Cuda, CudaPoly};
use crate::device::{Basis, Device, Linear, Pair};

/// The most limbs of temporary data that one batch of launches makes, unless one term needs more.
const SCRATCH_LIMBS: usize = 256;

/// Ciphertexts that launches add terms to.
pub(super) struct Totals<'a> {
    cuda: &'a Cuda,
    basis: Basis,
    /// Each is allocated with its first term.
    pairs: Vec<Option<Pair<Cuda>>>,
}

impl<'a> Totals<'a> {
    pub fn new(cuda: &'a Cuda, basis: Basis, count: usize) -> Self {
        Self { cuda, basis, pairs: (0..count).map(|_| None).collect() }
    }

    /// Adds each term to the sum whose index it comes with, by a kernel that takes `TERMS` at most.
    pub fn add<T: Blank, const TERMS: usize>(
        &mut self,
        kernel: &'static CStr,
        mut terms: Vec<(usize, T)>,
    ) {
        let Self { cuda, basis, .. } = *self;
        terms.sort_by_key(|&(sum, _)| sum);
        let runs = terms.chunk_by(|a, b| a.0 == b.0).flat_map(|sum| sum.chunks(TERMS));
        let runs: Vec<_> = runs.collect();
        // Only the last run of a sum is short, so no launch holds two runs of the same sum.
        for runs in batches(&runs, TERMS, |run| run.len()).flat_map(|runs| runs.chunks(SUMS)) {
            let mut end = 0;
            let sums = padded(runs.iter().map(|run| {
                let (total, first) = (&mut self.pairs[run[0].0], end);
                let accumulate = total.is_some().into();
                let pair =
                    total.get_or_insert_with(|| [(); 2].map(|()| CudaPoly::new(cuda, basis)));
                end += run.len() as u16;
                Sum { out: pair.each_ref().map(CudaPoly::address), first, end, accumulate }
            }));
            let terms = padded(runs.iter().copied().flatten().map(|&(_, term)| term));
            let arguments = Sums::<T, TERMS> { ring: cuda.ring(basis), sums, terms };
            let grid = [runs.len(), cuda.blocks(), basis.len()];
            cuda.launch(kernel, grid, THREADS, &arguments);
        }
    }

    /// The sums. One that was given no term is zero.
    pub fn finish(self) -> Vec<Pair<Cuda>> {
        let zero = || self.cuda.combine(&Linear { terms: Vec::new(), constant: 0 }, self.basis);
        self.pairs.into_iter().map(|pair| pair.unwrap_or_else(zero)).collect()
    }
}

impl Cuda {
    /// Cuts `items` into stretches whose temporary data, in words, fits the scratch allowance.
    pub(super) fn waves<'a, T>(
        &self,
        items: &'a [T],
        words: impl Fn(&T) -> usize,
    ) -> impl Iterator<Item = &'a [T]> {
        // A small card must not be filled by temporaries alone.
        let limit = (SCRATCH_LIMBS * self.degree()).min(self.shared.capacity as usize / 8 / 16);
        batches(items, limit, words)
    }
}

/// Cuts `items` into stretches that cost at most `limit`, or else hold one item.
fn batches<T>(
    mut items: &[T],
    limit: usize,
    cost: impl Fn(&T) -> usize,
) -> impl Iterator<Item = &[T]> {
    std::iter::from_fn(move || {
        let mut total = 0;
        let fitting = items.iter().take_while(|item| {
            total += cost(item);
            total <= limit
        });
        items.split_off(..fitting.count().max(1))
    })
}
