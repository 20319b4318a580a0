//! What CKKS asks of the hardware. Each operation covers all limbs, and data stays on the device.
//!
//! Polynomials are always in NTT form: word `i` of a limb is the value at `root^(2 brv(i) + 1)`,
//! for the limb's [`Modulus::root`](crate::math::Modulus::root). Every result is canonical and
//! exactly defined, so all devices agree bit for bit.

mod operands;
mod subring;
mod switching_key;

pub use operands::{
    Basis, Coefficients, Divisor, Integers, Linear, Pair, Product, Quadratic, SwitchTerm,
};
pub use switching_key::{KeyShape, Seed, StoredKey};

use crate::{Error, Params};

/// Ring arithmetic on data that lives on one device.
///
/// An operation reads only the limbs of the basis that it is given, which its operands must
/// contain. Arithmetic returns no error: a device keeps its first failure for `download` or `sync`.
pub trait Device: Send + Sync + Sized + 'static {
    /// A polynomial. It knows its own basis.
    type Poly: Send + Sync;
    /// A plaintext, compact or expanded.
    type Plain: Send + Sync;
    /// A switching key.
    type Key: Send + Sync;

    /// The back end's name, as reports print it.
    fn name(&self) -> &'static str;

    /// The parameters that this device was set up for.
    fn params(&self) -> &Params;

    /// Waits for all work so far, and reports the first failure.
    fn sync(&self) -> Result<(), Error>;

    /// Sets memory aside for `bytes` of ciphertexts, so that the first input need not wait for it.
    fn reserve(&self, _bytes: u64) {}

    /// Copies in `basis.len()` limbs of canonical residues, laid end to end.
    fn upload(&self, words: &[u64], basis: Basis) -> Self::Poly;

    /// Copies out the limbs of `basis`, laid end to end.
    fn download(&self, x: &Self::Poly, basis: Basis) -> Result<Vec<u64>, Error>;

    /// Takes a key in its stored form.
    fn load_key(&self, key: StoredKey) -> Self::Key;

    /// Takes a compact plaintext, which serves at any basis and is transformed at each use.
    fn load_plain(&self, coefficients: Coefficients) -> Self::Plain;

    /// Transforms a compact plaintext once. The result serves within `basis`.
    fn expand(&self, plain: &Self::Plain, basis: Basis) -> Self::Plain;

    /// Adds a plaintext to a polynomial.
    fn add_plain(&self, x: &Self::Poly, plain: &Self::Plain, basis: Basis) -> Self::Poly;

    /// An integer combination of ciphertexts.
    fn combine(&self, form: &Linear<Self>, basis: Basis) -> Pair<Self>;

    /// One sum of plaintext products for each entry of `sums`. An empty sum is zero.
    fn products(&self, sums: &[Vec<Product<Self>>], basis: Basis) -> Vec<Pair<Self>>;

    /// The parts of a quadratic form that decrypt with 1, s and s^2.
    fn tensor(&self, form: &Quadratic<Self>, limbs: usize) -> [Self::Poly; 3];

    /// For each entry of `sums`, adds up its terms over `basis` and then divides as
    /// [`divide`](Self::divide) does. This is ModUp, the inner product with the key, the
    /// automorphism and ModDown in one call. Terms with the same input share its ModUp.
    fn switch(
        &self,
        sums: &[Vec<SwitchTerm<Self>>],
        basis: Basis,
        divisor: Divisor,
    ) -> Vec<Pair<Self>>;

    /// Maps each `x` to `(x - r) / D`. `D` is the product of the primes that `divisor` drops from
    /// `basis`, and `r` is the [`Conversion`](crate::math::Conversion) of those limbs of `x`.
    fn divide(&self, polys: &[&Self::Poly], basis: Basis, divisor: Divisor) -> Vec<Self::Poly>;

    /// ModRaise: extends the first `from` limbs to `to` limbs by their
    /// [`Conversion`](crate::math::Conversion).
    fn raise(&self, x: &Self::Poly, from: usize, to: usize) -> Self::Poly;

    /// Cuts limb 0 into compact plaintexts. With `v` its coefficients, centred and then divided
    /// by `2^shift` with halves rounded up, plaintext `r` is `sum(v[r + phases i] X^(phases i))`.
    fn split(&self, x: &Self::Poly, phases: usize, shift: u32) -> Vec<Self::Plain>;

    /// Copies limbs of the chain from a device whose ring has the same primes and another degree.
    ///
    /// From a ring `k` times smaller, each word repeats `k` times. From one `k` times larger there
    /// are `k` results, and word `j` of result `t` is word `k j + t` over `k`.
    fn import(
        &self,
        source: &Self,
        x: &Self::Poly,
        basis: Basis,
    ) -> Result<Vec<Self::Poly>, Error> {
        let parts = subring::parts(&source.download(x, basis)?, basis, self.params());
        Ok(parts.iter().map(|words| self.upload(words, basis)).collect())
    }

    /// `sum(plaintext * key)`, for keys of one digit and no special prime.
    fn key_products(&self, terms: &[(&Self::Plain, &Self::Key)], limbs: usize) -> Pair<Self> {
        let basis = Basis { limbs, special: 0 };
        let [zero, _] = self.combine(&Linear { terms: Vec::new(), constant: 0 }, basis);
        let inputs: Vec<_> =
            terms.iter().map(|(plain, _)| self.add_plain(&zero, plain, basis)).collect();
        let keyed = inputs.iter().zip(terms).map(|(input, &(_, key))| Some((input, key)));
        let sum = keyed.map(|keyed| SwitchTerm { keyed, addends: [None; 2], galois: 1 });
        self.switch(&[sum.collect()], basis, Divisor::One).remove(0)
    }

    /// For each entry of `sums`, `sum(plaintext[i] * terms[i])` over `basis`, with no division.
    /// An entry may be shorter than `terms`.
    fn switch_products(
        &self,
        terms: &[SwitchTerm<Self>],
        sums: &[&[Self::Plain]],
        basis: Basis,
    ) -> Vec<Pair<Self>> {
        let alone: Vec<_> = terms.iter().map(|term| vec![SwitchTerm { ..*term }]).collect();
        let values = self.switch(&alone, basis, Divisor::One);
        let sums: Vec<_> = sums.iter().map(|&plains| values.iter().zip(plains).collect()).collect();
        self.products(&sums, basis)
    }

    /// Evaluates and relinearises a quadratic form. A device may fuse the two steps.
    fn multiply(
        &self,
        form: &Quadratic<Self>,
        key: &Self::Key,
        basis: Basis,
        divisor: Divisor,
    ) -> Pair<Self> {
        let [constant, linear, square] = self.tensor(form, basis.limbs);
        let term = SwitchTerm {
            keyed: Some((&square, key)),
            addends: [Some(&constant), Some(&linear)],
            galois: 1,
        };
        self.switch(&[vec![term]], basis, divisor).remove(0)
    }
}
