//! Key products that feed plaintext products: the baby steps of a double-hoisted transform.

use std::ptr;

use super::batches::{Batch, Term, batches};
use super::mod_up::Inputs;
use super::poly::CpuPoly;
use super::products::{Mirrored, WIDTH};
use super::simd::{KeyTerm, Staged, Store};
use super::tasks::{each, for_each, in_bands, map, transpose};
use super::{Cpu, Expression, Limb};
use crate::device::{Basis, SwitchTerm};
use crate::math::Modulus;

/// The most terms that exist one block at a time. More would not fit in L2.
const FUSED: usize = 3 * WIDTH;
/// So many terms repay a pass that scales their addend once.
const SHARED: usize = 4;

impl Cpu {
    /// Sums of terms times plaintexts. If one pass makes them all, the terms never leave L2.
    /// Otherwise they exist one row at a time.
    pub(super) fn baby_step_products(
        &self,
        terms: &[SwitchTerm<Self>],
        sums: &[Vec<Term>],
        basis: Basis,
    ) -> Vec<CpuPoly> {
        let (inputs, batches) = (Inputs::new(self, terms.iter(), basis), batches(sums, FUSED));
        let polys = in_bands(0..basis.len(), |band| {
            let digits = each(inputs.count(), |input| inputs.extend(input, band.clone()));
            transpose(map(band.clone(), |i, row| {
                let digits =
                    |term| inputs.index_of(term).map_or(&[][..], |input| &digits[input][i]);
                let mut terms: Vec<_> = terms
                    .iter()
                    .map(|term| self.key_term(term, digits(term), basis, row))
                    .collect();
                let prime = self.prime(basis, row);
                let scaled = self.scale_shared(prime, &terms);
                for addend in terms.iter_mut().filter_map(|term| term.addends[0].as_mut()) {
                    if let Some((_, limb)) = scaled.iter().find(|(x, _)| ptr::eq(*x, addend.0)) {
                        *addend = (limb, 1);
                    }
                }
                if batches.len() == 1 {
                    return self.staged_products(
                        sums,
                        &batches,
                        basis,
                        row,
                        &|batch, at, staged, scratch| {
                            self.stage_terms(prime, &terms, (batch, at), staged, scratch);
                        },
                    );
                }
                let values = map(terms.chunks(1), |_, term| self.sum_terms(prime, term));
                let limbs: Vec<_> = values.iter().map(|parts| [&*parts[0], &*parts[1]]).collect();
                self.row_products(&limbs, sums, &batches, basis, row)
            }))
        });
        polys.into_iter().map(|limbs| CpuPoly { basis, limbs }).collect()
    }

    /// Each first addend that several terms share, times its factor.
    fn scale_shared<'a>(&self, prime: Modulus, terms: &[KeyTerm<'a>]) -> Vec<(&'a [u64], Limb)> {
        let addends: Vec<_> = terms.iter().filter_map(|term| term.addends[0]).collect();
        let runs = addends.chunk_by(|a, b| ptr::eq(a.0, b.0));
        map(runs.filter(|run| run.len() >= SHARED && run[0].1 != 1), |_, run| {
            let (expression, mut limb) =
                (Expression { linear: vec![run[0]], ..Default::default() }, self.limb());
            for_each(limb.chunks_mut(self.block()), |index, out| {
                self.kernels.evaluate(prime, &expression, index * out.len(), out);
            });
            (run[0].0, limb)
        })
    }

    fn stage_terms(
        &self,
        prime: Modulus,
        terms: &[KeyTerm],
        (batch, Mirrored { starts, words }): (&Batch, Mirrored),
        staged: &mut Staged,
        scratch: &mut [u64],
    ) {
        let block = |index: usize| {
            let term = &terms[batch.inputs[index / 2 % batch.inputs.len()]];
            (term, term.scatter.source(starts[index % 2] / words, words))
        };
        let (corners, scratch) = scratch.split_at_mut(4 * words);
        staged.canonical = false;
        for input in 0..batch.inputs.len() {
            for (index, out) in (2 * input..).zip(corners.chunks_exact_mut(2 * words)) {
                let (blocks, out) =
                    ([block(index), block(index + 1)], out.split_at_mut(words).into());
                self.kernels.key_product(prime, blocks, Store::Unchanged, scratch, out);
            }
            let corners = std::array::from_fn(|corner| &corners[corner * words..][..words]);
            self.kernels.stage(prime, corners, None, input, staged);
        }
    }
}
