//! ModUp, a few primes at a time: no digit is ever held over the whole basis.

use std::ops::Range;

use super::digit::Digit;
use super::poly::{CpuKey, CpuPoly};
use super::simd::{DigitLimb, KeyTerm, PlainLimb, Uniform};
use super::tasks::{each, map, transpose};
use super::{Cpu, Limb};
use crate::device::{Basis, KeyShape, SwitchTerm};

/// One row of every digit of an input. A digit's own rows are the input's, and need no limb.
pub(super) type DigitRow = Vec<Option<Limb>>;

struct Input<'a> {
    poly: &'a CpuPoly,
    shape: KeyShape,
    digits: Vec<Digit>,
}

/// The distinct inputs of some terms, cut into digits.
pub(super) struct Inputs<'a> {
    cpu: &'a Cpu,
    basis: Basis,
    inputs: Vec<Input<'a>>,
}

impl<'a> Inputs<'a> {
    pub fn new(
        cpu: &'a Cpu,
        terms: impl Iterator<Item = &'a SwitchTerm<'a, Cpu>>,
        basis: Basis,
    ) -> Self {
        let mut all = Self { cpu, basis, inputs: Vec::new() };
        for term in terms {
            if let Some((poly, key)) = term.keyed {
                assert_eq!(
                    key.stored.shape.special, basis.special,
                    "the key has other special primes"
                );
                if all.index_of(term).is_none() {
                    all.inputs.push(Input { poly, shape: key.stored.shape, digits: Vec::new() });
                }
            }
        }
        all.inputs = map(all.inputs, |_, input| {
            let digit = |index| {
                Digit::new(cpu, input.poly, basis, input.shape.digit_rows(index, basis.limbs))
            };
            Input { digits: each(input.shape.digits(basis.limbs), digit), ..input }
        });
        all
    }

    pub fn count(&self) -> usize {
        self.inputs.len()
    }

    /// Which input a term has, if it has a key.
    pub fn index_of(&self, term: &SwitchTerm<Cpu>) -> Option<usize> {
        let (poly, key) = term.keyed?;
        let same = |input: &Input| {
            std::ptr::eq(input.poly, poly) && input.shape.digit == key.stored.shape.digit
        };
        self.inputs.iter().position(same)
    }

    /// The digits of one input, for each row of a band.
    pub fn extend(&self, input: usize, band: Range<usize>) -> Vec<DigitRow> {
        let Input { shape, digits, .. } = &self.inputs[input];
        transpose(map(digits, |index, digit| {
            let own = shape.digit_rows(index, self.basis.limbs);
            let rows: Vec<usize> = band.clone().filter(|row| !own.contains(row)).collect();
            let mut limbs = digit.extend(self.cpu, self.basis, &rows, |_, _, _| {}).into_iter();
            band.clone()
                .map(|row| if own.contains(&row) { None } else { limbs.next() })
                .collect::<Vec<_>>()
        }))
    }
}

impl Cpu {
    /// The product of the special primes, which is 0 on their own rows.
    pub(crate) fn special_product(&self, basis: Basis, row: usize) -> u64 {
        self.prime(basis, row).product((basis.limbs..basis.len()).map(|row| self.prime(basis, row)))
    }

    /// One row of a term, as the kernel takes it.
    pub(super) fn key_term<'a>(
        &self,
        term: &SwitchTerm<'a, Self>,
        digits: &'a [Option<Limb>],
        basis: Basis,
        row: usize,
    ) -> KeyTerm<'a> {
        let digit = |(index, extended): (usize, &'a Option<Limb>)| {
            let (input, key) = term.keyed?;
            let values = extended.as_deref().unwrap_or_else(|| input.limb(basis, row));
            let limb = self.digit_limb(PlainLimb { values, log_repeat: 0 }, key, index, basis, row);
            Some(DigitLimb { canonical: extended.is_none(), ..limb })
        };
        let addend = |x: &'a CpuPoly| {
            let factor = if x.basis.special > 0 { 1 } else { self.special_product(basis, row) };
            (factor != 0).then(|| (x.limb(basis, row), factor))
        };
        KeyTerm {
            digits: digits.iter().enumerate().filter_map(digit).collect(),
            addends: term.addends.map(|x| x.and_then(addend)),
            scatter: self.scatter(term.galois),
        }
    }

    pub(super) fn digit_limb<'a>(
        &self,
        values: PlainLimb<'a>,
        key: &'a CpuKey,
        digit: usize,
        basis: Basis,
        row: usize,
    ) -> DigitLimb<'a> {
        let key_row = basis.row_in(row, key.stored.shape.basis());
        DigitLimb {
            values,
            canonical: false,
            packed: key.stored.packed(digit, key_row, self.degree()),
            uniform: &key.uniform,
            stream: Uniform::stream(digit, self.prime_index(basis, row)),
        }
    }
}
