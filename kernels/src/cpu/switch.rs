//! Key switching: sums of key products, and key products that feed plaintext products.

use std::ops::Range;

use super::divide::Sink;
use super::elementwise::Form;
use super::mod_up::{DigitRow, Inputs};
use super::simd::KeyTerm;
use super::tasks::{each, for_each, in_bands, map, transpose};
use super::{Cpu, CpuKey, CpuPlain, CpuPoly, Limb};
use crate::device::{Basis, Divisor, SwitchTerm};

/// The most keys that one pass reads. More would not fit in L1.
const STREAMS: usize = 8;

/// One row of the two parts of a sum, or nothing before its first term.
type Total = Vec<Limb>;

impl Cpu {
    /// Switches keys. `start`, times the special primes, is added to each sum.
    pub(super) fn switch_onto(
        &self,
        start: Option<&Form>,
        sums: &[Vec<SwitchTerm<Self>>],
        basis: Basis,
        divisor: Divisor,
    ) -> Vec<CpuPoly> {
        let inputs = Inputs::new(self, sums.iter().flatten(), basis);
        let mut uses = vec![0; inputs.count()];
        sums.iter()
            .flatten()
            .filter_map(|term| inputs.index_of(term))
            .for_each(|input| uses[input] += 1);
        let produce = |band: Range<usize>, sink: Sink<Limb>| {
            // An input's digits are made at its first use and freed at its last.
            let mut live: Vec<(usize, Vec<DigitRow>)> =
                uses.iter().map(|&uses| (uses, Vec::new())).collect();
            for sum in sums {
                let mut totals =
                    map(band.clone(), |_, row| match start.filter(|_| row < basis.limbs) {
                        Some(form) => self.evaluate_row(
                            form,
                            0..2,
                            self.special_product(basis, row),
                            basis,
                            row,
                        ),
                        None => Total::new(),
                    });
                let mut terms: Vec<_> =
                    sum.iter().map(|term| (inputs.index_of(term), term)).collect();
                terms.sort_by_key(|&(input, _)| std::cmp::Reverse(input));
                for (input, term) in terms {
                    let Some(input) = input else {
                        self.add_band(term, &[], basis, band.start, &mut totals);
                        continue;
                    };
                    let (uses, digits) = &mut live[input];
                    if digits.is_empty() {
                        *digits = inputs.extend(input, band.clone());
                    }
                    self.add_band(term, digits, basis, band.start, &mut totals);
                    *uses -= 1;
                    if *uses == 0 {
                        digits.clear();
                    }
                }
                for total in totals.iter_mut().filter(|total| total.is_empty()) {
                    total.resize_with(2, || self.zero());
                }
                sink(transpose(totals));
            }
        };
        if divisor != Divisor::One {
            return self.divide_bands(basis, divisor, produce);
        }
        let polys = in_bands(0..basis.len(), |band| {
            let mut done = Vec::new();
            produce(band, &mut |polys| done.extend(polys));
            done
        });
        polys.into_iter().map(|limbs| CpuPoly { basis, limbs }).collect()
    }

    fn add_band(
        &self,
        term: &SwitchTerm<Self>,
        digits: &[DigitRow],
        basis: Basis,
        first: usize,
        totals: &mut [Total],
    ) {
        for_each(totals, |i, total| {
            let term =
                self.key_term(term, digits.get(i).map_or(&[], Vec::as_slice), basis, first + i);
            if !term.digits.is_empty() || term.addends.iter().any(Option::is_some) {
                self.add_term(&term, basis, first + i, total);
            }
        });
    }

    fn add_term(&self, term: &KeyTerm, basis: Basis, row: usize, total: &mut Total) {
        let (prime, block, accumulate) = (self.prime(basis, row), self.block(), !total.is_empty());
        total.resize_with(2, || self.limb());
        let (first, second) = total.split_at_mut(1);
        let outs = first[0].chunks_mut(block).zip(second[0].chunks_mut(block)).enumerate();
        // In the order of their sources, so that the key streams straight through.
        let mut blocks: Vec<_> =
            outs.map(|(index, out)| (term.scatter.source(index, block), out)).collect();
        blocks.sort_unstable_by_key(|&(start, _)| start);
        for_each(blocks, |_, (start, out)| {
            self.kernels.key_product(prime, term, start, accumulate, out.into());
        });
    }

    /// One row of a sum in which plaintexts take the place of digits.
    pub(super) fn key_products_row(
        &self,
        terms: &[(&CpuPlain, &CpuKey)],
        basis: Basis,
        row: usize,
    ) -> Total {
        let transformed = each(terms.len(), |index| terms[index].0.transform(self, basis, row));
        let mut total = Total::new();
        for (terms, transformed) in terms.chunks(STREAMS).zip(transformed.chunks(STREAMS)) {
            let digits = terms.iter().zip(transformed).map(|((plain, key), limb)| {
                self.digit_limb(plain.limb(limb, basis, row), key, 0, basis, row)
            });
            let term =
                KeyTerm { digits: digits.collect(), addends: [None; 2], scatter: self.scatter(1) };
            self.add_term(&term, basis, row, &mut total);
        }
        total.resize_with(2, || self.zero());
        total
    }

    /// Sums of terms times plaintexts.
    pub(super) fn weigh_terms(
        &self,
        terms: &[SwitchTerm<Self>],
        sums: &[&[CpuPlain]],
        basis: Basis,
    ) -> Vec<CpuPoly> {
        let inputs = Inputs::new(self, terms.iter(), basis);
        let polys = in_bands(0..basis.len(), |band| {
            let digits = each(inputs.count(), |input| inputs.extend(input, band.clone()));
            transpose(map(band.clone(), |i, row| {
                let digits =
                    |term| inputs.index_of(term).map_or(&[][..], |input| &digits[input][i]);
                let terms: Vec<_> = terms
                    .iter()
                    .map(|term| self.key_term(term, digits(term), basis, row))
                    .collect();
                self.weigh_row(&terms, sums, basis, row)
            }))
        });
        polys.into_iter().map(|limbs| CpuPoly { basis, limbs }).collect()
    }

    /// The terms exist one block at a time, in L2.
    fn weigh_row(
        &self,
        terms: &[KeyTerm],
        sums: &[&[CpuPlain]],
        basis: Basis,
        row: usize,
    ) -> Vec<Limb> {
        let (prime, block) = (self.prime(basis, row), self.block());
        let transformed =
            map(sums, |_, plains| map(*plains, |_, plain| plain.transform(self, basis, row)));
        let mut limbs: Vec<Limb> = (0..2 * sums.len()).map(|_| self.limb()).collect();
        for_each(
            transpose(limbs.iter_mut().map(|limb| limb.chunks_mut(block))),
            |index, mut outs| {
                let evaluate = |term: &KeyTerm| {
                    let [mut x, mut y] = [self.short_limb(block), self.short_limb(block)];
                    self.kernels.key_product(
                        prime,
                        term,
                        term.scatter.source(index, block),
                        false,
                        [&mut x, &mut y],
                    );
                    [x, y]
                };
                let values: Vec<_> = terms.iter().map(evaluate).collect();
                for ((plains, transformed), [x, y]) in
                    sums.iter().zip(&transformed).zip(outs.as_chunks_mut().0)
                {
                    let limbs = plains
                        .iter()
                        .zip(transformed)
                        .map(|(plain, limb)| plain.limb(limb, basis, row));
                    let products: Vec<_> =
                        limbs.zip(values.iter().map(|[x, y]| [&x[..], &y[..]])).collect();
                    self.kernels.dot(prime, &products, index * block, false, [x, y]);
                }
            },
        );
        limbs
    }
}
