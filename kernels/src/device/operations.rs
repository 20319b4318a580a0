//! The operations of a device, and their operands.

use super::{Basis, Coefficients, Divisor, StoredKey, subring};
use crate::{Error, Params};

/// Ring arithmetic on data that lives on one device.
///
/// An operation reads only the limbs of the basis that it is given, which its operands must
/// contain. Arithmetic returns no error: a device keeps its first failure for `download` or `sync`.
pub trait Device: Clone + Send + Sync + 'static {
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
    fn key_products(&self, terms: &[(&Self::Plain, &Self::Key)], limbs: usize) -> Pair<Self>;

    /// For each entry of `sums`, the sum of `terms[i] * plaintext` over its pairs, on `basis`
    /// and with no division. An empty sum is zero.
    fn switch_products(
        &self,
        terms: &[SwitchTerm<Self>],
        sums: &[Vec<(usize, &Self::Plain)>],
        basis: Basis,
    ) -> Vec<Pair<Self>> {
        let alone: Vec<_> = terms.iter().map(|term| vec![SwitchTerm { ..*term }]).collect();
        let values = self.switch(&alone, basis, Divisor::One);
        let sums: Vec<_> = sums
            .iter()
            .map(|sum| sum.iter().map(|&(i, plain)| (&values[i], plain)).collect())
            .collect();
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

/// The two polynomials of a ciphertext, which decrypts as `c[0] + c[1] s`.
pub type Pair<D> = [<D as Device>::Poly; 2];

/// A plaintext times a ciphertext.
pub type Product<'a, D> = (&'a Pair<D>, &'a <D as Device>::Plain);

/// `sum(multiplier * ciphertext) + constant`.
pub struct Linear<'a, D: Device> {
    /// Ciphertexts with their multipliers.
    pub terms: Vec<(&'a Pair<D>, i128)>,
    /// Added to every word of the first polynomial, and so to every slot.
    pub constant: i128,
}

/// `multiplier * sum(x * y) + linear`.
pub struct Quadratic<'a, D: Device> {
    /// The pairs `(x, y)`. For a square, both are the same reference.
    pub products: Vec<(&'a Pair<D>, &'a Pair<D>)>,
    /// Scales the products only.
    pub multiplier: i128,
    /// Added at the scale of the products.
    pub linear: Linear<'a, D>,
}

/// One term of a key switch: `automorphism(sum(digit(input) * key) + addends)`.
///
/// The automorphism comes last, so a rotation key switches from `s` to `s` rotated back.
pub struct SwitchTerm<'a, D: Device> {
    /// The input and the key. Digit `d` is the [`Conversion`](crate::math::Conversion) of the
    /// input's limbs [`KeyShape::digit_rows`](super::KeyShape::digit_rows) to the whole basis.
    pub keyed: Option<(&'a D::Poly, &'a D::Key)>,
    /// Added to the two results. One with special limbs is added as it is; one without is first
    /// multiplied by the product of the basis's special primes.
    pub addends: [Option<&'a D::Poly>; 2],
    /// `X` becomes `X^galois`; see [`galois::source`](crate::math::galois::source).
    pub galois: usize,
}

impl<'a, D: Device> SwitchTerm<'a, D> {
    /// The automorphism alone, on both parts of `x`.
    pub(crate) fn keyless(x: &'a Pair<D>, galois: usize) -> Self {
        Self { keyed: None, addends: x.each_ref().map(Some), galois }
    }
}
