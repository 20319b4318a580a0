//! Changes of modulus: ModDown and rescale, which are one division, and ModRaise.

use std::ops::{Deref, Range};

use super::simd::PlainLimb;
use super::{Cpu, CpuPoly, Limb, each, transpose};
use crate::device::{Basis, Divisor};
use crate::math::Conversion;

/// Some limbs of a polynomial as scaled coefficients, from which any other limb can be made.
pub(super) struct Digit {
    conversion: Conversion,
    limbs: Vec<Limb>,
}

impl Digit {
    pub fn new(cpu: &Cpu, x: &CpuPoly, basis: Basis, rows: Range<usize>) -> Self {
        let conversion = cpu.conversion(basis, rows.clone());
        let limbs = each(rows.len(), |i| {
            let row = rows.start + i;
            cpu.inverse(basis, row, x.limb(basis, row), conversion.scale(i))
        });
        Self { conversion, limbs }
    }

    /// Its ready values modulo the prime of `row`.
    pub fn extend(&self, cpu: &Cpu, basis: Basis, row: usize) -> Limb {
        let sources: Vec<&[u64]> = self.limbs.iter().map(|limb| &**limb).collect();
        cpu.convert(&self.conversion, &sources, basis, row)
    }
}

impl Cpu {
    fn conversion(&self, basis: Basis, rows: Range<usize>) -> Conversion {
        Conversion::new(rows.map(|row| self.prime(basis, row)))
    }

    /// Divides several polynomials, whose limbs `limbs` supplies once for each row. The dropped
    /// rows are asked for first, so each of the others is finished while it is still in cache.
    pub(super) fn divide_rows<L: Deref<Target = [u64]> + Sync>(
        &self,
        basis: Basis,
        divisor: Divisor,
        limbs: impl Fn(usize) -> Vec<L> + Sync,
    ) -> Vec<CpuPoly> {
        let kept = basis.after(divisor);
        let conversion = self.conversion(basis, kept.len()..basis.len());
        let dropped = each(basis.len() - kept.len(), |i| {
            let (row, scale) = (kept.len() + i, conversion.scale(i));
            let limbs = limbs(row);
            each(limbs.len(), |poly| self.inverse(basis, row, &limbs[poly], scale))
        });
        let digit = |limbs| Digit { conversion: conversion.clone(), limbs };
        let remainders: Vec<Digit> = transpose(dropped).into_iter().map(digit).collect();
        let rows = each(kept.len(), |row| {
            let (prime, limbs) = (self.prime(basis, row), limbs(row));
            let scale = prime.inverse(conversion.product(prime));
            each(limbs.len(), |poly| match remainders.get(poly) {
                Some(remainder) => {
                    let mut out = remainder.extend(self, basis, row);
                    self.kernels.subtract_scale(prime, &limbs[poly], scale, &mut out);
                    out
                }
                None => self.copy(&limbs[poly]),
            })
        });
        CpuPoly::from_rows(kept, rows)
    }

    pub(super) fn mod_raise(&self, x: &CpuPoly, from: usize, to: usize) -> CpuPoly {
        let (low, basis) = (Basis::at(from - 1), Basis::at(to - 1));
        let digit = Digit::new(self, x, low, 0..from);
        let limbs = each(to, |row| {
            if row < from {
                return self.copy(x.limb(low, row));
            }
            let (values, mut out) = (digit.extend(self, basis, row), self.limb());
            let limb = PlainLimb { values: &values, log_repeat: 0 };
            self.kernels.spread(self.prime(basis, row), limb, None, &mut out);
            out
        });
        CpuPoly { basis, limbs }
    }

    pub(super) fn copy(&self, words: &[u64]) -> Limb {
        let mut limb = self.short_limb(words.len());
        limb.copy_from_slice(words);
        limb
    }
}
