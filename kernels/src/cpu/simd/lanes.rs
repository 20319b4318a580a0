//! The arithmetic that each instruction set supplies. Kernels are written once on top of it.

use super::uniform::{DRAW, Uniform};
use crate::math::Modulus;

/// The vectors that a kernel handles at once, to cover latency.
pub type Group<L> = [<L as Lanes>::Vector; 4];

/// A group of sums, and how many products each holds.
#[derive(Clone, Copy)]
pub struct Sums<L: Lanes> {
    vectors: [L::Sum; 4],
    products: usize,
}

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

/// How far ahead of a stream to prefetch, in words.
const AHEAD: usize = 256;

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
    /// Words in a group.
    const GROUP: usize = 4 * Self::WIDTH;
    /// Whether the registers hold two groups of sums, one for each part of a ciphertext.
    const ROOMY: bool = false;
    /// Whether [`Lanes::enter`] costs anything.
    const CONVERTS: bool = false;
    /// Products that a [`Lanes::Sum`] takes before it needs [`Lanes::carry`], if it ever does.
    const TERMS: Option<usize> = None;
    /// The most products in one sum.
    const MAX_TERMS: usize = 1024;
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
    /// The low 50 bits of each word of the stream from `index` on. True if all are canonical.
    fn draw(self, uniform: &Uniform, stream: u64, index: usize, out: &mut [u64; DRAW]) -> bool;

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

    /// Prepares an `x` of the first stage, which came from [`Lanes::reduce`], [`Lanes::sub`] or
    /// [`Lanes::add_if`].
    #[inline(always)]
    fn begin(self, x: Self::Vector) -> Self::Vector {
        x
    }
    /// `(x + w y, x - w y)`, for a loose `y`. At least every third stage is `strict`.
    fn forward(
        self,
        x: Self::Vector,
        y: Self::Vector,
        w: Self::Factor,
        next: Next,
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
    /// The sum, tight and ready. It is `heavy` if it may have reached 2^104.
    fn reduce(self, sum: Self::Sum, heavy: bool) -> Self::Vector;
    /// `x + bit * ready`, loose, where `x` and `bit` were entered and `bit` is 0 or 1.
    fn add_if(self, x: Self::Vector, bit: Self::Vector, ready: Self::Vector) -> Self::Vector;

    /// The same instructions, for another prime.
    #[inline(always)]
    fn with(self, prime: Modulus) -> Self {
        // SAFETY: `self` proves that the processor has them.
        unsafe { Self::new(prime) }
    }

    /// An equal sum that counts as one product.
    #[inline(always)]
    fn carry(self, sum: Self::Sum) -> Self::Sum {
        sum
    }

    /// Adds a product to each of a group of sums.
    #[inline(always)]
    fn accumulate(self, sums: &mut Sums<Self>, ready: Group<Self>, entered: Group<Self>) {
        if Self::TERMS == Some(sums.products) {
            each_vector!(I { sums.vectors[I] = self.carry(sums.vectors[I]) });
            sums.products = 1;
        }
        each_vector!(I { sums.vectors[I] = self.mul_add(sums.vectors[I], ready[I], entered[I]) });
        sums.products += 1;
    }

    /// The sums, tight and ready. `weight` bounds their size: a product of canonical factors
    /// counts as 1, and any other as 4.
    #[inline(always)]
    fn reduce_group(self, sums: Sums<Self>, weight: usize) -> Group<Self> {
        let mut group = [self.splat(0); 4];
        if weight > 16 {
            each_vector!(I { group[I] = self.reduce(sums.vectors[I], true) });
        } else {
            each_vector!(I { group[I] = self.reduce(sums.vectors[I], false) });
        }
        group
    }

    #[inline(always)]
    fn leave_group(self, mut tight: Group<Self>) -> Group<Self> {
        each_vector!(I { tight[I] = self.leave(tight[I]) });
        tight
    }

    /// A group of empty sums.
    #[inline(always)]
    fn sums(self) -> Sums<Self> {
        Sums { vectors: [self.zero(); 4], products: 0 }
    }

    #[inline(always)]
    fn enter_group(self, mut words: Group<Self>) -> Group<Self> {
        each_vector!(I { words[I] = self.enter(words[I]) });
        words
    }

    #[inline(always)]
    fn ready_group(self, mut loose: Group<Self>) -> Group<Self> {
        each_vector!(I { loose[I] = self.ready(loose[I]) });
        loose
    }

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

    /// The group that holds word `index`.
    #[inline(always)]
    fn load_group(self, words: &[u64], index: usize) -> Group<Self> {
        assert!(index | (Self::GROUP - 1) < words.len());
        // SAFETY: the slice reaches the last word of the group.
        unsafe {
            words.as_ptr().add(index & !(Self::GROUP - 1)).cast::<Group<Self>>().read_unaligned()
        }
    }

    /// The same, from a limb that streams from memory.
    #[inline(always)]
    fn stream(self, words: &[u64], index: usize) -> Group<Self> {
        for line in 0..Self::GROUP / 8 {
            prefetch::<L2, _>(words, index + AHEAD + 8 * line);
        }
        self.load_group(words, index)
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

/// Caches to prefetch into. A few dozen streams would evict each other from L1.
pub const L1: i32 = 3;
pub const L2: i32 = 2;

/// Hints that the cache line `offset` items past the start of `data` is used soon.
#[inline(always)]
pub fn prefetch<const CACHE: i32, T>(data: &[T], offset: usize) {
    let address = data.as_ptr().wrapping_add(offset);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<CACHE>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
