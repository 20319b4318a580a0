//! Changes of modulus: ModDown and rescale, which are one division, and ModRaise.

use std::ops::{Deref, Range};

use super::digit::Digit;
use super::poly::CpuPoly;
use super::simd::PlainLimb;
use super::tasks::{each, in_bands, map};
use super::{Cpu, Limb};
use crate::device::{Basis, Divisor};
use crate::math::Conversion;

impl Cpu {
    /// Divides `count` groups of polynomials, band by band. `produce` gives each polynomial of one
    /// group as its limbs in a band, from what `open` made for that band. The dropped rows are
    /// asked for first, so each of the others is finished while it is still in cache.
    pub(super) fn divide_bands<S: Sync, L: Deref<Target = [u64]> + Send + Sync>(
        &self,
        basis: Basis,
        divisor: Divisor,
        count: usize,
        open: impl Fn(Range<usize>) -> S + Sync,
        produce: impl Fn(&S, Range<usize>, usize) -> Vec<Vec<L>> + Sync,
    ) -> Vec<CpuPoly> {
        type Finish<'a, L> = &'a (dyn Fn(usize, Vec<L>) -> Vec<Limb> + Sync);
        let each_polynomial = |band: Range<usize>, finish: Finish<L>| {
            let shared = open(band.clone());
            let groups = each(count, |group| {
                let polys = produce(&shared, band.clone(), group);
                let first = group * polys.len();
                map(polys, |index, limbs| finish(first + index, limbs))
            });
            groups.into_iter().flatten().collect()
        };
        let kept = basis.after(divisor);
        let conversion =
            Conversion::new((kept.len()..basis.len()).map(|row| self.prime(basis, row)));
        let dropped = in_bands(kept.len()..basis.len(), |band| {
            each_polynomial(band.clone(), &|_, limbs| {
                map(limbs, |i, limb| self.inverse_quarters(basis, band.start + i, &limb))
            })
        });
        let remainders = map(dropped, |_, limbs| {
            Digit::from_quarters(self, limbs, basis, kept.len()..basis.len())
        });
        let quotients = in_bands(0..kept.len(), |band| {
            let rows = Vec::from_iter(band.clone());
            let primes = Vec::from_iter(band.clone().map(|row| self.prime(basis, row)));
            let scales = Vec::from_iter(primes.iter().map(|&q| q.inverse(conversion.product(q))));
            each_polynomial(band, &|poly, limbs| match remainders.get(poly) {
                Some(remainder) => remainder.extend(self, basis, &rows, |i, start, out| {
                    self.kernels.subtract_scale(primes[i], &limbs[i][start..], scales[i], out);
                }),
                None => limbs.iter().map(|limb| self.copy(limb)).collect(),
            })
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
            let limbs = digit.extend(self, basis, &Vec::from_iter(band.clone()), |_, _, _| {});
            vec![map(limbs, |i, values| canonical(band.start + i, values))]
        });
        let mut limbs = each(from, |row| self.copy(x.limb(low, row)));
        limbs.extend(raised.into_iter().flatten());
        CpuPoly { basis, limbs }
    }
}
