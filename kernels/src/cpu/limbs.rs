//! Steps on single limbs, from which the device's operations and the client's are built.

use zeroize::Zeroize;

use super::simd::{Expression, PlainLimb, Uniform};
use super::{Cpu, Limb};
use crate::device::{Basis, Coefficients, Seed};

impl Cpu {
    /// The coefficients of a limb, times `scale`.
    pub(crate) fn inverse(&self, basis: Basis, row: usize, values: &[u64], scale: u64) -> Limb {
        let (table, mut out) = (self.table(basis, row), self.limb());
        let scale = table.inverse_scale.map(|factor| table.prime.mul(factor, scale));
        self.kernels.inverse(table.prime, &table.twiddles, scale, values, &mut out);
        out
    }

    pub(super) fn copy(&self, words: &[u64]) -> Limb {
        let mut limb = self.short_limb(words.len());
        limb.copy_from_slice(words);
        limb
    }

    pub(super) fn zero(&self) -> Limb {
        let mut limb = self.limb();
        limb.fill(0);
        limb
    }

    /// The distinct values of one limb of a plaintext, ready.
    pub(super) fn transform(&self, plain: &Coefficients, basis: Basis, row: usize) -> Limb {
        let table = self.table(basis, row);
        let root = 1 + usize::from(plain.real);
        let mut out = self.short_limb(plain.degree / root);
        self.kernels.lift(table.prime, &table.twiddles, plain, &mut out);
        self.kernels.forward(table.prime, &table.twiddles, root, &mut out);
        out
    }

    /// How many times each value of a plaintext repeats, as a power of two.
    pub(super) fn log_repeat(&self, plain: &Coefficients) -> u32 {
        (self.degree() / plain.degree).ilog2()
    }

    /// One canonical limb of a polynomial that may be secret: no copy is left behind.
    pub(crate) fn residues(
        &self,
        plain: &Coefficients,
        basis: Basis,
        row: usize,
    ) -> zeroize::Zeroizing<Limb> {
        let (mut values, mut out) = (self.transform(plain, basis, row), self.limb());
        let limb = PlainLimb { values: &values, log_repeat: self.log_repeat(plain) };
        self.kernels.spread(self.prime(basis, row), limb, None, &mut out);
        values.zeroize();
        out.into()
    }

    pub(crate) fn evaluate(
        &self,
        expression: &Expression,
        basis: Basis,
        row: usize,
        out: &mut [u64],
    ) {
        self.kernels.evaluate(self.prime(basis, row), expression, 0, out);
    }

    /// Applies `X -> X^galois`.
    pub(crate) fn permute(&self, galois: usize, values: &[u64]) -> Limb {
        let (any_prime, mut out) = (self.shared.params.primes()[0], self.limb());
        self.kernels.permute(any_prime, &self.scatter(galois), values, &mut out);
        out
    }

    /// The uniform limb that `seed` gives for one digit and one of the parameters' primes.
    pub(crate) fn uniform(&self, seed: &Seed, digit: usize, prime: usize, out: &mut [u64]) {
        let stream = Uniform::stream(digit, prime);
        self.kernels.uniform(self.shared.params.primes()[prime], &Uniform::new(seed), stream, out);
    }

    /// Maps random words to signed magnitudes, whose 63-bit tail probabilities are `tails`.
    pub(crate) fn sample(&self, random: &[u64], tails: &[i64], out: &mut [i32]) {
        self.kernels.sample(random, tails, out);
    }
}
