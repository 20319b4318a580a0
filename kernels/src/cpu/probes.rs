//! The inner kernels on one limb each, for benchmarks.

use super::simd::{DigitLimb, KeyTerm, PlainLimb, Uniform};
use super::{Cpu, Expression, Limb};
use crate::device::Basis;
use crate::math::packing;

impl Cpu {
    /// Calls `visit` with the name of each inner kernel and a closure that runs it once.
    #[doc(hidden)]
    pub fn probe(&self, mut visit: impl FnMut(&str, &mut dyn FnMut())) {
        let (kernels, table) = (self.kernels, self.table(Basis::at(0), 0));
        let (prime, twiddles, source) = (table.prime, &table.twiddles, Uniform::new(&[0; 16]));
        let random = |stream| {
            let mut limb = self.limb();
            kernels.uniform(prime, &source, stream, &mut limb);
            limb
        };
        let limbs: Vec<Limb> = (0..8).map(random).collect();
        let limbs: Vec<&[u64]> = limbs.iter().map(|limb| &limb[..]).collect();
        let (mut out, mut other, mut ready) = (self.limb(), self.limb(), self.limb());
        let target = |count: usize| (prime, limbs[0][..=count].to_vec());
        kernels.convert(prime, &limbs, &[target(8)], 0, &mut [&mut ready]);

        visit("forward NTT", &mut || kernels.forward(prime, twiddles, 1, &mut ready));
        visit("inverse NTT", &mut || {
            kernels.inverse(prime, twiddles, table.inverse_scale, limbs[0], &mut out)
        });
        for count in [1, 3, 8] {
            let targets = [target(count), target(count)];
            visit(&format!("2 conversions from {count}"), &mut || {
                kernels.convert(prime, &limbs[..count], &targets, 0, &mut [&mut out, &mut other]);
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

        let values = PlainLimb { values: &ready, log_repeat: 0 };
        let terms: Vec<_> = limbs.chunks(2).map(|pair| (values, [pair[0], pair[1]])).collect();
        visit("4 plaintext products", &mut || {
            kernels.dot(prime, &terms, 0, false, [&mut out, &mut other])
        });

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
        visit("key product of 3 digits", &mut || {
            kernels.key_product(prime, &term, 0, false, [&mut out, &mut other])
        });
    }
}
