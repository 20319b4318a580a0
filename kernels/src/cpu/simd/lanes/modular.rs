//! Vector arithmetic modulo one prime.

use super::words::Words;
use crate::math::Modulus;

/// What the next stage of a forward NTT does with both results of a butterfly. A value that is
/// only added need not be reduced, so its form between stages is the path's own affair.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Next {
    Added,
    /// The results are loose.
    Multiplied,
    /// Lanes differ. The inputs are loose, and so are the results.
    Mixed,
}

/// A butterfly's `[x, y]`, or its results.
pub type Butterfly<L> = [<L as Words>::Vector; 2];

/// A vector holds 64-bit lanes in one of these forms:
/// - *words*: plain integers; *canonical* ones are below the prime. Only these are the same on
///   every path.
/// - *tight*: the path's working form, as small as a product leaves it. *Entered* values come
///   straight from canonical ones.
/// - *loose*: a sum or difference of two tight values, or the output of a forward butterfly.
/// - *ready*: loose, and fit to be the first factor of [`Lanes::mul_add`].
pub trait Lanes: Words {
    /// Whether [`Lanes::enter`] costs anything.
    const CONVERTS: bool = false;
    /// The room in a [`Lanes::Sum`]. A product takes 1 if its second factor is ready or centred,
    /// and otherwise 2.
    const ROOM: usize = 1024;
    /// What [`Lanes::centre`] takes away.
    const CENTRE: u64 = 0;
    /// A constant that is prepared for [`Lanes::mul`].
    type Factor: Copy;
    /// An unreduced sum of products.
    type Sum: Copy;

    /// A canonical constant as one word, from which [`Lanes::factor`] recovers a factor.
    fn prepare(constant: u64, prime: Modulus) -> u64;

    /// Canonical to tight.
    fn enter(self, x: Self::Vector) -> Self::Vector;
    /// Signed words below 2^62 in magnitude, to tight.
    fn enter_signed(self, x: Self::Vector) -> Self::Vector;
    /// Tight to canonical.
    fn leave(self, x: Self::Vector) -> Self::Vector;
    /// Loose to tight.
    fn tighten(self, x: Self::Vector) -> Self::Vector;
    /// Loose to ready.
    fn ready(self, x: Self::Vector) -> Self::Vector;

    /// Tight plus tight is loose.
    fn add(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    /// Tight minus tight is loose.
    fn sub(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    /// From prepared words.
    fn factor(self, prepared: Self::Vector) -> Self::Factor;
    /// Loose times a constant is tight.
    fn mul(self, x: Self::Vector, factor: Self::Factor) -> Self::Vector;

    /// `(x + w y, x - w y)`, for a loose `y`. A value that is only added meets a `strict` stage
    /// at least every third time.
    fn forward(
        self,
        inputs: Butterfly<Self>,
        w: Self::Factor,
        next: Next,
        strict: bool,
    ) -> Butterfly<Self>;
    /// `(x + y, w (y - x))`, tight to tight. A stage that is not `strict` must precede one that is.
    fn inverse(self, inputs: Butterfly<Self>, w: Self::Factor, strict: bool) -> Butterfly<Self>;

    /// The sum that holds one tight value, and has all its room.
    fn resume(self, tight: Self::Vector) -> Self::Sum;
    /// Adds `ready * y`, where `y` is tight or centred.
    fn mul_add(self, sum: Self::Sum, ready: Self::Vector, y: Self::Vector) -> Self::Sum;
    /// The sum, tight. It is `heavy` if it may have reached 2^104.
    fn reduce(self, sum: Self::Sum, heavy: bool) -> Self::Vector;
    /// `x + bit * ready`, loose, where `x` and `bit` were entered and `bit` is 0 or 1.
    /// Doubles take any `bit` that keeps the result within `8q`.
    fn add_if(self, x: Self::Vector, bit: Self::Vector, ready: Self::Vector) -> Self::Vector;

    /// [`Lanes::mul_add`], for a `y` in L1.
    #[inline(always)]
    fn mul_add_at(self, sum: Self::Sum, ready: Self::Vector, y: &Self::Vector) -> Self::Sum {
        self.mul_add(sum, ready, *y)
    }

    /// Enters words below any of the primes, less [`Lanes::CENTRE`].
    #[inline(always)]
    fn centre(self, x: Self::Vector) -> Self::Vector {
        self.enter(x)
    }

    /// Ready to tight.
    #[inline(always)]
    fn settle(self, x: Self::Vector) -> Self::Vector {
        self.tighten(x)
    }

    /// Prepares an `x` of the first stage, which came from [`Lanes::reduce`], [`Lanes::sub`] or
    /// [`Lanes::add_if`].
    #[inline(always)]
    fn begin(self, x: Self::Vector) -> Self::Vector {
        x
    }

    /// A canonical constant, as a factor.
    #[inline(always)]
    fn constant(self, constant: u64, prime: Modulus) -> Self::Factor {
        self.factor(self.splat(Self::prepare(constant, prime)))
    }

    /// A canonical constant, ready.
    #[inline(always)]
    fn scalar(self, constant: u64) -> Self::Vector {
        self.ready(self.enter(self.splat(constant)))
    }
}
