//! Steps on single limbs, from which the device's operations and the client's are built.

use zeroize::Zeroize;

use super::simd::{Expression, Mask, PlainLimb, Uniform};
use super::tasks::for_each;
use super::{Cpu, Limb};
use crate::device::{Basis, Coefficients, Seed};

/// The most words of each quarter in one task.
const STRIP: usize = 512;

impl Cpu {
    /// Cuts a limb for the top stages of the NTT: each strip is the same stretch of all quarters.
    pub(super) fn strips<'a>(&self, limb: &'a mut [u64]) -> Vec<[&'a mut [u64]; 4]> {
        let (low, high) = limb.split_at_mut(self.degree() / 2);
        let ((a, b), (c, d)) = (low.split_at_mut(low.len() / 2), high.split_at_mut(high.len() / 2));
        let [a, b, c, d] =
            [a, b, c, d].map(|quarter| quarter.chunks_mut(STRIP.min(self.degree() / 8)));
        a.zip(b).zip(c.zip(d)).map(|((a, b), (c, d))| [a, b, c, d]).collect()
    }

    /// All of the inverse NTT but its top two stages.
    pub(super) fn inverse_quarters(&self, basis: Basis, row: usize, values: &[u64]) -> Limb {
        let (table, mut out, quarter) = (self.table(basis, row), self.limb(), self.degree() / 4);
        for_each(values.chunks(quarter).zip(out.chunks_mut(quarter)), |index, (values, out)| {
            self.kernels.inverse(table.prime, &table.twiddles, index, values, out);
        });
        out
    }

    /// The coefficients of a limb.
    pub(crate) fn inverse(&self, basis: Basis, row: usize, values: &[u64]) -> Limb {
        let (table, mut out) = (self.table(basis, row), self.inverse_quarters(basis, row, values));
        for_each(self.strips(&mut out), |_, strip| {
            self.kernels.inverse_top(table.prime, &table.twiddles, table.scales(1), strip);
        });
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
        self.kernels.enter_plain(table.prime, &table.twiddles, plain, &mut out);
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

    /// One canonical limb of `error` plus a mask, which hides it.
    pub(crate) fn masked(
        &self,
        error: &Coefficients,
        mask: &Mask,
        basis: Basis,
        row: usize,
    ) -> Limb {
        assert!(error.degree == self.degree() && !error.real, "an error fills the ring");
        let mut limb = self.transform(error, basis, row);
        self.kernels.mask(self.prime(basis, row), mask, &mut limb);
        limb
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
