//! Changes of modulus: ModDown and rescale, which are one division, and ModRaise.

use std::ops::{Deref, Range};

use super::simd::PlainLimb;
use super::tasks::{each, for_each, in_bands, map, transpose};
use super::{Cpu, CpuPoly, Limb};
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
        let limbs =
            map(rows, |i, row| cpu.inverse(basis, row, x.limb(basis, row), conversion.scale(i)));
        Self { conversion, limbs }
    }

    /// Makes its ready values modulo the prime of each row, and hands them to `finish`.
    pub fn extend(
        &self,
        cpu: &Cpu,
        basis: Basis,
        rows: &[usize],
        finish: impl Fn(usize, Limb) -> Limb + Sync,
    ) -> Vec<Limb> {
        let sources: Vec<&[u64]> = self.limbs.iter().map(|limb| &**limb).collect();
        let primes = rows.iter().map(|&row| cpu.prime(basis, row));
        let targets: Vec<_> = primes.map(|prime| (prime, self.conversion.factors(prime))).collect();
        let mut limbs: Vec<Limb> = rows.iter().map(|_| cpu.limb()).collect();
        let block = cpu.degree() / 4;
        for_each(
            transpose(limbs.iter_mut().map(|limb| limb.chunks_mut(block))),
            |index, mut outs| {
                cpu.kernels.convert(targets[0].0, &sources, &targets, index * block, &mut outs);
            },
        );
        map(limbs, |i, mut limb| {
            let table = cpu.table(basis, rows[i]);
            cpu.kernels.forward(table.prime, &table.twiddles, 1, &mut limb);
            finish(rows[i], limb)
        })
    }
}

/// Takes the next few polynomials, each as its limbs in one band of rows.
pub(super) type Sink<'a, L> = &'a mut dyn FnMut(Vec<Vec<L>>);

impl Cpu {
    fn conversion(&self, basis: Basis, rows: Range<usize>) -> Conversion {
        Conversion::new(rows.map(|row| self.prime(basis, row)))
    }

    /// Divides the polynomials that `produce` makes, band by band. The dropped rows are asked for
    /// first, so each of the others is finished while it is still in cache.
    pub(super) fn divide_bands<L: Deref<Target = [u64]> + Send + Sync>(
        &self,
        basis: Basis,
        divisor: Divisor,
        produce: impl Fn(Range<usize>, Sink<L>) + Sync,
    ) -> Vec<CpuPoly> {
        let kept = basis.after(divisor);
        let conversion = self.conversion(basis, kept.len()..basis.len());
        let dropped = in_bands(kept.len()..basis.len(), |band| {
            let inverse = |i: usize, limb: L| {
                let row = band.start + i;
                self.inverse(basis, row, &limb, conversion.scale(row - kept.len()))
            };
            let mut done = Vec::new();
            produce(band.clone(), &mut |polys| {
                done.extend(map(polys, |_, limbs| map(limbs, inverse)))
            });
            done
        });
        let digit = |limbs| Digit { conversion: conversion.clone(), limbs };
        let remainders: Vec<Digit> = dropped.into_iter().map(digit).collect();
        let quotients = in_bands(0..kept.len(), |band| {
            let (rows, mut done): (Vec<usize>, _) = (band.clone().collect(), Vec::new());
            produce(band.clone(), &mut |polys| {
                let first = done.len();
                done.extend(map(polys, |poly, limbs| match remainders.get(first + poly) {
                    Some(remainder) => remainder.extend(self, basis, &rows, |row, mut out| {
                        let prime = self.prime(basis, row);
                        let scale = prime.inverse(conversion.product(prime));
                        self.kernels.subtract_scale(
                            prime,
                            &limbs[row - band.start],
                            scale,
                            &mut out,
                        );
                        out
                    }),
                    None => limbs.iter().map(|limb| self.copy(limb)).collect(),
                }));
            });
            done
        });
        quotients.into_iter().map(|limbs| CpuPoly { basis: kept, limbs }).collect()
    }

    pub(super) fn mod_raise(&self, x: &CpuPoly, from: usize, to: usize) -> CpuPoly {
        let (low, basis) = (Basis::at(from - 1), Basis::at(to - 1));
        let digit = Digit::new(self, x, low, 0..from);
        let canonical = |row, values: Limb| {
            let (limb, mut out) = (PlainLimb { values: &values, log_repeat: 0 }, self.limb());
            self.kernels.spread(self.prime(basis, row), limb, None, &mut out);
            out
        };
        let raised = in_bands(from..to, |band| {
            vec![digit.extend(self, basis, &Vec::from_iter(band), canonical)]
        });
        let mut limbs = each(from, |row| self.copy(x.limb(low, row)));
        limbs.extend(raised.into_iter().flatten());
        CpuPoly { basis, limbs }
    }
}
