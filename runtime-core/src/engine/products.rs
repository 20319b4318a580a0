//! Sums of plaintext products, a few plaintexts at a time.

use hyphen_kernels::{Ciphertext, Device};
use hyphen_plans::memory::ENCODING_CHUNK;
use hyphen_plans::weights::PlaintextId;

use super::plaintexts::InRing;
use crate::Error;

pub(super) type Term<'a, D> = (&'a Ciphertext<D>, PlaintextId);

impl<D: Device> InRing<'_, D> {
    pub fn products(
        &self,
        sums: &[Vec<Term<D>>],
        level: u8,
        rescale: bool,
    ) -> Result<Vec<Ciphertext<D>>, Error> {
        if sums.iter().flatten().any(|term| self.weights.original(term.1).1 != 0) {
            return self.reusing(sums, level, rescale);
        }
        let mut results = Vec::with_capacity(sums.len());
        while let Some(next) = sums.get(results.len()) {
            let rest = &sums[results.len()..];
            match self.fitting(rest.iter().map(Vec::as_slice)) {
                0 => results.push(self.long_sum(next, level, rescale)?),
                count => results.extend(self.batch(&rest[..count], level, rescale)?),
            }
        }
        Ok(results)
    }

    /// Sums whose plaintexts all fit in memory at once.
    fn batch(
        &self,
        sums: &[Vec<Term<D>>],
        level: u8,
        rescale: bool,
    ) -> Result<Vec<Ciphertext<D>>, Error> {
        let plain = self.fetch(sums.iter().flatten().map(|term| term.1))?;
        let sums: Vec<_> = sums.iter().map(|sum| plain.terms(sum)).collect();
        Ok(self.evaluator.products(&sums, level, rescale))
    }

    /// Sums with rotated plaintexts. Each original is expanded once, for all of its rotations.
    fn reusing(
        &self,
        sums: &[Vec<Term<D>>],
        level: u8,
        rescale: bool,
    ) -> Result<Vec<Ciphertext<D>>, Error> {
        let originals = self.weights.originals(sums.iter().flatten().map(|term| term.1));
        let plain = self.fetch_expanded(originals, level)?;
        let rotated = |&(x, id)| {
            let (original, step) = self.weights.original(id);
            (x, plain.get(original), step)
        };
        let sums: Vec<Vec<_>> = sums.iter().map(|sum| sum.iter().map(rotated).collect()).collect();
        Ok(self.evaluator.rotated_products(&sums, level, rescale))
    }

    /// One sum with more plaintexts to encode than fit in a batch.
    fn long_sum(
        &self,
        terms: &[Term<D>],
        level: u8,
        rescale: bool,
    ) -> Result<Ciphertext<D>, Error> {
        let sum = |piece: &[Term<D>]| self.batch(&[piece.to_vec()], level, false);
        let (first, rest) = terms.split_at(ENCODING_CHUNK);
        let mut total = sum(first)?.remove(0);
        for piece in rest.chunks(ENCODING_CHUNK) {
            let part = sum(piece)?.remove(0);
            total = self.evaluator.combine(&[(&total, 1), (&part, 1)], 0, level, false);
        }
        Ok(if rescale { self.evaluator.rescale(&total, level) } else { total })
    }
}
