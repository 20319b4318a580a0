//! Key switching, one prime at a time: no digit is ever held over the whole basis.

use super::divide::Digit;
use super::elementwise::Form;
use super::simd::{DigitLimb, KeyTerm, PlainLimb, Uniform};
use super::{Cpu, CpuKey, CpuPlain, CpuPoly, Limb, each, for_each};
use crate::device::{Basis, Divisor, KeyShape, SwitchTerm};
use crate::math::galois;

/// The terms that share one ModUp, each with the index of its sum.
struct Group<'a> {
    /// Absent for the terms that have no key.
    input: Option<(&'a CpuPoly, KeyShape)>,
    terms: Vec<(usize, &'a SwitchTerm<'a, Cpu>)>,
}

fn group_by_input<'a>(sums: &'a [Vec<SwitchTerm<'a, Cpu>>], basis: Basis) -> Vec<Group<'a>> {
    let identity =
        |input: Option<(&CpuPoly, KeyShape)>| input.map(|(x, shape)| (&raw const *x, shape.digit));
    let mut groups: Vec<Group> = Vec::new();
    for (sum, terms) in sums.iter().enumerate() {
        for term in terms {
            let input = term.keyed.map(|(x, key)| (x, key.stored.shape));
            assert!(input.is_none_or(|(_, shape)| shape.special == basis.special));
            match groups.iter_mut().find(|group| identity(group.input) == identity(input)) {
                Some(group) => group.terms.push((sum, term)),
                None => groups.push(Group { input, terms: vec![(sum, term)] }),
            }
        }
    }
    groups
}

/// One call's work on one prime.
#[derive(Clone, Copy)]
struct Row<'a> {
    cpu: &'a Cpu,
    basis: Basis,
    row: usize,
    /// The product of the special primes, which is 0 on their own rows.
    lift: u64,
}

impl Cpu {
    /// One row of a sum in which plaintexts take the place of digits.
    pub(super) fn key_products_row(
        &self,
        terms: &[(&CpuPlain, &CpuKey)],
        basis: Basis,
        row: usize,
    ) -> Vec<Limb> {
        let work = Row { cpu: self, basis, row, lift: 1 };
        let transformed = each(terms.len(), |index| terms[index].0.transform(self, basis, row));
        let terms = terms.iter().zip(&transformed);
        let digits =
            terms.map(|((plain, key), limb)| work.digit_limb(plain.limb(limb, basis, row), key, 0));
        let term =
            KeyTerm { digits: digits.collect(), addends: [None; 2], scatter: &self.scatter(1) };
        let mut total = None;
        work.add_term(&term, 1, &mut total);
        total.unwrap_or_default()
    }

    /// Switches keys. `start`, times the special primes, is added to the first sum.
    pub(super) fn switch_onto(
        &self,
        start: Option<&Form>,
        sums: &[Vec<SwitchTerm<Self>>],
        basis: Basis,
        divisor: Divisor,
    ) -> Vec<CpuPoly> {
        let groups = group_by_input(sums, basis);
        let digits = each(groups.len(), |group| match groups[group].input {
            Some((x, shape)) => each(shape.digits(basis.limbs), |digit| {
                Digit::new(self, x, basis, shape.digit_rows(digit, basis.limbs))
            }),
            None => Vec::new(),
        });
        let limbs = |row| {
            let specials = (basis.limbs..basis.len()).map(|row| self.prime(basis, row));
            let work =
                Row { cpu: self, basis, row, lift: self.prime(basis, row).product(specials) };
            let mut totals: Vec<Option<Vec<Limb>>> = sums.iter().map(|_| None).collect();
            if let Some(form) = start.filter(|_| row < basis.limbs) {
                totals[0] = Some(self.evaluate_row(form, 0..2, work.lift, basis, row));
            }
            for (group, digits) in groups.iter().zip(&digits) {
                work.add_group(group, digits, &mut totals);
            }
            let zero = || vec![0; self.degree()];
            let zeros = || vec![self.copy(&zero()), self.copy(&zero())];
            totals.into_iter().flat_map(|total| total.unwrap_or_else(zeros)).collect()
        };
        match divisor {
            Divisor::One => CpuPoly::from_rows(basis, each(basis.len(), limbs)),
            _ => self.divide_rows(basis, divisor, limbs),
        }
    }
}

impl Row<'_> {
    fn add_group(self, group: &Group, digits: &[Digit], totals: &mut [Option<Vec<Limb>>]) {
        let Self { cpu, basis, row, .. } = self;
        let own = group.input.filter(|_| row < basis.limbs).map(|(_, shape)| row / shape.digit);
        let extended = each(digits.len(), |digit| {
            (Some(digit) != own).then(|| digits[digit].extend(cpu, basis, row))
        });
        for &(sum, term) in &group.terms {
            let scatter = cpu.scatter(term.galois);
            let limbs = KeyTerm {
                digits: term
                    .keyed
                    .map_or(Vec::new(), |(x, key)| self.digit_limbs(x, key, &extended)),
                addends: term.addends.map(|addend| self.addend(addend?)),
                scatter: &scatter,
            };
            if totals[sum].is_none() || !limbs.digits.is_empty() || limbs.addends != [None; 2] {
                self.add_term(&limbs, term.galois, &mut totals[sum]);
            }
        }
    }

    fn digit_limbs<'a>(
        self,
        x: &'a CpuPoly,
        key: &'a CpuKey,
        extended: &'a [Option<Limb>],
    ) -> Vec<DigitLimb<'a>> {
        let limb = |(digit, extended): (usize, &'a Option<Limb>)| {
            let values = extended.as_deref().unwrap_or_else(|| x.limb(self.basis, self.row));
            let limb = self.digit_limb(PlainLimb { values, log_repeat: 0 }, key, digit);
            DigitLimb { canonical: extended.is_none(), ..limb }
        };
        extended.iter().enumerate().map(limb).collect()
    }

    fn digit_limb<'a>(self, values: PlainLimb<'a>, key: &'a CpuKey, digit: usize) -> DigitLimb<'a> {
        let Self { cpu, basis, row, .. } = self;
        let key_row = basis.row_in(row, key.stored.shape.basis());
        DigitLimb {
            values,
            canonical: false,
            packed: key.stored.packed(digit, key_row, cpu.degree()),
            uniform: &key.uniform,
            stream: Uniform::stream(digit, cpu.prime_index(basis, row)),
        }
    }

    fn addend(self, x: &CpuPoly) -> Option<(&[u64], u64)> {
        let factor = if x.basis.special > 0 { 1 } else { self.lift };
        (factor != 0).then(|| (x.limb(self.basis, self.row), factor))
    }

    fn add_term(self, term: &KeyTerm, galois: usize, total: &mut Option<Vec<Limb>>) {
        let (cpu, accumulate) = (self.cpu, total.is_some());
        let (prime, block) = (cpu.prime(self.basis, self.row), cpu.block());
        let (first, second) =
            total.get_or_insert_with(|| vec![cpu.limb(), cpu.limb()]).split_at_mut(1);
        let outs = first[0].chunks_mut(block).zip(second[0].chunks_mut(block)).enumerate();
        let source =
            |index: usize| galois::source(galois, index * block, cpu.degree()) & !(block - 1);
        // In the order of their sources, so that the key streams straight through.
        let mut blocks: Vec<_> = outs.map(|(index, out)| (source(index), out)).collect();
        blocks.sort_unstable_by_key(|&(start, _)| start);
        for_each(blocks, |_, (start, out)| {
            cpu.kernels.key_product(prime, term, start, accumulate, out.into());
        });
    }
}
