//! Modular arithmetic in doubles, where a fused multiply-add gives the exact low half of a product.
//!
//! Working values are signed integers, and never -0. Tight ones are within `q`, loose ones within
//! `5q`, and ready ones within `q / 2 + 2`.

use std::ptr::read_volatile;

use super::modular::{Butterfly, Lanes, Next};
use super::words::Words;
use crate::math::Modulus;

/// A word below 2^52 in the mantissa of this makes their sum.
const MANTISSA: f64 = (1u64 << 52) as f64;
/// Doubles within 2^51 of this are whole.
const ROUNDER: f64 = 1.5 * MANTISSA;

/// What the arithmetic needs to know of a prime.
#[derive(Clone, Copy)]
pub struct Constants {
    pub q: f64,
    reciprocal: f64,
    /// Takes the rounding of `reciprocal` back out of the quotient of a sum's bias.
    correction: f64,
}

impl Constants {
    #[inline(always)]
    pub fn new(prime: Modulus) -> Self {
        let q = prime.value() as f64;
        Self { q, reciprocal: 1.0 / q, correction: ROUNDER * q.mul_add(-1.0 / q, 1.0) }
    }
}

/// Vectors of doubles.
pub trait Doubles: Words {
    fn constants(self) -> Constants;
    fn plus(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    fn minus(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    fn times(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    /// `x y + z`, rounded once.
    fn fused_add(self, x: Self::Vector, y: Self::Vector, z: Self::Vector) -> Self::Vector;
    /// `x y - z`, rounded once.
    fn fused_sub(self, x: Self::Vector, y: Self::Vector, z: Self::Vector) -> Self::Vector;
    /// `z - x y`, rounded once.
    fn fused_from(self, x: Self::Vector, y: Self::Vector, z: Self::Vector) -> Self::Vector;
    /// To the nearest integer.
    fn round(self, x: Self::Vector) -> Self::Vector;
    fn xor(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    /// `negative` where `x` is, and otherwise `other`.
    fn by_sign(self, x: Self::Vector, negative: Self::Vector, other: Self::Vector) -> Self::Vector;
    /// Signed words below 2^62 in magnitude, to words below `2q`.
    fn fold_signed(self, x: Self::Vector) -> Self::Vector;

    #[inline(always)]
    fn real(self, x: f64) -> Self::Vector {
        self.splat(x.to_bits())
    }

    /// `x` less the nearest multiple of `q`.
    #[inline(always)]
    fn remainder(self, x: Self::Vector) -> Self::Vector {
        let Constants { q, reciprocal, .. } = self.constants();
        self.fused_from(self.round(self.times(x, self.real(reciprocal))), self.real(q), x)
    }
}

impl<D: Doubles> Lanes for D {
    const CONVERTS: bool = true;
    /// Eight products of `q / 2` by `q / 2` keep a sum's quotient within 2^51.
    const ROOM: usize = 8;
    /// Every prime is at least 2047 below 2^50, so this leaves a word short of 2^49 either way.
    const CENTRE: u64 = (1 << 49) - 512;
    /// The constant within `q / 2`, and its quotient by `q`.
    type Factor = (D::Vector, D::Vector);
    /// What rounding dropped, and the rounded sum above a bias of [`ROUNDER`] times `q`. Doubles
    /// are 2^50 apart there, and their quotients by `q` are whole.
    type Sum = (D::Vector, D::Vector);

    fn prepare(constant: u64, prime: Modulus) -> u64 {
        let shift = if constant > prime.value() / 2 { prime.value() } else { 0 };
        (constant as i64 as f64 - shift as i64 as f64).to_bits()
    }

    inline_methods! {
        fn enter(self, x: D::Vector) -> D::Vector {
            self.minus(self.xor(x, self.real(MANTISSA)), self.real(MANTISSA))
        }

        fn centre(self, x: D::Vector) -> D::Vector {
            self.minus(self.xor(x, self.real(MANTISSA)), self.real(MANTISSA + Self::CENTRE as f64))
        }

        fn enter_signed(self, x: D::Vector) -> D::Vector {
            self.enter(self.correct(self.fold_signed(x)))
        }

        fn leave(self, x: D::Vector) -> D::Vector {
            let (plain, lifted) = (self.real(MANTISSA), self.real(MANTISSA + self.constants().q));
            self.xor(self.plus(x, self.by_sign(x, lifted, plain)), plain)
        }

        fn tighten(self, x: D::Vector) -> D::Vector { self.remainder(x) }
        fn ready(self, x: D::Vector) -> D::Vector { self.tighten(x) }
        fn settle(self, x: D::Vector) -> D::Vector { x }

        fn add(self, x: D::Vector, y: D::Vector) -> D::Vector { self.plus(x, y) }
        fn sub(self, x: D::Vector, y: D::Vector) -> D::Vector { self.minus(x, y) }

        fn factor(self, prepared: D::Vector) -> Self::Factor {
            (prepared, self.times(prepared, self.real(self.constants().reciprocal)))
        }

        /// For `x` within `4q`, the result is within `5q / 8 + 3 |x| / 32`.
        fn mul(self, x: D::Vector, factor: Self::Factor) -> D::Vector {
            let (quotient, high) = (self.round(self.times(x, factor.1)), self.times(x, factor.0));
            let low = self.fused_sub(x, factor.0, high);
            self.plus(self.fused_from(quotient, self.real(self.constants().q), high), low)
        }

        /// From a strict stage on, the bound grows to about 1.5q, 2.4q and 3.3q.
        fn forward(self, [x, y]: Butterfly<D>, w: Self::Factor, _: Next, strict: bool) -> Butterfly<D> {
            let (product, x) = (self.mul(y, w), if strict { self.remainder(x) } else { x });
            [self.plus(x, product), self.minus(x, product)]
        }

        fn inverse(self, [x, y]: Butterfly<D>, w: Self::Factor, strict: bool) -> Butterfly<D> {
            let (product, sum) = (self.mul(self.minus(y, x), w), self.plus(x, y));
            [if strict { self.remainder(sum) } else { sum }, product]
        }

        fn resume(self, tight: D::Vector) -> Self::Sum {
            (tight, self.real(ROUNDER * self.constants().q))
        }

        fn mul_add(self, sum: Self::Sum, x: D::Vector, y: D::Vector) -> Self::Sum {
            let high = self.fused_add(x, y, sum.1);
            (self.plus(sum.0, self.fused_add(x, y, self.minus(sum.1, high))), high)
        }

        /// Loading `y` twice saves two copies between registers.
        fn mul_add_at(self, sum: Self::Sum, x: D::Vector, y: &D::Vector) -> Self::Sum {
            // SAFETY: a reference is valid and aligned.
            let high = self.fused_add(x, unsafe { read_volatile(y) }, sum.1);
            let taken = self.minus(sum.1, high);
            // SAFETY: as above.
            (self.plus(sum.0, self.fused_add(x, unsafe { read_volatile(y) }, taken)), high)
        }

        /// The result is within `3q / 4`.
        fn reduce(self, sum: Self::Sum, _heavy: bool) -> D::Vector {
            let Constants { q, reciprocal, correction } = self.constants();
            let small = self.fused_add(sum.0, self.real(reciprocal), self.real(correction));
            let quotient = self.fused_add(sum.1, self.real(reciprocal), small);
            self.plus(self.fused_from(quotient, self.real(q), sum.1), sum.0)
        }

        fn add_if(self, x: D::Vector, bit: D::Vector, ready: D::Vector) -> D::Vector {
            self.fused_add(bit, ready, x)
        }
    }
}
