//! The inner kernels on one limb each, for benchmarks.

use super::batches::batches;
use super::digit::Digit;
use super::plaintext::CpuPlain;
use super::poly::CpuPoly;
use super::products::WIDTH;
use super::simd::{DigitLimb, KeyTerm, PlainLimb, Uniform};
use super::{Cpu, Expression, Limb};
use crate::device::{Basis, Coefficients, Integers};
use crate::math::packing;

impl Cpu {
    /// Calls `visit` with the name of each inner kernel and a closure that runs it once.
    #[doc(hidden)]
    pub fn probe(&self, mut visit: impl FnMut(&str, &mut dyn FnMut())) {
        let (basis, n) = (Basis::at(0), self.degree());
        let (kernels, table) = (self.kernels, self.table(basis, 0));
        let (prime, twiddles, source) = (table.prime, &table.twiddles, Uniform::new(&[0; 16]));
        let random = |stream| {
            let mut limb = self.limb();
            kernels.uniform(prime, &source, stream, &mut limb);
            limb
        };
        let limbs: Vec<Limb> = (0..18).map(random).collect();
        let limbs: Vec<&[u64]> = limbs.iter().map(|limb| &limb[..]).collect();
        let (mut out, mut other) = (self.limb(), self.limb());
        let digit = Digit::new(self, &CpuPoly { basis, limbs: vec![random(0)] }, basis, 0..1);
        let mut ready = digit.extend(self, basis, &[0], |_, _, _| {}).remove(0);

        visit("forward NTT", &mut || kernels.forward(prime, twiddles, 1, &mut ready));
        visit("inverse NTT", &mut || drop(self.inverse(basis, 0, limbs[0])));
        for count in [1, 3, 8] {
            let sources: Vec<_> = (0..=count).map(|_| self.copy(&ready)).collect();
            let sources: Vec<_> = sources.iter().map(|limb| &limb[..]).collect();
            let sources = if count == 1 { &limbs[..1] } else { &sources[..] };
            let targets = [0, 1].map(|index| (prime, limbs[index][..=count].to_vec()));
            visit(&format!("2 conversions from {count}"), &mut || {
                let strips = self.strips(&mut out).into_iter().zip(self.strips(&mut other));
                for (index, (first, second)) in strips.enumerate() {
                    let start = index * first[0].len();
                    kernels.convert(prime, sources, &targets, start, &mut [first, second]);
                }
            });
        }
        visit("uniform", &mut || kernels.uniform(prime, &source, 0, &mut out));
        let sum = Expression { linear: vec![(limbs[0], 1), (limbs[1], 1)], ..Default::default() };
        visit("sum", &mut || kernels.evaluate(prime, &sum, 0, &mut out));
        let product = Expression {
            products: vec![(limbs[0], limbs[1])],
            multiplier: 3,
            ..Default::default()
        };
        visit("scaled product", &mut || kernels.evaluate(prime, &product, 0, &mut out));

        let values = Integers::Narrow(limbs[0][..=n / 2].iter().map(|&word| word as i32).collect());
        let compact = CpuPlain::compact(self, Coefficients { degree: n, real: true, values });
        let plains: Vec<_> = (0..72).map(|_| compact.expand(self, basis)).collect();
        let inputs: Vec<_> = limbs.chunks(2).map(|pair| [pair[0], pair[1]]).collect();
        for (rows, columns) in [(1, 4), (8, 9)] {
            let sums =
                plains.chunks(columns).take(rows).map(|sum| sum.iter().enumerate().collect());
            let sums: Vec<Vec<_>> = sums.collect();
            let batches = batches(&sums, WIDTH);
            visit(&format!("{rows} by {columns} plaintext products"), &mut || {
                drop(self.row_products(&inputs, &sums, &batches, basis, 0));
            });
        }

        let values = Integers::Narrow(limbs[0][..=256].iter().map(|&word| word as i32).collect());
        let short = CpuPlain::compact(self, Coefficients { degree: 512, real: true, values });
        let plains: Vec<_> = (0..32 * 36).map(|_| short.expand(self, basis)).collect();
        let sums = plains.chunks(36).map(|sum| (0..9).cycle().zip(sum).collect());
        let sums: Vec<Vec<_>> = sums.collect();
        let short_batches = batches(&sums, WIDTH);
        visit("32 by 36 short plaintext products", &mut || {
            drop(self.row_products(&inputs, &sums, &short_batches, basis, 0));
        });

        let values = PlainLimb { values: &ready, log_repeat: 0 };
        let mut packed = vec![0; packing::bytes(self.degree())];
        visit("pack", &mut || packing::pack(limbs[0], &mut packed));
        packing::pack(limbs[0], &mut packed);
        let digit = |stream| DigitLimb {
            values,
            canonical: false,
            packed: &packed,
            uniform: &source,
            stream,
        };
        let (digits, scatter) = ((0..3).map(digit).collect(), self.scatter(5));
        let term = KeyTerm { digits, addends: [Some((limbs[0], 3)), None], scatter };
        let terms = [term];
        visit("key product of 3 digits", &mut || drop(self.sum_terms(prime, &terms)));
    }
}
