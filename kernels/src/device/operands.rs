//! The operands of device operations.

use super::Device;

/// The two polynomials of a ciphertext, which decrypts as `c[0] + c[1] s`.
pub type Pair<D> = [<D as Device>::Poly; 2];

/// A plaintext times a ciphertext.
pub type Product<'a, D> = (&'a Pair<D>, &'a <D as Device>::Plain);

/// A set of limbs: a prefix of the chain, then a prefix of the special primes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Basis {
    /// Limbs of the chain: the level plus one.
    pub limbs: usize,
    /// Special primes.
    pub special: usize,
}

impl Basis {
    /// The limbs of a ciphertext at `level`.
    pub fn at(level: usize) -> Self {
        Self::extended(level, 0)
    }

    /// The limbs at `level`, and `special` special primes.
    pub fn extended(level: usize, special: usize) -> Self {
        Self { limbs: level + 1, special }
    }

    /// How many limbs there are in all.
    #[expect(clippy::len_without_is_empty, reason = "a basis is never empty")]
    pub fn len(self) -> usize {
        self.limbs + self.special
    }

    /// Where `row` of this basis lies in a polynomial over `stored`.
    ///
    /// # Panics
    /// If `stored` lacks that limb.
    pub fn row_in(self, row: usize, stored: Self) -> usize {
        if row < self.limbs {
            assert!(row < stored.limbs, "{stored:?} does not contain {self:?}");
            row
        } else {
            assert!(self.special <= stored.special, "{stored:?} does not contain {self:?}");
            row - self.limbs + stored.limbs
        }
    }

    /// What is left after a division. The dropped limbs are the last rows of `self`.
    pub fn after(self, divisor: Divisor) -> Self {
        match divisor {
            Divisor::One => self,
            Divisor::Special => Self { limbs: self.limbs, special: 0 },
            Divisor::Rescale => {
                assert!(self.limbs > 1, "level 0 cannot be rescaled");
                Self { limbs: self.limbs - 1, special: 0 }
            }
        }
    }
}

/// The primes that an operation divides its result by, and so drops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Divisor {
    /// None: the result stays over the whole basis.
    One,
    /// The special primes: ModDown.
    Special,
    /// The special primes, if any, and the last limb of the chain.
    Rescale,
}

impl Divisor {
    /// ModDown, merged with a rescale if one is asked for.
    pub fn mod_down(rescale: bool) -> Self {
        if rescale { Self::Rescale } else { Self::Special }
    }
}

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

/// Integers in the narrowest type that holds them all.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Integers {
    /// 32 bits each.
    Narrow(Vec<i32>),
    /// Below 2^62 in magnitude.
    Wide(Vec<i64>),
}

/// A compact plaintext: an integer polynomial in `Y = X^(N / degree)`.
///
/// Its NTT is the first `log2(degree)` stages of the full one, each value repeated `N / degree`
/// times in a row. For real slots that NTT is also a palindrome.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Coefficients {
    /// A power of two: twice the period of the slots, and at least [`Self::MIN_DEGREE`].
    pub degree: usize,
    /// Real slots give `m[degree - t] = -m[t]`, so only those up to the middle one, 0, are kept.
    pub real: bool,
    /// The coefficients that are kept.
    pub values: Integers,
}

impl Coefficients {
    /// Shorter periods are encoded at this degree, which keeps the vector kernels uniform.
    pub const MIN_DEGREE: usize = 256;

    /// All `degree` coefficients.
    pub fn to_full(&self) -> Vec<i64> {
        let mut full: Vec<i64> = match &self.values {
            Integers::Narrow(values) => values.iter().map(|&value| value.into()).collect(),
            Integers::Wide(values) => values.clone(),
        };
        if self.real {
            for t in (1..self.degree / 2).rev() {
                full.push(-full[t]);
            }
        }
        full
    }
}
