//! Spreads sums of any length over launches of bounded size and bounded temporary memory.

use std::ffi::CStr;

use super::arguments::{Field, Monomial, Sum, padded};
use super::lists::{MONOMIALS, SUMS, Sums};
use super::queue::Out;
use super::source::THREADS;
use super::{Cuda, CudaPoly};
use crate::device::Basis;

/// The most limbs of temporary data that one batch of launches makes, unless one term needs more.
const SCRATCH_LIMBS: usize = 256;

/// Ciphertexts, of two or three parts, that launches add terms to.
pub(super) struct Totals<'a, const PARTS: usize> {
    cuda: &'a Cuda,
    basis: Basis,
    /// Each is allocated with its first term.
    sums: Vec<Option<[CudaPoly; PARTS]>>,
}

impl<'a, const PARTS: usize> Totals<'a, PARTS> {
    pub fn new(cuda: &'a Cuda, basis: Basis, count: usize) -> Self {
        Self { cuda, basis, sums: (0..count).map(|_| None).collect() }
    }

    /// Where a launch writes a sum, and whether an earlier one has written part of it.
    pub fn target(&mut self, sum: usize) -> ([Out; PARTS], bool) {
        let (cuda, basis, accumulate) = (self.cuda, self.basis, self.sums[sum].is_some());
        let parts =
            self.sums[sum].get_or_insert_with(|| [(); PARTS].map(|()| CudaPoly::new(cuda, basis)));
        (parts.each_ref().map(CudaPoly::out), accumulate)
    }

    /// Adds each term to the sum whose index it comes with, by a kernel that takes `TERMS` at most.
    pub fn add<T: Field, const TERMS: usize>(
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
            let sums = Vec::from_iter(runs.iter().map(|run| {
                let ((parts, accumulate), first) = (self.target(run[0].0), end);
                end += run.len() as u16;
                Sum { out: padded(parts), first, end, accumulate: accumulate.into() }
            }));
            let terms = runs.iter().copied().flatten().map(|&(_, term)| term);
            let arguments = Sums::<T, TERMS>::new(cuda.ring(basis), &sums, terms);
            cuda.launch(kernel, [cuda.blocks(), basis.len()], THREADS, arguments);
        }
    }

    /// The sums. A pair that was given no term is zero.
    pub fn finish(mut self) -> Vec<[CudaPoly; PARTS]> {
        let empty = (0..self.sums.len()).filter(|&sum| self.sums[sum].is_none());
        self.add::<_, MONOMIALS>(c"combine", empty.map(|sum| (sum, Monomial::BLANK)).collect());
        self.sums.into_iter().flatten().collect()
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
        let limit = (SCRATCH_LIMBS * self.degree()).min(self.stream.capacity as usize / 8 / 16);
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
