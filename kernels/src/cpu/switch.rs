//! Key switching: sums of key products.

use std::collections::BTreeMap;
use std::ops::Range;

use super::elementwise::Form;
use super::mod_up::{DigitRow, Inputs};
use super::plaintext::CpuPlain;
use super::poly::{CpuKey, CpuPoly};
use super::simd::KeyTerm;
use super::tasks::{each, for_each, in_bands, map, transpose};
use super::total::Total;
use super::{Cpu, Limb};
use crate::device::{Basis, Divisor, SwitchTerm};

/// The most keys that one pass reads. More would not fit in L1.
const STREAMS: usize = 8;

/// The terms of one sum, by their input. Those with no key have none.
type ByInput<'a> = BTreeMap<Option<usize>, Vec<&'a SwitchTerm<'a, Cpu>>>;

/// For each input that several sums use, its digits in one band.
type SharedDigits = Vec<Option<Vec<DigitRow>>>;

struct Switch<'a> {
    cpu: &'a Cpu,
    basis: Basis,
    start: Option<&'a Form<'a>>,
    inputs: Inputs<'a>,
    sums: Vec<ByInput<'a>>,
}

impl Switch<'_> {
    fn shared_digits(&self, band: Range<usize>) -> SharedDigits {
        each(self.inputs.count(), |input| {
            let users = self.sums.iter().filter(|sum| sum.contains_key(&Some(input)));
            (users.count() > 1).then(|| self.inputs.extend(input, band.clone()))
        })
    }

    /// Both parts of one sum in one band. An input of this sum alone is extended by the task that
    /// adds its terms, so a thread holds the digits of only one.
    fn sum(&self, shared: &SharedDigits, band: Range<usize>, index: usize) -> Vec<Vec<Limb>> {
        let Self { cpu, basis, .. } = *self;
        let start = |row: usize| self.start.filter(|_| row < basis.limbs);
        let mut rows = map(band.clone(), |_, row| match start(row) {
            Some(form) => cpu.evaluate_row(form, 0..2, cpu.special_product(basis, row), basis, row),
            None => vec![cpu.limb(), cpu.limb()],
        });
        let total =
            |(row, parts)| Total::new(cpu, cpu.prime(basis, row), parts, start(row).is_some());
        let totals: Vec<_> =
            band.clone().zip(rows.iter_mut().map(Vec::as_mut_slice)).map(total).collect();
        for_each(&self.sums[index], |_, (&input, terms)| {
            let own = input.filter(|&input| shared[input].is_none());
            let own = own.map(|input| self.inputs.extend(input, band.clone()));
            let digits = input.and_then(|input| shared[input].as_ref()).or(own.as_ref());
            for_each(&totals, |i, total| {
                let digits = digits.map_or(&[][..], |digits| &digits[i]);
                for_each(terms, |_, term| {
                    total.add(&cpu.key_term(term, digits, basis, band.start + i))
                });
            });
        });
        totals.into_iter().for_each(Total::finish);
        transpose(rows)
    }
}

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
        let mut grouped = vec![ByInput::new(); sums.len()];
        for (sum, grouped) in sums.iter().zip(&mut grouped) {
            for term in sum {
                grouped.entry(inputs.index_of(term)).or_default().push(term);
            }
        }
        let switch = Switch { cpu: self, basis, start, inputs, sums: grouped };
        if divisor != Divisor::One {
            let open = |band| switch.shared_digits(band);
            let sum = |shared: &_, band, index| switch.sum(shared, band, index);
            return self.divide_bands(basis, divisor, sums.len(), open, sum);
        }
        let polys = in_bands(0..basis.len(), |band| {
            let shared = switch.shared_digits(band.clone());
            let sums = each(sums.len(), |index| switch.sum(&shared, band.clone(), index));
            sums.into_iter().flatten().collect()
        });
        polys.into_iter().map(|limbs| CpuPoly { basis, limbs }).collect()
    }

    /// One row of a sum in which plaintexts take the place of digits.
    pub(super) fn key_products_row(
        &self,
        terms: &[(&CpuPlain, &CpuKey)],
        basis: Basis,
        row: usize,
    ) -> Vec<Limb> {
        let transformed = map(terms, |_, (plain, _)| plain.transform(self, basis, row));
        let passes = terms.chunks(STREAMS).zip(transformed.chunks(STREAMS));
        let passes = passes.map(|(terms, transformed)| {
            let digits = terms.iter().zip(transformed).map(|((plain, key), limb)| {
                self.digit_limb(plain.limb(limb, basis, row), key, 0, basis, row)
            });
            KeyTerm { digits: digits.collect(), addends: [None; 2], scatter: self.scatter(1) }
        });
        self.sum_terms(self.prime(basis, row), &passes.collect::<Vec<_>>())
    }
}
