//! The arithmetic that each instruction set supplies. Kernels are written once on top of it.

use super::uniform::Uniform;
use crate::math::Modulus;

/// Vectors that a kernel handles at once, to cover latency.
pub const UNROLL: usize = 4;

/// Products that a [`Lanes::Sum`] takes before it needs [`Lanes::carry`].
pub const TERMS: usize = 7;

/// Vector arithmetic modulo one prime. A value of the type proves that the processor has the
/// instructions.
///
/// A vector holds 64-bit lanes in one of these forms:
/// - *words*: plain integers; *canonical* ones are below the prime. Only these are the same on
///   every path.
/// - *tight*: the path's working form, as small as a product leaves it.
/// - *loose*: a sum or difference of two tight values, or the output of a forward butterfly.
/// - *ready*: loose, and fit to be the first factor of [`Lanes::mul_add`].
pub trait Lanes: Copy {
    /// Lanes in a vector.
    const WIDTH: usize;
    /// 1 in each field of a pattern for [`Lanes::permute`].
    const FIELDS: u64;
    type Vector: Copy;
    /// A constant that is prepared for [`Lanes::mul`].
    type Factor: Copy;
    /// An unreduced sum of products.
    type Sum: Copy;

    /// # Safety
    /// The processor must have this path's instructions.
    unsafe fn new(prime: Modulus) -> Self;

    /// A canonical constant as one word, from which [`Lanes::factor`] recovers a factor.
    fn prepare(constant: u64, prime: Modulus) -> u64;

    fn splat(self, word: u64) -> Self::Vector;
    /// Repeats `words`, whose length is a power of two up to the width.
    fn cycle(self, words: &[u64]) -> Self::Vector;
    /// Sign-extends one vector of integers.
    fn widen(self, integers: &[i32]) -> Self::Vector;
    /// Reads one vector of 50-bit fields, from field `index` on.
    fn unpack(self, packed: &[u8], index: usize) -> Self::Vector;
    /// The low 50 bits of each word of the stream from `index` on, and whether all are canonical.
    fn draw(self, uniform: &Uniform, stream: u64, index: usize) -> ([Self::Vector; UNROLL], bool);

    /// Lane `i` takes the lane named by field `i` of `pattern`, which has `WIDTH` equal fields.
    fn permute(self, x: Self::Vector, pattern: u64) -> Self::Vector;
    fn reverse(self, x: Self::Vector) -> Self::Vector;
    /// Interleaves two vectors.
    fn zip(self, x: Self::Vector, y: Self::Vector) -> [Self::Vector; 2];
    /// The even lanes of two vectors, and the odd ones.
    fn unzip(self, x: Self::Vector, y: Self::Vector) -> [Self::Vector; 2];

    fn add_words(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    /// Words divided by 2^50.
    fn overflow(self, x: Self::Vector) -> Self::Vector;
    /// Words below twice the prime, made canonical.
    fn correct(self, x: Self::Vector) -> Self::Vector;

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

    /// `(x + w y, x - w y)`, loose to loose. At least every third stage is `strict`.
    fn forward(
        self,
        x: Self::Vector,
        y: Self::Vector,
        w: Self::Factor,
        strict: bool,
    ) -> [Self::Vector; 2];
    /// `(x + y, w (y - x))`, tight to tight. A stage that is not `strict` must precede one that is.
    fn inverse(
        self,
        x: Self::Vector,
        y: Self::Vector,
        w: Self::Factor,
        strict: bool,
    ) -> [Self::Vector; 2];

    fn zero(self) -> Self::Sum;
    /// Adds `ready * entered`, where `entered` came from [`Lanes::enter`].
    fn mul_add(self, sum: Self::Sum, ready: Self::Vector, entered: Self::Vector) -> Self::Sum;
    /// Makes room for [`TERMS`] more products. No sum has more than [`Lanes::MAX_TERMS`] in all.
    fn carry(self, sum: Self::Sum) -> Self::Sum;
    /// The sum, tight.
    fn reduce(self, sum: Self::Sum) -> Self::Vector;

    /// The most products in one sum.
    const MAX_TERMS: usize = 2048;

    #[inline(always)]
    fn load(self, words: &[u64], index: usize) -> Self::Vector {
        let words = &words[index..index + Self::WIDTH];
        // SAFETY: a vector is `WIDTH` words, any bits are valid, and the slice holds that many.
        unsafe { words.as_ptr().cast::<Self::Vector>().read_unaligned() }
    }

    #[inline(always)]
    fn store(self, words: &mut [u64], index: usize, x: Self::Vector) {
        let words = &mut words[index..index + Self::WIDTH];
        // SAFETY: a vector is `WIDTH` words, and the slice holds that many.
        unsafe { words.as_mut_ptr().cast::<Self::Vector>().write_unaligned(x) }
    }

    /// [`UNROLL`] vectors in a row.
    #[inline(always)]
    fn load_group(self, words: &[u64], index: usize) -> [Self::Vector; UNROLL] {
        let words = &words[index..index + UNROLL * Self::WIDTH];
        // SAFETY: as for `load`, with `UNROLL` vectors.
        unsafe { words.as_ptr().cast::<[Self::Vector; UNROLL]>().read_unaligned() }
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

    /// Canonical plus canonical is canonical.
    #[inline(always)]
    fn add_canonical(self, x: Self::Vector, y: Self::Vector) -> Self::Vector {
        self.correct(self.add_words(x, y))
    }
}

/// Hints that the cache line `offset` items past the start of `data` is read soon.
#[inline(always)]
pub fn prefetch<T>(data: &[T], offset: usize) {
    let address = data.as_ptr().wrapping_add(offset);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
